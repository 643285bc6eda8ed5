"""Designs of one line, each made when it is needed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from .._native import kernels
from . import checks
from .checks import Floats
from .line import Line
from .paths import changed, target_of
from .units import is_duration


class Frame(Protocol):
    """Such as a data frame of pandas or Polars."""

    @property
    def columns(self) -> Iterable[Any]: ...
    def __getitem__(self, key: Any, /) -> Any: ...


Changes = Mapping[str, ArrayLike | Sequence[timedelta]] | Frame


class Designs(Sequence[Line]):
    """`rows` has a column of numbers for each path of `line`, or else the changed lines."""

    def __init__(self, line: Line, rows: dict[str, Floats] | list[Line]) -> None:
        self.line, self._rows = line, rows

    @classmethod
    def of(cls, line: object, changes: Changes) -> Designs:
        """A bad value spoils only its own design. Any other fault raises an `InputError`."""
        base = checks.instance("line", line, Line)
        paths = changes if isinstance(changes, Mapping) else getattr(changes, "columns", None)
        if not isinstance(paths, Iterable):
            raise checks.refuse("changes", changes, "a dict or a frame from paths to arrays")
        columns = {}
        for path in paths:
            if not isinstance(path, str):
                example = checks.shown(f"{base.names[-1]}.mean")
                raise checks.refuse("a key of changes", path, f"a path such as {example}")
            advice = "one column with a number for each design"
            given = changes[path]
            if is_duration(given) or (
                isinstance(given, list | tuple) and any(map(is_duration, given))
            ):
                given = target_of(base, path).in_unit(given, base)
            values = checks.numbers(f"changes: {checks.shown(path)}", given, (1,), advice)
            columns[path] = np.ascontiguousarray(values)
        designs = cls(base, columns)
        designs.for_core()
        return designs

    def for_core(self) -> kernels.Designs:
        if isinstance(self._rows, list):
            return kernels.Designs([line._plant for line in self._rows])
        paths = [path.encode("utf-8", "surrogatepass") for path in self._rows]
        return kernels.Designs(self.line._plant, paths, list(self._rows.values()))

    def __len__(self) -> int:
        return len(self._rows if isinstance(self._rows, list) else next(iter(self._rows.values())))

    @overload
    def __getitem__(self, index: int) -> Line: ...
    @overload
    def __getitem__(self, index: slice) -> Designs: ...
    def __getitem__(self, index: int | slice) -> Line | Designs:
        rows = self._rows
        if isinstance(index, slice):
            some = rows[index] if isinstance(rows, list) else {k: v[index] for k, v in rows.items()}
            return Designs(self.line, some)
        if isinstance(rows, list):
            return rows[index]
        settings = self.settings(index).items()
        return changed(self.line, [(target_of(self.line, k), "set", v) for k, v in settings])

    def settings(self, index: int) -> dict[str, float]:
        """The value of each path in one design."""
        columns = self._rows if isinstance(self._rows, dict) else {}
        values = {path: float(column[index]) for path, column in columns.items()}
        return {path: int(v) if v.is_integer() else v for path, v in values.items()}
