"""What each order did: its operations, and the steps of the routes that they stand for."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...model.checks import Flags, Floats
from ..records import NONE, Indices, picked
from ..spells import Spells
from .reading import Confirmations


@dataclass(frozen=True)
class Operations:
    """An entry for each visit of an order to a work centre, by order and then by time.

    Times are those of a clock that stands still while the shop is closed.

    Attributes:
        step: an index into the steps of all routes, which are in the order of each route.
        before: the order's operation before this one, or NONE.
        work: the time of its confirmations, with the `setup`.
        route: an entry for each order. `routes` are their names.
        step_route, step_name: an entry for each step.
        closed: the further closed times of the work centres that have some.
    """

    order: Indices
    step: Indices
    centre: Indices
    machine: Indices
    before: Indices
    start: Floats
    end: Floats
    work: Floats
    setup: Floats
    good: Floats
    scrap: Floats
    route: Indices
    routes: list[str]
    step_route: Indices
    step_name: list[str | None]
    closed: dict[int, Spells]

    def open_time(self, start: Floats, end: Floats) -> Floats:
        """Between two moments for each operation, at its work centre."""
        return _open_time(self.closed, self.centre, start, end)

    @property
    def done(self) -> Flags:
        return np.isfinite(self.end)

    @property
    def came(self) -> Floats:
        """When the order's operation before ended."""
        return picked(self.end, self.before)


def groups_of(keys: Indices, count: int) -> list[Indices]:
    """The positions at which each key from 0 stands."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.searchsorted(keys[order], np.arange(count + 1)))[1:-1]


def _open_time(closed: dict[int, Spells], centre: Indices, start: Floats, end: Floats) -> Floats:
    time = end - start
    for k, spells in closed.items():
        time[centre == k] = spells.outside(start[centre == k], end[centre == k])
    return time


def operations_of(log: Confirmations, closed: Spells, own: dict[int, Spells]) -> Operations:
    numbers = [float(name) if name.isdecimal() else np.inf for name in log.operations]
    turn = np.array([*numbers, np.inf])[log.operation]
    log = log.only(np.lexsort((turn, log.end, log.start, log.order)))
    start, end = closed.clock(log.start), closed.clock(log.end)
    work = np.nan_to_num(_open_time(own, log.centre, start, end))
    setup = np.minimum(log.setup, work)
    # A set-up, a partial confirmation and the work after a pause are rows of one operation.
    goes_on = (np.diff(log.order) == 0) & (np.diff(log.operation) == 0)
    unnamed = log.operation[1:] == NONE
    most = np.zeros(len(log.orders))
    np.fmax.at(most, log.order, log.good)
    is_part = np.isinf(log.setup[:-1]) | (log.good[:-1] + log.good[1:] <= most[log.order[1:]])
    goes_on &= ~unnamed | ((np.diff(log.centre) == 0) & is_part)
    first = np.flatnonzero(np.append(True, ~goes_on))
    order, centre, operation = log.order[first], log.centre[first], log.operation[first]
    label = np.where(operation == NONE, len(log.operations) + centre, operation)
    route, routes = _routes(log, order, label)
    step, step_route, labels, again = _steps(order, label, route)
    names = [
        f"{log.operations[k][:150]}{f' ({n + 1})' * (n > 0)}" if k < len(log.operations) else None
        for k, n in zip(labels.tolist(), again.tolist(), strict=True)
    ]
    counted = np.add.reduceat(np.isfinite(log.good), first) > 0
    return Operations(
        order=order,
        step=step,
        centre=centre,
        machine=log.machine[first],
        before=np.where(np.diff(order, prepend=NONE) == 0, np.arange(len(order)) - 1, NONE),
        start=start[first],
        end=np.maximum.reduceat(end, first),
        work=np.add.reduceat(work, first),
        setup=np.add.reduceat(setup, first),
        good=np.where(counted, np.add.reduceat(np.nan_to_num(log.good), first), np.nan),
        scrap=np.add.reduceat(log.scrap, first),
        route=route,
        routes=routes,
        step_route=step_route,
        step_name=names,
        closed=own,
    )


def _routes(log: Confirmations, order: Indices, label: Indices) -> tuple[Indices, list[str]]:
    """A route for each product, or else for each sequence of operations."""
    route = np.full(len(log.orders), NONE)
    if log.products:
        used, route[order] = np.unique(log.product[order], return_inverse=True)
        return route, [log.products[k][:200] for k in used]
    found: dict[tuple[int, ...], int] = {}
    for k, own in enumerate(groups_of(order, len(route))):
        if len(own):
            route[k] = found.setdefault(tuple(label[own].tolist()), len(found))
    return route, [f"Route {k + 1}" for k in range(len(found))]


def _steps(order: Indices, label: Indices, route: Indices) -> tuple[Indices, ...]:
    """Each operation's step, and each step's route, label, and earlier steps with that label."""
    count = len(order)
    by_label = np.lexsort((label, order))
    is_new = np.append(True, (np.diff(order[by_label]) != 0) | (np.diff(label[by_label]) != 0))
    again = np.empty(count, np.int64)
    again[by_label] = np.arange(count) - np.maximum.accumulate(np.arange(count) * is_new)
    keys, step = np.unique([route[order], label, again], axis=1, return_inverse=True)
    step = step.ravel()
    place = np.arange(count) - np.searchsorted(order, order)
    ranked = np.lexsort((np.bincount(step, place) / np.bincount(step), keys[0])).tolist()
    # A rare step's mean place may be off, so neighbours go by which was seen to follow which.
    same = np.diff(order) == 0
    follows = Counter(zip(step[:-1][same].tolist(), step[1:][same].tolist(), strict=True))
    for _ in range(3):
        for k in range(len(ranked) - 1):
            a, b = ranked[k : k + 2]
            if follows[b, a] > follows[a, b]:
                ranked[k : k + 2] = b, a
    return np.argsort(ranked)[step], *keys[:, ranked]
