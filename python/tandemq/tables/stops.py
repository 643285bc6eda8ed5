"""Breakdowns and planned stops: a column pair or a row for each, or the sheet Stops."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..model import checks
from ..model.checks import shown
from ..model.distributions import Constant, Distribution, Exponential, Lognormal
from ..model.errors import InputError
from ..model.stop import Stop
from ..model.units import SECONDS
from . import cells, shapes, vocabulary
from .draft import Draft
from .layout import ignoring
from .products import services_for
from .quality import LOSS, ROUNDING, SHARE
from .quantities import Values
from .services import SPREAD
from .values import Table
from .vocabulary import base
from .words import folded, meanings

_BASES = meanings(
    {
        "operating": "operation running working betrieb laufzeit",
        "clock": "calendar elapsed kalender",
        "cycles": "cycle pieces parts jobs zyklen stück ciclos",
    }
)
_CYCLES = checks.whole(0, 1_000_000_000)
_NEEDS_REPAIR_TIME = (
    "a repair time (MTTR) beside the availability, or --mttr, since long stops cost more than "
    "short ones"
)


class Given(NamedTuple):
    """A stop as one row gives it. `counts` is "pieces" or "cycles" if `every` is no time."""

    name: str
    every: Any
    lasts: Any
    basis: str
    crew: str = ""
    counts: str = ""


class _Columns:
    """The columns of one kind of stop. `suffix` is "" or, for "MTBF 2", ":2"."""

    def __init__(self, draft: Draft, table: Table, suffix: str) -> None:
        self.table, self.suffix = table, suffix
        self.names = table.texts("stop")
        if table is draft.table and len(table) == len(draft.stations):
            self.names = [""] * len(
                table
            )  # a lone stop's cause is a note, and the line stays plain
        self.bases = table.texts("failures")
        self.mtbf = table.times(f"mtbf{suffix}", checks.MTBF)
        self.mcbf = table.counts(f"mcbf{suffix}", checks.Range(0, 1e15, "a number of cycles"))
        self.every = table.quantities(
            f"every{suffix}", ("time", "clock", "count"), "a time or a count"
        )
        self.mttr = table.times(f"mttr{suffix}", checks.TIME_OR_ZERO)
        has_start = any(table.has(f"{name}{suffix}") for name in ("mtbf", "mcbf", "every"))
        self.lasts: Values = [None] * len(table)
        if has_start or table is not draft.table:
            self.lasts = table.times(f"lasts{suffix}", checks.TIME_OR_ZERO)
        self.shares: Values = [None] * len(table)
        self.spreads: dict[str, Values] = {}
        self.shapes = [""] * len(table)
        self.usual_mttr = None
        if not suffix:
            self.spreads = {
                "mttr std": table.times("mttr std", SPREAD),
                "mttr cv": table.shares("mttr cv", SPREAD),
                "mttr scv": table.counts("mttr scv", checks.SCV),
            }
            self.shapes = table.texts("mttr distribution")
            downtimes = table.shares("downtime", LOSS)
            self.shares = [
                1 - down if share is None and down is not None else share
                for share, down in zip(table.shares("availability", SHARE), downtimes, strict=True)
            ]
            self.usual_mttr = _usual_mttr(draft)

    def basis(self, row: int) -> str:
        word = folded(self.bases[row]).removesuffix(" time")
        if word and word not in _BASES:
            title = self.table.title("failures")
            advice = (
                f"'operating', 'clock' or 'cycles', or pass over the column with {ignoring(title)}"
            )
            raise self.table.refuse("failures", row, advice)
        return _BASES.get(word, "operating")

    def _repair(self, column: str, row: int, mean: float, steady: bool) -> Any:
        """A bare number for an exponential time."""
        if spelt := self.table.as_spelt(column, row, mean):
            return spelt
        shape = shapes.shape_of(self.shapes[row]) if self.shapes[row] else ""
        scvs = [
            spread if name == "mttr scv" else (spread / (mean if name == "mttr std" else 1)) ** 2
            for name, values in self.spreads.items()
            if (spread := values[row]) is not None
        ]
        if shape and shape not in shapes.FIXED_SCVS and not (scvs and shape in shapes.BY_MOMENTS):
            advice = f"{shapes.KNOWN}, with the repair time's standard deviation beside it"
            raise self.table.refuse("mttr distribution", row, advice)
        scv = shapes.FIXED_SCVS.get(shape, scvs[0] if scvs else 1 - steady)
        with self.table.located(column, row):
            if scv == 0:
                return Constant(mean)
            if not scvs or shape == "exponential":
                return mean
            return shapes.BY_MOMENTS.get(shape, Lognormal)(mean, scv)

    def stops(self, row: int, cycle: float) -> list[Given]:
        """`cycle` is the station's mean service time. A row may have an MTBF and an interval."""
        if self.mtbf[row] and self.mcbf[row]:
            raise self.table.refuse(f"mcbf{self.suffix}", row, "it or the MTBF, not both")
        by_chance = self.mtbf[row] or self.mcbf[row]
        if (by_chance and self.every[row]) or (self.mttr[row] and self.lasts[row]):
            planned = self._stop(row, cycle, ("every", "lasts"))
            both = (
                self._stop(row, cycle, ("mtbf", "mttr")),
                planned and planned._replace(name="Stop"),
            )
            return list(filter(None, both))
        roles = (
            "every" if self.every[row] else "mtbf",
            "mttr" if self.lasts[row] is None else "lasts",
        )
        stop = self._stop(row, cycle, ("mtbf", roles[1]) if by_chance else roles)
        return [stop] if stop else []

    def _stop(self, row: int, cycle: float, roles: tuple[str, str]) -> Given | None:
        table, suffix, basis = self.table, self.suffix, self.basis(row)
        name = self.names[row] if not suffix else _spelling(table, suffix)
        start, end = (f"{role}{suffix}" for role in roles)
        mtbf, counts = self.mtbf[row] if roles[0] == "mtbf" else None, ""
        mttr = (self.mttr if roles[1] == "mttr" else self.lasts)[row]
        if roles[0] == "mtbf" and (cycles := self.mcbf[row]):
            start, mtbf = f"mcbf{suffix}", cycles * cycle
        elif roles[0] == "every" and (every := self.every[row]):
            if every.unit.kind == "count" if every.unit else basis == "cycles":
                with table.located(start, row):
                    mtbf, basis = _CYCLES.check("the count", every.value), "cycles"
                counts = "pieces" if every.unit and every.unit.noun != "cycles" else "cycles"
            else:
                time = table.converted(start, row, every)
                with table.located(start, row):
                    mtbf = checks.MTBF.check("the time", time)
        if basis == "cycles" and mtbf and not counts:
            raise table.refuse(start, row, "a count in a column Every, since the basis is cycles")
        times = self._completed(row, (start, end), mtbf, mttr)
        if times is None:
            return None
        is_planned = bool(counts or re.search(vocabulary.PLANNED, folded(name)))
        between: Any = table.as_spelt(start, row, times[0]) or times[0]
        if is_planned and base(start) == "every" and not counts:
            between = Constant(between)
        lasts = self._repair(end, row, times[1], is_planned and base(end) == "lasts")
        return Given(name, between, lasts, basis, counts=counts)

    def _completed(
        self, row: int, columns: tuple[str, str], mtbf: float | None, mttr: float | None
    ) -> tuple[float, float] | None:
        """The mean times between stops and of one, where the availability may stand for either."""
        table, share = self.table, self.shares[row]
        if share and self.every[row]:
            raise table.refuse("every", row, "it or the availability, not both")
        column = "availability" if table.has("availability") else "downtime"
        if mtbf and mttr:
            if share and abs(share - (implied := 1 / (1 + mttr / mtbf))) > ROUNDING:
                advice = f"the {implied:.1%} that its MTBF and MTTR imply as availability, or none"
                raise table.refuse(column, row, advice)
            return None if mtbf == math.inf else (mtbf, mttr)
        if share and share < 1:
            if mtbf and mtbf < math.inf:
                return mtbf, mtbf * (1 - share) / share
            if not (mttr := mttr or self.usual_mttr):
                raise table.refuse(column, row, _NEEDS_REPAIR_TIME)
            return mttr * share / (1 - share), mttr
        if share or mtbf == math.inf or not (mtbf or mttr):
            return None
        if mtbf and self.usual_mttr and mttr is None:
            return mtbf, self.usual_mttr
        missing = "an MTTR or a duration" if mtbf else "an MTBF or an interval"
        advice = f"{missing} beside it, or neither if the station never fails"
        raise table.refuse(columns[not mtbf], row, advice)


def _spelling(table: Table, suffix: str) -> str:
    """A stop's name as its heading writes it."""
    words = suffix[1:]
    for name, column in table.columns.items():
        pattern = r"[\W_]*".join(map(re.escape, words.split()))
        if name.endswith(suffix) and (found := re.search(pattern, column.title, re.IGNORECASE)):
            words = found[0]
            break
    return f"Breakdown {words}" if words.isdigit() else words[0].upper() + words[1:]


def _usual_mttr(draft: Draft) -> float | None:
    given, unit = draft.options.mttr, draft.table.unit
    if given is None:
        return None
    time = cells.quantity(given, ".")
    if time is None or (time.unit and (time.unit.kind != "time" or unit is None)):
        raise checks.refuse("mttr", given, "a time such as 10min, with a unit if the table has one")
    factor = time.unit.seconds / SECONDS[unit] if time.unit and unit else 1
    return checks.TIME.check("mttr", time.value * factor)


def mean_cycle(draft: Draft, k: int) -> float:
    service = draft.stations[k].fields["service"]
    if isinstance(service, Distribution):
        return service.mean
    weights = draft.fields.get("sequence") or draft.fields["mix"].items()
    return float(sum(w * service[p].mean for p, w in weights) / sum(w for _, w in weights))


def _mean(time: Any) -> float:
    return float(getattr(time, "mean", time))


def read_stops(draft: Draft, crews: Sequence[str], sheet_crews: Sequence[str]) -> None:
    """`crews` has who repairs for each row of the stations, and `sheet_crews` for each of Stops."""
    table = draft.table
    starts = ("mtbf", "mcbf", "every")
    suffixes = dict.fromkeys(["", *(f[len(base(f)) :] for f in table.columns if base(f) in starts)])
    kinds = [_Columns(draft, table, suffix) for suffix in suffixes]
    found: list[list[Given]] = []
    for k, station in enumerate(draft.stations):
        crew, cycle = (
            next(filter(None, (crews[row] for row in station.rows)), ""),
            mean_cycle(draft, k),
        )
        stops = (
            stop._replace(crew=crews[row] or crew)
            for kind in kinds
            for row in station.rows
            for stop in kind.stops(row, cycle)
        )
        found.append(list(dict.fromkeys(stops)))
        if len({stop.name for stop in found[k]}) < len(found[k]) and any(draft.row_products):
            raise draft.refuse("mtbf", k, "the same stops for every product of a station")
    for k, stop in _sheet_stops(draft, sheet_crews):
        found[k].append(stop._replace(crew=stop.crew or crews[draft.stations[k].rows[0]]))
    _apply_oee(draft, found)
    for k, given in enumerate(found):
        _attach(draft, k, given, _basis_of(kinds[0], draft.stations[k].rows[0]))
    has_spread = table.has(*kinds[0].spreads)
    if has_spread and not table.has("mttr distribution"):
        draft.notes.append("Repair times with a spread are lognormal")
    if any(isinstance(stop.every, Constant) for stops in found for stop in stops):
        draft.notes.append("Planned stops come at fixed intervals, and others by chance")


def _basis_of(kind: _Columns, row: int) -> str:
    return "clock" if kind.basis(row) == "clock" else "operating"


def _sheet_stops(draft: Draft, crews: Sequence[str]) -> Iterator[tuple[int, Given]]:
    sheet = draft.sheets.get("Stops")
    if sheet is None:
        return
    columns, names = _Columns(draft, sheet, ""), sheet.texts("name")
    for row, owners in enumerate(draft.owners(sheet)):
        if not names[row] and len(draft.stations) > 1:
            raise sheet.refuse("name", row, "the station, or 'all', in a column Station")
        for k in owners or range(len(draft.stations)):
            stops = columns.stops(row, mean_cycle(draft, k))
            if not stops and columns.mtbf[row] not in (0, math.inf):
                raise sheet.refuse("", row, "how often the stop comes, and how long it lasts")
            for stop in stops:
                yield k, stop._replace(name=stop.name or "Stop", crew=crews[row])


def _attach(draft: Draft, k: int, stops: list[Given], basis: str) -> None:
    """A lone breakdown is the station's `mtbf` and `mttr`, as in a plain line."""
    fields, made, names = draft.stations[k].fields, list[Stop](), set[str]()
    fields["failures"] = basis
    for position, (name, every, lasts, basis, crew, counts) in enumerate(stops):
        if position == 0 and not (name or crew or counts):
            fields |= {"mtbf": every, "mttr": lasts, "failures": basis}
            names.add("Breakdown")
            continue
        name = name or ("Stop" if counts else "Breakdown")
        name = f"{name} {position + 1}" if name in names else name
        names.add(name)
        if counts:
            every = services_for(draft, k, every, "stop") if counts == "pieces" else int(every)
        with draft.table.located("", draft.stations[k].rows[0]):
            made.append(Stop(name, every=every, lasts=lasts, basis=basis, crew=crew or None))  # type: ignore[arg-type]
    if made:
        fields["stops"] = [*made, *fields.get("stops", ())]


def _apply_oee(draft: Draft, found: list[list[Given]]) -> None:
    """What the OEE loses beyond the stops, scrap and speed that the table gives."""
    table, answer = draft.table, draft.options.oee
    if not table.has("oee"):
        return
    explained = any(found) or table.has("performance")
    speeds = draft.each("performance", table.shares("performance", checks.Range(0, 2, "a share")))
    for k, oee in enumerate(draft.each("oee", table.shares("oee", SHARE))):
        fields, cycle = draft.stations[k].fields, mean_cycle(draft, k)
        down = sum(_mean(s.lasts) / _mean(s.every) / (cycle if s.counts else 1) for s in found[k])
        rest = (oee or 1) * (1 + down) / (1 - fields["scrap"]) / (speeds[k] or 1)
        if oee is None or rest > 1 - (2 * ROUNDING if explained and not answer else 1e-9):
            continue
        if answer is None:
            raise InputError(
                f"{table.column_name('oee')} may mean slow running or stops, and stops cost more "
                "where buffers are small; say which with --oee speed, or with --oee stops and "
                f"their length, as in --mttr 10min. Or go on without it with "
                f"{table.ignoring('oee')}"
            )
        if answer == "speed":
            service = fields["service"]
            fields["service"] = (
                service.scaled(1 / rest)
                if isinstance(service, Distribution)
                else {product: time.scaled(1 / rest) for product, time in service.items()}
            )
        elif mttr := _usual_mttr(draft) or (found[k] and _mean(found[k][0].lasts)):
            every = mttr / ((1 + down) * (1 / rest - 1))
            found[k].append(Given("", Exponential(every), mttr, "operating"))
        else:
            raise draft.refuse("oee", k, "the length of its stops too, as with --mttr 10min")
    how = {"speed": "slow running", "stops": "stops"}.get(answer or "", "in the other columns")
    draft.notes.append(f"What {shown(table.title('oee'))} loses is {how}")
