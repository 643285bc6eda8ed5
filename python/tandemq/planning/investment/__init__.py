"""What to buy: the best options for a budget, or the cheapest for a target."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ...methods.simulation.options import (
    MOST_NANOSECONDS,
    TOLERANCE,
    RunOptions,
    checked_seed,
    cut_short,
)
from ...methods.watch import Callback, Watch
from ...model import checks
from ...model.errors import InputError
from ...model.line import Line
from ...model.option import Option
from ...model.units import rate_text
from ...tables.output import goal_of
from ..variants import CAPACITY, RATE, at_capacity, plannable, takes_all_arrivals
from .answer import Investment, Purchase
from .money import Accounts, payback, terms_of
from .scorer import Measured, Scorer, lead
from .search import Ranking, Search, planned_trials
from .selection import Final, Selection, least_throughput
from .space import Plan, Space, as_plans

BUDGET = checks.Range(0, 1e18, "an amount of 0 or more", also=(math.inf,))
_DEFAULT_TOLERANCE = 0.001
# The nominal nanoseconds of each stage at that tolerance.
_SEARCH, _FINAL, _CONFIRMATION, _FRONTIER = 5.5e8, 2e8, 1.5e8, 1.8e8
_FRONTIER_POINTS = 16
_MOST_CONFIRMATIONS = 3


def invest(
    line: Line,
    options: Iterable[Option],
    *,
    budget: float | None = None,
    target_throughput: float | None = None,
    margin: float | None = None,
    holding_cost: float | None = None,
    hours_per_year: float | None = None,
    demand: float | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Investment:
    """Finds the options that give the highest throughput for a budget, or a target most cheaply.

    The budget, the money and the demand are by default those of the line's own table.

    Args:
        budget: the most to spend; `math.inf` for the best plan at any price.
        target_throughput: or the jobs per time unit to reach.
        margin: what one more good job earns. With it the answer has a yearly profit and a payback.
        holding_cost: of keeping one more job in the plant for a year.
        hours_per_year: the working hours; by default those of the calendar in 365 days.
        demand: in jobs per time unit. Output beyond it earns nothing; `math.inf` sells all.
        tolerance: the 95% half-width of the gain, relative to the throughput. By default 0.001, as
            far as a few seconds of work reach.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    watch = Watch(time_limit, progress)
    space = Space(at_capacity(plannable(line)), options)
    given = {
        "margin": margin,
        "holding_cost": holding_cost,
        "hours_per_year": hours_per_year,
        "demand": demand,
    }
    terms = terms_of(line, goal_of(line), given | {"budget": budget})
    from_table = terms.pop("budget", None)
    if target_throughput is None:
        budget = from_table
    if (budget is None) == (target_throughput is None):
        raise InputError("give either budget or target_throughput")
    if budget is not None:
        budget = BUDGET.check("budget", budget)
    if target_throughput is not None:
        target_throughput = RATE.check("target_throughput", target_throughput)
    if terms and "margin" not in terms:
        raise InputError(
            f"{next(iter(terms))} is given without a margin; give what one more job earns"
        )
    accounts = Accounts(line, **terms) if terms else None
    run = RunOptions(
        tolerance=None if tolerance is None else TOLERANCE.check("tolerance", tolerance),
        seed=checked_seed(seed),
        threads=checks.THREADS.integer("threads", threads),
    )
    found = _Study(space, budget, target_throughput, accounts, run, watch).answer()
    warnings = (*line.warnings, *[CAPACITY] * takes_all_arrivals(line), *found.warnings)
    if takes_all_arrivals(line):
        found = replace(found, line=found.line.replace(arrivals=line.arrivals))
    return replace(found, warnings=tuple(dict.fromkeys(warnings)))


class _Study:
    def __init__(
        self,
        space: Space,
        budget: float | None,
        target: float | None,
        accounts: Accounts | None,
        run: RunOptions,
        watch: Watch,
    ) -> None:
        self.space, self.budget, self.target, self.accounts = space, budget, target, accounts
        self.watch, self.seed, self.is_asked = watch, run.seed, run.tolerance is not None
        self.tolerance = run.tolerance or _DEFAULT_TOLERANCE
        self.effort = min(max((_DEFAULT_TOLERANCE / self.tolerance) ** 2, 0.1), 30)
        # Three prices of 0.1 fit into a budget of 0.3.
        self.limit = math.inf if budget is None else budget * (1 + 1e-12)
        # Under a time limit the search is sized to take a fifth of it on a fast machine.
        self.search_work = min(_SEARCH * self.effort, 0.2e9 * watch.asked)
        self.scorer = Scorer(
            space,
            self.limit,
            replace(run, tolerance=self.tolerance),
            self.search_work,
            planned_trials(space),
            watch.part(0.1).at("warming up", 0),
        )

    def answer(self) -> Investment:
        space, accounts, target = self.space, self.accounts, self.target
        search = Search(space, self.scorer, self.limit, target, self.seed)
        ranking = search.run(self.search_work, self.watch.part(0.5))
        plan, final = self._choose(ranking)
        own = self._purchase(plan, self.chosen, self.base)
        actions, frontier = self._actions_and_frontier(plan, ranking, own)
        meets = None if target is None else least_throughput(self.chosen) >= target
        shortfalls = [
            "The time limit ended the search early, so there may be better plans."
        ] * search.is_cut
        reached = own.gain_error / self.base.result.throughput
        if reached > self.tolerance and (self.is_asked or self.watch.mostly_used()):
            shortfalls.append(cut_short(self.watch, reached, f"{100 * self.tolerance:.2g}%"))
        if meets is False:
            shortfalls.append("The best plan found could not be shown to reach the target.")
        ties = [
            self._purchase(other, final.measured[other], final.measured[plan], own)
            for other in final.ties_with(plan)
        ]
        return Investment(
            **vars(own),
            line=space.line(plan),
            result=self.chosen.result,
            base=self.base.result,
            actions=tuple(sorted(actions, key=lambda action: -action.gain)),
            ties=tuple(sorted(ties, key=lambda tie: tie.cost)),
            frontier=tuple(frontier),
            budget=self.budget,
            target_throughput=target,
            meets_target=meets,
            proven=search.is_exhaustive and self._all_are_solved(ranking),
            margin=accounts.margin if accounts else None,
            holding_cost=accounts.holding_cost if accounts else None,
            hours_per_year=accounts.hours if accounts else None,
            demand=accounts.demand if accounts and accounts.demand < math.inf else None,
            converged=not shortfalls,
            warnings=(*shortfalls, *self._notes(), *self.chosen.result.warnings),
        )

    def _all_are_solved(self, ranking: Ranking) -> bool:
        return all(map(self.scorer.is_solved, as_plans(ranking.plans[ranking.within(self.limit)])))

    def _choose(self, ranking: Ranking) -> tuple[Plan, Final]:
        """Also confirms the plan, as `chosen` against `base`."""
        selection = Selection(
            self.space, self.scorer, ranking, self.tolerance, _FINAL * self.effort
        )
        watch, target = self.watch.part(0.4).at("comparing the best plans", 0), self.target
        final = (
            selection.for_budget(self.limit, watch)
            if target is None
            else selection.for_target(target, watch)
        )
        for plan in final.winners[:_MOST_CONFIRMATIONS]:
            self.base, self.chosen = self._confirmed(plan)
            if target is None or least_throughput(self.chosen) >= target:
                return plan, final
        best = max((each.result for each in final.measured.values()), key=lambda r: r.throughput)
        if (
            target
            and best.throughput + (best.throughput_error or 0) < target
            and not self.watch.mostly_used()
        ):
            unit = best.time_unit
            raise InputError(
                f"a throughput of {rate_text(target, None, unit)} is out of reach: the best plan "
                f"found gives {rate_text(best.throughput, best.throughput_error, unit)}; give "
                "less, or more options"
            )
        return plan, final

    def _confirmed(self, plan: Plan) -> tuple[Measured, Measured]:
        def excess(found: Sequence[Measured]) -> float:
            base, result = found[0].result, found[-1].result
            errors = [lead(found[-1], found[0])[1], (result.throughput_error or 0) / 2]
            if self.target:
                gap = abs(result.throughput - self.target) / (self.tolerance * base.throughput)
                errors.append((result.throughput_error or 0) / max(gap, 0.3))
            return max(errors) / (self.tolerance * base.throughput)

        work = MOST_NANOSECONDS if self.is_asked else _CONFIRMATION
        watch = self.watch.part(0.6).at("confirming the plan", 0)
        plans = list(dict.fromkeys([self.space.nothing, plan]))
        found = self.scorer.sharply(plans, excess, work, watch, in_full=True)
        return found[0], found[-1]

    def _actions_and_frontier(
        self, plan: Plan, ranking: Ranking, own: Purchase
    ) -> tuple[list[Purchase], list[Purchase]]:
        """Both from fresh runs, since the search's own figures favour the plans that it liked."""
        space, scorer = self.space, self.scorer
        watch = self.watch.at("drawing the frontier", 0)
        rests = {i: space.with_count(plan, i, 0) for i, count in enumerate(plan) if count}
        rests = {i: rest for i, rest in rests.items() if scorer.works(rest, watch)}
        if scorer.is_exact:
            scorer.roughly(
                [r for r in rests.values() if not scorer.is_solved(r)], watch.unlimited()
            )
        points = [p for p in as_plans(ranking.plans[ranking.frontier]) if scorer.is_solved(p)]
        points += as_plans(ranking.plans[ranking.spread(_FRONTIER_POINTS)])
        points = [p for p in dict.fromkeys([space.nothing, *points]) if scorer.works(p, watch)]

        def excess(found: Sequence[Measured]) -> float:
            error = max(lead(each, found[0])[1] for each in found)
            return error / (2 * self.tolerance * found[0].result.throughput)

        def together(plans: list[Plan]) -> dict[Plan, Measured]:
            plans = list(dict.fromkeys([plan, space.nothing, *plans]))
            found = scorer.sharply(plans, excess, _FRONTIER * self.effort, watch)
            return dict(zip(plans, found, strict=True))

        wanted = [*rests.values(), *points]
        solved = (
            together([p for p in wanted if scorer.is_solved(p)]) if scorer.is_solved(plan) else {}
        )
        simulated = (
            together([p for p in wanted if p not in solved]) if {*wanted} - {*solved} else {}
        )

        def pair(one: Plan, other: Plan) -> tuple[Measured, Measured]:
            found = solved if one in solved and other in solved else simulated
            return found[one], found[other]

        actions = [
            self._action(space.with_count(space.nothing, i, plan[i]), *pair(plan, rest))
            for i, rest in rests.items()
        ]

        def point(p: Plan) -> Purchase:
            """A plan is told most sharply from one that is like it."""
            ways = [
                self._purchase(p, *pair(p, space.nothing)),
                self._purchase(p, *pair(p, plan), own),
            ]
            return min(ways, key=lambda way: way.gain_error)

        return actions, _rising(own, [point(p) for p in points if p != plan])

    def _purchase(
        self, plan: Plan, found: Measured, against: Measured, whose: Purchase | None = None
    ) -> Purchase:
        """Measured against the line as it is, or else against the chosen plan."""
        gain, error = lead(found, against)
        more_wip = found.result.wip - against.result.wip
        if whose:
            gain, error = whose.gain + gain, math.hypot(whose.gain_error, error)
            more_wip += self.chosen.result.wip - self.base.result.wip
        return Purchase(**self._figures(plan, self.base.result.throughput, gain, error, more_wip))

    def _action(self, alone: Plan, whole: Measured, rest: Measured) -> Purchase:
        gain, error = lead(whole, rest)
        before, more_wip = self.chosen.result.throughput - gain, whole.result.wip - rest.result.wip
        return Purchase(**self._figures(alone, before, gain, error, more_wip))

    def _figures(
        self, plan: Plan, before: float, gain: float, error: float, more_wip: float
    ) -> dict[str, Any]:
        cost, yearly = float(self.space.cost(plan)), self.space.yearly_cost(plan)
        profit = self.accounts and self.accounts.profit(before, gain, error, more_wip, yearly)
        return {
            "chosen": self.space.named(plan),
            "cost": cost,
            "yearly_cost": yearly,
            "throughput": before + gain,
            "gain": gain,
            "gain_error": error,
            "profit": profit and profit[0],
            "profit_error": profit and profit[1],
            "payback": profit and payback(cost - yearly, profit[0]),
        }

    def _notes(self) -> list[str]:
        accounts, notes = self.accounts, []
        if self.scorer.failed:
            example = ", ".join(self.space.named(min(sorted(self.scorer.failed), key=sum)))
            notes.append(
                "Some plans were left out, since they lock the plant up or take a field out of its "
                f"range. One of them has {example}."
            )
        if accounts is None:
            return notes
        if self.chosen.result.throughput > accounts.demand:
            notes.append("The plan delivers more than the demand, and the surplus earns nothing.")
        if accounts.holding_cost and math.isinf(self.base.result.wip + self.chosen.result.wip):
            notes.append("A buffer grows without bound, so the profit leaves out holding costs.")
        return notes + accounts.warnings


def _rising(own: Purchase, others: list[Purchase]) -> list[Purchase]:
    """The chosen plan, and those others that cost more than the last only if they gain more."""
    frontier: list[Purchase] = []
    below = [p for p in others if p.cost < own.cost and p.gain < own.gain]
    above = [p for p in others if p.cost > own.cost]
    for point in sorted([*below, own, *above], key=lambda p: (p.cost, -p.gain)):
        if not frontier or point.gain > frontier[-1].gain:
            frontier.append(point)
    return frontier
