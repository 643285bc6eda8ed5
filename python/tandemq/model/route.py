"""The way of a part through a shop, step by step."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from .._native import kernels
from . import checks
from .distributions import Constant, Distribution, TwoMoment, service_time, shortened, time_of
from .durations import has_durations, postponed, replaced
from .errors import InputError
from .typed import Duration
from .value import Value

Time = Duration | Distribution
STEP_FIELDS = tuple(kernels.FIELDS["step"])
ROUTE_FIELDS = tuple(kernels.FIELDS["route"])
_STEP, _ROUTE = checks.RANGES["step"], checks.RANGES["route"]
_DELAYS = ("setup", "teardown", "move", "attended")


class Step(Value):
    """One operation of a route.

    Args:
        station: the name of its station; or a list of those that can do it, the preferred one
            first; or a dict from each of these to a time of its own.
        service: a distribution of the time for a piece, or its mean if `scv` is given. A step that
            only sets up or waits has 0.
        scv: the squared coefficient of variation of that time, which is drawn once for the lot.
        name: what paths and messages call it.
        per: whether `service` and `attended` are for a "piece" or for the "lot".
        setup, teardown: the server's time before and after the lot; a number is a constant.
        move: a delay after the step, which holds no server.
        family: with one, the step is set up only if the server's last set-up was for another. Lots
            of one family may share a batch.
        share: the chance that a lot does the step.
        scrap: the chance that the lot is scrapped after it.
        attended: the first part of the run, if the operator stays for no more. It may be 0.
        operators: the members of the station's crew that the step needs.
        transfer: the pieces that go ahead to the next step together, before the lot is done.

    Attributes:
        stations, times: each station that can do it, and its time there; None for 0.
    """

    stations: tuple[str, ...]
    times: tuple[Distribution | None, ...]
    name: str | None = None
    per: Literal["piece", "lot"] = "piece"
    setup: Distribution | None = None
    teardown: Distribution | None = None
    move: Distribution | None = None
    family: str | None = None
    share: float = 1.0
    scrap: float = 0.0
    attended: Distribution | Literal[0] | None = None
    operators: int = 1
    transfer: int | None = None

    def __init__(
        self,
        station: str | Sequence[str] | Mapping[str, Time],
        service: Time | Sequence[Time] | None = None,
        *,
        scv: float | None = None,
        name: str | None = None,
        per: Literal["piece", "lot"] = "piece",
        setup: Time | None = None,
        teardown: Time | None = None,
        move: Time | None = None,
        family: str | None = None,
        share: float = 1,
        scrap: float = 0,
        attended: Time | None = None,
        operators: int = 1,
        transfer: int | None = None,
    ) -> None:
        own = self.__dict__
        if isinstance(station, Mapping):
            if service is not None:
                raise InputError("a step's stations have times of their own; leave service out")
            service, station = list(station.values()), list(station)
        own["stations"] = station = _stations(station)
        try:
            own["times"] = _times(service, scv, len(station))
            for field, time in zip(_DELAYS, (setup, teardown, move, attended), strict=True):
                if time is not None:
                    own[field] = time_of(field, time, Constant, _STEP[field])
            if attended is not None and own["attended"] is None:
                own["attended"] = 0
            for field, word in (("name", name), ("family", family)):
                if word is not None:
                    own[field] = checks.name(field, word)
            if per is not Step.per:
                own["per"] = checks.option("step", "per", per)
            own["share"] = _STEP["share"].check("share", share)
            own["scrap"] = _STEP["scrap"].check("scrap", scrap)
            own["operators"] = _STEP["operators"].integer("operators", operators)
            if transfer is not None:
                own["transfer"] = _STEP["transfer"].integer("transfer", transfer)
        except InputError as error:
            if not postponed(self, locals()):
                raise InputError(f"a step at {checks.shown(station[0])}: {error}") from None

    @property
    def station(self) -> str:
        """The preferred one."""
        return self.stations[0]

    @property
    def service(self) -> Distribution | None:
        """The time at that station."""
        return self.times[0]

    @property
    def mean(self) -> float:
        return self.service.mean if self.service else 0.0

    @property
    def scv(self) -> float:
        return self.service.scv if self.service else 0.0

    def replace(self, **changes: Any) -> Step:
        """A copy with other arguments. `mean=` stretches the times and keeps their shape."""
        if has_durations(changes):
            return replaced(self, changes)
        arguments = self._changed(changes, (*STEP_FIELDS, "mean"))
        if "mean" in changes:
            mean = _STEP["service"].check("mean", arguments.pop("mean"))
            if mean and self.mean:
                arguments["service"] = [t.scaled(mean / self.mean) if t else 0 for t in self.times]
            else:
                arguments["service"] = mean
        if isinstance(changes.get("station"), Mapping) and "service" not in changes:
            del arguments["service"]
        elif "scv" in changes and "service" not in changes:
            arguments["service"] = [_mean(time) for time in _each(arguments["service"])]
        if "scv" not in changes:
            times = _each(arguments.get("service"))
            by_moments = any(time != 0 and not isinstance(time, Distribution) for time in times)
            arguments["scv"] = self.scv if by_moments else None
        return Step(**arguments)

    def _arguments(self) -> dict[str, Any]:
        scvs = {_scv_of_moments(time) for time in self.times if time}
        by_moments = len(scvs) == 1 and None not in scvs
        times = tuple(0.0 if t is None else t.mean if by_moments else t for t in self.times)
        arguments: dict[str, Any] = {
            "station": self.stations if len(times) > 1 else self.station,
            "service": times if len(set(times)) > 1 else times[0],
        }
        if by_moments:
            arguments["scv"] = scvs.pop()
        for field, value in self.__dict__.items():
            if field not in ("stations", "times") and value != getattr(Step, field):
                arguments[field] = shortened(value, Constant) if field in _DELAYS else value
        return arguments

    def __hash__(self) -> int:
        return hash(frozenset(self._arguments().items()))


class Route(Value):
    """The steps that the lots of one part take through a shop.

    Args:
        name: what results and orders call it.
        steps: in their order. A station may come more than once.
        lot: the pieces of a lot.
        arrivals: the distribution of the time between two releases of a lot.
        priority: the highest goes first under the rule "priority".
        lead_time: the time from a lot's release until it is due.
    """

    name: str
    steps: tuple[Step, ...]
    lot: int = 1
    arrivals: Distribution | None = None
    priority: float = 0.0
    lead_time: float | None = None

    def __init__(
        self,
        name: str,
        steps: Iterable[Step],
        *,
        lot: int = 1,
        arrivals: Distribution | None = None,
        priority: float = 0,
        lead_time: Duration | None = None,
    ) -> None:
        name = checks.name("a route's name", name)
        try:
            steps = checks.listed("steps", steps, checks.LIMITS["steps"], "a list of tandemq.Step")
            if not steps:
                raise InputError("steps is empty; give at least one tandemq.Step")
            for k, step in enumerate(steps):
                if not isinstance(step, Step):
                    checks.instance(f"steps[{k}]", step, Step)
            if arrivals is not None and not isinstance(arrivals, Distribution):
                advice = "a distribution of the time between lots, such as tandemq.Exponential(480)"
                raise checks.refuse("arrivals", arrivals, advice)
            if lead_time is not None:
                lead_time = _ROUTE["lead_time"].check("lead_time", lead_time)
            self._set(
                name=name,
                steps=steps,
                lot=_ROUTE["lot"].integer("lot", lot),
                arrivals=arrivals,
                priority=_ROUTE["priority"].check("priority", priority),
                lead_time=lead_time,
            )
        except InputError as error:
            if not postponed(self, locals()):
                raise InputError(f"route {checks.shown(name)}: {error}") from None

    def replace(self, **changes: Any) -> Route:
        """A copy with other arguments."""
        return Route(**self._changed(changes, ROUTE_FIELDS))

    def _arguments(self) -> dict[str, Any]:
        own = self._off_default(("lot", "arrivals", "priority", "lead_time"))
        return {"name": self.name, **own, "steps": self.steps}


def checked_rule(rule: object) -> tuple[str, ...]:
    """One name or several, as a tuple. The core knows which names there are."""
    given: Any = () if rule is None else (rule,) if isinstance(rule, str) else rule
    names = checks.listed("rule", given, 20, "a rule's name, such as 'edd', or a list of them")
    return tuple(checks.name("rule", name) for name in names)


def _scv_of_moments(time: Distribution) -> float | None:
    return time.scv if type(time) is TwoMoment else None


def _each(times: Any) -> Sequence[Any]:
    return times if isinstance(times, list | tuple) else (times,)


def _mean(time: float | Distribution) -> float:
    return time.mean if isinstance(time, Distribution) else time


def _stations(given: str | Sequence[str]) -> tuple[str, ...]:
    if isinstance(given, str):
        return (checks.name("a step's station", given),)
    advice = "a station's name, or a list of them"
    names = checks.listed("a step's station", given, checks.LIMITS["alternatives"], advice)
    if not names:
        raise checks.refuse("a step's station", given, advice)
    return tuple(checks.name("a step's station", name) for name in names)


def _times(service: Any, scv: float | None, count: int) -> tuple[Distribution | None, ...]:
    if service is None:
        raise InputError("service is missing; give the time for a piece")
    given = _each(service)
    if len(given) not in (1, count):
        raise InputError(f"service has {len(given)} times; give one, or one for each station")
    has_means = not all(isinstance(time, Distribution) for time in given)
    times = tuple(
        None
        if not isinstance(time, Distribution) and _STEP["service"].check("service", time) == 0
        else service_time(time, None if has_means and isinstance(time, Distribution) else scv)
        for time in given
    )
    return times * (count // len(given))
