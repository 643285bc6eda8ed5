"""A model's inputs beside those that a log shows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..methods.sampling import draws
from ..model.checks import Floats
from ..model.distributions import Distribution
from ..model.line import Line
from ..model.station import Station
from ..model.stop import Stop
from .blocks import standard_error
from .censored import Sample
from .comparison import Unjudged
from .known import stops_of
from .records import NONE
from .stops import Kind
from .survey import Survey

_DRAWS = 100_000


def cycle_checks(survey: Survey, line: Line, tolerance: float) -> Iterator[Unjudged]:
    history = survey.history
    for k, station in enumerate(line):
        if line.arrivals and k in history.flow.entries and not history.visits.has_starts:
            continue  # its spans hold the waits for arrivals
        hidden = _unlogged(survey, station)
        for product, sample in survey.stations[k].cycles.spans.items():
            name = history.visits.products[product] if product != NONE else None
            service = _service_draws(survey, k, station, name)
            label = f"cycle time of {name}" if name else "cycle time"
            yield from _cycle(survey, station.name, label, sample, service, hidden, tolerance)


def _unlogged(survey: Survey, station: Station) -> list[Stop]:
    """The model's stops whose time is inside the spans of the log."""
    if survey.history.stoppages is None:
        return list(stops_of(station))
    return [stop for stop in stops_of(station) if "unlogged" in stop.name.casefold()]


def _service_draws(survey: Survey, k: int, station: Station, product: str | None) -> Floats:
    def drawn(time: Distribution, count: int) -> Floats:
        times = draws(time, count)
        return np.asarray(times * time.mean / times.mean())

    service, visits = station.service, survey.history.visits
    if isinstance(service, Distribution):
        return drawn(service, _DRAWS)
    if product is not None and product in service:
        return drawn(service[product], _DRAWS)
    made = visits.product[visits.station == k]
    shares = {name: np.mean(made == p) for p, name in enumerate(visits.products) if name in service}
    if not sum(shares.values()):
        line = survey.history.known.line
        counts = line.mix.items() if line and line.mix else (line and line.sequence) or ()
        shares = {name: sum(n for other, n in counts if other == name) for name in service}
    total = sum(shares.values())
    return np.concatenate(
        [drawn(service[p], 1 + int(_DRAWS * n / total)) for p, n in shares.items()]
    )


def _cycle(
    survey: Survey,
    name: str,
    label: str,
    sample: Sample,
    service: Floats,
    stops: Sequence[Stop],
    tolerance: float,
) -> Iterator[Unjudged]:
    """Both sides are cut off where blocking hides the log's times, or where stops swamp them."""
    mean, step = float(service.mean()), survey.history.visits.resolution
    spans = service + sum(_lost(stop, service, seed) for seed, stop in enumerate(stops, 2))
    low = sample.floor if sample.hidden > 0.01 else 0
    high = max(float(np.quantile(service, 0.99)), 1.3 * mean, low) if stops else math.inf

    def measure(each: Sample) -> tuple[float, float, float]:
        cut = np.clip(each.time, low, high)
        centre = float(each.mass @ cut)
        return centre, math.sqrt(each.mass @ (cut - centre) ** 2), each.mean - centre

    centre, spread, beyond = survey.history.blocks.figures(sample, measure)
    cut, count = np.clip(spans, low, high), 1 / float(sample.mass[20:] @ sample.mass[20:] or 1)
    count = min(count, len(sample))
    noise = max(standard_error(centre), cut.std() / math.sqrt(count))
    # Where much is cut off, the rest depends on a shape that the model need not have right.
    margin = (
        tolerance * mean + 0.25 * np.abs(spans.clip(max=high) - cut).mean() * service.std() / mean
    )
    margin += 0.03 * service.std() * bool(stops) + step * bool(low)
    margin += cut.mean() - service.clip(low, high).mean()  # short stops look like work
    difference = float(cut.mean() - centre[0])
    yield Unjudged(
        name,
        label,
        "time",
        mean - difference if stops else sample.mean,
        mean,
        noise,
        margin,
        difference,
    )
    if stops and all(stop.basis != "clock" for stop in stops):
        lost, seen = float(spans.mean() - mean), float(sample.mean - mean + difference)
        noise = max(standard_error(beyond), (spans - cut).std() / math.sqrt(count))
        yield Unjudged(
            name, "stop time per part", "time", seen, lost, noise, margin / 2 + 0.1 * lost
        )
    if not stops and len(sample) >= 100 and sample.hidden < 0.25:
        squares = (cut - cut.mean()) ** 2
        noise = max(
            standard_error(spread), squares.std() / math.sqrt(count) / max(2 * cut.std(), 1e-9)
        )
        margin = 0.15 * cut.std() + step / 2 + 2 * tolerance * mean
        figures = math.sqrt(sample.variance), float(service.std())
        yield Unjudged(
            name, f"spread of the {label}", "time", *figures, noise, margin, cut.std() - spread[0]
        )


def _lost(stop: Stop, service: Floats, seed: int) -> Floats:
    """The time that this stop adds to each service."""
    exposure = np.ones(len(service)) if stop.basis == "cycles" else service
    hits = np.random.default_rng(seed).poisson(np.minimum(exposure / stop.every.mean, 50))
    lengths = draws(stop.lasts, max(int(hits.sum()), 1), seed)[: hits.sum()]
    lost = np.bincount(np.repeat(np.arange(len(service)), hits), lengths, len(service))
    return np.asarray(
        lost * stop.lasts.mean * exposure.sum() / stop.every.mean / max(lost.sum(), 1e-300)
    )


def other_checks(survey: Survey, line: Line, tolerance: float) -> Iterator[Unjudged]:
    history = survey.history
    for k, station in enumerate(line):
        own, servers = survey.stations[k], history.timeline.servers[k]
        if servers.count != station.servers:
            yield Unjudged(
                station.name, "servers", "number", servers.count, station.servers, 0, 0.5
            )
        if history.stoppages is not None:
            stops = [stop for stop in stops_of(station) if stop not in _unlogged(survey, station)]
            yield from _stop_checks(survey, k, stops, own.logged)
        if station.scrap or own.scrap[0]:
            visits = len(servers.visits)
            yield _share(station.name, "scrap", own.scrap, station.scrap, visits, tolerance)
        yield from _changeover_check(survey, k, station, tolerance)
    for pair, places in history.known.places.items():
        fill, name = history.timeline.fills.get(pair), history.name(pair[1])
        if fill and (fill.seen or fill.places > places + 1):
            label = f"buffer from {history.name(pair[0])}"
            yield Unjudged(name, label, "number", fill.places, places, 0, 0.5)
    for link in line.links or ():
        pair = line.index(link.source), line.index(link.target)
        if link.share and pair in survey.shares:
            visits, label = len(history.timeline.servers[pair[0]].visits), f"share to {link.target}"
            yield _share(link.source, label, survey.shares[pair], link.share, visits, tolerance)


def _share(
    name: str, label: str, seen: Floats, share: float, count: int, tolerance: float
) -> Unjudged:
    noise = max(standard_error(seen), math.sqrt(share * (1 - share) / count))
    return Unjudged(name, label, "share", seen[0], share, noise, tolerance / 2)


def _changeover_check(
    survey: Survey, k: int, station: Station, tolerance: float
) -> Iterator[Unjudged]:
    history, given = survey.history, station.changeover
    own, names = history.timeline.servers[k], history.visits.products
    products, before = history.visits.product[own.visits], history.visits.product[own.previous]
    changed = (products != before) & (products != NONE) & (before != NONE) & (own.previous != NONE)
    if not changed.any():
        return
    pairs = [(names[a], names[b]) for a, b in zip(before[changed], products[changed], strict=True)]
    times = [given if isinstance(given, Distribution) else (given or {}).get(p) for p in pairs]
    mean = float(np.mean([time.mean if time else 0 for time in times]))
    variance = float(np.mean([time.scv * time.mean**2 if time else 0 for time in times]))
    spans = max(survey.stations[k].cycles.spans.values(), key=len)
    noise, margin = math.sqrt((variance + spans.variance) / len(pairs)), 5 * tolerance * mean
    if found := survey.stations[k].cycles.changeover.get((NONE, NONE)):
        seen = history.blocks.moments(found.sample)[0]
        noise = max(noise, standard_error(seen))
        yield Unjudged(station.name, "changeover", "time", seen[0], mean, noise, margin)
    elif mean and spans.exact.mean() > 0.7 and len(pairs) >= 10:
        yield Unjudged(station.name, "changeover", "time", 0, mean, 2 * noise, 0.05 * spans.mean)


def _stop_checks(
    survey: Survey, k: int, stops: list[Stop], kinds: list[Kind]
) -> Iterator[Unjudged]:
    """Stop by stop where the names match, and else all together."""
    history, own = survey.history, survey.stations[k]
    servers, name = history.timeline.servers[k], history.name(k)
    open_time = servers.count * history.blocks.elapsed(history.timeline.closed[k].clock)[0]
    down = sum(kind.lengths.time.sum() for kind in kinds)
    exposure = {
        "operating": own.work[0],
        "clock": open_time - down,
        "cycles": len(servers.visits) / servers.batch,
    }
    named = {kind.name.casefold(): kind for kind in kinds}
    groups = {"stops": (stops, kinds)}
    if named.keys() & (given := {stop.name.casefold() for stop in stops}):
        rest = [stop for stop in stops if stop.name.casefold() not in named]
        groups = {"other stops": (rest, [named[key] for key in named if key not in given])}
        for stop in (each for each in stops if each not in rest):
            groups[f"stops for {stop.name}"] = [stop], [named[stop.name.casefold()]]
    for label, (modelled, logged) in groups.items():
        counts = np.array([exposure[stop.basis] / stop.every.mean for stop in modelled])
        lengths = np.concatenate([np.zeros(0), *(kind.lengths.time for kind in logged)])
        expected, seen = float(counts.sum()), len(lengths)
        if not (expected or seen):
            continue
        # On the scale of its square root, a count has the same noise whatever its mean.
        noise = (math.sqrt(expected) + math.sqrt(seen + 0.4)) / 2
        yield Unjudged(
            name, f"number of {label}", "number", seen, expected, noise, 0.05 * expected + 1
        )
        if expected and seen >= 3:
            means, scvs = (
                np.array([getattr(s.lasts, f) for s in modelled]) for f in ("mean", "scv")
            )
            mean = float(counts @ means) / expected
            scv = float(counts @ (means**2 * (1 + scvs))) / expected / mean**2 - 1
            # The mean of a few skewed times is nearer to normal as a logarithm.
            noise = mean * math.sqrt(
                math.log1p(max(scv, lengths.var() / lengths.mean() ** 2) / seen)
            )
            difference = mean * math.log(mean / lengths.mean())
            margin = 0.05 * mean + (history.stoppages.resolution if history.stoppages else 0)
            yield Unjudged(
                name, f"length of {label}", "time", lengths.mean(), mean, noise, margin, difference
            )
