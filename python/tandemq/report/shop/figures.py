"""What the sections on a shop have in common."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ...drawing.web import bar
from ...model.line import Line
from ...model.parts import RouteFlow
from ...model.result import Result
from ...model.shop_tables import PARTS, mean_by_pieces
from ...model.units import SECONDS, WEEK, lead_time_unit
from ...text import filled_columns
from ...text.markup import Markup, tag
from ..figures import PLUS_MINUS, fixed, last_digit
from ..parts import aside, table

LEADING, _MOST_ROWS = 12, 1000
# The class that draws each part of a lead time.
KINDS = {"queue": "blocked", "setup": "changeover", "run": "busy", "move": "starved"}


class Times:
    """Times in the unit that suits the shop's lead time."""

    def __init__(self, result: Result) -> None:
        self._factor, unit = lead_time_unit(result.sojourn, result.time_unit)
        self.unit = unit or "time units"
        self._digit = last_digit(self._factor * result.sojourn, 0, 3)

    def figure(self, time: float, error: float | None = None, signed: bool = False) -> str:
        return fixed(self._factor * time, self._last(error), signed)

    def margin(self, error: float | None) -> str:
        digit = self._last(error)
        return PLUS_MINUS + fixed(max(self._factor * error, 10.0**-digit), digit) if error else ""

    def measured(self, time: float, error: float | None, signed: bool = False) -> str:
        return f"{self.figure(time, error, signed)}\u00a0{self.margin(error)}".strip()

    def _last(self, error: float | None) -> int:
        """The lead time keeps two digits, so that its smaller parts do not read as 0."""
        return max(
            min(self._digit, last_digit(0, self._factor * (error or 0), 99)), self._digit - 1
        )


def period_of(shop: Line) -> tuple[str, float]:
    """That of rates, and its length. A week means the same under every calendar."""
    return ("week", WEEK / SECONDS[shop.time_unit]) if shop.time_unit else ("time unit", 1)


def count(value: float) -> str:
    return fixed(value, max(last_digit(value, 0, 3), 0))


def parts_of(routes: Sequence[RouteFlow]) -> dict[str, float]:
    """Of the mean lead time, without those that the shop does not have."""
    parts = {part: mean_by_pieces(routes, part) for part in PARTS}
    return {part: time for part, time in parts.items() if time}


def parts_bar(parts: Mapping[str, float], full: float) -> Markup:
    return bar((KINDS[part], time / (full or 1)) for part, time in parts.items())


def key(entries: Iterable[tuple[str, str]]) -> Markup:
    return tag("p.legend", *(tag("span", tag(f"i.{kind}"), words) for kind, words in entries))


def ranked_table(rows: Sequence[Mapping[str, str]], kind: str, what: str) -> Markup:
    """The first rows stand open, and the others one click away."""
    columns = filled_columns(rows[:_MOST_ROWS])
    cells = list(zip(*columns.values(), strict=True))
    if len(cells) <= 2 * LEADING:
        return table(list(columns), cells, kind)
    rest = f"Show {len(cells) - LEADING:,} more {what}"
    beyond = f"The other {len(rows) - len(cells):,} {what} are left out."
    return tag(
        "div",
        table(list(columns), cells[:LEADING], kind),
        table(list(columns), cells[LEADING:], kind, folded_as=rest),
        aside(beyond) if len(rows) > len(cells) else "",
    )
