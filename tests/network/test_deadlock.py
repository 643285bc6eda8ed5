import math

import numpy as np
import pytest

import tandemq as tq
from common import plant_of, reference
from network.runs import tallies
from tandemq._native import kernels


def station(name, mean=1, **fields):
    return tq.Station(name, mean, scv=1, **fields)


def rework(share, back, *, feed=1):
    return tq.Line(
        [
            station("Feed"),
            station("Test", 0.8, join="any"),
            station("Repair", 2),
            station("Ship", 0.5),
        ],
        links=[
            tq.Link("Feed", "Test", buffer=feed),
            tq.Link("Test", "Ship", buffer=2, share=1 - share),
            tq.Link("Test", "Repair", buffer=1, share=share),
            tq.Link("Repair", "Test", buffer=back),
        ],
    )


def fork(scrap):
    return tq.Line(
        [
            station("Cut", split="all"),
            station("L", scrap=scrap),
            station("R"),
            station("Fit", join="all"),
        ],
        links=[
            tq.Link(*ends, buffer=20)
            for ends in (("Cut", "L"), ("Cut", "R"), ("L", "Fit"), ("R", "Fit"))
        ],
    )


def test_a_full_ring_is_named_with_the_buffer_that_frees_it():
    with pytest.raises(tq.DeadlockError) as raised:
        tallies(rework(0.4, 0), 1e4)
    assert str(raised.value) == (
        "the plant locks up: 'Test' waits for room at 'Repair', and 'Repair' waits for room at "
        "'Test'; give the link from 'Repair' to 'Test' an unlimited buffer"
    )
    assert tallies(rework(0.4, math.inf), 1e4).good_jobs > 4000


def test_a_ring_is_found_while_the_stations_before_it_run_on():
    with pytest.raises(tq.DeadlockError, match="'Repair' waits for room at 'Test'"):
        tallies(rework(0.4, 0, feed=math.inf), 1e4)


def test_a_lock_up_that_takes_long_is_found_beforehand():
    assert tallies(rework(0.01, 1), 1e4).good_jobs > 5000
    with pytest.raises(tq.DeadlockError, match=r"sooner or later.*'Repair' to 'Test'"):
        kernels.check_for_deadlock(rework(0.01, 1)._plant)


def verdict(line):
    try:
        return len(kernels.check_for_deadlock(line._plant))
    except tq.DeadlockError:
        return 2


def loop(places, share, **repair):
    stations = [
        tq.Station("In", 60, scv=0.1),
        tq.Station("Test", 50, scv=0.1, join="any"),
        tq.Station("Repair", 100, scv=0.1, **repair),
        tq.Station("Out", 30, scv=0.1),
    ]
    links = [
        tq.Link("In", "Test", buffer=3),
        tq.Link("Test", "Out", buffer=3, share=1 - share),
        tq.Link("Test", "Repair", buffer=places, share=share),
        tq.Link("Repair", "Test", buffer=places),
    ]
    return tq.Line(stations, links=links)


@pytest.mark.parametrize(
    ("share", "repair", "safe"),
    [(0.05, {}, 4), (0.001, {}, 2), (0.3, {}, 12), (0.05, {"mtbf": 5000, "mttr": 5000}, 5)],
)
def test_more_places_never_make_a_loop_less_safe(share, repair, safe):
    sizes = (0, 1, 2, 3, 4, 5, 6, 12, 20, 30, 50)
    verdicts = [verdict(loop(places, share, **repair)) for places in sizes]
    assert verdicts == sorted(verdicts, reverse=True)
    assert verdicts[0] == 2
    assert verdicts[sizes.index(safe)] == 0


def test_a_safe_loop_is_safe_among_batches_and_a_wip_limit():
    line = loop(6, 0.05).change({"Out.batch": 2, "wip_limit": 40})
    assert verdict(line) == 0
    assert verdict(line.change({"Test->Repair.buffer": 1, "Repair->Test.buffer": 1})) == 2


def exponential_loop(share, places, repair):
    """A new job always waits for Test, whose mean time is 1."""
    line = loop(places, share).change({"In.mean": 1e-4, "Out.mean": 1e-3, "In->Test.buffer": 0})
    return line.change(
        {"Test.service": tq.Exponential(1), "Repair.service": tq.Exponential(repair)}
    )


def jobs_to_lock_up(share, places, repair):
    """By its Markov chain. `ahead` counts the repaired jobs that stand before the new one."""

    def next_job(there, back, ahead):
        return (False, there, back - 1, ahead - 1) if ahead else (False, there, back, back)

    states, rates = [(False, 0, 0, 0)], {}
    for state in states:
        blocked, there, back, ahead = state
        moves = []
        if not blocked:
            fits = there + (back > places) <= places
            moves += [(next_job(there, back, ahead), 1 - share)]
            moves += [(next_job(there + 1, back, ahead) if fits else (True, *state[1:]), share)]
        if there and back <= places:
            frees = blocked and back < places
            after = (
                next_job(there, back + 1, ahead) if frees else (blocked, there - 1, back + 1, ahead)
            )
            moves += [(after, 1 / repair)]
        states += {to for to, _ in moves} - set(states)
        rates[state] = moves
    alive = [state for state in states if rates[state]]
    system = np.diag([sum(rate for _, rate in rates[state]) for state in alive])
    for i, state in enumerate(alive):
        for to, rate in rates[state]:
            if rates[to]:
                system[i, alive.index(to)] -= rate
    return np.linalg.solve(system, np.ones(len(alive)))[0] * (1 - share)


@pytest.mark.parametrize(
    ("share", "repair", "unsafe", "safe"),
    [(0.001, 2, 0, 1), (0.05, 2, 2, 3), (0.3, 3, 4, 6), (0.5, 1, 5, 7)],
)
def test_the_verdict_follows_the_exact_time_to_a_lock_up(share, repair, unsafe, safe):
    assert 1e5 < jobs_to_lock_up(share, unsafe, repair) < 2e8
    assert verdict(exponential_loop(share, unsafe, repair)) == 2
    assert jobs_to_lock_up(share, safe, repair) > 1e11
    assert verdict(exponential_loop(share, safe, repair)) < 2


def test_a_lock_up_that_nobody_will_see_is_a_warning():
    (warning,) = kernels.check_for_deadlock(exponential_loop(0.02, 2, 4)._plant)
    assert "'Repair' to 'Test'" in warning


def test_scrap_in_one_branch_of_a_fork_locks_it_up():
    assert kernels.check_for_deadlock(fork(0)._plant) == []
    with pytest.raises(tq.DeadlockError, match="'Fit' waits for jobs from 'L'"):
        kernels.check_for_deadlock(fork(1e-6)._plant)


def test_operators_can_wait_for_each_others_crews():
    def cell(name, operator, crew, **fields):
        jam = tq.Stop("Jam", every=1e4, lasts=1, crew=crew)
        return station(name, operator=operator, stops=[jam], **fields)

    line = tq.Line(
        [cell("a", "Red", "Blue"), cell("b", "Blue", "Red", buffer=5)], crews={"Red": 1, "Blue": 1}
    )
    with pytest.raises(tq.DeadlockError, match=r"waits for the crew 'Blue'.*more members"):
        kernels.check_for_deadlock(line._plant)


def test_a_station_for_overflow_that_never_gets_a_job_is_no_lock_up():
    line = tq.Line(
        [station("a", 2, split="free"), station("b"), station("Spare")],
        links=[tq.Link("a", "b", buffer=math.inf), tq.Link("a", "Spare", buffer=1)],
    )
    assert tallies(line, 100).services[0, 2] == 0


def test_no_reference_plant_can_lock_up():
    for case in reference("plants"):
        assert kernels.check_for_deadlock(plant_of(case)._plant) == []
