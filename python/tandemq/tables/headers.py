"""What a column's heading means."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from . import vocabulary
from .cells import Unit, unit_of
from .words import NOUNS, PACKS, folded, meanings

_SAME = meanings(vocabulary.SAME_WORDS)
_SIDES = meanings(vocabulary.SIDES)
_FILLERS = frozenset(folded(vocabulary.FILLERS).split())
_AFTER_PER = meanings(
    {
        "day": "d tag día jour",
        "week": "wk woche semana semaine",
        "shift": "schicht turno équipe poste",
        "unit": "product assembly assy car vehicle einheit produkt fahrzeug baugruppe unidad "
        "producto conjunto unité produit ensemble unidade produto",
        "packs": "",
    }
)
_VARIABILITIES = ("scv", "cv", "std", "variance", "distribution")
_OF_THE_CYCLE = frozenset(
    ("cycle", "ct", "service", "process", "processing", "ciclo", "zykluszeit")
)
_OF_THE_REPAIR = frozenset(
    ("mttr", "repair", "reparaturzeit", "reparacion", "reparation", "reparo", "duration")
)
_STATIONS = frozenset(("machine", "maschine", "maquina", "estacion", "estacao", "poste", "posto"))
# A heading with one of these words is not passed over in silence.
_TELLTALES = {
    **{word: word for word in ("mtbf", "mttr", "availability", "scrap", "yield", "servers")},
    "mttf": "mtbf",
    "machines": "servers",
    "repair": "mttr",
    "oee": "availability",
    "downtime": "downtime",
    "transit": "transit",
}
_STOP_WORDS = meanings(
    {
        "mtbf": "mttf",
        "mttr": "",
        "mcbf": "",
        "every": "interval intervall intervalo intervalle frequency frecuencia fréquence life alle "
        "cada tous toutes after",
        "lasts": "duration length time dauer duración durée duração",
    }
)
# With these, an MTBF is that of another time or a wish, and no further kind of stop.
_NO_STOP = re.compile(
    r"\b(?:(?:19|20)\d\d|fy\d*|q[1-4]|target|goal|plan|budget|old|new|last|previous|current|min|max"
    r"|best|worst|ytd|spec|vendor|sd|std|cv|scv|soll|ist|ziel|alt|neu|objetivo|objectif|meta)\b"
)
_COUNTS = r"\b(?:no|nr|number|#)\.? (?:of|de)\b|^# ?\w|\bper\b"

# The words before "per", and those after it.
Key = tuple[frozenset[str], frozenset[str]]


class Heading(NamedTuple):
    """`strange` is a remark in brackets that is no known unit. A lower `rank` is a better name.

    A field of one of several stops or products carries that name, as in "mtbf:jam".
    """

    field: str
    unit: Unit | None = None
    strange: str = ""
    rank: int = 0


def _words(text: str) -> list[str]:
    text = re.sub(r"\bc/([to])\b", r"c\1", text.replace("^", ""))
    text = re.sub(r"\b[dl]'|(?<=load)/(?=unload)", " ", re.sub(r"\bn ?°", "no ", text))
    return re.findall(r"[^\W_]+|[%/]", text)


def _key(words: list[str]) -> Key:
    same = ["per" if word == "/" else _SAME.get(word, word) for word in words]
    if not {"buffer", "queue", "accumulation"}.isdisjoint(same):
        same = [_SIDES.get(word, word) for word in same]
    if "per" not in same:
        if "between" in same:
            same = ["pieces" if NOUNS.get(word) == "pieces" else word for word in same]
        return frozenset(same), frozenset()
    split = same.index("per")
    counted = ("pieces" if NOUNS.get(w, "cycles") not in ("cycles", "batches") else w for w in same)
    per = (_AFTER_PER.get(w) or NOUNS.get(w, w) for w in same[split + 1 :] if w != "of")
    return (
        frozenset(list(counted)[:split]),
        frozenset("packs" if word in PACKS else word for word in per) | {"per"},
    )


def index_of(names: Mapping[str, str]) -> dict[Key, tuple[str, int]]:
    """From the words of each name to its field and rank."""
    index: dict[Key, tuple[str, int]] = {}
    for field, listed in names.items():
        for rank, name in enumerate(filter(None, listed.split(", "))):
            index.setdefault(_key(_words(folded(name))), (field, rank))
    return index


_KNOWN = index_of({field: known.names for field, known in vocabulary.FIELDS.items()})
_KNOWN[_key(["time", "per", "unit"])] = _KNOWN[_key(["cycle", "time", "per", "unit"])] = ("mean", 9)


def _field(words: list[str], known: Mapping[Key, tuple[str, int]]) -> tuple[str, int] | None:
    given, per = _key(words)
    essential = given - _FILLERS
    for candidate in (given, given - {"of"}, essential | ({"time", "size"} & given), essential):
        if (found := known.get((candidate, per))) and _fits(found[0], given - candidate, given):
            return found
    if per or known is not _KNOWN:
        return None
    if given and not essential and "mean" in given:
        return "mean", 0
    for owner, fields, prefix in (
        (_OF_THE_CYCLE, _VARIABILITIES, ""),
        (_OF_THE_REPAIR, ("scv", "cv", "std", "distribution"), "mttr "),
        (_STATIONS, ("mean", "rate"), ""),
        ({"name", "id"}, ("name", "operator", "product", "line", "stop", "next", "previous"), ""),
    ):
        rest = known.get((essential - owner, per))
        if (
            rest
            and rest[0] in fields
            and ("id" not in owner or _fits(rest[0], given - essential, given))
        ):
            return prefix + rest[0], rest[1]
    return None


def _fits(field: str, dropped: frozenset[str], given: frozenset[str]) -> bool:
    """A "pack time" is no pack, a "part size" no product, and a "queue time" no buffer."""
    if field not in vocabulary.FIELDS:
        return True
    kind = vocabulary.FIELDS[field].kind
    if kind == "text":
        return dropped.isdisjoint(("time", "size", "capacity"))
    return "time" not in dropped or (kind != "number" and "queue" not in given)


def heading(cell: object, known: Mapping[Key, tuple[str, int]] | None = None) -> Heading | None:
    """`known` is a sheet's own vocabulary, from `index_of`, to use in place of the usual one."""
    if not isinstance(cell, str):
        return None
    return _usual_heading(cell[:400]) if known is None else _spelt(cell[:400], known)


@lru_cache(maxsize=4096)
def _usual_heading(cell: str) -> Heading | None:
    return _spelt(cell, _KNOWN)


def _spelt(cell: str, known: Mapping[Key, tuple[str, int]]) -> Heading | None:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", cell)
    return _heading(folded(cell), known) or _heading(folded(spaced), known)


def _heading(text: str, known: Mapping[Key, tuple[str, int]]) -> Heading | None:
    # "Time per 100 pcs (min)" is "Time (min per 100 pcs)".
    text = re.sub(r"((?:\b(?:per|pro|je|por|par) |/ ?)\d+ ?\w*) [(\[](\w+)[)\]]$", r"(\2 \1)", text)
    unit, strange, words = None, "", _words(re.sub(r"[(\[{].*?[)\]}]", " ", text))
    for remark in re.findall(r"[(\[{] ?(.*?) ?[)\]}]", text):
        if found := unit_of(remark):
            unit = unit if found.kind == "count" and unit else found
        elif _field([*words, *_words(remark)], known):
            words += _words(remark)
        elif remark not in ("per machine", "each"):
            strange = remark
    if words[:1] == ["%"]:
        words = [*words[1:], "%"]
    if known is _KNOWN:
        if (hours := unit_of(text)) and hours.kind == "time" and hours.noun in ("d", "shift"):
            return Heading("hours per day" if hours.noun == "d" else "shift length", hours)
        owner = _field(words[:-1], known) if words[-1:] in (["unit"], ["uom"]) else None
        if owner and not _field(words, known) and "per" not in _key(words)[1]:
            return Heading(f"unit:{owner[0]}")
    for split in range(len(words), max(len(words) - 5, -1), -1):
        name, rest = words[:split], " ".join(words[split:])
        named = _field(name, known)
        trailing = unit_of(rest.removeprefix("/ ") if name else rest)
        if named and named[0] in ("rate", "demand", "capacity"):
            whole = unit_of(rest)
            trailing = whole if whole and whole.kind == "rate" else trailing
        if not name and trailing and trailing.kind == "rate" and known is _KNOWN:
            named = ("rate", 0)
        if named and (not rest or (trailing and _may_end_in(named[0], trailing))):
            return Heading(named[0], unit or trailing or _named_unit(name), strange, named[1])
    return None


def _may_end_in(field: str, unit: Unit) -> bool:
    """Whether a last word is the field's unit. "Transfer batch" is no transfer time."""
    kind = vocabulary.FIELDS[field].kind if field in vocabulary.FIELDS else "mixed"
    if kind == "text":
        return field == "name" and unit.name in ("no", "nr", "number", "1")
    return kind == "mixed" or unit.kind != "count" or unit.noun in ("", "pieces", "cycles")


def _named_unit(words: list[str]) -> Unit | None:
    """That of a heading such as "Hours per day" or "Pieces between stops"."""
    same = {_SAME.get(word, word) for word in words}
    for word in ("hours", "minutes", *(NOUNS.keys() & same if "between" in same else ())):
        if word in same or word in NOUNS:
            return unit_of(word)
    return unit_of("h") if any(word.endswith("stunden") for word in words) else None


def parts_of(title: str) -> tuple[list[str], Unit | None]:
    """The words of a heading that is not known as a whole, and its unit."""
    text = folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", title[:400]))
    unit, words = None, _words(re.sub(r"[(\[{].*?[)\]}]", " ", text))
    for remark in re.findall(r"[(\[{] ?(.*?) ?[)\]}]", text):
        unit = unit_of(remark) or unit
        words += [] if unit_of(remark) else _words(remark)
    if not unit and words and not words[-1].isdigit() and (unit := unit_of(words[-1])):
        words.pop()
    return words, unit


def stop_heading(title: str) -> Heading | None:
    """Such as "MTBF 2" or "Cleaning interval". It counts only beside the other half of its stop."""
    words, unit = parts_of(title)
    # German joins its words, and some people join a number: "Wartungsintervall", "MTBF2".
    joined = r"(?<=\w{3})s?(intervall|dauer|zeit)\b|(?<=mt[bt][fr])(\d+)\b"
    words = [_SAME.get(w, w) for w in re.sub(joined, r" \1\2", " ".join(words)).split()]
    roles = {_STOP_WORDS[word] for word in words if word in _STOP_WORDS}
    rest = [w for w in words if w not in _STOP_WORDS and w not in ("of", "mean", "a", "/")]
    role = next((role for role in ("mtbf", "mttr", "mcbf", "every", "lasts") if role in roles), "")
    if not role and re.search(vocabulary.PLANNED, " ".join(rest)) and unit and unit.kind == "time":
        role = "lasts"
    if not role or not 0 < len(rest) < 5 or _NO_STOP.search(" ".join(rest)):
        return None
    return Heading(f"{role}:{' '.join(rest)}", unit)


def is_identifier(title: str) -> bool:
    text = re.sub(r"[_\s]+", " ", folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", title)))
    return bool(re.fullmatch(vocabulary.IDENTIFIERS, text)) and not re.search(_COUNTS, text)


def is_money(title: str) -> bool:
    unit = parts_of(title)[1]
    is_time = unit and unit.kind == "time" and title.rstrip().endswith((")", "]"))
    text = folded(title).replace("_", " ")
    return bool(re.search(vocabulary.CURRENCY if is_time else vocabulary.MONEY, text))


def resembles(cell: object) -> str | None:
    """The field that an unknown heading may well be about, also through a slip in typing."""
    for word in [] if is_money(str(cell)) else _words(folded(cell))[:20]:
        for telltale, field in _TELLTALES.items():
            shuffled = word[0] == telltale[0] and sorted(word) == sorted(telltale)
            shortened = any(word == telltale[:k] + telltale[k + 1 :] for k in range(len(word)))
            if shuffled or (shortened and len(word) > 4):
                return field
    return None
