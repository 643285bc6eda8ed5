"""What the present buffer places would give if they stood elsewhere."""

from __future__ import annotations

from itertools import accumulate

from ..planning.buffers import present_length
from ..planning.buffers.allocation import Allocation
from ..text.markup import Markup, tag
from .charts import curve
from .figures import fixed
from .findings import Findings
from .parts import aside, block, in_plain_words, section, table
from .scenarios import stock_words

_HEADING = "The best use of the buffer space"


def is_worth_moving(plan: Allocation) -> bool:
    return plan.gain > max(plan.gain_error, 1e-4 * plan.result.throughput)


def _moved_places(plan: Allocation) -> list[tuple[str, ...]]:
    return [
        (name, f"{now:,}", f"{then:,}", fixed(then - now, 0, signed=True))
        for name, now, then in plan._rows()
        if now != then
    ]


def _moved_metres(plan: Allocation) -> list[tuple[str, ...]]:
    return [
        (name, f"{now:,.1f} m", f"{then:,.1f} m", f"{fixed(then - now, 1, signed=True)} m")
        for (name, *_), (now, then) in zip(plan._rows(), plan._lengths(), strict=True)
        if now and then and now != then
    ]


def buffers(findings: Findings) -> Markup:
    plan, figures = findings.plan, findings.figures
    if plan is None:
        return section(_HEADING, tag("p", findings.obstacles["plan"]))
    space = findings.places or present_length(findings.line)
    amount = f"{space:,} places" if findings.places else f"{space:,.0f} m of conveyor"
    parts = [tag("p", f"No better way to share out today's {amount} was found.")]
    if is_worth_moving(plan):
        rows = _moved_places(plan) if findings.places else _moved_metres(plan)
        lead = (
            f"The same {amount} give "
            f"{figures.gain(plan.gain, plan.gain_error, figures.brief)} if they are moved as "
            f"follows. {stock_words(findings, plan.result)}"
        )
        buffer = "Buffer before" if plan.line.links is None else "Buffer"
        parts = [tag("div.moves", tag("p", lead), table((buffer, "Today", "Best", "Change"), rows))]
    # Space may be left unused, so more of it never gives less.
    best = list(accumulate((point.throughput for point in plan.curve), max))
    if best and best[-1] > best[0]:
        # The curve is of differences from the plan, so it is laid through today's figure.
        length = figures.brief.length
        own = next(point for point in plan.curve if point.buffer == plan.buffer).throughput
        today = own - plan.gain if findings.is_fed else findings.result.throughput
        shift = today + plan.gain - own
        totals = (point.total if point.length is None else point.length for point in plan.curve)
        points = [
            (total, length * (rate + shift)) for total, rate in zip(totals, best, strict=True)
        ]
        across = "Places in all buffers" if findings.places else "Metres of conveyor"
        titles = (f"{across}, best placed", figures.heading(figures.brief))
        chart = curve(
            points,
            (space, length * today, "today"),
            titles,
            figures.demand and length * figures.demand,
        )
        parts.append(block("What more or less space would give", chart))
    notes = in_plain_words(note for note in plan.warnings if note not in findings.result.warnings)
    return section(_HEADING, tag("div.pair", *parts), *map(aside, notes))
