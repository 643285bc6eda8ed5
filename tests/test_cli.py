import json

import pytest

import tandemq as tq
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


TWO = "name,mean (min),scv,buffer,mtbf (h),mttr (min)\na,1,1,,,\nb,1,1,1,,\n"


@pytest.fixture
def answer(write, capsys):
    def answer(command, *flags, text=TWO):
        assert main([command, write(text), *flags]) == 0
        assert "How the file was read" in capsys.readouterr().out
        assert main([command, write(text), *flags, "--json"]) == 0
        out, err = capsys.readouterr()
        assert "How the file was read" in err
        return json.loads(out)

    return answer


def test_bottlenecks(answer):
    assert answer("bottlenecks")["buffer"][0]["gain"] == pytest.approx(4 / 5 - 3 / 4)


def test_buffers(answer, tmp_path):
    assert answer("buffers")["buffer"] == [1]
    assert answer("buffers", "--budget", "9", "--cost", "2", "--minimum", "present")["total"] == 4
    for target in ("54", "54/h", "0.9/min"):
        assert answer("buffers", "--target", target, "-o", str(tmp_path / "new.csv"))["total"] == 7
    assert tq.read_line(tmp_path / "new.csv").buffer == (7,)


def test_compare(answer, tmp_path):
    (tmp_path / "other.csv").write_text(TWO.replace("b,1,1,1", "b,1,1,0"))
    changes = ["--set", "b.buffer=+1", "--set", "a.mean=30s", "b.mean=-50%", "--set", "wip_limit=1"]
    found = answer("compare", str(tmp_path / "other.csv"), *changes)["differences"]
    assert [row["throughput"] for row in found] == pytest.approx([-1 / 12, 0.05, 0.75, -0.25])


def test_forecast(answer):
    constant = TWO.replace(",1,1,", ",1,0,")
    assert answer("forecast", "--horizon", "1h", "--quota", "59", text=constant)["chance"] == 1
    for contents in ("1", "b=1"):
        assert answer("forecast", "--jobs", "3", "--contents", contents, text=constant)["mean"] == 3


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_from_template_to_report(tmp_path, monkeypatch, capsys, ending):
    monkeypatch.chdir(tmp_path)
    name = f"plant.{ending}"
    assert [main(["template", name]) for _ in range(2)] == [0, 2]
    assert tq.read_line(name)["Weld"].mttr == 240
    capsys.readouterr()
    assert main(["report", name, "--time-limit", "1"]) == 0
    assert capsys.readouterr().out.startswith("Throughput  5")
    assert "<h1>plant</h1>" in (tmp_path / "report.html").read_text("utf-8")
    assert main(["report", name, "-o", name]) == 2
    assert main(["evaluate", name, "-o", "result.json"]) == 0
    assert tq.load("result.json") == tq.evaluate(tq.read_line(name))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["buffers", "--target", "70"], "station 'a' sets a ceiling of 60.00 jobs per hour"),
        (["buffers", "--target", "5s"], "--target is '5s'; give a rate"),
        (["evaluate", "--arrivals", "50/h", "--tolerance", "1%"], "50.00 jobs per hour arrive"),
        (["report", "-o", "page.pdf"], "a name in .html"),
        (["compare"], "nothing to compare"),
        (["compare", "--set", "c.mean=1"], "--set c.mean=1: the field's owner is 'c'"),
        (["compare", "--set", "a.mttr=+1"], "no present one"),
        (["forecast", "--horizon", "soon"], "--horizon is 'soon'"),
        (["evaluate", "--column", "scv"], "HEADING=MEANING"),
        (["evaluate", "--column", "x=mean"], "the column to map is 'x'"),
        (["evaluate", "-o", "result.txt"], "'.json'"),
    ],
)
def test_bad_flags_are_named(write, capsys, arguments, words):
    assert main([arguments[0], write(TWO), *arguments[1:]]) == 2
    assert words in capsys.readouterr().err
