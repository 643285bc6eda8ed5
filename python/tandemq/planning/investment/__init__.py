"""What to buy: the best or most profitable options for a budget, or the cheapest for a target."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

from ..._native import kernels
from ...methods.core import limits, request, result_of
from ...methods.watch import Callback, Watch
from ...model import checks
from ...model.line import Fit, Line, line_of_fit
from ...model.option import Option
from ...model.typed import Duration
from ...tables.output import goal_of
from ..objective import Objective
from .answer import Investment, Purchase
from .doubt import with_doubt
from .lines import checked_options, for_core, line_with
from .money import terms_of


def invest(
    line: Line | Fit,
    options: Iterable[Option],
    *,
    objective: Objective | Literal["profit"] | None = None,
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
        objective: as in `bottlenecks`, or "profit", which is the default where there is a margin.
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
    watch, line = Watch(time_limit, progress), checks.instance("line", line_of_fit(line), Line)
    choices = checked_options(options)
    given = {
        "budget": budget,
        "margin": margin,
        "holding_cost": holding_cost,
        "hours_per_year": hours_per_year,
        "demand": demand,
        "write_off_years": write_off_years,
    }
    terms = terms_of(line, goal_of(line), given)
    rows, plant_of = for_core(line, choices)
    asked = request(
        **terms | ({} if target_throughput is None else {"budget": budget}),
        options=rows,
        objective=objective,
        target_throughput=target_throughput,
        tolerance=tolerance,
        seed=seed,
        threads=threads,
    )
    first = watch.part(0.75) if line.uncertainty else watch
    fields = kernels.invest(line._plant, asked, plant_of, limits(first))

    def named(counts: tuple[int, ...]) -> dict[str, int]:
        return {option.name: n for option, n in zip(choices, counts, strict=True) if n}

    def purchase(own: dict[str, Any]) -> Purchase:
        return Purchase(**own, chosen=named(own["counts"]))

    start, counts = fields.pop("start"), fields["counts"]
    fields |= {name: tuple(map(purchase, fields[name])) for name in ("actions", "ties", "frontier")}
    bought = line_with(line, choices, counts)
    fields |= {
        "result": result_of(fields["result"], bought),
        "base": result_of(fields["base"], line),
    }
    found = Investment(**fields, chosen=named(counts), start=named(start), line=bought)
    if line.uncertainty:
        found = with_doubt(found, line_with(line, choices, start), seed, threads, watch)
    return replace(found, warnings=tuple(dict.fromkeys((*line.warnings, *found.warnings))))
