"""Stations, distributions and other parts that are given a timedelta before they have a line."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial, wraps
from itertools import islice
from typing import Any, TypeVar, cast

from .._native import kernels
from . import checks
from .errors import InputError
from .units import SECONDS, TimeUnit, in_unit, is_duration
from .value import FrozenDict, Value

Method = TypeVar("Method", bound=Callable[..., Any])
Part = TypeVar("Part")
_UNITS = (*SECONDS, None)
_PLAIN = {float, int, str, type(None)}
_TIMES = {
    record: [name for name, facts in fields.items() if facts["unit"] == "time"]
    for record, fields in kernels.FIELDS.items()
}
_MOST_PARTS = max(checks.LIMITS[name] for name in ("stations", "links", "routes", "steps", "stops"))


class Unplaced(Value):
    """Stands for a part with a timedelta until a line takes it. It holds the part as it is in each
    unit of time, or why it cannot be. Whatever wants a part and knows no unit refuses it."""

    _in: Mapping[TimeUnit | None, Value | str]

    def __init__(self, make: Callable[[TimeUnit | None], Value]) -> None:
        made: dict[TimeUnit | None, Value | str] = {}
        for unit in _UNITS:
            try:
                made[unit] = make(unit)
            except InputError as error:
                made[unit] = str(error)
        if all(isinstance(part, str) for part in made.values()):
            raise InputError(made["s"]) from None
        self._set(_in=FrozenDict(made))

    def in_unit(self, unit: TimeUnit | None) -> Any:
        if isinstance(part := self._in[checks.choice("time_unit", unit, _UNITS)], str):
            raise InputError(part) from None
        return part

    def _parts(self) -> dict[TimeUnit | None, Value]:
        return {unit: part for unit, part in self._in.items() if not isinstance(part, str)}

    def __getattr__(self, name: str) -> Any:
        """Those that are the same in every unit, and the methods that make a changed copy."""
        if name.startswith("_"):
            raise AttributeError(name)
        first, *others = (getattr(part, name) for part in self._parts().values())
        if callable(first):
            return partial(self._copy, name)
        if any(other != first for other in others):
            raise AttributeError(
                f"{name} depends on the unit of time, since a timedelta was given; "
                "read it from a Line that has this part"
            )
        return first

    def _copy(self, method: str, /, *given: Any, **changes: Any) -> Unplaced:
        def make(unit: TimeUnit | None) -> Any:
            part = self.in_unit(unit)
            return getattr(part, method)(*given, **_converted(part, changes, unit))

        return Unplaced(make)

    def _arguments(self) -> dict[str, Any]:
        return {"in": self._in}

    def __repr__(self) -> str:
        unit, part = next(iter(self._parts().items()))
        return f"<for a line of any unit; in {unit}, {part!r}>"


def has_durations(value: object) -> bool:
    if isinstance(value, (dict, list, tuple)):
        items = value.values() if isinstance(value, dict) else value
        return not _PLAIN.issuperset(map(type, items)) and any(map(has_durations, items))
    if isinstance(value, Mapping):
        return has_durations(dict(value))
    return isinstance(value, Unplaced) or is_duration(value)


def converted(field: str, value: Any, unit: TimeUnit | None, is_time: bool = True) -> Any:
    """With its parts, and if it is a time its durations, in that unit."""
    if isinstance(value, Unplaced):
        return value.in_unit(unit)
    if not has_durations(value):
        return value
    if isinstance(value, Mapping):
        return {key: converted(field, item, unit, is_time) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [converted(field, item, unit, is_time) for item in value]
    if not is_time:
        raise checks.refuse(field, value, "no timedelta, since it is not a time")
    return in_unit(field, value, unit)


def placed(field: str, value: object, kind: type[Part], unit: TimeUnit | None) -> Part:
    """As `checks.instance`, for a part of a line in that unit."""
    return checks.instance(field, value.in_unit(unit) if type(value) is Unplaced else value, kind)


def postponed(part: Value, given: Mapping[str, Any]) -> bool:
    """For an `__init__` that has refused its arguments, which are among `given`. If they hold a
    duration, the part becomes an `Unplaced`. So a part of plain numbers pays nothing for this."""
    kind = type(part)
    if not kind.__init__.__module__.startswith(__package__):  # a subclass with other arguments
        return False
    arguments = {name: _listed(given[name]) for name in _parameters(kind) if name in given}
    if not has_durations(arguments):
        return False
    unplaced = Unplaced(lambda unit: kind(**_converted(part, arguments, unit)))
    object.__setattr__(part, "__class__", Unplaced)
    object.__setattr__(part, "__dict__", unplaced.__dict__)
    return True


def takes_durations(init: Method) -> Method:
    """`postponed`, for an `__init__` that has no handler of its own."""

    @wraps(init)
    def tried(self: Value, /, *given: Any, **named: Any) -> None:
        try:
            init(self, *given, **named)
        except InputError:
            if not postponed(self, dict(zip(_parameters(type(self)), given, strict=False)) | named):
                raise

    return cast(Method, tried)


def replaced(part: Part, changes: dict[str, Any]) -> Part:
    """For a `replace` whose changes hold a duration."""
    own: Any = part
    return cast(Part, Unplaced(lambda unit: own.replace(**_converted(own, changes, unit))))


def _converted(part: Value, arguments: Mapping[str, Any], unit: TimeUnit | None) -> dict[str, Any]:
    known = {**vars(part), **arguments}
    times, place = _time_fields(type(part)), _place(part, known)
    if known.get("basis") == "cycles" and has_durations(every := arguments.get("every")):
        raise checks.refuse(f"{place}: every", every, "a number of cycles")
    with checks.located(place):
        return {name: converted(name, v, unit, name in times) for name, v in arguments.items()}


def _place(part: Value, known: Mapping[str, Any]) -> str:
    kind = type(part).__name__
    names = [known[key] for key in ("name", "source", "target") if known.get(key)]
    if stations := known.get("stations"):
        return f"a step at {checks.shown(stations[0])}"
    return f"{kind.lower()} {' to '.join(map(checks.shown, names))}" if names else kind


def _time_fields(kind: type[Any]) -> Collection[str]:
    times = (name for base in kind.__mro__ for name in _TIMES.get(base.__name__.lower(), ()))
    return {"mean", *times, *getattr(kind, "_TIMES", ())}


def _parameters(kind: type[Any]) -> tuple[str, ...]:
    code = inspect.unwrap(kind.__init__).__code__
    return tuple(code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount])


def _listed(value: Any) -> Any:
    """It is read once for each unit."""
    return tuple(islice(value, _MOST_PARTS + 1)) if isinstance(value, Iterator) else value
