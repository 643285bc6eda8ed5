"""Facts, a table and notes, as terminal text or notebook HTML. Users' text stays text in both."""

from __future__ import annotations

import html
import math
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

_INVISIBLE = ("Cc", "Cf", "Cs", "Zl", "Zp")
MOST_ROWS, _LEADING_ROWS = 40, 20


def printable(text: str) -> str:
    """Spells out the characters that would steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _INVISIBLE else char for char in text
    )


def figure(value: float, digits: int = 4) -> str:
    """A number to a few significant digits, without an exponent where that stays short."""
    if math.isinf(value):
        return "unbounded"
    if value == 0 or not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def fixed_like(value: float, like: float) -> str:
    """For a column of figures, with the decimals that give `like` three digits."""
    if not (1e-5 <= like < 1e12 and value < 1e12):
        return figure(value, 3)
    return f"{value:,.{max(0, 2 - math.floor(math.log10(like)))}f}"


def _decimals(value: float, error: float) -> int:
    """Up to the error's first digit, or its second if the first is 1 or 2 and there is room."""
    first_of_error = -math.floor(math.log10(error))
    fourth_of_value = 3 - math.floor(math.log10(max(abs(value), error)))
    if error * 10.0**first_of_error < 3 and fourth_of_value > first_of_error:
        return max(first_of_error + 1, 0)
    return max(first_of_error, 0)


def with_error(value: float, error: float | None) -> str:
    if not error or not math.isfinite(value + error):
        return figure(value)
    if not 1e-5 <= abs(value) < 1e12:
        return f"{figure(value)} +/- {figure(error, 2)}"
    decimals = _decimals(value, error)
    if 100 <= error < abs(value):  # whole numbers end at the error's second digit
        place = 1 - math.floor(math.log10(error))
        value, error = round(value, place), round(error, place)
    return f"{value:,.{decimals}f} +/- {error:,.{decimals}f}"


def changes(values: Sequence[float], errors: Sequence[float]) -> list[str]:
    """Signed differences, all to the digits that the largest error leaves."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    roughest = max(errors, default=0)
    decimals = _decimals(largest, roughest or largest / 100 or 1)

    def shown(value: float, error: float) -> str:
        if math.isinf(value):
            return "-+"[value > 0] + "unbounded"
        signed = f"{round(value, decimals) + 0.0:+,.{decimals}f}"
        return f"{signed} +/- {error:,.{decimals}f}" if roughest else signed

    return list(map(shown, values, errors))


def places(count: float) -> str:
    return "unlimited" if math.isinf(count) else f"{count:,.0f}"


def some(names: Sequence[str], most: int = 5) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def leading(weights: Sequence[Any], at_least: int = 0) -> Sequence[int]:
    """The rows to print: all in their order if they are few, else the weightiest."""
    rows = range(len(weights))
    if len(rows) <= MOST_ROWS:
        return rows
    return sorted(rows, key=weights.__getitem__, reverse=True)[: max(_LEADING_ROWS, at_least)]


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )


Columns = Mapping[str, Sequence[str]]


def filled_columns(rows: Sequence[Mapping[str, str]]) -> Columns:
    """From a dict for each row, without the columns that are empty."""
    columns = {title: [row[title] for row in rows] for title in (rows[0] if rows else ())}
    return {title: cells for title, cells in columns.items() if any(cells)}


def _plain_table(columns: Columns) -> list[str]:
    cells = []
    for position, (heading, values) in enumerate(columns.items()):
        column = [printable(value) for value in (heading, *values)]
        widest = max(map(_width, column))
        gaps = [" " * (widest - _width(cell)) for cell in column]
        pairs = zip(gaps, column, strict=True) if position else zip(column, gaps, strict=True)
        cells.append([left + right for left, right in pairs])
    return ["  ".join(row).rstrip() for row in zip(*cells, strict=True)]


def _html_row(tag: str, values: Iterable[str]) -> str:
    cells = (f"<{tag}>{html.escape(printable(value))}</{tag}>" for value in values)
    return f"<tr>{''.join(cells)}</tr>"


def html_table(columns: Columns) -> str:
    body = "".join(_html_row("td", cells) for cells in zip(*columns.values(), strict=True))
    return f"<table><thead>{_html_row('th', columns)}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Page:
    facts: Sequence[tuple[str, str]]
    columns: Columns = field(default_factory=dict)
    notes: Sequence[str] = ()
    more_tables: Sequence[Columns] = ()

    def plain(self) -> str:
        indent = max((len(label) for label, _ in self.facts), default=0) + 2
        facts = [f"{label:<{indent}}{printable(value)}" for label, value in self.facts]
        tables = map(_plain_table, (self.columns, *self.more_tables))
        notes = [textwrap.fill(printable(note), 96, subsequent_indent="  ") for note in self.notes]
        return "\n\n".join("\n".join(part) for part in (facts, *tables, notes) if part)

    def html(self) -> str:
        facts = "".join(_html_row("td", fact) for fact in self.facts)
        tables = "".join(html_table(table) for table in (self.columns, *self.more_tables) if table)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<div><table>{facts}</table>{tables}{notes}</div>"


class Printable:
    """What has a page prints as that, in a terminal and in a notebook."""

    def _page(self) -> Page:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._page().plain()

    def _repr_html_(self) -> str:
        return self._page().html()
