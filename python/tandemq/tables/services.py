"""Each station's time per job: cycle times and speeds, their variability, and what slows them."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ..model import checks
from ..model.checks import Range, shown
from ..model.distributions import Distribution, Empirical, TwoMoment
from ..model.errors import InputError
from . import shapes
from .draft import Draft
from .grid import cell_name
from .layout import has_digits, ignoring, mapping
from .quantities import Values
from .routing import links_by
from .values import Table
from .vocabulary import base
from .words import PACKS, folded, nearest

SPREAD = Range(0, 1e30, "0 for constant times, or more")
_CYCLE = replace(checks.TIME, also=(0,))  # a product may have no time at a station
_RATE = Range(1e-15, 1e15, "a positive rate")
_BASE = Range(1e-3, 1e9, "a number of pieces")
_SAMPLED = Range(1e-4, 1, "a share from 0.01% to 100%")
SPEED = Range(0.05, 2, "a share from 5% to 200%")
_PER_PIECE = r"(?:per|pro|je|por|par) (?!cycle|batch|ciclo)|stuckzeit|unitaire"
_MACHINE_ALONE = r"machin|auto|maschin|maquina"
_PASSING = 1e-6  # of the shortest time at a station, for a product that has none there


class _Cell(NamedTuple):
    """Where a time or a speed stands."""

    table: Table
    column: str
    row: int
    value: float


class _Times:
    """The columns of one table that make a distribution."""

    def __init__(self, table: Table) -> None:
        self.table, self.assumed = table, set[int]()
        self.spreads = {
            "scv": table.counts("scv", checks.SCV),
            "cv": table.shares("cv", SPREAD),
            "std": table.times("std", SPREAD),
            "variance": table.times("variance", SPREAD, 2),
        }
        self.shapes = table.texts("distribution")
        self.given: dict[str, Values] = {}
        self.nouns: dict[str, list[str]] = {}
        for name in table.columns:
            if base(name) == "mean":
                self._read(name, _CYCLE, 1)
        self.bases = self._per_piece() if self.given and table.has("base quantity") else []
        means = list(self.given.values())
        for name in table.columns:
            if base(name) == "rate" and not (means and all(map(any, zip(*means, strict=True)))):
                self._read(name, _RATE, -1)

    def _read(self, name: str, allowed: Range, power: int) -> None:
        self.given[name] = self.table.times(name, allowed, power)
        column = self.table.quantities(name, ("time", "clock", "rate"), "")
        per_piece = power < 0 or re.search(_PER_PIECE, folded(self.table.title(name)))
        usual = "pieces" if per_piece else "cycles"
        units = [q.unit if q and q.unit and q.unit.is_for_several else None for q in column]
        for spread in ("std", "variance") if any(units) else ():
            given = self.table.quantities(spread, ("time", "clock"), "")
            if any(
                unit and q and q.value and q.unit != unit and (q.unit or spread == "variance")
                for unit, q in zip(units, given, strict=True)
            ):
                finding = "may be that of one piece, or of as many as the cycle time"
                self.table.propose(spread, finding, "it is that of one", "give a CV in its place")
        self.nouns[name] = [(q and q.unit and q.unit.noun) or usual for q in column]

    def _per_piece(self) -> Values:
        """Divides the times by the pieces for which they are given, and returns those."""
        table = self.table
        bases = table.counts("base quantity", _BASE)
        timed = [any(row) for row in zip(*self.given.values(), strict=True)]
        if set(bases) - {None, 1} and any(t and not n for t, n in zip(timed, bases, strict=True)):
            reading = "those rows' times are for one piece"
            table.propose("base quantity", "has empty cells", reading, "fill them")
        powers = [(self.spreads["std"], 1), (self.spreads["variance"], 2)]
        for row, count in enumerate(bases):
            for values, power in (*((times, 1) for times in self.given.values()), *powers):
                if count and (value := values[row]):
                    values[row] = value / count**power
            for nouns in self.nouns.values() if count else ():
                nouns[row] = "pieces"
        for name in ("std", "variance"):
            if any(s and (n or 1) != 1 for s, n in zip(self.spreads[name], bases, strict=True)):
                finding = "may be that of one piece, or of the base quantity"
                table.propose(
                    name, finding, "it is divided like the cycle time", "give a CV in its place"
                )
        return bases

    def cells(self, row: int) -> dict[str, _Cell]:
        """By the product or station of their heading. A time comes before a speed."""
        found: dict[str, _Cell] = {}
        for name, values in self.given.items():
            if (value := values[row]) is not None:
                found.setdefault(name.partition(":")[2], _Cell(self.table, name, row, value))
        return found

    def scv(self, row: int, mean: float) -> tuple[float | None, str]:
        """With the shape. Several columns may give it, and differ by rounding."""
        shape = shapes.shape_of(self.shapes[row]) if self.shapes[row] else ""
        if shape and shape not in shapes.BY_MOMENTS and shape not in shapes.FIXED_SCVS:
            advice = f"{shapes.KNOWN}, or spell out the cycle time, as in Triangular(40, 50, 70)"
            raise self.table.refuse("distribution", row, advice)
        scvs = (
            {"distribution": float(shapes.FIXED_SCVS[shape])} if shape in shapes.FIXED_SCVS else {}
        )
        for name, values in self.spreads.items():
            if (spread := values[row]) is not None:
                relative = spread / mean ** {"std": 1, "variance": 2}.get(name, 0)
                scvs[name] = relative ** (2 if name in ("cv", "std") else 1)
        first = next(iter(scvs), "")
        for name, scv in scvs.items():
            with self.table.located(name, row):
                checks.SCV.check("scv", scv)
            if not math.isclose(math.sqrt(scv), math.sqrt(scvs[first]), rel_tol=0.05, abs_tol=0.02):
                other = shown(self.table.title(first))
                raise self.table.refuse(name, row, f"one that agrees with column {other}, or none")
        return scvs.get(first), shape


def read_services(draft: Draft) -> None:
    table, sheet = draft.table, draft.sheets.get("Products")
    own, listed = _Times(table), sheet and _Times(sheet)
    cells = [defaultdict[str, list[_Cell]](list) for _ in draft.stations]
    for k, station in enumerate(draft.stations):
        for row in station.rows:
            for product, cell in own.cells(row).items():
                cells[k][product or draft.row_products[row]].append(cell)
    if sheet and listed:
        for row, (owners, product) in enumerate(
            zip(draft.owners(sheet), sheet.texts("product"), strict=True)
        ):
            for name, cell in listed.cells(row).items():
                if not name and owners is None and len(draft.stations) > 1:
                    raise sheet.refuse(cell.column, row, "its station too, in a column Station")
                for k in draft.find(name) if name else owners or [0]:
                    cells[k][product] = [cell]
    _find_levels(draft, own, cells)
    extra = _extra_times(draft, own)
    speeds = draft.each("performance", table.shares("performance", SPEED))
    sampled = draft.each("sampling", table.shares("sampling", _SAMPLED))
    for k, station in enumerate(draft.stations):
        times: dict[str, Distribution] = {}
        for product, given in cells[k].items():
            steps = [
                _time(
                    draft, k, cell, listed if listed and cell.table is sheet else own, own, extra[k]
                )
                for cell in given
                if cell.value or not product
            ]
            if steps:
                time = _one_time(draft, given, steps)
                time = time.scaled(1 / speed) if (speed := speeds[k] or 1) != 1 else time
                times[product] = _sampled(time, sampled[k] or 1)
        station.fields["service"] = _by_product(draft, k, times, cells[k])
    if some := [k for k, share in enumerate(sampled) if (share or 1) < 1]:
        draft.notes.append(f"Jobs that {draft.listed(some)} does not sample pass it in no time")
    if draft.options.scv is not None:
        count = len(own.assumed)
        draft.notes.append(f"The given SCV of {draft.options.scv:g} stands in at {count} stations")
    _check_unused_rate(draft, own)


def _time(
    draft: Draft, k: int, cell: _Cell, near: _Times, own: _Times, extra: float
) -> Distribution:
    """`near` are the columns beside the cell, and `own` those of the station's rows."""
    table, column, row, value = cell
    if not value:
        raise table.refuse(column, row, checks.TIME.advice)
    noun = near.nouns[column][row]
    is_per_batch = noun == "batches" or (
        draft.table.has("lot") and "batch" in folded(table.title(column))
    )
    if is_per_batch and not draft.table.has("batch") and len(draft.stations) > 1:
        finding = "has a time per batch, but no column 'Batch size' gives its jobs"
        table.propose(column, finding, "a batch is one job", "add that column")
    pieces = _pieces(draft, k, noun)
    if spelt := table.as_spelt(column, row, value):
        if extra:
            raise table.refuse(column, row, "a plain time, since there is an extra time to add")
        return spelt if pieces == 1 else spelt.scaled(pieces)
    mean = (value if base(column) == "mean" else 1 / value) + extra / pieces
    rows = [(near, row), *((own, other) for other in draft.stations[k].rows)]
    scv, shape = next(
        (s for t, r in rows if (s := t.scv(r, mean))[0] is not None), near.scv(row, mean)
    )
    if scv is None:
        if (scv := draft.options.stand_in_scv) is None:
            raise _no_variability(
                near if near.table.columns.keys() & near.spreads else own, row, draft, k
            )
        own.assumed.add(k)
    with table.located(column, row):
        kind = shapes.BY_MOMENTS.get(shape, TwoMoment) if scv else TwoMoment
        time: Distribution = kind(mean * pieces, scv)
    return time


def _no_variability(times: _Times, row: int, draft: Draft, station: int) -> InputError:
    advice = "pass --scv (0 for constant cycles)"
    if times.table is draft.table and row not in draft.stations[station].rows:
        row = draft.stations[station].rows[0]
    for name in times.spreads:
        if name in times.table.columns:
            return times.table.refuse(name, row, f"the variability, or {advice}")
    return InputError(
        f"no column gives the variability of the cycle times; name one SCV, CV or standard "
        f"deviation, or {advice}"
    )


def _one_time(draft: Draft, cells: list[_Cell], steps: list[Distribution]) -> Distribution:
    if draft.sums_steps and len(steps) > 1:
        mean = math.fsum(step.mean for step in steps)
        return TwoMoment(mean, math.fsum(step.scv * step.mean**2 for step in steps) / mean**2)
    for cell, step in zip(cells, steps, strict=False):
        if step != steps[0]:
            first = cells[0].table.number(cells[0].row)
            advice = f"the time and variability of row {first}, which is of the same station"
            raise cell.table.refuse(cell.column, cell.row, f"{advice}, or give --repeats")
    return steps[0]


def _sampled(time: Distribution, share: float) -> Distribution:
    """The time of a job that is served with this chance, and else passes at once."""
    if share == 1:
        return time
    ratio = Fraction(share).limit_denominator(1000)
    if time.scv == 0 and math.isclose(ratio, share):
        return Empirical(
            [time.mean] * ratio.numerator + [0] * (ratio.denominator - ratio.numerator)
        )
    return TwoMoment(time.mean * share, (1 + time.scv) / share - 1)


def _refuse_misnamed_column(draft: Draft, k: int) -> None:
    """The times of a station that has none may stand in the sheet Products, under another name."""
    sheet, name = draft.sheets.get("Products"), draft.stations[k].name
    if sheet is None:
        return
    layout = sheet.layout
    titles = {c.title: c.position for c in layout.unused if has_digits(layout.filled(c.position))}
    if title := nearest(name, titles):
        cell = cell_name(layout.top + 1, titles[title])
        raise InputError(
            f"sheet {shown(layout.grid.title)}, cell {cell}: no station is called {shown(title)}; "
            f"the nearest that has no cycle time is {shown(name)}"
        )


def _by_product(
    draft: Draft, k: int, times: dict[str, Distribution], given: Container[str]
) -> object:
    if not times:
        _refuse_misnamed_column(draft, k)
        name = next((f for f in ("mean", "rate") if draft.table.has(f)), None)
        name = name or next(
            f for f in (*draft.table.columns, "mean") if base(f) in ("mean", "rate")
        )
        raise draft.refuse(name, k, "a rate" if base(name) == "rate" else "a cycle time")
    if times.keys() == {""}:
        return times[""]
    missing = [product for product in draft.products if product not in times and "" not in times]
    name, passing = shown(draft.stations[k].name), "wait their turn there, and pass in no time"
    if unsaid := [product for product in missing if product not in given]:
        table = draft.table if draft.table.has("product") else draft.sheets["Products"]
        finding = f"has {shown(unsaid)} with no time at {name}"
        table.propose("product", finding, f"those jobs {passing}", "give their time")
    elif missing:
        draft.notes.append(f"{name} has a time of 0 for {shown(missing)}, whose jobs {passing}")
    usual = times.get("") or TwoMoment(_PASSING * min(time.mean for time in times.values()), 0)
    return {product: times.get(product, usual) for product in draft.products}


def _pieces(draft: Draft, k: int, noun: str) -> float:
    """How many of these one service handles."""
    station = draft.stations[k]
    if noun in ("cycles", "batches"):
        return 1
    handled = math.prod(station.fields.get(name, 1) for name in ("batch", "pack", "yields"))
    return float(station.contents * handled / draft.levels.get(noun, 1))


def _find_levels(draft: Draft, times: _Times, cells: list[defaultdict[str, list[_Cell]]]) -> None:
    """What the speeds count: bottles up to the packer, say, and cases of 12 from there on."""
    entering, seen = links_by(draft, "target"), dict[int, dict[float, str]]()
    for k in draft.order:
        station = draft.stations[k]
        before = [link.source for link in entering[k] if not link.backward]
        known = seen[k] = dict(seen.get(before[0], {})) if before else {}
        made = station.contents * station.fields.get("pack", 1)
        for cell in (c for given in cells[k].values() for c in given if c.table is times.table):
            noun = times.nouns[cell.column][cell.row]
            if noun in ("cycles", "batches") or (noun == "pieces" and made == 1):
                known.setdefault(1, noun) if noun == "pieces" else None
                continue
            level = made if noun in PACKS else 1
            if noun in PACKS and noun != "pallets" and 1 < station.contents not in known:
                level = station.contents
            level = draft.levels.setdefault(noun, level)
            other = known.get(level, noun)
            if other != noun and (noun in PACKS or "pieces" not in (noun, other)):
                raise cell.table.refuse(
                    cell.column,
                    cell.row,
                    f"it in {other}, or give the station that packs them a column such as "
                    f"'{other.capitalize()} per {noun.removesuffix('s')}'",
                )
            known[level] = noun
    output = draft.levels.get("output", 1)
    nouns = [
        n for n, level in draft.levels.items() if level == output and n not in ("output", "pieces")
    ]
    unit = nouns[-1] if nouns else None
    if output > 1 and not draft.options.unit and folded(draft.table.title("pack")) != "pack":
        unit = unit or "packs"
        draft.notes.append(
            f"The throughput counts {unit} of {output:,g}, by {draft.table.column_name('pack')}"
        )
    if unit := draft.options.unit or unit:
        draft.fields["unit"] = unit


def _extra_times(draft: Draft, own: _Times) -> list[float]:
    """Manual times come on top of a machine's own time, and else have to be asked about."""
    table = draft.table
    totals = {role: [0.0] * len(draft.stations) for role in ("extra time", "attended")}
    alone = "mean" in table.columns and re.search(_MACHINE_ALONE, folded(table.title("mean")))
    for name in list(table.columns):
        if base(name) not in ("handling", *totals):
            continue
        times = draft.each(name, table.times(name, checks.TIME_OR_ZERO))
        roles = [base(name)]
        if any(times) and set(own.bases) - {None, 1}:
            finding = "may be that of one piece, or of the base quantity"
            table.propose(
                name, finding, "it is divided like the cycle time", "give all times per piece"
            )
            times = [
                time / count * _pieces(draft, k, "pieces") if time and count else time
                for k, (time, count) in enumerate(
                    zip(times, draft.each("base quantity", own.bases), strict=True)
                )
            ]
        if base(name) == "handling" and any(times):
            if not alone:
                lead = (
                    "may come on top of the cycle time, or be the part of it that takes an operator"
                )
                raise table.ambiguity(name, tuple(totals), lead)
            draft.notes.append(f"{shown(table.title(name))} comes on top of the machine's time")
        if base(name) != "attended":
            roles = list(totals)
        for role in roles:
            totals[role] = [
                sum_ + (time or 0) for sum_, time in zip(totals[role], times, strict=True)
            ]
    for k, (station, attended) in enumerate(zip(draft.stations, totals["attended"], strict=True)):
        if attended:
            spelt = table.as_spelt("attended", station.rows[0], attended)
            station.fields["attended"] = (
                spelt if spelt and not totals["extra time"][k] else attended
            )
    return totals["extra time"]


def _check_unused_rate(draft: Draft, times: _Times) -> None:
    """A rate beside a cycle time is quiet if it only repeats that."""
    table = draft.table
    if "rate" not in table.columns or "rate" in times.given or "mean" not in times.given:
        return
    try:
        rates = table.times("rate", _RATE, -1)
    except InputError:
        rates = [math.inf] * len(table)
    table.pass_over("rate", None)
    for station in draft.stations:
        for row in station.rows:
            made = (rates[row] or 0) * (times.given["mean"][row] or 0)
            counts = (1, station.fields["servers"], station.fields.get("batch", 1))
            if made and not any(math.isclose(made, count, rel_tol=0.02) for count in counts):
                mean = table.title("mean")
                table.pass_over(
                    "rate",
                    f"It does not agree with {shown(mean)}; to use it, give {ignoring(mean)} and "
                    f"{mapping(table.title('rate'), 'rate')}",
                )
