"""Throughput, sojourn time and buffer design of production lines."""

import threading
from importlib import import_module
from typing import TYPE_CHECKING

from ._native import LEVEL as instruction_set

__version__ = "0.1.0"

# Each name is loaded on first use, so that a host pays only for what it calls.
_MODULES = ("maxplus", "plot", "qbd")
_HOMES = {
    "files.read": "load read_line",
    "files.write": "save",
    "methods.auto": "evaluate",
    "methods.batch": "evaluate_many",
    "methods.constant": "constant_tandem",
    "methods.decomposition": "decompose",
    "methods.exact": "solve_exact",
    "methods.simulation": "simulate",
    "methods.slotted": "slotted_tandem",
    "methods.watch": "Progress",
    "methods.windows": "solve_windows",
    "model.batch_result": "BatchResult",
    "model.distributions": "Constant Distribution Empirical Erlang Exponential Gamma "
    "Hyperexponential Lognormal Normal PhaseType Triangular TwoMoment Uniform Weibull",
    "model.errors": "ConvergenceError DeadlockError InputError MissingExtraError "
    "TandemqError UnsupportedError",
    "model.calendar": "Calendar",
    "model.line": "Line",
    "model.link": "Link",
    "model.stop": "Stop",
    "model.result": "Result",
    "model.slots": "DMAP DiscretePH",
    "model.station": "Station",
    "model.sweep": "sweep",
    "planning.bottlenecks": "bottlenecks",
    "planning.buffers": "allocate_buffers",
    "planning.compare": "compare",
    "planning.forecast": "forecast",
    "report": "html_report",
}
_loading = threading.RLock()  # imports that enter a package from two sides at once can deadlock

if TYPE_CHECKING:
    from . import maxplus, plot, qbd
    from .files.read import load, read_line
    from .files.write import save
    from .methods.auto import evaluate
    from .methods.batch import evaluate_many
    from .methods.constant import constant_tandem
    from .methods.decomposition import decompose
    from .methods.exact import solve_exact
    from .methods.simulation import simulate
    from .methods.slotted import slotted_tandem
    from .methods.watch import Progress
    from .methods.windows import solve_windows
    from .model.batch_result import BatchResult
    from .model.calendar import Calendar
    from .model.distributions import (
        Constant,
        Distribution,
        Empirical,
        Erlang,
        Exponential,
        Gamma,
        Hyperexponential,
        Lognormal,
        Normal,
        PhaseType,
        Triangular,
        TwoMoment,
        Uniform,
        Weibull,
    )
    from .model.errors import (
        ConvergenceError,
        DeadlockError,
        InputError,
        MissingExtraError,
        TandemqError,
        UnsupportedError,
    )
    from .model.line import Line
    from .model.link import Link
    from .model.result import Result
    from .model.slots import DMAP, DiscretePH
    from .model.station import Station
    from .model.stop import Stop
    from .model.sweep import sweep
    from .planning.bottlenecks import bottlenecks
    from .planning.buffers import allocate_buffers
    from .planning.compare import compare
    from .planning.forecast import forecast
    from .report import html_report
else:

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


__all__ = [
    "DMAP",
    "BatchResult",
    "Calendar",
    "Constant",
    "ConvergenceError",
    "DeadlockError",
    "DiscretePH",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Hyperexponential",
    "InputError",
    "Line",
    "Link",
    "Lognormal",
    "MissingExtraError",
    "Normal",
    "PhaseType",
    "Progress",
    "Result",
    "Station",
    "Stop",
    "TandemqError",
    "Triangular",
    "TwoMoment",
    "Uniform",
    "UnsupportedError",
    "Weibull",
    "allocate_buffers",
    "bottlenecks",
    "compare",
    "constant_tandem",
    "decompose",
    "evaluate",
    "evaluate_many",
    "forecast",
    "html_report",
    "instruction_set",
    "load",
    "maxplus",
    "plot",
    "qbd",
    "read_line",
    "save",
    "simulate",
    "slotted_tandem",
    "solve_exact",
    "solve_windows",
    "sweep",
]
