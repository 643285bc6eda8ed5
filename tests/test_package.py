import ast
import graphlib
import importlib.util
import re
import subprocess
import sys

import pytest

import tandemq
from helpers import ROOT, run_python
from hosts import assert_c_program_matches_python
from tandemq import _native

SOURCE = ROOT / "python" / "tandemq"
LAYERS = {
    "_native": set(),
    "text": set(),
    "drawing": {"text"},
    "model": {"_native", "text", "drawing"},
    "tables": {"text", "model"},
    "qbd": {"model", "_native"},
    "maxplus": {"model", "_native"},
    "methods": {"text", "model", "_native", "qbd"},
    "planning": {"text", "model", "tables", "methods", "_native"},
    "files": {"_native", "text", "model", "tables", "methods", "planning"},
    "report": {"_native", "text", "drawing", "model", "tables", "methods", "planning", "files"},
    "logs": {"text", "model", "tables", "methods", "files", "maxplus"},
    "plot": {"text", "drawing", "model", "tables", "methods", "planning", "report", "logs"},
    "cli": {"_native", "text", "model", "tables", "methods", "planning", "files", "logs", "report"},
}


def imports():
    """For each module, those that it imports anywhere, also in a function or only for types."""
    paths = {
        ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): path
        for path in SOURCE.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    found = {name: set() for name in modules}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                relative = "." * node.level + (node.module or "")
                target = importlib.util.resolve_name(relative, name.rpartition(".")[0])
                for part in (f"{target}.{alias.name}" for alias in node.names):
                    found[name.removesuffix(".__init__")].add(part if part in modules else target)
    return {name: used - {name} for name, used in found.items()}


def test_imports_run_one_way():
    graph = imports()
    graphlib.TopologicalSorter(graph).prepare()  # raises on a circle, and names it
    for module in graph.keys() - {"tandemq", "tandemq.__main__"}:
        layer = module.split(".")[1]
        assert {used.split(".")[1] for used in graph[module]} <= {layer, *LAYERS[layer]}, module


def test_import_needs_numpy_alone():
    code = (
        "import sys, numpy; old = set(sys.modules); from tandemq import *; "
        "print(*set(sys.modules) - old)"
    )
    loaded = {name.split(".")[0] for name in run_python("-c", code).stdout.split()}
    assert loaded - sys.stdlib_module_names - {"numpy"} == {"tandemq"}


def test_type_checkers_see_every_public_name():
    declared = re.findall(r"\b(\w+) as \1\b", (SOURCE / "__init__.py").read_text())
    assert sorted([*declared, "instruction_set"]) == tandemq.__all__


def test_stub_matches_the_kernels():
    stub = (SOURCE / "_native" / "_kernels.pyi").read_text()
    public = set(re.findall(r"^(?:def |class )?([A-Za-z]\w*)[(:]", stub, re.MULTILINE))
    assert public == {name for name in dir(_native.kernels) if not name.startswith("_")}
    for node in ast.parse(stub).body:
        if isinstance(node, ast.FunctionDef):
            signature = getattr(_native.kernels, node.name).__doc__
            unnamed = [f"arg{k}" for k in range(len(node.args.posonlyargs))]
            named = [a.arg for a in node.args.args + node.args.kwonlyargs]
            assert re.findall(r"(\w+): ", signature) == unnamed + named, node.name


@pytest.mark.parametrize("level", [v for v in _native.usable_levels() if v != _native.LEVEL])
def test_kernel_tests_pass_on_every_other_instruction_set(level):
    chosen = run_python("-c", "import tandemq; print(tandemq.instruction_set)", TANDEMQ_ISA=level)
    assert chosen.stdout.strip() == level
    run = run_python(
        "-m", "pytest", "-qx", "-m", "kernel and not slow", cwd=ROOT, TANDEMQ_ISA=level
    )
    assert run.returncode == 0, run.stdout


def test_an_unknown_instruction_set_is_refused():
    run = run_python("-c", "import tandemq", TANDEMQ_ISA="neon9")
    assert "TANDEMQ_ISA is 'neon9'; this machine can run" in run.stderr


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_installs_into_a_fresh_environment(source, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)

    run(sys.executable, "-m", "venv", "fresh")
    package = f"git+{ROOT.as_uri()}"
    if source != "git":
        run("fresh/bin/pip", "install", "build")
        run("fresh/bin/python", "-m", "build", f"--{source}", "--outdir", "dist", ROOT)
        (package,) = (tmp_path / "dist").iterdir()
    run("fresh/bin/pip", "install", package)
    (tmp_path / "line.csv").write_bytes((ROOT / "examples" / "gearbox.csv").read_bytes())
    assert "Throughput" in run("fresh/bin/tandemq", "evaluate", "line.csv").stdout
    assert list(tmp_path.glob("fresh/lib/*/site-packages/tandemq/py.typed"))
    assert_c_program_matches_python(tmp_path / "fresh/bin/python", tmp_path)
