"""What `allocate_buffers` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from ... import text
from ...model.hours import hours_of
from ...model.line import Line
from ...model.result import Result, jsonable
from ...model.typed import Json
from ..objective import stock_facts


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """The best plan that was found for one amount of space. `length` is of all its conveyors."""

    total: int
    cost: float
    buffer: tuple[int, ...]
    throughput: float
    throughput_error: float
    length: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Allocation(text.Printable):
    """A plan for the buffers. Errors are 95% half-widths.

    Attributes:
        buffer: the places of the N - 1 buffers, or of each link.
        total, cost: of the places that were planned: without links for carriers or unlimited ones.
        present: the buffers that they replace.
        length, present_length: of each link's conveyor, or None. Empty if no link has one.
        line, result: the line with this plan, and its exact figures or a fresh simulation.
        base: rougher figures of the line as it is, for its lead time and WIP. None if it has no
            steady state, or the time ran out.
        gain: the throughput won over the present buffers.
        profit: with a margin, what the plan earns in one time unit less its costs.
        meets_target: whether `result` shows, beyond its error, that the plan reaches the target.
        wip_limit: the least with which this plan still reaches the target; None with conveyors.
        curve: throughput against space, from the minima to twice this plan.
    """

    buffer: tuple[int, ...]
    present: tuple[float, ...]
    total: int
    cost: float
    line: Line = field(compare=False)
    result: Result
    gain: float
    gain_error: float
    target_throughput: float | None
    meets_target: bool | None
    wip_limit: int | None
    curve: tuple[CurvePoint, ...]
    converged: bool
    warnings: tuple[str, ...]
    length: tuple[float | None, ...] = ()
    present_length: tuple[float | None, ...] = ()
    base: Result | None = None
    profit: float | None = None
    profit_error: float | None = None

    def to_dict(self) -> dict[str, Json]:
        """The attributes but for `line`, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<Allocation: buffers {self.buffer}, throughput={self.result.throughput:.6g}>"

    def _is_priced(self) -> bool:
        """Whether the costs say more than the places, or the lengths."""
        if self.length and abs(self.cost / sum(filter(None, self.length)) - 1) < 0.01:
            return False
        return self.cost != self.total or any(point.cost != point.total for point in self.curve)

    def _lengths(self) -> list[tuple[float | None, float | None]]:
        """Now and in the plan, for each of `_rows`."""
        rows = zip(self.line.links or (), self.present_length, self.length, strict=False)
        return [(now, then) for link, now, then in rows if not link.carriers]

    def _rows(self) -> list[tuple[str, float, float]]:
        """Each buffer for jobs: its name, its places now and its places in the plan."""
        links = self.line.links
        if links is None:
            return list(zip(self.line.names[1:], self.present, self.buffer, strict=True))
        rows = zip(links, self.present, self.buffer, strict=True)
        return [(f"{k.source} to {k.target}", now, then) for k, now, then in rows if not k.carriers]

    def _page(self) -> text.Page:
        result, hours = self.result, hours_of(self.line)
        factor, rate = hours.rate()
        priced = self._is_priced()
        facts = [
            ("Places", f"{self.total:,}" + f", at a cost of {self.cost:,.10g}" * priced),
            ("Throughput", hours.output_text(result.throughput, result.throughput_error)),
            ("Against now", f"{hours.gain_texts([(self.gain, self.gain_error)])[0]} {rate}"),
            *stock_facts(self.base, result),
        ]
        if self.length:
            now, then = (sum(filter(None, own)) for own in (self.present_length, self.length))
            facts.insert(1, ("Conveyors", f"{then:,.1f} m, against {now:,.1f} m"))
        if self.profit is not None:
            value = text.with_error(self.profit, self.profit_error)
            facts.append(("Profit", f"{value} per {hours.unit or 'time unit'}"))
        if self.target_throughput:
            verdict = "met" if self.meets_target else "NOT confirmed"
            facts.append(("Target", f"{hours.rate_text(self.target_throughput)}: {verdict}"))
        if self.wip_limit:
            facts.append(("Least WIP limit", f"{self.wip_limit:,} jobs"))
        facts += result._details()
        names, present, planned = zip(*self._rows(), strict=True) if self._rows() else ((), (), ())
        plan = {
            "Buffer before" if self.line.links is None else "Buffer": list(names),
            "Now": list(map(text.places, present)),
            "Plan": list(map(text.places, planned)),
        }
        curve = {"Places": [f"{point.total:,}" for point in self.curve]}
        if self.length:
            for k, title in enumerate(("Length now", "Length in the plan")):
                plan[title] = [f"{pair[k]:,.1f} m" if pair[k] else "" for pair in self._lengths()]
            curve["Length"] = [f"{point.length:,.1f} m" for point in self.curve]
        if priced:
            curve["Cost"] = [f"{point.cost:,.10g}" for point in self.curve]
        curve[hours.heading()] = [
            text.with_error(factor * point.throughput, factor * point.throughput_error)
            for point in self.curve
        ]
        notes = [f"Note: {warning}" for warning in self.warnings]
        return text.Page(facts, plan, notes, [curve] if self.curve else [])
