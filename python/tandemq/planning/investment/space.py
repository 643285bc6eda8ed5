"""The plans that can be made of some options. A plan says how often each is bought."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import checks, paths
from ...model.checks import Floats
from ...model.errors import InputError
from ...model.line import Line
from ...model.option import Option
from .matrices import product

MAX_OPTIONS = 200
_STEPS = 4  # in which a walk buys all of an option
Plan = tuple[int, ...]
Plans = NDArray[np.int64]  # a row each


def as_plans(rows: Plans) -> list[Plan]:
    return list(map(tuple, rows.tolist()))


class Space:
    """Gains count from the plan `start`. Plans that load a shop above `most_load` are not valid."""

    def __init__(self, line: Line, options: Iterable[Option]) -> None:
        self.base = line
        self.options = _checked(options)
        self.prices = np.array([option.cost + option.yearly_cost for option in self.options])
        self.most = np.array([option.most for option in self.options])
        self.nothing: Plan = (0,) * len(self.options)
        self.start, self.most_load = self.nothing, math.inf
        self.line = lru_cache(maxsize=1000)(self._line)
        self._changes: list[list[tuple[paths.Target, paths.How, Any]]] = []
        for i, option in enumerate(self.options):
            with checks.located(f"option {checks.shown(option.name)}"):
                given = [(k, how, v) for how in paths.HOWS for k, v in getattr(option, how).items()]
                self._changes.append([(paths.target_of(line, k), how, v) for k, how, v in given])
                if self.line(self.with_count(self.nothing, i, 1)).time_unit != line.time_unit:
                    raise InputError("it changes the time unit; leave that as it is")
        self._excludes = self._exclusions()

    def _exclusions(self) -> checks.Flags:
        """Options of one group, and those that set one field to different values."""
        claims = defaultdict[object, list[tuple[int, object]]](list)
        for i, option in enumerate(self.options):
            if option.group is not None:
                claims[option.group].append((i, i))
            for target, how, value in self._changes[i]:
                if how == "set":
                    claims[target].append((i, value))
        excludes = np.zeros((len(self.options),) * 2, bool)
        for rivals in claims.values():
            for (i, one), (k, other) in combinations(rivals, 2):
                if i != k and not np.array_equal(np.array(one, object), np.array(other, object)):
                    excludes[i, k] = excludes[k, i] = True
        return excludes

    def _line(self, plan: Plan) -> Line:
        """All fields are set first, then scaled and then added to, whatever the options' order."""
        changes = [
            (target, how, _repeated(how, value, count))
            for count, own in zip(plan, self._changes, strict=False)
            for target, how, value in (own if count else ())
        ]
        return paths.changed(self.base, sorted(changes, key=lambda c: paths.HOWS.index(c[1])))

    def valid_line(self, plan: Plan) -> Line | None:
        """None if the changes together leave a range, as when scrap falls below 0."""
        try:
            line = self.line(plan)
            is_bounded = self.most_load < math.inf
            return None if is_bounded and max(self.loads(plan)) > self.most_load else line
        except InputError:
            return None

    def loads(self, plan: Plan) -> list[float]:
        """Of the stations and the crews."""
        found = self.line(plan)._plant.loads()
        return [*found["load"].tolist(), *found["crew_load"].tolist()]

    def cost(self, plans: Any) -> Floats:
        costs: Floats = np.asarray(plans) @ self.prices
        return costs

    def yearly_cost(self, plan: Plan) -> float:
        return sum(n * option.yearly_cost for n, option in zip(plan, self.options, strict=True))

    def named(self, plan: Plan) -> dict[str, int]:
        return {option.name: n for n, option in zip(plan, self.options, strict=True) if n}

    def with_count(self, plan: Plan, option: int, count: int) -> Plan:
        return (*plan[:option], count, *plan[option + 1 :])

    def fullest(self, budget: float = math.inf) -> Plan:
        """Everything that goes together, with the costlier of two options that do not.

        Each option is bought as often as the budget would allow if it were the only one.
        """
        plan = np.zeros_like(self.most)
        most = self._room(plan[None], budget)[0]
        for i in np.argsort(-self.prices * self.most, kind="stable"):
            plan[i] = 0 if plan[self._excludes[i]].any() else most[i]
        return tuple(plan.tolist())

    def extremes(self) -> list[Plan]:
        """Each option added to the start, and each taken out of the fullest plan or put into it.

        Options that are worthless without each other show their worth in the second half.
        """
        full, plans = self.fullest(), [self.start, self.fullest()]
        for i, most in enumerate(self.most.tolist()):
            start, others = as_plans(np.where(self._excludes[i], 0, [self.start, full]))
            plans.append(self.with_count(start, i, most))
            plans.append(self.with_count(others, i, 0 if full[i] else most))
        return list(dict.fromkeys(plans))

    def all_within(self, budget: float, limit: float) -> list[Plan] | None:
        """Every plan that the budget pays for, or None if there are more than `limit`."""
        plans = np.zeros((1, len(self.options)), np.int64)
        for i in range(len(self.options)):
            room = self._room(plans, budget)[:, i] + 1
            if room.sum() > limit:
                return None
            plans = np.repeat(plans, room, axis=0)
            plans[:, i] = np.arange(len(plans)) - np.repeat(np.cumsum(room) - room, room)
        return as_plans(plans)

    def _room(self, plans: Plans, budget: float) -> Plans:
        """How many more of each option each plan could take."""
        left = np.maximum(budget - self.cost(plans), 0)[:, None]
        paid = np.divide(left, self.prices, np.full(plans.shape, np.inf), where=self.prices > 0)
        excluded = product((plans > 0).astype(float), self._excludes.astype(float)) > 0
        return np.where(excluded, 0, np.minimum(self.most - plans, paid)).astype(np.int64)

    def next_to(self, plan: Plan, sign: int) -> Plans:
        """The plans with one step more, or less, of one option. A new one pushes its rivals out."""
        now = np.array(plan)
        counts = np.clip(now + sign * np.ceil(self.most / _STEPS).astype(np.int64), 0, self.most)
        plans = np.where(self._excludes & (sign > 0), 0, now)
        np.fill_diagonal(plans, counts)
        changed: Plans = plans[counts != now]
        return changed

    def varied(self, plans: Plans, rng: np.random.Generator) -> Plans:
        """Each with one to three options changed, by small steps more often than by large ones."""
        plans = plans.copy()
        for share in (1, 0.7, 0.3):
            rows = np.flatnonzero(rng.random(len(plans)) < share)
            options = rng.integers(len(self.options), size=len(rows))
            now, most = plans[rows, options], self.most[options]
            step = ((most + 1) ** (rng.random(len(rows)) ** 2)).astype(np.int64)
            up = (now == 0) | ((now < most) & (rng.random(len(rows)) < 0.5))
            plans[rows[up]] *= ~self._excludes[options[up]]
            plans[rows, options] = np.clip(now + np.where(up, step, -step), 0, most)
        return plans

    def fitted(self, plans: Plans, budget: float, rng: np.random.Generator) -> Plans:
        """Each cut at random until the budget pays for it, and then mostly filled up again."""
        plans = plans.copy()
        while (rows := np.flatnonzero((excess := self.cost(plans) - budget) > 0)).size:
            options = _any_of((plans[rows] > 0) & (self.prices > 0), rng)
            needed = np.ceil(excess[rows] / self.prices[options])
            plans[rows, options] -= np.minimum(needed, plans[rows, options]).astype(np.int64)
        for share in (0.8, 0.6, 0.4):
            rows = np.flatnonzero(rng.random(len(plans)) < share)
            room = self._room(plans[rows], budget)
            options = _any_of(room > 0, rng)
            part = np.minimum(2 * rng.random(len(rows)), 1)
            plans[rows, options] += np.ceil(part * room[range(len(rows)), options]).astype(np.int64)
        return plans


def _any_of(allowed: checks.Flags, rng: np.random.Generator) -> Plans:
    """For each row, one of its true columns."""
    columns: Plans = np.argmax(allowed * rng.uniform(0.5, 1, allowed.shape), axis=1)
    return columns


def _repeated(how: paths.How, value: Any, count: int) -> Any:
    if how == "set" or count == 1 or not checks.is_number(value):
        return value
    with np.errstate(over="ignore", under="ignore"):
        return float(np.float64(value) ** count) if how == "scale" else value * count


def _checked(given: Iterable[Option]) -> tuple[Option, ...]:
    options = checks.listed("options", given, MAX_OPTIONS, "a list of tandemq.Option")
    if not options:
        raise InputError("there are no options; give at least one tandemq.Option")
    names = set()
    for i, option in enumerate(options):
        if checks.instance(f"options[{i}]", option, Option).name in names:
            raise InputError(
                f"option {checks.shown(option.name)} is given twice; give each a name of its own"
            )
        names.add(option.name)
    return options
