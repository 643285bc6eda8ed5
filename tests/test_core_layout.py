"""The folders of the C++ core, from the lowest layer to the highest."""

import re

from helpers import ROOT

LAYERS = ["model", "math", "sim", "statistics", "analytic", "evaluate", "planning", "api"]
KERNELS = ["events", "recursion", "replay", "fluid", "series"]
SOURCE = ROOT / "cpp/src"


def includes():
    """Pairs of a source file and a header of the core that it includes, as parts of their paths."""
    for path in SOURCE.rglob("*.?pp"):
        for header in re.findall(r'^#include "(?!tandemq/)(.*)"', path.read_text(), re.MULTILINE):
            yield path.relative_to(SOURCE).parts, tuple(header.split("/"))


def test_includes_run_one_way():
    assert {folder.name for folder in SOURCE.iterdir()} == set(LAYERS)
    assert not [(a, b) for a, b in includes() if LAYERS.index(b[0]) > LAYERS.index(a[0])]


def test_no_kernel_knows_another():
    of_kernels = [(a, b) for a, b in includes() if b[0] == "sim" and b[1] in KERNELS]
    assert of_kernels
    assert not [(a, b) for a, b in of_kernels if a[1] in [*KERNELS, "setup"] and a[1] != b[1]]
