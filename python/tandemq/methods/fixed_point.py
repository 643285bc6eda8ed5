"""The decomposition's iteration, on any number of lines laid end to end."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._native import kernels
from ..model import checks
from ..model.checks import Flags, Floats
from ..model.distributions import TwoMoment
from ..model.errors import UnsupportedError
from ..model.line import Line
from . import attempts
from .attempts import Attempt
from .parallel import stop_check

Observer = Callable[[float, float], None] | None
VARIANTS = ("auto", "balanced", "published", "flow")
SOLVERS = ("auto", "level-reduction", "doubling", "matrix-geometric")

# A subsystem has about 2 k^3 states for k phases, but only k^2 if it is the line's only one.
MAX_PHASES = 12
MAX_PHASES_TWO_STATIONS = 100
# Stands in for an unlimited buffer that does not grow.
_VAST_BUFFER = 2.0**26

# A sweep costs the fifth power of the phases, so a long steady line is first solved with few.
_FEW_PHASES, _LONG = 3, 12

NOT_CONVERGED = "The iteration did not converge, so these figures may be far off."


@dataclass(frozen=True)
class Settings:
    variant: str = "auto"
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

    @property
    def may_flow(self) -> bool:
        """Whether the choice is open: `solver` and `max_phases` belong to the papers' method."""
        return self.variant == self.solver == "auto" and self.max_phases is None

    def phases(self) -> tuple[int, int]:
        """The bound on phases in longer lines, and in lines of two stations."""
        if self.max_phases is None:
            return MAX_PHASES, MAX_PHASES_TWO_STATIONS
        return int(self.max_phases), int(self.max_phases)


class State:
    """Lines with their unknowns. The kernel reads and writes these attributes by name.

    Breakdowns enter through the effective process time. `mtbf` is 0 where a station has none, and
    `stop_scv` is the SCV of its up times plus that of its repairs.
    """

    def __init__(
        self,
        first: NDArray[np.int64],
        work: Floats,
        scv: Floats,
        buffer: Floats,
        mtbf: Floats,
        mttr: Floats,
        stop_scv: Floats | float,
    ) -> None:
        # The mean and the variance of the repair time, per unit of work.
        repair_share = np.divide(mttr, mtbf, out=np.zeros_like(mttr), where=mtbf > 0)
        repair_variance = repair_share * mttr * stop_scv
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
                up, repair, service = station.up_time, station.repair_time, station._time
                stops = (up.mean, repair.mean, up.scv + repair.scv) if up and repair else (0, 0, 0)
                rows.append((service.mean, service.scv, station.buffer or 0, *stops))
        state = cls(np.array(first, dtype=np.int64), *np.array(rows).reshape(-1, 6).T)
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
        observe: Observer = None,
    ) -> None:
        stations, sweeps = np.diff(self.first), int(settings.max_sweeps)
        if warm:
            sweeps -= self._attempt(stations > 0, attempts.WARM, settings, sweeps, observe)
        left = self.residual > settings.max_residual
        phases = np.minimum(1 / self.scv.clip(1e-3), settings.phases()[0])
        steady = (np.maximum.reduceat(phases, self.first[:-1]) > 2 * _FEW_PHASES) & (
            stations > _LONG
        )
        self._attempt(left & ~steady, attempts.ALL, settings, sweeps, observe)
        if sweeps and (left & steady).any():
            rough = replace(settings, max_phases=_FEW_PHASES, max_residual=attempts.ROUGH_RESIDUAL)
            self._attempt(left & steady, attempts.BY_NEWTON, rough, sweeps // 2, observe)
            self.residual[left & steady] = math.inf
            refinements = attempts.REFINING if sweeps > 1 else attempts.ALL
            self._attempt(left & steady, refinements, settings, sweeps - sweeps // 2, observe)

    def _attempt(
        self,
        lines: Flags,
        ways: Sequence[Attempt],
        settings: Settings,
        most: int,
        observe: Observer,
    ) -> int:
        """Iterates some of the lines. Returns the sweeps that any of them may have taken."""
        others, left = self.residual[~lines], most
        self.residual[~lines] = 0  # the kernel skips a line that seems to have converged
        for attempt in ways:
            unsolved = self.residual > settings.max_residual
            if left == 0 or not unsolved.any():
                break
            easing = len(attempt.caps) * attempts.SWEEPS_PER_CAP
            if easing >= left:
                continue
            for cap in attempt.caps:
                true = getattr(self, attempt.eased)
                setattr(self, attempt.eased, np.minimum(true, cap))
                rough = replace(settings, max_residual=attempts.ROUGH_RESIDUAL)
                self._advance(attempt, attempts.SWEEPS_PER_CAP, rough, observe)
                setattr(self, attempt.eased, true)
                self.residual[unsolved] = math.inf
                attempt = attempt._replace(start=attempts.GIVEN)
            sweeps = min(attempt.sweeps, left - easing)
            self._advance(attempt, sweeps, settings, observe)
            left -= easing + sweeps
        self.residual[~lines] = others
        return most - left

    def _advance(
        self, attempt: Attempt, sweeps: int, settings: Settings, observe: Observer
    ) -> None:
        try:
            kernels.advance(
                self,
                sweeps,
                settings.variant == "published",
                SOLVERS.index(settings.solver),
                attempt.start,
                attempt.scheme,
                *settings.phases(),
                settings.max_residual,
                attempt.damping,
                attempt.max_move,
                attempt.max_correction,
                observe,
                stop_check.get(),
            )
        except ValueError as error:
            raise UnsupportedError(f"{error}; use solver='auto'") from None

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
