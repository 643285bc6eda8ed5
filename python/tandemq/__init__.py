"""Throughput, sojourn time and buffer design of production lines."""

from . import maxplus, qbd
from ._native import LEVEL as instruction_set
from .files.read import read_line
from .methods.batch import evaluate_many
from .methods.decomposition import decompose
from .methods.simulation import simulate
from .methods.watch import Progress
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
from .model.station import Station

__version__ = "0.1.0"

__all__ = [
    "BatchResult",
    "Constant",
    "ConvergenceError",
    "DeadlockError",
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
    "decompose",
    "evaluate_many",
    "instruction_set",
    "maxplus",
    "qbd",
    "read_line",
    "simulate",
]
