"""Throughput, sojourn time and buffer design of production lines."""

from . import maxplus, qbd
from ._native import LEVEL as instruction_set
from .files.read import read_line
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
    TandemqError,
    UnsupportedError,
)
from .model.line import Line
from .model.result import Result
from .model.slots import DMAP, DiscretePH
from .model.station import Station

__version__ = "0.1.0"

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
    "constant_tandem",
    "decompose",
    "evaluate",
    "evaluate_many",
    "instruction_set",
    "maxplus",
    "qbd",
    "read_line",
    "simulate",
    "slotted_tandem",
    "solve_exact",
    "solve_windows",
]
