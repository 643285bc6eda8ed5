"""Everything that is measured in the confirmations.

- Routes and sampled steps: the order of each product's operations, and how many orders skip each.
- Families: the lots that are quicker after certain products.
- Rule: the waiting lots that were passed over.
- Move: the delay of the lots for which the next machine stood ready.
- Teardown: the time for which a machine stands although a lot waits.
- Scrap: orders that end with no good piece, or before a step that all others do.
- Lot, arrivals and due time: each route's mean quantity, its releases or first starts, and the
  median time until it is due.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.checks import Flags, Floats
from ...model.errors import InputError
from ...text import some
from ..blocks import Blocks
from ..clocks import Clock
from ..hours import Hours, find_pauses
from ..known import Known
from ..records import NONE, Indices, Notes
from ..spells import Spells
from .centres import Centres, Rank, centres_of, find_rule
from .families import Families, come_in_runs, find_families
from .fates import Fates, fates_of
from .operations import Operations, groups_of, operations_of
from .reading import Confirmations
from .shifts import OwnHours, own_hours, widened
from .standards import Plan, Standards
from .times import Times, lags_of, moves_of, per_lot_and_piece, times_of

_FEWEST_ORDERS = 10


@dataclass(frozen=True)
class ShopSurvey:
    """Times are on the clock of `found`, apart from `now`, the log's last moment.

    Attributes:
        used: the operations whose times count.
        release: of each order of `fates`.
        blocks: of the time in which releases are counted.
        lot: of each route.
        stations, plans, moves: of each step. The first station is the usual one.
        lags: of each work centre.
        own_hours: of the work centres that work less than the `hours` of the shop.
    """

    log: Confirmations
    found: Operations
    fates: Fates
    centres: Centres
    families: Families
    times: Times
    used: Flags
    release: Floats
    blocks: Blocks
    lot: Indices
    stations: list[list[int]]
    plans: list[Plan | None]
    moves: Floats
    lags: Floats
    rule: str | None
    hours: Hours | None
    own_hours: dict[int, OwnHours]
    closed: Spells
    now: float

    @property
    def has_releases(self) -> bool:
        return bool((self.release < self.found.start[self.fates.first]).any())


def survey_shop(
    log: Confirmations, known: Known, standards: Standards, clock: Clock, notes: Notes
) -> ShopSurvey:
    hours, closed, now = _closed(log, known, clock, notes)
    own, margin = own_hours(log, hours, closed, clock, standards), 1.01 * log.resolution
    for week in dict.fromkeys(each.week for each in own.values()):
        names = some([log.centres[k] for k, each in own.items() if each.week == week], 10)
        notes.reading.append(f"The working hours are shorter at {names}: {week}")
    found = operations_of(log, closed, {k: each.closed for k, each in own.items()})
    fates, centres = fates_of(log, found, float(closed.clock(now))), centres_of(log, found)
    if (count := np.count_nonzero(fates.finished)) < _FEWEST_ORDERS:
        raise InputError(f"the log has {count} finished orders; give at least {_FEWEST_ORDERS}")
    used = found.done.copy()
    is_open = ~fates.finished & ~fates.scrapped
    used[fates.last[is_open & (found.good[fates.last] < fates.quantity)]] = False
    route = found.route[fates.order]
    sizes = [fates.quantity[own] for own in groups_of(route, len(found.routes))]
    lot = np.array([round(np.mean(each[each > 0].tolist() or 1)) or 1 for each in sizes])
    pieces = found.good + found.scrap
    pieces = np.where(pieces > 0, pieces, lot[found.route[found.order]])
    stations = [_stations(found.centre[own]) for own in groups_of(found.step, len(found.step_name))]
    plans: list[Plan | None] = []
    for k, steps in enumerate(groups_of(found.step_route, len(lot))):
        named = [(found.step_name[step], log.centres[stations[step][0]]) for step in steps]
        plans += standards.plans(found.routes[k], int(lot[k]), named)

    fixed, each = per_lot_and_piece(found, used, pieces)
    excess = np.where(np.isnan(found.setup), found.work - each[found.step] * pieces, found.setup)
    given = _given_families(log, found, plans)
    families = find_families(found, centres, np.where(used, excess, np.nan), given, margin)
    planned = np.array(
        [p.setup / (p.setup + p.run) if p and p.setup and p.run else 0 for p in plans]
    )
    times, moves = times_of(found, used, families, fixed, planned), moves_of(found, centres, margin)

    release = _releases(log, found, fates, centres, closed, notes)
    ready = found.came + moves[0, found.step[found.before]]
    ready[fates.first] = release
    # Where a move varies, a lot has surely come only after a long one.
    surely = ready + 2 * (moves[0] * np.sqrt(moves[1]))[found.step[found.before]]
    ranks = _ranks(log, found, centres, families, times)
    rule = find_rule(centres, found.start, ready, margin, ranks)
    rule = rule or ("setup" if come_in_runs(found, centres, families, margin) else None)
    return ShopSurvey(
        log,
        found,
        fates,
        centres,
        families,
        times,
        used,
        release,
        _blocks(found, fates, release),
        lot,
        stations,
        plans,
        moves,
        lags_of(found, centres, surely, margin),
        rule,
        hours,
        own,
        closed,
        now,
    )


def _ranks(
    log: Confirmations, found: Operations, centres: Centres, families: Families, times: Times
) -> dict[str, Rank]:
    family = families.family[found.route[found.order]]
    made = np.where(families.changes, family[centres.previous], family)
    setup = times.setup[0, found.step] * families.matter[found.centre]
    return {
        "setup": lambda choice, lot: setup[lot] * (family[lot] != made[choice]),
        "edd": lambda _, lot: log.due[found.order[lot]],
        "spt": lambda _, lot: times.run[0, found.step[lot]],
    }


def _closed(
    log: Confirmations, known: Known, clock: Clock, notes: Notes
) -> tuple[Hours | None, Spells, float]:
    stamps = np.unique([log.start, log.end])
    stamps = stamps[np.isfinite(stamps)]
    gaps = np.diff(stamps)
    pace = 2 * float(gaps[gaps <= np.quantile(gaps, 0.9)].mean())
    hours = known.hours_in(stamps, pace, Spells(), clock, notes, widened)
    closed = hours.fitted_to(clock, stamps) if hours else Spells()
    if (late := np.mean(closed.resumed(stamps, 2 * pace) > stamps + 2 * pace)) > 0.2:
        raise InputError(
            f"{late:.0%} of the starts and ends are in closed time; check the working hours, and "
            "give --time-zone if the stamps are in UTC"
        )
    return hours, closed | find_pauses(stamps, 2 * pace, closed, Spells()), float(stamps[-1])


def _stations(centre: Indices) -> list[int]:
    codes, counts = np.unique(centre, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:10]
    return [int(codes[k]) for k in order if k == order[0] or counts[k] >= 0.05 * len(centre)]


def _given_families(
    log: Confirmations, found: Operations, plans: list[Plan | None]
) -> Indices | None:
    """Those of the log, or else of the given shop. A route without one is on its own."""
    names = [f"route {k}" for k in range(len(found.routes))]
    for route, plan in zip(found.step_route.tolist(), plans, strict=True):
        names[route] = (
            f"family {plan.step.family}"
            if plan and plan.setup and plan.step.family
            else names[route]
        )
    for route, family in zip(found.route.tolist(), log.family.tolist(), strict=True):
        if NONE not in (route, family):
            names[route] = f"family {log.families[family]}"
    is_given = any(name.startswith("family") for name in names)
    return np.unique(names, return_inverse=True)[1] if is_given else None


def _releases(
    log: Confirmations,
    found: Operations,
    fates: Fates,
    centres: Centres,
    closed: Spells,
    notes: Notes,
) -> Floats:
    """The log's, if a machine that is free takes an order when it is released."""
    start, given = found.start[fates.first], closed.clock(log.release[fates.order])
    delays = (start - given)[np.isfinite(start - given) & (centres.free[fates.first] <= given)]
    lead = np.nanmean(found.end[fates.last] - start)
    if len(delays) and np.abs(delays).mean() < 0.02 * lead + log.resolution:
        return np.fmin(given, start)
    cause = (
        "orders do not start when they are released" if len(delays) else "the log has no releases"
    )
    notes.reading.append(f"An order counts from its first start, since {cause}")
    return start


def _blocks(found: Operations, fates: Fates, release: Floats) -> Blocks:
    """A log of finished orders lacks some of its last releases, so these are not counted."""
    times = np.sort(release[fates.whole & np.isfinite(release)])
    lead = (found.end[fates.last] - release)[fates.finished]
    cut = max(float(np.nanmax(found.end) - np.quantile(lead, 0.95)), float(np.median(times)))
    times = times[(times <= cut) & (times >= np.nanmin(found.start) - np.quantile(lead, 0.5))]
    if len(times) < 3 or times[0] == times[-1]:
        raise InputError("all orders begin at one moment; give a longer period")
    return Blocks(np.linspace(times[0], times[-1], len(Blocks.of(times, len(times))) + 1))
