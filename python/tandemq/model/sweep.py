"""A grid of variants of a line, each made when it is needed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from itertools import islice
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from . import checks
from .batch import LineArrays
from .errors import InputError
from .line import PLANT_OPTIONS, Line
from .paths import Target, changed, target_of
from .station import PLANT_FIELDS

MAX_VALUES = 10_000_000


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
        pairs = zip(self._targets, self.settings(index).values(), strict=True)
        return changed(self.line, [(target, "set", value) for target, value in pairs])

    def settings(self, index: int) -> dict[str | tuple[str | int, str], object]:
        """The value of each axis in one variant."""
        places = np.unravel_index(self._rows[index], self.shape)
        return {key: self.axes[key][int(at)] for key, at in zip(self.axes, places, strict=True)}

    def __repr__(self) -> str:
        return f"<Sweep: {len(self):,} lines, axes {dict(zip(self.axes, self.shape, strict=True))}>"

    def _most_links(self) -> int | None:
        """Of any variant, or None if all are plain series."""
        newer = (*PLANT_OPTIONS, *PLANT_FIELDS)
        if self.line._plain and not any(target.field in newer for target in self._targets):
            return None
        choices = (self.line.links, *self.axes.get("links", ()))
        return max((len(links) for links in choices if isinstance(links, Sized)), default=0)

    def _axes_by_row(self) -> Iterator[tuple[Target, list[Any], NDArray[np.intp]]]:
        """Each axis with the values in use, and which of them each row has. The line's own come
        first, so that a station's buffer overrides that of all."""
        rows = self._rows
        places = np.unravel_index(np.arange(rows.start, rows.stop, rows.step), self.shape)
        axes = zip(self._targets, self.axes.values(), places, strict=True)
        for target, values, at in sorted(axes, key=lambda axis: axis[0].record != "line"):
            used, back = np.unique(at, return_inverse=True)
            yield target, [values[k] for k in used.tolist()], back

    def _packed(self) -> LineArrays | Sweep:
        """As arrays, if they can hold these variants."""
        base = LineArrays.of_lines([self.line])
        if base is None or not len(self):
            return self
        columns = {field: np.repeat(row, len(self), axis=0) for field, row in base.columns.items()}
        for target, picked, back in self._axes_by_row():
            field, position = target.field, None if target.record == "line" else target.position
            per_gap = field in ("buffer", "transit")
            # An axis must not turn the absence of failures, which arrays write as 0, into a value.
            lone = field in ("mtbf", "mttr") and not self.line.stations[position or 0].mtbf
            numeric = all(checks.is_number(v) for v in picked)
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
        axes: a dict from a field to its values. A field is written as a path, such as
            "Weld.mttr" or "Weld->Paint.buffer", or as a pair of a station and its field.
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
