"""Reads confirmations, and joins those of one operation."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model import checks
from ...model.checks import Floats, shown
from ...model.errors import InputError
from ...model.units import DAY
from ..columns import Column, Log
from ..intervals import durations, moment_columns, start_and_end
from ..records import NONE, Indices, Notes
from ..stamps import Dates, require_readable, resolution
from ..states import States
from ..unused import ask_of_any_log

MAX_CENTRES = 1000
_OPERATION = r"^op|activity|step|process|stage|concept"
_ROWS = ("order", "operation", "centre", "machine", "start", "end", "setup", "good", "scrap")


@dataclass(frozen=True)
class Confirmations:
    """An entry for each row. Times that a row lacks, as an open operation does, are NaN.

    Attributes:
        order, operation, centre, machine: indices into the lists of names, or NONE.
        setup: the part of the row's time that is known to be a set-up; NaN if the log cannot say.
        product, family, quantity, release, due: an entry for each order.
    """

    order: Indices
    operation: Indices
    centre: Indices
    machine: Indices
    start: Floats
    end: Floats
    setup: Floats
    good: Floats
    scrap: Floats
    product: Indices
    family: Indices
    quantity: Floats
    release: Floats
    due: Floats
    orders: list[str]
    operations: list[str]
    centres: list[str]
    products: list[str]
    families: list[str]
    resolution: float

    def only(self, chosen: Any) -> Confirmations:
        rows: dict[str, Any] = {name: getattr(self, name)[chosen] for name in _ROWS}
        return replace(self, **rows)


def is_of_orders(table: Log) -> bool:
    """Beside an order's number, a column Part or Item with fewer values names the product."""
    columns = table.columns
    part, order = columns.get("part"), _order(table)
    if order is None or not {"start", "start date"} & columns.keys() or not len(table.rows):
        return False
    return part is None or part is order or len(part.cells) <= len(order.cells) * _is_product(part)


def _is_product(part: Column) -> bool:
    return bool(re.match("part|item|teil", part.title, re.IGNORECASE))


def _order(table: Log) -> Column | None:
    """A job is an order if it has several pieces."""
    part, count = table.columns.get("part"), table.columns.get("count")
    is_job = part and count and re.match("job|case", part.title, re.IGNORECASE)
    if is_job and count and {str(cell) for cell in count.cells[:50]} - {"", "0", "1", "0.0", "1.0"}:
        return part
    return table.columns.get("lot")


def _titled(columns: list[Column], pattern: str) -> Column | None:
    return next((each for each in columns if re.search(pattern, each.title, re.IGNORECASE)), None)


def _columns(table: Log) -> dict[str, Column | None]:
    columns, others = table.columns, table.others
    order, centre, machine = _order(table), columns.get("station"), columns.get("machine")
    steps = [each for each in others if each.meaning == "station"]
    operation = columns.get("sequence") or _titled(steps, _OPERATION)
    if centre is None or (machine and _titled([centre], _OPERATION)):
        operation, centre, machine = operation or centre, machine, None
    if order is None or centre is None:
        what, meaning = ("work centre", "station") if order else ("order", "order")
        raise InputError(
            f"no column of {shown(table.titles)} gives the {what}; name it with --column "
            f"'HEADING={meaning}'"
        )
    kinds = [each for each in (*columns.values(), *others) if each.meaning in ("part", "product")]
    family = _titled([*kinds, *others], r"famil|set-?up ?group|rüstgruppe")
    products = [each for each in kinds if each is not order and each is not family]
    products.sort(key=lambda each: (each.title.casefold() == "type", not _is_product(each)))
    return {
        "order": order,
        "product": next(
            (each for each in products if each.meaning == "product" or _is_product(each)), family
        ),
        "operation": operation,
        "work centre": centre,
        "machine": machine,
        "family": family,
        "good quantity": columns.get("count"),
        "scrap": columns.get("rejects"),
        "order's quantity": columns.get("order quantity"),
        "set-up time": columns.get("setup time"),
        "release": columns.get("release"),
        "due date": columns.get("due"),
    }


def read_confirmations(table: Log, dates: Dates, states: States, notes: Notes) -> Confirmations:
    found, rows = _columns(table), len(table.rows)
    if (
        not rows
        or len({"start", "start date", "end", "end date", "duration"} & table.columns.keys()) < 2
    ):
        raise InputError("a shop needs a row for each operation, with its start and its end")
    found |= {field: table.columns[field] for field in moment_columns(table)}
    told = [f"{shown(column.title)} is the {field}" for field, column in found.items() if column]
    notes.reading += [*table.notes, f"In the confirmations, {', '.join(told)}"]

    def names(field: str) -> tuple[Indices, list[str]]:
        column = found[field]
        return column.names(field != "order") if column else (np.full(rows, NONE), [])

    def numbers(field: str) -> Floats:
        return column.numbers() if (column := found[field]) else np.full(rows, np.nan)

    def moments(field: str, whole_day: float) -> Floats:
        if not (column := table.columns.get(field)):
            return np.full(rows, np.nan)
        stamps = dates.read(table, (field,))[field]
        if not np.nan_to_num(stamps.since).any():
            stamps = replace(stamps, since=np.full(rows, whole_day))
        time = dates.moments(stamps)[0]
        require_readable(table, column, time, stamps)
        return time

    (order, orders), (centre, centres) = names("order"), names("work centre")
    if len(centres) > MAX_CENTRES:
        raise checks.refuse("the number of work centres", len(centres), f"up to {MAX_CENTRES:,}")
    for column in table.others:
        ask_of_any_log(column, centre, dates.zone is not None)

    def by_order(values: Any, otherwise: float) -> Any:
        own = np.full(len(orders) + 1, otherwise, values.dtype)
        given = values >= 0
        own[order[given]] = values[given]
        return own[:-1]

    start, end, _ = start_and_end(table, dates)
    setup = np.full(rows, np.nan)
    if timed := found["set-up time"]:
        setup = np.nan_to_num(durations(table, timed))
    worded = [c for c in (*table.columns.values(), *table.others) if 1 < len(c.cells) < 10]
    worded = [c for c in worded if c is not found["work centre"] and c is not found["operation"]]
    if worded and (sets_up := states.rows(worded, "setup")).any():
        setup = np.where(sets_up, np.inf, np.nan_to_num(setup))
    (product, products), (family, families) = names("product"), names("family")
    operation, operations = names("operation")
    log = Confirmations(
        *(order, operation, centre, names("machine")[0], start, end, setup),
        good=numbers("good quantity"),
        scrap=np.nan_to_num(numbers("scrap")),
        product=by_order(product, NONE),
        family=by_order(family, NONE),
        quantity=by_order(numbers("order's quantity"), np.nan),
        release=by_order(moments("release", 0), np.nan),
        due=by_order(moments("due", DAY), np.nan),
        orders=orders,
        operations=operations,
        centres=centres,
        products=products,
        families=families,
        resolution=resolution(start, end) if np.isfinite(end).any() else 1,
    )
    cells = np.nan_to_num([order, operation, centre, start, end, log.good, setup], nan=-1)
    kept, once = np.ones(rows, bool), np.zeros(rows, bool)
    once[np.unique(cells, axis=1, return_index=True)[1]] = True
    for cause, bad in {
        "no order or no work centre": (order == NONE) | (centre == NONE),
        "no product": bool(products) & (np.append(log.product, NONE)[order] == NONE),
        "an end without a start": np.isnan(start) & np.isfinite(end),
        "the end is before the start": end < start,
        "duplicates": ~once & (np.isfinite(start) | (operation != NONE)),
    }.items():
        notes.leave_out(cause, kept & bad)
        kept &= ~bad
    log = log.only(kept)
    if np.count_nonzero(log.end > log.start) < max(0.5 * np.isfinite(log.end).sum(), 1):
        raise InputError(
            "most confirmations end as they start, so they do not show how long the work took; "
            "export the operations' actual starts"
        )
    return log
