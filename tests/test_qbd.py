import numpy as np
import pytest
from hypothesis import given, strategies as st

import tandemq as tq
from tandemq.qbd import Boundary, Process

pytestmark = pytest.mark.kernel


def random_blocks(seed, load, order=4):
    """Rates whose mean up rate is `load` times their mean down rate."""
    rng = np.random.default_rng(seed)
    up, local, down = rng.random((3, order, order))
    for _ in range(200):
        phases = null_row(generator(up + local + down))
        up *= load * (phases @ down).sum() / (phases @ up).sum()
    return {"up": up, "local": generator(local) - np.diag((up + down).sum(axis=1)), "down": down}


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


def null_row(rates):
    return np.linalg.solve((rates + 1).T, np.ones(len(rates)))


def random_boundary(seed, outward, phases):
    rng = np.random.default_rng(seed)
    leave, enter = rng.random((phases, len(outward))), rng.random((len(outward), phases))
    enter *= (outward.sum(axis=1) / enter.sum(axis=1))[:, None]
    return Boundary(
        generator(rng.random((phases, phases))) - np.diag(leave.sum(axis=1)), leave, enter
    )


def full_solution(blocks, bottom, top, top_level):
    diagonal = [bottom.local, *[blocks["local"]] * (top_level - 1), top.local]
    above = [bottom.leave, *[blocks["up"]] * (top_level - 2), top.enter]
    below = [bottom.enter, *[blocks["down"]] * (top_level - 2), top.leave]
    edges = np.cumsum([0, *map(len, diagonal)])
    at = [slice(*edges[k : k + 2]) for k in range(top_level + 1)]
    rates = np.zeros((edges[-1], edges[-1]))
    for k, block in enumerate(diagonal):
        rates[at[k], at[k]] = block
        if k < top_level:
            rates[at[k], at[k + 1]], rates[at[k + 1], at[k]] = above[k], below[k]
    pi = null_row(rates)
    return [pi[part] for part in at]


LOADS = st.sampled_from([0.3, 1 - 1e-12, 1, 1 + 1e-12, 1 - 1e-6, 1 + 1e-6, 2.5])


@given(st.integers(0, 100), LOADS)
def test_matrices_are_the_minimal_solutions(seed, load):
    process = Process(**random_blocks(seed, load))
    assert max(process.residuals.values()) < 1e-13
    for matrix in (process.R, process.R_hat, process.G, process.G_hat):
        assert matrix.min() >= 0
        assert abs(np.linalg.eigvals(matrix)).max() <= 1 + 1e-13
    stochastic = process.G if load <= 1 else process.G_hat
    assert stochastic.sum(axis=1) == pytest.approx(1, abs=1e-13)


@given(st.integers(0, 100), LOADS, st.sampled_from([2, 3, 4, 37]))
def test_finite_process_matches_the_full_generator(seed, load, top_level):
    blocks = random_blocks(seed, load)
    bottom, top = random_boundary(1, blocks["down"], 2), random_boundary(2, blocks["up"], 5)
    ours = Process(**blocks).stationary(bottom=bottom, top=top, top_level=top_level)
    truth = full_solution(blocks, bottom, top, top_level)
    for k, level in enumerate(truth):
        assert ours.level(k) == pytest.approx(level, abs=1e-12)
    assert ours.mean_level == pytest.approx(sum(k * p.sum() for k, p in enumerate(truth)))
    assert ours.residual < 1e-13


def test_infinite_process_matches_pollaczek_khinchine():
    service, start = np.array([[-2.5, 2.5], [0, -2.5]]), np.array([[1.0, 0]])
    exits = -service.sum(axis=1, keepdims=True)
    queue = Process(up=np.eye(2), local=service - np.eye(2), down=exits @ start)
    distribution = queue.stationary(bottom=Boundary([[-1]], start, exits))
    assert distribution.level(0) == pytest.approx([0.2])
    assert distribution.mean_level == pytest.approx(0.8 + 0.8**2 * 1.5 / (2 * 0.2))


def test_discrete_time():
    walk = Process(up=0.2, local=0.3, down=0.5)
    assert walk.discrete
    assert walk.drift == pytest.approx(-0.3)
    assert walk.R.item() == pytest.approx(0.4)
    assert walk.stationary().level(200) == pytest.approx([0.6 * 0.4**200], rel=1e-10, abs=0)


def test_a_long_balanced_process_is_uniform():
    distribution = Process(up=1, local=-2, down=1).stationary(top_level=10**6)
    assert distribution.mean_level == pytest.approx(5e5, rel=1e-9)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ((1, -1.5, 1), "row 0 of up . local . down sums to 0.5"),
        ((-1, -1, 2), r"up\[0, 0\] is -1"),
        ((np.eye(2), -2, 1), "up is 2 x 2"),
        ((np.nan, -2, 1), "is nan"),
        ((np.eye(2), -3 * np.eye(2), 2 * np.eye(2)), "one closed class"),
        ((2, -3, 1), "grows without bound"),
        ((0, 1, 0), "never left"),
    ],
)
def test_bad_blocks(blocks, message):
    up, local, down = blocks
    with pytest.raises(tq.InputError, match=message):
        Process(up=up, local=local, down=down).stationary()
