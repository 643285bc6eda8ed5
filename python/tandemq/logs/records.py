"""What a log holds once it has been read. Times are seconds on one clock that never jumps."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.checks import Flags, Floats
from ..tables.words import plain

Indices = NDArray[np.int64]
NONE = -1  # an index that refers to nothing
_COLUMNS = ("part", "station", "machine", "product", "start", "end", "rejected", "guessed")


@dataclass
class Notes:
    """What the user has to know: how the logs were read, and what they cannot tell."""

    reading: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)

    def leave_out(self, reason: str, rows: Flags) -> None:
        if count := int(np.count_nonzero(rows)):
            self.left_out[reason] += count


@dataclass(frozen=True)
class Visits:
    """An entry for each time that a part passed a station.

    Attributes:
        part, station, machine, product: indices into the lists of names. The last two may be NONE.
        start: NaN where it is not logged.
        rejected: whether the log marks the part as bad here.
        guessed: whether the scan was missed, so that `end` only keeps the part's place in line.
        resolution: the step to which the time stamps are rounded.
        lots: for each serial, an index of its lot or order, or NONE.
    """

    part: Indices
    station: Indices
    machine: Indices
    product: Indices
    start: Floats
    end: Floats
    rejected: Flags
    guessed: Flags
    serials: list[str]
    stations: list[str]
    machines: list[str]
    products: list[str]
    resolution: float
    lots: Indices

    def __len__(self) -> int:
        return len(self.part)

    def at(self, station: int) -> Indices:
        """The visits to a station, in the order of their ends."""
        found = np.flatnonzero(self.station == station)
        return found[np.argsort(self.end[found], kind="stable")]

    def only(self, chosen: Flags | Indices) -> Visits:
        columns: dict[str, Any] = {name: getattr(self, name)[chosen] for name in _COLUMNS}
        return replace(self, **columns)

    def with_missed(self, beside: Indices, station: int, end: Floats) -> Visits:
        """With guessed visits to `station` by the parts of the visits `beside`."""
        more = self.only(np.concatenate([np.arange(len(self)), beside]))
        new = slice(len(self), None)
        more.station[new], more.machine[new] = station, NONE
        more.start[new], more.end[new] = np.nan, end
        more.rejected[new], more.guessed[new] = False, True
        return more

    @property
    def has_starts(self) -> bool:
        return bool(np.isfinite(self.start).any())


@dataclass(frozen=True)
class Stoppages:
    """An entry for each row of a stop log. `machine` and `reason` may be NONE.

    Attributes:
        closed: whether the row's words say that no work was planned.
        settled: whether the user has said what they mean.
        are_states: whether the log also has rows of work or of waiting.
    """

    station: Indices
    machine: Indices
    reason: Indices
    start: Floats
    end: Floats
    closed: Flags
    settled: Flags
    stations: list[str]
    machines: list[str]
    reasons: list[str]
    resolution: float
    are_states: bool

    def only(self, chosen: Flags) -> Stoppages:
        rows = ("station", "machine", "reason", "start", "end", "closed", "settled")
        columns: dict[str, Any] = {name: getattr(self, name)[chosen] for name in rows}
        return replace(self, **columns)


def picked(values: Floats, indices: Indices, otherwise: float = np.nan) -> Floats:
    return np.where(indices == NONE, otherwise, values[indices])


def bare_name(name: str) -> str:
    """A name without what differs between two exports: letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, plain(name))) or name
