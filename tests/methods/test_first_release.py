"""first_release.json has what the first release answered on random lines of eight kinds."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import tandemq as tq

pytestmark = pytest.mark.kernel
CASES = json.loads(
    Path(__file__).with_name("first_release.json").read_text().replace('"inf"', "Infinity")
)


def answer(case):
    fields = dict(case["line"])
    if "arrivals" in fields:
        kind, mean = fields["arrivals"]
        fields["arrivals"] = getattr(tq, kind)(mean)
    return getattr(tq, case["call"])(tq.Line.from_arrays(**fields), **case["options"]).to_dict()


def cases(*methods):
    return [case for case in CASES if case["result"].get("method") in methods]


@pytest.mark.parametrize("case", cases("exact", "windows", "decomposition"))
def test_figures_without_random_numbers_are_the_same(case):
    now = answer(case)
    for name, then in case["result"].items():
        if isinstance(then, str):
            assert now[name] == then
        else:
            expected = pytest.approx(np.array(then, float), rel=1e-6, abs=1e-8, nan_ok=True)
            assert np.array(now[name], float) == expected, name


@pytest.mark.parametrize("case", cases("simulation"))
def test_simulated_figures_agree_within_their_errors(case):
    now, then = answer(case), case["result"]
    for name in ("throughput", "sojourn"):
        error = math.hypot(now[f"{name}_error"], then[f"{name}_error"])
        unbounded = then[name] is None
        expected = None if unbounded else pytest.approx(then[name], rel=1e-9, abs=2 * error)
        assert now[name] == expected, name


@pytest.mark.parametrize("case", cases(None))
def test_what_was_refused_still_is(case):
    with pytest.raises(tq.InputError):
        answer(case)
