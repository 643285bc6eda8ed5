"""What to buy: the best or most profitable options for a budget, or the cheapest for a target."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean

from ..._native import kernels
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
from ...model.line import Fit, Line, line_of_fit
from ...model.option import Option
from ...model.typed import Duration
from ...model.units import rate_text
from ...tables.output import goal_of
from ..evaluator import THROUGHPUT, Estimate, Evaluator
from ..objective import OBJECTIVES, Objective
from ..variants import CAPACITY, RATE, at_capacity, is_open_shop, plannable, takes_all_arrivals
from .answer import Investment
from .appraisal import Appraisal
from .doubt import with_doubt
from .money import Accounts, terms_of
from .profit import Profit
from .relief import find_start
from .scorer import Scorer
from .search import Ranking, Search, planned_trials
from .selection import Final, Selection, least_score
from .space import Plan, Space, as_plans

BUDGET = checks.Range(0, 1e18, "an amount of 0 or more", also=(math.inf,))
_THROUGHPUT_TOLERANCE, _TIME_TOLERANCE = 0.001, 0.01
# The nominal nanoseconds of each stage at that tolerance.
_SEARCH, _FINAL, _CONFIRMATION, _FRONTIER = 5.5e8, 2e8, 1.5e8, 1.8e8
_MOST_CONFIRMATIONS = 3
_FOR_TIMES = 3  # times as much after the search, since lead times are far noisier than throughputs
_NEGLIGIBLE_TARDINESS = 0.2  # of the routes' mean lead_time: errors are set against at least this


def invest(
    line: Line | Fit,
    options: Iterable[Option],
    *,
    objective: Objective | None = None,
    budget: float | None = None,
    target_throughput: float | None = None,
    margin: float | None = None,
    holding_cost: float | None = None,
    hours_per_year: float | None = None,
    demand: float | None = None,
    write_off_years: float | None = None,
    tolerance: float | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Investment:
    """Finds the options that give the best objective for a budget, or a target most cheaply.

    The budget, the money and the demand are by default those of the line's own table.

    Args:
        objective: as in `bottlenecks`. Without one, a margin has the plan chosen by its net profit.
        budget: the most to spend; `math.inf` for the best plan at any price, as it is by default
            where the profit decides.
        target_throughput: or the jobs per time unit to reach.
        margin: what one more good job earns. With it the answer has a yearly profit and a payback.
        holding_cost: of keeping one more job in the plant for a year.
        hours_per_year: the working hours; by default those of the calendar in 365 days.
        demand: in jobs per time unit. Output beyond it earns nothing; `math.inf` sells all.
        write_off_years: over which a price is spread evenly, without interest; 5 by default.
        tolerance: the 95% half-width of the gain, relative to the throughput. By default 0.001, as
            far as a few seconds of work reach; for a lead time or lateness 0.01.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    watch, line = Watch(time_limit, progress), line_of_fit(line)
    name = "" if objective is None else checks.choice("objective", objective, OBJECTIVES)
    figure = kernels.objective_of(plannable(line, shops=True)._plant, name)
    is_at_capacity = figure == THROUGHPUT and takes_all_arrivals(line)
    space = Space(at_capacity(line) if is_at_capacity else line, options)
    if figure != THROUGHPUT and target_throughput is not None:
        raise InputError(
            f"target_throughput is given, but the objective is '{figure.name}'; give a budget"
        )
    given = {
        "margin": margin,
        "holding_cost": holding_cost,
        "hours_per_year": hours_per_year,
        "demand": demand,
        "write_off_years": write_off_years,
    }
    terms = terms_of(line, goal_of(line), given | {"budget": budget})
    from_table = terms.pop("budget", None)
    by_profit = (
        "margin" in terms and not name and figure == THROUGHPUT and target_throughput is None
    )
    if target_throughput is None:
        budget = math.inf if by_profit and from_table is None else from_table
    if (budget is None) == (target_throughput is None):
        is_rate = figure == THROUGHPUT
        raise InputError("give either budget or target_throughput" if is_rate else "give a budget")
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
    first = watch.part(0.75) if line.uncertainty else watch
    decision = _Decision(space, figure, budget, target_throughput, accounts, run, first)
    found = decision.answer(Profit(space, accounts) if accounts and by_profit else None)
    if line.uncertainty and (base := space.valid_line(space.start)):
        found = with_doubt(found, base, accounts, run.seed, run.threads, watch)
    warnings = (*line.warnings, *[CAPACITY] * is_at_capacity, *found.warnings)
    if is_at_capacity:
        found = replace(found, line=found.line.replace(arrivals=line.arrivals))
    return replace(found, warnings=tuple(dict.fromkeys(warnings)))


class _Decision:
    """Shares the work and the time among the stages: search, selection and appraisal."""

    def __init__(
        self,
        space: Space,
        figure: kernels.Figure,
        budget: float | None,
        target: float | None,
        accounts: Accounts | None,
        run: RunOptions,
        watch: Watch,
    ) -> None:
        self.space, self.budget, self.target, self.accounts = space, budget, target, accounts
        self.watch, self.seed, self.is_asked = watch, run.seed, run.tolerance is not None
        usual = _THROUGHPUT_TOLERANCE if figure == THROUGHPUT else _TIME_TOLERANCE
        self.figure, self.tolerance = figure, run.tolerance or usual
        self.effort = min(max((usual / self.tolerance) ** 2, 0.1), 30)
        # Three prices of 0.1 fit into a budget of 0.3.
        self.limit = math.inf if budget is None else budget * (1 + 1e-12)
        # Under a time limit the search is sized to take a fifth of it on a fast machine.
        self.search_work = min(_SEARCH * self.effort, 0.2e9 * watch.asked)
        self.effort *= 1 if figure == THROUGHPUT else _FOR_TIMES
        offset = 0.0
        if figure == kernels.Figure.tardiness:
            allowed = [r.lead_time for r in space.base.routes or () if r.lead_time is not None]
            offset = max(_NEGLIGIBLE_TARDINESS * fmean(allowed), checks.TIME.low)
        evaluator = Evaluator(replace(run, tolerance=self.tolerance), figure, offset)
        self.notes = []
        if is_open_shop(space.base):
            self.notes = find_start(space, self.limit, evaluator, watch.part(0.3))
        self.scorer = Scorer(
            space,
            self.limit,
            evaluator,
            self.search_work,
            planned_trials(space),
            watch.part(0.1).at("warming up", 0),
        )

    def answer(self, profit: Profit | None) -> Investment:
        space, accounts, target = self.space, self.accounts, self.target
        search = Search(space, self.scorer, self.limit, target, self.seed, profit)
        ranking = search.run(self.search_work, self.watch.part(0.5))
        plan, final, base, chosen = self._choose(ranking, profit)
        if accounts and accounts.holding_cost and math.isinf(base.result.wip + chosen.result.wip):
            raise InputError(
                "an unlimited buffer grows without bound, so its holding cost has no end; give the "
                "buffer a size, or holding_cost=0"
            )
        appraisal = Appraisal(space, self.scorer, accounts, plan, chosen, base)
        own, watch = appraisal.own, self.watch.at("drawing the frontier", 0)
        actions, frontier = appraisal.actions_and_frontier(
            ranking, self.tolerance, _FRONTIER * self.effort, watch
        )
        meets = None if target is None else least_score(chosen) >= target
        shortfalls = [
            "The time limit ended the search early, so there may be better plans."
        ] * search.is_cut
        reached = chosen.lead(base)[1] / base.score
        if reached > self.tolerance and (self.is_asked or self.watch.mostly_used()):
            shortfalls.append(cut_short(self.watch, reached, f"{100 * self.tolerance:.2g}%"))
        if meets is False:
            shortfalls.append("The best plan found could not be shown to reach the target.")
        ties = [
            appraisal.purchase(other, final.measured[other], final.measured[plan], own)
            for other in final.ties_with(plan)
        ]
        return Investment(
            **vars(own),
            line=space.line(plan),
            result=chosen.result,
            base=base.result,
            start=space.named(space.start),
            objective=self.figure.name,
            actions=tuple(sorted(actions, key=lambda action: -action.gain)),
            ties=tuple(sorted(ties, key=lambda tie: tie.cost)),
            frontier=tuple(frontier),
            budget=self.budget,
            target_throughput=target,
            meets_target=meets,
            proven=search.is_exhaustive and self._all_are_solved(ranking),
            by_profit=profit is not None,
            write_off_years=accounts.write_off_years if accounts else None,
            margin=accounts.margin if accounts else None,
            holding_cost=accounts.holding_cost if accounts else None,
            hours_per_year=accounts.hours if accounts else None,
            demand=accounts.demand if accounts and accounts.demand < math.inf else None,
            converged=not shortfalls,
            warnings=(*shortfalls, *self.notes, *appraisal.notes(), *chosen.result.warnings),
        )

    def _all_are_solved(self, ranking: Ranking) -> bool:
        return all(map(self.scorer.is_solved, as_plans(ranking.plans[ranking.within(self.limit)])))

    def _choose(
        self, ranking: Ranking, profit: Profit | None
    ) -> tuple[Plan, Final, Estimate, Estimate]:
        """Also confirms the plan: the last two are the line without it and with it."""
        selection = Selection(
            self.space, self.scorer, ranking, self.tolerance, _FINAL * self.effort, profit
        )
        watch, target = self.watch.part(0.4).at("comparing the best plans", 0), self.target
        final = (
            selection.for_budget(self.limit, watch)
            if target is None
            else selection.for_target(target, watch)
        )
        work = MOST_NANOSECONDS if self.is_asked else _CONFIRMATION * self.effort
        for plan in final.winners[:_MOST_CONFIRMATIONS]:
            watch = self.watch.part(0.6).at("confirming the plan", 0)
            base, chosen = selection.confirmed(plan, target, work, watch)
            if target is None or least_score(chosen) >= target:
                return plan, final, base, chosen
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
        return plan, final, base, chosen
