"""The ranges of all input, and messages that name the field, the value and what would do."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from os import PathLike
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
T = TypeVar("T")

MAX_STATIONS = 10_000


def shown(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, int) and abs(value) > 1e40:
        return "an enormous number"
    short = reprlib.Repr()
    short.maxstring = short.maxother = 60
    return short.repr(value).replace("\n", " ")


def refuse(field: str, value: object, advice: str) -> InputError:
    return InputError(f"{field} is {shown(value)}; give {advice}")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts `place` in front of the message of an input error."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    advice: str
    whole: bool = False
    also: tuple[float, ...] = ()

    def check(self, field: str, value: object) -> float:
        if isinstance(value, float | int | Real | Decimal) and not isinstance(value, bool):
            try:
                number = float(value)
            except (OverflowError, ValueError):
                number = math.nan
            inside = self.low <= number <= self.high and (not self.whole or number.is_integer())
            if inside or number in self.also:
                return number + 0.0  # no negative zero
        raise refuse(field, value, self.advice)

    def integer(self, field: str, value: object) -> int:
        return int(self.check(field, value))

    def count(self, field: str, value: object) -> float:
        """An int, or infinity."""
        number = self.check(field, value)
        return number if math.isinf(number) else int(number)

    def holds(self, values: Floats) -> Flags:
        inside: Flags = (self.low <= values) & (values <= self.high)
        if self.whole:
            inside &= np.floor(values) == values
        for special in self.also:
            inside |= values == special
        return inside


def whole(low: int, high: int) -> Range:
    return Range(low, high, f"a whole number from {low:,} to {high:,}", whole=True)


TIME = Range(1e-15, 1e15, "a positive time (1e-15 to 1e15)")
TIME_OR_ZERO = Range(1e-15, 1e15, "0 or a positive time (1e-15 to 1e15)", also=(0,))
MTBF = Range(1e-15, 1e15, "a positive time (up to 1e15), or 0 for no failures", also=(0, math.inf))
SCV = Range(0, 1e4, "a squared coefficient of variation from 0 (constant) to 10,000")
BUFFER = Range(
    0,
    1e7,
    "a whole number of places from 0 to 10,000,000, or inf for no limit",
    whole=True,
    also=(math.inf,),
)
SERVERS = whole(1, 1000)
SCRAP = Range(0, 0.99, "a share of the jobs from 0 to 0.99")
PROBABILITY = Range(0, 1, "a probability from 0 to 1")
THREADS = whole(1, 1024)


def choice(field: str, value: T, options: Collection[object]) -> T:
    if (value is None or isinstance(value, str)) and value in options:
        return value
    raise refuse(field, value, "one of " + ", ".join(map(repr, options)))


def flag(field: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise refuse(field, value, "True or False")


def instance(field: str, value: object, kind: type[T]) -> T:
    if isinstance(value, kind):
        return value
    from_file = kind.__name__ == "Line" and isinstance(value, str | PathLike)
    raise refuse(field, value, f"a tandemq.{kind.__name__}" + ", as from read_line" * from_file)


def numbers(field: str, values: Any, dimensions: Collection[int], advice: str) -> Floats:
    """`values` as an array of floats with one of the given numbers of dimensions."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "iuf" and array.ndim in dimensions:
            return array.astype(np.float64, copy=False)
        if array.dtype.kind == "O" and array.ndim in dimensions and array.ndim > 0:
            return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise refuse(field, values, advice)


def each(field: str, values: Floats, allowed: Range) -> Floats:
    """Refuses the first entry that is out of range, by its index."""
    inside = allowed.holds(values)
    if not inside.all():
        index = np.unravel_index(np.argmin(inside), inside.shape)
        place = f"{field}[{', '.join(str(i) for i in index)}]" if index else field
        raise refuse(place, values[index], allowed.advice)
    return values


def sequence(field: str, values: Any, allowed: Range, longest: int) -> Floats:
    array = numbers(field, values, (1,), "a list of numbers")
    if not 1 <= len(array) <= longest:
        raise InputError(f"{field} has {len(array):,} entries; give 1 to {longest:,}")
    return each(field, array, allowed)


def probabilities(field: str, values: Any, longest: int) -> Floats:
    array = sequence(field, values, PROBABILITY, longest)
    if abs(array.sum() - 1) > 1e-9:
        raise InputError(f"{field} sums to {array.sum():.12g}; give probabilities that sum to 1")
    return array
