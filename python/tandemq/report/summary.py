"""The first screen: what the plant delivers, where the rest is lost, and what to do."""

from __future__ import annotations

import math
from collections.abc import Iterable

from .. import text
from ..planning.investment.answer import money_text
from ..text.markup import Markup, tag
from .buffers import is_worth_moving
from .charts import account_digit, waterfall
from .figures import Period, fixed, last_digit, measured, percent, rough_digit
from .findings import Findings
from .orders import book_verdict
from .parts import ROUGHER, aside, block, card, filled_table, in_plain_words, marked
from .scenarios import money_cells, period_of, stock_cells, stock_words


def summary(title: str, findings: Findings) -> Markup:
    figures = findings.figures
    cards = [_output("Delivers", figures.hour, findings)]
    cards += [_output(f"Per {p.name} of {p.hours:.3g}\u00a0h", p, findings) for p in figures.longer]
    return tag(
        "header",
        tag("h1", title),
        *(tag("p.warning", warning) for warning in findings.line.warnings),
        tag("div.cards", *cards, _oee(findings), _stay(findings)),
        tag("p.verdict", *_demand(findings), *_bottleneck(findings), *book_verdict(findings.book)),
        *(tag("p.warning", note) for note in _warnings(findings)),
        tag("div.pair", _losses(findings), _actions(findings)),
    )


def _output(label: str, period: Period, findings: Findings) -> Markup:
    figures, result = findings.figures, findings.result
    made, error = period.length * result.throughput, period.length * (result.throughput_error or 0)
    figure, margin = measured(made, error)
    lines = [f"{margin} {figures.per() if period is figures.hour else figures.unit}".strip()]
    if figures.demand:
        wanted = period.length * figures.demand
        is_whole = abs(wanted - round(wanted)) < 1e-9 * wanted
        lines.append(f"demand {fixed(wanted, 0 if is_whole else last_digit(wanted, 0, 3))}")
    return card(label, figure, *lines)


def _oee(findings: Findings) -> Markup:
    account = findings.account
    where = f"at {findings.line.names[account.station]}"
    return card("OEE", percent(account.oee, findings.figures.error), where)


def _stay(findings: Findings) -> Markup:
    result, figures = findings.result, findings.figures
    figure, _, unit = figures.stay(result.sojourn, result.sojourn_error).partition("\u00a0")
    if math.isinf(result.wip):
        return card("Lead time", figure, "without bound")
    share = (result.sojourn_error or 0) / result.sojourn
    held = fixed(result.wip, rough_digit(result.wip, share * result.wip))
    notes = filter(None, (figures.stay_note, f"{held} in progress"))
    return card("Lead time", Markup(figure + tag("small", f" {unit}")), *notes)


def _demand(findings: Findings) -> Iterable[str]:
    figures, result = findings.figures, findings.result
    if not figures.demand:
        return
    surplus, error = result.throughput - figures.demand, result.throughput_error or 0
    if abs(surplus) <= error + 1e-9 * figures.demand:
        unsure = "The figures are too uncertain to tell whether demand is met. "
        is_wide = findings.doubt and figures.error > 0.01
        yield tag("strong", unsure if is_wide else "Demand is just met, with nothing to spare. ")
        return
    share = percent(abs(surplus) / figures.demand, error / figures.demand)
    week = figures.longer[-1]
    count = measured(week.length * abs(surplus), week.length * error)[0]
    verdict = f"met, with {share} to spare" if surplus > 0 else f"missed by {share}"
    yield tag("strong", marked(f"Demand is {verdict}:", surplus > 0))
    yield f" {count} {figures.per(week)}. "


def _bottleneck(findings: Findings) -> Iterable[str]:
    if findings.gains is None:
        return
    names = findings.gains._places()
    if not names:
        yield "No single station is the bottleneck: speeding up just one gains nothing measurable. "
        return
    yield "The bottleneck is shared by " if len(names) > 1 else "The bottleneck is "
    yield tag("strong", text.some(names))
    yield ". "


def _warnings(findings: Findings) -> Iterable[str]:
    own = [note for note in findings.result.warnings if note not in findings.line.warnings]
    yield from (plain := in_plain_words(own))
    if findings.doubt:
        yield findings.doubt.in_short
    if findings.is_cut_short or len(plain) < len(own):
        yield ROUGHER


def _losses(findings: Findings) -> Markup:
    account, figures = findings.account, findings.figures
    ideal = fixed(account.ideal * figures.hour.length, account_digit(account, figures))
    factors = (f"{name} {percent(f, figures.error)}" for name, f in account.factors().items())
    return block(
        "Where output is lost",
        aside(
            f"{findings.line.names[account.station]} has the least capacity. With no loss the "
            f"plant would make {ideal} {figures.per()}."
        ),
        waterfall(account, figures),
        aside("OEE = " + " \u00d7 ".join(factors)),
    )


def _actions(findings: Findings) -> Markup:
    figures, choices = findings.figures, findings.choices
    parts = [tag("p", findings.obstacles.get("gains", "No single change gives a measurable gain."))]
    if shown := [*choices.actions, *choices.plans]:
        period = period_of(findings, shown)
        gains = figures.gains([(each.gain, each.error) for each in shown], period)
        ranking = findings.gains if findings.is_fed else None
        base = ranking.value if ranking else findings.result.throughput
        rows = []
        for each, gain in zip(shown, gains, strict=True):
            money = money_cells(each)
            share = percent(each.gain / base, each.error / base, signed=True)
            rows.append(
                {
                    "": tag("b", each.name) if each in choices.actions else each.name,
                    "Cost": money["Cost"],
                    figures.heading(period): gain,
                    "Gain": share * (not money["Payback"]),
                    "Payback": money["Payback"],
                    **stock_cells(findings, each),
                }
            )
        parts = [aside(_basis(findings)), filled_table(rows, "actions")]
    if findings.plan and is_worth_moving(findings.plan):
        won = figures.gain(findings.plan.gain, findings.plan.gain_error, figures.brief)
        moved = "buffer places" if findings.places else "metres of conveyor"
        then = stock_words(findings, findings.plan.result)
        parts.append(aside(f"Moving {moved}, without adding any, gives {won}. {then}"))
    return block("The best actions", *parts)


def _basis(findings: Findings) -> str:
    found, figures = findings.choices.investment, findings.figures
    if found is None:
        costs = findings.obstacles.get("investment")
        words = f"Options: {costs} " * bool(costs) + "The best change of each kind, taken alone."
        words += " No costs were given." * (not costs)
    else:
        best = "most profitable plan" if found.by_profit else "best plan"
        plan = f"{best} at any price"
        if target := found.target_throughput:
            rate = f"{measured(target * figures.hour.length, 0)[0]} {figures.per()}"
            plan = f"cheapest plan for {'the demand' if target == figures.demand else rate}"
        elif found.budget is not None and found.budget < math.inf:
            plan = f"{best} for a budget of {money_text(found.budget)}"
        how = "Each gain is that of the action alone."
        if not findings.choices.are_alone:
            how = "Each gain is what the action adds to the others."
        if not findings.choices.actions:
            how = "Its parts gain only together."
        words = f"From the {plan}. {how}"
    return words + " All arrivals are served today, so the gains are in capacity." * findings.is_fed
