"""The time on a conveyor, by which parts that find the next station idle seem to take longer."""

from __future__ import annotations

import numpy as np

from ..model.checks import Floats
from .censored import Sample

_FEWEST = 20  # parts that waited, and parts that did not
_SURE = 5  # standard errors


def find_transit(
    time: Floats, slack: Floats, waited: Floats, resolution: float, least: float
) -> float:
    """0 unless it is clearly more than `least`.

    Args:
        time, slack: the spans at the station behind the conveyor, as in `Sample.of`.
        waited: how long before the server was free each part had left the station before.
    """
    transit = 0.0
    for _ in range(3):  # only those that waited longer than the transit had really come
        groups = (waited <= min(transit, 0), waited > max(transit, 0) + resolution)
        idle, busy = (Sample.of(time[own], time[own], slack[own]) for own in groups)
        if any(each.exact.sum() < _FEWEST or each.hidden > 0.3 for each in (idle, busy)):
            break
        extra = idle.quantile(0.5) - busy.quantile(0.5)
        if abs(extra) <= least + _SURE * np.hypot(_median_error(idle), _median_error(busy)):
            break
        transit = extra
    return transit


def _median_error(sample: Sample) -> float:
    return (sample.quantile(0.7) - sample.quantile(0.3)) * float(np.linalg.norm(sample.mass))
