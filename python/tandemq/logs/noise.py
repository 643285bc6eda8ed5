"""How far the noise of a log moves the result of the line that was fitted to it.

Every kind of fit gives its noise as a list of `Input`. Each input is moved up and down in the
model. These slopes turn the inputs of the log without one block into a result, and the jackknife
gives its error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..methods.parallel import map_in_order
from ..methods.simulation import simulate
from ..methods.watch import Watch
from ..model.distributions import Constant, Distribution
from ..model.line import Line
from ..model.uncertainty import applicable
from .blocks import Blocks, Figure, ratio, standard_error, student
from .products import started
from .records import NONE
from .shapes import rounded, with_spread
from .stops import FEW, Kind
from .survey import Survey

_JOBS = 24_000  # of each run
_EFFORT = 200  # inputs with runs of their own, times stations
_WIDEST = math.log(10)  # a figure is not taken to be off by more than this factor
_FEWEST = 12  # such inputs
Change = Callable[[Line, float], Line]


@dataclass(frozen=True)
class Contribution:
    """One input's part of the error.

    Attributes:
        error: the 95% half-width of the throughput, or a shop's lead time, from this one alone.
        share: of the sum of all inputs' squared errors.
    """

    station: str
    input: str
    error: float
    share: float


@dataclass(frozen=True)
class Input:
    """`change` multiplies it by a factor. `weight` is about its largest effect on the result."""

    station: str
    name: str
    figure: Figure
    change: Change
    weight: float
    steps: tuple[float, float] = (0.3, 0.7)  # the least and the most, as logarithms of the factor
    paths: tuple[str, ...] = ()  # the same figure as keys of `Line.uncertainty`
    power: float = 1  # they vary as this power of it

    @cached_property
    def noise(self) -> float:
        return standard_error(self.figure) / self.figure[0] if self.figure[0] > 0 else 0


def without_common_hours(line: Line) -> Line:
    """Hours that all stations share only stretch the time, and make runs longer."""
    return line if any(station.calendar for station in line) else line.replace(calendar=None)


def throughput_error(
    inputs: Sequence[Input], line: Line, seed: int | None, threads: int, watch: Watch
) -> tuple[float, list[Contribution]]:
    """As `relative_error`, with slopes from runs on common random numbers."""
    plain = without_common_hours(line)
    places = [link.buffer for link in line.links] if line.links else line.buffer
    warmup = int(min(100 + 5 * sum(size for size in places if size < math.inf), 2000))

    def slope(each: Input) -> float:
        size = float(np.clip(2 * each.noise, *each.steps))
        up, down = (
            simulate(each.change(plain, math.exp(step)), jobs=_JOBS, warmup=warmup, seed=seed)
            for step in (size, -size)
        )
        return math.log(up.throughput / down.throughput) / (2 * size)

    return relative_error(inputs, slope, _EFFORT // len(line), threads, watch)


def with_noise(
    line: Line, inputs: Sequence[Input], error: float, contributions: Sequence[Contribution]
) -> Line:
    """The line with its `uncertainty`, from the inputs and their joint effect on a result.

    Its figures count as independent. So where the log's errors add up to more than such ones would,
    all are widened alike. The weightiest come first, since those are sampled best.
    """
    apart = math.hypot(*(each.error for each in contributions))
    widening = float(np.clip(error / apart, 1, 3)) if 0 < apart < math.inf else 1
    errors: dict[str, float] = {}
    for each in sorted(inputs, key=lambda each: -each.noise * each.weight):
        reach = widening * student(0.05, len(each.figure) - 2) * each.noise * each.power
        if reach > 1e-6:
            errors |= dict.fromkeys(each.paths, rounded(math.expm1(min(reach, _WIDEST)), 3))
    return line.with_uncertainty(applicable(line, errors))


def flow_error(flow: Figure, line: Line) -> tuple[float, list[Contribution]]:
    """For a line with arrivals. What comes in goes out, so only the flow counts."""
    error = student(0.05, len(flow) - 2) * standard_error(flow) / flow[0]
    return error, [Contribution(line.names[0], "arrivals", error, 1)]


def relative_error(
    inputs: Sequence[Input], slope: Callable[[Input], float], most: int, threads: int, watch: Watch
) -> tuple[float, list[Contribution]]:
    """The relative 95% half-width of a result, and each input's. Slopes are of logarithms.

    Only the `most` inputs that may matter most get one of their own. The others have that of their
    kind, in proportion to their weights.
    """
    inputs = sorted(inputs, key=lambda each: -each.noise * each.weight)
    largest = inputs[0].noise * inputs[0].weight if inputs else 0
    inputs = [each for each in inputs if each.noise * each.weight > largest / 100]
    kinds = np.array([str(each.steps) for each in inputs])
    tried = np.arange(len(inputs)) < max(most, _FEWEST)
    tried[np.unique(kinds, return_index=True)[1]] = True
    slopes, weights = np.zeros(len(inputs)), np.array([each.weight for each in inputs])
    chosen = np.flatnonzero(tried).tolist()
    for turn, value in enumerate(map_in_order(slope, [inputs[k] for k in chosen], threads)):
        slopes[chosen[turn]] = value
        watch.report("weighing the inputs", (turn + 1) / len(chosen))
    for kind in np.unique(kinds[~tried]):
        known, rest = (kinds == kind) & tried, (kinds == kind) & ~tried
        slopes[rest] = weights[rest] * slopes[known].sum() / weights[known].sum()
    moves = [s * (each.figure / each.figure[0] - 1) for s, each in zip(slopes, inputs, strict=True)]
    if not moves:
        return 0.0, []
    parts: dict[tuple[str, str], Figure] = {}
    for each, move in zip(inputs, moves, strict=True):
        parts[each.station, each.name] = parts.get((each.station, each.name), 0) + move
    total = np.sum(moves, axis=0)
    factor = student(0.05, _freedom(total))
    errors = {key: factor * standard_error(move) for key, move in parts.items()}
    squares = sum(error**2 for error in errors.values()) or 1
    found = [Contribution(*key, error, error**2 / squares) for key, error in errors.items()]
    return factor * standard_error(total), sorted(found, key=lambda each: -each.error)


def _freedom(figure: Figure) -> int:
    """Fewer than the blocks give, where a few of them hold most of the noise (Satterthwaite)."""
    squares = (figure[1:] - figure[1:].mean()) ** 2
    if not squares.any():
        return len(squares) - 1
    return int(min(max(3 * squares.sum() ** 2 / (squares @ squares), 3), len(squares) - 1))


def survey_inputs(survey: Survey, line: Line) -> Iterator[Input]:
    history = survey.history
    products = history.visits.products
    for k, own in enumerate(survey.stations):
        name = history.name(k)
        for product, (mean, spread) in own.moments.items():
            key = None if product == NONE else products[product]
            varies = not isinstance(own.cycles.service[product].distribution, Constant)
            yield from cycle_inputs(name, key, mean, spread if varies else None)
        if (common := own.cycles.changeover.get((NONE, NONE))) and line[name].changeover:
            change = partial(_with_time, name, "changeover", None, stretched)
            weight = common.sample.mean * len(common.sample) / own.work[0]
            mean = history.blocks.moments(common.sample)[0]
            yield Input(name, "changeover", mean, change, weight, paths=(f"{name}.changeover",))
        for kind in (*own.logged, *own.unlogged):
            if any(stop.name == kind.name for stop in line[name].stops):
                yield from stop_inputs(name, kind, history.blocks, own.work[0])
        yield scrap_input(name, own.scrap)
        if line.arrivals is not None and own.cycles.arrivals:
            gap = history.blocks.moments(own.cycles.arrivals.sample)[0]
            yield Input(name, "arrivals", gap, _with_arrivals, 1, (0.03, 0.2), ("arrivals",))
    for source in {source for source, _ in survey.shares}:
        links = sorted(
            (p for p in survey.shares if p[0] == source), key=lambda p: survey.shares[p][0]
        )
        for pair in links if source in history.flow.exits else links[:-1]:
            names = history.name(pair[0]), history.name(pair[1])
            if not line[names[0]].split:
                change = partial(_with_share, *names)
                label, path = f"share to {names[1]}", f"{names[0]}->{names[1]}.share"
                yield _share_input(names[0], label, survey.shares[pair], change, 0.5, path)
    if line.mix:
        order = started(history)
        when = np.quantile(history.blocks.edges, np.linspace(0, 1, len(order)))
        for name in sorted(line.mix, key=line.mix.__getitem__)[:-1]:
            made = history.blocks.total(when[order == products.index(name)])
            share = ratio(made, history.blocks.total(when))
            change = partial(_with_mix, name)
            yield _share_input(line.names[0], "product mix", share, change, 0.2, f"{name}.share")


def cycle_inputs(
    name: str, product: str | None, mean: Figure, spread: Figure | None
) -> Iterator[Input]:
    change = partial(_with_time, name, "service", product)
    path = name if product is None else f"{name}.{product}"
    yield Input(
        name, "cycle time", mean, partial(change, stretched), 1, (0.03, 0.2), (f"{path}.mean",)
    )
    if spread is not None:
        weight = min(spread[0] / mean[0], 1) / 2
        yield Input(
            name,
            "cycle time",
            spread,
            partial(change, with_spread),
            weight,
            paths=(f"{path}.scv",),
            power=2,
        )


def scrap_input(name: str, scrap: Figure) -> Input:
    return _share_input(name, "scrap", scrap, partial(_with_scrap, name), scrap[0], f"{name}.scrap")


def _share_input(
    station: str, name: str, share: Figure, change: Change, weight: float, path: str
) -> Input:
    """The error of a share is that of its odds."""
    power = 1 / max(1 - share[0], 0.01)
    return Input(station, name, share, change, weight, paths=(path,), power=power)


def stop_inputs(name: str, kind: Kind, blocks: Blocks, work: float) -> Iterator[Input]:
    label, weight = f"stop {kind.name}", min(kind.lengths.time.sum() / work, 1)
    mean, spread = blocks.moments(kind.lengths)
    change = partial(_with_stop, name, kind.name)
    every, lasts = ((f"{name}.{kind.name}.{field}",) for field in ("every", "lasts"))
    yield Input(name, label, kind.rate, partial(change, "every", shrunk), weight, paths=every)
    yield Input(name, label, mean, partial(change, "lasts", stretched), weight, paths=lasts)
    if len(kind.lengths) >= FEW and not isinstance(kind.lasts, Constant):
        yield Input(name, label, spread, partial(change, "lasts", with_spread), weight / 4)


def stretched(time: Distribution, factor: float) -> Distribution:
    return time.scaled(factor)


def shrunk(time: Distribution, factor: float) -> Distribution:
    return time.scaled(1 / factor)


Reshape = Callable[[Distribution, float], Distribution]


def _with_time(
    name: str, field: str, key: str | None, reshape: Reshape, line: Line, factor: float
) -> Line:
    value: Any = getattr(line[name], field)
    if isinstance(value, Distribution):
        value = reshape(value, factor)
    else:
        value = {
            k: reshape(each, factor) if key in (k, None) else each for k, each in value.items()
        }
    return line.replace_station(name, **{field: value})


def _with_stop(
    name: str, stop: str, field: str, reshape: Reshape, line: Line, factor: float
) -> Line:
    stops = [
        each.replace(**{field: reshape(getattr(each, field), factor)})
        if each.name == stop
        else each
        for each in line[name].stops
    ]
    return line.replace_station(name, stops=stops)


def _with_arrivals(line: Line, factor: float) -> Line:
    return line.replace(arrivals=line.arrivals and line.arrivals.scaled(factor))


def moved(share: float, factor: float) -> float:
    """`factor` times the share, as far as that leaves something for the rest."""
    return min(share * factor, (1 + share) / 2)


def _with_scrap(name: str, line: Line, factor: float) -> Line:
    return line.replace_station(name, scrap=min(moved(line[name].scrap, factor), 0.99))


def _with_share(source: str, target: str, line: Line, factor: float) -> Line:
    links = list(line.links or ())
    shares = {k: link.share for k, link in enumerate(links) if link.source == source and link.share}
    own = next(k for k in shares if links[k].target == target)
    new = moved(shares[own], factor)
    for k, share in shares.items():
        links[k] = links[k].replace(
            share=new if k == own else share * (1 - new) / (1 - shares[own])
        )
    return line.replace(links=links)


def _with_mix(product: str, line: Line, factor: float) -> Line:
    mix = dict(line.mix or {})
    new = moved(mix[product], factor)
    rest = (1 - new) / (1 - mix[product])
    return line.replace(mix={k: new if k == product else share * rest for k, share in mix.items()})
