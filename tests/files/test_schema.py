"""The schema against the loader, and the frozen files."""

import copy
import json
from importlib.resources import files

import jsonschema
import numpy as np
import pytest

import tandemq as tq
from helpers import ROOT
from plants import BODY_SHOP
from schema_writer import schema
from tandemq.files import stored

SCHEMA = json.loads(files("tandemq.files").joinpath("schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(
    {"$defs": SCHEMA["$defs"], "$ref": "#/$defs/line"},
)
LEFT_OUT = object()
VALUES = [LEFT_OUT, None, True, -1, 0, 0.5, 1, 5000, 1e16, "1", "unlimited", "x", " ", [], {}]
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
    assert json.loads(json.dumps(schema())) == SCHEMA, "see schema_writer.py"
    jsonschema.Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("document", [SERIES, PLANT], ids=["series", "plant"])
def test_whatever_opens_fits_the_schema(document):
    assert VALIDATOR.is_valid(document)
    assert refusal(stored.restored, document) is None
    misfits = 0
    for path in places(document):
        for value in VALUES:
            changed = edited(document, path, value)
            message = refusal(stored.restored, changed)
            if not VALIDATOR.is_valid(changed):
                assert message, (path, value)
                misfits += 1
    assert misfits > 200


def test_the_frozen_plant_opens(tmp_path):
    path = ROOT / "tests/files/version2/plant.json"
    assert tq.load(path) == tq.read_line(path) == BODY_SHOP
    assert VALIDATOR.is_valid(json.loads(path.read_text()))
    tq.save(BODY_SHOP, tmp_path / "again.json")
    assert tq.load(tmp_path / "again.json") == BODY_SHOP
    with pytest.raises(tq.InputError, match=r"save it to a \.json"):
        tq.save(BODY_SHOP, tmp_path / "plant.csv")


def test_a_line_of_version_1_is_saved_as_version_2(tmp_path):
    line = tq.load(ROOT / "tests/files/version1/line.json")
    tq.save(line, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes())["version"] == 2
    assert tq.load(tmp_path / "again.json") == line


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
