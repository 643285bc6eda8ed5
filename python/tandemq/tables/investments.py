"""The sheet Options: a row for each thing that could be bought."""

from __future__ import annotations

import re
from typing import Any

from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.option import MONEY, MOST, Option
from ..model.paths import HOWS
from .changes import assigned, named_path
from .headers import is_identifier
from .money import amount, multiplier
from .sheets import OPTION_TITLES, Sheet
from .unused import holds_number, refuse_unread
from .values import Table
from .vocabulary import NOTES, Field
from .words import folded

OPTIONS = Sheet(
    "Options",
    OPTION_TITLES,
    own={
        "name": Field(
            "text",
            "the option's name",
            "option, name, action, measure, project, maßnahme, opción, medida, mesure, opção",
        ),
        "cost": Field(
            "text",  # since a currency is no unit that the layout knows
            "what it costs once",
            "cost, price, investment, capex, one-off cost, unit cost, cost each, kosten, preis, "
            "investition, coste, costo, precio, coût, prix, custo, preço, cost eur, cost usd, "
            "kosten eur",
        ),
        "change": Field(
            "text",
            "what it changes, such as Weld.mttr=-50%",
            "change, changes, effect, änderung, cambio, changement, modification, mudança",
        ),
        "most": Field(
            "number",
            "how often it can be bought",
            "most, at most, up to, max, maximum, max quantity, max qty, höchstens, máximo",
        ),
        "group": Field(
            "text", "of which one option at most is bought", "group, gruppe, grupo, groupe"
        ),
        "yearly": Field(
            "text",
            "what it costs each year",
            "yearly cost, annual cost, cost per year, running cost, opex, jährliche kosten, "
            "kosten pro jahr, laufende kosten, coste anual, costo anual, coût annuel, custo anual",
        ),
    },
)
_CHANGE_ADVICE = "a change such as Weld.servers=3, Weld.mttr=-50% or Paint.buffer=+1"


def options_of(table: Table, line: Line) -> list[Option]:
    for field in ("name", "cost", "change"):
        if field not in table.columns:
            heading = OPTIONS.own[field].names.split(",")[0].capitalize()
            raise InputError(f"the options have no column {heading}; add one, or name it so")
    names, groups, changes = (table.texts(field) for field in ("name", "group", "change"))
    spellings = {folded(group): group for group in reversed(groups)}
    groups = [spellings[folded(group)] for group in groups]
    most = table.counts("most", MOST)
    costs, yearly = _amounts(table, "cost"), _amounts(table, "yearly")
    options = []
    for row, (name, cost) in enumerate(zip(names, costs, strict=True)):
        if not name or name in names[:row]:
            raise table.refuse("name", row, "each option a name of its own")
        if cost is None:
            raise table.refuse("cost", row, "an amount, or 0")
        if not changes[row]:
            raise table.refuse("change", row, _CHANGE_ADVICE)
        with table.located("change", row):
            given = _changes(changes[row], line, table.decimal_mark)
            line.change(**given)
        with table.located("", row):
            rest = {
                "most": most[row] or 1,
                "group": groups[row] or None,
                "yearly_cost": yearly[row] or 0,
            }
            options.append(Option(name, cost, **given, **rest))  # type: ignore[arg-type]
    if not options:
        raise InputError("there are headings but no options; give a row per option")
    unread = [
        column.title
        for column in table.layout.unused
        if any(map(holds_number, table.cells_of(column)))
        and not (is_identifier(column.title) or re.fullmatch(NOTES, folded(column.title)))
    ]
    refuse_unread(unread, "of an option's numbers, only Cost, Yearly cost and Most count")
    return options


def _amounts(table: Table, field: str) -> list[float | None]:
    if field not in table.columns:
        return [None] * len(table)
    with checks.located(table.column_name(field)):
        factor = multiplier(table.title(field))
    values = [amount(table, field, row, factor, is_price=True) for row in range(len(table))]
    return table.checked(field, values, MONEY)


def _changes(text: str, line: Line, decimal: str) -> dict[str, dict[str, Any]]:
    """Several stand in one cell, with semicolons or line breaks between them."""
    given: dict[str, dict[str, Any]] = {how: {} for how in HOWS}
    for part in filter(str.strip, re.split(r"[;\r\n]", text)):
        path, equals, value = (piece.strip() for piece in part.rpartition("="))
        if not equals:
            raise checks.refuse("the change", part.strip(), _CHANGE_ADVICE)
        value = re.sub(r"^[\N{MINUS SIGN}\N{EN DASH}] ?", "-", re.sub(r"^([-+]) ", r"\1", value))
        if decimal == ",":
            value = re.sub(r"(?<=\d),(?=\d)", ".", value)
        path = named_path(line, path)
        _, how, number = assigned(line, f"{path}={value}")
        if path in given[how]:
            raise InputError(f"{checks.shown(path)} is changed twice; keep one")
        given[how][path] = number
    return given
