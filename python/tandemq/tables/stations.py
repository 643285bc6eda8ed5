"""From a table's values to stations. No figure is invented: what is missing is asked for."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from ..model import checks
from ..model import distributions as d
from ..model.checks import Range, shown
from ..model.errors import InputError
from ..model.line import Line, checked_count
from ..model.station import Station
from ..model.units import SECONDS, TimeUnit
from .cells import is_blank, plain
from .layout import Grid, Names, find_layout
from .values import Reader, Values

_RATE = Range(1e-15, 1e15, "a positive rate")
_SPREAD = Range(0, 1e30, "0 for constant times, or more")
_SHARE = Range(0.01, 1, "a share from 1% to 100%")
_LOSS = Range(0, 0.99, "a share from 0 to 99%")
_SHAPES: dict[str, type[d.Distribution]] = {
    "gamma": d.Gamma,
    "erlang": d.TwoMoment,
    "hyperexponential": d.TwoMoment,
    "twomoment": d.TwoMoment,
    "lognormal": d.Lognormal,
    "weibull": d.Weibull,
    "normal": d.Normal,
}
_FIXED_SCVS = {"constant": 0, "deterministic": 0, "fixed": 0, "exponential": 1}
_MEANINGS = {
    "name": "the station's name",
    "mean": "a machine's mean cycle time",
    "rate": "a machine's rate",
    "scv": "the squared coefficient of variation",
    "cv": "the coefficient of variation",
    "std": "the standard deviation",
    "buffer before": "places in front of the station",
    "buffer after": "places following the station",
    "servers": "machines in parallel",
    "mtbf": "the mean time between failures",
    "mttr": "the mean time to repair",
    "transit": "the time to pass through that buffer",
    "failures": "the time that failures count",
}


def line_of(
    grid: Grid,
    *,
    columns: Mapping[str, str] | None = None,
    time_unit: TimeUnit | None = None,
    scv: float | None = None,
    decimal: str | None = None,
    **options: Any,
) -> Line:
    """The line, with a `reading` that tells how each column was read."""
    checks.choice("time_unit", time_unit, (*SECONDS, None))
    checks.choice("decimal", decimal, (".", ",", None))
    usual_scv = None if scv is None else checks.SCV.check("scv", scv)
    layout = find_layout(grid, Names(columns))
    checked_count(len(layout.stations))
    reader = Reader(layout, grid.delimiter, decimal, time_unit)
    services = _services(reader, usual_scv)
    buffers, transits, side = _buffers(reader)
    mtbfs, mttrs = _breakdowns(reader)
    servers = reader.checked("servers", reader.counts("servers"), checks.SERVERS)
    scraps = _scraps(reader)
    stations = []
    for i, (name, counted) in enumerate(zip(*map(reader.cells, ("name", "failures")), strict=True)):
        failures: Any = "operating" if is_blank(counted) else plain(counted)
        if failures not in ("operating", "clock"):
            advice = "'operating' or 'clock', or pass over the column with --column"
            raise reader.refuse("failures", i, advice)
        with reader.at("", i):
            stations.append(
                Station(
                    _name(name) or f"Station {i + 1}",
                    services[i],
                    buffer=buffers[i],
                    mtbf=mtbfs[i],
                    mttr=mttrs[i],
                    servers=int(servers[i] or 1),
                    scrap=scraps[i],
                    transit=transits[i] or 0,
                    failures=failures,
                )
            )
    line = Line(stations, time_unit=reader.unit, **options)
    line._set(reading=_reading(reader, side))
    return line


def _reading(reader: Reader, side: str) -> tuple[str, ...]:
    layout, told = reader.layout, []
    for field, column in sorted(layout.columns.items(), key=lambda entry: entry[1].position):
        meaning = _MEANINGS.get(side if field == "buffer" else field, f"the {field}")
        remark = reader.remarks.get(field)
        told.append(f"{shown(column.title)}: {meaning}{f', {remark}' if remark else ''}")
    if layout.ignored:
        told.append(f"Ignored: {', '.join(map(shown, layout.ignored))}")
    return (*told, *layout.notes)


def _name(cell: object) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else shown(cell)
    name = "" if cell is None else unicodedata.normalize("NFC", str(cell)).strip()
    return re.sub(r"^'(?='*[-=+@])", "", name)  # as a spreadsheet is kept from running it


def _services(reader: Reader, usual_scv: float | None) -> list[d.Distribution]:
    field = "mean" if "mean" in reader.layout.columns else "rate"
    given = reader.times(field, 1 if field == "mean" else -1)
    reader.checked(field, given, checks.TIME if field == "mean" else _RATE)
    spreads = {
        "scv": reader.counts("scv"),
        "cv": reader.shares("cv"),
        "std": reader.times("std"),
        "variance": reader.times("variance", 2),
    }
    for name, values in spreads.items():
        reader.checked(name, values, checks.SCV if name == "scv" else _SPREAD)
    services: list[d.Distribution] = []
    assumed = 0
    for i, (value, cell) in enumerate(zip(given, reader.cells("distribution"), strict=True)):
        if value is None:
            raise reader.refuse(field, i, "a cycle time" if field == "mean" else "a rate")
        mean = value if field == "mean" else 1 / value
        shape = "twomoment" if is_blank(cell) else re.sub(r"[\W_]", "", plain(cell))
        if shape not in _SHAPES and shape not in _FIXED_SCVS:
            known = "constant, exponential, gamma, lognormal, Weibull or normal"
            raise reader.refuse("distribution", i, f"{known}; other shapes go in a JSON file")
        scvs = {
            name: (spread / mean ** {"std": 1, "variance": 2}.get(name, 0))
            ** (2 if name in ("cv", "std") else 1)
            for name, values in spreads.items()
            if (spread := values[i]) is not None
        }
        if shape in _FIXED_SCVS:
            scvs = {"distribution": _FIXED_SCVS[shape], **scvs}
        scv = _agreed(reader, i, scvs)
        if scv is None and usual_scv is None:
            raise _no_variability(reader, i, list(spreads))
        assumed += scv is None
        scv = (usual_scv or 0) if scv is None else scv
        with reader.at(next(iter(scvs), ""), i):
            kind: Any = _SHAPES.get(shape, d.TwoMoment) if scv else d.TwoMoment
            services.append(kind(mean, scv))
    if usual_scv is not None:
        reader.layout.notes.append(
            f"The given SCV of {usual_scv:g} stands in at {assumed} stations"
        )
    return services


def _agreed(reader: Reader, index: int, scvs: dict[str, float]) -> float | None:
    """The first. The others may differ by rounding."""
    first = next(iter(scvs), "")
    for field, scv in scvs.items():
        if not math.isclose(math.sqrt(scv), math.sqrt(scvs[first]), rel_tol=0.05, abs_tol=0.02):
            other = shown(reader.layout.columns[first].title)
            raise reader.refuse(field, index, f"one that agrees with column {other}, or none")
    return scvs.get(first)


def _no_variability(reader: Reader, index: int, fields: list[str]) -> InputError:
    advice = "pass --scv (0 for constant cycles)"
    for field in fields:
        if field in reader.layout.columns:
            return reader.refuse(field, index, f"the variability, or {advice}")
    return InputError(
        f"no column gives the variability of the cycle times; name one SCV, CV or standard "
        f"deviation, or {advice}"
    )


def _buffers(reader: Reader) -> tuple[Values, Values, str]:
    """The places and transit time in front of each station, and where the table has them."""
    fields = [f for f in ("buffer before", "buffer after", "buffer") if f in reader.layout.columns]
    count = len(reader.layout.stations)
    if not fields and count > 1:
        raise InputError(
            "no column gives the buffers; name one 'buffer before' or 'buffer after', with the "
            "waiting places of each station"
        )
    places: Values = [None] * count
    side = "buffer before"
    for field in reversed(fields):
        given = reader.checked(field, reader.counts(field), checks.BUFFER)
        side = _side(reader, given) if field == "buffer" else field
        after = side == "buffer after"
        if given[-after]:
            end = "last station is never blocked" if after else "first station is never starved"
            reader.layout.notes.append(f"The {end}, so its buffer of {given[-after]:g} is not used")
        for i in range(1, count):
            if given[i - after] is not None and places[i] not in (None, given[i - after]):
                raise reader.refuse(
                    field, i - after, f"the {places[i]:g} of the other buffer column"
                )
            places[i] = places[i] if given[i - after] is None else given[i - after]
    after = side == "buffer after"
    if None in places[1:]:
        raise reader.refuse(fields[0], places.index(None, 1) - after, "its places, 0 for none")
    transits = reader.checked("transit", reader.times("transit"), checks.TIME_OR_ZERO)
    if transits[-after]:
        raise reader.refuse("transit", (count - 1) * after, "it in the same row as its buffer")
    return places, [None, *transits[:-1]] if after else transits, side


def _side(reader: Reader, given: Values) -> str:
    """Which end of a column that is just called "buffer" has no buffer."""
    first, last = given[0], given[-1]
    if first is None or (first == 0 and last is not None) or len(given) == 1:
        return "buffer before"
    if not last:
        return "buffer after"
    title = reader.layout.columns["buffer"].title
    raise InputError(
        f"column {shown(title)} has {len(given)} buffers for {len(given) - 1} gaps; say whether "
        f'they stand before or after their stations, in the heading or as with --column "{title}='
        'buffer before"'
    )


def _breakdowns(reader: Reader) -> tuple[Values, Values]:
    mtbfs = reader.checked("mtbf", reader.times("mtbf"), checks.MTBF)
    mttrs = reader.checked("mttr", reader.times("mttr"), checks.TIME_OR_ZERO)
    availabilities = reader.checked("availability", reader.shares("availability"), _SHARE)
    downtimes = reader.checked("downtime", reader.shares("downtime"), _LOSS)
    for i, (share, downtime) in enumerate(zip(availabilities, downtimes, strict=True)):
        mtbf, mttr, field = mtbfs[i], mttrs[i], "availability"
        if share is None and downtime is not None:
            share, field = 1 - downtime, "downtime"
        if mtbf and mttr:
            if share and abs(share - (implied := 1 / (1 + mttr / mtbf))) > 0.0051:
                advice = f"the {implied:.1%} that its MTBF and MTTR imply as availability, or none"
                raise reader.refuse(field, i, advice)
        elif share and share < 1:
            if not mttr and mtbf in (None, 0, math.inf):
                raise reader.refuse(field, i, _NEEDS_REPAIR_TIME)
            mtbfs[i] = mtbf or (mttr or 0) * share / (1 - share)
            mttrs[i] = mttr or (mtbf or 0) * (1 - share) / share
        elif share or mtbf == math.inf or not (mtbf or mttr):
            mtbfs[i] = mttrs[i] = None
        else:
            given, missing = ("mtbf", "MTTR") if mtbf else ("mttr", "MTBF")
            advice = f"an {missing} beside it, or neither if the station never fails"
            raise reader.refuse(given, i, advice)
    return mtbfs, mttrs


_NEEDS_REPAIR_TIME = (
    "a repair time (MTTR) beside the availability, since long stops cost more than short ones"
)


def _scraps(reader: Reader) -> list[float]:
    scraps = reader.checked("scrap", reader.shares("scrap"), checks.SCRAP)
    for i, good in enumerate(reader.checked("yield", reader.shares("yield"), _SHARE)):
        if good is not None and scraps[i] is None:
            scraps[i] = round(1 - good, 15)
        elif good is not None and abs(1 - good - (scraps[i] or 0)) > 0.0051:
            raise reader.refuse("yield", i, "one that sums to 100% with the scrap, or none")
    return [scrap or 0 for scrap in scraps]
