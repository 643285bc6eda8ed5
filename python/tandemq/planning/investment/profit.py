"""Judges plans by their yearly profit, after writing off their price."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.result import Result
from ..evaluator import SOJOURN, Estimate
from .money import Accounts
from .space import Plan, Space

_ENDLESS = 1e30  # stands for a stock that grows for ever, so that differences stay numbers


def bounded(wip: float) -> float:
    return min(wip, _ENDLESS)


class Profit:
    def __init__(self, space: Space, accounts: Accounts) -> None:
        self.accounts, years = accounts, accounts.write_off_years
        self._charges = np.array([o.cost / years + o.yearly_cost for o in space.options])

    def net(self, plans: Any, throughput: Any, wip: Any) -> Any:
        """Of one plan, or of a row each."""
        return self.accounts.earnings(throughput, wip) - np.asarray(plans) @ self._charges

    def of(self, plan: Plan, found: Estimate) -> Earning:
        return Earning(found.source, found.scoring, self, plan)


@dataclass(frozen=True)
class Earning(Estimate):
    """An estimate whose score is the plan's net profit, which may be negative."""

    profit: Profit
    plan: Plan

    @property
    def score(self) -> float:
        return float(self.profit.net(self.plan, self.result.throughput, bounded(self.result.wip)))

    @property
    def scale(self) -> float:
        return self.profit.accounts.turnover(self.result.throughput, bounded(self.result.wip))

    def lead(self, other: Estimate) -> tuple[float, float]:
        if self is other:
            return 0.0, 0.0
        accounts, jobs_error = self.profit.accounts, self.gain(other)[1]
        lower, higher = sorted((self.result, other.result), key=lambda each: each.throughput)
        if _reach(lower, -1) >= accounts.demand:
            jobs_error = 0.0
        elif _reach(higher, 1) > accounts.demand:  # against the demand, no noise cancels
            jobs_error = max(jobs_error, lower.throughput_error or 0)
        error = accounts.margin * accounts.year * jobs_error
        if accounts.holding_cost and math.isfinite(lower.wip + higher.wip):
            # By Little's law, the WIP is as sharp as the lead time.
            share = self.gain(other, SOJOURN)[1] / self.result.sojourn
            error += accounts.holding_cost * self.result.wip * share
        return self.score - other.score, error


def _reach(result: Result, sign: int) -> float:
    return result.throughput + sign * (result.throughput_error or 0)
