"""The best actions, and the scenarios that stand side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..model.line import Line
from ..planning.bottlenecks import Bottlenecks, Gain, pulled
from ..planning.compare import Difference, compare, paired_method
from ..planning.investment.answer import Investment, Purchase
from ..planning.variants import takes_all_arrivals
from .runs import NO_TIME, Runs

ACTIONS = 3
_TOLERANCE, _OF_NO_USE = 0.003, 0.03  # errors of a gain, as shares of the throughput


class Money(NamedTuple):
    """As in a `Purchase`. `error` is the profit's."""

    cost: float
    yearly_cost: float
    profit: float | None
    error: float
    payback: float | None


@dataclass(frozen=True)
class Scenario:
    """`gain` is in throughput, or in capacity if the plant delivers whatever arrives.

    `difference` is from today's plant, if the two were run side by side. That gives the gain
    too, unless the gain `is_settled`.
    """

    name: str
    line: Line | None
    gain: float = 0
    error: float = 0
    difference: Difference | None = None
    money: Money | None = None
    is_settled: bool = False


@dataclass
class Choices:
    """
    Attributes:
        are_alone: whether each action's gain is its own, and not what it adds to a plan.
        plans: several options together, which follow the actions on the first screen.
        enough: the cheapest plan that meets the demand, if that is one of them.
        rules, methods: for the report's assumptions, and for its appendix.
    """

    actions: list[Scenario] = field(default_factory=list)
    are_alone: bool = True
    plans: list[Scenario] = field(default_factory=list)
    investment: Investment | None = None
    enough: Purchase | None = None
    scenarios: list[Scenario] = field(default_factory=list)
    rules: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    converged: bool = True


def choices_of(
    line: Line, gains: Bottlenecks | None, own: Mapping[str, Line], runs: Runs
) -> Choices:
    choices, levers = Choices(), best_levers(gains)
    actions = [Scenario(g.action, pulled(line, [g]), g.gain, g.error) for g in levers]
    others = [Scenario(name, variant) for name, variant in own.items()]
    if len(levers) > 1 and not own:
        others.append(Scenario("All of them together", pulled(line, levers)))
    both = side_by_side(line, [*actions, *others], choices, runs, is_asked=bool(own))
    choices.actions = both[: len(actions)]
    choices.scenarios = [scenario for scenario in both if scenario.difference]
    return choices


def best_levers(gains: Bottlenecks | None) -> list[Gain]:
    """One of a kind, or else they would all be machines."""
    return gains._best_of_kinds()[:ACTIONS] if gains else []


def side_by_side(
    line: Line, scenarios: list[Scenario], choices: Choices, runs: Runs, is_asked: bool
) -> list[Scenario]:
    """Runs those that have a line, and no difference yet."""
    lines = [s.line for s in scenarios if s.line is not None and s.difference is None]
    if not lines:
        return scenarios
    is_fed, run = takes_all_arrivals(line), runs.required if is_asked else runs.attempt
    found = run("scenarios", 0.4, compare, line, lines, tolerance=None if is_fed else _TOLERANCE)
    if found is None:
        return scenarios
    roughest = max(each.throughput_error for each in found.differences) / found.base.throughput
    if not (found.converged or is_asked) and roughest > _OF_NO_USE:
        runs.obstacles["scenarios"] = NO_TIME
        return scenarios
    choices.warnings += found.warnings
    choices.converged &= found.converged
    choices.methods.append(f"Scenarios: {paired_method(found.base)}.")
    differences = iter(found.differences)

    def compared(scenario: Scenario) -> Scenario:
        own = next(differences)
        if not (is_fed or scenario.is_settled):
            scenario = replace(scenario, gain=own.throughput, error=own.throughput_error)
        return replace(scenario, difference=own)

    return [s if s.line is None or s.difference else compared(s) for s in scenarios]
