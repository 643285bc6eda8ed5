"""Products, their mix or sequence, and the changeovers between them."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

from ..model import checks
from ..model.checks import Range, shown
from ..model.distributions import Constant
from ..model.errors import InputError
from ..model.stop import Stop
from .cells import Quantity
from .draft import Draft, known_name
from .values import Table
from .vocabulary import base

_LOT = checks.whole(0, 1_000_000_000)
_WEIGHT = Range(0, 1e15, "a share such as 30%, or a volume")
_LONGEST_ROUND = 20  # lots of one product, in a sequence that is made to fit shares


def product_names(sheet: Table | None) -> list[str]:
    names = sheet.texts("product") if sheet else []
    if sheet and "" in names:
        raise sheet.refuse("product", names.index(""), "the product's name")
    return list(dict.fromkeys(names))


def read_products(draft: Draft) -> None:
    table, sheet = draft.table, draft.sheets.get("Products")
    draft.products = product_names(sheet) or list(filter(None, dict.fromkeys(draft.row_products)))
    draft.row_products = [
        name and known_name(table, "product", row, name, draft.products, "product")
        for row, name in enumerate(draft.row_products)
    ]
    try:
        demands = _per_product(draft, "demand", _demands)
    except InputError:
        if draft.products:
            raise
        demands = {}
        table.pass_over("demand", "Give it per hour, shift, day or week")
    if demands and len({demand.unit for demand in demands.values()}) == 1:
        if (unit := next(iter(demands.values())).unit) and unit.kind == "rate":
            draft.goal.demand = Quantity(sum(demand.value for demand in demands.values()), unit)
        elif not draft.products:
            table.pass_over("demand", "Put its period in the heading, as in 'Demand (per day)'")
    elif demands:
        raise InputError("the products' demands have different units; give them one")
    if not draft.products:
        return
    shares = _per_product(draft, "share", _weights) or {p: q.value for p, q in demands.items()}
    sequence = _sheet_sequence(sheet) or [
        (product, int(lot))
        for product, lot in _per_product(draft, "lot", lambda t: t.counts("lot", _LOT)).items()
        if lot
    ]
    if not (shares or sequence):
        if len(draft.products) > 1:
            where = "the sheet Products" if sheet else table.column_name("product")
            raise InputError(
                f"{where} names {len(draft.products)} products, but nothing says how many of each "
                "are made; give a column Share, or a column 'Lot size' for lots that take turns"
            )
        shares = {draft.products[0]: 1}
    if shares:
        shares = _normalised(draft, shares)
    if sequence:
        draft.fields["sequence"] = _fitted(draft, sequence, shares) if shares else sequence
        lots = ", ".join(f"{n:,} {shown(p)}" for p, n in draft.fields["sequence"][:6])
        draft.notes.append(
            f"Lots take turns: {lots}{', ...' * (len(draft.fields['sequence']) > 6)}"
        )
    else:
        draft.fields["mix"] = shares
        mix = ", ".join([f"{share:.0%} {shown(p)}" for p, share in shares.items()][:6])
        draft.notes.append(f"Each job's product is drawn by chance: {mix}")


def _weights(table: Table) -> list[float | None]:
    column = table.quantities("share", ("percent",), _WEIGHT.advice)
    return table.checked("share", [q and q.value / (100 if q.unit else 1) for q in column], _WEIGHT)


def _demands(table: Table) -> list[Quantity | None]:
    column = table.quantities("demand", ("rate", "count"), "a rate, such as 400/day")
    table.checked("demand", [q and q.value for q in column], _WEIGHT)
    return column


def _per_product(draft: Draft, name: str, read: Any) -> dict[str, Any]:
    """From the sheet Products, or else from the stations' rows. Without products, under ""."""
    sheet, table = draft.sheets.get("Products"), draft.table
    if sheet and sheet.has(name):
        table, products = sheet, sheet.texts("product")
    elif table.has(name):
        products = draft.row_products
    else:
        return {}
    found: dict[str, Any] = {}
    for row, (product, value) in enumerate(zip(products, read(table), strict=True)):
        if value is not None and found.setdefault(product, value) != value:
            if not draft.products:
                table.pass_over(name, "Give one figure for the whole line")
                return {}
            raise table.refuse(name, row, "the same in each row of a product")
    if not draft.products:
        return found
    for product in draft.products:
        if product not in found and "" not in found:
            raise InputError(f"{table.column_name(name)} has nothing for {shown(product)}; give it")
    return {product: found.get(product, found.get("")) for product in draft.products}


def _sheet_sequence(sheet: Table | None) -> list[tuple[str, int]]:
    """A product may come several times, in rows that name no station."""
    if not sheet:
        return []
    rows = zip(sheet.texts("product"), sheet.counts("lot", _LOT), sheet.texts("name"), strict=True)
    return [(product, int(lot)) for product, lot, station in rows if lot and not station]


def _propose(draft: Draft, name: str, finding: str, reading: str, otherwise: str) -> None:
    """About a column of the products. Their demand may stand for their share."""
    for column in (name, "demand", "product"):
        for table in (draft.sheets.get("Products"), draft.table):
            if table and table.has(column):
                table.propose(column, finding, reading, otherwise)
                return


def _normalised(draft: Draft, weights: dict[str, float]) -> dict[str, float]:
    total = math.fsum(weights.values())
    if not total:
        raise InputError("the products' shares are all 0; give at least one a share")
    if 0.011 < abs(total - 1) < 0.5:
        _propose(
            draft, "share", f"sums to {total:.0%}", "it is scaled to 100%", "give each product"
        )
    return weights if abs(total - 1) < 1e-9 else {p: share / total for p, share in weights.items()}


def _fitted(
    draft: Draft, sequence: list[tuple[str, int]], shares: dict[str, float]
) -> list[tuple[str, int]]:
    """Repeats lots until they have these shares, each product's spread evenly over the round."""
    jobs = defaultdict[str, int](int)
    for product, lot in sequence:
        jobs[product] += lot
    total = sum(jobs.values())
    if all(abs(jobs[product] / total - share) < 0.0051 for product, share in shares.items()):
        return sequence
    if missing := [product for product, share in shares.items() if share and not jobs[product]]:
        raise InputError(f"product {shown(missing[0])} has a share but no lot size; give it one")
    turns = {product: share / jobs[product] for product, share in shares.items() if share}
    ratios = {p: Fraction(turn / max(turns.values())) for p, turn in turns.items()}
    most = min(
        range(1, _LONGEST_ROUND + 1),
        key=lambda n: round(
            max(abs(max(round(r * n), 1) / (r * n) - 1) for r in ratios.values()), 2
        ),
    )
    counts = {product: max(round(ratio * most), 1) for product, ratio in ratios.items()}
    order = sorted(((k + 0.5) / n, p) for p, n in counts.items() for k in range(n))
    lots = [product for _, product in order]
    total = sum(jobs[product] for product in lots)
    is_off = any(abs(n * jobs[p] / total - shares[p]) > 0.0051 for p, n in counts.items())
    runs_on = any(lots[k - 1] == product for k, product in enumerate(lots))
    if is_off or (
        runs_on and (draft.table.has("changeover") or draft.sheets.keys() - {"Settings"})
    ):
        listed = ", ".join(f"{n} of {shown(p)}" for p, n in counts.items())
        _propose(
            draft,
            "lot",
            "does not give the products' shares with one lot of each",
            f"a round has {listed}, with no changeover between lots of one product",
            "list the lots in their real order in a sheet Products",
        )
    return [(product, jobs[product]) for product in lots]


def _times(table: Table, name: str) -> list[Any]:
    times = table.times(name, checks.TIME_OR_ZERO)
    return [time and (table.as_spelt(name, row, time) or time) for row, time in enumerate(times)]


def read_changeovers(draft: Draft) -> None:
    if not draft.products:
        if sheet := draft.sheets.get("Changeovers"):
            raise InputError(
                f"sheet {shown(sheet.layout.grid.title)} has changeovers, but there are no "
                "products; list them in a sheet Products"
            )
        _changeovers_as_stops(draft)
        return
    # By station, the times from a product to a product, where "" is any.
    rules = defaultdict[int, dict[tuple[str, str], Any]](dict)
    if sheet := draft.sheets.get("Products"):
        rows = zip(
            draft.owners(sheet), sheet.texts("product"), _times(sheet, "changeover"), strict=True
        )
        for row, (owners, product, time) in enumerate(rows):
            if time and owners is None and len(draft.stations) > 1:
                raise sheet.refuse("changeover", row, "its station too, in a column Station")
            for k in (owners or [0]) if time else ():
                rules[k]["", product] = time
    times = _times(draft.table, "changeover")
    for k, station in enumerate(draft.stations):
        rules[k] |= {("", draft.row_products[r]): times[r] for r in station.rows if times[r]}
    if sheet := draft.sheets.get("Changeovers"):
        sheet_rules(draft, sheet, rules)
    for k, rule in rules.items():
        if rule:
            draft.stations[k].fields["changeover"] = changeovers_by_pair(rule, draft.products)
    if "mix" in draft.fields and any(rules.values()) and len(draft.products) > 1:
        finding = "comes with changeovers but no lot sizes"
        _propose(
            draft,
            "share",
            finding,
            "the product may change with every job",
            "give each a 'Lot size'",
        )
    for name in draft.table.columns:
        if base(name) == "lot time":
            draft.table.pass_over(name, "With products, add it to their changeovers")


def sheet_rules(draft: Draft, sheet: Table, rules: dict[int, dict[tuple[str, str], Any]]) -> None:
    ends = {
        end: [
            ""
            if name.casefold() in ("", "*", "any", "all") and name not in draft.products
            else known_name(sheet, end, row, name, draft.products, "product")
            for row, name in enumerate(sheet.texts(end))
        ]
        for end in ("previous", "next")
    }
    columns = {name: _times(sheet, name) for name in sheet.columns if base(name) == "changeover"}
    names = sheet.texts("name")
    for row, owners in enumerate(draft.owners(sheet)):
        if owners is None and len(draft.stations) > 1 and not names[row]:
            raise sheet.refuse("name", row, "the station, or 'all', in a column Station")
        if all(times[row] is None for times in columns.values()):
            raise sheet.refuse("changeover", row, "the time of the changeover")
        for name, times in columns.items():
            pair = ends["previous"][row], name.partition(":")[2] or ends["next"][row]
            for k in (owners or range(len(draft.stations))) if times[row] is not None else ():
                rules[k][pair] = times[row]


def changeovers_by_pair(rule: dict[tuple[str, str], Any], products: list[str]) -> Any:
    if rule.keys() == {("", "")}:
        return rule["", ""]
    if all(map(all, rule)):
        return {pair: time for pair, time in rule.items() if time and pair[0] != pair[1]}
    times = {
        (old, new): next(
            (rule[p] for p in ((old, new), ("", new), (old, ""), ("", "")) if p in rule), 0
        )
        for old in products
        for new in products
        if old != new
    }
    if len(set(times.values())) == 1:
        return next(iter(times.values()))
    return {pair: time for pair, time in times.items() if time}


def _changeovers_as_stops(draft: Draft) -> None:
    """Without products, a changeover is a stop after each lot."""
    table = draft.table
    times: list[Any] = draft.each("changeover", _times(table, "changeover"))
    columns = ["changeover" if time else "" for time in times]
    for name in (name for name in table.columns if base(name) == "lot time"):
        for k, time in enumerate(draft.each(name, _times(table, name))):
            if time and times[k] and not (isinstance(time, float) and isinstance(times[k], float)):
                raise draft.refuse(name, k, "plain times for all that comes once for each lot")
            if time:
                times[k], columns[k] = times[k] + time if times[k] else time, columns[k] or name
    if not any(times):
        return
    lots = draft.each("lot", table.counts("lot", _LOT))
    only = set(filter(None, lots))
    for k, (station, time) in enumerate(zip(draft.stations, times, strict=True)):
        lot = lots[k] or (next(iter(only)) if len(only) == 1 else None)
        if time and not lot:
            raise draft.refuse(
                columns[k],
                k,
                "the jobs between two changeovers too, in a column 'Lot size', or go on without "
                f"changeovers with {table.ignoring(columns[k])}",
            )
        if time and lot:
            lasts = Constant(time) if isinstance(time, float) else time
            every = services_for(draft, k, lot, "lot")
            station.fields.setdefault("stops", []).append(
                Stop("Changeover", every=every, lasts=lasts, basis="cycles")
            )
    draft.notes.append("Each machine stops for its changeover after every lot")


def services_for(draft: Draft, station: int, pieces: float, column: str) -> int:
    """The services in which a station makes so many pieces."""
    fields = draft.stations[station].fields
    each = math.prod(fields.get(name, 1) for name in ("batch", "pack", "yields"))
    services = max(round(pieces / each), 1)
    if abs(services * each / pieces - 1) > 0.005:
        size = next(name for name in ("batch", "pack", "yields") if name in fields)
        draft.table.propose(
            size,
            f"does not divide the {pieces:,g} pieces of the {column} at {draft.listed([station])}",
            f"{services * each:,} may stand for them",
            f"give a multiple of {each:,}",
        )
    return services
