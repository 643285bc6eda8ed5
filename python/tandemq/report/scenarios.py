"""Scenarios side by side, and what each single change would give."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from ..drawing.web import bar
from ..model.line import Line
from ..model.result import Result
from ..planning.bottlenecks import Bottlenecks
from ..planning.investment.answer import Investment, money_text, payback_text
from ..text.markup import Markup, tag
from .charts import curve
from .choices import Money, Scenario
from .figures import Period, amount, fixed, last_digit, percent, rough_digit
from .findings import Findings
from .parts import aside, block, marked, section, table

_MOST_OF_A_KIND, _MOST_LEVERS = 3, 12


def period_of(findings: Findings, scenarios: Iterable[Scenario]) -> Period:
    """A scenario with other shifts has no gain per shift."""

    def hours(line: Line) -> set[object]:
        return {station.calendar or line.calendar for station in line}

    figures, today = findings.figures, hours(findings.line)
    is_alike = all(s.line is None or hours(s.line) == today for s in scenarios)
    return figures.brief if is_alike or not figures.longer else figures.longer[-1]


def scenarios(findings: Findings) -> Markup:
    compared, obstacle = findings.choices.scenarios, findings.obstacles.get("scenarios")
    first = tag("p", obstacle or "There is no change to compare with today's plant.")
    return section(
        "Scenarios side by side",
        _side_by_side(findings, compared) if compared else first,
        _plan(findings, found) if (found := findings.choices.investment) else "",
        _levers(findings, findings.gains) if findings.gains else "",
    )


def _side_by_side(findings: Findings, compared: Sequence[Scenario]) -> Markup:
    """Each is today's figure and its difference from that, so that the columns agree."""
    result, figures, period = findings.result, findings.figures, period_of(findings, compared)
    differences = [scenario.difference for scenario in compared if scenario.difference]
    changes = [(d.throughput, d.throughput_error) for d in differences]
    changes = changes if findings.is_fed else [(s.gain, s.error) for s in compared]
    rates = [result.throughput, *(result.throughput + change for change, _ in changes)]
    errors = [result.throughput_error or 0, *(error for _, error in changes)]
    rows = []
    for each in dict.fromkeys((period, *figures.longer[-1:])):
        digit = last_digit(each.length * max(rates), each.length * max(errors))
        rows.append([figures.heading(each), *(fixed(each.length * r, digit) for r in rates)])
    if not findings.is_fed:
        gains = figures.gains([(s.gain, s.error) for s in compared], period)
        rows.append([f"Gain per {period.name}", "", *gains])
    if demand := figures.demand:
        half_width = math.hypot(errors[0], max(errors[1:])) / demand
        surplus = [rate / demand - 1 for rate in rates]
        cells = (
            marked(percent(s, half_width, signed=True), None if abs(s) <= half_width else s > 0)
            for s in surplus
        )
        rows.append(["Against demand", *cells])
    stocks = [stock_cells(findings, scenario) for scenario in compared]
    title = ", ".join(filter(None, ("Lead time", figures.stay_note)))
    today = figures.stay(result.sojourn, result.sojourn_error)
    rows.append([title, today, *(each["Lead time"] for each in stocks)])
    rows.append(["In progress", _held(result), *(each["WIP"] for each in stocks)])
    prices = [money_cells(scenario) for scenario in compared]
    rows += [[k, "", *(own[k] for own in prices)] for k in prices[0] if any(p[k] for p in prices)]
    return table(("", "Today", *(scenario.name for scenario in compared)), rows, "scenarios")


def stock_cells(findings: Findings, scenario: Scenario) -> dict[str, str]:
    """Its lead time and its WIP, if it was run beside today's plant."""
    result, own = findings.result, scenario.difference
    if own is None:
        return {"Lead time": "", "WIP": ""}
    time = result.sojourn + own.sojourn
    time = time if math.isfinite(time) else own.result.sojourn
    error = max(result.sojourn_error or 0, own.sojourn_error)
    stay = findings.figures.stay(time, error, result.sojourn, scenario.line)
    return {"Lead time": stay, "WIP": _held(own.result)}


def stock_words(findings: Findings, then: Result) -> str:
    stay = findings.figures.stay(then.sojourn, then.sojourn_error)
    return f"Lead time then: {stay}. In progress: {_held(then)}."


def _held(result: Result) -> str:
    if math.isinf(result.wip):
        return "grows"
    error = result.wip * (result.sojourn_error or 0) / result.sojourn
    return fixed(result.wip, rough_digit(result.wip, error))


def money_cells(scenario: Scenario) -> dict[str, str]:
    money = scenario.money or Money(0, 0, None, 0, None)
    return {
        "Cost": money_text(money.cost) if scenario.money else "",
        "Of that, each year": money_text(money.yearly_cost) if money.yearly_cost else "",
        "More profit a year": "" if money.profit is None else amount(money.profit, money.error),
        "Payback": "" if money.payback is None else _payback(money.payback, money),
    }


def _payback(years: float, money: Money) -> str:
    months = 12 * years
    is_rough = months * money.error > 0.1 * abs(money.profit or 0)
    return f"{months:.0f} months" if is_rough and 1.5 <= months < 10 else payback_text(years)


def _plan(findings: Findings, found: Investment) -> Markup:
    figures, choices = findings.figures, findings.choices
    period = period_of(findings, (*choices.actions, *choices.plans))
    gains = figures.gains([(action.gain, action.gain_error) for action in found.actions], period)
    rows = [
        (action.label, money_text(action.cost), gain)
        for action, gain in zip(found.actions, gains, strict=True)
    ]
    headings = ("", "Cost", f"Adds per {period.name}")
    parts = [aside("What each option adds to the rest."), table(headings, rows)]
    # Further plans may have other shifts, and very dear ones would flatten the rest.
    period = figures.longer[-1] if figures.longer else figures.hour
    near = [p for p in found.frontier if p.cost <= 3 * found.cost]
    today = (found.base if findings.is_fed else findings.result).throughput
    chart = curve(
        [(point.cost, period.length * (today + point.gain)) for point in near],
        (found.cost, period.length * (today + found.gain), "the plan"),
        ("Cost, best spent", figures.heading(period)),
        figures.demand and period.length * figures.demand,
    )
    enough = [aside(f"To meet the demand: {choices.enough.label}.")] if choices.enough else []
    return tag(
        "div.pair", block("The whole plan", *parts), block("What money buys", chart, *enough)
    )


def _levers(findings: Findings, gains: Bottlenecks) -> str:
    figures, least = findings.figures, 1e-4 * gains.value
    best = [
        gain
        for ranked in gains._kinds().values()
        for gain in ranked[:_MOST_OF_A_KIND]
        if gain.gain > max(2 * gain.error, least, ranked[0].gain / 10)
    ]
    shown = {gain.action: (gain.gain, gain.error) for gain in best}
    shown |= {a.name: (a.gain, a.error) for a in findings.choices.actions if a.money is None}
    if not (shown := {action: won for action, won in shown.items() if won[0] > 0}):
        return ""
    ranked = sorted(shown.items(), key=lambda item: -item[1][0])[:_MOST_LEVERS]
    largest = ranked[0][1][0]
    rows = [
        (action, figures.gains([won], figures.brief)[0], bar([("busy", won[0] / largest)]))
        for action, won in ranked
        if won[0] > largest / 50
    ]
    what = "could deliver" if findings.is_fed else "delivers"
    return block(
        "What one change would give",
        aside(
            f"How much more the whole plant {what}, whatever the change costs. Gains do not add."
        ),
        table(("", figures.heading(figures.brief), ""), rows, "bars"),
    )
