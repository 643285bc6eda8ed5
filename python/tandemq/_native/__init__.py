"""Loads the compiled kernels for the best instruction set that this CPU runs."""

from __future__ import annotations

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from . import _cpu

VARIABLE = "TANDEMQ_ISA"
LEVELS = ("baseline", "avx2", "avx512")


def usable_levels() -> list[str]:
    """The levels that are both built and supported here, slowest first."""
    supported = LEVELS[: _cpu.highest_level + 1]
    return [level for level in supported if find_spec(f"{__name__}._kernels_{level}")]


def _chosen_level() -> str:
    usable = usable_levels()
    if not usable:
        raise ImportError("this build of tandemq has no kernels that this CPU runs; reinstall it")
    level = os.environ.get(VARIABLE, "").lower() or usable[-1]
    if level not in usable:
        raise ImportError(f"{VARIABLE} is {level!r}; this machine can run {', '.join(usable)}")
    return level


LEVEL = _chosen_level()

if TYPE_CHECKING:
    from . import _kernels as kernels
else:
    kernels = import_module(f"{__name__}._kernels_{LEVEL}")

__all__ = ["LEVEL", "kernels", "usable_levels"]
