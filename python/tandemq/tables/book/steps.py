"""Which step of its route a row means: by the operation's number or name, or by its station."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

from ...model.checks import shown
from ...model.errors import InputError
from ...model.line import Line
from ...model.route import Route
from ..cells import name_in
from ..shop.steps import rank_in
from ..shop.table import ShopTable
from ..words import folded, name_key
from .table import BookSheet

_NUMBER, _FROM_0, _FROM_1 = "step", "step from 0", "step from 1"


def prefer_steps(sheet: BookSheet, shop: Line) -> None:
    """Of an operation's number and its name, the number if the shop knows them."""
    merits = {
        k: all(name_in(cell).isdigit() for cell in sheet.sample(k)) == bool(shop._numbers)
        for k in sheet.positions("step")
    }
    sheet.prefer("step", merits)


def visits(route: Route, station: str) -> list[int]:
    return [k for k, step in enumerate(route.steps) if station in step.stations]


class Steps:
    """The column of a table's operations. `products` and `stations` have each row's names."""

    def __init__(
        self, table: ShopTable, shop: Line, products: Sequence[str], stations: Sequence[str | None]
    ) -> None:
        self.table, self.shop = table, shop
        self.routes = {route.name: route for route in shop.routes or ()}
        self.field = next((f for f in (_FROM_0, _FROM_1) if table.has(f)), _NUMBER)
        self.texts = table.texts(self.field)
        self._rows = list(zip(products, self.texts, stations, strict=True))
        self._fitting = cache(self._fit)

    @property
    def has_unknown_numbers(self) -> bool:
        """Whether they are numbers such as 10 and 20, of a shop that was given none."""
        if self.field != _NUMBER or self.shop._numbers:
            return False
        numbered = None not in map(rank_in, self.texts)
        return numbered and not any(self._misses(own) == 0 for own in (_NUMBER, _FROM_0, _FROM_1))

    def _fit(self, reading: str, product: str, text: str, station: str | None) -> list[int]:
        steps, number = self.routes[product].steps, rank_in(text)
        found = [k for k, s in enumerate(steps) if s.name and name_key(s.name) == name_key(text)]
        if reading != _NUMBER and number is not None and re.fullmatch(r"\d+(?:\.0)?", text):
            found = [k for k in [int(number) - (reading == _FROM_1)] if 0 <= k < len(steps)]
        elif not found and number is not None:
            numbers = self.shop._numbers_of(self.routes[product])
            numbers = numbers or [rank_in(step.name or "") for step in steps]
            found = [k for k, own in enumerate(numbers) if own == number]
        return [k for k in found if station is None or station in steps[k].stations]

    def _misses(self, reading: str) -> int:
        return sum(len(self._fitting(reading, *row)) != 1 for row in set(self._rows) if row[1])

    def _reading(self) -> str:
        if self.field != _NUMBER or not (misses := self._misses(_NUMBER)):
            return self.field
        if self.shop._numbers and "step" not in folded(self.table.title("step")):
            return _NUMBER
        counts = {_NUMBER: misses, _FROM_0: self._misses(_FROM_0), _FROM_1: self._misses(_FROM_1)}
        if not (counts[_FROM_0] or counts[_FROM_1]):
            raise self.table.ambiguity("step", (_FROM_0, _FROM_1), "may count from 0 or from 1")
        return min(counts, key=counts.__getitem__)

    def positions(self) -> list[int | None]:
        """None for an empty cell."""
        reading, found = self._reading(), list[int | None]()
        for index, row in enumerate(self._rows):
            fitting = self._fitting(reading, *row) if row[1] else [None]
            if len(fitting) != 1:
                raise self._refusal(index, reading)
            found.append(fitting[0])
        return found

    def _refusal(self, index: int, reading: str) -> InputError:
        product, text, _ = self._rows[index]
        route = self.routes[product]
        if not self._fitting(reading, *self._rows[index]):
            for k in self._fitting(reading, product, text, None):
                where = " or ".join(map(shown, route.steps[k].stations))
                advice = f"{where}, where operation {shown(text)} of {shown(product)} is done"
                return self.table.refuse("station", index, advice)
        elif reading == _NUMBER:
            advice = f"a number or name that only one operation of {shown(product)} has"
            return self.table.refuse(self.field, index, advice)
        labels = self.shop._numbers_of(route) or [step.name for step in route.steps]
        advice = f"one of the operations of {shown(product)}, {shown(list(labels))}"
        if reading != _NUMBER or None in labels:
            first = int(reading == _FROM_1)
            advice = f"a step of {shown(product)}, from {first} to {len(labels) - 1 + first}"
        if self.field == _NUMBER and not self.shop._numbers:
            advice += ". Only a shop that is read from its routings knows their numbers"
        return self.table.refuse(self.field, index, advice)

    def only_visit(self, index: int, earliest: int = 0) -> int:
        """That of a row which names only its station. One that is over counts if none is left."""
        product, _, station = self._rows[index]
        every = visits(self.routes[product], station or "")
        if not every:
            raise self.table.refuse("station", index, f"a station that {shown(product)} visits")
        if len(left := [k for k in every if k >= earliest] or every[-1:]) > 1:
            raise InputError(
                f"{self.table.place('station', index)}: {shown(product)} comes to {shown(station)} "
                f"{len(every)} times; give the operation too"
            )
        return left[0]
