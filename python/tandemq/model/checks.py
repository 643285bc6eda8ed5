"""The ranges of all input, and messages that name the field, the value and what would do."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from itertools import islice
from numbers import Real
from os import PathLike
from typing import Any, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._native import kernels
from .errors import InputError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
T = TypeVar("T")
_NUMBERS = (float, int, Real, Decimal)
_NO_NUMBERS = (bool, np.timedelta64)  # both pass for integers

LIMITS = kernels.LIMITS
MAX_STATIONS = LIMITS["stations"]


def shown(value: object) -> str:
    """A value as a message quotes it: short, and on one line."""
    if isinstance(value, np.generic) and not isinstance(value, np.timedelta64 | np.datetime64):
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


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, _NUMBERS) and not isinstance(value, _NO_NUMBERS)


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    advice: str
    whole: bool = False
    also: tuple[float, ...] = ()

    def check(self, field: str, value: object) -> float:
        if is_number(value):
            try:
                number = float(value)
            except (OverflowError, ValueError):
                number = math.nan
            inside = self.low <= number <= self.high and (not self.whole or number.is_integer())
            if inside or number in self.also:
                return number + 0.0  # no negative zero
        if isinstance(value, np.timedelta64 | timedelta):
            raise refuse(field, value, f"{self.advice}, as a plain number in the line's time unit")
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


def range_from(facts: Mapping[str, Any]) -> Range:
    """From the core's tables of fields."""
    also = [value for key, value in (("or_zero", 0), ("or_unlimited", math.inf)) if facts[key]]
    return Range(facts["low"], facts["high"], facts["advice"], facts["whole"], tuple(also))


# The range of each numeric field, by its record and name.
RANGES = {
    record: {name: range_from(field["range"]) for name, field in fields.items() if field["range"]}
    for record, fields in kernels.FIELDS.items()
}
TIME, TIME_OR_ZERO, MTBF, SCV, BUFFER, SERVERS, SCRAP = (
    RANGES["station"][name]
    for name in ("mean", "transit", "mtbf", "scv", "buffer", "servers", "scrap")
)
PROBABILITY = RANGES["line"]["mix"]
# Those of the options that calls of the core and searches in Python have in common.
OPTIONS = {name: range_from(facts) for name, facts in kernels.OPTIONS.items()}
THREADS = OPTIONS["threads"]


def choice(field: str, value: T, options: Collection[object]) -> T:
    if (value is None or isinstance(value, str)) and value in options:
        return value
    raise refuse(field, value, "one of " + ", ".join(map(repr, options)))


def option(record: str, field: str, value: T) -> T:
    """A value of a field for which the core's table lists the choices."""
    return choice(field, value, kernels.FIELDS[record][field]["choices"])


def name(field: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip() or len(value) > LIMITS["name"]:
        raise refuse(field, value, f"a text of 1 to {LIMITS['name']:,} characters")
    return str(value)


def listed(field: str, values: Iterable[T], most: int, advice: str) -> tuple[T, ...]:
    """The entries of a list, or of an iterator that may be endless."""
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise refuse(field, values, advice)
    entries = tuple(islice(values, most + 1))
    if len(entries) > most:
        raise InputError(f"{field} has too many entries; give at most {most:,}")
    return entries


def pair(field: str, value: Any, advice: str) -> tuple[Any, Any]:
    if (
        not isinstance(value, list | tuple | np.ndarray)
        or getattr(value, "ndim", 1) != 1
        or len(value) != 2
    ):
        raise refuse(field, value, advice)
    return value[0], value[1]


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
        if (
            type(values) is not np.ndarray
            and hasattr(values, "filled")
            and array.dtype.kind in "iuf"
        ):
            array = values.astype(np.float64).filled(np.nan)  # what is masked is no number
        if array.dtype.kind in "iuf" and array.ndim in dimensions:
            return array.astype(np.float64, copy=False)
        objects = array.dtype.kind == "O" and array.ndim in dimensions and array.ndim > 0
        if objects and not any(isinstance(item, np.timedelta64) for item in array.flat):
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
