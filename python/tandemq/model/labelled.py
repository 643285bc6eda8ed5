"""An array of figures that also takes their names as an index."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from . import checks

Label = str | tuple[str, int]


class Labelled(np.ndarray[Any, np.dtype[np.float64]]):
    """A plain NumPy array, but for `figures["W-1041"]` or `figures["W-1041", 2]`."""

    labels: Sequence[Label] = ()

    @classmethod
    def of(cls, values: Sequence[float] | checks.Floats, labels: Sequence[Label]) -> Labelled:
        figures = np.asarray(values, dtype=np.float64).view(cls)
        figures.labels = labels
        return figures

    @overload  # type: ignore[override]
    def __getitem__(self, key: int | Label) -> float: ...
    @overload
    def __getitem__(
        self, key: slice | list[int] | NDArray[np.integer | np.bool_]
    ) -> checks.Floats: ...
    def __getitem__(self, key: Any) -> object:
        name = key[0] if isinstance(key, tuple) and key else key
        if not isinstance(name, str):
            return np.asarray(self)[key]
        if "_positions" not in self.__dict__:
            self._positions = {own: k for k, own in reversed(list(enumerate(self.labels)))}
        if key not in self._positions:
            example = f"one such as {checks.shown(self.labels[0])}" if self.labels else "a position"
            raise checks.refuse("the index", key, example)
        return float(np.asarray(self)[self._positions[key]])

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (np.asarray(self), self.labels)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def to_dict(self) -> dict[Label, float]:
        return dict(zip(self.labels, self.tolist(), strict=True))
