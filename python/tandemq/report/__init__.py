"""One self-contained page on a plant, for its manager."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import TypeVar

from .._native import kernels
from ..drawing import web
from ..methods.watch import Callback
from ..model import checks
from ..model.errors import InputError
from ..model.line import Fit, Line, line_of_fit
from ..model.option import Option
from ..model.order import Order, When
from ..model.typed import Duration
from ..model.units import in_unit
from ..planning.investment.lines import MAX_OPTIONS
from ..planning.investment.money import terms_of
from ..planning.question import Down, Setup
from ..planning.schedule import Plan
from ..planning.variants import plannable
from ..tables.output import goal_of, with_demand
from ..text.markup import escaped
from .assumptions import appendix, assumptions
from .buffers import buffers
from .findings import Findings
from .orders import order_book
from .packaging import around_the_core
from .plant import drawing, losses
from .runs import Runs
from .scenarios import scenarios as side_by_side
from .shop import shop_parts
from .shop.study import TIME_LIMIT, BookFindings, ShopFindings, shop_findings
from .study import Brief, findings_of
from .summary import summary

Kind = TypeVar("Kind")


def html_report(
    line: Line | Fit,
    *,
    title: str | None = None,
    demand: str | None = None,
    shift: Duration | None = None,
    options: Iterable[Option] | None = None,
    budget: float | None = None,
    margin: float | None = None,
    holding_cost: float | None = None,
    hours_per_year: float | None = None,
    write_off_years: float | None = None,
    scenarios: Mapping[str, Line] | None = None,
    orders: Iterable[Order] | None = None,
    start: When | None = None,
    down: Down = (),
    setup: Setup | None = None,
    schedule: Plan | None = None,
    early: bool = True,
    background: bool = False,
    tolerance: float | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> str:
    """What the plant delivers, its losses and the best actions, as an HTML page.

    Of a shop it shows the loads, lead times, lateness and flows, or that it cannot keep up. The
    page has no script and loads nothing.

    Args:
        demand: such as "850/day" or "400/shift". By default that of the line's own table.
        shift: the working time of a shift; by default that of the table's shifts, or 8 hours.
        options, budget, margin, holding_cost, hours_per_year, write_off_years: what could be
            bought, as in `invest`. Budget and money are by default from the line's own table.
        scenarios: a dict from names to changed lines, which are shown beside today's.
        orders, start, down, setup, schedule, early, background: an order book, as in `forecast`.
            If its dates need a start, it is now.
        tolerance, time_limit, seed, threads, progress: as in `evaluate`. The time limit is for the
            whole report, and for a shop 20 s by default. The tolerance is 0.002, for a packaging
            line up to 0.005, and for a shop 0.01.
    """
    line = line_of_fit(line)
    goal = goal_of(reportable(line))
    if title is None:
        title = "Job shop" if line.routes else "Production line"
    if not isinstance(title, str):
        raise checks.refuse("title", title, "a text")
    if not isinstance(scenarios, Mapping | None):
        raise checks.refuse("scenarios", scenarios, "a dict from names to lines")
    money = {
        "budget": budget,
        "margin": margin,
        "holding_cost": holding_cost,
        "hours_per_year": hours_per_year,
        "write_off_years": write_off_years,
    }
    money = {name: value for name, value in money.items() if value is not None}
    if money and options is None:
        raise InputError(f"{next(iter(money))} is given without options; give what could be bought")
    brief = Brief(
        goal if demand is None else with_demand(goal, "demand", demand),
        None
        if shift is None
        else checks.TIME.check("shift", in_unit("shift", shift, line.time_unit)),
        {
            checks.name("a scenario's name", name): checks.instance("a scenario", variant, Line)
            for name, variant in (scenarios or {}).items()
        },
        None if orders is None else _listed("orders", orders, kernels.MAX_ORDERS, Order),
        start,
        None if options is None else _listed("options", options, MAX_OPTIONS, Option),
        terms_of(line, goal, money),
        {"down": down, "setup": setup, "schedule": schedule, "background": background}
        | ({} if early is True else {"early": early}),
    )
    return page_of(title, studied(line, brief, progress, tolerance, time_limit, seed, threads))


def reportable(line: Line) -> Line:
    return line if checks.instance("line", line, Line).routes else plannable(line)


def studied(
    line: Line,
    brief: Brief,
    progress: Callback | None,
    tolerance: float | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
) -> Findings | ShopFindings | BookFindings:
    if line.routes and time_limit is None:
        time_limit = TIME_LIMIT
    runs = Runs(line, progress, time_limit, seed, threads)
    study = shop_findings if line.routes else findings_of
    return study(line, brief, runs) if tolerance is None else study(line, brief, runs, tolerance)


def _listed(field: str, given: Iterable[Kind], most: int, kind: type[Kind]) -> list[Kind]:
    entries = checks.listed(field, given, most, f"a list of tandemq.{kind.__name__}")
    return [checks.instance(f"{field}[{k}]", entry, kind) for k, entry in enumerate(entries)]


def _parts(title: str, findings: Findings | ShopFindings | BookFindings) -> list[str]:
    if not isinstance(findings, Findings):
        return shop_parts(title, findings)
    book = order_book(findings.line, findings.book, findings.obstacles)
    first = [summary(title, findings), drawing(findings), side_by_side(findings), book]
    later = (losses, around_the_core, buffers, assumptions, appendix)
    return [*first, *(part(findings) for part in later)]


def page_of(title: str, findings: Findings | ShopFindings | BookFindings) -> str:
    style = web.style() + files(__name__).joinpath("style.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
        f'<link rel="icon" href="data:,">\n<title>{escaped(title)}</title>\n'
        f'<style>\n{style}</style>\n</head>\n<body>\n<main class="tandemq">\n'
        + "\n".join(_parts(title, findings))
        + "\n</main>\n</body>\n</html>\n"
    )
