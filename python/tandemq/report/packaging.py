"""A line with conveyors or sensors: its speed profile, and who causes its core machine's waits."""

from __future__ import annotations

from ..drawing import web
from ..text.markup import Markup, tag
from .charts import profile
from .figures import percent
from .findings import Findings
from .parts import aside, block, section, table

_MOST_STATIONS, _MOST_CAUSES = 12, 8
_LEAST_SHARE = 5e-4


def around_the_core(findings: Findings) -> str:
    if not findings.speeds:
        return ""
    core = min(findings.speeds, key=lambda speed: speed.rated).station
    name = findings.line.names[core]
    pair = tag("div.pair", _profile(findings, core), _causes(findings, core))
    return section(f"Around the slowest machine, {name}", pair)


def _profile(findings: Findings, core: int) -> Markup:
    speeds, names = findings.speeds, findings.line.names
    middle = [speed.station for speed in speeds].index(core)
    first = max(min(middle - _MOST_STATIONS // 2, len(speeds) - _MOST_STATIONS), 0)
    shown = speeds[first : first + _MOST_STATIONS]
    key = (
        f"The upper line is each machine's rated speed in percent of that of {names[core]}, and "
        "the dashed one what its own stops leave of it. A ring marks a catch-up speed."
    )
    if len(shown) < len(speeds):
        key += f" It shows {len(shown)} of the {len(speeds):,} machines."
    return block("Speed profile (V-graph)", profile(names, shown), aside(key))


def _causes(findings: Findings, core: int) -> str:
    names, error = findings.line.names, findings.figures.error
    open_share = 1 - float(findings.result.closed[core])
    lost = [
        (f"{'Stops' if kind == 'stops' else 'Pace'} of {names[station]}", share / open_share)
        for station, kind, share in findings.causes
    ]
    if (total := sum(share for _, share in lost)) < _LEAST_SHARE:
        return ""
    listed = [pair for pair in lost[:_MOST_CAUSES] if pair[1] >= _LEAST_SHARE]
    if (rest := total - sum(share for _, share in listed)) >= _LEAST_SHARE:
        listed.append(("Others", rest))
    longest = max(share for _, share in listed)
    rows = [
        (label, percent(share, max(error, share / 20)), web.bar([("starved", share / longest)]))
        for label, share in listed
    ]
    story = (
        f"{names[core]} is starved, blocked or restarting for {percent(total, error)} of its open "
        "time. Each wait counts for the machine where it began, however many others passed it on. "
        "Pace means that the machine was running, but too slowly."
    )
    return block(
        "Who makes it wait", table(("Cause", "Of its time", ""), rows, "bars"), aside(story)
    )
