"""Scenarios side by side, and what each single change would give."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from ..drawing.web import bar
from ..model.line import Line
from ..planning.bottlenecks import Bottlenecks
from ..text.markup import Markup, tag
from .choices import Scenario
from .figures import Period, fixed, last_digit, percent
from .parts import aside, block, marked, section, table
from .study import Study

_MOST_OF_A_KIND, _MOST_LEVERS = 3, 12


def period_of(study: Study, scenarios: Iterable[Scenario]) -> Period:
    """A scenario with other shifts has no gain per shift."""

    def hours(line: Line) -> set[object]:
        return {station.calendar or line.calendar for station in line}

    figures, today = study.figures, hours(study.line)
    is_alike = all(s.line is None or hours(s.line) == today for s in scenarios)
    return figures.brief if is_alike or not figures.longer else figures.longer[-1]


def scenarios(study: Study) -> Markup:
    compared, obstacle = study.choices.scenarios, study.obstacles.get("scenarios")
    first = tag("p", obstacle or "There is no change to compare with today's plant.")
    return section(
        "Scenarios side by side",
        _side_by_side(study, compared) if compared else first,
        _levers(study, study.gains) if study.gains else "",
    )


def _side_by_side(study: Study, compared: Sequence[Scenario]) -> Markup:
    """Each is today's figure and its difference from that, so that the columns agree."""
    result, figures, period = study.result, study.figures, period_of(study, compared)
    differences = [scenario.difference for scenario in compared if scenario.difference]
    rates = [result.throughput, *(result.throughput + d.throughput for d in differences)]
    errors = [result.throughput_error or 0, *(d.throughput_error for d in differences)]
    rows = []
    for each in dict.fromkeys((period, *figures.longer[-1:])):
        digit = last_digit(each.length * max(rates), each.length * max(errors))
        rows.append([figures.heading(each), *(fixed(each.length * r, digit) for r in rates)])
    if not study.is_fed:
        gains = figures.gains([(s.gain, s.error) for s in compared], period)
        rows.append([f"Gain per {period.name}", "", *gains])
    if demand := figures.demand:
        doubt = math.hypot(errors[0], max(errors[1:])) / demand
        surplus = [rate / demand - 1 for rate in rates]
        cells = (
            marked(percent(s, doubt, signed=True), None if abs(s) <= doubt else s > 0)
            for s in surplus
        )
        rows.append(["Against demand", *cells])
    stays = [figures.stay(result.sojourn, result.sojourn_error)]
    for scenario, own in zip(compared, differences, strict=True):
        time = result.sojourn + own.sojourn
        time = time if math.isfinite(time) else own.result.sojourn
        error = max(result.sojourn_error or 0, own.sojourn_error)
        stays.append(figures.stay(time, error, result.sojourn, scenario.line))
    rows.append([", ".join(filter(None, ("Lead time", figures.stay_note))), *stays])
    return table(("", "Today", *(scenario.name for scenario in compared)), rows, "scenarios")


def _levers(study: Study, gains: Bottlenecks) -> str:
    figures, least = study.figures, 1e-4 * gains.result.throughput
    best = [
        gain
        for ranked in gains._kinds().values()
        for gain in ranked[:_MOST_OF_A_KIND]
        if gain.gain > max(2 * gain.error, least, ranked[0].gain / 10)
    ]
    shown = {gain.action: (gain.gain, gain.error) for gain in best}
    shown |= {a.name: (a.gain, a.error) for a in study.choices.actions if a.cost is None}
    if not (shown := {action: won for action, won in shown.items() if won[0] > 0}):
        return ""
    ranked = sorted(shown.items(), key=lambda item: -item[1][0])[:_MOST_LEVERS]
    largest = ranked[0][1][0]
    rows = [
        (action, figures.gains([won], figures.brief)[0], bar([("busy", won[0] / largest)]))
        for action, won in ranked
        if won[0] > largest / 50
    ]
    what = "could deliver" if study.is_fed else "delivers"
    return block(
        "What one change would give",
        aside(
            f"How much more the whole plant {what}, whatever the change costs. Gains do not add."
        ),
        table(("", figures.heading(figures.brief), ""), rows, "bars"),
    )
