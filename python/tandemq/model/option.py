"""Something that could be bought for a line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from . import checks
from .errors import InputError
from .paths import HOWS
from .value import FrozenDict, Value

MONEY = checks.Range(0, 1e15, "an amount from 0 to 1e15")
YEARS = checks.Range(0.01, 1000, "a number of years from 0.01 to 1,000")
MOST = checks.whole(1, 100_000)


class Option(Value):
    """A change to a line, with its price.

    Args:
        cost: paid once, for each time that the option is bought.
        set, scale, add: dicts from a path such as "Weld.servers" to a value, as in `Line.change`.
        most: how often it can be bought. Each time scales and adds again.
        group: a plan has one option of a group at most.
        yearly_cost: such as wages. The budget must pay for the first year too.
    """

    name: str
    cost: float
    set: Mapping[Any, Any] = FrozenDict()
    scale: Mapping[Any, float] = FrozenDict()
    add: Mapping[Any, Any] = FrozenDict()
    most: int = 1
    group: str | None = None
    yearly_cost: float = 0.0

    def __init__(
        self,
        name: str,
        cost: float,
        *,
        set: Mapping[Any, Any] | None = None,
        scale: Mapping[Any, float] | None = None,
        add: Mapping[Any, Any] | None = None,
        most: int = 1,
        group: str | None = None,
        yearly_cost: float = 0,
    ) -> None:
        self._set(name=checks.name("an option's name", name))
        with checks.located(f"option {checks.shown(name)}"):
            for how, given in zip(HOWS, (set, scale, add), strict=True):
                if not isinstance(given, Mapping | None):
                    raise checks.refuse(how, given, "a dict from a field's path to a value")
                self._set(**{how: FrozenDict(given or {})})
            self._set(
                cost=MONEY.check("cost", cost),
                most=MOST.integer("most", most),
                group=None if group is None else checks.name("group", group),
                yearly_cost=MONEY.check("yearly_cost", yearly_cost),
            )
            if not (set or scale or add):
                raise InputError("it changes nothing; give set, scale or add")
            if self.most > 1 and not (scale or add):
                raise checks.refuse("most", most, "1, since setting a field again changes nothing")

    def _arguments(self) -> dict[str, Any]:
        given = self._off_default((*HOWS, "most", "group", "yearly_cost"))
        return {"name": self.name, "cost": self.cost, **given}
