"""The times of a routing's rows, and what each is for: a piece, a base quantity or the lot."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ...model import checks
from ...model.checks import Range
from ...model.distributions import Distribution
from ...model.errors import InputError
from ...model.units import SECONDS
from .. import shapes, shop_vocabulary as words
from ..cells import Unit, unit_of
from ..services import SPREAD
from ..values import Table
from ..words import NO, NOUNS, YES, folded, phrases
from .headings import TIMES
from .table import positive

_TIME = checks.TIME_OR_ZERO
_PIECES = Range(1e-3, 1e9, "a number of pieces")
_PER_LOT = phrases("lot, batch, order, job, load, fixed, los, auftrag, lote")
_PER_PIECE = phrases("variable, u, item") | {""}
_FLAGS = YES | NO | {"", "0", "1"}


class Basis(NamedTuple):
    """What a run time is for. With a `unit`, the run time is a bare number in it."""

    is_per_lot: bool = False
    pieces: float | None = None
    unit: Unit | None = None


@lru_cache(maxsize=256)
def basis_of(text: str) -> Basis | None:
    word = re.sub(r"^(?:per|pro|je|/) ?", "", folded(text))
    if word in words.FIXED_FORMATS:
        return Basis(True, unit=unit_of(words.FIXED_FORMATS[word]))
    if word in _PER_LOT:
        return Basis(True)
    if word in _PER_PIECE or NOUNS.get(word) == "pieces":
        return Basis()
    if count := re.fullmatch(r"(10{0,6})|([1-9]\d{0,6}) ?([a-z]+)\.?", word):
        is_pieces = count[1] or NOUNS.get(count[3]) == "pieces"
        return Basis(pieces=float(count[1] or count[2])) if is_pieces else None
    unit = unit_of(words.FORMATS.get(word, word))
    return Basis(unit=unit) if unit and unit.kind in ("time", "rate") else None


def _bases(table: Table) -> list[Basis]:
    texts = table.texts("basis")
    known = {text: basis_of(text) for text in set(texts)}
    title = folded(table.title("basis")) if table.has("basis") else ""
    if "fixed" in title:
        known = {t: Basis(folded(t) in YES or t == "1") for t in known if folded(t) in _FLAGS}
    elif "time basis" in title and {"1"} <= known.keys() <= {"", "U", "1"}:
        finding = "has a 1, which in JD Edwards is a code for several pieces"
        table.propose("basis", finding, "it is one piece", "write the pieces, as in '10 pcs'")
    for row, text in enumerate(texts):
        if not known.get(text):
            raise table.refuse("basis", row, "'piece', 'lot', or pieces such as '100 pcs'")
    return [known[text] or Basis() for text in texts]


def is_spelt(time: Any) -> bool:
    return isinstance(time, Distribution)


def over(time: Any, divisor: float) -> Any:
    if divisor == 1:
        return time
    return time.scaled(1 / divisor) if is_spelt(time) else time / divisor


def plus(time: Any, other: Any) -> Any:
    if time and other and (is_spelt(time) or is_spelt(other)):
        raise InputError("a distribution cannot be added to another time; give one of them")
    return time + other if time and other else time or other


class RowTimes:
    """The times of a table's rows, in the shop's unit."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.factors = positive(table, "hours factor", Range(1e-9, 1e9, "a positive number"))
        self.bases, self.pieces = _bases(table), positive(table, "base quantity", _PIECES)
        for row, code in enumerate(table.texts("multiple") if table.has("multiple") else ()):
            if (count := words.MULTIPLES.get(code.lower())) is None:
                raise table.refuse("multiple", row, "E, C, M or T")
            self.pieces[row] = count
        has_units = any(basis.unit for basis in self.bases)
        self.means = self._in_their_units() if has_units else self.delays("mean")
        if any(pieces not in (None, 1) for pieces in self.pieces) and table.has("base quantity"):
            for row, text in enumerate(table.texts("base quantity")):
                if not text and self.means[row] and not self.bases[row].is_per_lot:
                    raise table.refuse("base quantity", row, "the pieces that the run time is for")
        self.fixed, self.labour, self.attended = map(
            self.delays, ("lot time", "labour", "attended")
        )
        needs_rates = None in self.means
        self.rates = table.times("rate", Range(0, 1e15, "a rate"), -1) if needs_rates else []
        if not needs_rates:
            table.pass_over("rate", None)
        self.scvs, self.cvs = table.counts("scv", checks.SCV), table.shares("cv", SPREAD)
        self.stds, self.shapes = table.times("std", SPREAD), table.texts("distribution")

    def _in_their_units(self) -> list[Any]:
        table = self.table
        found = table.counts("mean", _TIME)
        for row, (value, basis) in enumerate(zip(found, self.bases, strict=True)):
            if value and not basis.unit:
                raise table.refuse("basis", row, "the run time's unit, such as min/pc or pcs/h")
            if value and basis.unit:
                if basis.unit.kind == "rate":
                    value, self.pieces[row] = 1 / value, None
                found[row] = value * basis.unit.seconds / SECONDS[table.unit or "h"]
        return found

    def delays(self, field: str) -> list[Any]:
        table = self.table
        times: list[Any] = table.times(field, _TIME)
        if any(self.factors):
            times = [t and t * (factor or 1) for t, factor in zip(times, self.factors, strict=True)]
        for name, row in table.spelt:
            if name == field:
                times[row] = table.as_spelt(field, row, times[row])
        return times

    def moves(self) -> list[Any]:
        moves = self.delays("move")
        for row, wait in enumerate(self.delays("wait")):
            if wait:
                with self.table.located("wait", row):
                    moves[row] = plus(moves[row], wait)
        return moves

    def run(self, row: int, fields: dict[str, Any], has_operator: bool) -> tuple[Any, Any]:
        """A row's run time and its SCV. What else its times say goes into `fields`."""
        table, run, labour, fixed = self.table, self.means[row], self.labour[row], self.fixed[row]
        basis = self.bases[row]
        pieces, is_per_lot = self.pieces[row] or basis.pieces or 1, basis.is_per_lot
        if run is None and (rate := self.rates[row]):
            run, pieces = 1 / rate, 1
        if labour and not is_spelt(labour) and not is_spelt(run) and labour > (run or 0):
            if (
                run
                and not table.ledger.questions
                and not table.names.confirms(table.title("labour"))
            ):
                finding = f"exceeds the machine's time in row {table.number(row)}"
                advice = f"give {table.ignoring('labour')}"
                table.propose("labour", finding, "the machine is held for it", advice)
            run = labour
        if fixed and not run:
            run, is_per_lot = fixed, True
        elif fixed:  # a set-up would be saved within a family
            keyword = "teardown" if "family" in fields else "setup"
            with table.located("lot time", row):
                fields[keyword] = plus(fields.get(keyword), fixed)
        if run is None:
            field = next(filter(table.has, TIMES), "mean")
            raise table.refuse(field, row, "the run time, or 0 if there is none")
        scv = self._scv(row, run) if run and not is_spelt(run) else None
        if is_per_lot:
            fields["per"], pieces = "lot", 1
        attended = labour if self.attended[row] is None else self.attended[row]
        if has_operator and attended is not None and attended != run:
            fields["attended"] = over(attended, pieces)
        if "operators" in fields and not has_operator:
            del fields["operators"]  # without a crew, nobody is waited for
        if self.shapes[row] and run and not is_spelt(run):
            shape = shapes.shape_of(self.shapes[row])
            if shape in shapes.FIXED_SCVS:
                scv = shapes.FIXED_SCVS[shape]
            elif shape in shapes.BY_MOMENTS and scv:
                run = shapes.BY_MOMENTS[shape](run, scv)
            else:
                raise table.refuse("distribution", row, f"{shapes.KNOWN}, with its variability")
        return over(run, pieces), scv

    def _scv(self, row: int, mean: float) -> float | None:
        if (cv := self.cvs[row]) is not None:
            return cv**2
        return self.scvs[row] if (std := self.stds[row]) is None else (std / mean) ** 2
