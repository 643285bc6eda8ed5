import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

import tandemq as tq
from helpers import ROOT
from hosts import compile_c, relay
from tandemq import _native
from tandemq._native.library import open_library

SDKS = ROOT / "build/sdks"
PAIR = tq.Line.from_arrays([1, 1], scv=1, buffer=2, names=["Saw", "Weld"])
EVEN = tq.Line.from_arrays([1.25] * 8, scv=2, buffer=3)
PUMPS = tq.read_line(ROOT / "examples/pumps.csv")
UNBOUNDED = tq.Line.from_arrays([1, 2], scv=1, buffer=float("inf"), names=["Säge 🪚", '"\\\n'])
PLANT = tq.Line(
    [
        tq.Station("Frame", {"A": 5, "B": 6}, scv=0.1, changeover=20),
        tq.Station("Wheel", 1, scv=0.2, stops=[tq.Stop("Jam", every=90, lasts=3, crew="Fitters")]),
        tq.Station("Mount", 5, scv=0.1, join="all"),
    ],
    links=[tq.Link("Frame", "Mount", buffer=4), tq.Link("Wheel", "Mount", buffer=8, quantity=4)],
    crews={"Fitters": 1},
    sequence=[("A", 20), ("B", 8)],
    calendar=tq.Calendar(period=240, open=[(60, 220)]),
)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relay")
    return compile_c(ROOT / "tests/relay.c", folder, tq.library_path(), tq.include_path())


@pytest.fixture
def stored(tmp_path):
    def document(line):
        tq.save(line, tmp_path / "line.json")
        return json.loads((tmp_path / "line.json").read_bytes())

    return document


@pytest.fixture
def asking(stored):
    return lambda call, line, **options: {"call": call, "line": stored(line), "options": options}


@pytest.mark.parametrize(
    ("call", "line", "options"),
    [
        ("evaluate", PAIR, {}),
        ("evaluate", EVEN, {"seed": 2**64 - 1}),
        ("evaluate", EVEN, {"deterministic": True, "tolerance": 0.02}),
        (
            "evaluate",
            tq.Line.from_arrays([1] * 8, 1, 10, mtbf=100, mttr=5),
            {"deterministic": True},
        ),
        ("evaluate", PUMPS, {"tolerance": 0.02, "threads": 2, "time_limit": None}),
        ("evaluate", UNBOUNDED, {}),
        ("evaluate", PLANT, {"tolerance": 0.05, "seed": 4}),
        ("simulate", EVEN, {"jobs": 10**4, "replications": 48, "warmup": 500, "antithetic": True}),
        ("simulate", EVEN, {"tolerance": 0.02, "control_variates": False}),
        ("simulate", PAIR, {"sojourn_distribution": True, "buffer_histograms": True}),
        ("solve_exact", PAIR, {"max_states": 100}),
        ("bottlenecks", PAIR, {"cycle_cut": 0.1, "buffer_step": 2}),
        ("bottlenecks", PLANT, {"tolerance": 0.02, "repair_cut": 0.5, "changeover_cut": 0.4}),
        ("bottlenecks", PUMPS, {"tolerance": 0.02, "scrap_cut": 0.3, "seed": 3, "threads": 2}),
        ("gradient", PAIR, {"by": "mean"}),
        ("gradient", EVEN, {"tolerance": 0.2, "seed": 2, "threads": 2}),
        ("gradient", PLANT, {"by": ["mttr", "changeover"], "jobs": 5000}),
        ("forecast", PAIR, {"jobs": 20, "due": 27, "contents": [2], "runs": 300}),
        ("forecast", EVEN, {"horizon": 60, "quota": 28, "steady": True, "runs": 100, "seed": 9}),
        ("forecast", PLANT, {"jobs": 9, "start": 30, "down": ["Wheel.Jam"], "runs": 50}),
        ("forecast", PLANT, {"horizon": 99, "down": [1], "contents": {"Frame->Mount": 3}}),
    ],
)
def test_the_reply_is_the_python_result(program, asking, call, line, options):
    expected = getattr(tq, call)(line, **options).to_dict()
    code, reply = relay(program, asking(call, line, **options))
    assert (code, reply) == (0, expected)


def test_a_book_of_orders_is_forecast_as_in_python(program, asking):
    orders = [{"product": "B", "quantity": 12, "due": 200, "name": "Rush"}]
    orders.append({"product": "A", "quantity": 30})
    shared = {"setup": "A", "runs": 200}
    expected = tq.forecast(
        PLANT,
        orders=[tq.Order(**order) for order in orders],
        contents={"Frame->Mount": {"B": 1, "A": 2}},
        down=[("Mount", 25)],
        **shared,
    )
    state = {"contents": {"Frame->Mount": [["B", 1], ["A", 2]]}, "down": [["Mount", 25]]}
    request = asking("forecast", PLANT, orders=orders, **state, **shared)
    assert relay(program, request) == (0, expected.to_dict())


CLOSED_SHOP = tq.Line(
    [tq.Station("Saw"), tq.Station("Lathe")],
    routes=[tq.Route("P", [tq.Step("Saw", 1, scv=1), tq.Step("Lathe", 1, scv=1)], lead_time=4)],
    wip_limit=4,
)


@pytest.mark.parametrize(
    ("base", "options"),
    [(PAIR, {}), (PLANT, {"jobs": 20_000, "seed": 5}), (CLOSED_SHOP, {"jobs": 3200})],
)
def test_variants_are_compared_as_in_python(program, asking, stored, base, options):
    first, second = (base.replace(wip_limit=limit) for limit in (2, 3))
    expected = tq.compare(base, {"Zwei": first}, second, **options).to_dict()
    variants = [{"name": "Zwei", "line": stored(first)}, stored(second)]
    assert relay(program, asking("compare", base, variants=variants, **options)) == (0, expected)


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        ([PAIR, EVEN, UNBOUNDED, PUMPS], {"tolerance": 0.03, "threads": 2}),
        ([PAIR, PLANT], {"method": "exact", "max_states": 1000}),
        ([PLANT, EVEN], {"method": "simulation", "jobs": 5000, "seed": 2}),
    ],
)
def test_many_lines_give_the_python_batch(program, stored, lines, options):
    expected = tq.evaluate_many(lines, **options).to_dict()
    request = {"call": "evaluate_many", "lines": list(map(stored, lines)), "options": options}
    code, reply = relay(program, request)
    assert (code, reply, list(reply)) == (0, expected, list(expected))


def test_a_bad_line_among_many_spoils_only_its_row(program, stored):
    lines = [{"stations": [{"mean": -1, "scv": 1}]}, stored(PAIR), 7]
    code, reply = relay(program, {"call": "evaluate_many", "lines": lines})
    assert (code, reply["status"]) == (0, ["invalid", "ok", "invalid"])
    assert reply["throughput"] == [None, pytest.approx(0.8), None]
    assert "mean is -1" in reply["message"][0]


def test_the_manual_has_every_call_and_its_requests_are_answered(program):
    manual = (ROOT / "docs/embedding.md").read_text()
    for call in relay(program, {"call": "version"})[1]["calls"]:
        assert f"| [`{call}`]" in manual
    requests = re.findall(r"```json\n(.*?)```", manual, re.DOTALL)
    assert {relay(program, request.encode())[0] for request in requests} == {0}


each_request = pytest.mark.parametrize(
    "file", sorted(ROOT.glob("cpp/tests/requests/*")), ids=lambda file: file.stem
)


@each_request
def test_the_fuzzer_starts_from_valid_requests(program, file):
    code, reply = relay(program, file.read_bytes())
    assert code == 0, reply


def with_one_odd_value(value):
    """Each copy of a JSON value in which one part has been replaced."""
    yield from (None, True, 0, -1, 0.01, 99, 1e300, "", "unlimited", [], [[]], {})
    if isinstance(value, dict):
        for key, part in value.items():
            yield from (value | {key: odd} for odd in with_one_odd_value(part))
    elif isinstance(value, list):
        for k, part in enumerate(value):
            yield from ([*value[:k], odd, *value[k + 1 :]] for odd in with_one_odd_value(part))


@pytest.mark.slow
@each_request
def test_an_odd_value_anywhere_gets_an_answer_or_a_refusal(file):
    call = open_library()
    for request in with_one_odd_value(json.loads(file.read_bytes())):
        if isinstance(request, dict) and isinstance(request.get("options"), dict):
            request = request | {"options": request["options"] | {"time_limit": 0.001}}
        error = json.loads(call(json.dumps(request).encode())).get("error", {"kind": "input"})
        assert error["kind"] in ("input", "unsupported", "deadlock", "convergence"), request


@pytest.mark.parametrize(
    ("call", "options"),
    [
        *(("evaluate", {"tolerance": value}) for value in (0, -1, 0.6, "1%", True)),
        *(("evaluate", {"seed": value}) for value in (-1, 1.5, 2**64, [1])),
        *(("evaluate", {"threads": value}) for value in (0, 1025, 2**32 + 1)),
        *(("evaluate", {"time_limit": value}) for value in (0, -1)),
        ("evaluate", {"deterministic": 1}),
        ("evaluate", {"jobs": 1000}),
        *(("simulate", {"jobs": value}) for value in (0, 10**15 + 1, 2**63)),
        *(("simulate", {"replications": value}) for value in (0, 16, 33, 4112)),
        *(("simulate", {"warmup": value}) for value in (-1, 10**12 + 1)),
        *(("simulate", {name: 0}) for name in ("tolerance", "threads", "time_limit")),
        *(("solve_exact", {"max_states": value}) for value in (0, 10**9)),
        *(("compare", {"variants": value}) for value in ([], {"A": {}}, [3], [{"line": {}}])),
        *(("bottlenecks", {name: 0}) for name in ("cycle_cut", "scrap_cut", "buffer_step")),
        *(("gradient", {"by": value}) for value in ([], "speed", [1], {"a": "mean"}, 3)),
        *(("forecast", {name: -1}) for name in ("jobs", "horizon", "start", "runs")),
        ("forecast", {"due": -1e16, "jobs": 5}),
        *(("forecast", {"orders": value}) for value in (3, [3], [{}], [{"amount": 3}])),
        ("forecast", {"orders": [{"quantity": 3, "due": "2027-01-04"}]}),
        *(
            ("forecast", {"contents": value, "jobs": 5})
            for value in (3, [], [3], [-1], [[3]], {"Weld": {"A": 1}}, {"Paint": 1})
        ),
        *(
            ("forecast", {"down": value, "jobs": 5})
            for value in ("Saw", [None], [2], ["Paint"], [["Saw", -1]], [["Saw", 1, 2]])
        ),
    ],
)
def test_an_unknown_or_wrong_option_is_named(program, asking, call, options):
    code, reply = relay(program, asking(call, PAIR, **options))
    assert (code, list(reply), reply["error"]["kind"]) == (1, ["error"], "input")
    assert next(iter(options)) in reply["error"]["message"]


@pytest.mark.parametrize("call", ["simulate", "forecast"])
def test_a_plant_that_never_stops_failing_is_refused(program, asking, call):
    line = PLANT.change({"Wheel.Jam.every": 1e-15})
    code, reply = relay(program, asking(call, line, jobs=100))
    assert code == 2
    assert "1e+15 stops 'Jam' fall on each job" in reply["error"]["message"]


def test_a_refusal_has_the_kind_and_message_of_the_python_error(program, asking):
    with pytest.raises(tq.UnsupportedError) as error:
        tq.solve_exact(PLANT)
    reply = {"error": {"kind": "unsupported", "message": str(error.value)}}
    assert relay(program, asking("solve_exact", PLANT)) == (2, reply)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: b"", "not valid JSON"),
        (lambda: b'{"call": "evaluate", "line": {"stations": [{"mean": NaN}]}}', "at byte 53"),
        (lambda: b'{"call": "version"} {}', "expected end of input"),
        (lambda: b'{"call": "evaluate"}', "line is missing"),
        (lambda: b'{"call": "evaluate_many"}', "lines is missing"),
        (lambda: b'{"call": "evaluate_many", "lines": [' + b"0," * 10**5 + b"0]}", "100,000"),
        (lambda: b'{"line": {}}', "call is missing"),
        (lambda: b'{"call": "evaluate", "line": {}, "option": {}}', "unknown key 'option'"),
        (lambda: b'{"call": "' + b"x" * 10**6, "missing closing quote"),
        (lambda: b'{"a":' * 10**6, "nests deeper than 32"),
        (lambda: b" " * 64_000_001, "larger than 64,000,000 bytes"),
        pytest.param(lambda: b"[" + b"0," * 2 * 10**7, "values", marks=pytest.mark.slow),
        pytest.param(lambda: b"[" + b"{}," * 2 * 10**7, "objects", marks=pytest.mark.slow),
    ],
)
def test_a_bad_request_gets_a_short_error(program, text, words):
    code, reply = relay(program, text())
    assert (code, reply["error"]["kind"]) == (1, "input")
    assert words in reply["error"]["message"]
    assert len(reply["error"]["message"]) < 200


@pytest.mark.parametrize("level", ["", *_native.usable_levels()])
def test_the_library_takes_the_instruction_set_that_python_takes(program, level):
    _, reply = relay(program, {"call": "version"}, TANDEMQ_ISA=level.upper())
    assert reply["instruction_set"] == (level or _native.usable_levels()[-1])
    assert reply["version"] == tq.__version__


def test_an_unknown_instruction_set_is_an_error_reply(program):
    code, reply = relay(program, {"call": "version"}, TANDEMQ_ISA='ne"on')
    assert (code, reply["error"]["kind"]) == (7, "setup")
    assert reply["error"]["message"].endswith(", ".join(_native.usable_levels()))


@pytest.mark.skipif(not shutil.which("localedef"), reason="needs glibc's localedef")
@pytest.mark.parametrize("mark", ["<U002C>", "<U066B>"], ids=["comma", "two bytes"])
def test_the_hosts_decimal_mark_changes_nothing(program, asking, tmp_path, mark):
    numbers = f'LC_NUMERIC\ndecimal_point "{mark}"\nthousands_sep "<U002E>"\ngrouping 3\n'
    characters = "".join(f"<U{code:04X}> \\x{code:02x}\n" for code in range(128))
    (tmp_path / "source").write_text(f"{numbers}END LC_NUMERIC\n")
    (tmp_path / "map").write_text(
        f"<code_set_name> UTF-8\n<mb_cur_min> 1\n<mb_cur_max> 6\nCHARMAP\n{characters}"
        "<U066B> \\xd9\\xab\nEND CHARMAP\n"
    )
    command = ["localedef", "-c", "-i", "source", "-f", "./map", "./local"]
    subprocess.run(command, cwd=tmp_path, capture_output=True)  # warns of what is left out
    foreign = {"LOCPATH": str(tmp_path), "LC_ALL": "", "LANG": "C", "LC_NUMERIC": "local"}
    for request in (
        asking("evaluate", EVEN, tolerance=0.02),
        asking("evaluate", PAIR, tolerance=0.75),
    ):
        assert relay(program, request, **foreign) == relay(program, request)


@pytest.fixture
def server():
    command = [sys.executable, "-m", "tandemq", "serve"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def ask(text):
            process.stdin.write(text)
            process.stdin.flush()
            return json.loads(process.stdout.readline())

        yield process, ask
        process.kill()


def test_serve_answers_each_line_at_once_and_outlives_bad_ones(server, asking):
    process, ask = server
    good = json.dumps(asking("simulate", PAIR, seed=3)).encode()
    expected = tq.simulate(PAIR, seed=3).to_dict()
    assert ask(b"\xef\xbb\xbf" + good + b"\r\n") == expected
    for bad in good[:-1], good + b"\0 and more", b"\xff", b" " * 2**26 + good:
        assert ask(bad + b"\n")["error"]["kind"] == "input"
    assert ask(b"\n \r\n" + good + b"\n") == expected
    assert json.loads(process.communicate(good)[0]) == expected
    assert process.returncode == 0


def test_ctrl_c_ends_serve_in_the_middle_of_a_call(server, asking):
    process, ask = server
    endless = json.dumps(asking("simulate", EVEN, jobs=10**14)).encode()
    ask(b'{"call": "version"}\n' + endless + b"\n")
    time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == -signal.SIGINT


def assert_is_the_example(command, **options):
    printed = subprocess.check_output(command, text=True, **options).splitlines()
    assert json.loads(printed[0]) == tq.simulate(PAIR, seed=7).to_dict()
    assert printed[1:] == [f"{b} places: {(b + 2) / (b + 3):.4f}" for b in range(4)]


def test_the_c_host(tmp_path):
    source = ROOT / "examples/host_c/host.c"
    assert_is_the_example([compile_c(source, tmp_path, tq.library_path(), tq.include_path())])


needs_sdks = pytest.mark.skipif(not SDKS.exists(), reason="`make check-hosts` installs the SDKs")


@pytest.mark.slow
@needs_sdks
def test_the_java_host():
    java = [SDKS / "bin/java", "--enable-native-access=ALL-UNNAMED"]
    assert_is_the_example([*java, ROOT / "examples/host_java/Host.java", tq.library_path()])


@pytest.mark.slow
@needs_sdks
def test_the_csharp_host(tmp_path):
    shutil.copytree(ROOT / "examples/host_csharp", tmp_path / "host")
    dotnet = SDKS / "lib/dotnet/dotnet"
    settings = {
        "DOTNET_CLI_HOME": str(tmp_path),
        "DOTNET_CLI_TELEMETRY_OPTOUT": "1",
        "DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE": "1",
        "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT": "1",
    }
    options = {"cwd": tmp_path, "env": os.environ | settings}
    offline = ["--source", tmp_path, "--disable-build-servers"]
    subprocess.run([dotnet, "build", "host", "-o", "built", *offline], check=True, **options)
    assert_is_the_example([dotnet, "built/Host.dll", tq.library_path()], **options)
