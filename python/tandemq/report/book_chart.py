"""The Gantt chart of an order book. Its rows keep their height, however many there are."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate
from statistics import median

from ..planning.bands import Band, bands_of, marks_of, window_of
from ..planning.forecast_result import SAFE, Forecast
from ..text.markup import Markup, tag
from .parts import aside, block

MOST_ROWS = 1000
_PAGE = 25  # rows under one scale, which spans only their own times
_LEAD_TIMES = 6  # the most between the first and the last completion under one scale
_TRACK, _MARKS = 1000, 7
# Of the width on a phone: what a label takes, and where the last one may stand.
_LABEL, _LAST_LABEL = 0.33, 0.8


def chance_words(chance: float) -> str:
    """No forecast can rule out a long breakdown."""
    shown = chance if chance >= SAFE else min(chance, SAFE - 0.01)  # not rounded up to a safe one
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{shown:.0%}"


class _Scale:
    def __init__(self, book: Forecast, bands: Sequence[Band]) -> None:
        self.low, self.high = window = window_of(bands, is_close=len(bands) < len(book.orders))
        self.marks = marks_of(book, window, _MARKS)

    def share(self, time: float) -> float:
        return min(max((time - self.low) / (self.high - self.low), 0), 1)

    def x(self, time: float) -> int:
        return round(_TRACK * self.share(time))

    def path(self, kind: str, pieces: Iterable[tuple[float, float, float]]) -> str:
        """Of level lines, each from its height, start and end."""
        steps = "".join(f"M{self.x(a)} {y:g}H{max(self.x(b), self.x(a) + 1)}" for y, a, b in pieces)
        return tag(f"path.{kind}", d=steps) if steps else ""

    def frame(self, height: int, *shapes: str, **attributes: object) -> Markup:
        grid = tag("path.grid", d="".join(f"M{self.x(t)} 0V{height}" for t, _ in self.marks))
        view = f"0 0 {_TRACK} {height}"
        return tag("svg", grid, *shapes, viewBox=view, preserveAspectRatio="none", **attributes)

    def axis(self, last: str) -> list[Markup]:
        labels, free = [], 0.0
        for time, label in self.marks:
            if (share := self.share(time)) <= _LAST_LABEL:
                kind = "span" if share >= free else "span.minor"
                free = share + _LABEL if share >= free else free
                labels.append(tag(kind, label, style=f"left:{100 * share:.1f}%"))
        return [tag("span"), tag("div.axis", *labels), tag("span.unit", last)]


def book_chart(book: Forecast, is_shop: bool) -> Markup:
    bands, parts = bands_of(book), list[str]()
    ranked = sorted(bands, key=lambda band: (not band.is_at_risk, band.likely))[:MOST_ROWS]
    keys = {
        "band": "done, in 8 cases of 10",
        "risk": "the same, and may be late" * any(band.is_at_risk for band in bands),
        "likely": "likely done",
        "due": "due" * any(band.due is not None for band in bands),
        "work": "operations in a typical run" * is_shop,
    }
    entries = (tag("span", tag(f"i.{kind}"), words) for kind, words in keys.items() if words)
    parts.append(tag("p.legend", *entries))
    if len(bands) <= _PAGE:
        return tag("div.book", *parts, _rows(book, ranked))
    parts.append(block(f"All {len(bands):,} orders, as they are done", _overview(book, bands)))
    pages = _pages(ranked)
    shown = sum(rows <= _PAGE for rows in accumulate(map(len, pages)))
    which = "that may be late" if ranked[0].is_at_risk else "to be done"
    first = [page for page in pages[:shown] if page[0].is_at_risk == ranked[0].is_at_risk]
    parts += [tag("h3", f"The first orders {which}"), *(_rows(book, page) for page in first)]
    more = tag("summary", f"Show {len(ranked) - sum(map(len, first)):,} more orders")
    parts.append(tag("details", more, *(_rows(book, page) for page in pages[len(first) :])))
    if len(bands) > MOST_ROWS:
        parts.append(aside(f"The other {len(bands) - MOST_ROWS:,} orders have no row."))
    return tag("div.book", *parts)


def _pages(bands: Sequence[Band]) -> list[list[Band]]:
    """Orders share a scale while they are close in time, so that their bands stay wide."""
    reach, pages = _LEAD_TIMES * median(band.safe - band.release for band in bands), [[bands[0]]]
    for band in bands[1:]:
        first = pages[-1][0]
        is_near = band.is_at_risk == first.is_at_risk and band.likely - first.likely <= reach
        if is_near and len(pages[-1]) < _PAGE:
            pages[-1].append(band)
        else:
            pages.append([band])
    return pages


def _overview(book: Forecast, bands: Sequence[Band]) -> Markup:
    """A thin line for each order, without its name."""
    scale = _Scale(book, bands)
    rows = list(enumerate(sorted(bands, key=lambda band: band.likely)))
    dues = (
        (k + 0.5, band.due) for k, band in rows if band.due is not None and band.due <= scale.high
    )
    shapes = (
        scale.path("open", ((k + 0.5, band.release, band.early) for k, band in rows)),
        scale.path("band", ((k + 0.5, b.early, b.safe) for k, b in rows if not b.is_at_risk)),
        scale.path("risk", ((k + 0.5, b.early, b.safe) for k, b in rows if b.is_at_risk)),
        scale.path("dots", ((y, due, due) for y, due in dues)),
    )
    spoken = f"{len(rows):,} orders, of which {sum(b.is_at_risk for b in bands):,} may be late"
    chart = scale.frame(len(rows), *shapes, role="img", aria_label=spoken)
    ends = tag("span.ends", tag("span", "first"), tag("span", "last"))
    return tag("div.lanes.all", *scale.axis(""), ends, chart, tag("span"))


def _rows(book: Forecast, bands: Sequence[Band]) -> Markup:
    scale = _Scale(book, bands)
    cells = scale.axis("on time" * any(band.due is not None for band in bands))
    for band in bands:
        ticks = [tag("path.likely", d=f"M{scale.x(band.likely)} 3.5V16.5")]
        if band.due is not None and band.due <= scale.high:
            ticks.append(tag("path.due", d=f"M{scale.x(band.due)} 2V18"))
        shapes = (
            scale.path("open", [(10, band.release, band.early)]),
            scale.path("work", ((10, start, end) for start, end in band.work if end > scale.low)),
            scale.path("risk" if band.is_at_risk else "band", [(10, band.early, band.safe)]),
        )
        chance = "" if band.chance is None else chance_words(band.chance)
        cells += [
            tag("span.name", tag("bdi", band.name), title=band.name),
            scale.frame(20, *shapes, *ticks, aria_hidden="true"),
            tag(
                "span.unit.bad" if band.is_at_risk else "span.unit",
                chance.replace("over ", ">").replace("under ", "<"),
            ),
        ]
    return tag("div.lanes", *cells)
