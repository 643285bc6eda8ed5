"""Keeps a search away from plans that can lock up."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from ..._native import kernels
from ...methods.parallel import map_in_order
from ...methods.watch import Watch
from ...model.errors import DeadlockError, InputError, UnsupportedError
from .space import MAX_PLACES, Places, Space


class Risk(IntEnum):
    NONE = 0
    NEGLIGIBLE = 1  # once in 1e9 to 1e12 jobs
    LOCKS_UP = 2


class LockUps:
    """A ring of limited buffers always has some risk. So a negligible one is accepted, but only if
    none of the plans that a search starts from is without it."""

    def __init__(self, space: Space, threads: int, time_limit: float) -> None:
        self._space, self._threads = space, threads
        self._seconds = time_limit / 100  # for each plan
        self._risks: dict[bytes, Risk] = {}
        self._accepted = Risk.NONE
        self._story = ""

    def is_safe(self, plan: Places) -> bool:
        return self._risk(plan) <= self._accepted

    def safe_ones(self, plans: Iterable[Places]) -> list[Places]:
        """Of the plans that a search could start from."""
        self.check(plans := list(plans))
        if (least := min(map(self._risk, plans))) < Risk.LOCKS_UP:
            self._accepted = max(self._accepted, least)
        return list(filter(self.is_safe, plans))

    def safe_within(self, budget: float, watch: Watch) -> Places:
        """Grows all buffers until they are safe, and then takes from each what it can spare."""
        space, cost = self._space, 2 * budget + float(self._space.cost.sum())
        story = self._story
        while not self.safe_ones([large := space.even(cost)]):
            if (large == space.high).all() or 4 * large.sum() > MAX_PLACES or watch.expired():
                raise DeadlockError(f"every plan that was tried can lock up: {story}")
            cost *= 4
        # Places in one buffer can stand in for those in another, so the order matters.
        dearest_first = np.argsort(-space.cost, kind="stable")
        plans = []
        for order in (dearest_first, dearest_first[::-1]):
            plans.append(plan := self._pared(large, order.tolist(), watch))
            if space.allows(plan, budget):
                filled = space.filled(plan, budget, 0 * space.cost)
                return filled if self.is_safe(filled) else plan
        least = min(map(space.spent, plans))
        raise DeadlockError(
            f"every plan that was tried within {budget:,.10g} can lock up, and the least that was "
            f"found safe takes {least:,.10g}; allow that much. With an even split, {story}"
        )

    def _pared(self, plan: Places, order: list[int], watch: Watch) -> Places:
        plan = plan.copy()
        for k in order:
            unsafe, safe = int(self._space.low[k]) - 1, int(plan[k])
            plan[k] = unsafe + 1  # most buffers have no part in a lock-up
            while safe - unsafe > 1 and not watch.expired():
                unsafe, safe = (unsafe, plan[k]) if self.is_safe(plan) else (plan[k], safe)
                plan[k] = (unsafe + safe) // 2
            plan[k] = safe
        return plan

    def check(self, plans: Iterable[Places]) -> None:
        """Several at a time, for plans that will be asked about."""
        new = {key: plan for plan in plans if (key := _key(plan)) not in self._risks}
        if new and not self._space.is_series:
            found = map_in_order(self._examine, new.values(), min(self._threads, len(new)))
            for key, (risk, story) in zip(new, found, strict=True):
                self._risks[key], self._story = risk, self._story or story

    def _risk(self, plan: Places) -> Risk:
        if self._space.is_series:
            return Risk.NONE
        self.check([plan])
        return self._risks[_key(plan)]

    def _examine(self, plan: Places) -> tuple[Risk, str]:
        try:
            warnings = kernels.check_for_deadlock(self._space.plant_with(plan), self._seconds)
        except UnsupportedError:
            raise
        except InputError as error:  # also for buffers with which the plant cannot start
            return Risk.LOCKS_UP, str(error)
        return Risk.NEGLIGIBLE if warnings else Risk.NONE, ""


def _key(plan: Places) -> bytes:
    return plan.astype(np.int64).tobytes()
