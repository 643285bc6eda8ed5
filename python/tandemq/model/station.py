"""One station of a line, with the buffer in front of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from .._native import kernels
from . import checks
from .calendar import Calendar
from .checks import BUFFER, SCV, TIME
from .distributions import (
    Constant,
    Distribution,
    Exponential,
    TwoMoment,
    service_time,
    shortened,
    time_of,
)
from .durations import has_durations, postponed, replaced
from .errors import InputError, UnsupportedError
from .route import checked_rule
from .stop import Stop
from .typed import Duration
from .value import FrozenDict, Value

Time = Duration | Distribution
STATION_FIELDS = tuple(kernels.FIELDS["station"])
PLANT_FIELDS = tuple(f for f, facts in kernels.FIELDS["station"].items() if facts["version"] > 1)
BREAKDOWN = "Breakdown"  # the stop that `mtbf` and `mttr` stand for
_RANGES = checks.RANGES["station"]
_MOST_STOPS = checks.LIMITS["stops"], "a list of tandemq.Stop"
_LONGEST_NAME = checks.LIMITS["name"]

# A line is built in a host's inner loop, so an argument that is its very default goes unchecked,
# and the class attribute stands for it.
_ZERO, _ONE, _OPERATING, _NO_STOPS = 0, 1, "operating", ()
_PLAIN_NUMBERS = (float, int)


class Station(Value):
    """A station and, in a line without links, the buffer in front of it.

    Args:
        name: what links, results and messages call it.
        service: a distribution of one server's time per job, or its mean if `scv` is given; or a
            dict from each product to one of these. In a shop the times are the steps'.
        scv: the squared coefficient of variation of that time; 0 is constant.
        buffer: waiting places in front of the station, not counting its servers; may be `math.inf`.
            In a shop it counts lots, and is unlimited unless given.
        mtbf: the time between one server's failures, as an exponential's mean or a distribution.
        mttr: the time to repair, likewise. Interrupted work resumes.
        servers: identical machines in parallel.
        scrap: the share of jobs that leave the line after their service here.
        transit: the time that a job needs to pass through the buffer, where it holds a place.
        failures: whether `mtbf` counts "operating" time or "clock" time.
        stops: further causes for which a server stops, each a `Stop`.
        join: with several links in, "all" to assemble or "any" to merge.
        split: with several links out and no shares, "all" to send a piece into each, or "free" to
            take the first with room.
        batch: the jobs that are served together, and leave one by one.
        pack: the jobs of which one is made.
        yields: the jobs that are made of one.
        changeover: the time to change product: a constant, a distribution, or a dict from each
            pair of products (from, to) to one of these.
        operator: the crew of which a member has to run the station.
        attended: the first part of each service, if the operator stays for no more.
        calendar: when the station is open, in place of the line's calendar.
        min_batch: in a shop, the lots with which a batch may start; by default `batch`.
        setter: in a shop, the crew that sets up and tears down, in place of the operator.
        rule: in a shop, its dispatching rules in place of the line's.
        restart: the time from the end of a halt, at a level of one of its links, to the next job.
        catch_up: the factor on its speed while a link in is at its `catch_up_level`.
    """

    name: str
    service: Distribution | Mapping[str, Distribution]
    buffer: float | None = None
    up_time: Distribution | None = None
    repair_time: Distribution | None = None
    servers: int = 1
    scrap: float = 0.0
    transit: float = 0.0
    failures: Literal["operating", "clock"] = "operating"
    stops: tuple[Stop, ...] = ()
    join: Literal["all", "any"] | None = None
    split: Literal["all", "free"] | None = None
    batch: int = 1
    pack: int = 1
    yields: int = 1
    changeover: Distribution | Mapping[tuple[str, str], Distribution] | None = None
    operator: str | None = None
    attended: Distribution | None = None
    calendar: Calendar | None = None
    min_batch: int | None = None
    setter: str | None = None
    rule: tuple[str, ...] = ()
    restart: float = 0.0
    catch_up: float = 1.0
    _plain = True  # whether it is written with the fields of a plain series alone

    def __init__(
        self,
        name: str,
        service: Time | Mapping[str, Time] | None = None,
        *,
        scv: float | None = None,
        buffer: float | None = None,
        mtbf: Time | None = None,
        mttr: Time | None = None,
        servers: int = 1,
        scrap: float = 0,
        transit: Duration = 0,
        failures: Literal["operating", "clock"] = "operating",
        stops: Iterable[Stop] = (),
        join: Literal["all", "any"] | None = None,
        split: Literal["all", "free"] | None = None,
        batch: int = 1,
        pack: int = 1,
        yields: int = 1,
        changeover: Time | Mapping[tuple[str, str], Time] | None = None,
        operator: str | None = None,
        attended: Time | None = None,
        calendar: Calendar | None = None,
        min_batch: int | None = None,
        setter: str | None = None,
        rule: str | Iterable[str] | None = None,
        restart: Duration = 0,
        catch_up: float = 1,
    ) -> None:
        own = self.__dict__
        if type(name) is not str or not name.strip() or len(name) > _LONGEST_NAME:
            name = checks.name("a station's name", name)
        own["name"] = name
        try:
            if mtbf is not None or mttr is not None:
                own["up_time"], own["repair_time"] = _breakdowns(mtbf, mttr)
            if failures is not _OPERATING:
                own["failures"] = checks.option("station", "failures", failures)
            time = own["service"] = _service(service, scv)
            if buffer is not None:
                usual = type(buffer) is int and 0 <= buffer <= BUFFER.high
                own["buffer"] = buffer if usual else BUFFER.count("buffer", buffer)
            if servers is not _ONE:
                own["servers"] = checks.SERVERS.integer("servers", servers)
            if scrap is not _ZERO:
                own["scrap"] = checks.SCRAP.check("scrap", scrap)
            if transit is not _ZERO:
                own["transit"] = checks.TIME_OR_ZERO.check("transit", transit)
            if not (
                batch is pack is yields is catch_up is _ONE
                and restart is _ZERO
                and join is split is changeover is operator is attended is calendar is None  # type: ignore[comparison-overlap]
                and min_batch is setter is rule is None  # type: ignore[comparison-overlap]
                and stops is _NO_STOPS
                and type(time) is not FrozenDict
            ):
                rule = checked_rule(rule)  # an iterator cannot be read again, nor can the stops
                stops = checks.listed("stops", () if stops is None else stops, *_MOST_STOPS)
                self._set(
                    stops=tuple(
                        checks.instance(f"stops[{k}]", s, Stop) for k, s in enumerate(stops)
                    ),
                    join=checks.option("station", "join", join),
                    split=checks.option("station", "split", split),
                    batch=_RANGES["batch"].integer("batch", batch),
                    pack=_RANGES["pack"].integer("pack", pack),
                    yields=_RANGES["yields"].integer("yields", yields),
                    changeover=_changeover(changeover),
                    operator=None if operator is None else checks.name("operator", operator),
                    attended=time_of("attended", attended, Constant),
                    calendar=None
                    if calendar is None
                    else checks.instance("calendar", calendar, Calendar),
                )
                if min_batch is not None:
                    own["min_batch"] = _RANGES["min_batch"].integer("min_batch", min_batch)
                if setter is not None:
                    own["setter"] = checks.name("setter", setter)
                if rule:
                    own["rule"] = rule
                if restart is not _ZERO or catch_up is not _ONE:
                    own["restart"] = _RANGES["restart"].check("restart", restart)
                    own["catch_up"] = _RANGES["catch_up"].check("catch_up", catch_up)
                own["_plain"] = type(time) is not FrozenDict and not self._off_default(PLANT_FIELDS)
        except InputError as error:
            if not postponed(self, locals()):
                raise InputError(f"station {checks.shown(name)}: {error}") from None

    @property
    def _time(self) -> Distribution:
        """The service time, where it is one for all products."""
        if isinstance(self.service, Distribution):
            return self.service
        if not self.service:
            raise UnsupportedError(
                f"station {checks.shown(self.name)} has no time of its own; take a step's"
            )
        raise UnsupportedError(
            f"station {checks.shown(self.name)} has a service time per product; "
            "take the product's from its `service`"
        )

    @property
    def mean(self) -> float:
        """The mean service time, without repairs."""
        return self._time.mean

    @property
    def scv(self) -> float:
        return self._time.scv

    @property
    def mtbf(self) -> float | None:
        return self.up_time.mean if self.up_time else None

    @property
    def mttr(self) -> float | None:
        return self.repair_time.mean if self.repair_time else None

    @property
    def availability(self) -> float:
        """The share of open time that a server which always has work, and its crews, is up."""
        share = 1.0
        if self.up_time and self.repair_time:
            share = self.up_time.mean / (self.up_time.mean + self.repair_time.mean)
        if not self.stops:
            return share
        by_clock, lost_per_work = (share, 0.0) if self.failures == "clock" else (1.0, 1 / share - 1)
        for stop in self.stops:
            ratio = stop.lasts.mean / stop.every.mean
            if stop.basis == "clock":
                by_clock /= 1 + ratio
            else:
                lost_per_work += ratio / self.mean if stop.basis == "cycles" else ratio
        return by_clock / (1 + lost_per_work)

    @property
    def rate(self) -> float:
        """Jobs per open time unit that the station would make if it never waited."""
        return self.servers * self.batch * self.yields * self.availability / self.mean

    def replace(self, **changes: Any) -> Station:
        """A copy with other arguments. `mean=` stretches the service time and keeps its shape."""
        if has_durations(changes):
            return replaced(self, changes)
        arguments = self._changed(changes, STATION_FIELDS)
        if "scv" not in changes:
            if not has_means(arguments.get("service")):
                arguments.pop("scv", None)
        elif "service" not in changes and self.service:
            arguments["service"] = _means(self.service)
        if "mtbf" in changes and changes["mtbf"] is None and "mttr" not in changes:
            arguments.pop("mttr", None)
        if "mean" in changes:
            if "service" in changes:
                raise InputError("give either mean or service, not both")
            with checks.located(f"station {checks.shown(self.name)}"):
                mean = TIME.check("mean", arguments.pop("mean"))
            factor = mean / self.mean
            by_moments = not isinstance(arguments["service"], Distribution)
            arguments["service"] = mean if by_moments else self._time.scaled(factor)
        return Station(**arguments)

    def _arguments(self) -> dict[str, Any]:
        service = self.service
        arguments: dict[str, Any] = {"name": self.name, "service": service}
        if type(service) is TwoMoment:
            arguments["service"], arguments["scv"] = service.mean, service.scv
        elif not service:
            del arguments["service"]
        elif isinstance(service, FrozenDict):
            scvs = {time.scv if type(time) is TwoMoment else None for time in service.values()}
            if len(scvs) == 1 and None not in scvs:
                arguments["service"], arguments["scv"] = _means(service), scvs.pop()
        if self.buffer is not None:
            arguments["buffer"] = self.buffer
        if self.up_time and self.repair_time:
            arguments["mtbf"] = shortened(self.up_time, Exponential)
            arguments["mttr"] = shortened(self.repair_time, Exponential)
        arguments |= self._off_default(("servers", "scrap", "transit", "failures"))
        if not self._plain:
            arguments |= self._off_default(PLANT_FIELDS)
            for field in arguments.keys() & {"changeover", "attended"}:
                arguments[field] = _shortened_constants(arguments[field])
        return arguments


def _means(service: Distribution | Mapping[str, Distribution]) -> float | Mapping[str, float]:
    if isinstance(service, Distribution):
        return service.mean
    return FrozenDict((product, time.mean) for product, time in service.items())


def has_means(service: object) -> bool:
    """Whether a service time, or one product's, is a number that needs an SCV."""
    times = service.values() if isinstance(service, Mapping) else [service]
    return not all(isinstance(time, Distribution) for time in times)


def _shortened_constants(times: Any) -> Any:
    if isinstance(times, Distribution):
        return shortened(times, Constant)
    return FrozenDict((pair, shortened(time, Constant)) for pair, time in times.items())


def _service(service: Any, scv: Any) -> Distribution | Mapping[str, Distribution]:
    if (
        type(service) in _PLAIN_NUMBERS
        and type(scv) in _PLAIN_NUMBERS
        and TIME.low <= service <= TIME.high
        and 0 <= scv <= SCV.high
    ):
        time = object.__new__(TwoMoment)
        moments = time.__dict__
        moments["mean"], moments["scv"] = service + 0.0, scv + 0.0
        return time
    if service is None and scv is None:
        return FrozenDict()
    if not isinstance(service, Mapping):
        return service_time(service, scv)
    if not service:
        raise InputError("service is an empty dict; give a time for each product")
    times, for_means_alone = {}, has_means(service)
    for product, given in service.items():
        product = checks.name("a product's name", product)
        try:
            has_its_own = for_means_alone and isinstance(given, Distribution)
            times[product] = service_time(given, None if has_its_own else scv)
        except InputError as error:
            raise InputError(f"product {checks.shown(product)}: {error}") from None
    return FrozenDict(times)


def _breakdowns(
    mtbf: Time | None, mttr: Time | None
) -> tuple[Distribution, Distribution] | tuple[None, None]:
    up_time = time_of("mtbf", mtbf, Exponential, checks.MTBF)
    repair_time = time_of("mttr", mttr, Exponential, checks.TIME_OR_ZERO)
    if up_time and mttr is None:
        raise InputError(f"mtbf is {checks.shown(mtbf)} but mttr is missing; give both or neither")
    if repair_time and mtbf is None:
        raise InputError(f"mttr is {checks.shown(mttr)} but mtbf is missing; give both or neither")
    return (up_time, repair_time) if up_time and repair_time else (None, None)


def _changeover(given: object) -> Distribution | Mapping[tuple[str, str], Distribution] | None:
    if not isinstance(given, Mapping):
        return time_of("changeover", given, Constant, _RANGES["changeover"])
    times = {}
    constants: dict[float, Distribution | None] = {}  # a large table has few different times
    for pair, value in given.items():
        if not (type(pair) is tuple and len(pair) == 2 and all(type(p) is str for p in pair)):
            products = checks.pair("a key of changeover", pair, "two products, such as ('A', 'B')")
            pair = tuple(checks.name("a product's name", product) for product in products)
        try:
            if isinstance(value, Distribution):
                time: Distribution | None = value
            elif (mean := _RANGES["changeover"].check("changeover", value)) in constants:
                time = constants[mean]
            else:
                time = constants[mean] = Constant(mean) if mean else None
        except InputError as error:
            old, new = map(checks.shown, pair)
            raise InputError(f"from {old} to {new}: {error}") from None
        if time is not None:
            times[pair] = time
    return FrozenDict(times) or None
