"""Follows parts through a buffer by counting them, where their serials end there."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model.checks import Flags, Floats
from .records import NONE, Indices

_WINDOW = 15  # coincidences whose median tells the level of a full buffer


def coincidence(
    left: Floats, taken: Floats, resolution: float, cycle: float
) -> tuple[Flags, Indices]:
    """Which exits fall on one of the moments `taken`, and the nearest moment to each.

    Clocks may differ, so it is the commonest small distance that counts. None does if chance or
    a steady beat explains it.
    """
    after = np.clip(np.searchsorted(taken, left), 0, len(taken) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(np.abs(left - taken[before]) < np.abs(left - taken[after]), before, after)
    delay = left - taken[nearest]
    width = max(resolution, cycle / 200) + 1e-5
    close = np.sort(delay[np.abs(delay) <= cycle / 5])
    hits = np.zeros(len(left), bool)
    if len(close):
        low = close[np.argmax(np.searchsorted(close, close + width) - np.arange(len(close)))]
        hits = (low <= delay) & (delay < low + width)
        beside = np.count_nonzero(np.abs(delay - low - width / 2) < 2.5 * width) - hits.sum()
        gaps = np.diff(left, prepend=np.nan)[hits]
        gaps = gaps[np.isfinite(gaps)]
        if hits.sum() < max(2 * beside, 5) or np.ptp(gaps) <= 4 * width:
            hits[:] = False
    return hits, nearest


def positions(
    left: Floats,
    taken: Floats,
    latest: Floats,
    quantity: int,
    places: float | None,
    resolution: float,
    cycle: float,
) -> Indices:
    """For each of the `quantity` parts of each take, the index of its exit, or NONE.

    Args:
        left: the exits into the buffer, in order.
        taken: when the station behind it was ready for each take, in order.
        latest: when each take must have had its parts.
    """
    index = np.arange(len(left))
    hits, nearest = coincidence(left, taken, resolution, cycle)
    full = (index + 1 - quantity * (nearest + 1))[hits]
    stock = -math.inf
    if len(full) >= max(_WINDOW, len(taken) / 10):
        # A missed scan lowers the count for good. A full buffer shows by how much.
        level = np.median(sliding_window_view(full, _WINDOW), axis=1)
        at = np.flatnonzero(hits)[_WINDOW // 2 :][: len(level)]
        index = index - np.round(np.interp(index, at, level - level[0])).astype(np.int64)
        if places is not None and math.isfinite(places):
            stock = places - quantity + 1 - level[0]
    during = (left >= latest[0]) & (left <= latest[-1])
    if during.any():
        needed = quantity * np.searchsorted(latest, left[during]) - index[during]
        stock = max(stock, np.quantile(needed, 0.998, method="higher"))
    if left[0] >= latest[0] - 20 * cycle:  # both logs start together, so no stock is negative
        stock = max(stock, 0)
    place = index + (int(stock) if math.isfinite(stock) else 0)
    found = np.full(quantity * len(taken), NONE)
    inside = (place >= 0) & (place < len(found))
    found[place[inside]] = np.flatnonzero(inside)
    return found
