"""What the figures rest on: the rules, the input, and in the appendix the methods."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from .. import text
from ..model.distributions import Distribution, TwoMoment
from ..model.line import Line
from ..model.link import Link
from ..model.station import Station
from ..model.units import TimeUnit, duration_text
from ..planning.compare import paired_method
from ..text.markup import Markup, tag
from .findings import Findings
from .parts import bullets, filled_table, section

ON_TOP = "Errors in the input figures come on top."


def assumptions(findings: Findings) -> Markup:
    line = findings.line
    tables = [filled_table([_station(station, line) for station in line], "inputs")]
    if stops := [row for station in line for row in stop_rows(station, line.time_unit)]:
        tables.append(filled_table(stops, "inputs"))
    links = (_link(link, line.time_unit) for link in line.links or ())
    if controls := [row for row in links if any(list(row.values())[2:])]:
        tables.append(filled_table(controls, "inputs"))
    return with_input(line, _rules(findings), tables)


def with_input(line: Line, rules: Iterable[str], tables: Iterable[str]) -> Markup:
    reading = [tag("h3", "How the file was read"), bullets(line.reading, "reading")]
    signatures = (tag("span", role) for role in ("Prepared by", "Approved by", "Date"))
    return section(
        "Assumptions",
        bullets(rules),
        *reading * bool(line.reading),
        tag("h3", "The input"),
        *tables,
        tag("div.signatures", *signatures),
    )


def _rules(findings: Findings) -> Iterable[str]:
    line, figures = findings.line, findings.figures
    has_calendar = line.calendar or any(station.calendar for station in line)
    periods = " and a ".join(f"{p.name} of {p.hours:.3g} working hours" for p in figures.longer)
    yield (
        "Figures are long-run averages"
        + (". " if has_calendar else " over operating time, without breaks. ")
        + f"They count a {periods}." * bool(periods)
    )
    supply = "Material for the first stations never runs out"
    if line.arrivals:
        supply = f"A job arrives every {figures.duration(line.arrivals.mean, 4)} on average"
        supply += ", and is lost if the entry buffer is full" * (line.entry_buffer < math.inf)
    yield f"{supply}. Whatever is finished can leave at once."
    yield "A buffer counts waiting places, not the machine. " + (
        "A finished job waits on its machine until there is room after it."
        if line.blocking == "after"
        else "A machine starts a job only when there is room for it at the next station."
    )
    yield (
        "Cycle times are those of one machine, and vary from job to job independently. The CV is "
        "their standard deviation divided by their mean."
    )
    clocks = {station.failures for station in line if station.up_time}
    clocks |= {s.basis for station in line for s in station.stops if s.basis != "cycles"}
    if clocks:
        yield (
            f"The time between stops counts {' or '.join(sorted(clocks))} time. Unless given "
            "otherwise, stops come at random, most are short and a few are long. Interrupted work "
            "resumes."
        )
    if any(station.scrap for station in line):
        yield "Scrap is found after the work and leaves the plant at once."
    if line.sequence and len(line.products) > 1:
        lots = [f"{jobs:,} {product}" for product, jobs in line.sequence]
        yield f"Products are made in repeating lots: {text.some(lots, 12)}."
    if line.mix and len(line.products) > 1:
        shares = [f"{100 * share:.3g}% {product}" for product, share in line.mix.items() if share]
        yield f"Products come in random order: {text.some(shares, 12)}."
    if line.crews:
        yield "People answer calls in the order in which they come, and need no time to walk."
    if line.wip_limit:
        yield f"At most {line.wip_limit:,} jobs are in the plant."
    yield from findings.choices.rules


def _span(times: Iterable[Distribution], unit: TimeUnit | None) -> str:
    means = sorted(time.mean for time in times)
    return " to ".join(dict.fromkeys(duration_text(m, unit) for m in (*means[:1], *means[-1:])))


def _each(times: Distribution | Mapping[object, Distribution] | None) -> list[Distribution]:
    return list(times.values()) if isinstance(times, Mapping) else [times] if times else []


def _station(station: Station, line: Line) -> dict[str, str]:
    unit, times = line.time_unit, _each(station.service)  # type: ignore[arg-type]
    spreads = sorted(math.sqrt(time.scv) for time in times)
    shapes = {type(time).__name__ for time in times if type(time) is not TwoMoment}

    def time(value: float | None) -> str:
        return duration_text(value, unit, own=False) if value else ""

    return {
        "Station": station.name,
        "Cycle": _span(times, unit),
        "CV": " to ".join(dict.fromkeys(f"{cv:.2f}" for cv in (spreads[0], spreads[-1]))),
        "Shape": ", ".join(sorted(shapes)),
        "Buffer before": "" if station.buffer is None else text.places(station.buffer),
        "Machines": f"{station.servers:,}" * (station.servers > 1),
        "Batch": f"{station.batch:,}" * (station.batch > 1),
        "Packs": f"{station.pack:,}" * (station.pack > 1),
        "Makes": f"{station.yields:,}" * (station.yields > 1),
        "MTBF": time(station.mtbf),
        "MTTR": time(station.mttr),
        "Restart": time(station.restart),
        "Catch-up": f"{station.catch_up:.0%}" * (station.catch_up > 1),
        "Changeover": _span(_each(station.changeover), unit),  # type: ignore[arg-type]
        "Operator": station.operator or "",
        "Attended": time(station.attended.mean if station.attended else None),
        "Scrap": f"{100 * station.scrap:.3g}%" * (station.scrap > 0),
        "Transit": time(station.transit),
        "Open": f"{station.calendar.open_share:.1%} of the time" if station.calendar else "",
    }


def _link(link: Link, unit: TimeUnit | None) -> dict[str, str]:
    belt = link.conveyor
    levels = {
        "Start level": link.start_level,
        "Resume level": link.resume_level,
        "Catch-up level": link.catch_up_level,
    }
    return {
        "Link": f"{link.source} to {link.target}",
        "Places": text.places(link.buffer),
        "Length": f"{belt.length:.4g} m" if belt else "",
        "Transit": duration_text(link.transit, unit, own=False) if link.transit else "",
        "Accumulates": "no" if belt and not belt.accumulates else "",
        **{name: "" if level is None else f"{level:,}" for name, level in levels.items()},
    }


def stop_rows(station: Station, unit: TimeUnit | None) -> Iterable[dict[str, str]]:
    for stop in station.stops:
        every = duration_text(stop.every.mean, unit, own=False)
        yield {
            "Stop": f"{station.name}: {stop.name}",
            "Every": f"{stop.every.mean:,.0f} cycles" if stop.basis == "cycles" else every,
            "Lasts": duration_text(stop.lasts.mean, unit, own=False),
            "Crew": stop.crew or "",
        }


def appendix(findings: Findings) -> Markup:
    result = findings.result
    how = "The figures at the top are exact for the assumptions above."
    if result.method != "exact":
        how = f"Method: {result._details()[-1][1]}. Its error is not known."
        if result.throughput_error is not None:
            how = (
                f"Method: {result._details()[-1][1]}. The throughput is within "
                f"{findings.figures.error:.2%} of what these assumptions give, with 95% "
                "confidence. "
                "Every \u00b1 is such a margin."
            )
    items = [
        "The OEE is the delivered rate over the ideal one, at the station that is idle least. "
        "Stops and changeovers count against availability, waiting for jobs, room or an operator "
        "against performance, and scrap and rework against quality.",
        "Times between stops and repair times are exponential unless the input gives their shape.",
    ]
    if findings.gains and findings.gains.result:
        items.append(f"Single changes: {paired_method(findings.gains.result)}.")
    if findings.book:
        runs = f"{findings.book.runs:,} run{'s' * (findings.book.runs > 1)}"
        items.append(f"Orders: simulation of {runs}, seed {findings.book.seed}.")
    return section(
        "Appendix: Method and error",
        tag("p", how, " ", findings.doubt.note if findings.doubt else ON_TOP),
        bullets([*items, *findings.choices.methods]),
        *(tag("p", f"Note: {note}") for note in findings.caveats()),
        tag("p.aside", "Made with tandemq."),
    )
