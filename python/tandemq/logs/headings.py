"""What the headings of a log mean."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ..model import checks
from ..model.errors import InputError
from ..tables.cells import Unit, unit_of
from ..tables.layout import mapping
from ..tables.words import plain

# Each field with its usual names, the better ones first.
_NAMES = {
    "part": "serial, serial number, sn, seriennummer, vin, barcode, dmc, case, case concept, unit, "
    "body, workpiece, job, part, piece, item, teil, id",
    "station": "station, workstation, work station, work center, work centre, arbeitsplatz, "
    "operation, op, activity, process, process step, step, stage, concept, location, place",
    "machine": "machine, maschine, server, resource, org resource, equipment, asset, anlage, lane",
    "product": "product, produkt, variant, variante, model, sku, article, artikel, material, "
    "product type, part type, type, family",
    "time": "timestamp, time stamp, time, datetime, date time, scan time, scanned, scan, "
    "event time, time timestamp, ts, zeitstempel, zeit, uhrzeit, epoch, unix time",
    "start": "start, started, begin, beginn, from, von, entry, entered, enter, in, actual start, "
    "execution start, starting, clock in",
    "end": "end, ended, exit, exited, left, departure, leave, out, finish, finished, complete, "
    "completed, completion, done, to, until, ende, bis, stop, actual end, actual finish, "
    "execution finish, ending, clock out",
    "date": "date, datum, day",
    "start date": "start date, date start, from date, begin date, startdatum, "
    "actual start date, starting date",
    "end date": "end date, date end, to date, finish date, enddatum, actual end date, "
    "actual finish date, ending date",
    "event": "event, event type, lifecycle, lifecycle transition, transition, action, ereignis",
    "result": "result, outcome, quality, disposition, ergebnis, status, state, machine state, "
    "machine status, packml state, state current, execution, zustand",
    "reason": "reason, stop reason, downtime reason, cause, grund, fault, failure, failure mode, "
    "error, alarm, alarm text, alarm message, fault text, fault message, error text, "
    "error message, reason text, category, description, störgrund, störung, stillstandsgrund, "
    "ursache, fehler, störtext, fehlertext, alarmmeldung, motivo, causa, motif",
    "duration": "duration, dauer, downtime, down time, length, minutes, seconds",
    "lot": "order, work order, production order, lot, batch, campaign, auftrag, charge, "
    "prod order, shop order, manufacturing order, wo, mo, fertigungsauftrag, aufnr",
    "release": "release, released, release time, released at, release date, freigabe",
    "count": "good count, good quantity, good qty, good parts, good pieces, good, yield, "
    "confirmed yield, confirmed quantity, confirmed qty, qty completed, quantity completed, "
    "output quantity, gutmenge, lmnga, prod processed count, counter, piece counter, part counter, "
    "piece count, part count, count, produced, output, pieces, parts, pcs, units, quantity, qty, "
    "menge, stückzahl, stück, zähler, zählerstand, total count",
    "rejects": "scrap count, scrap quantity, scrap qty, reject count, bad count, confirmed scrap, "
    "qty rejected, prod defective count, ausschussmenge, xmnga, rejects, scrap, ausschuss",
    "order quantity": "order quantity, order qty, planned quantity, planned qty, target quantity, "
    "operation quantity, lot size, auftragsmenge, sollmenge, gamng",
    "sequence": "sequence, seq, operation seq, oper seq, opr seq, op seq, oper num, oper no, "
    "vorgang, vornr",
    "setup time": "actual setup time, actual setup, setup time, setup, rüstzeit",
    "due": "due, due date, delivery date, basic finish date, liefertermin, termin",
}
# Those that only logs of machines and of orders use. Other logs ask about them as about any column.
SPARE: tuple[str, ...] = ("count", "rejects", "order quantity", "sequence", "setup time", "due")
FIELDS = tuple(_NAMES)
_KNOWN = {
    name.replace(" ", ""): (field, rank)
    for field, names in _NAMES.items()
    for rank, name in enumerate(names.split(", "))
}
_OF_NAMES = re.compile(r"(?:id|no|nr|number|name|code)$")
_OF_TIMES = re.compile(r"(?:timestamp|datetime|time|zeit|at|ts)$|^(?:time|stop|downtime|down)")
_ZONE = re.compile(r"(?:utc|gmt|local)$")
_BRACKETS = re.compile(r"[(\[] ?(.*?) ?[)\]]")


def unit_in(title: str) -> Unit | None:
    """The unit of time that a heading states, in brackets or as its last word."""
    text = plain(title).replace("_", " ")
    for words in (*_BRACKETS.findall(text), *text.split()[-1:]):
        if (unit := unit_of(words)) and unit.kind in ("time", "clock"):
            return unit
    return None


@lru_cache(maxsize=1024)
def _meaning(title: str) -> tuple[str, int] | None:
    words = re.findall(r"[^\W_]+", _BRACKETS.sub(" ", plain(title)))
    for name in ("".join(words), "".join(words[:-1]) if unit_in(title) else ""):
        name = _ZONE.sub("", name)
        if name in _KNOWN:
            return _KNOWN[name]
        field, rank = _KNOWN.get(_OF_NAMES.sub("", name), ("", 0))
        if field in ("part", "station", "machine", "product", "reason", "event", "result", "lot"):
            return field, rank
        field, rank = _KNOWN.get(_OF_TIMES.sub("", name), ("", 0))
        if field in ("start", "end", "duration"):
            return field, rank
    return None


def ignoring(title: str) -> str:
    return mapping(title, "ignore")


class Headings:
    """The meaning of headings, with those that the caller has mapped."""

    def __init__(self, mapped: Mapping[str, str] | None) -> None:
        if not isinstance(mapped, Mapping | None):
            raise checks.refuse("columns", mapped, "a dict from a heading to what it means")
        self.mapped: dict[str, tuple[str, str]] = {}
        for title, meaning in (mapped or {}).items():
            meant = ("ignore", 0) if meaning == "ignore" else _meaning(str(meaning))
            if meant is None:
                advice = f"one of {', '.join(FIELDS)} or ignore"
                raise checks.refuse(f"the meaning of column {checks.shown(title)}", meaning, advice)
            self.mapped[plain(title)] = meant[0], meaning
        self.unused = dict.fromkeys(self.mapped)

    def require_used(self) -> None:
        for title in map(checks.shown, self.unused):
            raise InputError(f"no log has a column {title}; give a heading as it is written")

    def meaning(self, title: str) -> str | None:
        meant = self.mapped.get(plain(title)) or _meaning(title[:200])
        return meant[0] if meant else None

    def positions(self, row: Sequence[object]) -> dict[str, list[int]]:
        """For each field that a row names, the columns that name it equally well."""
        found: dict[str, list[tuple[int, int]]] = {}
        for position, title in enumerate(row):
            if isinstance(title, str) and 0 < len(title) < 200:
                if title[0].isdigit() and not self.mapped:
                    continue
                own = self.mapped.get(plain(title))
                if meant := (own[0], -1) if own else _meaning(title):
                    found.setdefault(meant[0], []).append((meant[1], position))
        found.pop("ignore", None)
        return {
            field: [position for rank, position in ranked if rank == min(ranked)[0]]
            for field, ranked in found.items()
        }

    def unit(self, title: str) -> Unit | None:
        return unit_in(self.mapped.get(plain(title), ("", ""))[1]) or unit_in(title)

    def best_row(self, rows: Sequence[Sequence[object]]) -> tuple[int, int]:
        """How many fields the best row names, and its index."""
        scores = [len(self.positions(row)) for row in rows] or [0]
        return max(scores), scores.index(max(scores))

    def score(self, rows: Sequence[Sequence[object]]) -> int:
        return self.best_row(rows)[0]
