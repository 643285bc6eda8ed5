"""Types of public arguments and results."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Protocol, TypeAlias

Json: TypeAlias = "bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None"
"""A value in what `to_dict()` returns."""
Duration = float | timedelta


class _Array(Protocol):
    def __array__(self) -> object: ...
    def __len__(self) -> int: ...


Numbers = Sequence[float] | Sequence[Sequence[float]] | _Array

if TYPE_CHECKING:
    from pandas import DataFrame as DataFrame  # type: ignore[import-untyped, unused-ignore]
else:
    DataFrame = object  # pandas is optional, and slow to import
