"""The first screen: whether the shop keeps up, how long its lots take, and what to do."""

from __future__ import annotations

from collections.abc import Iterable

from ... import text
from ...model.result import Result
from ...model.shop_tables import PARTS, is_due, mean_by_pieces, share_on_time
from ...model.units import lead_time_unit
from ...planning.forecast_result import SAFE
from ...tables.output import output_of
from ...text.markup import Markup, tag
from ..figures import Figures, measured, percent
from ..orders import book_verdict
from ..parts import ROUGHER, aside, block, card, in_plain_words, marked, table
from .actions import best_actions, remedies
from .figures import LEADING, Times, count, parts_bar, parts_of, period_of
from .study import OVERLOADED, UNKNOWN, BookFindings, Case, ShopFindings, Stall

_AS_THEY_STAND = "The shop's figures are uncertain, but the time limit left that out of the errors."


def summary(title: str, findings: ShopFindings) -> Markup:
    today = findings.today
    warnings = [tag("p.warning", warning) for warning in today.line.warnings]
    parts: Iterable[str] = ()
    if today.stall:
        late = [tag("p.verdict", words) for words in book_verdict(findings.book)]
        parts = (*_stalled(today, today.stall), *late, remedies(findings))
    elif today.result:
        parts = _running(findings, today.result)
    return tag("header", tag("h1", title), *warnings, *parts)


def book_summary(title: str, findings: BookFindings) -> Markup:
    parts = [tag("p.warning", warning) for warning in findings.line.warnings]
    if book := findings.book:
        factor, unit = lead_time_unit(book.ppf(SAFE), book.time_unit)
        last = f"{text.figure(factor * book.ppf(SAFE), 3)} {unit or ''}"
        last = f"{book.date(SAFE):%Y-%m-%d}" if book.start else last
        cards = [
            card("All done by", last, "in 9 cases of 10"),
            card("Orders", f"{len(book.orders):,}", f"of {book.jobs:,} {findings.line._noun}"),
        ]
        if any(order.due is not None for order in book.orders):
            cards.append(card("Late orders", f"{book.late_orders:,.1f}", "on average"))
        parts += [tag("div.cards", *cards), tag("p.verdict", *book_verdict(book))]
    return tag("header", tag("h1", title), *parts)


def _load_card(today: Case) -> Markup:
    name, load = today.highest_load()
    return card("Highest load", f"{load:.0%}", name)


def _stalled(today: Case, stall: Stall) -> Iterable[str]:
    found, (period, length) = today.loads, period_of(today.line)
    verdict = f"{stall.verdict.capitalize()}. "
    cause = f"{stall.cause[0].upper()}{stall.cause[1:].rstrip('.')}."
    if stall.verdict == OVERLOADED:
        ranked = sorted(found._by_name(), key=lambda pair: -pair[1])
        names = text.some([name for name, _ in ranked[: len(found.overloaded) or 1]])
        cause = f"The work fills or exceeds the open time of {names}, so lots pile up without end."
    shown = verdict if stall.verdict == UNKNOWN else marked(verdict, False)
    yield tag("p.verdict.first", tag("strong", shown), cause)
    cards = [_load_card(today)]
    if found.overloaded:
        among = f"of {len(found.stations):,} stations" + " and their crews" * bool(found.crews)
        cards.append(card("Overloaded", f"{len(found.overloaded):,}", among))
    if not today.line.wip_limit:
        rate = f"{today.line._noun} per {period}"
        cards.append(card("Demand", count(length * found.throughput), rate))
    yield tag("div.cards", *cards)


def _running(findings: ShopFindings, result: Result) -> Iterable[str]:
    today, times = findings.today, Times(result)
    line = today.line
    figure = times.figure(result.sojourn, result.sojourn_error) + tag("small", f" {times.unit}")
    closed = "closed hours included" * bool(result.closed.any())
    notes = ", ".join(filter(None, (times.margin(result.sojourn_error), closed)))
    cards = [card("Mean lead time", Markup(figure), notes)]
    if (on_time := share_on_time(result.routes)) is not None:
        error = mean_by_pieces(filter(is_due, result.routes), "on_time_error") or 0
        whose = " with a due time" * (not all(map(is_due, result.routes)))
        least = [f"may be as low as {max(on_time - error, 0):.0%}"] * (error >= 0.02)
        whole = f"of the {line._noun}{whose}"
        cards.append(card("On time", percent(on_time, error), whole, *least))
    wip = measured(result.wip, result.wip * (result.sojourn_error or 0) / result.sojourn)[0]
    cards += [
        _load_card(today),
        _output(findings, result),
        card("In progress", wip, line._noun),
    ]
    yield tag("div.cards", *cards)
    yield tag("p.verdict", *_verdict(findings, result))
    yield from (tag("p.verdict", words) for words in book_verdict(findings.book))
    own = [note for note in result.warnings if note not in line.warnings]
    plain = in_plain_words(own)
    is_rough = not result.converged or len(plain) < len(own)
    if line.uncertainty:
        plain.append(findings.doubt.in_short if findings.doubt else _AS_THEY_STAND)
    yield from (tag("p.warning", note) for note in plain + [ROUGHER] * is_rough)
    yield tag("div.pair", _split(result, times), best_actions(findings, result) or _queues(result))


def _output(findings: ShopFindings, result: Result) -> Markup:
    figures = Figures(findings.today.line, result, findings.brief.goal, findings.brief.shift)
    (made, margin), *longer = (
        measured(period.length * result.throughput, period.length * (result.throughput_error or 0))
        for period in (figures.hour, *figures.longer)
    )
    more = (f"{own} per {p.name}" for (own, _), p in zip(longer, figures.longer, strict=True))
    return card("Delivers", made, f"{margin} {figures.per()}".strip(), *more)


def _verdict(findings: ShopFindings, result: Result) -> Iterable[str]:
    line, brief = findings.today.line, findings.brief
    output = output_of(line, result, brief.goal, brief.shift)
    if output and (verdict := output.verdict()):
        yield tag("strong", f"Demand is {verdict}. ")
    elif result.converged and not line.wip_limit:  # a short run may miss that lots pile up
        if line.uncertainty and not (findings.doubt and findings.doubt.is_whole):
            yield tag("strong", "The shop keeps up if its figures are right. ")
        else:
            yield tag("strong", marked("The shop keeps up. ", True))
    if (waiting := parts_of(result.routes).get("queue", 0) / result.sojourn) >= 0.005:
        yield f"Waiting takes {waiting:.0%} of the lead time. "
    if result.queue.max() >= 0.005:
        yield "The longest queue is at "
        yield tag("strong", result.stations[int(result.queue.argmax())])
        yield "."


def _split(result: Result, times: Times) -> Markup:
    parts = parts_of(result.routes)
    whole = sum(parts.values())
    rows = [
        (
            PARTS[part],
            times.figure(time, result.sojourn_error),
            f"{time / whole:.0%}",
            parts_bar({part: time}, whole),
        )
        for part, time in parts.items()
    ]
    return block(
        "Where the lead time goes",
        aside("Of the average piece, from its release until it leaves."),
        table(("", f"Time ({times.unit})", "Share", ""), rows, "waterfall.split"),
    )


def _queues(result: Result) -> str:
    queue, total = result.queue.tolist(), float(result.queue.sum())
    longest = sorted(range(len(queue)), key=lambda i: -queue[i])[: LEADING // 2]
    rows = [
        (
            result.stations[i],
            f"{result.load[i]:.0%}",
            f"{queue[i] / total:.0%}",
            parts_bar({"queue": queue[i]}, max(queue)),
        )
        for i in longest
        if queue[i] >= 0.005
    ]
    shown = table(("", "Load", "Of all waiting", ""), rows, "bars")
    return block("Where lots wait", shown) if rows else ""
