"""Distributions of service, up, repair and interarrival times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._native import kernels
from . import checks, matrices
from .checks import PROBABILITY, TIME, TIME_OR_ZERO, Range
from .durations import takes_durations
from .errors import InputError
from .typed import Duration
from .value import Value

MAX_PHASES = kernels.DISTRIBUTIONS["PhaseType"]["initial"]["longest"]
MAX_SAMPLES = kernels.DISTRIBUTIONS["Empirical"]["samples"]["longest"]
_SHAPE_SCV, _NORMAL_SCV, _PHASES = (
    checks.range_from(kernels.DISTRIBUTIONS[kind][parameter]["range"])
    for kind, parameter in (("Gamma", "scv"), ("Normal", "scv"), ("Erlang", "phases"))
)


class Distribution(Value):
    """A distribution of times. `scv` is its variance divided by the square of its mean."""

    mean: float
    scv: float
    _PARAMETERS: ClassVar[tuple[str, ...]] = ("mean", "scv")
    _TIMES: ClassVar[tuple[str, ...]] = ("mean",)

    def _define(self, mean: Duration, scv: float, /, **parameters: object) -> None:
        own = self.__dict__
        own["mean"], own["scv"] = TIME.check("mean", mean), checks.SCV.check("scv", scv)
        own.update(parameters)

    def _derive(self, kind: str, flat: Sequence[float], /, **parameters: object) -> None:
        """The core checks that the parameters fit together, and finds the moments."""
        self._define(*kernels.moments(kind, flat), **parameters)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._PARAMETERS}

    def scaled(self, factor: float) -> Distribution:
        """The same shape, with every time multiplied by `factor`."""
        factor = Range(1e-30, 1e30, "a positive number").check("factor", factor)
        arguments = self._arguments()
        arguments.update({name: np.multiply(arguments[name], factor) for name in self._TIMES})
        return type(self)(**arguments)


class TwoMoment(Distribution):
    """What a mean with an SCV stands for: constant at 0, mixed Erlang up to 1, and above that
    hyperexponential with balanced means."""

    @takes_durations
    def __init__(self, mean: Duration, scv: float) -> None:
        self._define(mean, scv)


class Constant(Distribution):
    """Always the same time."""

    _PARAMETERS = ("mean",)

    @takes_durations
    def __init__(self, mean: Duration) -> None:
        self._define(mean, 0)


class Exponential(Distribution):
    """The memoryless distribution, given by its mean and not its rate."""

    _PARAMETERS = ("mean",)

    @takes_durations
    def __init__(self, mean: Duration) -> None:
        self._define(mean, 1)


class Erlang(Distribution):
    """The sum of `phases` equal exponential times."""

    phases: int
    _PARAMETERS = ("mean", "phases")

    @takes_durations
    def __init__(self, mean: Duration, phases: int) -> None:
        phases = _PHASES.integer("phases", phases)
        self._define(mean, 1 / phases, phases=phases)


class Hyperexponential(Distribution):
    """An exponential time whose mean is `means[i]` with probability `probabilities[i]`."""

    probabilities: tuple[float, ...]
    means: tuple[float, ...]
    _PARAMETERS = ("probabilities", "means")
    _TIMES = ("means",)

    @takes_durations
    def __init__(self, probabilities: Sequence[float], means: Sequence[Duration]) -> None:
        weights = checks.sequence("probabilities", probabilities, PROBABILITY, MAX_PHASES).tolist()
        times = checks.sequence("means", means, TIME, MAX_PHASES).tolist()
        if len(times) != len(weights):
            raise InputError(f"means has {len(times)} entries; give {len(weights)}, one per branch")
        self._derive(
            "Hyperexponential", weights + times, probabilities=(*weights,), means=(*times,)
        )


class PhaseType(Distribution):
    """The time until a Markov chain, started by `initial`, leaves the phases of `generator`."""

    initial: tuple[float, ...]
    generator: tuple[tuple[float, ...], ...]
    _PARAMETERS = ("initial", "generator")

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        start = checks.sequence("initial", initial, PROBABILITY, MAX_PHASES).tolist()
        rates = matrices.matrix("generator", generator, (len(start), len(start)), generator=True)
        flat, rows = start + rates.ravel().tolist(), map(tuple, rates.tolist())
        self._derive("PhaseType", flat, initial=(*start,), generator=(*rows,))

    def scaled(self, factor: float) -> Distribution:
        return PhaseType(self.initial, np.divide(self.generator, TIME.check("factor", factor)))


class Gamma(Distribution):
    """The gamma distribution with this mean and SCV."""

    @takes_durations
    def __init__(self, mean: Duration, scv: float) -> None:
        self._define(mean, _SHAPE_SCV.check("scv", scv))


class Lognormal(Distribution):
    """The lognormal distribution with this mean and SCV: those of the time, not its logarithm."""

    @takes_durations
    def __init__(self, mean: Duration, scv: float) -> None:
        self._define(mean, _SHAPE_SCV.check("scv", scv))


class Weibull(Distribution):
    """The Weibull distribution with this mean and SCV."""

    @takes_durations
    def __init__(self, mean: Duration, scv: float) -> None:
        self._define(mean, _SHAPE_SCV.check("scv", scv))


class Normal(Distribution):
    """A normal distribution cut at zero, placed so that what is left has this mean and SCV."""

    @takes_durations
    def __init__(self, mean: Duration, scv: float) -> None:
        self._define(mean, _NORMAL_SCV.check("scv", scv))


class Uniform(Distribution):
    """Every time from `low` to `high` is equally likely."""

    low: float
    high: float
    _PARAMETERS = _TIMES = ("low", "high")

    @takes_durations
    def __init__(self, low: Duration, high: Duration) -> None:
        ends = _times(low=low, high=high)
        self._derive("Uniform", [*ends.values()], **ends)


class Triangular(Distribution):
    """Times from `low` to `high`, most often near `mode`."""

    low: float
    mode: float
    high: float
    _PARAMETERS = _TIMES = ("low", "mode", "high")

    @takes_durations
    def __init__(self, low: Duration, mode: Duration, high: Duration) -> None:
        corners = _times(low=low, mode=mode, high=high)
        self._derive("Triangular", [*corners.values()], **corners)


class Empirical(Distribution):
    """Observed times, each drawn with equal probability."""

    samples: tuple[float, ...]
    _PARAMETERS = _TIMES = ("samples",)

    @takes_durations
    def __init__(self, samples: ArrayLike | Sequence[Duration]) -> None:
        if isinstance(samples, np.ndarray) and hasattr(samples, "compressed") and samples.ndim == 1:
            samples = samples.compressed()  # what is masked was not observed
        times = checks.sequence("samples", samples, TIME_OR_ZERO, MAX_SAMPLES).tolist()
        self._derive("Empirical", times, samples=(*times,))

    def __repr__(self) -> str:
        if len(self.samples) <= 10:
            return super().__repr__()
        return f"<Empirical: {len(self.samples):,} samples, mean {self.mean:g}, scv {self.scv:g}>"


def time_of(
    field: str, value: object, kind: type[Constant | Exponential], allowed: Range = TIME
) -> Distribution | None:
    """A distribution as it is, and a number as the mean of a `kind`; None for 0 or infinity."""
    if value is None or isinstance(value, Distribution):
        return value
    mean = allowed.check(field, value)
    if mean in (0, math.inf):
        return None
    time = object.__new__(kind)  # a plain line makes many, and this mean is checked
    time._set(mean=mean, scv=float(kind is Exponential))
    return time


def service_time(service: Duration | Distribution, scv: float | None) -> Distribution:
    """A distribution as it is, and a mean with its SCV."""
    if isinstance(service, Distribution):
        if scv is not None and checks.SCV.check("scv", scv) != service.scv:
            raise InputError(
                f"scv is {checks.shown(scv)}, but a distribution has its own; drop one"
            )
        return service
    mean = TIME.check("mean", service)
    if scv is None:
        raise InputError("scv is missing; give 0 for constant times or 1 for exponential ones")
    return TwoMoment(mean, scv)


def shortened(time: Distribution, kind: type[Constant | Exponential]) -> float | Distribution:
    """The argument from which `time_of` makes this time."""
    return time.mean if type(time) is kind else time


def _times(**times: Duration) -> dict[str, float]:
    return {name: TIME_OR_ZERO.check(name, value) for name, value in times.items()}
