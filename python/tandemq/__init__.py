"""Throughput, sojourn time and buffer design of production lines."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import LEVEL as instruction_set
from .methods.auto import evaluate
from .methods.batch import evaluate_many
from .methods.constant import constant_tandem
from .methods.decomposition import decompose
from .methods.exact import solve_exact
from .methods.simulation import simulate
from .methods.watch import Progress
from .methods.windows import solve_windows
from .model.batch_result import BatchResult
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
from .model.result import Result
from .model.station import Station
from .model.sweep import sweep

__version__ = "0.1.0"

# Loaded on first use, which keeps `import tandemq` quick.
_MODULES = ("maxplus", "plot", "qbd")
_HOMES = {
    "DMAP": "model.slots",
    "DiscretePH": "model.slots",
    "allocate_buffers": "planning.buffers",
    "bottlenecks": "planning.bottlenecks",
    "compare": "planning.compare",
    "forecast": "planning.forecast",
    "html_report": "report",
    "load": "files.read",
    "read_line": "files.read",
    "save": "files.write",
    "slotted_tandem": "methods.slotted",
}

if TYPE_CHECKING:
    from . import maxplus, plot, qbd
    from .files.read import load, read_line
    from .files.write import save
    from .methods.slotted import slotted_tandem
    from .model.slots import DMAP, DiscretePH
    from .planning.bottlenecks import bottlenecks
    from .planning.buffers import allocate_buffers
    from .planning.compare import compare
    from .planning.forecast import forecast
    from .report import html_report
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "DMAP",
    "BatchResult",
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
    "Lognormal",
    "MissingExtraError",
    "Normal",
    "PhaseType",
    "Progress",
    "Result",
    "Station",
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
