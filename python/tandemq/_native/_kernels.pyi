from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Three: TypeAlias = tuple[_Floats, _Floats, _Floats]
_Sample: TypeAlias = tuple[_Floats, _Floats, bool]
_Check: TypeAlias = Callable[[], None] | None

_Target: TypeAlias = tuple[str, str, int, str]
_Options: TypeAlias = dict[str, Any]
_Limits: TypeAlias = tuple[Any, ...]
_Sloped: TypeAlias = tuple[_Floats | None, _Floats | None]

CYCLES: dict[str, Any]
DISTRIBUTIONS: dict[str, dict[str, dict[str, Any]]]
FIELDS: dict[str, dict[str, dict[str, Any]]]
FORMAT_VERSION: int
LIMITS: dict[str, int]
OPTIONS: dict[str, dict[str, Any]]
UNLIMITED: int
MAX_STATES: int
MAX_PLACES: int
MAX_PHASES: tuple[int, int]

class Plant:
    def __init__(self, document: dict[str, Any]) -> None: ...
    def loads(self) -> dict[str, Any]: ...
    def is_series(self) -> bool: ...
    def graph(self) -> tuple[list[int], list[bool], list[float], int]:
        """`order`, `backward`, `exit_share` and `entry` of cpp/src/model/graph.hpp."""
    def target(self, path: str, idle_products: Iterable[str], /) -> _Target: ...
    def station_target(self, position: int, field: str, /) -> _Target: ...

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
def exact_cost(plant: Plant) -> float: ...
def solve_windows(
    plant: Plant, width: int | None, budget: int | None, max_states: int, limits: tuple[Any, ...]
) -> dict[str, Any]: ...

# A batch's figures, its texts, and the figures of its parts.
_Batch: TypeAlias = tuple[
    dict[str, _Floats], dict[str, Sequence[Any]], dict[tuple[str, str, str], dict[str, _Floats]]
]

def seconds_for_row(remaining: float, turns: float, /) -> float:
    """Of a batch's time limit, when one worker has `turns` rows left. Raises if none remain."""

def solve(plant: Plant, options: _Options, limits: _Limits, /) -> dict[str, Any]: ...

class Designs:
    @overload
    def __init__(self, base: Plant, paths: list[bytes], columns: list[_Floats], /) -> None: ...
    @overload
    def __init__(self, plants: list[Plant], /) -> None: ...
    @property
    def has_plants(self) -> bool:
        """Whether any may be more than a plain series."""

def solve_designs(
    base: Plant, designs: Designs, related: bool, options: _Options, limits: _Limits, /
) -> _Batch: ...
def select_best(
    base: Plant, designs: Designs, options: _Options, limits: _Limits, /
) -> dict[str, Any]: ...
def invest(
    plant: Plant,
    options: _Options,
    plant_of: Callable[[tuple[int, ...]], Plant | None] | None,
    limits: _Limits,
    /,
) -> dict[str, Any]: ...
def earnings(
    plant: Plant,
    terms: _Options,
    before: float,
    gain: float,
    error: float,
    more_wip: float,
    cost: float,
    yearly_cost: float,
    /,
) -> tuple[float, float, float]: ...

MAX_OPTIONS: int

class Attempt:
    @property
    def sweeps(self) -> int: ...
    def is_eased(self) -> bool: ...
    def goal(self, max_residual: float, /) -> float: ...

class Iteration:
    def guess(self, attempt: Attempt, /) -> None: ...
    def sweep(self) -> float: ...
    def correct_arrivals(self) -> None: ...
    def take_best(self) -> float: ...
    def unknowns(self) -> _Floats: ...
    def start_from(self, unknowns: _Floats, /) -> bool: ...

def attempts(max_sweeps: int, warm: bool, /) -> list[Attempt]: ...
def decompose(
    plant: Plant,
    settings: tuple[Any, ...],
    iterate: Callable[[Iteration], None],
    observe: Callable[[float, float], None] | None,
    limits: tuple[Any, ...],
    /,
) -> dict[str, Any]: ...
def decompose_rows(
    rows: object, settings: tuple[Any, ...], limits: tuple[Any, ...], /
) -> list[tuple[str, ...]]: ...
def constant_rays(
    service: Sequence[float], places: Sequence[float], before: bool, station: int | None
) -> list[tuple[float, float]]: ...
def sample(plant: Plant, seed: int, count: int, /) -> _Floats:
    """Of the first station's service time."""

class Delay:
    def __init__(
        self, rate: float, lines: Sequence[tuple[float, float]], check: _Check, /
    ) -> None: ...
    def moment(self, order: int, /) -> float: ...
    def tail(self, x: _Floats, /) -> _Floats: ...
    def quantile(self, tail: _Floats, /) -> _Floats: ...

STATES: tuple[str, ...]

class PlantSimulation:
    """Replications of any plant, without statistics. See cpp/src/sim/simulation.hpp."""

    def __init__(
        self,
        plant: Plant,
        *,
        seed: int = 1,
        replications: int = 1,
        first_replication: int = 0,
        antithetic: bool = False,
        sojourn_histogram: bool = False,
        level_histograms: bool = False,
        endless_arcs: Sequence[int] = (),
        fastest_tier: int = 2,
        fluid: bool = False,
    ) -> None: ...
    def advance_to(self, times: Sequence[float], threads: int = 1) -> None: ...
    def reset_tallies(self) -> None: ...
    def tallies(self) -> list[dict[str, Any]]:
        """One for each replication. "time" has a row per station and a column per `STATES`."""
    def sojourn_histogram(self) -> _Three: ...
    def level_histogram(self, link: int, /) -> _Floats: ...
    def service_cost(self) -> float: ...
    def tier(self) -> int:
        """0 for events, 1 for run-ahead and 2 for lanes."""

def moments(distribution: str, parameters: Sequence[float], /) -> tuple[float, float]:
    """The mean and the SCV. A matrix stands row by row."""

def conveyor_size(
    length: float, speed: float, pitch: float, lanes: int, /
) -> tuple[int, float]: ...
def conveyor_resized(
    length: float,
    speed: float,
    pitch: float,
    lanes: int,
    places: float | None,
    transit: float | None,
    /,
) -> tuple[float, float]: ...
def shares_with(shares: Sequence[float], given: dict[int, float]) -> list[float]:
    """If they summed to 1, those that are not given make up the difference."""

def check_for_deadlock(plant: Plant, seconds: float = ...) -> list[str]: ...
def lost_time(plant: Plant, station: int, seed: int, /) -> tuple[list[float], list[float]]: ...
def flow_bias(plant: Plant, /) -> float: ...
def trace(
    plant: Plant, horizon: float, *, seed: int = 1, replication: int = 0
) -> dict[str, dict[str, NDArray[Any]]]:
    """One replication from an empty start, as three tables of columns. Stations, servers and
    products are indices. A plant that locks up just stands still.

    - "intervals": station, server, state (an index of `STATES`), start, end. They cover the horizon
      for each server, without gaps.
    - "services": station, server, product, start (when the server took the job), end (when its
      work was done), departure (when the server was rid of it). They are in order of their start,
      and a time beyond the horizon is infinite.
    - "exits": station, product, good, started (the earliest start of its parts), time.
    """

def draws(
    plant: Plant,
    kind: str,
    count: int,
    *,
    station: int = 0,
    product: int = 0,
    previous: int = 0,
    stop: int = 0,
    server: int = 0,
    route: int = -1,
    step: int = 0,
    alternative: int = 0,
    seed: int = 1,
    replication: int = 0,
) -> _Floats:
    """The first `count` numbers of a random stream, exactly as `trace` and `PlantSimulation` use
    them. Entry k belongs to the station's k-th use, whichever of its servers that is, and whatever
    the products of the uses before it. By `kind`:

    - "service": of the k-th service that the station starts, if that is of `product`.
    - "attended": the operator's part of that service.
    - "changeover": the k-th that the station needs, if that is from `previous` to `product`.
    - "scrap": the k-th job that it makes is scrap if this number is at most its `scrap`.
    - "route": its k-th good job takes the first link whose cumulative share is at least this
      number, and leaves the plant if there is none.
    - "mix": a first station's k-th new job is the first product whose cumulative share is at least
      this number.
    - "arrival": the time before the k-th arrival.
    - "start": two numbers for one `stop` of one `server`: the time (or cycles) until it first
      comes, and 0; or 0 and what is left of a repair that is under way at time 0.
    - "repair": that stop's k-th repair, not counting one that is under way at time 0.
    - "up": the time from the end of its k-th repair, counting that one, until it comes again.
    """

def forecast_plant(
    plant: Plant,
    runs: int,
    *,
    good_jobs: int = 0,
    horizon: float = 0,
    orders: Sequence[tuple[int, int]] = (),
    turns: Sequence[tuple[float, float]] = (),
    contents: Sequence[tuple[int, int, int]] = (),
    down: Sequence[tuple[int, int, float]] = (),
    start: float = 0,
    warmup: float = 0,
    seed: int = 1,
    first: int = 0,
    threads: int = 1,
    check: _Check = None,
) -> _Floats:
    """A row for each run from replication `first` on. See cpp/src/sim/forecast.hpp.

    Give one of `good_jobs` (the row holds the time to finish them), `horizon` (the good jobs by
    then) and `orders`, each a product and a quantity (the time at which each is complete).

    Args:
        contents: each a link (-1 for the entry queue), its jobs, and their product (-1 for the
            first ones of the orders, the sequence or the mix).
        down: for each server in repair, its station, its stop (-1 to draw one) and the open time
            that is left (-1 to draw it).
        start: the time since the start of the calendars' periods. Outcomes count from here.
        warmup: if positive, the state at the start is that after a run of this length.
    """

def simulation_cost(plant: Plant, tolerance: float) -> float: ...
def t_quantile(freedom: int) -> float: ...
def least_cycle(plant: Plant, /) -> float: ...
def mean_services(plant: Plant, /) -> _Floats: ...

CAPACITY_NOTE: str

def require_plannable(plant: Plant, /) -> None: ...
def allocate_buffers(plant: Plant, options: _Options, limits: _Limits, /) -> dict[str, Any]: ...
def planned_links(plant: Plant, options: _Options, /) -> list[int]: ...
def runs_as_fluid(plant: Plant, /) -> bool: ...
def bottlenecks(plant: Plant, options: _Options, limits: _Limits, /) -> dict[str, Any]: ...
def compare(
    base: Plant, names: list[bytes], plants: list[Plant], options: _Options, limits: _Limits, /
) -> dict[str, Any]: ...
def gradient(plant: Plant, options: _Options, limits: _Limits, /) -> dict[str, Any]: ...

MAX_ORDERS: int
MAX_OPERATIONS: int
_BookTimes = tuple[list[bytes], list[float], _Floats, bool]

def forecast(plant: Plant, options: _Options, limits: _Limits, /) -> dict[str, Any]:
    """The figures, the outcomes of the whole, and the arrays of a book."""

def quote(plant: Plant, options: _Options, limits: _Limits, /) -> dict[str, Any]:
    """The same of the book with the new order, and the quote's own figures."""

def period_loads(plant: Plant, options: _Options, limits: _Limits, /) -> dict[str, Any]: ...
def operations(
    plant: Plant, options: _Options, run: int, whole_routes: bool, limits: _Limits, /
) -> dict[str, _Floats]:
    """Of a forecast or a quote."""

def book_difference(base: _BookTimes, other: _BookTimes, /) -> dict[str, Any]: ...
def order_figures(sample: _Sample, unseen_share: float, due: float | None, /) -> dict[str, Any]: ...
def warning_code(warning: bytes, /) -> str: ...
def quantile_errors(sample: _Sample, shares: Sequence[float]) -> _Floats: ...
def chances(sample: _Sample, are_times: bool, goals: Sequence[float]) -> _Floats:
    """For each goal in turn, its chance and the two ends of that chance's interval."""
