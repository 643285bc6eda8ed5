"""What the command prints."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol, TextIO

from ..methods.watch import Callback, Progress
from ..model.line import Line
from ..model.result import Result
from ..model.typed import Json
from ..tables.output import Output
from ..text import Page, printable

_QUIET_SECONDS = 0.5
_BAR = 24


class Answer(Protocol):
    def to_dict(self) -> dict[str, Json]: ...

    def _page(self) -> Page: ...


def show(
    answer: Answer,
    line: Line,
    as_json: bool,
    others: Mapping[str, Line] | None = None,
    output: Output | None = None,
) -> int:
    """Prints what may have been misread, the answer, and how the files were read.

    Returns the exit status.
    """
    warnings = [*line.warnings]
    warnings += [f"{name}: {w}" for name, read in (others or {}).items() for w in read.warnings]
    if as_json:
        figures: dict[str, Any] = answer.to_dict() | (
            {"output": output.to_dict()} if output else {}
        )
        figures["warnings"] = list(dict.fromkeys((*warnings, *figures.get("warnings", ()))))
        show_warnings(warnings, sys.stderr)
        print(json.dumps(figures, indent=2, allow_nan=False))
    else:
        page = answer._page()
        notes = [note for note in page.notes if not any(map(note.endswith, line.warnings))]
        if output:
            verdict = [("Demand", text) for text in [output.verdict()] if text]
            facts = [*page.facts[:1], *verdict, *page.facts[1:]]
            page = replace(page, facts=facts, more_tables=(*page.more_tables, output.columns()))
        show_warnings(warnings)
        print(replace(page, notes=notes).plain())
    for name, read in {"the file": line, **(others or {})}.items():
        show_reading(read, name, sys.stderr if as_json else sys.stdout)
    return 0 if getattr(answer, "converged", True) else 1


def show_warnings(warnings: Sequence[str], stream: TextIO | None = None) -> None:
    """Not wrapped, so that a flag in one can be copied."""
    if warnings:
        print(*(f"Warning: {printable(w)}" for w in warnings), sep="\n", end="\n\n", file=stream)


def headline(result: Result, line: Line | None = None) -> str:
    """With the line's warnings above it."""
    above, page = line.warnings if line else (), result._page()
    notes = [f"Note: {warning}" for warning in result.warnings if warning not in above]
    shown = "".join(f"Warning: {printable(warning)}\n" for warning in above) + "\n" * bool(above)
    return shown + Page(page.facts[:3], notes=notes).plain()


def show_reading(line: Line, name: str = "the file", stream: TextIO | None = None) -> None:
    if line.reading:
        print(f"\nHow {printable(name)} was read:", file=stream)
        print(*(f"  {printable(told)}" for told in line.reading), sep="\n", file=stream)


@contextmanager
def progress_bar() -> Iterator[Callback | None]:
    """A callback that draws on standard error if that is a terminal, once a run proves long."""
    drawn = False

    def draw(progress: Progress) -> None:
        nonlocal drawn
        if progress.seconds >= _QUIET_SECONDS:
            drawn = True
            bar = "#" * int(_BAR * progress.done)
            text = (
                f"[{bar:<{_BAR}}] {progress.done:4.0%} {progress.stage}, {progress.seconds:.0f} s"
            )
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        yield draw if sys.stderr.isatty() else None
    finally:
        if drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
