"""Makes a shop, and the orders that are on its floor, of what was measured."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Literal

import numpy as np

from ...model.checks import Floats
from ...model.distributions import Constant, Distribution, TwoMoment
from ...model.line import Line
from ...model.order import Order
from ...model.route import Route, Step
from ...model.station import Station
from ..blocks import Figure, ratio
from ..clocks import Clock
from ..records import Indices
from ..shapes import rounded
from .operations import groups_of
from .standards import Standards
from .survey import ShopSurvey

Variant = Literal["floor", "standard", "plain"]
_SPAN = 4  # releases, over which the waits before a first start no longer hide their spread


def build_shop(survey: ShopSurvey, standards: Standards, variant: Variant = "floor") -> Line:
    """In open time. A "standard" one has planned means, a "plain" one no families or shifts."""
    found, log, routes = survey.found, survey.log, []
    lead = survey.closed.clock(log.due[survey.fates.order]) - survey.release
    orders = groups_of(found.route[survey.fates.order], len(found.routes))
    for k, steps in enumerate(groups_of(found.step_route, len(found.routes))):
        given, allowed = standards.route(found.routes[k]), lead[orders[k]]
        allowed = allowed[allowed > 0]
        routes.append(
            Route(
                found.routes[k],
                [_step(survey, step, variant) for step in steps.tolist()],
                lot=int(survey.lot[k]),
                arrivals=_arrivals(survey, counted_releases(survey, orders[k])),
                priority=given.priority if given else 0,
                lead_time=rounded(float(np.median(allowed))) if len(allowed) else None,
            )
        )
    visited = sorted({centre for each in survey.stations for centre in each})
    stations = [
        Station(
            name := log.centres[k],
            servers=max(survey.centres.servers[k], standards.servers(name)),
            calendar=own.inside
            if (own := survey.own_hours.get(k)) and variant != "plain"
            else None,
        )
        for k in visited
    ]
    rule = survey.rule if variant != "plain" else None
    return Line(stations, routes=routes, rule=rule, time_unit="s")


def counted_releases(survey: ShopSurvey, orders: Indices) -> Floats:
    times, edges = survey.release[orders][survey.fates.whole[orders]], survey.blocks.edges
    return np.sort(times[(times > edges[0]) & (times <= edges[-1])])


def _arrivals(survey: ShopSurvey, times: Floats) -> Distribution | None:
    if not len(times):
        return None
    mean, scv = float(np.ptp(survey.blocks.edges)) / len(times), arrival_scv(survey, times)[0]
    return TwoMoment(rounded(mean), rounded(scv, 2))


def arrival_scv(survey: ShopSurvey, times: Floats) -> Figure:
    """A first start is a release plus a wait, whose variance does not grow with the lag."""
    blocks = survey.blocks
    if len(times) < 5 * _SPAN or not np.ptp(times):
        return np.ones(len(blocks) + 1)
    gap = np.diff(times).mean()
    one, several = (
        ratio(
            blocks.total(times[lag:], ((times[lag:] - times[:-lag]) / gap - lag) ** 2),
            blocks.total(times[lag:]),
        )
        for lag in (1, _SPAN)
    )
    return np.clip(one if survey.has_releases else (several - one) / (_SPAN - 1), 0, 100)


def _time(mean: float, scv: float) -> Distribution | None:
    if mean < 1e-6:
        return None
    return TwoMoment(rounded(mean), rounded(scv, 2)) if scv > 1e-4 else Constant(rounded(mean))


def _step(survey: ShopSurvey, step: int, variant: Variant) -> Step:
    found, times, plan = survey.found, survey.times, survey.plans[step]
    route, centre = found.step_route[step], survey.stations[step][0]
    (run, run_scv), (setup, setup_scv) = times.run[:, step], times.setup[:, step]
    if plan and (variant == "standard" or not run + setup):
        run, setup = plan.run, plan.setup
    elif not run + setup:  # no lot has finished it
        others = found.work[survey.centres.turns[centre]]
        run = max(others.sum() / max(np.count_nonzero(others), 1), survey.log.resolution)
    by_family = survey.families.matter[centre] and setup > 0
    if by_family and variant == "plain":
        share = times.setups[step]
        setup, setup_scv = setup * share, (1 + setup_scv) / max(share, 0.01) - 1
    if variant == "plain" and (own := survey.own_hours.get(centre)):
        run, setup = run / own.inside.open_share, setup / own.inside.open_share
    is_last = step + 1 == len(found.step_route) or found.step_route[step + 1] != route
    return Step(
        [survey.log.centres[k] for k in survey.stations[step][: 1 if variant == "plain" else None]],
        _time(run / survey.lot[route], run_scv) or 0,
        name=found.step_name[step],
        setup=_time(setup, setup_scv),
        teardown=_time(survey.lags[centre], 0),
        move=None if is_last else _time(*survey.moves[:, step]),
        family=_family(survey, step) if by_family and variant != "plain" else None,
        share=max(rounded(survey.fates.share[step], 3), 1e-6),
        scrap=rounded(survey.fates.scrap[step], 3),
    )


def _family(survey: ShopSurvey, step: int) -> str:
    """One name for all its routes: that of the log or the given shop, or else after one of them."""
    found, families = survey.found, survey.families
    members = families.family[found.step_route] == families.family[found.step_route[step]]
    first = next(k for k in np.flatnonzero(members) if families.matter[survey.stations[k][0]])
    route, plan = int(found.step_route[first]), survey.plans[first]
    if survey.log.families and (given := survey.log.family[found.route == route].max()) >= 0:
        return survey.log.families[int(given)][:200]
    return (plan and plan.step.family) or f"Like {found.routes[route]}"[:200]


def _due(moment: float, now: float, clock: Clock) -> date | float | None:
    """A midnight is the end of the day before it."""
    if np.isnan(moment) or not clock.dated:
        return None if np.isnan(moment) else moment - now
    when = date_of(moment, clock)
    return when if when.time() != time() else (when - timedelta(days=1)).date()


def date_of(moment: float, clock: Clock) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=round(float(clock.wall(moment))))


def open_orders(survey: ShopSurvey, shop: Line, clock: Clock) -> Iterator[Order]:
    """In the order in which they came to their steps, which is that of the queues."""
    found, fates, log = survey.found, survey.fates, survey.log
    now, routes = float(survey.closed.clock(survey.now)), shop.routes or ()
    chosen = np.flatnonzero(~fates.finished & ~fates.scrapped)
    moved = np.nan_to_num(
        np.fmax.reduceat(np.fmax(found.start, found.end), fates.first), nan=np.inf
    )
    ages = found.open_time(found.start, np.full(len(found.start), now))
    places = {station.name: station.servers for station in shop}
    samples = groups_of(np.where(survey.used, found.step, -1), len(found.step_route))
    for k in chosen[np.argsort(moved[chosen], kind="stable")].tolist():
        own, order = np.arange(fates.first[k], fates.last[k] + 1), fates.order[k]
        route, lost = routes[found.route[order]], found.scrap[own].sum()
        low = int(np.searchsorted(found.step_route, found.route[order]))
        quantity = max(round(np.nan_to_num(fates.quantity[k], nan=route.lot) - lost), 1)
        at = next(iter(own[~survey.used[own]]), None)
        remaining = station = None
        if at is None:
            rest = range(found.step[own[-1]] + 1 - low, len(route.steps))
            step = next((j for j in rest if route.steps[j].share >= 0.5), len(route.steps) - 1)
        else:
            step, centre = int(found.step[at]) - low, log.centres[found.centre[at]]
            is_there = centre in route.steps[step].stations and places[centre] > 0
            if np.isfinite(found.start[at]) and is_there:
                places[station := centre] -= 1
                remaining = route.steps[step].mean * (quantity - np.nan_to_num(found.good[at]))
                if not found.done[at] and not found.good[at] > 0:
                    times = found.work[samples[found.step[at]]]
                    usual = times.mean() if len(times) else remaining
                    times = times + (quantity - route.lot) * route.steps[step].mean
                    age = ages[at]
                    remaining = np.mean((times[times > age] - age).tolist() or usual / 4)
        yield Order(
            route.name,
            quantity,
            name=log.orders[order][:200],
            due=_due(log.due[order], survey.now, clock),
            step=step,
            remaining=None if remaining is None else rounded(max(float(remaining), 0)),
            station=station,
        )
