"""The parts of the report, in the order in which they are read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .. import text
from ..model.distributions import TwoMoment
from ..model.line import Line
from ..model.result import SHARES, Result
from ..model.station import Station
from ..model.units import TimeUnit, gain_texts, handy_unit, shown_rate
from ..planning.bottlenecks import Bottlenecks, Gain
from ..planning.buffers.allocation import Allocation
from .charts import bar, curve, legend, table
from .markup import Markup, tag

_MOST_GAINS, _MOST_ROWS = 5, 25


def _section(heading: str, *parts: str) -> Markup:
    return tag("section", tag("h2", heading), *parts)


def _list(items: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def _figures(shown: str) -> str:
    return shown.replace(" +/- ", "\u00a0\u00b1\u00a0").replace(
        "-", "\u2212", shown.startswith("-")
    )


def _gain(gain: float, error: float, unit: TimeUnit | None) -> str:
    return _figures(gain_texts([(gain, error)], unit)[0])


def _duration(value: float, unit: TimeUnit | None) -> str:
    factor, handy = handy_unit(value, unit)
    return f"{value * factor:,.4g}\u00a0{handy or ''}".strip()


def _as_given(value: float, unit: TimeUnit | None) -> str:
    """In the line's own unit where that reads well, so that stations can be compared."""
    if unit is not None and not 0.1 <= value < 1000:
        return _duration(value, unit)
    return f"{value:.4g}\u00a0{unit or ''}".strip()


def _is_worth_moving(plan: Allocation) -> bool:
    return plan.gain > max(plan.gain_error, 1e-4 * plan.result.throughput)


def answer(
    title: str,
    result: Result,
    gains: Bottlenecks,
    plan: Allocation | None,
    doubts: tuple[str, ...] = (),
) -> Markup:
    unit = result.time_unit
    factor, rate = shown_rate(unit)
    time_factor, handy = handy_unit(result.sojourn, unit)

    def card(label: str, value: float, error: float | None, measure: str) -> Markup:
        figure, _, margin = text.with_error(value, error).partition(" +/- ")
        small = f"\u00b1\u00a0{margin} " * bool(margin) + measure * math.isfinite(value)
        return tag("div.card", tag("span", label), tag("b", figure), tag("span", small))

    cards = (
        card("Delivers", factor * result.throughput, factor * (result.throughput_error or 0), rate),
        card(
            "A job takes",
            time_factor * result.sojourn,
            time_factor * (result.sojourn_error or 0),
            handy or "time units",
        ),
        card("In the line", result.wip, None, "jobs on average"),
    )
    findings = [
        tag("p", "No single station is the bottleneck: speeding up just one gains nothing.")
    ]
    if gains.bottleneck:
        best, several = gains.cycle[0], len(gains.bottleneck) > 1
        findings[0] = tag(
            "p",
            "The bottleneck is shared by " if several else "The bottleneck is ",
            tag("strong", text.some(gains.bottleneck)),
            f". A {100 * gains.cycle_cut:g}% shorter cycle "
            f"{'at one of them' if several else 'there'} "
            f"gives {_gain(best.gain, best.error, unit)} {rate}.",
        )
    if plan and _is_worth_moving(plan):
        won = _gain(plan.gain, plan.gain_error, unit)
        findings.append(tag("p", f"Moving buffer places, without adding any, gives {won} {rate}."))
    above = (tag("p.warning", warning) for warning in doubts)
    below = (tag("p.warning", w) for w in result.warnings if w not in doubts)
    return tag("header", tag("h1", title), *above, tag("div.cards", *cards), *findings, *below)


def _shares(result: Result, position: int) -> Markup:
    parts = [(name, float(getattr(result, name)[position])) for name in SHARES]
    return bar(parts, ", ".join(f"{name} {share:.0%}" for name, share in parts))


def drawing(line: Line, result: Result, gains: Bottlenecks) -> Markup:
    marked = {gain.position for gain in gains.cycle if gain.rank == 1 and gains.bottleneck}
    steps = []
    for i, station in enumerate(line.stations):
        places = line.entry_buffer if i == 0 and line.arrivals else station.buffer
        buffer = tag("div.buffer")
        if places is not None:
            level = float(result.buffer_level[i - 1]) if i else result.entry_level
            size = "\u221e" if places == math.inf else f"{places:,}"
            held = "grows" if level == math.inf else f"{level:,.1f}"
            buffer = tag("div.buffer", tag("b", size), tag("span", held))
        cycle = _as_given(station.mean, line.time_unit)
        box = tag(
            "div.station.bottleneck" if i in marked else "div.station",
            tag("b", station.name),
            tag("span", cycle + f" \u00d7\u00a0{station.servers}" * (station.servers > 1)),
            *[tag("em", "bottleneck")] * (i in marked),
            _shares(result, i),
        )
        steps.append(tag("li", buffer, box))
    key = (
        "Jobs flow from left to right, row after row. A circle is a buffer with its places, and "
        "below it the jobs that it holds on average. A station shows its cycle time, \u00d7 its "
        "machines if it has several, and as a bar how it spends its time."
    )
    return _section("The line", tag("p.aside", key), tag("ol.line", *steps), legend())


def losses(line: Line, result: Result) -> Markup:
    """The station with the least capacity accounts for every job that the line could make."""
    reach = np.cumprod([1, *(1 - station.scrap for station in line.stations[:-1])])
    k = int(np.argmin([station.rate for station in line.stations] / reach))
    factor, rate = shown_rate(line.time_unit)
    ideal = line.stations[k].servers / line.stations[k].mean
    parts = (
        ("Delivered", "busy", result.throughput),
        ("Lost to its breakdowns", "down", ideal * result.down[k]),
        ("Lost while it is starved", "starved", ideal * result.starved[k]),
        ("Lost while it is blocked", "blocked", ideal * result.blocked[k]),
        ("Scrapped there or later", "scrap", ideal * result.busy[k] - result.throughput),
    )
    decimals = max(2 - math.floor(math.log10(factor * ideal)), 0)
    account = [
        (
            label,
            f"{factor * value:,.{decimals}f}",
            f"{value / ideal:.1%}",
            bar([(kind, value / ideal)]),
        )
        for label, kind, value in parts
        if value > 1e-6 * ideal
    ]
    lead = tag(
        "p",
        tag("strong", line.names[k]),
        " has the least capacity. If it never stopped it would make "
        f"{factor * ideal:,.{decimals}f} {rate}.",
    )
    rows = [
        (name, *(f"{getattr(result, share)[i]:.0%}" for share in SHARES), _shares(result, i))
        for i, name in enumerate(line.names)
    ]
    shares = table(("Station", "Working", "Blocked", "Starved", "In repair", ""), rows, "shares")
    return _section(
        "Where output is lost",
        lead,
        table(("", rate.capitalize(), "Share", ""), account, "bars"),
        tag("h3", "Each station's time"),
        _folded(shares, len(rows)),
    )


def _folded(long_table: Markup, rows: int, what: str = "stations") -> Markup:
    if rows <= _MOST_ROWS:
        return long_table
    return tag("details", tag("summary", f"Show all {rows} {what}"), long_table)


def improvements(gains: Bottlenecks) -> Markup:
    unit = gains.result.time_unit
    rate = shown_rate(unit)[1].capitalize()
    kinds = gains._kinds()
    largest = max(ranked[0].gain for ranked in kinds.values())

    def block(heading: str, ranked: Sequence[Gain]) -> Markup:
        best = [gain for gain in ranked if gain.gain > max(gain.error, ranked[0].gain / 100)][
            :_MOST_GAINS
        ]
        if not best:
            return tag("div.block", tag("h3", heading), tag("p", "No measurable gain anywhere."))
        shown = gain_texts(((gain.gain, gain.error) for gain in best), unit)
        rows = [
            (
                g.station,
                f"{'=' * g.tied}{g.rank}",
                _figures(figure),
                bar([("busy", g.gain / largest)]),
            )
            for g, figure in zip(best, shown, strict=True)
        ]
        return tag(
            "div.block", tag("h3", heading), table(("Station", "Rank", rate, ""), rows, "bars")
        )

    key = "The most that the whole line gains from one change. Ranks with = cannot be told apart."
    return _section("What to improve", tag("p.aside", key), *map(block, kinds, kinds.values()))


_BUFFERS = "The best use of the buffer space"


def no_buffers(obstacle: str) -> Markup:
    return _section(_BUFFERS, tag("p", obstacle))


def buffers(plan: Allocation) -> Markup:
    unit = plan.result.time_unit
    factor, rate = shown_rate(unit)
    parts = [tag("p", f"No better way to share out today's {plan.total:,} places was found.")]
    if _is_worth_moving(plan):
        rows = [
            (name, f"{now:,}", f"{then:,}", _figures(f"{then - now:+,}"))
            for name, now, then in zip(plan.line.names[1:], plan.present, plan.buffer, strict=True)
            if now != then
        ]
        lead = (
            f"The same {plan.total:,} places give {_gain(plan.gain, plan.gain_error, unit)} {rate} "
            "if they are moved as follows. A job then takes "
            f"{_duration(plan.result.sojourn, unit)}."
        )
        moves = table(("Buffer before", "Today", "Best", "Change"), rows)
        parts = [tag("p", lead), _folded(moves, len(rows), "changes")]
    if len(plan.curve) > 1:
        points = [(point.total, factor * point.throughput) for point in plan.curve]
        today = (plan.total, dict(points)[plan.total] - factor * plan.gain)
        chart = curve(points, today, "Places in all buffers, best placed", rate.capitalize())
        parts.append(tag("div.block", tag("h3", "What more or less space would give"), chart))
    return _section(_BUFFERS, *parts)


def assumptions(line: Line) -> Markup:
    unit = line.time_unit
    supply = "The first station always has work"
    if line.arrivals:
        supply = f"A job arrives every {_duration(line.arrivals.mean, unit)} on average"
        supply += ", and is lost if the entry buffer is full" * (line.entry_buffer < math.inf)
    items = [
        "Figures are long-run averages over operating time, without shifts or breaks.",
        f"{supply}. The last station is never blocked.",
        "A buffer counts waiting places, not the machine. "
        + (
            "A finished job waits on its machine until there is room after it."
            if line.blocking == "after"
            else "A machine starts a job only when there is room for it at the next station."
        ),
        "Cycle times are those of one machine, and vary from job to job independently. The CV is "
        "their standard deviation divided by their mean.",
    ]
    if clocks := {station.failures for station in line.stations if station.up_time}:
        items.append(
            f"Time to failure counts {' or '.join(sorted(clocks))} time. Up and repair times are "
            "exponential unless given otherwise, and interrupted work resumes."
        )
    if any(station.scrap for station in line.stations):
        items.append("Scrap is found after the work and leaves the line at once.")
    if line.wip_limit:
        items.append(f"At most {line.wip_limit:,} jobs are in the line.")
    cells = [_inputs(station, unit) for station in line.stations]
    used = [heading for heading in cells[0] if any(row[heading] for row in cells)]
    inputs = table(used, ([row[heading] for heading in used] for row in cells), "inputs")
    reading = [tag("h3", "How the file was read"), _list(line.reading)] * bool(line.reading)
    return _section(
        "Assumptions", _list(items), tag("h3", "The input"), _folded(inputs, len(cells)), *reading
    )


def _inputs(station: Station, unit: TimeUnit | None) -> dict[str, str]:
    def time(value: float | None) -> str:
        return _duration(value, unit) if value else ""

    shape = type(station.service)
    return {
        "Station": station.name,
        "Cycle": _as_given(station.mean, unit),
        "CV": f"{math.sqrt(station.scv):.2f}",
        "Shape": "" if shape is TwoMoment else shape.__name__,
        "Buffer before": "" if station.buffer is None else text.places(station.buffer),
        "Machines": f"{station.servers}" * (station.servers > 1),
        "MTBF": time(station.mtbf),
        "MTTR": time(station.mttr),
        "Scrap": f"{100 * station.scrap:.3g}%" * (station.scrap > 0),
        "Transit": time(station.transit),
    }


def method(result: Result, gains: Bottlenecks, plan: Allocation | None) -> Markup:
    how = "The figures at the top are exact for the assumptions above."
    if result.method != "exact":
        error = (result.throughput_error or 0) / result.throughput
        how = (
            f"Method: {result._details()[-1][1]}. The throughput is within {error:.2%} of what "
            "these assumptions give, with 95% confidence. Every \u00b1 is such a margin."
        )
    notes = dict.fromkeys((*gains.warnings, *(plan.warnings if plan else ())))
    return _section(
        "Method and error",
        tag("p", how, " Errors in the input figures come on top."),
        *(tag("p.warning", note) for note in notes if note not in result.warnings),
        tag("p.aside", "Made with tandemq."),
    )
