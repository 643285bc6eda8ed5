"""The plan from which a shop's gains count: nothing, or one with which it keeps up."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ...methods.watch import Watch
from ...model.errors import InputError
from ..evaluator import Evaluator
from .answer import label_of, money_text
from .space import Plan, Space, as_plans

# Closer to 1 the queues take too long to settle, and no planner would want them.
_WORKABLE, _MOST_LOAD = 0.95, 0.97
_ALL_PLANS, _LONGEST_WALK, _MOST_RUNS = 500, 60, 6


def find_start(space: Space, budget: float, evaluator: Evaluator, watch: Watch) -> list[str]:
    """Sets the space's start and its limit on loads. Returns what the user should know of them."""
    try:
        evaluator.require_steady(space.base._plant, watch)
    except InputError as error:
        fault = str(error).rpartition("; ")[0] or str(error)
        relief = _Relief(space, budget, watch)
        start = relief.start(evaluator)
        if start is None:
            advice = (
                relief.cheapest() or "no plan was found that lets it keep up; give more options"
            )
            raise type(error)(f"{fault}; {advice}") from None
        space.start = start
        notes = [
            f"As it is, {fault}. So gains count from a plan with which it keeps up: "
            f"{relief.named(start)}."
        ]
        if (cheapest := relief.least_cost()) and cheapest not in (start, space.nothing):
            notes.append(f"The cheapest plan found with loads below 1 is {relief.named(cheapest)}.")
    else:
        notes = []
    space.most_load = max(_MOST_LOAD, *space.loads(space.start)) + 1e-9
    return notes


class _Relief:
    """The loads of all plans if they are few, and else of those on the way down from overload."""

    def __init__(self, space: Space, budget: float, watch: Watch) -> None:
        self._space, self._budget, self._watch = space, budget, watch
        self._loads: dict[Plan, list[float]] = {}
        for limit in (math.inf, budget):
            for plan in space.all_within(limit, _ALL_PLANS) or ():
                self._excess(plan, 1)
            for goal in (1 - 1e-6, _WORKABLE):
                self._walk(goal, limit)

    def _excess(self, plan: Plan, goal: float) -> float:
        if plan not in self._loads:
            self._watch.report("looking for loads below 1", 0)
            self._loads[plan] = [math.inf]
            with suppress(InputError):
                self._loads[plan] = self._space.loads(plan)
        return sum(max(load - goal, 0) for load in self._loads[plan])

    def _walk(self, goal: float, budget: float) -> None:
        """Adds what takes most load away for its cost, and then drops what is not needed."""
        space, plan = self._space, self._space.nothing
        for _ in range(_LONGEST_WALK):
            rows = space.next_to(plan, 1)
            steps = as_plans(rows[space.cost(rows) <= budget])
            now = self._excess(plan, goal)
            saved = np.array([now - self._excess(step, goal) for step in steps])
            if not steps or saved.max() <= 1e-9 or self._watch.expired():
                break
            prices = np.maximum(space.cost(steps) - space.cost(plan), 1e-9)
            plan = steps[int(np.argmax(saved / prices))]
        reached = self._excess(plan, goal)
        for i in np.argsort(-space.prices, kind="stable").tolist():
            too_few, enough = -1, plan[i]
            while enough - too_few > 1:
                count = (too_few + enough) // 2
                if self._excess(space.with_count(plan, i, count), goal) <= reached:
                    enough = count
                else:
                    too_few = count
            plan = space.with_count(plan, i, enough)

    def _cost(self, plan: Plan) -> float:
        return float(self._space.cost(plan))

    def _peak(self, plan: Plan) -> float:
        return max(self._loads[plan])

    def start(self, evaluator: Evaluator) -> Plan | None:
        """Only a run shows whether a shop diverges, and another rule may be what it needs."""
        space = self._space
        paid = [p for p in self._loads if any(p) and self._cost(p) <= self._budget]
        paid = [p for p in paid if self._peak(p) < math.inf]
        paid.sort(key=lambda p: (max(self._peak(p), _WORKABLE), self._cost(p), sum(p)))
        singles = [p for p in paid if sum(p) == 1 and self._loads[p] == self._loads[space.nothing]]
        lowest = sorted(paid, key=self._peak)[:2]
        for plan in dict.fromkeys(paid[:_MOST_RUNS] + singles[:_MOST_RUNS] + lowest):
            with suppress(InputError):
                evaluator.require_steady(space.line(plan)._plant, self._watch)
                return plan
        return None

    def least_cost(self) -> Plan | None:
        enough = (plan for plan in self._loads if self._peak(plan) < 1 - 1e-9)
        return min(enough, key=lambda p: (self._cost(p), self._peak(p)), default=None)

    def cheapest(self) -> str | None:
        """The advice, if a larger budget would do."""
        if (plan := self.least_cost()) is None or self._cost(plan) <= self._budget:
            return None
        return f"give a budget for the cheapest plan found with loads below 1: {self.named(plan)}"

    def named(self, plan: Plan) -> str:
        cost, label = money_text(self._cost(plan)), label_of(self._space.named(plan))
        return f"{label} (cost {cost}, highest load {self._peak(plan):.1%})"
