"""One station of a line, with the buffer in front of it."""

from __future__ import annotations

import math
from typing import Any, Literal

from . import checks
from .distributions import Distribution, Exponential, TwoMoment
from .errors import InputError
from .value import Value

_DEFAULTS = {"servers": 1, "scrap": 0, "transit": 0, "failures": "operating"}
STATION_FIELDS = ("name", "service", "mean", "scv", "buffer", "mtbf", "mttr", *_DEFAULTS)


class Station(Value):
    """A station and the buffer in front of it.

    Args:
        name: what results and messages call it.
        service: a distribution of one server's time per job, or its mean if `scv` is given.
        scv: the squared coefficient of variation of that time; 0 is constant.
        buffer: waiting places in front of the station, not counting its servers; may be `math.inf`.
        mtbf: the time between one server's failures, as an exponential's mean or a distribution.
        mttr: the time to repair, likewise. Interrupted work resumes.
        servers: identical machines in parallel.
        scrap: the share of jobs that leave the line after their service here.
        transit: the time that a job needs to pass through the buffer, where it holds a place.
        failures: whether `mtbf` counts "operating" time or "clock" time.
    """

    name: str
    service: Distribution
    buffer: float | None
    up_time: Distribution | None
    repair_time: Distribution | None
    servers: int
    scrap: float
    transit: float
    failures: Literal["operating", "clock"]

    def __init__(
        self,
        name: str,
        service: float | Distribution,
        *,
        scv: float | None = None,
        buffer: float | None = None,
        mtbf: float | Distribution | None = None,
        mttr: float | Distribution | None = None,
        servers: int = 1,
        scrap: float = 0,
        transit: float = 0,
        failures: Literal["operating", "clock"] = "operating",
    ) -> None:
        if not isinstance(name, str) or not name.strip() or len(name) > 1000:
            raise checks.refuse("a station's name", name, "a text of 1 to 1,000 characters")
        try:
            up_time, repair_time = _breakdowns(mtbf, mttr)
            checks.choice("failures", failures, ("operating", "clock"))
            self._set(
                name=str(name),
                service=_service_time(service, scv),
                buffer=None if buffer is None else checks.BUFFER.count("buffer", buffer),
                up_time=up_time,
                repair_time=repair_time,
                servers=checks.SERVERS.integer("servers", servers),
                scrap=checks.SCRAP.check("scrap", scrap),
                transit=checks.TIME_OR_ZERO.check("transit", transit),
                failures=failures,
            )
        except InputError as error:
            raise InputError(f"station {checks.shown(name)}: {error}") from None

    @property
    def mean(self) -> float:
        """The mean service time, without repairs."""
        return self.service.mean

    @property
    def scv(self) -> float:
        return self.service.scv

    @property
    def mtbf(self) -> float | None:
        return self.up_time.mean if self.up_time else None

    @property
    def mttr(self) -> float | None:
        return self.repair_time.mean if self.repair_time else None

    @property
    def availability(self) -> float:
        """The share of time that a server which always has work is up."""
        if self.up_time is None or self.repair_time is None:
            return 1.0
        return self.up_time.mean / (self.up_time.mean + self.repair_time.mean)

    @property
    def rate(self) -> float:
        """Jobs per time unit that the station would serve if never starved or blocked."""
        return self.servers * self.availability / self.mean

    def replace(self, **changes: Any) -> Station:
        """A copy with other arguments. `mean=` stretches the service time and keeps its shape."""
        arguments = self._arguments()
        for field in changes:
            checks.choice("the field to change", field, STATION_FIELDS)
        if isinstance(changes.get("service"), Distribution):
            arguments.pop("scv", None)
        elif "scv" in changes:
            arguments["service"] = self.mean
        if "mtbf" in changes and changes["mtbf"] is None:
            arguments.pop("mttr", None)
        if "mean" in changes:
            if "service" in changes:
                raise InputError("give either mean or service, not both")
            with checks.located(f"station {checks.shown(self.name)}"):
                mean = checks.TIME.check("mean", changes.pop("mean"))
            by_moments = not isinstance(arguments["service"], Distribution)
            arguments["service"] = mean if by_moments else self.service.scaled(mean / self.mean)
        return Station(**{**arguments, **changes})

    def _arguments(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {"name": self.name, "service": self.service}
        if type(self.service) is TwoMoment:
            arguments.update(service=self.mean, scv=self.scv)
        if self.buffer is not None:
            arguments["buffer"] = self.buffer
        for field, time in (("mtbf", self.up_time), ("mttr", self.repair_time)):
            if time is not None:
                arguments[field] = time.mean if type(time) is Exponential else time
        for field, default in _DEFAULTS.items():
            if getattr(self, field) != default:
                arguments[field] = getattr(self, field)
        return arguments


def _service_time(service: float | Distribution, scv: float | None) -> Distribution:
    if isinstance(service, Distribution):
        if scv is not None:
            raise InputError(
                f"scv is {checks.shown(scv)}, but a distribution has its own; drop one"
            )
        return service
    if scv is None:
        checks.TIME.check("mean", service)
        raise InputError("scv is missing; give 0 for constant times or 1 for exponential ones")
    return TwoMoment(service, scv)


def _breakdowns(
    mtbf: float | Distribution | None, mttr: float | Distribution | None
) -> tuple[Distribution, Distribution] | tuple[None, None]:
    def time(field: str, value: object, allowed: checks.Range) -> Distribution | None:
        if value is None or isinstance(value, Distribution):
            return value
        mean = allowed.check(field, value)
        return None if mean in (0, math.inf) else Exponential(mean)

    up_time = time("mtbf", mtbf, checks.MTBF)
    repair_time = time("mttr", mttr, checks.TIME_OR_ZERO)
    if up_time and mttr is None:
        raise InputError(f"mtbf is {checks.shown(mtbf)} but mttr is missing; give both or neither")
    if repair_time and mtbf is None:
        raise InputError(f"mttr is {checks.shown(mttr)} but mtbf is missing; give both or neither")
    return (up_time, repair_time) if up_time and repair_time else (None, None)
