"""The best of many designs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from .. import text
from .._native import kernels
from ..methods.core import limits, request, result_of, with_warnings_of
from ..methods.simulation.options import DEFAULT_TOLERANCE
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.designs import Changes, Designs
from ..model.line import Line
from ..model.result import Result, jsonable
from ..model.typed import Duration, Json
from ..model.units import in_unit
from .objective import Objective, fact

_MOST_TIES_SHOWN = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(text.Printable):
    """The design that `select_best` has chosen.

    Attributes:
        index, changes, line: its row, its value for each path, and the line with those values.
        ties: the other rows that seem within the tolerance of it or may be better, the best first.
        objective, value, value_error: what it was chosen by, its figure and the 95% half-width.
        result: all its figures, from a run that had no part in the choice.
        shortfall: the share of the objective by which another design may be better.
        converged: whether that is within the tolerance.
        failed: how many designs were invalid, locked up or were overloaded.
    """

    index: int
    ties: tuple[int, ...]
    objective: Objective | Literal["profit"]
    value: float
    value_error: float
    shortfall: float
    failed: int
    converged: bool
    warnings: tuple[str, ...]
    result: Result
    changes: Mapping[str, float] = field(compare=False)
    line: Line = field(compare=False)

    def to_dict(self) -> dict[str, Json]:
        """The attributes but `changes` and `line`, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<Selection: design {self.index} by {self.objective}, {len(self.ties)} ties>"

    def _page(self) -> text.Page:
        result, hours = self.result, self.result._hours
        ties = ", ".join(map(str, self.ties[:_MOST_TIES_SHOWN])) or "none"
        if more := self.ties[_MOST_TIES_SHOWN:]:
            ties += f" and {len(more):,} more"
        figures = {
            "throughput": (result.throughput, result.throughput_error),
            "sojourn": (result.sojourn, result.sojourn_error),
        }
        facts = [("Best design", str(self.index)), ("Ties", ties)]
        if self.objective == "profit":
            value = text.with_error(self.value, self.value_error)
            facts.append(("Profit", f"{value} per {hours.unit or 'time unit'}"))
        elif self.objective not in figures:
            facts.append(fact(self.objective, self.value, self.value_error, hours))
        facts += [fact(name, *own, hours) for name, own in figures.items()]
        facts.append(("WIP", text.figure(result.wip)))
        table = {"Field": list(self.changes), "Value": [f"{v:g}" for v in self.changes.values()]}
        return text.Page(facts, table, [f"Note: {warning}" for warning in self.warnings])


def select_best(
    line: Line,
    *,
    changes: Changes,
    objective: Objective | Literal["profit"] | None = None,
    margin: float | None = None,
    holding_cost: float | None = None,
    cost: ArrayLike | None = None,
    demand: float | None = None,
    min_throughput: float | None = None,
    max_sojourn: Duration | None = None,
    max_wip: float | None = None,
    max_tardiness: Duration | None = None,
    min_on_time: float | None = None,
    method: Literal["auto", "simulation"] = "auto",
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Selection:
    """Finds a design that is within the tolerance of the best, with 95% confidence.

    The designs race on common random numbers, and poor ones drop out early. Rates, times and costs
    are in the line's unit of time.

    Args:
        changes: as in `evaluate_many`.
        objective: "throughput", "sojourn", "tardiness", "on_time" or "profit". By default the
            profit if there is a margin, else the lead time if the line delivers all that
            arrives, else the throughput.
        margin: what a good job earns.
        holding_cost: of one job in the plant for one time unit.
        cost: of each design for one time unit.
        demand: the jobs per time unit beyond which output earns nothing.
        min_throughput, max_sojourn, max_wip, max_tardiness, min_on_time: limits that the design
            must keep. One that is within half the tolerance of a limit may count either way.
        method: "simulation" simulates even the designs that have a cheap exact answer.
        tolerance: a share of the objective. For tardiness it is one of the lead time, and for
            "on_time" one of all lots.
        time_limit: seconds, after which the leader is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    watch = Watch(time_limit, progress)
    designs = Designs.of(line, changes)
    advice = "a number for each design"
    options = request(
        objective=objective,
        margin=margin,
        holding_cost=holding_cost,
        demand=demand,
        min_throughput=min_throughput,
        max_sojourn=in_unit("max_sojourn", max_sojourn, line.time_unit),
        max_wip=max_wip,
        max_tardiness=in_unit("max_tardiness", max_tardiness, line.time_unit),
        min_on_time=min_on_time,
        method=method,
        tolerance=tolerance,
        seed=seed,
        threads=threads,
    )
    if cost is not None:
        options["cost"] = checks.numbers("cost", cost, (0, 1), advice).tolist()
    found = kernels.select_best(line._plant, designs.for_core(), options, limits(watch))
    found["result"] = with_warnings_of(line, result_of(found["result"], line))
    found["warnings"] = (*line.warnings, *found["warnings"])
    return Selection(
        **found, changes=designs.settings(found["index"]), line=designs[found["index"]]
    )
