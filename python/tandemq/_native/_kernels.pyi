from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Three: TypeAlias = tuple[_Floats, _Floats, _Floats]
_Check: TypeAlias = Callable[[], None] | None

UNKNOWNS: int

def advance(
    state: object,
    max_sweeps: int,
    variant: int,
    solver: int,
    start: int,
    scheme: int,
    max_phases: int,
    max_phases_two_stations: int,
    max_residual: float,
    damping: float,
    observe: Callable[[float, float], None] | None,
    check: _Check,
) -> None: ...
def qbd_drift(blocks: _Three) -> float: ...
def qbd_first_passage(blocks: _Three) -> tuple[_Floats, _Floats, bool]: ...
def qbd_stationary(
    blocks: _Three, bottom: _Three, top: _Three | None, levels: int
) -> tuple[tuple[_Floats, ...], bool]: ...
