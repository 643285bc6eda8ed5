"""The plant as it runs today: its drawing, and where its time goes."""

from __future__ import annotations

from ..drawing import web
from ..model.hours import hours_of
from ..model.line_sketch import MOST_LINKS, is_drawable, open_shares, sketch_of
from ..model.station import BREAKDOWN
from ..text.markup import Markup, tag
from .charts import gantt, legend
from .figures import measured, percent
from .findings import Findings
from .parts import aside, block, section, table

_HEADINGS = {
    "busy": "Working",
    "blocked": "Blocked",
    "starved": "Starved",
    "down": "Stopped",
    "changeover": "Changeover",
    "waiting": "Waits for people",
    "restarting": "Restarting",
}
_MOST_STOPS = 8


def drawing(findings: Findings) -> Markup:
    line, result = findings.line, findings.result
    if not is_drawable(line):
        return section("The plant", tag("p", f"It has more than {MOST_LINKS:,} links to draw."))
    key = (
        "A station shows its cycle time or speed \u00d7 its machines, and how it spends its time. "
        "A buffer shows its places, and below them its average content."
    )
    sketch = sketch_of(line, result, findings.gains._positions() if findings.gains else ())
    states = (state for box in sketch.boxes for state, share in box.shares if share >= 5e-4)
    return section("The plant", web.drawn(sketch), legend(states), aside(key))


def losses(findings: Findings) -> Markup:
    tables = filter(None, (_stops(findings), _crews(findings), _products(findings)))
    return section(
        "Where the time goes",
        _stretch(findings),
        tag(
            "h3",
            "Each station's time while it is open"
            if findings.result.closed.any()
            else "Each station's time",
        ),
        _stations(findings),
        tag("div.pair", *tables),
    )


def _stretch(findings: Findings) -> str:
    line, timeline, figures = findings.line, findings.timeline, findings.figures
    if timeline is None:
        return ""
    heading, story = (
        "A short stretch of work",
        "An example of how the stations wait for each other.",
    )
    if timeline.stop is not None:
        station, stop = timeline.stop
        heading = "How a stop spreads"
        story = (
            f"One of the longer stops, as an example: {line.names[station]} stands for "
            f"{figures.duration(stop.end - stop.start, 2)}. Stations before it are blocked once "
            "their buffers are full, and stations after it starve once theirs are empty."
        )
    if len(timeline.rows) < len(line):
        story += f" It shows {len(timeline.rows)} of the {len(line):,} stations."
    states = (s.state for _, machines in timeline.rows for spells in machines for s in spells)
    return block(heading, aside(story), gantt(line, timeline), legend(states))


def _stations(findings: Findings) -> Markup:
    shares = open_shares(findings.result)
    seen = {state for own in shares for state, share in own if share >= 0.005}
    states = [state for state in _HEADINGS if state in seen]
    rows = [
        (name, *(f"{dict(own)[state]:.0%}" for state in states), web.shares_bar(own))
        for name, own in zip(findings.line.names, shares, strict=True)
    ]
    return table(("Station", *map(_HEADINGS.__getitem__, states), ""), rows, "shares")


def _stops(findings: Findings) -> str:
    result = findings.result
    closed = dict(zip(result.stations, result.closed.tolist(), strict=True))
    shares = [(stop.loss / (1 - closed[stop.station]), stop) for stop in result.stops if stop.loss]
    shares = sorted(shares, key=lambda pair: -pair[0])[:_MOST_STOPS]
    if len(shares) < 2 or all(stop.stop == BREAKDOWN for _, stop in shares):
        return ""
    rows = [
        (
            f"{stop.station}: {stop.stop}",
            percent(share, findings.figures.error),
            web.bar([("down", share / shares[0][0])]),
        )
        for share, stop in shares
    ]
    return block("The largest stops", table(("", "Of its time", ""), rows, "bars"))


def _crews(findings: Findings) -> str:
    line, hours = findings.line, hours_of(findings.line)
    open_share = hours.open_share if hours.is_shared else 1
    rows = [
        (
            crew.name,
            f"{line.crews[crew.name]:,}",
            f"{min(crew.load / open_share, 1):.0%}",
            findings.figures.stay(crew.wait, crew.wait / 20),
        )
        for crew in findings.result.crews
    ]
    busy = "Busy" if hours.is_shared or not hours.closes else "Busy, of all hours"
    return block("People", table(("Crew", "Size", busy, "A call waits"), rows)) if rows else ""


def _products(findings: Findings) -> str:
    figures, period = findings.figures, findings.figures.brief
    rows = [
        (
            product.name,
            " ".join(
                measured(
                    period.length * product.throughput, period.length * product.throughput_error
                )
            ),
            figures.stay(product.sojourn, product.sojourn_error, findings.result.sojourn),
        )
        for product in findings.result.products
    ]
    headings = ("Product", figures.heading(period), "Lead time")
    return block("Products", table(headings, rows)) if len(rows) > 1 else ""
