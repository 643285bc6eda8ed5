"""Where parts leave the line: as output, or into a bin for scrap that has a reader."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.checks import shown
from ..model.errors import InputError
from .passages import Flow
from .records import Notes, Visits, folded
from .states import States, giving


def without_bins(visits: Visits, states: States, given: Sequence[str], notes: Notes) -> Visits:
    """A part that ends in a bin is scrap of the station before. `given` are no bins."""
    bins = [
        station
        for station, name in enumerate(visits.stations)
        if _takes_scrap(name, states) and folded(name) not in map(folded, given)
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


def _takes_scrap(name: str, states: States) -> bool:
    words = [] if states.is_given(name) else name.replace("_", " ").split()
    return any(states.means(word, "scrap") for word in (name, *words))


def require_output(flow: Flow, states: States) -> None:
    """Asks about a last station that takes only a few of the parts."""
    counts = np.bincount(flow.visits.station[flow.finished], minlength=len(flow.visits.stations))
    for station in flow.exits:
        name = flow.visits.stations[station]
        if 0 < counts[station] < counts.max() / 3 and not states.is_given(name):
            raise InputError(
                f"{counts[station] / counts.sum():.0%} of the parts end at {shown(name)}; say if "
                f"they are output, with {giving(name, 'good')}, or {giving(name, 'scrap')}"
            )
