"""What the exact solver and the overlapping windows share."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._native import kernels
from ..model import checks, distributions as d
from ..model.checks import Floats, shown
from ..model.errors import UnsupportedError
from ..model.line import Line
from .features import require_only
from .kernel_input import kernel_line
from .parallel import stop_check

MAX_STATES = 2_000_000
STATES = checks.whole(1, 500_000_000)
Span = tuple[int, int]


class Solved(NamedTuple):
    """`occupancy` has a row per station: its queue, and its working, blocked and held servers."""

    occupancy: Floats
    states: float
    residual: float
    iterations: int


def chain_input(line: Line, supported: Collection[str], method: str) -> tuple[Any, ...]:
    """The line for the kernels. Refuses one that has no Markov chain of this kind."""
    require_only(line, supported, method)

    def refuse(field: str, time: d.Distribution, wanted: str) -> UnsupportedError:
        return UnsupportedError(
            f"{method} cannot model {field}: {shown(time)} is not {wanted}; use tandemq.simulate"
        )

    if line.arrivals and not is_exponential(line.arrivals):
        raise refuse("arrivals", line.arrivals, "exponential")
    for station in line.stations:
        for field, time in (("mtbf", station.up_time), ("mttr", station.repair_time)):
            if time and not is_exponential(time):
                raise refuse(f"{field} at station {shown(station.name)}", time, "exponential")
        if not _is_phase_type(station.service):
            raise refuse(f"station {shown(station.name)}", station.service, "phase-type")
    return kernel_line(line, gamma_as_erlang=True)


def is_exponential(time: d.Distribution) -> bool:
    return time.scv == 1 and isinstance(time, d.Exponential | d.TwoMoment | d.Erlang | d.Gamma)


def _is_phase_type(time: d.Distribution) -> bool:
    if isinstance(time, d.Gamma):
        return abs(time.scv * round(1 / time.scv) - 1) < 1e-14
    kinds = d.TwoMoment | d.Exponential | d.Erlang | d.Hyperexponential | d.PhaseType
    return isinstance(time, kinds) and time.scv > 0


def require_finite(line: Line, method: str) -> None:
    if line.arrivals and line.entry_buffer == math.inf:
        raise UnsupportedError(f"{method} needs a finite entry_buffer; use tandemq.simulate")
    for station in () if line.wip_limit else line.stations:
        if station.buffer == math.inf:
            raise UnsupportedError(
                f"{method} cannot model the unlimited buffer before station {shown(station.name)}; "
                "give it a size, or use tandemq.simulate"
            )


def too_large(states: float, complete: bool, limit: int, advice: str) -> UnsupportedError:
    count = f"{states:,.0f}" if states < 1e15 else f"{states:.3g}"
    return UnsupportedError(
        f"that takes {'' if complete else 'more than '}{count} states, and max_states is "
        f"{limit:,}; raise it (a million take about 300 MB), or {advice}"
    )


def solve(kernel: tuple[Any, ...], ladder: Sequence[Sequence[Span]], goal: float) -> list[Solved]:
    try:
        return [
            Solved(*rung) for rung in kernels.solve_chains(kernel, ladder, goal, stop_check.get())
        ]
    except MemoryError:
        raise UnsupportedError("the chain does not fit in memory; use tandemq.simulate") from None


def figures(line: Line, occupancy: Floats, gain: float = 1.0) -> dict[str, Any]:
    """The fields of a `Result`. `gain` is a factor on the throughput, from extrapolation."""
    rows = [(s.mean, s.availability, s.servers, 1 - s.scrap) for s in line.stations]
    mean, availability, servers, passing = np.array(rows).T
    queue, working, blocked, held = occupancy.T
    reach, survival = np.cumprod(passing) / passing, float(passing.prod())
    rate = float(working.sum() / (reach * mean / availability).sum())
    inside = queue + working + held
    if line.arrivals is None:
        inside[0] -= held[0]
    # Only a job that passes can be blocked, and its other times do not depend on its own fate.
    sojourn = float(((inside + blocked / passing) / reach).sum()) / rate
    rate = min(rate * gain, float((servers * availability / mean / reach).min()))
    busy = rate * reach * mean / servers
    idle = np.maximum(1 - busy / availability, 0)
    free = servers - working
    stuck = np.divide(blocked + held, free, out=np.zeros_like(free), where=free > 0).clip(0, 1)
    if line.arrivals is None:
        stuck[0] = 1
    return {
        "throughput": rate * survival,
        "sojourn": sojourn,
        "wip": rate * sojourn if survival == 1 else float((inside + blocked).sum()),
        "scrap_rate": rate * (1 - survival),
        "loss_probability": max(1 - rate * line.arrivals.mean, 0.0) if line.arrivals else 0.0,
        "entry_level": float(queue[0]),
        "stations": line.names,
        "busy": busy,
        "blocked": idle * stuck,
        "starved": idle * (1 - stuck),
        "down": busy / availability - busy,
        "buffer_level": queue[1:].copy(),
        "time_unit": line.time_unit,
    }
