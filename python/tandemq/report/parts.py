"""The pieces that every section is built from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from ..text import filled_columns
from ..text.markup import Markup, tag

ROUGHER = "Some figures are rougher than usual. The appendix says which."
_MOST_ROWS = 25
_OF_A_METHOD = re.compile(r"simulat|decompos|replicat|warm-up|toleran|phase|chain|\bruns?\b")


def section(heading: str, *parts: str) -> Markup:
    return tag("section", tag("h2", heading), *parts)


def block(heading: str, *parts: str) -> Markup:
    """It stays on one page."""
    return tag("div.block", tag("h3", heading), *parts)


def aside(words: str) -> Markup:
    return tag("p.aside", words)


def bullets(items: Iterable[str], kind: str = "plain") -> Markup:
    return tag(f"ul.{kind}", *(tag("li", item) for item in items))


def card(label: str, figure: str, *small: str) -> Markup:
    return tag("div.card", tag("span", label), tag("b", figure), *(tag("span", s) for s in small))


def table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "plain", folded_as: str = ""
) -> Markup:
    head = tag("thead", tag("tr", *(tag("th", heading, scope="col") for heading in headings)))
    body = [
        tag("tr", tag("th", row[0], scope="row"), *(tag("td", c) for c in row[1:])) for row in rows
    ]
    whole = tag("div.scroll", tag(f"table.{kind}", head, tag("tbody", *body)))
    if len(body) <= _MOST_ROWS and not folded_as:
        return whole
    return tag("details", tag("summary", folded_as or f"Show all {len(body):,} rows"), whole)


def filled_table(rows: Sequence[Mapping[str, str]], kind: str = "plain") -> Markup:
    columns = filled_columns(rows)
    return table(list(columns), zip(*columns.values(), strict=True), kind)


def marked(words: str, good: bool | None) -> Markup:
    return tag({True: "span.good", False: "span.bad", None: "span"}[good], words)


def in_plain_words(warnings: Iterable[str]) -> list[str]:
    """Without those that speak of a method, which only the appendix has."""
    return [warning for warning in warnings if not _OF_A_METHOD.search(warning)]
