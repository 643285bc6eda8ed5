"""Finds how long a line takes to forget its start.

Twin replications share their random numbers. One starts empty. In the other each station is held
back until the buffer in front of it has filled. The recursions are monotone, so the long-run state
lies between the two, and once their sojourn times agree the start is forgotten.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..features import is_random
from ..watch import Watch
from .model import Model
from .replications import ELAPSED, STAY, WAIT, Replications

_TWINS = 16
_OWN_STREAMS = 1 << 40  # apart from those of the measured replications
_FIRST_CHECK, _GROWTH = 64, 1.5
_AGREEMENT = 0.005  # of the sojourn time
_FIRST_FILL = 256  # jobs; a larger buffer is filled further only if the line makes use of it
_BUDGET_NANOSECONDS = 1e9


@dataclass(frozen=True)
class WarmUp:
    """`gap` is the difference in sojourn time that was left if the twins never came to agree."""

    jobs: int
    gap: float = 0.0


def find_warm_up(model: Model, seed: int, least_budget: float, watch: Watch) -> WarmUp:
    line = model.line
    places = np.array([line.entry_buffer if line.arrivals else 0, *line.buffer], dtype=np.float64)
    places[1:] = np.minimum(places[1:], line.wip_limit or math.inf)
    budget = max(_BUDGET_NANOSECONDS / (_TWINS * model.job_cost), least_budget, _FIRST_CHECK)
    fill = float(_FIRST_FILL)
    while True:
        found, levels = _couple(model, seed, np.minimum(places, fill), budget, watch)
        wanted = 4 * levels[places > fill].max(initial=0)
        if wanted <= fill or found.gap or found.jobs >= budget or watch.expired():
            return found
        fill = 2 * wanted


def _couple(
    model: Model, seed: int, filled: np.ndarray, budget: float, watch: Watch
) -> tuple[WarmUp, np.ndarray]:
    """The warm-up, and the mean buffer levels at its end."""
    cycle = max(model.least_cycle, model.arrival_gap)
    transit = [station.transit for station in model.line.stations]
    holds = 2 * cycle * (filled + model.servers) / model.reach + transit
    twins = Replications(
        model, seed, _TWINS, first=_OWN_STREAMS, pairing="twins", held_until=holds.cumsum().tolist()
    )
    jobs, check, history = 0, float(_FIRST_CHECK), []
    while check < min(filled.sum() + model.servers.sum(), budget / 4):
        check *= _GROWTH
    while True:
        twins.reset()
        in_time = twins.run_to(int(check) - jobs, watch.at("warming up", jobs / budget), "")
        jobs += twins.jobs
        rows = twins.per_job()
        empty, gaps = rows[::2].mean(axis=0), rows[1::2, STAY] - rows[::2, STAY]
        levels = empty[WAIT] / max(empty[ELAPSED], cycle)
        history.append(empty[STAY])
        # Twins with lost arrivals or clock failures never merge, and differ by noise in the end.
        gap, noise = gaps.mean(), math.sqrt(gaps.var() / (len(gaps) - 1))
        if in_time and gap <= _AGREEMENT * empty[STAY] + noise:
            return WarmUp(jobs), levels
        # Equal constant stations keep any start for ever, and then the empty one is what counts.
        if (
            len(history) > 2
            and history[-1] <= history[-2] * (1 + 1e-9)
            and not is_random(model.line)
        ):
            return WarmUp(jobs), levels
        if jobs >= budget or not in_time:
            at_rest = len(history) > 8 and history[-1] <= history[-8] * (1 + _AGREEMENT)
            return WarmUp(jobs, 0.0 if at_rest else max(abs(gap), empty[STAY] * _AGREEMENT)), levels
        check *= _GROWTH
