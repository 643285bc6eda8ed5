"""Facts, a table and notes, as terminal text or notebook HTML. Users' text stays text in both."""

from __future__ import annotations

import html
import math
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

_INVISIBLE = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    """Spells out the characters that would steer a terminal."""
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


def with_error(value: float, error: float | None) -> str:
    shown = figure(value)
    return f"{shown} +/- {figure(error, 2)}" if error and math.isfinite(value) else shown


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )


@dataclass(frozen=True)
class Page:
    facts: Sequence[tuple[str, str]]
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def plain(self) -> str:
        indent = max((len(label) for label, _ in self.facts), default=0) + 2
        facts = [f"{label:<{indent}}{printable(value)}" for label, value in self.facts]
        cells = []
        for position, (heading, values) in enumerate(self.columns.items()):
            column = [printable(value) for value in (heading, *values)]
            widest = max(map(_width, column))
            gaps = [" " * (widest - _width(cell)) for cell in column]
            pairs = zip(gaps, column, strict=True) if position else zip(column, gaps, strict=True)
            cells.append([left + right for left, right in pairs])
        table = ["  ".join(row).rstrip() for row in zip(*cells, strict=True)]
        notes = [textwrap.fill(printable(note), 96, subsequent_indent="  ") for note in self.notes]
        return "\n\n".join("\n".join(part) for part in (facts, table, notes) if part)

    def html(self) -> str:
        def row(tag: str, values: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(v)}</{tag}>" for v in values) + "</tr>"

        facts = "".join(row("td", fact) for fact in self.facts)
        body = "".join(row("td", cells) for cells in zip(*self.columns.values(), strict=True))
        table = f"<table>{row('th', list(self.columns))}{body}</table>" if self.columns else ""
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<div><table>{facts}</table>{table}{notes}</div>"
