"""Where parts leave the line: as output, or into a bin for scrap that has a reader."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.checks import shown
from ..model.errors import InputError
from .passages import Flow
from .records import Notes, Visits, bare_name
from .route import Route
from .states import States, giving

_UNMARKED = 0.4  # of a station's parts; if more end there, they may be output and no scrap


def without_bins(visits: Visits, states: States, given: Sequence[str], notes: Notes) -> Visits:
    """A part that ends in a bin is scrap of the station before. `given` are no bins."""
    bins = [
        station
        for station, name in enumerate(visits.stations)
        if _takes_scrap(name, states) and bare_name(name) not in map(bare_name, given)
    ]
    if not bins:
        return visits
    visits = visits.only(np.lexsort((np.isin(visits.station, bins), visits.end, visits.part)))
    last = np.append(np.diff(visits.part) != 0, True)
    binned = np.zeros(len(visits), bool)
    for station in bins:
        # A "Reject check" that all parts pass is a station.
        own = visits.station == station
        if own.any() and last[own].mean() > 0.9 and own.sum() < last.sum() / 2:
            binned |= own
    notes.leave_out("scans at a bin, whose parts are scrap", binned)
    before = np.append(binned[1:], False) & ~last
    return replace(visits, rejected=visits.rejected | before).only(~binned)


def without_samples(visits: Visits, states: States, notes: Notes) -> Visits:
    """Leaves out a station behind the line's last, if the user says that its parts are good."""
    good = [
        station
        for station, name in enumerate(visits.stations)
        if states.is_given(name) and states.means(name, "good")
    ]
    if not good:
        return visits
    visits = visits.only(np.lexsort((visits.end, visits.part)))
    last = np.append(np.diff(visits.part) != 0, True)
    sampled = np.zeros(len(visits), bool)
    for station in good:
        own = visits.station == station
        before = np.isin(visits.station, visits.station[:-1][own[1:] & ~last[:-1]]) & ~own
        if before.any() and last[before].mean() > _UNMARKED:
            sampled |= own
    notes.leave_out("scans behind the line's last station", sampled)
    return visits.only(~sampled)


def _takes_scrap(name: str, states: States) -> bool:
    words = [] if states.is_given(name) else name.replace("_", " ").split()
    return any(states.means(word, "scrap") for word in (name, *words))


def require_output(flow: Flow, route: Route, states: States) -> None:
    """Asks about a last station that only some of the parts reach."""
    visits = flow.visits
    passed, lost, made = (
        np.bincount(visits.station, rows, route.size)
        for rows in (~flow.pending, flow.scrapped & ~visits.rejected, flow.finished)
    )
    for station in flow.exits:
        name = visits.stations[station]
        ended = sum(lost[k] for k in route.before(station) if lost[k] > _UNMARKED * passed[k])
        if (ended or 0 < made[station] < made.max() / 3) and not states.is_given(name):
            raise InputError(
                f"only {made[station] / (made.sum() + ended):.0%} of the parts end at "
                f"{shown(name)}; give {giving(name, 'scrap')} if they are bad, or "
                f"{giving(name, 'good')} if they are output like the others"
                + ". If the others are bad, mark them in a column Result"
                * bool(ended)
            )
