"""The report on a job shop: its loads, its lead times and its flows."""

from __future__ import annotations

from .assumptions import appendix, assumptions
from .sections import flows, lateness, lead_times, loads, scenarios
from .study import ShopFindings
from .summary import summary


def shop_parts(title: str, findings: ShopFindings) -> list[str]:
    parts = (loads, scenarios, lead_times, lateness, flows, assumptions, appendix)
    return [summary(title, findings), *(part(findings) for part in parts)]
