"""The full Markov chain of a line or a plant.

The core solves it by BiCGSTAB on Gauss-Seidel passes, or by elimination within a band where one
buffer dominates. A stiff chain, whose rates are over a million times apart, is first solved for the
flows through its states. A plant's states are counted as they are built.
"""

from __future__ import annotations

from .._native import kernels
from ..model import checks
from ..model.line import Line
from ..model.result import ChainResult
from .core import solved
from .watch import Watch

MAX_STATES = kernels.MAX_STATES
STATES = checks.OPTIONS["max_states"]


def solve_exact(line: Line, *, max_states: int = MAX_STATES) -> ChainResult:
    """Solves the Markov chain of a line with phase-type service times and exponential stops.

    It covers parallel servers, scrap, a WIP limit, and Poisson arrivals to a finite entry buffer.
    A series may have either blocking rule. A plant may have joins, splits, rework, carriers,
    batches, several stops a station, crews and operators.

    It raises `ConvergenceError` unless the flows balance to 1e-9. Several buffers of hundreds of
    places take tens of seconds. Where jobs overtake one another or drop out before an assembly, the
    lead time needs a second, larger chain. If that is too large, the lead time alone is simulated.

    Args:
        max_states: a larger chain is refused. A million states take 300 MB.
    """
    result: ChainResult = solved(line, "exact", Watch(), max_states=max_states)
    return result
