"""The plant as it runs today: its drawing, and where its time goes."""

from __future__ import annotations

from ..drawing import web
from ..model.line_sketch import MOST_LINKS, is_drawable, open_shares, sketch_of
from ..model.station import BREAKDOWN
from ..text.markup import Markup, tag
from .charts import gantt, legend
from .figures import measured, percent
from .parts import aside, block, section, table
from .study import Study

_HEADINGS = {
    "busy": "Working",
    "blocked": "Blocked",
    "starved": "Starved",
    "down": "Stopped",
    "changeover": "Changeover",
    "waiting": "Waits for people",
}
_MOST_STOPS = 8


def drawing(study: Study) -> Markup:
    line, result = study.line, study.result
    if not is_drawable(line):
        return section("The plant", tag("p", f"It has more than {MOST_LINKS:,} links to draw."))
    key = (
        "A station shows its cycle time \u00d7 its machines, and how it spends its time. A buffer "
        "shows its places, and below them its average content."
    )
    sketch = sketch_of(line, result, study.gains._positions() if study.gains else ())
    states = (state for box in sketch.boxes for state, share in box.shares if share >= 5e-4)
    return section("The plant", web.drawn(sketch), legend(states), aside(key))


def losses(study: Study) -> Markup:
    tables = filter(None, (_stops(study), _crews(study), _products(study)))
    return section(
        "Where the time goes",
        _stretch(study),
        tag(
            "h3",
            "Each station's time while it is open"
            if study.result.closed.any()
            else "Each station's time",
        ),
        _stations(study),
        tag("div.pair", *tables),
    )


def _stretch(study: Study) -> str:
    line, timeline, figures = study.line, study.timeline, study.figures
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


def _stations(study: Study) -> Markup:
    shares = open_shares(study.result)
    seen = {state for own in shares for state, share in own if share >= 0.005}
    states = [state for state in _HEADINGS if state in seen]
    rows = [
        (name, *(f"{dict(own)[state]:.0%}" for state in states), web.shares_bar(own))
        for name, own in zip(study.line.names, shares, strict=True)
    ]
    return table(("Station", *map(_HEADINGS.__getitem__, states), ""), rows, "shares")


def _stops(study: Study) -> str:
    result = study.result
    closed = dict(zip(result.stations, result.closed.tolist(), strict=True))
    shares = [(stop.loss / (1 - closed[stop.station]), stop) for stop in result.stops if stop.loss]
    shares = sorted(shares, key=lambda pair: -pair[0])[:_MOST_STOPS]
    if len(shares) < 2 or all(stop.stop == BREAKDOWN for _, stop in shares):
        return ""
    rows = [
        (
            f"{stop.station}: {stop.stop}",
            percent(share, study.figures.error),
            web.bar([("down", share / shares[0][0])]),
        )
        for share, stop in shares
    ]
    return block("The largest stops", table(("", "Of its time", ""), rows, "bars"))


def _crews(study: Study) -> str:
    line = study.line
    is_shared = line.calendar is not None and not any(station.calendar for station in line)
    open_share = line.calendar.open_share if line.calendar and is_shared else 1
    rows = [
        (
            crew.name,
            f"{line.crews[crew.name]:,}",
            f"{min(crew.load / open_share, 1):.0%}",
            study.figures.stay(crew.wait, crew.wait / 20),
        )
        for crew in study.result.crews
    ]
    busy = "Busy" if is_shared or not study.result.closed.any() else "Busy, of all hours"
    return block("People", table(("Crew", "Size", busy, "A call waits"), rows)) if rows else ""


def _products(study: Study) -> str:
    figures, period = study.figures, study.figures.brief
    rows = [
        (
            product.name,
            " ".join(
                measured(
                    period.length * product.throughput, period.length * product.throughput_error
                )
            ),
            figures.stay(product.sojourn, product.sojourn_error, study.result.sojourn),
        )
        for product in study.result.products
    ]
    headings = ("Product", figures.heading(period), "Lead time")
    return block("Products", table(headings, rows)) if len(rows) > 1 else ""
