"""Arrivals and service times in discrete time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks, matrices
from .checks import Floats, Range
from .errors import InputError
from .value import Value

MAX_PHASES = 1000
_MEAN_SLOTS = Range(1, 1e9, "a mean of at least 1 slot")
_CHANCE = Range(1e-12, 1, "a probability above 0")


def _frozen(array: Floats) -> Floats:
    copy = array.copy()
    copy.setflags(write=False)
    return copy


class DMAP(Value):
    """A discrete Markovian arrival process: `D1` holds the steps with an arrival, `D0` the
    others."""

    D0: Floats
    D1: Floats
    rate: float

    def __init__(self, D0: ArrayLike, D1: ArrayLike) -> None:
        quiet = matrices.matrix("D0", D0)
        arriving = matrices.matrix("D1", D1, (len(quiet), len(quiet)))
        matrices.rows_sum_to(1, "D0 + D1", quiet, arriving)
        matrices.one_closed_class("D0 + D1", quiet + arriving)
        matrices.transient("D0", quiet, arriving.sum(axis=1))
        scale = (quiet + arriving).sum(axis=1, keepdims=True)
        quiet, arriving = quiet / scale, arriving / scale
        rate = matrices.stationary(quiet + arriving) @ arriving.sum(axis=1)
        self._set(D0=_frozen(quiet), D1=_frozen(arriving), rate=float(rate))

    @classmethod
    def bernoulli(cls, probability: float) -> DMAP:
        """An arrival in each slot with this probability."""
        probability = _CHANCE.check("probability", probability)
        return cls(1 - probability, probability)

    @classmethod
    def on_off(cls, probability: float, *, mean_on: float, mean_off: float) -> DMAP:
        """Bernoulli arrivals during on periods. Both kinds of period have geometric lengths."""
        start, stop = (
            1 / _MEAN_SLOTS.check("mean_off", mean_off),
            1 / _MEAN_SLOTS.check("mean_on", mean_on),
        )
        steps = np.array([[1 - start, start], [stop, 1 - stop]])
        chance = np.array([[0], [_CHANCE.check("probability", probability)]])
        return cls(steps * (1 - chance), steps * chance)

    def _arguments(self) -> dict[str, Any]:
        return {name: tuple(map(tuple, getattr(self, name).tolist())) for name in ("D0", "D1")}


class DiscretePH(Value):
    """A number of slots: the steps until a chain, started by `initial`, leaves the phases of
    `T`."""

    initial: Floats
    T: Floats
    exits: Floats
    mean: float

    def __init__(self, initial: ArrayLike, T: ArrayLike) -> None:
        start = checks.probabilities("initial", initial, MAX_PHASES)
        steps = matrices.matrix("T", T, (len(start), len(start)))
        exits = 1 - steps.sum(axis=1)
        if exits.min() < -1e-12:
            row = int(exits.argmin())
            raise InputError(f"row {row} of T sums to {1 - exits[row]:.12g}; give at most 1")
        matrices.transient("T", steps, exits - 1e-14)
        start = start / start.sum()
        mean = matrices.visits(start, steps).sum()
        self._set(
            initial=_frozen(start), T=_frozen(steps), exits=_frozen(exits.clip(0)), mean=float(mean)
        )

    @classmethod
    def geometric(cls, mean: float, *, stages: int = 1) -> DiscretePH:
        """The sum of `stages` geometric times, each of at least one slot."""
        count = checks.whole(1, MAX_PHASES).integer("stages", stages)
        chance = count / Range(count, 1e9, f"a mean of at least {count} slots").check("mean", mean)
        return cls(np.eye(count)[0], (1 - chance) * np.eye(count) + chance * np.eye(count, k=1))

    @classmethod
    def constant(cls, slots: int) -> DiscretePH:
        count = checks.whole(1, MAX_PHASES).integer("slots", slots)
        return cls.geometric(count, stages=count)

    @classmethod
    def tabulated(cls, probabilities: Mapping[int, float] | Sequence[float]) -> DiscretePH:
        """From the probability of each number of slots, or a list of those of 1, 2, ... slots."""
        if isinstance(probabilities, Mapping):
            table = {
                checks.whole(1, MAX_PHASES).integer("slots", k): p for k, p in probabilities.items()
            }
            probabilities = [table.get(k + 1, 0) for k in range(max(table, default=0))]
        start = checks.probabilities("probabilities", probabilities, MAX_PHASES)
        return cls(start, np.eye(len(start), k=-1))

    def _arguments(self) -> dict[str, Any]:
        return {"initial": tuple(self.initial.tolist()), "T": tuple(map(tuple, self.T.tolist()))}
