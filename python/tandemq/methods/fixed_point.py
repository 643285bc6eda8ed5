"""The decomposition's iteration, on any number of lines laid end to end."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._native import kernels
from ..model import checks
from ..model.checks import Floats
from ..model.distributions import TwoMoment
from ..model.errors import UnsupportedError
from ..model.line import Line
from .parallel import stop_check

VARIANTS = ("balanced", "published")
SOLVERS = ("auto", "level-reduction", "doubling", "matrix-geometric")

# A subsystem has about 2 k^3 states for k phases, but only k^2 if it is the line's only one.
MAX_PHASES = 12
MAX_PHASES_TWO_STATIONS = 100
# Stands in for an unlimited buffer that does not grow.
_VAST_BUFFER = 2.0**26

_AROUND_BOTTLENECK, _UNBLOCKED, _GIVEN = range(3)
_NEWTON, _PLAIN = range(2)
# Start, scheme, damping and the most sweeps. Each attempt takes the lines that are still left.
_WARM_ATTEMPT = (_GIVEN, _NEWTON, 0.0, 12)
_ATTEMPTS = (
    (_AROUND_BOTTLENECK, _NEWTON, 1e-3, 30),
    (_AROUND_BOTTLENECK, _NEWTON, 1.0, 70),
    (_UNBLOCKED, _PLAIN, 0.0, 200),
    (_GIVEN, _NEWTON, 1e-3, 30),
    (_UNBLOCKED, _PLAIN, 0.0, 100_000),
)

NOT_CONVERGED = "The iteration did not converge, so these figures may be far off."


@dataclass(frozen=True)
class Settings:
    variant: str = "balanced"
    solver: str = "auto"
    max_phases: int | None = None
    max_residual: float = 1e-9
    max_sweeps: int = 1000

    def __post_init__(self) -> None:
        checks.choice("variant", self.variant, VARIANTS)
        checks.choice("solver", self.solver, SOLVERS)
        if self.max_phases is not None:
            checks.whole(2, 25).check("max_phases", self.max_phases)
        checks.Range(1e-13, 1e-3, "1e-13 to 1e-3").check("max_residual", self.max_residual)
        checks.whole(1, 100_000).check("max_sweeps", self.max_sweeps)

    def phases(self) -> tuple[int, int]:
        """The bound on phases in longer lines, and in lines of two stations."""
        if self.max_phases is None:
            return MAX_PHASES, MAX_PHASES_TWO_STATIONS
        return int(self.max_phases), int(self.max_phases)


class State:
    """Lines with their unknowns. The kernel reads and writes these attributes by name.

    Breakdowns enter through the effective process time. `repair_share` is the repair time per unit
    of work, and `repair_variance` the variance that repairs add per unit of work.
    """

    def __init__(
        self,
        first: NDArray[np.int64],
        work: Floats,
        scv: Floats,
        buffer: Floats,
        repair_share: Floats,
        repair_variance: Floats,
    ) -> None:
        self.first = first
        self.work = work
        self.repair_share = repair_share
        self.mean = work * (1 + repair_share)
        self.scv = scv + repair_variance * work / self.mean**2
        self.buffer = np.minimum(buffer, _VAST_BUFFER)
        self.unknowns = np.zeros((len(work), kernels.UNKNOWNS))
        self.starved = np.zeros(len(work))
        self.level = np.zeros(len(work))
        self.throughput = np.zeros(len(first) - 1)
        self.residual = np.full(len(first) - 1, math.inf)
        self.sweeps = np.zeros(len(first) - 1, dtype=np.int64)
        self.wide_shape = np.zeros(len(first) - 1, dtype=bool)

    @classmethod
    def of_lines(cls, lines: Sequence[Line]) -> State:
        first, rows = [0], []
        for line in lines:
            first.append(first[-1] + len(line.stations))
            for station in line.stations:
                up, repair, service = station.up_time, station.repair_time, station.service
                share = repair.mean / up.mean if up and repair else 0.0
                variance = share * repair.mean * (up.scv + repair.scv) if up and repair else 0.0
                rows.append((service.mean, service.scv, station.buffer or 0, share, variance))
        state = cls(np.array(first, dtype=np.int64), *np.array(rows).reshape(-1, 5).T)
        state.wide_shape[:] = [
            any(type(s.service) is not TwoMoment and s.scv > 2 for s in line.stations)
            for line in lines
        ]
        return state

    def iterate(
        self,
        settings: Settings,
        *,
        warm: bool = False,
        observe: Callable[[float, float], None] | None = None,
    ) -> None:
        left = int(settings.max_sweeps)
        for start, scheme, damping, most in (_WARM_ATTEMPT, *_ATTEMPTS) if warm else _ATTEMPTS:
            sweeps = min(most, left)
            try:
                kernels.advance(
                    self,
                    sweeps,
                    VARIANTS.index(settings.variant),
                    SOLVERS.index(settings.solver),
                    start,
                    scheme,
                    *settings.phases(),
                    settings.max_residual,
                    damping,
                    observe,
                    stop_check.get(),
                )
            except ValueError as error:
                raise UnsupportedError(f"{error}; use solver='auto'") from None
            left -= sweeps
            if left == 0 or (self.residual <= settings.max_residual).all():
                return

    def measures(self) -> dict[str, Any]:
        """The figures of a result: an entry per line, or for shares and levels per station."""
        busy = np.repeat(self.throughput, np.diff(self.first)) * self.work
        down = busy * self.repair_share
        starved = np.minimum(self.starved, np.maximum(1 - busy - down, 0))
        wip = np.add.reduceat(1 - starved + self.level, self.first[:-1])
        return {
            "throughput": self.throughput,
            "sojourn": wip / self.throughput,
            "wip": wip,
            "busy": busy,
            "blocked": np.maximum(1 - busy - down - starved, 0),
            "starved": starved,
            "down": down,
            "buffer_level": self.level,
        }

    def warnings(self, settings: Settings) -> list[tuple[str, ...]]:
        """For each line. Lines with the same warnings share one tuple."""
        starts, stations = self.first[:-1], np.diff(self.first)
        longer, two = settings.phases()
        phases = np.where(stations == 2, two, longer)
        too_steady = (np.minimum.reduceat(self.scv, starts) * phases < 1 - 1e-9) & (stations > 1)
        slowest, fastest = (pick.reduceat(self.mean, starts) for pick in (np.maximum, np.minimum))
        weak = (
            (np.maximum.reduceat(self.repair_share, starts) > 0) & (stations > 1),
            (np.maximum.reduceat(self.scv, starts) >= 10) & (stations > 2),
            self.wide_shape & (stations > 1),
            (slowest > 1.02 * fastest) & (stations >= 12),
            (settings.variant == "published") & (stations > 4),
        )
        stopped = ~(self.residual <= settings.max_residual)
        columns = (stopped, phases * too_steady, *weak)
        return list(map(_warnings, *(column.tolist() for column in columns)))


# The kinds of line on which errors above 5% were measured, in the order of `State.warnings`.
_WEAK_SPOTS = (
    "Breakdowns enter only through the mean and variance of the effective process time. With long "
    "repairs the throughput can be more than 10% off.",
    "With SCVs of 10 and more the throughput can be 5 to 10% off.",
    "Distributions enter only through their mean and SCV. Above an SCV of 2 their shape can change "
    "the throughput by more than 5%.",
    "On a long uneven line the sojourn time and buffer levels can be 30% off.",
    "The published variant is often more than 5% off on a line of this length.",
)


@cache
def _warnings(stopped: bool, phases: int, *weak: bool) -> tuple[str, ...]:
    warnings = [NOT_CONVERGED] if stopped else []
    if phases:
        warnings.append(
            f"SCVs below {1 / phases:.3g} were raised to that, the least that {phases} phases can "
            "represent. With small buffers the true throughput can be more than 5% higher."
        )
    return (*warnings, *compress(_WEAK_SPOTS, weak))
