"""The line that a plan makes, and the options as the core takes them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..._native import kernels
from ...model import checks, paths
from ...model.errors import InputError
from ...model.line import Line
from ...model.option import Option
from ...model.units import is_duration

MAX_OPTIONS = kernels.MAX_OPTIONS
# Paths whose numbers the core cannot change in every way that `Line.change` can.
_PYTHONS_OWN = re.compile(r"crews|mix|.*\.(service|Breakdown\.\w+)", re.DOTALL)
PlantMaker = Callable[[tuple[int, ...]], "kernels.Plant | None"]


def checked_options(given: Iterable[Option]) -> tuple[Option, ...]:
    options = checks.listed("options", given, MAX_OPTIONS, "a list of tandemq.Option")
    return tuple(checks.instance(f"options[{i}]", each, Option) for i, each in enumerate(options))


def line_with(line: Line, options: Sequence[Option], counts: Sequence[int]) -> Line:
    """All fields are set first, then scaled and then added to, whatever the options' order."""
    changes = [
        (paths.target_of(line, key), how, _repeated(how, value, count))
        for how in paths.HOWS
        for option, count in zip(options, counts, strict=True)
        if count
        for key, value in getattr(option, how).items()
    ]
    return paths.changed(line, changes)


def _repeated(how: paths.How, value: Any, count: int) -> Any:
    if how == "add" and is_duration(value):
        return value * count
    if how == "set" or count == 1 or not checks.is_number(value):
        return value
    with np.errstate(over="ignore", under="ignore"):
        return float(np.float64(value) ** count) if how == "scale" else value * count


def for_core(
    line: Line, options: Sequence[Option]
) -> tuple[list[dict[str, Any]], PlantMaker | None]:
    """The core changes numbers itself. For anything else, such as a calendar, it asks for each
    plan's plant, and the options only tell it which of them set one field to different values."""
    rows = [o._arguments() | {how: dict(getattr(o, how)) for how in paths.HOWS} for o in options]
    changes = [change for row in rows for how in paths.HOWS for change in row[how].items()]
    if not line._idle_products and all(_is_plain(*change) for change in changes):
        return rows, None
    values: list[Any] = []

    def number_for(value: Any) -> int:
        values.append(np.array(value, object))
        return next(
            k for k, v in enumerate(values) if v is values[-1] or np.array_equal(v, values[-1])
        )

    for option, row in zip(options, rows, strict=True):
        with checks.located(f"option {checks.shown(option.name)}"):
            if line_with(line, [option], [1]).time_unit != line.time_unit:
                raise InputError("it changes the time unit; leave that as it is")
        for how in paths.HOWS:
            row[how] = {paths.target_of(line, k): number_for(v) for k, v in row[how].items()}

    @lru_cache(maxsize=1000)
    def plant_of(counts: tuple[int, ...]) -> kernels.Plant | None:
        try:
            return line_with(line, options, counts)._plant
        except InputError:
            return None

    return rows, plant_of


def _is_plain(key: object, value: object) -> bool:
    return isinstance(key, str) and not _PYTHONS_OWN.fullmatch(key) and checks.is_number(value)
