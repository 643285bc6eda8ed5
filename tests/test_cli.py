import json

import pytest

from helpers import ROOT, run_python
from tandemq.cli import main


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "line.csv").write_text(text)
        return str(tmp_path / "line.csv")

    return write


def test_json_output(write, capsys):
    path = write("name,mean,scv,buffer,mtbf,mttr\na,1,1,,,\nb,1,1,1,,\n")
    assert main(["evaluate", path, "--method", "decomposition", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["throughput"] == pytest.approx(0.75)
    assert result["blocked"] == pytest.approx([0.25, 0])
    assert result["stations"] == ["a", "b"]


def test_module_prints_a_table():
    run = run_python("-m", "tandemq", "evaluate", ROOT / "examples/gearbox.csv", "--time-unit", "s")
    assert run.returncode == 0
    assert "jobs per hour" in run.stdout
    assert "Deburr" in run.stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,mean,scv,buffer\na,1,1,\nb,1,1,two\n", ["row 3", "buffer", "'two'"]),
        ("name,mean,scv,buffer\na,-1,1,\n", ["row 2", "mean", "-1"]),
        ("name,mean,buffer\na,1,\n", ["scv"]),
        ("", ["line.csv"]),
    ],
)
def test_bad_input_exits_with_one_line(write, capsys, text, words):
    assert main(["evaluate", write(text)]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert err.count("\n") == 1
    assert all(word in err for word in words)


@pytest.mark.parametrize("arguments", [[], ["evaluate"], ["evaluate", "absent.csv"]])
def test_bad_arguments_exit_with_one_line(capsys, arguments):
    assert main(arguments) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_simulation_reads_every_station_field(write, capsys):
    path = write(
        "name,mean,scv,buffer,mtbf,mttr,servers,scrap,transit,failures\n"
        "a,1,0,,,,,0.5,,\nb,20,0,50,90,10,2,,3,clock\n"
    )
    assert main(["evaluate", path, "--method", "simulation", "--seed", "3", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["throughput"] == pytest.approx(0.09, rel=0.01)
    assert (result["seed"], result["scrap_rate"]) == (3, pytest.approx(result["throughput"]))


def test_a_long_run_draws_its_progress_on_a_terminal_only(monkeypatch, capsys):
    command = ["evaluate", str(ROOT / "examples/gearbox.csv"), "--method", "simulation"]
    main([*command, "--time-limit", "0.8"])
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    main([*command, "--time-limit", "0.8"])
    assert "% simulating" in capsys.readouterr().err
