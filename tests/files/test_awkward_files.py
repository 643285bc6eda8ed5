"""Text files, frames and drives that are less tidy than usual."""

import csv
import errno
import io
import math
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tandemq as tq
from tandemq.cli import main

TABLE = {"name": ["a", "b"], "mean (s)": [1.0, 2.0], "scv": [1, 1], "buffer": [None, 3]}
LINE = tq.Line.from_arrays([1, 2], 1, 3, names=["a", "b"], time_unit="s")
TEXT = "name,mean (s),scv,buffer\na,1,1,\nb,2,1,3\n"


@pytest.mark.parametrize("text", [f"PKW Linie 3\n{TEXT}", f"{TEXT}\x1a", f"{TEXT[:-1]}\x1a"])
def test_a_title_like_a_zip_mark_and_a_dos_end_mark(text):
    assert tq.read_line(io.BytesIO(text.encode())) == LINE


def test_frames_of_other_kinds():
    frame = pd.DataFrame(TABLE)
    two_levels = [("name", ""), ("Cycle time", "Mean (s)"), ("Cycle time", "SCV"), ("buffer", "")]
    for table in (
        pa.table(TABLE),
        frame.assign(Area="North").set_index(["Area", "name"]),
        frame.set_axis(pd.MultiIndex.from_tuples(two_levels), axis=1),
        TABLE | {"mean (s)": np.array([10**9, 2 * 10**9], "m8[ns]")},
        *(TABLE | {"buffer": [b, 3]} for b in (pd.NA, pd.NaT, np.float32(math.nan))),
    ):
        assert tq.Line.from_table(table) == LINE
    with pytest.raises(tq.InputError, match=r"give table.collect\(\)"):
        tq.Line.from_table(pl.LazyFrame(TABLE))


@pytest.mark.slow
def test_a_dask_frame_is_to_be_computed():
    import dask.dataframe

    with pytest.raises(tq.InputError, match=r"give table.compute\(\)"):
        tq.Line.from_table(dask.dataframe.from_pandas(pd.DataFrame(TABLE)))


def refuse(number):
    def call(*_):
        raise OSError(number, os.strerror(number))

    return call


def test_saving_on_awkward_drives(tmp_path, monkeypatch):
    tq.save(LINE, path := tmp_path / "a.json")
    synced = []
    monkeypatch.setattr("os.fsync", lambda file: synced.append(os.fstat(file).st_ino))
    monkeypatch.setattr(Path, "chmod", refuse(errno.EPERM))
    tq.save(other := LINE.replace(buffer=4), path)
    assert synced == [path.stat().st_ino, tmp_path.stat().st_ino]
    os.chmod(path, 0o444)  # noqa: PTH101
    with pytest.raises(tq.InputError, match="read-only"):
        tq.save(LINE, path)
    assert tq.load(path) == other
    monkeypatch.setattr("openpyxl.Workbook.save", refuse(errno.ENOSPC))
    with pytest.raises(tq.InputError, match="No space left"):
        tq.save(LINE, tmp_path / "a.xlsx")


def test_any_name_gives_a_readable_workbook(tmp_path):
    tq.save(LINE.replace_station(0, name="a\ufffe"), tmp_path / "a.xlsx")
    assert tq.read_line(tmp_path / "a.xlsx").names == ("a\ufffe", "b")


@pytest.fixture
def batch(tmp_path):
    def batch(content, *flags, output="out.csv", status=0):
        (tmp_path / "in.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        command = ["batch", str(tmp_path / "in.csv"), "-o", str(tmp_path / output), "--force"]
        assert main([*command, "--method=decomposition", *flags]) == status
        if not status:
            return list(csv.DictReader((tmp_path / output).read_text("utf-8-sig").splitlines()))
        return None

    return batch


def test_a_batch_reads_text_as_a_line_does(batch):
    rows = batch('Mean times, autumn\nid;mean;scv\n"two\nlines";2;0\nb;1_0;0\nc;4;0\n')
    assert [(row["id"], row["throughput"]) for row in rows] == [
        (r"two\nlines", "0.5"),
        ("b", ""),
        ("c", "0.25"),
    ]


def test_a_batch_keeps_late_accents_for_excel(batch, tmp_path):
    rows = batch(f"id,mean,scv\n{' ' * 1_100_000}\nS\u00e4ge,1,0\n".encode("cp1252"))
    assert rows[0]["id"] == "S\u00e4ge"
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbfrow,")
    batch("mean,scv\n1,0\n", output="out.xlsx", status=2)


def test_an_endless_row_spoils_no_other(batch):
    rows = batch(f"mean,scv\n1,0\n{'1 ' * 1_100_000},0\n2,0\n")
    assert [row["throughput"] for row in rows] == ["1.0", "", "0.5"]
    assert "row 2 is longer than" in rows[1]["message"]


def test_many_blank_or_equal_headings(batch):
    assert len(batch(f"mean,scv{',' * 16_380}\n1,0{',' * 16_380}\n")[0]) < 30
    (row,) = batch(f"mean,scv{',x' * 5000}\n1,0{',y' * 5000}\n")
    assert list(row.values()).count("y") == 5000
    assert max(map(len, row)) < 30


def test_a_batch_says_which_columns_it_does_not_model(batch, capsys):
    batch("mean,scv,Batch size\n1,0,4\n", status=2)
    batch("mean,scv,Batch size,Wear\n1,0,4,3\n", "--ignore", "Batch size", status=2)
    err = capsys.readouterr().err
    assert "'Batch size' changes the flow" in err and '--ignore "Wear"' in err
    (row,) = batch("mean,scv,Wear,Cost,Run no.\n1,0,3,40,7\n", "--ignore", "Wear")
    assert (row["Wear"], row["Cost"], row["throughput"]) == ("3", "40", "1.0")


@pytest.mark.skipif(sys.platform == "win32", reason="it takes no lock")
def test_a_batch_on_awkward_drives(batch, tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", refuse(errno.ENOLCK))
    batch("mean,scv\n1,0\n")
    results = (tmp_path / "out.csv").read_bytes()
    monkeypatch.setattr(Path, "replace", refuse(errno.EACCES))
    batch("mean,scv\n2,0\n", status=2)
    assert (tmp_path / "out.csv").read_bytes() == results


def test_a_scheduler_that_cannot_be_reached(batch, monkeypatch, capsys):
    class Unreachable:
        Client = staticmethod(refuse(errno.ETIMEDOUT))

    monkeypatch.setitem(sys.modules, "distributed", Unreachable)
    batch("mean,scv\n1,0\n", "--scheduler", "nowhere", status=2)
    assert "give the address of a Dask scheduler" in capsys.readouterr().err
