"""The terms of a plant's own table, and what a gain in throughput earns by them."""

from __future__ import annotations

from collections.abc import Mapping

from ..._native import kernels
from ...methods.core import request
from ...model.line import Line
from ...tables.draft import Goal
from ...tables.output import demand_of
from .answer import Investment


def terms_of(line: Line, goal: Goal, given: Mapping[str, float | None]) -> dict[str, float]:
    """The keywords of `invest` that a plant's tables give, with those that are `given` first."""
    own = {name: value for name, value in given.items() if value is not None}
    terms = {**goal.money, **own}
    if "margin" not in terms:
        return {name: value for name, value in terms.items() if name in (*own, "budget")}
    demand = None if "demand" in own else demand_of(line, goal)
    return terms | ({"demand": demand} if demand else {})


def earnings(
    line: Line,
    found: Investment,
    before: float,
    gain: float,
    error: float = 0,
    more_wip: float = 0,
    cost: float = 0,
    yearly_cost: float = 0,
) -> tuple[float, float, float]:
    """The profit, its error and the payback of a gain on top of `before`, on the plan's terms."""
    names = ("margin", "holding_cost", "hours_per_year", "demand")
    terms = request(**{name: getattr(found, name) for name in names})
    return kernels.earnings(line._plant, terms, before, gain, error, more_wip, cost, yearly_cost)
