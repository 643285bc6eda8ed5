"""Many lines as arrays with a row per line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .checks import Flags, Floats
from .distributions import Exponential, TwoMoment
from .errors import InputError
from .line import LINE_OPTIONS, Line

RANGES = {
    "mean": checks.TIME,
    "scv": checks.SCV,
    "buffer": checks.BUFFER,
    "mtbf": checks.MTBF,
    "mttr": checks.TIME_OR_ZERO,
    "servers": checks.SERVERS,
    "scrap": checks.SCRAP,
    "transit": checks.TIME_OR_ZERO,
}
PER_GAP = ("buffer", "transit")
ARRAY_ARGUMENTS = (*RANGES, *LINE_OPTIONS)


@dataclass(frozen=True)
class LineArrays:
    """Lines of one length. Only the shapes are checked at once: a bad value spoils only its row."""

    columns: Mapping[str, Floats]
    options: Mapping[str, Any]
    names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> LineArrays:
        """From the arguments of `Line.from_arrays`, any of which may have a row per line."""
        advice = "a number, a list with one per station, or an array with a row per line"
        given = {
            field: checks.numbers(field, arguments[field], (0, 1, 2), advice)
            for field in RANGES
            if arguments.get(field) is not None
        }
        widths = [a.shape[-1] + (f in PER_GAP) for f, a in given.items() if a.ndim]
        stations = max(widths, default=1)
        if given.get("mean", np.ones(())).shape[-1:] > (1,):
            stations = given["mean"].shape[-1]
        checks.whole(1, checks.MAX_STATIONS).check("the number of stations", stations)
        for field in ("mean", "scv", "buffer")[: 2 + (stations > 1)]:
            if field not in given:
                raise InputError(f"{field} is missing; give {advice}")
        if ("mtbf" in given) != ("mttr" in given):
            raise InputError("only one of mtbf and mttr is given; give both or neither")
        rows = next((len(a) for a in given.values() if a.ndim == 2 and len(a) != 1), 1)
        columns = {}
        for field in RANGES:
            values = given.get(field, np.float64(field == "servers"))
            shape = (rows, stations - (field in PER_GAP))
            try:
                columns[field] = np.broadcast_to(values, shape)
            except ValueError:
                raise InputError(
                    f"{field} has shape {values.shape}; give {shape}, or one that broadcasts to it"
                ) from None
        options = {name: arguments[name] for name in LINE_OPTIONS if name in arguments}
        Line.from_arrays(1, 1, **options)  # a bad option is no fault of any row
        return cls(columns, options)

    @classmethod
    def of_lines(cls, lines: Sequence[object]) -> LineArrays | None:
        """None unless arrays hold the lines without loss: they differ in plain numbers alone."""
        first, rows = lines[0], []
        if not isinstance(first, Line):
            return None
        names, options = first.names, {name: getattr(first, name) for name in LINE_OPTIONS}
        for line in lines:
            if not isinstance(line, Line) or not line._plain or line.names != names:
                return None
            if any(getattr(line, name) != value for name, value in options.items()):
                return None
            for s in line.stations:
                times = {type(time) for time in (s.up_time, s.repair_time) if time}
                if (
                    type(s.service) is not TwoMoment
                    or times - {Exponential}
                    or s.failures == "clock"
                ):
                    return None
                rows.append([getattr(s, field) or 0 for field in RANGES])
        values = np.array(rows, dtype=np.float64).reshape(len(lines), len(names), -1)
        columns = {f: values[:, int(f in PER_GAP) :, k] for k, f in enumerate(RANGES)}
        return cls(columns, options, names)

    def __len__(self) -> int:
        return len(self.columns["mean"])

    @property
    def stations(self) -> int:
        return int(self.columns["mean"].shape[1])

    def __getitem__(self, rows: slice) -> LineArrays:
        return LineArrays(
            {field: a[rows] for field, a in self.columns.items()}, self.options, self.names
        )

    def valid(self) -> Flags:
        checked = [allowed.holds(self.columns[f]).all(axis=1) for f, allowed in RANGES.items()]
        return np.asarray(np.all(checked, axis=0))

    def line(self, row: int) -> Line:
        values = {field: array[row].tolist() for field, array in self.columns.items()}
        return Line.from_arrays(**values, names=self.names, **self.options)
