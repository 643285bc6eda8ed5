import gc
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import tandemq as tq

ROOT = Path(__file__).parent.parent


@st.composite
def lines(draw, stations=(2, 6), scv=(0.3, 5), buffer=(0, 6)):
    count = draw(st.integers(*stations))

    def several(values, size=count):
        return draw(st.lists(values, min_size=size, max_size=size))

    return tq.Line.from_arrays(
        several(st.floats(0.5, 2)),
        several(st.floats(*scv)),
        several(st.integers(*buffer), count - 1),
    )


def assert_consistent(line, result, rel=1e-7):
    """Shares sum to 1, each station does the work that the throughput implies, and Little's law.

    Most methods compute those from one another. The last check is of figures that they count apart.
    """
    shares = np.array([result.busy, result.blocked, result.starved, result.down])
    assert shares.min() >= 0
    assert shares.sum(axis=0) == pytest.approx(1, abs=1e-9)
    survival = np.cumprod([1 - station.scrap for station in line][::-1])[::-1]
    work = [station.mean / station.servers for station in line] / survival
    assert result.busy == pytest.approx(result.throughput * work, rel=rel)
    if not result.scrap_rate:
        assert result.wip == pytest.approx(result.throughput * result.sojourn, rel=rel)
    if _has_a_job_on_every_occupied_server(line) and np.isfinite(result.wip):
        on_servers = (1 - result.starved) @ [station.servers for station in line]
        held = result.entry_level + result.buffer_level.sum() + on_servers
        error = result.sojourn_error / result.sojourn if result.sojourn_error else 0
        assert result.wip == pytest.approx(held, rel=max(rel, 2 * error))


def _has_a_job_on_every_occupied_server(line):
    """Otherwise one may be blocked before it has a job, or be down without one."""
    simple = line._plain and line.blocking == "after" and line.wip_limit is None
    return simple and all(station.failures == "operating" for station in line)


def run_python(*arguments, cwd=None, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | environment,
    )


def assert_interruptible(endless_call):
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.disable()  # Hypothesis has a callback in the collector, where an interrupt would get lost
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            endless_call()
    finally:
        timer.cancel()
        gc.enable()
        signal.signal(signal.SIGINT, previous)
