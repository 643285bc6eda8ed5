import csv
import json
import subprocess
import sys
import time

import pytest

import tandemq as tq
from common import random_arrays, write_arrays
from tandemq.cli import main


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.fixture
def batch(tmp_path):
    def batch(text, *flags, name="lines.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        assert main(["batch", str(tmp_path / name), "-o", str(tmp_path / "out.csv"), *flags]) == 0
        return rows_of(tmp_path / "out.csv")

    return batch


def test_a_bad_line_yields_a_row_with_its_message(batch, capsys):
    rows = batch(
        "id,mean,scv,buffer,wip_limit\n=A,1 1,1,1,\nb,1 -1,1,1,\nc,1 x,1,1,\n\nd,1 1 1,1,1 2 3,\n"
        '"e,1 1,1,1,\nf,1 1,1,1,1\ng,1 1,1,1,0\nh,2,0,,\ni,1 1,1,1,,7\n',
        "--by-station",
    )
    assert [row["row"] for row in rows] == [str(k) for k in range(1, 10)]
    assert [row["status"] == "ok" for row in rows] == [1, 0, 0, 0, 0, 1, 0, 1, 0]
    assert [float(rows[k]["throughput"]) for k in (0, 5, 7)] == pytest.approx([0.75, 0.5, 0.5])
    assert (rows[0]["id"], rows[0]["blocked"]) == ("'=A", "0.25 0")
    for k, words in {1: "mean is -1", 2: "mean is 'x'", 3: "buffer has 3", 6: "wip_limit"}.items():
        assert words in rows[k]["message"]
        assert rows[k]["throughput"] == ""
    assert "9 lines, 6 invalid, 3 ok" in capsys.readouterr().out


@pytest.mark.parametrize(
    "text",
    [
        "mean,scv,buffer,scrap\n1 1.5,0.5,2,0 0.1",
        "Plan A\nMean 1;Mean 2;Mean 3;SCV;Buffer 1;Buffer 2;scrap_1;scrap_2\n1;1,5;;0,5;2;;;10%",
        json.dumps([{"mean": [1, 1.5], "scv": 0.5, "buffer": [2], "scrap": [0, 0.1]}]),
    ],
)
def test_layouts(batch, text):
    expected = tq.evaluate(tq.Line.from_arrays([1, 1.5], 0.5, 2, scrap=[0, 0.1]))
    assert [float(row["throughput"]) for row in batch(text)] == [expected.throughput]


def test_a_list_with_commas_is_not_taken_for_a_decimal(batch):
    assert "spaces between" in batch('mean,scv,buffer\n"50,60",1,2\n')[0]["message"]


@pytest.mark.parametrize("header", ["x", "mean", "mean,scv,mttr (min)", "mean_1,mean_3,scv"])
def test_a_bad_header_is_refused(tmp_path, header):
    (tmp_path / "in.csv").write_text(f"{header}\n1,1,1\n")
    assert main(["batch", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv")]) == 2


@pytest.fixture
def job(tmp_path):
    arrays = random_arrays(12_000, 4)
    write_arrays(tmp_path / "in.csv", arrays)
    out = tmp_path / "out.csv"
    return (
        ["batch", str(tmp_path / "in.csv"), "-o", str(out), "--method=decomposition"],
        out,
        arrays,
    )


def test_resumes_after_kills_with_no_row_lost_or_doubled(job):
    command, out, arrays = job
    for size in (1, 300_000, 600_000):
        with subprocess.Popen([sys.executable, "-m", "tandemq", *command]) as process:
            while process.poll() is None and not (out.exists() and out.stat().st_size >= size):
                time.sleep(0.002)
            process.kill()
    assert len(rows_of(out)) < 12_000
    assert main(command) == 0
    expected = tq.evaluate_many(**arrays, method="decomposition")
    assert [float(row["throughput"]) for row in rows_of(out)] == expected.throughput.tolist()


def test_resumes_from_any_torn_end(batch, tmp_path):
    text = "mean,scv,buffer\n" + "".join(f"1 {k},1,1\n" for k in range(3))
    batch(text)
    whole = (out := tmp_path / "out.csv").read_bytes()
    for end in range(0, len(whole) + 1, 7):
        out.write_bytes(whole[:end] + b"\0" * (end % 2))
        batch(text)
        assert out.read_bytes() == whole


def test_other_results_are_never_overwritten_or_mixed_in(job, capsys):
    command, out, _ = job
    out.write_text("precious")
    assert main(command) == 2
    assert main([*command[:3], command[1], "--force"]) == 2
    assert out.read_text() == "precious"
    assert main([*command, "--force", "--threads", "2"]) == 0
    assert main([*command, "--by-station"]) == 2
    assert "--force" in capsys.readouterr().err
    assert len(rows_of(out)) == 12_000
