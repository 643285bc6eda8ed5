"""Speed against the first release, whose timings take turns with ours.

Give the directory that holds its built `tandemq` package. Without one, it is built from the git
history into build/first-release, which takes a few minutes the first time.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import tandemq as tq
from common import even_line, family, print_machine, print_table, random_arrays

ROOT = Path(__file__).parent.parent
COMMIT = "69589f8"
ROUNDS = 3


def seconds(call: Callable[[], object]) -> float:
    """Of the processor, which other work on the machine disturbs less than the clock."""
    start = time.process_time()
    call()
    return time.process_time() - start


def evaluating(anew: bool) -> float:
    same = even_line()
    calls = [partial(tq.evaluate, even_line() if anew else same, seed=s) for s in range(101)]
    return float(np.median([seconds(call) for call in calls]))


def decomposing(name: str) -> float:
    return seconds(partial(tq.evaluate_many, family(name)[0], method="decomposition"))


def solving_rows() -> float:
    return seconds(partial(tq.evaluate_many, **random_arrays(300, 3))) / 300


JOBS: dict[str, Callable[[], float]] = {
    "`evaluate`, 8 stations, median over 101 seeds": partial(evaluating, False),
    "the same on a line that was just built": partial(evaluating, True),
    "building that line": lambda: float(np.median([seconds(even_line) for _ in range(1000)])),
    "`decompose`, the paper's 800 lines": partial(decomposing, "grid800"),
    "`decompose`, 40 uneven lines": partial(decomposing, "mixed"),
    "`evaluate_many`, a row of 3 stations": solving_rows,
}


def built_release() -> Path | None:
    target = ROOT / "build" / "first-release"
    if target.exists():
        return target
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "release.tar.gz"
        export = ["git", "archive", "--prefix=tandemq/", "-o", str(archive), COMMIT]
        if not shutil.which("git") or subprocess.run(export, cwd=ROOT, check=False).returncode:
            return None
        install = ["pip", "install", "--quiet", "--no-deps", "--target", str(target), str(archive)]
        subprocess.run([sys.executable, "-m", *install], check=True)
    return target


def serve() -> None:
    """Times each job whose number comes on standard input."""
    for number in sys.stdin:
        print(list(JOBS.values())[int(number)](), flush=True)


def main() -> None:
    release = Path(sys.argv[1]) if len(sys.argv) > 1 else built_release()
    if release is None:
        print(f"This copy has no commit {COMMIT}; give the directory of its build.")
        return
    if not (release / "tandemq").is_dir():
        sys.exit(f"{release} has no package tandemq; give the directory that holds it")
    print_machine()
    # Without `site`, an editable install of today's package cannot take the release's place.
    path = os.pathsep.join([str(release), sysconfig.get_path("platlib")])
    rows = []
    with subprocess.Popen(
        [sys.executable, "-S", __file__, "--serve"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": path},
    ) as other:
        assert other.stdin
        assert other.stdout
        for number, (name, job) in enumerate(JOBS.items()):
            pairs = []
            for _ in range(ROUNDS):
                print(number, file=other.stdin, flush=True)
                pairs.append((float(other.stdout.readline()), job()))
            then, now = np.min(pairs, axis=0)
            rows.append((name, f"{1e3 * then:.4g}", f"{1e3 * now:.4g}", f"{then / now:.2f}"))
    print_table(
        f"The best of {ROUNDS} rounds", ("job", "first release, ms", "now, ms", "ratio"), rows
    )


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
