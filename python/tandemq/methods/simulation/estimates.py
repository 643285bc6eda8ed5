"""Means and 95% intervals over replications, sharpened by control variates."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...model.checks import Floats
from .model import Model
from .replications import (
    ARRIVAL_EXCESS,
    BLOCKED,
    ELAPSED,
    GOOD_JOBS,
    GOOD_SOJOURN,
    LOST,
    STARVED,
    STAY,
    WAIT,
    WORK,
    Replications,
)

_MOST_CONTROLS = 6
_SAMPLER_PRECISION = 1e-6
RARE = 10  # with fewer failures than this in a whole run, their effect is unknown


def t_quantile(freedom: float) -> float:
    """Student's 97.5% point (Abramowitz and Stegun 26.7.5), to 0.1% from 5 degrees of freedom."""
    z = 1.959963984540054
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / freedom ** (k + 1) for k, term in enumerate(terms))


class Regression:
    """Least squares on `controls`, a column each, which are known to have a mean of 0."""

    def __init__(self, controls: Floats) -> None:
        count = len(controls)
        means = controls.sum(axis=0) / count
        centred = controls - means
        lengths = np.sqrt((centred * centred).sum(axis=0))
        # A mean that is far from 0 shows that the run has missed a rare event.
        usable = (lengths > 1e-9) & (np.abs(means) * count < 5 * lengths)
        self.weights: Floats = np.full(count, 1 / count)
        self._basis = centred[:, :0]
        if usable.any():
            left, sizes, right = np.linalg.svd((centred[:, usable] / lengths[usable]), False)
            rank = int((sizes > 1e-3).sum())
            self._basis = left[:, :rank]
            offsets = right[:rank] @ (means[usable] / lengths[usable]) / sizes[:rank]
            self.weights -= self._basis @ offsets
        freedom = count - 1 - self._basis.shape[1]
        self._factor = t_quantile(freedom) * math.sqrt(self.weights @ self.weights / freedom)

    def noise(self, values: Floats) -> Floats:
        """What the controls leave unexplained, scaled so that its length is the 95% half-width."""
        rest = values - values.sum() / len(values)
        rest -= self._basis @ (rest @ self._basis)
        return np.asarray(self._factor * rest)


def length(noise: Floats) -> float:
    return math.sqrt(noise @ noise)


def controls(model: Model, rows: Floats, guide: Model) -> Floats:
    """How far the drawn times were from their known means: by station, or in weighted sums.

    The loads of `guide` choose the weights, so that variants of a line can have the same ones.
    """
    most = min(_MOST_CONTROLS, len(rows) // 5)
    excess = rows[:, WORK] / (model.reach * model.work) - 1
    if excess.shape[1] > most:
        load = guide.demand / max(float(rows[:, ELAPSED].mean()), guide.least_cycle)
        nearness = (1.01 - load.max()) / (1.01 - load)
        busiest = np.argsort(-load, kind="stable")[: max(most - 3, 0)]
        sums = excess @ np.stack([load, nearness**2, nearness**6], axis=1)
        excess = np.concatenate([sums, excess[:, busiest]], axis=1)[:, :most]
    if model.arrival_gap:
        excess = np.concatenate([excess, rows[:, [ARRIVAL_EXCESS]] / model.arrival_gap], axis=1)
    return np.asarray(excess)


class Estimate:
    """Throughput and sojourn with their errors, and on request all other figures.

    `throughput_noise` and `sojourn_noise` are each replication's part in the relative error, and
    `floor` is the relative error that their spread cannot show.
    """

    def __init__(
        self,
        run: Replications,
        warm_up_gap: float,
        use_controls: bool,
        widen: float = 1,
        guide: Model | None = None,
    ) -> None:
        model = self._model = run.model
        rows = run.per_job()
        fit = Regression(controls(model, rows, guide or model) if use_controls else rows[:, :0])
        sums = fit.weights @ rows
        if min(sums[ELAPSED], sums[GOOD_JOBS], sums[GOOD_SOJOURN]) <= 0:
            fit = Regression(rows[:, :0])
            sums = fit.weights @ rows
        self._sums = sums = np.maximum(sums, 0)

        jobs = run.jobs * run.count
        unseen = jobs < RARE * model.jobs_per_failure
        self.unseen_loss: Floats = unseen * (1 - model.availability)
        # A wait that is so rare that no replication saw it leaves no trace in their spread.
        floor = _SAMPLER_PRECISION + 3 * (1 + model.largest_scv) / jobs + self.unseen_loss.sum()
        self.floor = float(floor)

        cycles = model.arrival_gap * (1 + rows[:, LOST]) if model.arrival_gap else rows[:, ELAPSED]
        self._cycle = max(float(fit.weights @ cycles), model.least_cycle, model.arrival_gap)
        self.throughput = model.survival / self._cycle
        self.throughput_noise = widen * fit.noise(-cycles / self._cycle)
        unsettled = warm_up_gap / (run.jobs * self._cycle)
        relative = math.hypot(length(self.throughput_noise), floor) + unsettled
        self.throughput_error = self.throughput * relative
        if model.arrival_gap and model.line.entry_buffer == math.inf:
            self._cycle, self.throughput_error = model.arrival_gap, 0.0
            self.throughput = model.survival / model.arrival_gap
            self.throughput_noise *= 0

        good = max(float(sums[GOOD_JOBS]), 1 / jobs)
        self.sojourn = float(sums[GOOD_SOJOURN]) / good or float(model.work.sum())
        terms = (rows[:, GOOD_SOJOURN] / self.sojourn - rows[:, GOOD_JOBS]) / good
        self.sojourn_noise = widen * fit.noise(terms)
        too_few = 3 / (good * jobs) if model.survival < 1 else 0
        relative = math.hypot(length(self.sojourn_noise), floor, too_few)
        self.sojourn_error = self.sojourn * relative + warm_up_gap

    def figures(self) -> dict[str, Any]:
        errors = {"throughput_error": self.throughput_error, "sojourn_error": self.sojourn_error}
        return line_figures(self._model, self._sums, self._cycle, self.sojourn) | errors


def line_figures(model: Model, sums: Floats, cycle: float, sojourn: float) -> dict[str, Any]:
    """The fields of a `Result`. What follows from the time between jobs is computed, not
    counted."""
    line, rate = model.line, 1 / cycle
    busy = rate * model.reach * model.mean / model.servers
    down = np.where(model.by_clock, 1 - model.availability, busy / model.availability - busy)
    idle = np.maximum(1 - busy - down, 0)
    waiting = sums[BLOCKED] + sums[STARVED]
    blocked_part = np.divide(sums[BLOCKED], waiting, out=np.zeros_like(idle), where=waiting > 0)
    if line.arrivals is None:
        blocked_part[0] = 1
    in_transit = [station.servers * (station.transit > 0) for station in line.stations[1:]]
    return {
        "throughput": rate * model.survival,
        "sojourn": sojourn,
        "wip": rate * (sojourn if model.survival == 1 else float(sums[STAY])),
        "scrap_rate": rate * (1 - model.survival),
        "loss_probability": 1 - rate * model.arrival_gap if sums[LOST] else 0.0,
        "entry_level": min(rate * float(sums[WAIT][0]), float(line.entry_buffer)),
        "stations": line.names,
        "busy": busy,
        "blocked": idle * blocked_part,
        "starved": idle * (1 - blocked_part),
        "down": down,
        "buffer_level": np.minimum(rate * sums[WAIT][1:], np.add(line.buffer, in_transit)),
        "time_unit": line.time_unit,
    }
