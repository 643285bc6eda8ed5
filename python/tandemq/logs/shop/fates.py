"""What became of each order, and how often the steps of a route are done."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.checks import Flags, Floats
from ..records import Indices
from .operations import Operations
from .reading import Confirmations


@dataclass(frozen=True)
class Fates:
    """The first group has an entry for each order with operations, and the second for each step.

    Attributes:
        order: its index in the log.
        first, last: its operations.
        whole: whether the log has its beginning.
        finished, scrapped: an order that is neither is open.
        share: of the orders that came as far as a step, those that did it.
        scrap: of those, the ones that were scrapped there.
        pieces_lost: the share of the pieces that were scrapped from lots that went on.
    """

    order: Indices
    first: Indices
    last: Indices
    quantity: Floats
    whole: Flags
    finished: Flags
    scrapped: Flags
    share: Floats
    scrap: Floats
    pieces_lost: float


def fates_of(log: Confirmations, found: Operations, now: float) -> Fates:
    order, first = np.unique(found.order, return_index=True)
    last, steps = np.append(first[1:], len(found.order)) - 1, len(found.step_route)
    route = found.route[order]
    low, high = (np.searchsorted(found.step_route, route, side=s) for s in ("left", "right"))
    begun, reached = np.minimum.reduceat(found.step, first), np.maximum.reduceat(found.step, first)
    pieces = np.fmax.reduceat(found.good + found.scrap, first)
    quantity = np.where(log.quantity[order] > 0, log.quantity[order], pieces)
    lost = np.add.reduceat(found.scrap, first)

    # An order that has not moved for longer than any is seen to wait has left the shop.
    waits = found.start - found.came
    patience = 1.5 * np.quantile(waits[np.isfinite(waits)].tolist() or [0], 0.999)
    start, end = found.start[first], found.end[last]
    is_recent = end > now - patience
    whole = (begun == low) | ~(start < np.nanmin(start) + patience)
    made = found.good[last] + lost
    is_open = ~np.logical_and.reduceat(found.done, first) | (is_recent & (made < quantity))
    scrapped = ~is_open & (found.scrap[last] > 0) & ~(found.good[last] > 0)

    def passing(since: Indices, until: Indices) -> Floats:
        """For each step, the orders for which it lies from `since` to before `until`."""
        ends = np.bincount(since, minlength=steps + 1) - np.bincount(until, minlength=steps + 1)
        return np.asarray(np.cumsum(ends)[:-1], float)

    since, visits = np.where(whole, low, begun), np.bincount(found.step, minlength=steps)
    # Steps that no order went round must still come. Only a route's last ones can hide a skip.
    beyond = passing(since, reached)
    is_needed = (passing(since, reached + 1) == visits) & (beyond >= 5)
    needed = np.append(0, np.cumsum(is_needed))
    unfinished = needed[high] > needed[reached + 1]
    scrapped |= ~is_open & ~is_recent & unfinished
    settled = ~is_open & ~is_recent & ~scrapped
    offered = passing(since, np.where(settled, high, reached + 1))
    share = np.minimum(visits / np.maximum(offered, 1), 1)
    likely = np.append(0, np.cumsum(share >= 0.5))
    is_open |= is_recent & ~scrapped & (unfinished | (likely[high] > likely[reached + 1]))
    ended = np.bincount(found.step[last[scrapped]], minlength=steps)
    finished = ~is_open & ~scrapped
    return Fates(
        *(order, first, last),
        quantity=quantity,
        whole=whole,
        finished=finished,
        scrapped=scrapped,
        share=share,
        scrap=np.minimum(ended / np.maximum(visits, 1), 0.99),
        pieces_lost=float(lost[finished].sum() / max(np.nansum(quantity[finished]), 1)),
    )
