"""Tells a shop's tables from a line's, and which sheet holds what."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...model.checks import shown
from ...model.errors import InputError
from .. import sheets
from ..cells import is_blank, name_in
from ..grid import HEADER_ROWS, Grid, cell_at
from ..headers import heading
from ..options import ReadOptions
from ..sheets import Book, Names
from ..vocabulary import BUFFERS
from .headings import CENTRES, PARTS, ROUTINGS, TIMES, ShopNames

_BESIDE = (
    *(sheets.STOPS, sheets.CHANGEOVERS, sheets.CREWS, sheets.CALENDAR),
    *(sheets.SETTINGS, sheets.DISTRIBUTIONS),
)
_OF_A_SHOP = {"sequence", "operation", "routing", "lot", "demand", "arrivals", "changeover"}


def _is_of_a_line(head: Grid, options: ReadOptions) -> bool:
    """Links, or stations with times of their own."""
    kind, names = sheets.kind_of(head.title), Names(options)
    if kind is not sheets.STATIONS or not head.rows:
        return kind is sheets.LINKS
    return not names.fields_in(head.rows[names.header(head.rows)[1]]).isdisjoint(("mean", "rate"))


def _holds_routings(head: Grid, options: ReadOptions, heads: Sequence[Grid]) -> bool:
    """A line's table may have a row per station and product too, but it has buffers."""
    names, others = ShopNames(options, ROUTINGS), [each for each in heads if each is not head]
    top = names.header(head.rows)[1]
    titles = head.rows[top] if head.rows else ()
    fields, across = names.fields_in(titles), names.across(titles)
    if fields.isdisjoint(("product", "routing")) and not (across and "key" in fields):
        return False
    if any(_is_of_a_line(other, options) for other in others):
        return False
    if not Names(options).fields_in(titles).isdisjoint(BUFFERS) and "queue" not in fields:
        return False
    has_company = any(CENTRES.is_titled(o.title) or PARTS.is_titled(o.title) for o in others)
    if across or (ROUTINGS.is_titled(head.title) and has_company):
        return True
    # SAP's heading "Machine" stands over the run time.
    centres = [k for k, title in enumerate(titles) if (m := names(title)) and m.field == "name"]
    is_timed = len(centres) > 1 or not fields.isdisjoint(TIMES)
    if not is_timed or fields.isdisjoint(("name", "key", "operation")):
        return False
    if ROUTINGS.is_titled(head.title):
        return True
    below = head.rows[top + 1 : HEADER_ROWS]
    visited = {name_in(c) for k in centres for row in below if not is_blank(c := cell_at(row, k))}
    if sheets.kind_of(head.title) or (len(visited) == 1 and not has_company):
        return False
    return has_company or not fields.isdisjoint(_OF_A_SHOP)


def shop_book(
    heads: Sequence[Grid],
    whole: Callable[[Grid], Grid],
    options: ReadOptions,
    chosen: str | None = None,
) -> Book | None:
    """None if no sheet holds routings. The arguments are as in `sheets.book_of`."""
    ignores = Names(options).ignores
    free = [
        head
        for head in heads
        if not sheets.is_for_planning(head)
        and sheets.kind_of(head.title) not in _BESIDE
        and not (head.title and ignores(head.title))
    ]
    found = [h for h in free if chosen in (None, h.title) and _holds_routings(h, options, heads)]
    if len(found) > 1:  # a list of routings, beside their operations
        names = ShopNames(options, ROUTINGS)
        found = [h for h in found if not names.fields_of(h.rows).isdisjoint(TIMES)] or found
    if not found:
        return None
    if len(found) > 1:
        titles = shown([head.title for head in found])
        raise InputError(f"the sheets {titles} each hold routings; keep one, and --ignore the rest")
    book = Book({ROUTINGS.name: whole(found[0])})
    for head in sorted(heads, key=lambda head: not CENTRES.is_titled(head.title)):
        kind = sheets.kind_of(head.title)
        if head is found[0]:
            continue
        if kind in _BESIDE and kind and kind.name not in book.grids:
            book.grids[kind.name] = whole(head)
        elif sheets.is_for_planning(head):
            book.planning.append(head)
        elif head in free and _holds_parts(head, options):
            book.parts.append(whole(head))
        elif head in free and CENTRES.name not in book.grids and _holds_centres(head, options):
            book.grids[CENTRES.name] = whole(head)
        else:
            book.unused.append(head)
    return book


def _holds_parts(head: Grid, options: ReadOptions) -> bool:
    fields = ShopNames(options, PARTS).fields_of(head.rows)
    if CENTRES.is_titled(head.title) or fields.isdisjoint(("product", "key")):
        return False
    if PARTS.is_titled(head.title):
        return True
    names = ShopNames(options, PARTS)
    titles = head.rows[names.header(head.rows)[1]]
    if any((m := heading(title, sheets.ORDERS.index)) and m.field == "due" for title in titles):
        return False  # orders, whose quantities are no lot sizes
    rates = (m for m in map(names, titles) if m and m.unit)
    is_told = any(meant.field == "demand" for meant in rates) or "lot" in fields
    return is_told or {"product", "routing"} <= fields


def _holds_centres(head: Grid, options: ReadOptions) -> bool:
    fields = ShopNames(options, CENTRES).fields_of(head.rows)
    sized = not fields.isdisjoint(("servers", "capacity", "hours per week", "hours per day"))
    return CENTRES.is_titled(head.title) or (sized and not fields.isdisjoint(("name", "key")))
