"""The examples of the README and the manual. `make docs` checks the links within the manual."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

import tandemq
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ESTIMATE = r"(?<!\S)([+-]?\d[\d,.]*) \+/- ([\d,.]*\d)"


def is_shown(expected, shown):
    """Three dots stand for any text, and two estimates agree if their intervals meet."""
    pieces = re.split(ESTIMATE, " ".join(expected.split()))
    texts = (re.escape(text).replace(r"\.\.\.", ".*?") for text in pieces[::3])
    found = re.fullmatch(ESTIMATE.join(texts), " ".join(shown.split()))
    if found is None:
        return False
    figures = pieces[1::3], pieces[2::3], found.groups()[::2], found.groups()[1::2]
    rows = ([float(cell.replace(",", "")) for cell in row] for row in zip(*figures, strict=True))
    return all(abs(x - y) <= x_error + y_error for x, x_error, y, y_error in rows)


def test_only_dots_and_errors_excuse_a_difference():
    shown = "Rate  1,065.7 +/- 0.3 jobs\nWIP 54\n"
    assert is_shown("Rate 1,066.0 +/- 0.1 jobs\n...", shown)
    for wrong in "Rate 1,066.2 +/- 0.1 ...", "... 65.7 +/- 0.3 ...", "... WIP 55", "Rate ... jobs":
        assert not is_shown(wrong, shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    text = page.read_text()
    for name, content in re.findall(r'```\w+ title="(.*?)"\n(.*?)```', text, re.DOTALL):
        Path(name).write_text(content)
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(test).failed == 0
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        script = "".join(re.findall(r"^\$ (.*\n)", block, re.MULTILINE))
        run = subprocess.run(["sh", "-ec", f"exec 2>&1\n{script}"], capture_output=True, text=True)
        assert run.returncode == 0, run.stdout
        assert is_shown(re.sub(r"(?m)^\$ .*\n", "", block), run.stdout), run.stdout


def test_the_links_of_the_readme_lead_to_files():
    for link in re.findall(r"\]\(([^)#]+)", PAGES[0].read_text()):
        assert (ROOT / unquote(link)).exists(), link


def test_the_pages_that_the_sources_name_exist():
    patterns = "python/**/*.py", "tests/**/*.py", "cpp/**/*.[ch]*p", "cpp/**/*.h", "examples/*/*.c"
    text = "".join(file.read_text() for pattern in patterns for file in ROOT.glob(pattern))
    named = set(re.findall(r"docs/[\w-]+\.md", text))
    assert named and {page for page in named if not (ROOT / page).exists()} == set()


def test_every_public_name_loads_and_is_in_the_reference():
    listed = re.findall(r"^::: tandemq\.(\w+)$", (ROOT / "docs/reference.md").read_text(), re.M)
    assert sorted(listed) == tandemq.__all__
    for name in listed:
        assert getattr(tandemq, name) is not None
