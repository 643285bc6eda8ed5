"""The report on a job shop: its loads, its lead times and its flows."""

from __future__ import annotations

from ..orders import order_book
from .assumptions import appendix, assumptions, book_assumptions
from .sections import flows, lateness, lead_times, loads, period_loads, scenarios
from .study import BookFindings, ShopFindings
from .summary import book_summary, summary


def shop_parts(title: str, findings: ShopFindings | BookFindings) -> list[str]:
    if isinstance(findings, BookFindings):
        book = order_book(findings.line, findings.book, findings.obstacles)
        return [
            book_summary(title, findings),
            book,
            period_loads(findings),
            book_assumptions(findings),
        ]
    book = order_book(findings.today.line, findings.book, findings.obstacles)
    parts = (loads, scenarios, lead_times, lateness, flows, assumptions, appendix)
    return [summary(title, findings), book, *(part(findings) for part in parts)]
