"""A field of a line by its path, such as "Weld.mttr", and copies of the line with fields changed.

docs/model.md lists the paths. The core's `FieldChanges` takes the same for other hosts.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, Literal, NamedTuple, get_args

from .._native import kernels
from . import checks
from .calendar import Calendar
from .distributions import Distribution, TwoMoment
from .errors import InputError
from .line_fields import AnyLine, LineFields
from .link import LINK_FIELDS
from .station import BREAKDOWN, STATION_FIELDS
from .stop import STOP_FIELDS

How = Literal["set", "scale", "add"]
HOWS: tuple[How, ...] = get_args(How)
_LINE_FIELDS = ("buffer", *(field for field in kernels.FIELDS["line"] if field != "stations"))
_SHORT_FOR = {"mtbf": "every", "mttr": "lasts"}
_ATTRIBUTES = {"mtbf": "up_time", "mttr": "repair_time"}
_LOT_FIELDS = ("batch", "pack", "yields")
_RATE = checks.Range(1e-15, 1e15, "a positive rate")
_OPERAND = checks.Range(-1e30, 1e30, "a number")


class Target(NamedTuple):
    """What a path leads to.

    Attributes:
        record: "line", "station", "stop", "link", "crew", "campaign", "mix", or "time" for a
            station's time for one product.
        position: of the station or link.
        part: the name of the stop, crew or product.
    """

    record: str
    field: str
    position: int = 0
    part: str = ""

    @property
    def unit(self) -> str:
        """One of "time", "rate", "count" and "share", or else empty."""
        if self.field == "rate" or self.record == "mix":
            return "rate" if self.field == "rate" else "share"
        record = "station" if self.record == "time" or self.field == "buffer" else self.record
        return str(kernels.FIELDS[record][self.field]["unit"])


def target_of(line: LineFields, key: object) -> Target:
    """From a path, or from a pair of a station's name or position and its field."""
    if isinstance(key, tuple) and len(key) == 2:
        return _of_station(line, line.index(key[0]), key[1])
    if not isinstance(key, str) or "." not in key:
        if not isinstance(key, str) or key not in _LINE_FIELDS:
            advice = f"one of {', '.join(_LINE_FIELDS)}, or a station's"
            raise checks.refuse(
                "the field to change", key, f"{advice}, as in '{line.names[-1]}.mean'"
            )
        return Target("line", key)
    owner, _, field = key.rpartition(".")
    if field == "size" and owner in line.crews:
        return Target("crew", field, part=owner)
    if field == "share" and owner in (line.mix or ()):
        return Target("mix", field, part=owner)
    if field == "jobs" and line.sequence and owner in line.products:
        return Target("campaign", field, part=owner)
    if owner not in line.names:
        target = _of_part(line, owner, field) or _of_link(line, owner, field)
        if target is not None:
            return target
        if not line._plain:
            raise _unknown(line, owner)
    return _of_station(line, line.index(owner), field)


def _of_station(line: LineFields, position: int, field: Any) -> Target:
    checks.choice("the field to change", field, (*STATION_FIELDS, "rate"))
    station = line.stations[position]
    if field in ("buffer", "transit") and line.links is not None:
        links = enumerate(line.links)
        found = [k for k, link in links if link.target == station.name and not link.carriers]
        if len(found) != 1:
            raise InputError(
                f"station {checks.shown(station.name)} has {len(found)} links in; name the link, "
                f"as in {checks.shown(f'Source->{station.name}.{field}')}"
            )
        return Target("link", field, found[0])
    timed = [stop for stop in station.stops if stop.basis != "cycles"]
    if field in _SHORT_FOR and station.up_time is None and len(timed) == 1:
        return Target("stop", _SHORT_FOR[field], position, timed[0].name)
    return Target("station", field, position)


def _of_part(line: LineFields, owner: str, field: str) -> Target | None:
    for position, station in enumerate(line.stations):
        part = owner.removeprefix(f"{station.name}.")
        if part == owner or line.names.count(station.name) > 1:
            continue
        products = station.service if isinstance(station.service, Mapping) else line.products
        if field in ("mean", "scv") and part in products:
            return Target("time", field, position, part)
        has_breakdown = part == BREAKDOWN and station.up_time and field in _SHORT_FOR.values()
        if has_breakdown or any(stop.name == part for stop in station.stops):
            checks.choice("the field to change", field, STOP_FIELDS)
            return Target("stop", field, position, part)
    return None


def _of_link(line: LineFields, owner: str, field: str) -> Target | None:
    if line.links is None:
        names = line.names
        found = [i for i in range(1, len(names)) if f"{names[i - 1]}->{names[i]}" == owner]
        if len(found) != 1:
            return None
        checks.choice("the field to change", field, ("buffer", "transit"))
        return Target("station", field, found[0])
    found = [k for k, link in enumerate(line.links) if link.name == owner]
    if len(found) > 1:
        found = [k for k in found if bool(line.links[k].carriers) == (field == "carriers")]
        if len(found) != 1:
            raise InputError(f"several links are {checks.shown(owner)}; give the line new links")
    if not found:
        return None
    return Target("link", checks.choice("the field to change", field, LINK_FIELDS), found[0])


def _unknown(line: LineFields, owner: str) -> InputError:
    from difflib import get_close_matches  # slow to import

    known = [*line.names, *(link.name for link in line.links or ()), *line.crews, *line.products]
    known += [f"{station.name}.{stop.name}" for station in line for stop in station.stops]
    nearest = get_close_matches(owner[:100], [name[:100] for name in known], 1, 0)[0]
    advice = f"a station, stop, link, crew or product that has it, such as {checks.shown(nearest)}"
    return checks.refuse("the field's owner", owner, advice)


def changed(line: AnyLine, changes: Iterable[tuple[Target, How, Any]]) -> AnyLine:
    """Makes all changes at once, since some are valid only together."""
    ordered = sorted(changes, key=_turn)
    draft = _Draft(line)
    for target, how, value in ordered:
        if target == Target("line", "buffer"):
            draft.change_all_buffers(how, value)
        elif how == "set":
            draft.set(target, value)
        elif how == "add" and target.field == "calendar":
            draft.open_longer(target, checks.instance("the value to add", value, Calendar))
        else:
            draft.shift(target, _operation(how, value))
    return draft.line()


def _turn(change: tuple[Target, How, Any]) -> tuple[bool, bool]:
    """A part's field overrides the line's, and a rate needs the lot size that is set with it."""
    target, how, _ = change
    return target.record != "line", not (how == "set" and target.field in _LOT_FIELDS)


def _operation(how: How, value: object) -> Callable[[float], float]:
    operand = _OPERAND.check(f"the value to {how}", value)
    return (lambda old: old * operand) if how == "scale" else (lambda old: old + operand)


def _stretched(time: Distribution, mean: float) -> Distribution | float:
    """A mean that no time may have is left for the field's own check."""
    if not checks.TIME.low <= mean <= checks.TIME.high:
        return mean
    if "mean" in time._PARAMETERS:
        return type(time)(**time._arguments() | {"mean": mean})
    return time.scaled(mean / time.mean)


def _shifted(field: str, old: Any, operation: Callable[[float], float]) -> Any:
    if isinstance(old, Distribution):
        return _stretched(old, operation(old.mean))
    if isinstance(old, Mapping):
        return {key: _shifted(field, value, operation) for key, value in old.items()}
    if not checks.is_number(old):
        raise InputError(f"a number for {field} can only be set, since there is no present one")
    new = operation(float(old))
    # 10 places times 1.1 are 11, not 11.000000000000002.
    whole = isinstance(old, int) and math.isfinite(new) and abs(new - round(new)) < 1e-9
    return round(new) if whole else new


class _Draft(Generic[AnyLine]):
    """The arguments that are to change, for each part of a line."""

    def __init__(self, line: AnyLine) -> None:
        self.base: AnyLine = line
        self.options: dict[str, Any] = {}
        self.stations: dict[int, dict[str, Any]] = defaultdict(dict)
        self.stops: dict[tuple[int, str], dict[str, Any]] = defaultdict(dict)
        self.links: dict[int, dict[str, Any]] = defaultdict(dict)
        self.fixed_shares: dict[int | str, float] = {}
        self.first_mix: Mapping[str, float] = {}

    def line(self) -> AnyLine:
        stations = list(self.base.stations)
        for (position, name), fields in self.stops.items():
            stops = self.stations[position].get("stops", stations[position].stops)
            new = [stop.replace(**fields) if stop.name == name else stop for stop in stops]
            self.stations[position]["stops"] = new
        for position, fields in self.stations.items():
            if fields:
                stations[position] = stations[position].replace(**fields)
        if self.links:
            links = enumerate(self.base.links or ())
            new_links = [lk.replace(**self.links[k]) if k in self.links else lk for k, lk in links]
            self.options["links"] = new_links
        return self.base.replace(stations=stations, **self.options)

    def change_all_buffers(self, how: How, value: Any) -> None:
        links = self.base.links
        if how == "set":
            self.base = self.base.replace(buffer=value)
            return
        stations = [Target("station", "buffer", i) for i in range(1, len(self.base))]
        for_jobs = [
            Target("link", "buffer", k) for k, lk in enumerate(links or ()) if not lk.carriers
        ]
        for target in stations if links is None else for_jobs:
            self.shift(target, _operation(how, value))

    def _place(self, target: Target) -> tuple[dict[str, Any], str, Any]:
        """The changes of the target's record, the argument that holds it, and its present value."""
        record, field, position, part = target
        owner: Any = self.base
        if record == "link":
            fields, owner = self.links[position], (self.base.links or ())[position]
        elif record in ("station", "time", "stop"):
            fields, owner = self.stations[position], self.base.stations[position]
            stop = next((stop for stop in owner.stops if stop.name == part), None)
            if record == "stop" and stop is not None:
                fields, owner = self.stops[position, part], stop
            elif record == "stop":
                field = "mtbf" if field == "every" else "mttr"
            elif record == "time":
                field = "service"
        else:
            fields = self.options
            field = {"crew": "crews", "campaign": "sequence", "mix": "mix"}.get(record, field)
        if field in ("mean", "rate") and "mean" not in fields:
            return fields, "mean", fields.get("service", owner.service)
        if field == "every" and getattr(owner, "basis", None) == "cycles":
            return fields, field, fields.get(field, int(owner.every.mean))
        field = "mean" if field == "rate" else field
        present = (
            fields[field] if field in fields else getattr(owner, _ATTRIBUTES.get(field, field))
        )
        return fields, field, present

    def set(self, target: Target, value: Any) -> None:
        fields, argument, present = self._place(target)
        is_number = checks.is_number(value)
        if target.field == "rate":
            lot = self._lot(target)
            fields["mean"] = lot / _RATE.check("rate", value)
        elif target.record == "time":
            fields["service"] = self._with_product(target, present, value)
        elif target.record == "crew":
            fields["crews"] = {**present, target.part: value}
        elif target.record == "campaign":
            fields["sequence"] = [(p, value if p == target.part else n) for p, n in present]
        elif target.record == "mix":
            self.first_mix = self.first_mix or present
            fields["mix"] = self._shares(self.first_mix, target.part, value)
        elif target.field == "share" and is_number and self._had_share(target.position):
            self._set_link_share(target.position, value)
        elif is_number and isinstance(present, Distribution) and _keeps_its_shape(target):
            fields[argument] = _stretched(present, float(value))
        else:
            fields[argument] = value

    def shift(self, target: Target, operation: Callable[[float], float]) -> None:
        fields, argument, present = self._place(target)
        if target.record == "crew":
            self.set(target, _shifted("size", present[target.part], operation))
        elif target.field == "share":
            self.set(target, _shifted("share", self._given_share(target), operation))
        elif target.record == "campaign":
            fields["sequence"] = [
                (p, _shifted("jobs", n, operation) if p == target.part else n) for p, n in present
            ]
        elif target.record == "time":
            time = present[target.part] if isinstance(present, Mapping) else present
            self.set(target, operation(getattr(time, target.field)))
        elif argument == "mean":
            lot = self._lot(target)

            def new_mean(mean: float) -> float:
                if target.field == "mean":
                    return operation(mean)
                return lot / _RATE.check("rate", operation(lot / mean))

            if isinstance(present, Mapping):
                fields["service"] = _shifted("mean", present, new_mean)
            else:
                fields["mean"] = new_mean(getattr(present, "mean", present))
        else:
            fields[argument] = _shifted(target.field, present, operation)

    def open_longer(self, target: Target, more: Calendar) -> None:
        """A station without a calendar of its own starts from the line's."""
        fields, argument, present = self._place(target)
        present = present or self.options.get("calendar", self.base.calendar)
        if present is None:
            raise InputError("there is no calendar to add to, so it is always open already")
        fields[argument] = present._joined(more, self.base.time_unit)

    def _lot(self, target: Target) -> int:
        """The single pieces that one service handles."""
        station, fields = self.base.stations[target.position], self.stations[target.position]
        return math.prod(
            checks.RANGES["station"][name].integer(name, fields.get(name, getattr(station, name)))
            for name in _LOT_FIELDS
        )

    def _with_product(self, target: Target, service: Any, value: Any) -> dict[str, Any]:
        same = dict.fromkeys(self.base.products, service)
        times = dict(service) if isinstance(service, Mapping) else same
        time = times[target.part]
        if target.field == "scv":
            return times | {target.part: TwoMoment(time.mean, value)}
        return times | {target.part: _stretched(time, checks.TIME.check("mean", value))}

    def _given_share(self, target: Target) -> float | None:
        """Not what another share's change has made of it."""
        if target.record == "mix":
            mix = self.first_mix or self._place(target)[2]
            return self.fixed_shares.get(target.part, mix[target.part])
        first = (self.base.links or ())[target.position].share
        return self.fixed_shares.get(target.position, first)

    def _had_share(self, position: int) -> bool:
        """And has not lost it by a change."""
        first = (self.base.links or ())[position].share
        return first is not None and self.links.get(position, {}).get("share", first) is not None

    def _set_link_share(self, position: int, value: Any) -> None:
        links = self.base.links or ()
        shares = {
            k: link.share or 0
            for k, link in enumerate(links)
            if link.source == links[position].source and self._had_share(k)
        }
        for k, share in self._shares(shares, position, value).items():
            self.links[k]["share"] = share

    def _shares(self, first: Mapping[Any, float], key: Any, value: Any) -> dict[Any, float]:
        """From the shares before any change, so that the order of the changes does not matter."""
        self.fixed_shares[key] = checks.PROBABILITY.check("share", value)
        given = {n: self.fixed_shares[k] for n, k in enumerate(first) if k in self.fixed_shares}
        return dict(zip(first, kernels.shares_with(list(first.values()), given), strict=True))


def _keeps_its_shape(target: Target) -> bool:
    """A number for `mtbf` or `mttr` is an exponential time, as it is in `Station`."""
    return target.field not in ("service", "mean", *_SHORT_FOR)
