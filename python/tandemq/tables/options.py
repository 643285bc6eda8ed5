"""What a caller can tell the reader of a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..model import checks
from ..model.units import SECONDS, TimeUnit

# The questions that a table can leave open, and their answers.
ANSWERS = {
    "oee": ("speed", "stops"),
    "failed": ("scrap", "rework"),
    "repeats": ("series", "parallel", "steps"),
    "join": ("all", "any"),
    "split": ("all", "free"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `Line.from_table`, checked."""

    columns: Mapping[str, str] | None = None
    ignore: Iterable[str] | str | None = None
    time_unit: TimeUnit | None = None
    scv: float | None = None
    decimal: str | None = None
    mttr: float | str | None = None
    unit: str | None = None
    oee: str | None = None
    failed: str | None = None
    repeats: str | None = None
    join: str | None = None
    split: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping | None):
            raise checks.refuse("columns", self.columns, "a dict from a heading to what it means")
        if not isinstance(self.ignore, Iterable | None):
            raise checks.refuse("ignore", self.ignore, "a heading, or a list of them")
        if not isinstance(self.ignore, str | None):
            object.__setattr__(self, "ignore", tuple(self.ignore))
        checks.choice("time_unit", self.time_unit, (*SECONDS, None))
        checks.choice("decimal", self.decimal, (".", ",", None))
        if self.scv is not None:
            object.__setattr__(self, "scv", checks.SCV.check("scv", self.scv))
        if not isinstance(self.unit, str | None):
            raise checks.refuse("unit", self.unit, "what the jobs are called, such as 'bottles'")
        for name, answers in ANSWERS.items():
            checks.choice(name, getattr(self, name), (*answers, None))

    @property
    def ignored(self) -> tuple[str, ...]:
        return (self.ignore,) if isinstance(self.ignore, str) else tuple(self.ignore or ())

    def given(self) -> dict[str, Any]:
        return {f.name: v for f in fields(self) if (v := getattr(self, f.name)) not in (None, ())}
