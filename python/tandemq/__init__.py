"""Throughput, lead time and buffer design of production lines."""

import threading
from importlib import import_module
from typing import TYPE_CHECKING

from . import _native, model

__version__ = "0.2.0"
instruction_set = _native.LEVEL
"""That of the kernels in use: "baseline", "avx2" or "avx512"."""

# Each name is loaded on first use, so that a host pays only for what it calls.
_MODULES = ("maxplus", "plot", "qbd")
_HOMES = {
    "_native.library": "include_path library_path",
    "files.decisions": "read_options read_orders read_schedule read_state",
    "files.read": "load read_line",
    "files.write": "save",
    "logs.fitted": "Fitted StopLog",
    "logs.fitting": "fit read_stops",
    "logs.shop.fitted": "FittedShop",
    "logs.validation": "Validation validate",
    "methods.auto": "evaluate",
    "methods.batch": "evaluate_many",
    "methods.constant": "ConstantTandem constant_tandem",
    "methods.decomposition": "decompose",
    "methods.exact": "solve_exact",
    "methods.loads": "Loads",
    "methods.simulation": "simulate",
    "methods.slotted": "SlottedTandem slotted_tandem",
    "methods.watch": "Progress",
    "methods.windows": "solve_windows",
    "model.batch_parts": "CrewColumns ProductColumns RouteColumns",
    "model.batch_result": "BatchResult",
    "model.distributions": "Constant Distribution Empirical Erlang Exponential Gamma "
    "Hyperexponential Lognormal Normal PhaseType Triangular TwoMoment Uniform Weibull",
    "model.errors": "ConvergenceError DeadlockError InputError MissingExtraError "
    "TandemqError UnsupportedError",
    "model.calendar": "Calendar",
    "model.conveyor": "Conveyor",
    "model.line": "Line",
    "model.link": "Link",
    "model.option": "Option",
    "model.order": "Order",
    "model.outcome": "Outcome",
    "model.parts": "CrewLoad ProductFlow RouteFlow StopLoss",
    "model.stop": "Stop",
    "model.result": "ChainResult DecompositionResult SimulationResult Result",
    "model.route": "Route Step",
    "model.slots": "DMAP DiscretePH",
    "model.station": "Station",
    "model.sweep": "Sweep sweep",
    "model.typed": "Json",
    "model.warning_codes": "warning_code",
    "planning.book_comparison": "BookComparison",
    "planning.bottlenecks": "Bottlenecks bottlenecks",
    "planning.buffers": "allocate_buffers",
    "planning.buffers.allocation": "Allocation",
    "planning.campaigns": "Campaigns campaigns",
    "planning.compare": "Comparison compare",
    "planning.curve": "Segments OperatingCurve operating_curve",
    "planning.forecast": "forecast",
    "planning.forecast_result": "Forecast OrderForecast",
    "planning.gradient": "Gradient gradient",
    "planning.investment": "invest",
    "planning.investment.answer": "Investment",
    "planning.loads": "PeriodLoads loads",
    "planning.quote": "Quote quote",
    "planning.schedule": "Operation Schedule",
    "planning.selection": "Selection select_best",
    "report": "html_report",
    "tables.book.state": "State",
}
_loading = threading.RLock()  # imports that enter a package from two sides at once can deadlock


def _read_tables(*arguments: object) -> object:
    with _loading:
        reading = import_module(".tables.reading", __name__)
    return reading.line_of_frames(*arguments)


def _read_document(document: object) -> object:
    with _loading:
        stored = import_module(".files.stored", __name__)
    return stored.line_of_dict(document)


model.read_tables, model.read_document = _read_tables, _read_document

if TYPE_CHECKING:  # the same names, for editors and type checkers
    from . import maxplus as maxplus, plot as plot, qbd as qbd
    from ._native.library import include_path as include_path, library_path as library_path
    from .files.decisions import (
        read_options as read_options,
        read_orders as read_orders,
        read_schedule as read_schedule,
        read_state as read_state,
    )
    from .files.read import load as load, read_line as read_line
    from .files.write import save as save
    from .logs.fitted import Fitted as Fitted, StopLog as StopLog
    from .logs.fitting import fit as fit, read_stops as read_stops
    from .logs.shop.fitted import FittedShop as FittedShop
    from .logs.validation import Validation as Validation, validate as validate
    from .methods.auto import evaluate as evaluate
    from .methods.batch import evaluate_many as evaluate_many
    from .methods.constant import (
        ConstantTandem as ConstantTandem,
        constant_tandem as constant_tandem,
    )
    from .methods.decomposition import decompose as decompose
    from .methods.exact import solve_exact as solve_exact
    from .methods.loads import Loads as Loads
    from .methods.simulation import simulate as simulate
    from .methods.slotted import SlottedTandem as SlottedTandem, slotted_tandem as slotted_tandem
    from .methods.watch import Progress as Progress
    from .methods.windows import solve_windows as solve_windows
    from .model.batch_parts import (
        CrewColumns as CrewColumns,
        ProductColumns as ProductColumns,
        RouteColumns as RouteColumns,
    )
    from .model.batch_result import BatchResult as BatchResult
    from .model.calendar import Calendar as Calendar
    from .model.conveyor import Conveyor as Conveyor
    from .model.distributions import (
        Constant as Constant,
        Distribution as Distribution,
        Empirical as Empirical,
        Erlang as Erlang,
        Exponential as Exponential,
        Gamma as Gamma,
        Hyperexponential as Hyperexponential,
        Lognormal as Lognormal,
        Normal as Normal,
        PhaseType as PhaseType,
        Triangular as Triangular,
        TwoMoment as TwoMoment,
        Uniform as Uniform,
        Weibull as Weibull,
    )
    from .model.errors import (
        ConvergenceError as ConvergenceError,
        DeadlockError as DeadlockError,
        InputError as InputError,
        MissingExtraError as MissingExtraError,
        TandemqError as TandemqError,
        UnsupportedError as UnsupportedError,
    )
    from .model.line import Line as Line
    from .model.link import Link as Link
    from .model.option import Option as Option
    from .model.order import Order as Order
    from .model.outcome import Outcome as Outcome
    from .model.parts import (
        CrewLoad as CrewLoad,
        ProductFlow as ProductFlow,
        RouteFlow as RouteFlow,
        StopLoss as StopLoss,
    )
    from .model.result import (
        ChainResult as ChainResult,
        DecompositionResult as DecompositionResult,
        Result as Result,
        SimulationResult as SimulationResult,
    )
    from .model.route import Route as Route, Step as Step
    from .model.slots import DMAP as DMAP, DiscretePH as DiscretePH
    from .model.station import Station as Station
    from .model.stop import Stop as Stop
    from .model.sweep import Sweep as Sweep, sweep as sweep
    from .model.typed import Json as Json
    from .model.warning_codes import warning_code as warning_code
    from .planning.book_comparison import BookComparison as BookComparison
    from .planning.bottlenecks import Bottlenecks as Bottlenecks, bottlenecks as bottlenecks
    from .planning.buffers import allocate_buffers as allocate_buffers
    from .planning.buffers.allocation import Allocation as Allocation
    from .planning.campaigns import Campaigns as Campaigns, campaigns as campaigns
    from .planning.compare import Comparison as Comparison, compare as compare
    from .planning.curve import (
        OperatingCurve as OperatingCurve,
        Segments as Segments,
        operating_curve as operating_curve,
    )
    from .planning.forecast import forecast as forecast
    from .planning.forecast_result import Forecast as Forecast, OrderForecast as OrderForecast
    from .planning.gradient import Gradient as Gradient, gradient as gradient
    from .planning.investment import invest as invest
    from .planning.investment.answer import Investment as Investment
    from .planning.loads import PeriodLoads as PeriodLoads, loads as loads
    from .planning.quote import Quote as Quote, quote as quote
    from .planning.schedule import Operation as Operation, Schedule as Schedule
    from .planning.selection import Selection as Selection, select_best as select_best
    from .report import html_report as html_report
    from .tables.book.state import State as State
else:
    __all__ = sorted([*_MODULES, *" ".join(_HOMES.values()).split(), "instruction_set"])

    def __getattr__(name: str) -> object:
        home = next((home for home, names in _HOMES.items() if name in names.split()), None)
        if home is None and name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        with _loading:
            module = import_module(f".{home or name}", __name__)
        value = globals()[name] = getattr(module, name) if home else module
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
