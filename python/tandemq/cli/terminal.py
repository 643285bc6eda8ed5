"""What the command prints."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from ..methods.watch import Callback, Progress

_QUIET_SECONDS = 0.5
_BAR = 24


class Answer(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def show(answer: Answer, as_json: bool) -> None:
    print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if as_json else answer)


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
