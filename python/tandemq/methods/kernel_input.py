"""A time as the tuple that the sampler reads."""

from __future__ import annotations

import numpy as np

from ..model import distributions as d

# The order of tandemq::Shape. Any other distribution is its own two-moment fit.
_SHAPES = (
    d.TwoMoment,
    d.Gamma,
    d.Lognormal,
    d.Weibull,
    d.Normal,
    d.Uniform,
    d.Triangular,
    d.Hyperexponential,
    d.PhaseType,
    d.Empirical,
)
_FIRST_WITH_PARAMETERS = _SHAPES.index(d.Uniform)


def kernel_time(time: d.Distribution) -> tuple[float, float, int, list[float]]:
    if type(time) is d.TwoMoment:
        return time.mean, time.scv, 0, []
    shape = next((i for i, kind in enumerate(_SHAPES) if isinstance(time, kind)), 0)
    parameters = time._arguments().values() if shape >= _FIRST_WITH_PARAMETERS else ()
    return time.mean, time.scv, shape, [x for part in parameters for x in np.ravel(part).tolist()]
