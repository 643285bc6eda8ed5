"""The faster kernels count exactly what the event kernel counts from the same seed."""

import itertools

import numpy as np
import pytest

import tandemq as tq
from common import plant_of, reference
from network.runs import stacked, tallies
from random_plants import FEATURES, random_plant
from tandemq._native import kernels

pytestmark = pytest.mark.kernel

EVENTS, RUN_AHEAD, LANES = range(3)
FIXED_COUNTS = {
    *("assembly", "fork", "carriers", "transit", "batch", "pack", "yields", "quantity"),
    *("unlimited", "sequence", "changeover", "stops", "cycles", "calendar", "calendars"),
}
BY_CHANCE = {"servers", "scrap", "exits", "mix"}


def readings(line, tier, ends, *, replications=5):
    """The tier that ran, and the tallies at each end. The replications end at different times."""
    options = {"replications": replications, "antithetic": True, "sojourn_histogram": True}
    run = kernels.PlantSimulation(line._plant, fastest_tier=tier, **options)
    if run.tier() != tier:
        return None
    found = []
    for k, end in enumerate(ends):
        run.advance_to([end + r / 4 for r in range(replications)])
        found.append(vars(stacked(run)) | {"histogram": np.array(run.sojourn_histogram())})
        if k == 1:
            run.reset_tallies()
    return found


def agrees_with_events(line, tier, ends=(0, 7, 50, 51, 900), **options):
    """False if the tier does not take the line."""
    fast = readings(line, tier, ends, **options)
    for own, truth in (
        zip(fast, readings(line, EVENTS, ends, **options), strict=True) if fast else ()
    ):
        for name, values in truth.items():
            np.testing.assert_allclose(own[name], values, rtol=1e-9, atol=1e-6, err_msg=name)
    return fast is not None


@pytest.mark.parametrize(
    ("tier", "features"),
    [
        (LANES, FIXED_COUNTS | {"constants"}),
        (RUN_AHEAD, FIXED_COUNTS | BY_CHANCE - {"servers"} | {"constants"}),
        (RUN_AHEAD, FIXED_COUNTS - {"fork", "carriers"} | BY_CHANCE),
    ],
)
def test_random_plants(tier, features):
    assert sum(agrees_with_events(random_plant(seed, features), tier) for seed in range(50)) > 25


def test_repair_crews_are_given_out_in_the_order_of_time(seeds=range(150)):
    features = FIXED_COUNTS - {"calendar", "calendars", "unlimited"} | BY_CHANCE - {"servers"}
    features |= {"crews", "constants"}
    lines = (random_plant(seed, features, always={"crews", "stops"}) for seed in seeds)
    assert sum(agrees_with_events(line, RUN_AHEAD) for line in lines if line.crews) > 50


@pytest.mark.parametrize(
    ("tier", "case"), [*itertools.product([RUN_AHEAD, LANES], [1, 4, 6]), (RUN_AHEAD, 13)]
)
def test_runs_so_long_that_the_clocks_are_set_back(tier, case):
    line = plant_of(reference("plants")[case])
    assert agrees_with_events(line, tier, (1e5, 1e6, 3e7), replications=3)


def test_direct_stations_make_the_same_moves_as_others():
    compared = 0
    for seed in range(150):
        line = random_plant(seed, FEATURES - ({"constants"} if seed % 2 else {"servers"}))
        try:
            general = tallies(line, 300, fastest_tier=EVENTS, level_histograms=True)
        except tq.DeadlockError:
            continue
        compared += 1
        for name, values in vars(tallies(line, 300, fastest_tier=EVENTS)).items():
            np.testing.assert_allclose(
                values, getattr(general, name), 1e-9, 1e-6, err_msg=str(seed)
            )
    assert compared > 100


@pytest.mark.parametrize(
    "features",
    [
        FIXED_COUNTS | {"constants"},
        FIXED_COUNTS - {"fork", "carriers", "unlimited"} | {"servers", "scrap", "mix"},
    ],
)
def test_a_forecast_has_the_outcomes_of_the_event_kernel(features):
    compared = 0
    for seed in range(30):
        line, rng = random_plant(seed, features), np.random.default_rng(seed)
        if kernels.PlantSimulation(line._plant).tier() == EVENTS:
            continue
        compared += 1
        product = len(line.products) - 1
        today = {"down": [(int(rng.integers(len(line))), -1, 3.5)]}
        if any(station.stops for station in line):
            today["down"] = [(next(i for i, s in enumerate(line) if s.stops), -1, -1)]
        if len(line.buffer) < len(line):
            today["contents"] = [(k, min(b, 2), product) for k, b in enumerate(line.buffer)]
        for state in ({}, {"warmup": 40}, today):
            for goal in ({"good_jobs": 40}, {"horizon": 300}):
                outlook = {"start": 7, **state, **goal}
                np.testing.assert_array_equal(
                    kernels.forecast_plant(line._plant, 19, **outlook),
                    kernels.forecast_plant(with_idle_operator(line)._plant, 19, **outlook),
                    f"{seed} {outlook}",
                )
    assert compared > 15


@pytest.mark.parametrize(
    "features",
    [
        FIXED_COUNTS | {"constants"},
        FIXED_COUNTS - {"fork", "carriers", "yields"} | {"servers", "mix"},
        {"servers", "scrap", "mix", "changeover", "stops", "cycles", "calendars", "transit"},
        {"scrap", "sequence", "changeover", "unlimited", "constants"},
        {"servers", "batch", "sequence", "changeover", "constants"},
    ],
)
def test_a_book_has_the_times_of_the_event_kernel(features, seeds=range(25)):
    for seed in seeds:
        line, rng = random_plant(seed, features), np.random.default_rng(seed)
        if kernels.PlantSimulation(line._plant).tier() == EVENTS:
            continue
        products = max(len(line.products), 1)
        orders = [(int(rng.integers(products)), int(rng.integers(1, 14))) for _ in range(9)]
        releases, priorities = (
            rng.integers(0, 150, 9) * (rng.random(9) < 0.7),
            rng.integers(3, size=9),
        )
        today = {"down": [(0, -1, 3.5)]}
        if len(line.buffer) < len(line):
            today["contents"] = [(k, min(b, 2), orders[0][0]) for k, b in enumerate(line.buffer)]
        for state in ({}, today):
            for turns in (
                (0 * releases, priorities),
                (sorted(releases), [0] * 9),
                (releases, priorities),
            ):
                outlook = {
                    "start": 7,
                    "orders": orders,
                    "turns": [*zip(*turns, strict=True)],
                    **state,
                }
                np.testing.assert_array_equal(
                    kernels.forecast_plant(line._plant, 5, **outlook),
                    kernels.forecast_plant(with_idle_operator(line)._plant, 5, **outlook),
                    f"{seed} {outlook}",
                )


def with_idle_operator(line):
    """An operator for each server of one station changes no time, but needs the event kernel."""
    first, *others = line.stations
    return line.replace(
        stations=[first.replace(operator="Own"), *others], crews={"Own": first.servers}
    )


def test_the_reference_plants_take_the_fastest_tier_that_they_allow():
    for case in reference("plants"):
        line = plant_of(case)
        by_chance = line.mix or any(each.scrap or each.servers > 1 for each in line)
        competes = case["family"] in ("rework", "shops") or any(each.operator for each in line)
        by_chance = by_chance or line.crews
        tier = EVENTS if competes else RUN_AHEAD if by_chance else LANES
        assert kernels.PlantSimulation(line._plant, replications=32).tier() == tier
