"""One self-contained page on a line, for a plant manager."""

from __future__ import annotations

import math
from importlib.resources import files
from typing import Any

from ..methods.auto import evaluate
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.errors import InputError
from ..model.line import Line
from ..model.result import Result
from ..planning.bottlenecks import bottlenecks
from ..planning.buffers import allocate_buffers
from ..planning.variants import plannable
from . import sections
from .markup import escaped

_TOLERANCE = 0.002


def html_report(
    line: Line,
    *,
    title: str = "Production line",
    tolerance: float = _TOLERANCE,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> str:
    """The line's throughput, losses, best improvements and best buffers, as an HTML page.

    The page has no script and loads nothing. The options are those of `evaluate`.
    """
    return build_report(line, title, progress, tolerance, time_limit, seed=seed, threads=threads)[0]


def build_report(
    line: Line,
    title: str,
    progress: Callback | None,
    tolerance: float = _TOLERANCE,
    time_limit: float | None = None,
    **run: Any,
) -> tuple[str, Result]:
    line = plannable(line)
    if not isinstance(title, str):
        raise checks.refuse("title", title, "a text")
    watch = Watch(time_limit, progress)

    def share_of_time(share: float) -> float | None:
        return None if time_limit is None else max(watch.part(share).limit, 1e-3)

    run["progress"] = progress
    result = evaluate(line, tolerance=tolerance, time_limit=share_of_time(0.2), **run)
    gains = bottlenecks(line, time_limit=share_of_time(0.4), **run)
    places, plan = sum(line.buffer), None
    obstacle = "This line has no buffer places to move."
    if places == math.inf:
        obstacle = "A buffer of this line is unlimited, so there is no fixed space to share out."
    elif places:
        try:
            plan = allocate_buffers(line, total=int(places), time_limit=share_of_time(1), **run)
        except InputError as error:
            obstacle = f"No plan could be made: {error}."
    body = (
        sections.answer(title, result, gains, plan, line.warnings),
        sections.drawing(line, result, gains),
        sections.losses(line, result),
        sections.improvements(gains),
        sections.buffers(plan) if plan else sections.no_buffers(obstacle),
        sections.assumptions(line),
        sections.method(result, gains, plan),
    )
    style = files(__name__).joinpath("style.css").read_text(encoding="utf-8")
    page = (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
        f'<link rel="icon" href="data:,">\n<title>{escaped(title)}</title>\n'
        f"<style>\n{style}</style>\n</head>\n<body>\n<main>\n"
        + "\n".join(body)
        + "\n</main>\n</body>\n</html>\n"
    )
    return page, result
