"""Copies of a line with fields changed. The core says what a path such as "Weld.mttr" leads to."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, Literal, NamedTuple, get_args

from .._native import kernels
from . import checks
from .calendar import Calendar
from .conveyor import Conveyor
from .distributions import Distribution, TwoMoment
from .durations import converted, has_durations
from .errors import InputError
from .line_fields import AnyLine, LineFields
from .link import Link
from .route import Step
from .station import BREAKDOWN
from .value import Value

How = Literal["set", "scale", "add"]
HOWS: tuple[How, ...] = get_args(How)
_SHORT_FOR = {"mtbf": "every", "mttr": "lasts"}
_ATTRIBUTES = {"mtbf": "up_time", "mttr": "repair_time"}
_LOT_FIELDS = ("batch", "pack", "yields")
_RATE = checks.Range(1e-15, 1e15, "a positive rate")
_OPERAND = checks.Range(-1e30, 1e30, "a number")


class Target(NamedTuple):
    """What a path leads to, as in cpp/src/model/paths.hpp."""

    record: str
    field: str
    position: int = 0
    part: str = ""

    @property
    def unit(self) -> str:
        """One of "time", "rate", "count" and "share", or else empty."""
        if self.field == "rate" or self.record == "mix":
            return "rate" if self.field == "rate" else "share"
        if self.field == "lot_size":
            return "count"
        as_station = self.record == "time" or self.field in ("buffer", "mean")
        record = "station" if as_station else "step" if self.record == "steps" else self.record
        return str(kernels.FIELDS[record][self.field]["unit"])

    def in_unit(self, value: Any, line: LineFields) -> Any:
        """Only a time takes a duration."""
        if not has_durations(value):
            return value
        return converted(self.field, value, line.time_unit, self.unit == "time")


def target_of(line: LineFields, key: object) -> Target:
    """From a path, or from a pair of a station's name or position and its field."""
    is_usual = line._plain and BREAKDOWN not in str(key)  # only some stations have that stop
    plant = _series_of(line.names) if is_usual else line._plant
    if isinstance(key, tuple) and len(key) == 2 and isinstance(key[1], str):
        return Target(*plant.station_target(line.index(key[0]), key[1]))
    if not isinstance(key, str):
        raise checks.refuse("the field to change", key, f"a path such as '{line.names[-1]}.mean'")
    return Target(*plant.target(key, () if line._plain else line._idle_products))


@lru_cache(maxsize=4)
def _series_of(names: tuple[str, ...]) -> kernels.Plant:
    """Plain series with these names all have the same paths, so a search need not build each."""
    stations = [{"name": name, "mean": 1, "scv": 1, "buffer": 0} for name in names]
    return kernels.Plant({"stations": stations})


def changed(line: AnyLine, changes: Iterable[tuple[Target, How, Any]]) -> AnyLine:
    """Makes all changes at once, since some are valid only together."""
    draft, has_shares = _Draft(line), False
    for target, how, value in sorted(changes, key=_turn):
        record, field = target[:2]
        if how != "scale" and not checks.is_number(value):
            value = target.in_unit(value, line)
        if record == "line" and field == "buffer" and how == "set":
            draft.base = draft.base.replace(buffer=value)
            continue
        if record == "steps" or field == "lot_size":
            (_change_steps if record == "steps" else _change_lot_size)(draft, target, how, value)
            continue
        has_shares |= field == "share"
        if record == "step" and field == "service" and checks.is_number(value):
            target = target._replace(field="mean")
        for owner, key in _places(draft, target):
            if record == "station" and field in ("mean", "rate"):
                _change_speed(owner, field, how, value)
            elif field == "scv" and isinstance(owner.base, Mapping):
                scv = value if how == "set" else _operation(how, value)(owner[key].scv)
                owner[key] = TwoMoment(owner[key].mean, scv)
            elif how == "set":
                owner[key] = value if field == "scv" else _replacement(target, owner[key], value)
            elif how == "add" and field == "calendar":
                owner[key] = _open_longer(draft, owner[key], value)
            else:
                owner[key] = _shifted(field, owner[key], _operation(how, value))
    if has_shares:
        _balance_shares(draft)
    built: AnyLine = draft.built()
    return built


def value_at(line: LineFields, target: Target) -> Any:
    owner, key = _places(_Draft(line), target)[0]
    return owner[key]


def _turn(change: tuple[Target, How, Any]) -> tuple[int, bool]:
    """A part's field overrides the line's, and a rate needs the lot size that is set with it.
    A conveyor's buffer is counted from its new measures, and its transit time from both."""
    target, how, _ = change
    is_early = target.field == "lot_size" or (how == "set" and target.field in _LOT_FIELDS)
    ranks = {"line": 0 if how == "set" else 2, "conveyor": 1}
    return ranks.get(target.record, 4 if target.field == "transit" else 3), not is_early


class _Draft:
    """A record, dict or list, with the entries that are to change."""

    def __init__(self, base: Any) -> None:
        self.base = base
        self.new: dict[Any, Any] = {}

    def __getitem__(self, key: Any) -> Any:
        if key in self.new:
            entry = self.new[key]
            return entry.built() if isinstance(entry, _Draft) else entry
        if not isinstance(self.base, Value):
            return self.base[key]
        if key == "every" and self.base.basis == "cycles":  # type: ignore[attr-defined]
            return self.base._arguments()[key]
        if key in ("buffer", "transit") and isinstance(self.base, Link) and self["conveyor"]:
            belt = checks.instance("conveyor", self["conveyor"], Conveyor)
            if "buffer" in self.new:
                places = checks.RANGES["link"]["buffer"].check("buffer", self.new["buffer"])
                belt = belt._resized(places, None)
            return getattr(belt, key)
        return getattr(self.base, _ATTRIBUTES.get(key, key))

    def __setitem__(self, key: Any, value: Any) -> None:
        self.new[key] = value

    def part(self, *keys: Any) -> _Draft:
        draft = self
        for key in keys:
            if not isinstance(draft.new.get(key), _Draft):
                draft[key] = _Draft(draft[key])
            draft = draft.new[key]
        return draft

    def built(self) -> Any:
        if not self.new and isinstance(self.base, Step):
            return self.base
        new = {key: self[key] for key in self.new}
        if isinstance(self.base, Value):
            return self.base.replace(**new)  # type: ignore[attr-defined]
        if isinstance(self.base, Mapping):
            return {**self.base, **new}
        return [new.get(k, entry) for k, entry in enumerate(self.base)]


def _places(line: _Draft, target: Target) -> list[tuple[_Draft, Any]]:
    """Where a target stands among the line's arguments: each holder, and the key in it."""
    record, field, position, part = target
    if record == "line" and field == "buffer":
        if line.base.links is None:
            positions = range(0 if line.base.routes else 1, len(line.base))
            return [(line.part("stations", i), field) for i in positions]
        links = enumerate(line.base.links)
        return [(line.part("links", k), field) for k, link in links if not link.carriers]
    if record == "line":
        return [(line, field)]
    if record == "link":
        return [(line.part("links", position), field)]
    if record == "conveyor":
        return [(line.part("links", position, "conveyor"), field)]
    if record == "route":
        return [(line.part("routes", position), field)]
    if record == "step":
        step = line.part("routes", position, "steps", int(part))
        return [(step, field)]
    if record == "mix" and line.base.routes and "mix" not in line.new:
        line["mix"] = dict.fromkeys(line.base.products, 0.0) | dict(line["mix"] or {part: 1.0})
    if record in ("crew", "mix"):
        return [(line.part("crews" if record == "crew" else "mix"), part)]
    if record == "campaign":
        campaigns = enumerate(line["sequence"])
        return [(line.part("sequence", k), 1) for k, (product, _) in campaigns if product == part]
    station = line.part("stations", position)
    if record == "time":
        if not isinstance(station["service"], Mapping):
            station["service"] = dict.fromkeys(line.base.products, station["service"])
        times = station.part("service")
        if (scv := station.new.pop("scv", None)) is not None:
            times.new = {product: TwoMoment(times[product].mean, scv) for product in times.base}
        return [(times, checks.choice("the product", part, times.base))]
    if field == "scv" and isinstance(by_product := station.new.get("service"), _Draft):
        return [(by_product, product) for product in by_product.base]
    # The core has every breakdown as a stop. Here it is one, or else `mtbf` and `mttr`.
    if record == "stop" or (field in _SHORT_FOR and station.base.stops):
        stops = station.part("stops")
        for k, stop in enumerate(stops.base):
            if stop.name == (part or BREAKDOWN):
                return [(stops.part(k), _SHORT_FOR.get(field, field))]
    if record == "stop":
        checks.choice("the field to change", field, _SHORT_FOR.values())
        return [(station, "mtbf" if field == "every" else "mttr")]
    return [(station, field)]


def _replacement(target: Target, present: Any, value: Any) -> Any:
    """A time keeps its shape, but a number for `mtbf` or `mttr` is exponential as in `Station`."""
    if target.record == "time":
        value = checks.TIME.check("mean", value)
    if target.field in ("service", *_SHORT_FOR) or not isinstance(present, Distribution):
        return value
    return _stretched(present, float(value)) if checks.is_number(value) else value


def _change_speed(station: _Draft, field: str, how: How, value: Any) -> None:
    """`rate` counts the single pieces that one service handles."""
    pieces = 1
    for name in _LOT_FIELDS if field == "rate" else ():
        pieces *= checks.RANGES["station"][name].integer(name, station[name])

    def new_mean(mean: float) -> Any:
        new = value
        if how != "set":
            new = _operation(how, value)(mean if field == "mean" else pieces / mean)
        return new if field == "mean" else pieces / _RATE.check("rate", new)

    service = station.new.get("mean", station["service"])
    if not isinstance(service, Mapping):
        station["mean"] = new_mean(getattr(service, "mean", service))
    elif how != "set":
        station["service"] = _shifted("mean", service, new_mean)
    else:
        path = checks.shown(f"{station.base.name}.{next(iter(service))}.mean")
        raise InputError(f"that station's time depends on the product; name one, as in {path}")


def _change_steps(shop: _Draft, target: Target, how: How, value: Any) -> None:
    """All steps that a station can do. A time that a step lacks is not scaled or added to."""
    field, station = target.field, shop.part("stations", target.position)
    name = station.base.name

    def new(old: Any) -> Any:
        if how != "set":
            return old if old is None else _shifted(field, old, _operation(how, value))
        return _replacement(target, old, value)

    for r, route in enumerate(shop.base.routes):
        for k in (k for k, step in enumerate(route.steps) if name in step.stations):
            draft = shop.part("routes", r, "steps", k)
            if field != "mean":
                if (changed := new(draft[field])) != draft[field]:
                    draft[field] = changed
                continue
            step = draft.built()
            own = zip(step.stations, step.times, strict=True)
            times = [0 if not t else _run_time(new(t)) if at == name else t for at, t in own]
            draft.base, draft.new = step.replace(service=times), {}
    if field == "setup":
        station["changeover"] = None if how == "set" else new(station["changeover"])


def _run_time(new: Any) -> Distribution:
    """What `_stretched` leaves a number is out of range."""
    if not isinstance(new, Distribution):
        raise checks.refuse("mean", new, checks.TIME.advice)
    return new


def _change_lot_size(shop: _Draft, target: Target, how: How, value: Any) -> None:
    """The arrivals, or the mix, follow so that the demand in pieces stays."""
    route = shop.part("routes", target.position)
    before = route["lot"]
    if how != "set":
        value = _operation(how, value)(before)
    if how == "scale" and value > 0:
        value = max(math.floor(value + 0.5), 1)
    route["lot"] = pieces = checks.RANGES["route"]["lot"].integer("lot_size", value)
    if arrivals := route["arrivals"]:
        route["arrivals"] = _stretched(arrivals, arrivals.mean * (pieces / before))
    if (name := route["name"]) in (mix := dict(shop["mix"] or {})):
        total = 1 + mix[name] * (before / pieces - 1)
        mix[name] *= before / pieces
        shop["mix"] = {each: min(share / total, 1) for each, share in mix.items()}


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


def _open_longer(line: _Draft, own: Calendar | None, more: Any) -> Calendar:
    """A station without a calendar of its own starts from the line's."""
    present: Calendar | None = own or line["calendar"]
    if present is None:
        raise InputError("there is no calendar to add to, so it is always open already")
    return present._joined(checks.instance("the value to add", more, Calendar), line.base.time_unit)


def _balance_shares(line: _Draft) -> None:
    """Those of the mix, or of a station's links, that were not given make up the difference."""
    groups: dict[str | None, list[tuple[_Draft, str, float]]] = {}
    if isinstance(mix := line.new.get("mix"), _Draft):
        groups[None] = [(mix, product, share) for product, share in mix.base.items()]
    if isinstance(links := line.new.get("links"), _Draft):
        for k, link in enumerate(links.base):
            if link.share is not None and links.part(k)["share"] is not None:
                groups.setdefault(link.source, []).append((links.part(k), "share", link.share))
    for group in groups.values():
        given = {
            k: checks.PROBABILITY.check("share", owner[key])
            for k, (owner, key, _) in enumerate(group)
            if key in owner.new
        }
        if given:
            shares = kernels.shares_with([share for *_, share in group], given)
            for (owner, key, _), share in zip(group, shares, strict=True):
                owner[key] = share
