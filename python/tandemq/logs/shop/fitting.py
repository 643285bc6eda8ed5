"""Builds a shop from its confirmations, and runs it against them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...methods.decomposition import decompose
from ...methods.simulation import simulate
from ...methods.watch import Callback
from ...model.calendar import Calendar
from ...model.errors import InputError
from ...model.line import Line
from ...model.result import SimulationResult
from ..blocks import Figure, ratio, standard_error, student
from ..censored import Sample
from ..fitted import Observed, duration
from ..known import Known
from ..noise import Contribution, Input, relative_error, with_noise
from ..records import Notes
from ..source import Reader
from .building import build_shop, date_of, open_orders
from .fitted import FittedShop
from .inputs import shop_inputs
from .operations import groups_of
from .reading import read_confirmations
from .standards import Standard, Standards
from .survey import ShopSurvey, survey_shop
from .times import means_by_step

_TOLERANCES = (0.003, 0.03)  # the least and the most, of the fitted shop's own evaluation
_MOST_LOTS = 2_000_000  # of such a run, which near a load of 1 would go on and on
_STEP = 0.01
_EFFORT = 20_000  # inputs with a slope of their own, times steps


def fit_shop(
    reader: Reader,
    known: Known,
    like: Line | None,
    tolerance: float,
    seed: int | None,
    threads: int,
    progress: Callback | None,
) -> FittedShop:
    notes, standards = reader.notes, Standards(like)
    with reader.named("the confirmations"):
        log = read_confirmations(reader.table, reader.dates, reader.states, notes)
    if reader.source.stops is not None or known.buffer is not None:
        raise InputError(
            "a shop's stops are inside its confirmed times, and its queues have no limit; leave "
            "out --stops and --buffer"
        )
    reader.stoppages()
    with reader.named("the confirmations"):
        survey = survey_shop(log, known, standards, reader.clock, notes)
        if like and not any(survey.plans):
            raise InputError(
                "no operation of the log is a step of the given shop; give the same names to the "
                "products and the work centres"
            )
        shop, inputs = build_shop(survey, standards), list(shop_inputs(survey))
    _warn(survey, notes)
    noise, contributions = _noise(build_shop(survey, standards, "plain"), inputs, threads, reader)

    def run(line: Line) -> SimulationResult | None:
        close = float(np.clip(noise / 5, *_TOLERANCES))
        most = int(_MOST_LOTS * survey.lot.mean())
        try:
            return simulate(
                line, tolerance=close, jobs=most, seed=seed, threads=threads, progress=progress
            )
        except InputError as error:
            if line is shop:
                notes.warnings.insert(0, f"the fitted shop has no lead time: {error}")
            return None

    result, (logged, output) = run(shop), _logged(survey)
    sojourn = result.sojourn if result and result.sojourn else math.inf
    # A lead time grows as 1 / (1 - load), so its error is that of the upper side.
    error = math.hypot(
        sojourn * noise / max(1 - noise, 0.5), (result and result.sojourn_error) or 0
    )
    seen = sojourn - (_first_wait(shop, result) if result and not survey.has_releases else 0)
    if result and abs(seen - logged[0]) > max(
        tolerance * logged[0], math.hypot(2 * error, 4 * standard_error(logged))
    ):
        raise InputError(
            f"the model's lead time is {duration(seen)} and the log's {duration(logged[0])}, so "
            "the log holds something that the fit has not understood: closed time (--shift, "
            "--days), overlapping operations, ovens or shared operators. --tolerance "
            f"{math.ceil(100 * abs(seen / logged[0] - 1)) / 100:g} gives that model all the same"
        )
    standard = run(build_shop(survey, standards, "standard")) if like else None
    calendar = known.calendar_for(survey.hours)
    share = calendar.open_share if calendar else 1.0
    throughput = share * (result.throughput if result else output[0])
    weeks = {log.centres[k]: own.week for k, own in survey.own_hours.items()}
    stations = [
        each.replace(calendar=Calendar(week.period, week.open))
        if (week := weeks.get(each.name))
        else each
        for each in shop
    ]
    line = _in_elapsed_time(shop, share).replace(stations=stations, calendar=calendar)
    return FittedShop(
        line=with_noise(line, inputs, noise, contributions),
        throughput=throughput,
        throughput_error=share * student(0.05, len(output) - 2) * standard_error(output),
        open_share=share,
        logged_throughput=float(output[0]),
        contributions=tuple(
            replace(each, error=error * math.sqrt(each.share)) for each in contributions
        ),
        inputs=tuple(inputs),
        observed=tuple(_observed(survey, shop)),
        parts=int(np.nansum(survey.fates.quantity[survey.fates.finished])),
        warnings=(*notes.warnings, *(result.warnings if result else ())),
        left_out=dict(notes.left_out),
        reading=tuple(dict.fromkeys(notes.reading)),
        sojourn=sojourn,
        sojourn_error=error if result else math.inf,
        logged_sojourn=float(logged[0]),
        standard_sojourn=(standard and standard.sojourn) or (math.inf if like else None),
        standards=tuple(
            sorted(_standards(survey), key=lambda s: -s.lots * abs(s.actual - s.planned))
        ),
        orders=tuple(open_orders(survey, line, reader.clock)),
        now=date_of(survey.now, reader.clock) if reader.clock.dated else None,
    )


def _noise(
    plain: Line, inputs: list[Input], threads: int, reader: Reader
) -> tuple[float, list[Contribution]]:
    """The quick estimate gives the slopes, since a simulated lead time is too noisy for them."""
    try:
        usual = decompose(plain).sojourn or 1

        def slope(each: Input) -> float:
            lighter = decompose(each.change(plain, math.exp(-_STEP))).sojourn or 1
            return math.log(usual / lighter) / _STEP

        steps = sum(len(route.steps) for route in plain.routes or ())
        return relative_error(inputs, slope, _EFFORT // steps, threads, reader.watch)
    except InputError:  # it cannot keep up
        return math.inf, []


def _first_wait(shop: Line, result: SimulationResult) -> float:
    """The model's mean wait before an order's first start, by Little's law."""
    lots, pieces = np.zeros((2, len(shop)))
    for route in shop.routes or ():
        rate = 1 / route.arrivals.mean if route.arrivals else 0
        pieces[shop.index(route.steps[0].station)] += rate * route.lot
        for step in route.steps:
            lots[[*map(shop.index, step.stations)]] += rate * step.share / len(step.stations)
    return float(pieces @ (np.asarray(result.queue) / np.maximum(lots, 1e-30)) / pieces.sum())


def _logged(survey: ShopSurvey) -> tuple[Figure, Figure]:
    """The mean lead time of the good pieces, and their rate."""
    fates, blocks = survey.fates, survey.blocks
    pieces = survey.lot[survey.found.route[fates.order]].astype(float)
    lead = survey.found.end[fates.last] - survey.release
    own = fates.finished & fates.whole
    when, elapsed = survey.release[own], blocks.elapsed(lambda time: time)
    mean = ratio(blocks.total(when, (pieces * lead)[own]), blocks.total(when, pieces[own]))
    own = ~fates.scrapped & fates.whole
    own &= (survey.release > blocks.edges[0]) & (survey.release <= blocks.edges[-1])
    return mean, ratio(blocks.total(survey.release[own], pieces[own]), elapsed)


def _in_elapsed_time(shop: Line, share: float) -> Line:
    """Arrivals and due times go on while a shop is closed."""
    routes = [
        route.replace(
            arrivals=route.arrivals and route.arrivals.scaled(1 / share),
            lead_time=route.lead_time and route.lead_time / share,
        )
        for route in shop.routes or ()
    ]
    return shop.replace(routes=routes) if share < 1 else shop


def _observed(survey: ShopSurvey, shop: Line) -> Iterator[Observed]:
    """The runs for a piece, at the steps with most lots."""
    found, times = survey.found, survey.times
    steps = [(route, step) for route in shop.routes or () for step in route.steps]
    lots = groups_of(np.where(survey.used, found.step, -1), len(steps))
    setups = times.setup[0, found.step] * survey.families.changes
    runs = np.maximum(found.work - np.where(np.isnan(found.setup), setups, found.setup), 0)
    for k in sorted(range(len(steps)), key=lambda k: -len(lots[k]))[:36]:
        (route, step), own = steps[k], lots[k]
        if step.service and len(own):
            sample = Sample.of(runs[own] / route.lot, found.end[own])
            name = f"{route.name} {step.name or ''}".strip()
            yield Observed(step.station, name, len(own), 0, step.service, sample)


def _standards(survey: ShopSurvey) -> Iterator[Standard]:
    """Each lot is set against the standard for its own size, so that sizes add no noise."""
    found = survey.found
    pieces, lot = found.good + found.scrap, survey.lot[found.route[found.order]]
    runs = np.array([plan.run if plan else 0 for plan in survey.plans])[found.step]
    by_piece = np.array([bool(plan and plan.step.per == "piece") for plan in survey.plans])
    runs = runs * np.where(by_piece[found.step] & (pieces > 0), pieces / lot, 1)
    count, mean, _ = means_by_step(found, found.work, survey.used)
    run = means_by_step(found, runs, survey.used)[1]
    variance = means_by_step(found, found.work - runs, survey.used)[2]
    for k, plan in enumerate(survey.plans):
        if plan and count[k] > 1:
            route, lots = found.step_route[k], int(count[k])
            yield Standard(
                found.routes[route],
                found.step_name[k] or k - int(np.searchsorted(found.step_route, route)),
                survey.log.centres[survey.stations[k][0]],
                lots,
                float(run[k] + plan.setup * survey.times.setups[k]),
                float(mean[k]),
                student(0.05, lots - 1) * math.sqrt(variance[k] / lots),
            )


def _warn(survey: ShopSurvey, notes: Notes) -> None:
    fates, found = survey.fates, survey.found
    sizes = fates.quantity / survey.lot[found.route[fates.order]]
    for holds, warning in (
        (
            not survey.times.setup[0].any(),
            "the log does not tell set-ups from runs, so any are in the run times; give a column "
            "Setup time, or standards with --like, before you change a lot size",
        ),
        (
            np.std(sizes[np.isfinite(sizes)].tolist() or 0) > 0.1,
            "lot sizes vary; each route has its mean lot, and that variation is in its run times",
        ),
        (
            fates.pieces_lost > 0.005,
            f"{fates.pieces_lost:.1%} of the pieces were scrapped from lots that went on. The "
            "model has their work, but counts them as good",
        ),
        (
            survey.hours is not None,
            "the model's orders also arrive while the shop is closed, so its lead time in elapsed "
            "hours is longer than the log's",
        ),
        (
            survey.lags.any(),
            "machines stood between two lots although a lot waited; the model has a teardown",
        ),
        (not survey.log.products, "no column names the product, so each sequence is a route"),
    ):
        notes.warnings += [warning] * bool(holds)
