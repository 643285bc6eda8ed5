"""What the present buffer places would give if they stood elsewhere."""

from __future__ import annotations

from itertools import accumulate

from ..planning.buffers.allocation import Allocation
from ..text.markup import Markup, tag
from .charts import curve
from .figures import fixed
from .findings import Findings
from .parts import aside, block, in_plain_words, section, table

_HEADING = "The best use of the buffer space"


def is_worth_moving(plan: Allocation) -> bool:
    return plan.gain > max(plan.gain_error, 1e-4 * plan.result.throughput)


def buffers(findings: Findings) -> Markup:
    plan, figures = findings.plan, findings.figures
    if plan is None:
        return section(_HEADING, tag("p", findings.obstacles["plan"]))
    places = findings.places
    parts = [tag("p", f"No better way to share out today's {places:,} places was found.")]
    if is_worth_moving(plan):
        rows = [
            (name, f"{now:,}", f"{then:,}", fixed(then - now, 0, signed=True))
            for name, now, then in plan._rows()
            if now != then
        ]
        stay = figures.stay(plan.result.sojourn, plan.result.sojourn_error)
        lead = (
            f"The same {places:,} places give "
            f"{figures.gain(plan.gain, plan.gain_error, figures.brief)} if they are moved as "
            f"follows. Lead time then: {stay}."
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
        totals = (point.total for point in plan.curve)
        points = [
            (total, length * (rate + shift)) for total, rate in zip(totals, best, strict=True)
        ]
        titles = ("Places in all buffers, best placed", figures.heading(figures.brief))
        chart = curve(
            points,
            (places, length * today, "today"),
            titles,
            figures.demand and length * figures.demand,
        )
        parts.append(block("What more or less space would give", chart))
    notes = in_plain_words(note for note in plan.warnings if note not in findings.result.warnings)
    return section(_HEADING, tag("div.pair", *parts), *map(aside, notes))
