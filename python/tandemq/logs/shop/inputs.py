"""The noise of a fitted shop: of each work centre's times, and of the routes' arrivals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...model.distributions import Distribution, TwoMoment
from ...model.line import Line
from ...model.route import Step
from ...model.uncertainty import TOGETHER
from ..blocks import ratio
from ..noise import Input, Reshape, shrunk
from .building import arrival_scv, counted_releases
from .operations import groups_of
from .survey import ShopSurvey
from .times import means_by_step

_MOST_STREAMS = 24  # of routes with like lead times, whose arrivals are one input


def shop_inputs(survey: ShopSurvey) -> Iterator[Input]:
    found, blocks, fates = survey.found, survey.blocks, survey.fates
    count, mean, variance = means_by_step(found, found.work, survey.used)
    # A lot's time counts with its order, as do the steps that it does or skips.
    when = np.nan_to_num(survey.release)[np.searchsorted(fates.order, found.order)]
    route = found.route[found.order]
    span = float(np.nanmax(found.end) - np.nanmin(found.start))
    orders = groups_of(found.route[fates.order], len(found.routes))
    released = np.array(
        [blocks.total(survey.release[own][np.isfinite(survey.release[own])]) for own in orders]
    )
    for centre, own in enumerate(survey.centres.turns):
        own, name = own[survey.used[own]], survey.log.centres[centre]
        if not (work := found.work[own].sum()):
            continue
        load = work / span / survey.centres.servers[centre]
        brought = np.bincount(route[own], found.work[own], len(orders))
        expected = (brought / np.maximum(released[:, 0], 1)) @ released
        figure = ratio(blocks.total(when[own], found.work[own]), expected)
        change, path = partial(_with_steps, name, _slower), f"{name}.mean{TOGETHER}{name}.setup"
        yield Input(name, "times", figure, change, load, (0.01, 0.05), (path,))
        own = own[(count[found.step[own]] > 1) & (variance[found.step[own]] > 0)]
        if len(own):
            squares = blocks.total(when[own], (found.work[own] - mean[found.step[own]]) ** 2)
            spread = np.sqrt(ratio(squares, blocks.total(when[own], variance[found.step[own]])))
            yield Input(name, "times", spread, partial(_with_steps, name, _wider), load / 4)
    work = np.bincount(route, found.work, len(orders))
    lead = np.bincount(route, np.nan_to_num(found.end - np.fmin(found.start, found.came)))
    elapsed, ranked = blocks.elapsed(lambda time: time), np.argsort(lead / [*map(len, orders)])
    for alike in np.array_split(ranked, min(_MOST_STREAMS, len(ranked))):
        stream = alike.tolist()
        times = [counted_releases(survey, orders[k]) for k in stream]
        each = list(map(blocks.total, times))
        lots = sum(work[k] / len(orders[k]) * own for k, own in zip(stream, each, strict=True))
        names = frozenset(found.routes[k] for k in stream)
        label = found.routes[stream[0]] + " and others" * (len(stream) > 1)
        rate, weight = ratio(np.asarray(lots), elapsed), work[stream].sum() / work.sum()
        change, path = (
            partial(_with_arrivals, names, shrunk),
            TOGETHER.join(f"{own}.arrivals" for own in sorted(names)),
        )
        yield Input(label, "arrivals", rate, change, weight, (0.01, 0.2), (path,))
        scv = np.average([arrival_scv(survey, own) for own in times], 0, work[stream] + 1e-9)
        yield Input(label, "arrivals", scv, partial(_with_arrivals, names, _with_scv), weight / 10)


def _slower(step: Step, factor: float) -> Step:
    return step.replace(mean=step.mean * factor, setup=step.setup and step.setup.scaled(factor))


def _with_scv(time: Distribution, factor: float) -> Distribution:
    return TwoMoment(time.mean, min(time.scv * factor, 1000))


def _wider(step: Step, factor: float) -> Step:
    service, setup = (time and _with_scv(time, factor**2) for time in (step.service, step.setup))
    return step.replace(service=service or 0, setup=setup)


def _with_steps(
    name: str, change: Callable[[Step, float], Step], line: Line, factor: float
) -> Line:
    return line.replace(
        routes=[
            route.replace(
                steps=[change(s, factor) if s.station == name else s for s in route.steps]
            )
            if any(step.station == name for step in route.steps)
            else route
            for route in line.routes or ()
        ]
    )


def _with_arrivals(names: frozenset[str], reshape: Reshape, line: Line, factor: float) -> Line:
    return line.replace(
        routes=[
            route.replace(arrivals=reshape(route.arrivals, factor))
            if route.name in names and route.arrivals
            else route
            for route in line.routes or ()
        ]
    )
