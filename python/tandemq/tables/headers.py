"""What a column's heading means."""

from __future__ import annotations

import re
from typing import NamedTuple

from .cells import Unit, plain, unit_of

# Each field with its usual names. The order of a name's words does not count.
_SYNONYMS = {
    "name": "name, station, machine, operation, workstation, work station, work center, "
    "work centre, process, step, stage, resource, equipment, op, description, id",
    "mean": "mean, cycle, ct, c t, service, process time, processing, operation time, "
    "time, run time",
    "rate": "rate, speed, production rate, processing rate, service rate, run rate, jph, pph, uph",
    "scv": "scv, cv2, c2, cs2, squared cv, cv squared, squared coefficient variation",
    "cv": "cv, cov, c v, coefficient variation, coeff variation, coef var",
    "std": "std, sd, stdev, stddev, std dev, st dev, standard deviation, std deviation, "
    "standard dev, sigma, \u03c3",
    "variance": "variance",
    "distribution": "distribution, dist, shape",
    "buffer": "buffer, buffers, queue",
    "buffer before": "buffer before, input buffer, buffer in, upstream buffer, buffer in front, "
    "inbound buffer, infeed buffer, incoming buffer, queue before, input queue",
    "buffer after": "buffer after, output buffer, buffer out, downstream buffer, buffer behind, "
    "outbound buffer, outfeed buffer, outgoing buffer, buffer to next, queue after, output queue",
    "servers": "servers, machines, parallel, parallel machines, parallel servers, "
    "parallel stations, machine count, server count, machine qty",
    "mtbf": "mtbf, mttf, between failures, between failure, to failure",
    "mttr": "mttr, to repair, repair, repair duration",
    "availability": "availability, avail, technical availability, uptime",
    "downtime": "downtime, down time, unavailability",
    "scrap": "scrap, scrap rate, reject, rejects, reject rate, defect rate, scrap share",
    "yield": "yield, first pass yield, fpy, quality rate, quality",
    "transit": "transit, transfer, transport, travel, conveyor time",
    "failures": "failures",
}
FIELDS = tuple(_SYNONYMS)
_FILLERS = frozenset(
    [
        "of",
        "the",
        "no",
        "number",
        "nr",
        "mean",
        "average",
        "avg",
        "nominal",
        "actual",
        "est",
        "estimated",
        "time",
        "times",
        "station",
        "size",
        "sizes",
        "capacity",
        "places",
        "slots",
    ]
)
_VARIABILITIES = ("scv", "cv", "std", "variance", "distribution")
_OF_THE_CYCLE = frozenset(("cycle", "ct", "service", "process", "processing"))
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


class Heading(NamedTuple):
    """`strange` is a remark in brackets that is no known unit. A lower `rank` is a better name."""

    field: str
    unit: Unit | None = None
    strange: str = ""
    rank: int = 0


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|[%/]", text.replace("^", "").replace("c/t", "ct"))


_KNOWN = {
    frozenset(_words(name)): (field, rank)
    for field, names in _SYNONYMS.items()
    for rank, name in enumerate(names.split(", "))
}


def _field(words: list[str]) -> tuple[str, int] | None:
    given = frozenset(words)
    essential = given - _FILLERS
    for candidate in (given, essential | ({"time"} & given), essential):
        if candidate in _KNOWN:
            return _KNOWN[candidate]
    if given and not essential and not given.isdisjoint(("mean", "average", "avg")):
        return "mean", 0
    for owner, fields in (
        (_OF_THE_CYCLE, _VARIABILITIES),
        ({"machine"}, ("mean", "rate")),
        ({"name", "id"}, ("name",)),
    ):
        rest = _KNOWN.get(essential - owner)
        if rest and rest[0] in fields:
            return rest
    return None


def heading(cell: object) -> Heading | None:
    if not isinstance(cell, str):
        return None
    return _heading(plain(cell)) or _heading(plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", cell[:400])))


def _heading(text: str) -> Heading | None:
    unit, strange, words = None, "", _words(re.sub(r"[(\[{].*?[)\]}]", " ", text))
    for remark in re.findall(r"[(\[{] ?(.*?) ?[)\]}]", text):
        if found := unit_of(remark):
            unit = unit if found.kind == "count" and unit else found
        elif _field([*words, *_words(remark)]):
            words += _words(remark)
        elif remark not in ("per machine", "each"):
            strange = remark
    if words[:1] == ["%"]:
        words = [*words[1:], "%"]
    for split in range(len(words), max(len(words) - 5, -1), -1):
        name, rest = words[:split], " ".join(words[split:]).removeprefix("/ " * (split > 0))
        named = _field(name)
        trailing = unit_of(rest)
        if named and named[0] == "rate" and (rate := unit_of(" ".join(words[split - 1 :]))):
            trailing = rate
        elif (not name or (named and named[0] == "rate")) and trailing and words[split] == "/":
            trailing = unit_of(" ".join(words[split:]))
        if not name and trailing and trailing.kind == "rate":
            named = ("rate", 0)
        if named and (trailing or not rest):
            return Heading(named[0], unit or trailing, strange, named[1])
    return None


def resembles(cell: object) -> str | None:
    """The field that an unknown heading may well be about, also through a slip in typing."""
    for word in _words(plain(cell))[:20]:
        for telltale, field in _TELLTALES.items():
            shuffled = word[0] == telltale[0] and sorted(word) == sorted(telltale)
            shortened = any(word == telltale[:k] + telltale[k + 1 :] for k in range(len(word)))
            if shuffled or (shortened and len(word) > 4):
                return field
    return None
