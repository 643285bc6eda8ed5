import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import pytest

import tandemq as tq
from common import even_line
from helpers import ROOT, run_python
from host_load import small_call
from robustness import METHODS, outcome


@pytest.mark.kernel
def test_calls_from_many_threads_equal_those_from_one():
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(small_call, range(200))) == list(map(small_call, range(200)))


GUEST = """
import ctypes, os, threading
import numpy as np

def state():
    rounding = ctypes.CDLL(None).fegetround()
    return rounding, np.float64(5e-324) * 2 > 0, np.geterr()

before = state()
import tandemq as tq
from host_load import small_call

def work():
    plan = tq.allocate_buffers(tq.Line.from_arrays([1] * 6, 0.3, 1), total=6, threads=2)
    return [*map(small_call, range(16)), plan]

expected = work()
assert state() == before and threading.active_count() == 1
if os.fork() == 0:
    os._exit(work() != expected)
assert os.wait()[1] == 0

# From here on no thread can start, since none would find room for its stack.
attributes, libc = ctypes.create_string_buffer(256), ctypes.CDLL(None)
libc.pthread_attr_init(attributes)
libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(1 << 50))
assert libc.pthread_setattr_default_np(attributes) == 0
line = tq.Line.from_arrays([1] * 6, 0.3, 1)
tq.html_report(line), tq.forecast(line, jobs=9), tq.evaluate_many([line] * 9)
try:
    tq.simulate(line, jobs=10**6, threads=2)
except RuntimeError:
    raise SystemExit(0)
raise SystemExit("a thread could start")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="looks at the process through glibc")
def test_is_a_quiet_guest_and_works_after_fork():
    run = run_python("-c", GUEST, cwd=ROOT / "bench", OPENBLAS_NUM_THREADS="1")
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


DAEMONS = """
import threading, time
import tandemq as tq

line = tq.Line.from_arrays([1] * 6, 0.3, 1)

def short_calls():
    while True:
        tq.decompose(line)

def long_call(**options):
    tq.simulate(line, jobs=10**11, **options)

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)  # each thread asks for the GIL meanwhile

tq.decompose(line), tq.simulate(line, jobs=10**4)
time.slow_exit = SlowExit()
for work in short_calls, long_call, lambda: long_call(progress=lambda _: time.sleep(0.1)):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
"""


def test_python_exits_cleanly_while_daemon_threads_are_in_kernels():
    run = run_python("-c", DAEMONS)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.slow
def test_a_cpp_program_links_the_installed_core(tmp_path):
    def cmake(*arguments):
        command = [shutil.which("cmake", path=sysconfig.get_path("scripts")) or "cmake", *arguments]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr

    eigen = f"-DCMAKE_PREFIX_PATH={sysconfig.get_path('platlib')}"
    quick = ["-DCMAKE_BUILD_TYPE=None", "-DTANDEMQ_LEVELS=baseline"]
    cmake("-S", ROOT, "-B", "core", eigen, *quick)
    cmake("--build", "core", "--parallel", "2")
    cmake("--install", "core", "--prefix", "installed")
    shutil.rmtree(tmp_path / "core")
    cmake("-S", ROOT / "examples/host", "-B", "host", f"-DCMAKE_PREFIX_PATH={tmp_path}/installed")
    cmake("--build", "host")
    printed = subprocess.check_output([tmp_path / "host/host"], text=True).split()
    assert float(printed[1]) == pytest.approx(tq.decompose(even_line()).throughput, abs=1e-8)
    assert float(printed[3]) == pytest.approx(0.58276, rel=0.005)
    cmake("-S", ROOT / "examples/host_c", "-B", "c", f"-DCMAKE_PREFIX_PATH={tmp_path}/installed")
    cmake("--build", "c")
    assert subprocess.check_output([tmp_path / "c/host"], text=True).endswith("3 places: 0.8333\n")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lines", [8, pytest.param(100, marks=pytest.mark.slow)])
def test_wild_lines_give_a_sound_result_or_a_refusal(method, lines):
    kinds = {outcome(method, seed)[0] for seed in range(lines)}
    assert "converged" in kinds
    assert kinds <= {"converged", "said not converged", "refused"}
