import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import tandemq as tq
from common import even_line, random_arrays, write_arrays
from tandemq.cli import main


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("method", ["decomposition", "auto"])
def test_any_executor_gives_the_local_results_bit_for_bit(client, method):
    grid = tq.sweep(even_line(5), {"Station 2.mean": [0.8, 1, -1]}, buffer=range(1, 9))
    uneven = [*grid[:16], even_line(2, 0), "junk"]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        for lines in (grid, list(grid[:16]), uneven):
            local = tq.evaluate_many(lines, method=method).to_dict()
            for executor in (client.get_executor(), processes):
                assert tq.evaluate_many(lines, method=method, executor=executor).to_dict() == local


def test_designs_on_a_cluster_are_the_local_ones(client, tmp_path):
    line = tq.Line.from_arrays([1] * 6, 2, 3, names=list("ABCDEF"), servers=[1, 2, 1, 1, 1, 1])
    changes = {"B.mean": np.linspace(-0.1, 2, 150).round(3), "C.buffer": np.arange(150) % 5}
    local = tq.evaluate_many(line, changes=changes, tolerance=0.05)
    remote = tq.evaluate_many(line, changes=changes, tolerance=0.05, executor=client.get_executor())
    assert set(local.method) == {"", "simulation"}
    assert remote.to_dict() == local.to_dict()
    tq.save(line, tmp_path / "line.json")
    rows = (
        f"{mean},{places}\n" for mean, places in zip(*changes.values(), strict=True) if mean > 0
    )
    (tmp_path / "in.csv").write_text("B.mean,C.buffer\n" + "".join(rows))
    files = [str(tmp_path / name) for name in ("in.csv", "line.json", "out.csv")]
    command = ["batch", files[0], "--line", files[1], "-o", files[2], "--tolerance=0.05"]
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    written = np.loadtxt(files[2], delimiter=",", skiprows=1, usecols=2)
    assert written == pytest.approx(local.throughput[local.ok])


def test_a_bounded_number_of_arrays_is_in_flight():
    class Counting:
        sent = taken = most = 0

        def submit(self, work, piece):
            assert isinstance(piece[0].columns["mean"], np.ndarray)
            self.sent += 1
            self.most = max(self.most, self.sent - self.taken)
            return type("Future", (), {"result": lambda _: self.take(work, piece)})()

        def take(self, work, piece):
            self.taken += 1
            return work(piece)

    executor = Counting()
    grid = tq.sweep(even_line(1), {(0, "mean"): range(1, 200_001)})
    assert tq.evaluate_many(grid, method="decomposition", executor=executor).ok.all()
    assert executor.most <= 64 < executor.sent


def test_batch_outlives_a_killed_worker(client, tmp_path):
    write_arrays(tmp_path / "in.csv", random_arrays(20_000, 5))
    local, remote = tmp_path / "local.csv", tmp_path / "remote.csv"
    command = ["batch", str(tmp_path / "in.csv"), "--method", "decomposition", "-o"]
    victim = next(iter(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(main, [*command, str(remote), "--scheduler", client.scheduler.address])
        while not run.done() and not (remote.exists() and remote.stat().st_size > 10_000):
            time.sleep(0.002)
        assert not run.done()
        os.kill(victim, signal.SIGKILL)
        assert run.result() == 0
    assert main([*command, str(local), "--threads", "2"]) == 0
    assert remote.read_bytes() == local.read_bytes()
