import math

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


def test_a_lock_up_that_nobody_will_see_is_a_warning():
    (warning,) = kernels.check_for_deadlock(rework(0.01, 20)._plant)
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
