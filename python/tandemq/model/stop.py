"""One cause for which a server stops."""

from __future__ import annotations

from typing import Any, Literal

from .._native import kernels
from . import checks
from .distributions import Constant, Distribution, Exponential, shortened, time_of
from .durations import has_durations, postponed, replaced
from .errors import InputError
from .typed import Duration
from .value import Value

Basis = Literal["operating", "clock", "cycles"]
STOP_FIELDS = tuple(kernels.FIELDS["stop"])
_CYCLES = checks.range_from(kernels.CYCLES)


class Stop(Value):
    """A cause for which each server of a station stops, such as a jam or a tool change.

    Args:
        name: what results call it.
        every: the time between stops, as an exponential's mean or a distribution. With
            `basis="cycles"` it is a number of services.
        lasts: the time that one stop takes, as an exponential's mean or a distribution.
        basis: whether `every` counts "operating" time, "clock" time or "cycles".
        crew: the crew of which a member has to come for the repair.
    """

    name: str
    every: Distribution
    lasts: Distribution
    basis: Basis = "operating"
    crew: str | None = None

    def __init__(
        self,
        name: str,
        every: Duration | Distribution,
        lasts: Duration | Distribution,
        *,
        basis: Basis = "operating",
        crew: str | None = None,
    ) -> None:
        name = checks.name("a stop's name", name)
        try:
            if checks.option("stop", "basis", basis) == "cycles":
                fixed = every.mean if isinstance(every, Distribution) and not every.scv else every
                every = Constant(_CYCLES.check("every", fixed))
            for field, value in (("every", every), ("lasts", lasts)):
                if value is None:
                    raise checks.refuse(field, value, checks.TIME.advice)
                self._set(**{field: time_of(field, value, Exponential)})
            self._set(
                name=name, basis=basis, crew=None if crew is None else checks.name("crew", crew)
            )
        except InputError as error:
            if not postponed(self, locals()):
                raise InputError(f"stop {checks.shown(name)}: {error}") from None

    def replace(self, **changes: Any) -> Stop:
        """A copy with other arguments."""
        if has_durations(changes):
            return replaced(self, changes)
        return Stop(**self._changed(changes, STOP_FIELDS))

    def _arguments(self) -> dict[str, Any]:
        cycles = self.basis == "cycles"
        return {
            "name": self.name,
            "every": int(self.every.mean) if cycles else shortened(self.every, Exponential),
            "lasts": shortened(self.lasts, Exponential),
            **self._off_default(("basis", "crew")),
        }
