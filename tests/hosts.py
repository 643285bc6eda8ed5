"""Hosts of the C interface: programs built against an installed tandemq, and ctypes."""

import ctypes
import json
import os
import subprocess
from pathlib import Path

import tandemq as tq
from helpers import ROOT

LIBRARY = ctypes.CDLL(str(tq.library_path()))
KINDS = {
    "input": tq.InputError,
    "unsupported": tq.UnsupportedError,
    "deadlock": tq.DeadlockError,
    "convergence": tq.ConvergenceError,
}


def compile_c(source, folder, library, headers):
    program = folder / source.stem
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{headers}"]
    link = [library, f"-Wl,-rpath,{Path(library).parent}"]
    subprocess.run(["cc", *flags, source, *link, "-o", program], check=True)
    return program


def relay(program, request, **environment):
    """The code and the reply of tq_call, from a build of relay.c."""
    text = request if isinstance(request, bytes) else json.dumps(request).encode()
    settings = os.environ | {"LC_ALL": "C"} | environment
    run = subprocess.run([program], input=text, capture_output=True, env=settings)
    assert run.stdout and not run.stderr, run
    return run.returncode, json.loads(run.stdout)


_IN_PYTHON = """
import json, tandemq as tq
line = tq.Line.from_arrays([1] * 8, scv=2, buffer=3)
tq.save(line, "line.json")
print(json.dumps([str(tq.library_path()), str(tq.include_path()), tq.instruction_set,
                  tq.evaluate(line, seed=5).to_dict()]))
"""


def assert_c_program_matches_python(python, folder):
    printed = subprocess.check_output([python, "-I", "-c", _IN_PYTHON], cwd=folder)
    library, headers, level, expected = json.loads(printed)
    assert Path(library).is_relative_to(Path(python).parent.parent)
    program = compile_c(ROOT / "tests/relay.c", folder, library, headers)
    line = json.loads((folder / "line.json").read_bytes())
    request = json.dumps({"call": "evaluate", "line": line, "options": {"seed": 5}}).encode()
    assert relay(program, request) == (0, expected)
    assert relay(program, {"call": "version"})[1]["instruction_set"] == level
    for bad in b"}" + request, request[:-9], b" " * 70_000_000 + request, b"[" * 10**6:
        code, reply = relay(program, bad)
        assert (code, reply["error"]["kind"]) == (1, "input")


def in_c(stored, changes, call, options, read=None):
    """The answer of a handle after these changes, or the number at `read`. Errors are Python's."""
    handle, text = ctypes.c_void_p(), ctypes.c_char_p()

    def step(function, *arguments):
        code = function(*arguments, ctypes.byref(text))
        reply = json.loads(text.value or "null")
        LIBRARY.tq_free(text)
        text.value = None
        if code:
            raise KINDS[reply["error"]["kind"]](reply["error"]["message"])
        return reply

    try:
        step(LIBRARY.tq_line_new, json.dumps(stored).encode(), ctypes.byref(handle))
        for path, value in changes.items():
            step(LIBRARY.tq_line_set, handle, path.encode(), ctypes.c_double(value))
        step(LIBRARY.tq_line_run, handle, call.encode(), json.dumps(options).encode())
        if read:
            value = ctypes.c_double()
            step(
                LIBRARY.tq_line_get, handle, read.encode(), ctypes.byref(value), ctypes.c_size_t(1)
            )
            return value.value
        return step(LIBRARY.tq_line_reply, handle)
    finally:
        LIBRARY.tq_line_free(handle)
