import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st

import tandemq as tq
from oracles.events import replay
from tandemq import maxplus

pytestmark = pytest.mark.kernel
seeds = st.integers(0, 10**6)


def times(rng, *shape):
    """Half of the time small whole numbers, which tie and may be 0."""
    return rng.integers(0, 3, shape) * 1.0 if rng.random() < 0.5 else rng.exponential(size=shape)


def assert_same_events(path, expected):
    for ours, theirs in zip((path.start, path.completion, path.departure), expected, strict=True):
        for column, events in zip(np.atleast_2d(ours.T), theirs, strict=True):
            assert column[np.isfinite(column)].tolist() == events


@given(seeds, st.integers(1, 5), st.sampled_from(["after", "before"]), st.booleans())
def test_open_tandem_equals_an_event_list(seed, count, blocking, saturated):
    rng = np.random.default_rng(seed)
    service = times(rng, 25, count)
    arrivals = np.zeros(25) if saturated else times(rng, 25).cumsum()
    buffer = rng.choice([0, 1, 2, math.inf], count - 1).tolist()
    path = maxplus.tandem(
        service, arrivals=None if saturated else arrivals, buffer=buffer, blocking=blocking
    )
    expected = replay(
        service,
        lambda n, k: n + 1 if n + 1 < count else -1,
        arrivals=arrivals,
        buffer=[math.inf, *buffer],
        before=blocking == "before",
    )
    assert_same_events(path, expected)


@given(seeds, st.integers(2, 5), st.sampled_from(["after", "before"]))
def test_closed_tandem_equals_an_event_list(seed, count, blocking):
    rng = np.random.default_rng(seed)
    service, buffer = times(rng, 20, count), rng.integers(0, 3, count)
    initial = rng.integers(0, buffer + 2)
    if initial.sum() in (0, buffer.sum() + count):
        with pytest.raises(tq.DeadlockError):
            maxplus.closed_tandem(service, initial=initial, buffer=buffer, blocking=blocking)
        return
    path = maxplus.closed_tandem(service, initial=initial, buffer=buffer, blocking=blocking)
    ring = {"initial": initial.tolist(), "buffer": buffer.tolist(), "before": blocking == "before"}
    assert_same_events(path, replay(service, lambda n, k: (n + 1) % count, **ring))


@given(seeds, st.integers(1, 6))
def test_parallel_servers_equal_an_event_list(seed, servers):
    rng = np.random.default_rng(seed)
    arrivals, service = times(rng, 30).cumsum(), servers * times(rng, 30)
    expected = replay(service[:, None], lambda n, k: -1, arrivals=arrivals, servers=servers)
    assert_same_events(maxplus.multi_server(arrivals, service, servers=servers), expected)
    if servers == 1:
        assert_same_events(maxplus.single_server(arrivals, service), expected)


@given(seeds, st.integers(1, 5), st.booleans())
def test_network_equals_an_event_list(seed, count, finite):
    rng = np.random.default_rng(seed)
    # At a tie for the last place of a buffer the order is a convention, so those runs have none.
    service = rng.exponential(size=(15, count)) if finite else times(rng, 15, count)
    routing = rng.integers(-1 if seed % 2 else 0, count, (15, count))
    initial, buffer = [1] * count, [1 if finite else math.inf] * count
    expected = replay(service, lambda n, k: routing[k, n], initial=initial, buffer=buffer)
    try:
        path = maxplus.network(service, routing=routing, initial=1, buffer=buffer, partial=True)
    except tq.DeadlockError:
        assert sum(len(s) > len(d) for s, d in zip(expected[0], expected[2], strict=True)) >= 2
    else:
        assert_same_events(path, expected)
        assert np.isfinite([path.throughput, path.system_time, path.idle_time]).all()


def test_deadlocks_are_named():
    with pytest.raises(tq.DeadlockError, match=r"stations \[1, 0\] are full"):
        maxplus.network([[1, 2]] * 3, routing=[1, 0], initial=1, buffer=0)
    with pytest.raises(tq.DeadlockError, match="station 2 has passed on 0 of its 3"):
        maxplus.network(np.ones((3, 3)), routing=[1, 0, 0], initial=[1, 0, 0])


def test_measures_of_a_run_worked_by_hand():
    # Departures are 1, 4, 5 and 4, 5, 7: the second job is blocked from 2 to 4.
    path = maxplus.tandem([[1, 3], [1, 1], [1, 2]], arrivals=[0, 1, 2], buffer=0)
    assert path.system_time == pytest.approx([7 / 3, 2])
    assert path.waiting_time == pytest.approx([4 / 3, 0])
    assert path.throughput == pytest.approx([3 / 5, 3 / 7])
    assert path.utilisation == pytest.approx([3 / 5, 6 / 7])
    assert path.number_in_system == pytest.approx([7 / 5, 6 / 7])
    assert path.queue_length == pytest.approx([4 / 5, 0])
    assert path.idle_time == pytest.approx([2 / 3, 0])
    assert (path.line_system_time, path.line_waiting_time) == pytest.approx((13 / 3, 4 / 3))
    assert maxplus.multi_server([0, 0], [10, 1], servers=2).utilisation == pytest.approx(0.55)


SYSTEMS = {
    "after": lambda t, a: maxplus.tandem(t, arrivals=a, buffer=[0, 1]),
    "before": lambda t, a: maxplus.tandem(t, buffer=[1, 0], blocking="before"),
    "closed": lambda t, a: maxplus.closed_tandem(t, initial=[2, 0, 1], buffer=1),
    "network": lambda t, a: maxplus.network(
        t, routing=np.arange(60).reshape(20, 3) % 7 % 3, initial=2, partial=True
    ),
    "parallel": lambda t, a: maxplus.multi_server(a, 3 * t[..., 0], servers=3),
}


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("tied", [False, True])
def test_derivatives_equal_finite_differences(name, tied):
    rng, run, step = np.random.default_rng(1), SYSTEMS[name], 1e-7
    service = np.ones((2, 20, 3)) if tied else rng.exponential(size=(2, 20, 3))
    arrivals, direction = np.arange(20.0), rng.normal(size=service.shape)
    base, moved = run(service, arrivals), run(service + step * direction, arrivals)
    slope = base.derivative(service=3 * direction[..., 0] if name == "parallel" else direction)
    for field in maxplus.Measures.__dataclass_fields__:
        if getattr(base, field) is not None and (name, field) != ("network", "arrival"):
            old, new = (np.nan_to_num(getattr(path, field), posinf=0) for path in (base, moved))
            assert getattr(slope, field) == pytest.approx((new - old) / step, abs=1e-4), field


def test_derivative_by_station_and_by_arrivals():
    path = maxplus.tandem(np.ones((12, 3)), arrivals=np.zeros(12), buffer=0)
    assert path.derivative(1).departure[-1, -1] == 12
    assert path.derivative(service=[0, -1, 0]).departure[-1, -1] == -1
    assert path.derivative(arrivals=1).departure[-1, -1] == 1


def test_replications_and_layouts_give_the_same_without_a_copy():
    service = np.random.default_rng(0).random((4, 5, 20_000)).transpose(0, 2, 1)[:, ::-1]
    tracemalloc.start()
    together = maxplus.tandem(service, buffer=1)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 5.5 * service.nbytes  # the five tables of events
    for r in range(4):
        assert (
            maxplus.tandem(service[r].copy(), buffer=1).departure == together.departure[r]
        ).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: maxplus.tandem([[1, math.nan]]), r"service\[0, 1\] is nan"),
        (lambda: maxplus.tandem([1, 2]), r"shape \(jobs, stations\)"),
        (lambda: maxplus.tandem(np.ones((0, 2))), "at least one time"),
        (lambda: maxplus.tandem([[1, 1]], buffer=[1, 1]), "buffer has 2 entries; give 1"),
        (lambda: maxplus.single_server([2, 1], [1, 1]), r"arrivals\[1\] is earlier"),
        (lambda: maxplus.single_server([1, 2, 3], [1, 1]), r"arrivals has shape \(3,\)"),
        (lambda: maxplus.closed_tandem([[1, 1]], initial=[3, 0], buffer=1), "at most 2"),
        (lambda: maxplus.network([[1, 1]], routing=[1, 2], initial=1), r"routing\[1\] is 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(tq.InputError, match=message):
        call()
