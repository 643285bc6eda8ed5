"""A station's cycle times and changeovers, from the spans of its timeline."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..model.checks import Flags, Floats, shown
from ..model.distributions import Constant, Distribution, Gamma, TwoMoment
from ..model.errors import InputError
from ..text import figure
from .censored import Sample
from .finishes import drawn_times
from .gaps import ANSWER
from .history import History
from .records import NONE, Indices, picked
from .shapes import named_shape, rounded, shape

_SURE = 3.5  # standard errors beyond which a difference is no chance
_FEWEST = 3  # exact times of a product, or of a changeover


@dataclass(frozen=True)
class Timing:
    """Observed times, and the distribution that stands for them."""

    sample: Sample
    distribution: Distribution


@dataclass(frozen=True)
class Cycles:
    """A key of NONE stands for all products.

    Attributes:
        service: without the spans that are far too long.
        spans: with them.
        unlogged: by how much each of those is too long.
        unlogged_share: the share of the jobs that they hit.
        arrivals: the times between starts, at a first station that waits for parts.
    """

    service: dict[int, Timing]
    spans: dict[int, Sample]
    changeover: dict[tuple[int, int], Timing]
    unlogged: Sample | None
    unlogged_share: float
    arrivals: Timing | None


@dataclass(frozen=True)
class Spans:
    """The usable visits of a station: the time of each, its product, and the one before it."""

    time: Floats
    slack: Floats
    when: Floats
    product: Indices
    before: Indices

    def sample(self, chosen: Flags, less: Floats | float = 0) -> Sample:
        return Sample.of((self.time - less)[chosen], self.when[chosen], self.slack[chosen])

    @property
    def changed(self) -> Flags:
        known = (self.product != NONE) & (self.before != NONE)
        return np.asarray(known & (self.product != self.before))


def find_cycles(history: History, station: int) -> Cycles:
    spans, arrivals = _spans(history, station)
    step = history.visits.resolution
    everything = np.ones(len(spans.time), bool)
    changeover = _changeovers(spans, step)
    steady = ~spans.changed if changeover else everything
    samples = _by_product(spans, steady, len(history.visits.products))
    service, tails, share = {}, [], 0.0
    for product, sample in samples.items():
        service[product], tail = _without_tail(sample, step)
        if tail is not None:
            weight = np.mean(spans.product == product) if product != NONE else 1
            share += float(weight * sample.mass[len(service[product].sample) :].sum())
            tails.append(tail)
    unlogged = None
    if share:
        unlogged = Sample.of(
            *(np.concatenate([getattr(t, k) for t in tails]) for k in ("time", "when"))
        )
    _warn(history, station, service, spans)
    return Cycles(service, samples, changeover, unlogged, share, arrivals)


def _spans(history: History, station: int) -> tuple[Spans, Timing | None]:
    timeline, visits = history.timeline, history.visits
    servers = timeline.servers[station]
    # Of a batch, only the first to leave can show the service time.
    own = servers.visits[np.sort(np.unique(servers.job, return_index=True)[1])]
    previous = timeline.previous[own]
    begin, start, end = timeline.begin[own], visits.start[own], visits.end[own]
    timed, blocked = np.isfinite(start), ~np.isnan(timeline.slack[own])
    begin = np.where(timeline.sure[own], begin, start)
    known = np.isfinite(begin) & ~visits.guessed[own] & (blocked | ~history.overtime[own])
    known &= timeline.judged[own] | (timed & (not timeline.end_is_exit))
    known &= (previous == NONE) | ~history.overtime[previous]
    known &= history.pauses.outside(begin, end) > end - begin - 1e-3
    if history.stoppages and history.stoppages.resolution > history.cycle / 4:
        stay = timeline.closed[station].outside(begin, end)
        known &= timeline.working(station, own, begin, end) > stay - 1e-3  # too rough to subtract
    time = timeline.working(station, own, np.where(timed, start, begin), end)
    spans = Spans(
        time,
        timeline.slack[own],
        end,
        visits.product[own],
        np.where(previous == NONE, NONE, visits.product[previous]),
    )
    arrivals = None
    if timed.any():
        idle = np.where(
            timed & timeline.judged[own], timeline.working(station, own, begin, start), 0
        )
        idle[~timeline.judged[previous] | ~known] = 0
        added, arrivals = _idle_time(history, station, spans, idle, known & timed, own)
        time = time + added
    if servers.count > 1 and servers.batch == 1 and timeline.end_is_exit and known.any():
        began = (timeline.closed[station].clock(end) - time)[known]
        ahead, kind = (
            _ahead(history, station, own[known]),
            (2 * spans.product + spans.changed)[known],
        )
        time[known], spans.slack[known] = drawn_times(
            time[known], spans.slack[known], began, ahead, kind
        )
    if not known.any():
        known = np.isfinite(time := np.diff(end, prepend=np.nan))
        spans = replace(spans, slack=np.zeros(len(end)))
    kept = (np.maximum(time, 0), spans.slack, end, spans.product, spans.before)
    return Spans(*(each[known] for each in kept)), arrivals


def _ahead(history: History, station: int, own: Indices) -> Indices:
    """For each of these visits, the one among them that left into the same buffer just before."""
    position, ahead = np.full((2, len(history.visits)), NONE)
    position[own] = np.arange(len(own))
    for (source, _), passage in history.timeline.passages.items():
        if source == station:
            put = passage.put[passage.put != NONE]
            ahead[put[1:]] = position[put[:-1]]
    return np.asarray(ahead[own])


def _idle_time(
    history: History, station: int, spans: Spans, idle: Floats, known: Flags, own: Indices
) -> tuple[Floats, Timing | None]:
    """What to add for the time between a part's chance to start and its logged start."""
    usual, name = known & ~spans.changed, shown(history.name(station))
    on_changes = np.where(spans.changed, np.maximum(idle, 0), 0)
    if not usual.any() or station in history.known.operated:
        return on_changes, None
    lost, work = float(idle[usual].mean()), float(np.median(spans.time[usual]))
    if lost < 0.005 * work:
        return on_changes, None
    if history.flow.entries == [station] and _lacks_parts(
        history, station, spans, idle, usual, own
    ):
        if np.mean(~np.isnan(spans.slack[usual])) > 0.5 and not history.known.is_open:
            return on_changes, None  # it is mostly blocked, so the supply holds nothing back
        start = history.visits.start[own]
        starts = np.sort(start[np.isfinite(start)])
        gaps = Sample.of(np.diff(history.closed.clock(starts)), starts[1:])
        history.notes.warnings.append(
            f"{name} often waited for parts, so the line has arrivals. The log shows only when "
            "parts started, which is smoother than their arrival"
        )
        scv = rounded(gaps.variance / gaps.mean**2, 2)
        return on_changes, Timing(gaps, TwoMoment(rounded(gaps.mean), scv))
    history.notes.warnings.append(
        f"{name} stood for {figure(lost, 2)} s a part although it had a part and room, as for "
        "loading; that is counted in its cycle time"
    )
    return np.maximum(idle, 0), None


def _lacks_parts(
    history: History, station: int, spans: Spans, idle: Floats, usual: Flags, own: Indices
) -> bool:
    """Whether a first station that stands between its jobs waits for parts, or else is loaded."""
    waits, work = idle[usual], float(np.median(spans.time[usual]))
    frequent = np.mean(waits > history.visits.resolution) > 0.05
    if history.known.is_open or history.gaps == "busy" or not frequent:
        return history.known.is_open
    if waits.mean() > 0.1 * work and np.quantile(waits, 0.9) > 2 * np.median(waits):
        return True
    # The wait for a paced release is the shorter the longer the job before took. Loading is not.
    time = np.full(len(history.visits), np.nan)
    time[own] = spans.time
    before = picked(time, history.timeline.previous[own[usual]])
    plain = (before < 2 * work) & (waits <= np.quantile(waits, 0.98))
    if plain.sum() >= 20 and (spread := before[plain].std()) > history.visits.resolution:
        slope = np.cov(before[plain], waits[plain])[0, 1] / spread**2
        if abs(slope + 0.5) > 2 * waits[plain].std() / spread / math.sqrt(plain.sum()):
            return bool(slope < -0.5) or history.gaps == "starved"
    sets_the_pace = np.mean(~np.isnan(spans.slack[usual])) < 0.2 and len(waits) >= 20
    if history.gaps is None and sets_the_pace and waits.mean() > 0.2 * work:
        raise InputError(
            f"{shown(history.name(station))} stood for {figure(waits.mean(), 2)} s before each "
            f"part although it had room, as if a release set its pace. {ANSWER}"
        )
    return history.gaps == "starved"


def _by_product(spans: Spans, chosen: Flags, products: int) -> dict[int, Sample]:
    """One sample for all products, unless their means differ."""
    pooled = spans.sample(chosen)
    own = {
        product: spans.sample(chosen & (spans.product == product)) for product in range(products)
    }
    own = {product: each for product, each in own.items() if len(each) >= _FEWEST}
    seen = [each for each in own.values() if each.exact.sum() >= _FEWEST and each.hidden < 0.5]

    def centre(sample: Sample) -> tuple[float, float]:
        """Without the longest times, which stops may have stretched."""
        kept = sample.only(sample.time <= sample.quantile(0.95))
        return kept.mean, kept.mean_error

    centres = sorted(map(centre, seen))
    differ = len(seen) < len(own) and len(own) > 1
    if len(centres) > 1:
        (low, low_error), (high, high_error) = centres[0], centres[-1]
        differ |= high - low > max(_SURE * math.hypot(low_error, high_error), 0.003 * high)
    if not differ:
        return {NONE: pooled}
    return {product: own.get(product, pooled) for product in range(products)}


def _changeovers(spans: Spans, resolution: float) -> dict[tuple[int, int], Timing]:
    """By how much the first part after a change of product takes longer than the others."""
    changed, usual = spans.changed, np.full(len(spans.time), np.nan)
    variance, error = np.zeros((2, len(spans.time)))
    for product in np.unique(spans.product[changed]):
        own = spans.product == product
        if len(steady := spans.sample(own & ~changed)) >= _FEWEST:
            usual[own], variance[own], error[own] = steady.mean, steady.variance, steady.mean_error
    changed = changed & np.isfinite(usual)

    def timing(chosen: Flags) -> tuple[Timing, float] | None:
        extra = spans.sample(chosen, usual)
        if extra.exact.sum() < _FEWEST:
            return None
        noise = float(variance[chosen].mean())
        spread = math.sqrt(max(extra.variance, noise) * (extra.mass @ extra.mass))
        spread = math.hypot(spread, error[chosen].mean())
        mean, own = rounded(max(extra.mean, 1e-3)), extra.variance - noise
        varies = own > noise * _SURE * math.sqrt(2 / extra.exact.sum()) + resolution**2
        return Timing(
            extra, Gamma(mean, min(rounded(own / mean**2, 2), 100)) if varies else Constant(mean)
        ), spread

    if not (found := changed.any() and timing(changed)):
        return {}
    common, spread = found
    # Unlogged stops widen the spread of the mean, but leave the median alone.
    typical = np.median(spans.time[changed] - usual[changed]) > 0.5 * usual[changed].mean()
    typical &= common.sample.quantile(0.25) > 0.25 * usual[changed].mean()
    if common.sample.mean < max(0 if typical else _SURE * spread, 0.02 * usual[changed].mean()):
        return {}
    pairs = sorted(
        {*zip(spans.before[changed].tolist(), spans.product[changed].tolist(), strict=True)}
    )
    each = {(a, b): timing(changed & (spans.before == a) & (spans.product == b)) for a, b in pairs}
    mean = common.sample.mean
    if any(t and abs(t[0].sample.mean - mean) > _SURE * t[1] + 0.05 * mean for t in each.values()):
        return {(NONE, NONE): common} | {pair: own[0] for pair, own in each.items() if own}
    return {(NONE, NONE): common}


def _without_tail(sample: Sample, resolution: float) -> tuple[Timing, Sample | None]:
    """Where no distribution fits, the few spans far beyond the rest are stops that no log has."""
    middle, high = sample.quantile(0.5), sample.quantile(0.9)
    least = 1.25 * middle + 3 * resolution
    far, near = high * (high / max(middle, 1e-9)) ** 2, high + 4 * (high - middle)
    whole = named_shape(sample, resolution)
    outliers = sample.exact & (sample.time > max(2 * far, least))
    if whole and sample.mass[outliers] @ sample.time[outliers] < 0.002 * sample.mean:
        return Timing(sample, whole), None
    bodies = [sample.only(sample.time <= max(fence, least)) for fence in (far, min(far, near))]
    named = [(body, each) for body in bodies if (each := named_shape(body, resolution))]
    body, distribution = named[0] if named else (bodies[0], shape(bodies[0], resolution))
    beyond = sample.exact & (np.arange(len(sample)) >= len(body))
    if not beyond.any():
        return Timing(body, distribution), None
    extra = sample.time[beyond] - body.mean
    # Long spans are seen whole more often than shorter ones, which blocking hides.
    extra *= np.average(extra, weights=sample.mass[beyond]) / extra.mean()
    return Timing(body, distribution), Sample.of(extra, sample.when[beyond])


def _warn(history: History, station: int, service: dict[int, Timing], spans: Spans) -> None:
    name, warnings = shown(history.name(station)), history.notes.warnings
    main = max(service.values(), key=lambda timing: len(timing.sample)).sample
    seen = int(np.count_nonzero(np.isnan(spans.slack)))
    if (
        main.hidden * main.floor > 0.25 * main.mean
        or seen < len(spans.time) / 20
        or seen <= len(spans.time) / 2 < 10
    ):
        warnings.append(
            f"{name} was blocked for all but {seen:,} of {len(spans.time):,} parts, so its cycle "
            "time may be shorter than the fitted one; time it by hand"
        )
        return
    if seen < 30:
        warnings.append(f"the cycle time of {name} rests on {seen} parts")
    thirds = np.quantile(main.when, [1 / 3, 2 / 3])
    early, late = main.only(main.when <= thirds[0]), main.only(main.when >= thirds[1])
    if min(early.exact.sum(), late.exact.sum()) >= 30 and max(early.hidden, late.hidden) < 0.05:
        noise = 1.3 * _SURE * math.hypot(early.mean_error, late.mean_error)
        if abs(late.mean - early.mean) > max(noise, 0.02 * main.mean):
            warnings.append(
                f"the cycle time of {name} drifts, from {figure(early.mean, 3)} s in the first "
                f"third of the log to {figure(late.mean, 3)} s in the last; the model has its "
                "average"
            )
