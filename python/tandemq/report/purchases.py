"""The best actions and scenarios where options have prices."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..model.errors import InputError
from ..model.line import Line
from ..model.option import Option
from ..model.result import Result
from ..planning.compare import Difference, compare, paired_method
from ..planning.investment import invest
from ..planning.investment.answer import Investment, Purchase, money_text
from ..planning.investment.lines import line_with
from ..planning.investment.money import earnings
from ..planning.variants import takes_all_arrivals
from .choices import ACTIONS, Choices, Money, Scenario, side_by_side
from .runs import Runs

_CANDIDATES = 5
_ROUGH = 0.008  # of the throughput
_OF_PROFIT = ("margin", "holding_cost", "hours_per_year", "demand", "write_off_years")


def investment_of(
    line: Line,
    result: Result,
    demand: float | None,
    options: Sequence[Option],
    terms: Mapping[str, Any],
    runs: Runs,
) -> Investment | None:
    """Without a budget, a target or a margin it aims at a demand that is missed and in reach."""
    terms = {**terms, "demand": demand if "margin" in terms else None}
    if line.time_unit is None or takes_all_arrivals(line):  # more capacity has no yearly worth
        terms = {name: value for name, value in terms.items() if name not in _OF_PROFIT}
    is_open = "target_throughput" not in terms and terms.setdefault("budget", math.inf) == math.inf
    if is_open and "margin" not in terms:
        aimed = terms | {"budget": None, "target_throughput": demand}
        if demand and result.throughput < demand and not takes_all_arrivals(line):
            with suppress(InputError):
                return runs.required("investment", 0.5, invest, line, options, **aimed)
    return runs.required("investment", 0.6, invest, line, options, **terms)


def purchases_of(
    line: Line,
    result: Result,
    demand: float | None,
    options: Sequence[Option],
    found: Investment,
    own: Mapping[str, Line],
    runs: Runs,
) -> Choices:
    """The actions are the plan's largest options, measured again each on its own."""
    choices = Choices(warnings=list(found.warnings), converged=found.converged, investment=found)
    choices.methods.append(
        f"Options: {'all' if found.proven else 'the most promising'} plans were tried. "
        f"The best one's gain: {paired_method(found.base)}."
    )

    def scenario(name: str, bought: Purchase, is_settled: bool = False) -> Scenario:
        changed = None
        with suppress(InputError):  # an option may need another to stay in its range
            changed = line_with(line, options, bought.counts)
        money = Money(bought.cost, bought.yearly_cost, bought.profit, 0, bought.payback)
        known = None
        if is_settled and not takes_all_arrivals(line):
            known = _confirmed(found) if bought is found else _roughly(line, changed, runs)
        return Scenario(name, changed, bought.gain, bought.gain_error, known, money, is_settled)

    is_one = len(found.actions) == 1
    actions = [
        scenario(a.label, found if is_one else a, is_one) for a in found.actions[:_CANDIDATES]
    ]
    plans = [] if is_one else [scenario("The whole plan", found, is_settled=True)]
    enough = _cheapest_for(demand, result, found)
    if enough and all(enough.chosen != other.chosen for other in (found, *found.actions)):
        plans.append(scenario("To meet the demand", enough, is_settled=True))
        choices.enough = enough
    others = [Scenario(name, variant) for name, variant in own.items()]
    every = side_by_side(line, [*actions, *plans, *others], choices, runs, is_asked=bool(own))
    if found.margin is not None:
        every = [_priced(each, line, found, result) for each in every]
        choices.rules.append(_rule(found))
    actions, rest = every[: len(actions)], every[len(actions) :]
    choices.are_alone = not takes_all_arrivals(line) and all(a.difference for a in actions)
    choices.actions = sorted((a for a in actions if a.gain > a.error), key=_worth)[:ACTIONS]
    choices.plans = rest[: len(plans)]
    choices.scenarios = [each for each in (*choices.actions, *rest) if each.difference]
    return choices


def _confirmed(found: Investment) -> Difference:
    """The plan has already run beside today's plant, for longer than the scenarios will."""
    error = math.hypot(found.base.sojourn_error or 0, found.result.sojourn_error or 0)
    return Difference(
        name=found.label,
        throughput=found.gain,
        throughput_error=found.gain_error,
        sojourn=found.more_sojourn,
        sojourn_error=error,
        significant=abs(found.gain) > found.gain_error,
        sojourn_significant=abs(found.more_sojourn) > error,
        result=found.result,
    )


def _roughly(line: Line, changed: Line | None, runs: Runs) -> Difference | None:
    """For its lead time and WIP. Among the scenarios, so large a change would lengthen all runs."""
    found = changed and runs.attempt("enough", 0.1, compare, line, changed, tolerance=_ROUGH)
    return found[0] if found and found.converged else None


def _cheapest_for(demand: float | None, result: Result, found: Investment) -> Purchase | None:
    if demand is None or result.throughput >= demand:
        return None
    for point in found.frontier:
        half_width = math.hypot(result.throughput_error or 0, point.gain_error)
        if result.throughput + point.gain - half_width >= demand:
            return point
    return None


def _priced(scenario: Scenario, line: Line, found: Investment, today: Result) -> Scenario:
    """From the page's own figure for today, since the demand caps what is earned on top of it."""
    money, own = scenario.money, scenario.difference
    if money is None or own is None:
        return scenario
    # By Little's law, since paired differences are far sharper than two WIPs of their own.
    more_wip = today.wip * (
        (1 + own.throughput / today.throughput) * (1 + own.sojourn / today.sojourn) - 1
    )
    change = (scenario.gain, scenario.error, more_wip, money.cost, money.yearly_cost)
    (profit, error, years), (lower, *_), (higher, *_) = (
        earnings(line, found, before, *change)
        for before in (today.throughput + k * (today.throughput_error or 0) for k in (0, 1, -1))
    )
    error = math.hypot(error, max(profit - lower, higher - profit))
    return replace(scenario, money=money._replace(profit=profit, error=error, payback=years))


def _worth(action: Scenario) -> tuple[bool, float]:
    """The larger gain first, but what never pays back last."""
    return bool(action.money and action.money.payback == math.inf), -action.gain


def _rule(found: Investment) -> str:
    sold = "as far as there is demand" if found.demand else "and all of them are sold"
    rule = (
        f"Each further job earns {money_text(found.margin or 0)}, {sold}. A year has "
        f"{found.hours_per_year:,.0f} working hours. "
    )
    if found.holding_cost:
        rule += f"Keeping one more job in the plant costs {money_text(found.holding_cost)} a year. "
    if found.by_profit:
        rule += f"The plan is chosen with prices spread over {found.write_off_years:g} years. "
    return rule + "Payback is without interest and tax."
