"""What the command prints."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol, TextIO

from ..methods.watch import Callback, Progress
from ..model.line import Line
from ..model.result import Result
from ..text import Page, printable

_QUIET_SECONDS = 0.5
_BAR = 24


class Answer(Protocol):
    @property
    def converged(self) -> bool: ...

    def to_dict(self) -> dict[str, Any]: ...


def show(
    answer: Answer, line: Line, as_json: bool, others: Mapping[str, Line] | None = None
) -> int:
    """Prints the answer and then how its files were read. Returns the exit status."""
    print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if as_json else answer)
    for name, read in {"the file": line, **(others or {})}.items():
        show_reading(read, name, sys.stderr if as_json else sys.stdout)
    return 0 if answer.converged else 1


def headline(result: Result) -> str:
    return Page(result._page().facts[:3], notes=[f"Note: {w}" for w in result.warnings]).plain()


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
