from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Three: TypeAlias = tuple[_Floats, _Floats, _Floats]
_Check: TypeAlias = Callable[[], None] | None

_Line: TypeAlias = tuple[Any, ...]
_Sloped: TypeAlias = tuple[_Floats | None, _Floats | None]

CYCLES: dict[str, Any]
DISTRIBUTIONS: dict[str, dict[str, dict[str, Any]]]
FIELDS: dict[str, dict[str, dict[str, Any]]]
FORMAT_VERSION: int
LIMITS: dict[str, int]
UNKNOWNS: int
UNLIMITED: int
WIDEST: int

class Plant:
    def __init__(self, document: dict[str, Any]) -> None: ...
    def is_series(self) -> bool: ...
    def features(self) -> dict[str, str]: ...
    def changed(self, settings: dict[str, float]) -> Plant: ...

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
    max_move: float,
    max_correction: float,
    observe: Callable[[float, float], None] | None,
    check: _Check,
) -> None: ...
def qbd_drift(blocks: _Three) -> float: ...
def qbd_first_passage(blocks: _Three) -> tuple[_Floats, _Floats, bool]: ...
def qbd_recurrent_passage(blocks: _Three) -> _Floats | None: ...
def qbd_stationary(
    blocks: _Three, bottom: _Three, top: _Three | None, levels: int
) -> tuple[tuple[_Floats, ...], bool]: ...
def run_recursions(
    system: int,
    service: _Sloped,
    arrivals: _Sloped,
    routing: NDArray[np.int64] | None,
    buffer: Sequence[int],
    initial: Sequence[int],
    servers: int,
    before: bool,
    events: Sequence[_Sloped],
) -> tuple[int, list[int]] | None: ...
def count_states(
    line: _Line, spans: Sequence[tuple[int, int]], stop_above: float
) -> list[tuple[float, bool]]: ...
def solve_chains(
    line: _Line, ladder: Sequence[Sequence[tuple[int, int]]], max_residual: float, check: _Check
) -> list[tuple[_Floats, float, float, int]]: ...
def runs_in_lanes(line: _Line) -> bool: ...
def sample(time: tuple[Any, ...], seed: int, count: int) -> _Floats: ...
def forecast(
    line: _Line,
    contents: Sequence[int],
    down: Sequence[int],
    good_jobs: int,
    horizon: float,
    seed: int,
    first: int,
    count: int,
    threads: int,
    check: _Check,
) -> _Floats: ...

class Delay:
    def __init__(
        self, rate: float, lines: Sequence[tuple[float, float]], check: _Check, /
    ) -> None: ...
    def moment(self, order: int, /) -> float: ...
    def tail(self, x: _Floats, /) -> _Floats: ...
    def quantile(self, tail: _Floats, /) -> _Floats: ...

class Screening:
    def __init__(
        self, line: _Line, seed: int, first: int, warmup: int, jobs: int, check: _Check, /
    ) -> None: ...
    def measure(self, plans: NDArray[np.int64], threads: int, check: _Check, /) -> _Floats: ...
    def criticality(self, plan: NDArray[np.int64], check: _Check, /) -> _Floats: ...

class Simulation:
    def __init__(
        self,
        line: _Line,
        seed: int,
        replications: int,
        first_replication: int,
        pairing: int,
        held_until: Sequence[float],
        sojourn_histogram: bool,
        level_histograms: bool,
        force_events: bool,
        /,
    ) -> None: ...
    def advance(self, jobs: int, threads: int, check: _Check, /) -> None: ...
    def reset_tallies(self) -> None: ...
    def tallies(self) -> _Floats: ...
    def sojourn_histogram(self) -> _Three: ...
    def level_histogram(self, station: int, /) -> _Floats: ...
