"""Starts that mean "joined the queue", where a part is booked in as it leaves the last station."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.checks import Floats, shown
from .records import NONE, Notes, Visits

_NEARLY_ALL = 0.97


def with_true_starts(visits: Visits, servers: dict[int, int], notes: Notes) -> Visits:
    """One machine lets parts out in the order in which they came, however long they stay.

    Parallel machines keep that order only if their times are constant. `servers` are the user's.
    """
    order = np.lexsort((visits.end, visits.part))
    same = np.diff(visits.part[order]) == 0
    lag = (visits.start[order[1:]] - visits.end[order[:-1]])[same]
    lag, margin = lag[np.isfinite(lag)], 2 * visits.resolution + 1e-3
    if len(lag) < 50 or np.mean(np.abs(lag) <= margin) < 0.9:
        return visits
    start, queued, mixed = visits.start.copy(), [], []
    for station in range(len(visits.stations)):
        own = visits.at(station)
        own = own[np.isfinite(start[own])]
        came, left = start[own], visits.end[own]
        if len(own) < 20 or np.mean(came[1:] < left[:-1] - margin) < 1 - _NEARLY_ALL:
            continue
        machines = set(np.unique(visits.machine[own]).tolist()) - {NONE}
        is_single = len(machines) < 2 and servers.get(station, 1) == 1
        if is_single and np.mean(np.diff(left) > margin) < _NEARLY_ALL:  # or a batch
            mixed += [station] * bool(np.mean(np.diff(left) > margin) > 0.6)
        elif not is_single or np.mean(np.diff(came) >= -margin) < 0.995:
            mixed.append(station)
        elif _has_a_queue(came, left, margin):
            start[own[1:]] = np.maximum(came[1:], left[:-1])
            queued.append(station)
    if not queued:
        return visits
    start[np.isin(visits.station, mixed)] = np.nan
    names = shown([visits.stations[k] for k in queued])
    notes.reading.append(f"A row's start is when the part joined the queue, as {names} show")
    return replace(visits, start=start)


def _has_a_queue(came: Floats, left: Floats, margin: float) -> bool:
    """Whether a part stays the longer the more it finds ahead, by about a service for each."""
    ahead = np.arange(len(came)) - np.searchsorted(left, came + margin)
    stay, service = left - came, np.quantile(np.diff(left), 0.1)
    fewest = ahead <= max(ahead.min(), 0)
    return bool(
        np.quantile(stay[~fewest].tolist() or 0, 0.1) > np.median(stay[fewest]) + 0.4 * service
    )
