"""The schema, Python's loader and the core's reader against each other."""

import copy
import json
import re
from importlib.resources import files

import jsonschema
import numpy as np
import pytest

import tandemq as tq
from helpers import ROOT
from plants import BODY_SHOP
from tandemq._native import kernels
from tandemq.files import stored
from tandemq.files.schema import schema

SCHEMA = json.loads(files("tandemq.files").joinpath("schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(
    {"$defs": SCHEMA["$defs"], "$ref": "#/$defs/line"},
)
LEFT_OUT = object()
VALUES = [LEFT_OUT, None, True, -1, 0, 0.5, 1, 5000, 1e16, "1", "unlimited", "x", " ", [], {}]
# What no schema can say.
BEYOND_A_SCHEMA = re.compile(
    "such as '|sums? to|never|at least|times that rise|per product|the product|no products|"
    "no share|join is|operator is|none yet|time_unit is missing|entries; give|carriers|"
    "nothing reaches|is 1, but|a sequence or a mix|has a quantity|matrix|row . of|twice"
)
SERIES = {
    "format": "tandemq.line",
    "version": 1,
    "wip_limit": 9,
    "arrivals": {"distribution": "Triangular", "low": 1, "mode": 2, "high": 4},
    "entry_buffer": 5,
    "blocking": "before",
    "stations": [
        {"name": "a", "mean": 1, "scv": 1, "mtbf": 9, "mttr": 1, "failures": "clock", "buffer": 0},
        {
            "service": {"distribution": "PhaseType", "initial": [1], "generator": [[-1]]},
            "scv": None,
            "buffer": 2,
            "servers": 2,
            "scrap": 0.1,
            "transit": 1,
        },
    ],
}
PLANT = {
    "format": "tandemq.line",
    "version": 2,
    "unit": "cans",
    "time_unit": "s",
    "crews": {"k": 1},
    "sequence": [["p", 2], ["q", 1]],
    "calendar": {"period": 24, "open": [[0.25, 22]], "time_unit": "h"},
    "stations": [
        {
            "name": "a",
            "service": {"products": {"p": 1, "q": 2}},
            "scv": 1,
            "join": "any",
            "changeover": {"from": {"p": {"q": 1}}},
            "operator": "k",
            "attended": 1,
            "batch": 2,
            "stops": [{"name": "s", "every": 9, "lasts": 1, "basis": "cycles", "crew": "k"}],
        }
    ],
    "links": [{"source": "a", "target": "a", "buffer": 3, "share": 0.1, "transit": 1}],
}


def places(value, path=()):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield (*path, key)
        yield from places(value[key], (*path, key))


def edited(document, path, value):
    document = owner = copy.deepcopy(document)
    for key in path[:-1]:
        owner = owner[key]
    if value is LEFT_OUT:
        del owner[path[-1]]
    else:
        owner[path[-1]] = value
    return document


def refusal(read, document):
    try:
        read(document)
    except tq.InputError as error:
        return str(error)
    return None


def test_the_schema_is_current():
    assert json.loads(json.dumps(schema())) == SCHEMA, "see tandemq/files/schema.py"
    jsonschema.Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("document", [SERIES, PLANT], ids=["series", "plant"])
def test_schema_loader_and_core_agree(document):
    assert VALIDATOR.is_valid(document)
    assert refusal(stored.restored, document) is None
    disagreements = []
    for path in places(document):
        for value in VALUES:
            changed = edited(document, path, value)
            message = refusal(stored.restored, changed)
            fits = VALIDATOR.is_valid(changed)
            explained = fits and message and (value == "1" or BEYOND_A_SCHEMA.search(message))
            if fits == bool(message) and not explained:
                disagreements.append(("schema", path, value, message))
            # A request to the core may leave out its format and version.
            in_core = refusal(kernels.Plant, changed)
            if bool(in_core) != bool(message) and not re.match("format|version", message or ""):
                disagreements.append(("core", path, value, message or in_core))
    assert not disagreements, "\n".join(map(str, disagreements))


def test_the_frozen_plant_opens(tmp_path):
    path = ROOT / "tests/files/version2/plant.json"
    assert tq.load(path) == tq.read_line(path) == BODY_SHOP
    assert VALIDATOR.is_valid(json.loads(path.read_text()))
    tq.save(BODY_SHOP, tmp_path / "again.json")
    assert tq.load(tmp_path / "again.json") == BODY_SHOP
    with pytest.raises(tq.InputError, match=r"save it to a \.json"):
        tq.save(BODY_SHOP, tmp_path / "plant.csv")


def test_a_series_is_still_written_as_version_1(tmp_path):
    path = ROOT / "tests/files/version1/line.json"
    tq.save(tq.load(path).replace(crews={}), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    "time",
    [
        tq.Erlang(2, 3),
        tq.Uniform(1, 4),
        tq.Triangular(0, 1, 5),
        tq.Hyperexponential([0.9, 0.1], [1, 20]),
        tq.PhaseType([0.5, 0.2, 0.3], [[-3, 1, 1], [2, -2, 0], [0.1, 0.4, -1]]),
        tq.Empirical(np.random.default_rng(1).gamma(2, size=1000)),
    ],
    ids=lambda time: type(time).__name__,
)
def test_the_core_finds_the_moments_that_python_does(time):
    gap = 4 * time.mean
    line = tq.Line([tq.Station("a", time)], arrivals=tq.Exponential(gap))
    pollaczek_khinchine = time.mean * (1 + (1 + time.scv) / 6)
    assert tq.evaluate(line).sojourn == pytest.approx(pollaczek_khinchine, rel=1e-10)
