"""A grid of variants of a line, each made when it is needed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from numbers import Real
from typing import Any, overload

import numpy as np

from . import checks
from .batch import LineArrays
from .errors import InputError
from .line import LINE_OPTIONS, Line
from .station import STATION_FIELDS

# A station's position and its field, or None and a field of the line.
Target = tuple[int | None, str]
MAX_VALUES = 10_000_000


def target_of(line: Line, key: object) -> Target:
    """From "Weld.mttr", ("Weld", "mttr"), (1, "mttr") or "wip_limit"."""
    station: Any = None
    if isinstance(key, tuple) and len(key) == 2:
        station, key = key
    elif isinstance(key, str) and "." in key:
        station, _, key = key.rpartition(".")
    if station is None:
        known = ("buffer", *LINE_OPTIONS)
        if not isinstance(key, str) or key not in known:
            advice = f"one of {', '.join(known)}, or a station's, as in '{line.names[-1]}.mean'"
            raise checks.refuse("the field to change", key, advice)
        return None, key
    return line.index(station), str(checks.choice("the field to change", key, STATION_FIELDS))


def changed(line: Line, changes: Iterable[tuple[Target, Any]]) -> Line:
    """Each station gets all its changes at once, since some are valid only together."""
    groups: dict[int | None, dict[str, Any]] = {None: {}}
    for (position, field), value in changes:
        groups.setdefault(position, {})[field] = value
    for position, fields in groups.items():
        if fields:
            line = (
                line.replace(**fields)
                if position is None
                else line.replace_station(position, **fields)
            )
    return line


class Sweep(Sequence[Line]):
    """What `sweep` returns: a sequence of lines in which the last axis changes fastest.

    Attributes:
        axes: the values of each field.
        shape: their counts. `batch.throughput.reshape(shape)` is the grid of results.
    """

    def __init__(self, line: Line, axes: Mapping[Any, Sequence[Any]], rows: range) -> None:
        self.line, self.axes, self._rows = line, axes, rows
        self.shape = tuple(len(values) for values in axes.values())
        self._targets = [target_of(line, key) for key in axes]

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> Line: ...
    @overload
    def __getitem__(self, index: slice) -> Sweep: ...
    def __getitem__(self, index: int | slice) -> Line | Sweep:
        if isinstance(index, slice):
            return Sweep(self.line, self.axes, self._rows[index])
        return changed(self.line, zip(self._targets, self.settings(index).values(), strict=True))

    def settings(self, index: int) -> dict[Any, Any]:
        """The value of each axis in one variant."""
        places = np.unravel_index(self._rows[index], self.shape)
        return {key: self.axes[key][int(at)] for key, at in zip(self.axes, places, strict=True)}

    def __repr__(self) -> str:
        return f"<Sweep: {len(self):,} lines, axes {dict(zip(self.axes, self.shape, strict=True))}>"

    def _packed(self) -> LineArrays | Sweep:
        """As arrays, if they can hold these variants."""
        base = LineArrays.of_lines([self.line])
        if base is None or not len(self):
            return self
        columns = {field: np.repeat(row, len(self), axis=0) for field, row in base.columns.items()}
        rows = self._rows
        places = np.unravel_index(np.arange(rows.start, rows.stop, rows.step), self.shape)
        axes = zip(self._targets, self.axes.values(), places, strict=True)
        for (position, field), values, at in sorted(axes, key=lambda axis: axis[0][0] is not None):
            used, back = np.unique(at, return_inverse=True)
            picked = [values[k] for k in used.tolist()]
            per_gap = field in ("buffer", "transit")
            # An axis must not turn the absence of failures, which arrays write as 0, into a value.
            lone = field in ("mtbf", "mttr") and not self.line.stations[position or 0].mtbf
            numeric = all(isinstance(v, Real) and not isinstance(v, bool) for v in picked)
            if field not in columns or (per_gap and position == 0) or lone or not numeric:
                return self
            numbers = np.array(picked, dtype=np.float64)[back]
            if position is None:
                columns[field][:] = numbers[:, None]
            else:
                columns[field][:, position - per_gap] = numbers
        return LineArrays(columns, base.options, base.names)


def sweep(line: Line, axes: Mapping[Any, Iterable[Any]] | None = None, /, **fields: Any) -> Sweep:
    """Every combination of the given values, as lines for `evaluate_many`.

    Args:
        axes: a dict from a field to its values. A station's field is written "Weld.mttr", or as a
            pair of its name or position and the field.
        fields: those of the whole line, as keywords: `buffer` for all buffers, `wip_limit`, ...
    """
    checks.instance("line", line, Line)
    if not isinstance(axes, Mapping | None):
        raise checks.refuse("axes", axes, "a dict from a field to its values")
    listed: dict[Any, Sequence[Any]] = {}
    for key, values in (*(axes or {}).items(), *fields.items()):
        place = f"the axis {checks.shown(key)}"
        if any(target_of(line, key) == target_of(line, other) for other in listed):
            raise InputError(f"{place} is given twice; give it once")
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise checks.refuse(place, values, "a list of values")
        listed[key] = values if isinstance(values, range) else tuple(islice(values, MAX_VALUES + 1))
        if not listed[key] or listed[key][MAX_VALUES:]:
            raise InputError(f"{place} has no values, or too many; give 1 to {MAX_VALUES:,}")
    count = math.prod(map(len, listed.values()))
    if not listed or count > 2**62:
        raise InputError("there are no axes, or more than 2**62 variants; give at least one axis")
    return Sweep(line, listed, range(count))
