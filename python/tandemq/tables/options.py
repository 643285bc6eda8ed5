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
    "repeats": ("series", "parallel", "steps", "shared", "stops"),
    "join": ("all", "any"),
    "split": ("all", "free"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `Line.from_table`, checked.

    `has_side_files` if a heading to map or ignore may be in another file, as of the orders.
    `means_only` if the answer does not depend on variability, so that none need be stated.
    """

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
    confirm: Iterable[str] | str | None = None
    has_side_files: bool | None = None
    means_only: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping | None):
            raise checks.refuse("columns", self.columns, "a dict from a heading to what it means")
        for name in ("ignore", "confirm"):
            if not isinstance(titles := getattr(self, name), Iterable | None):
                raise checks.refuse(name, titles, "a heading, or a list of them")
            object.__setattr__(
                self, name, (titles,) if isinstance(titles, str) else tuple(titles or ())
            )
        checks.choice("time_unit", self.time_unit, (*SECONDS, None))
        checks.choice("decimal", self.decimal, (".", ",", None))
        if self.scv is not None:
            object.__setattr__(self, "scv", checks.SCV.check("scv", self.scv))
        if not isinstance(self.unit, str | None):
            raise checks.refuse("unit", self.unit, "what the jobs are called, such as 'bottles'")
        for name, answers in ANSWERS.items():
            checks.choice(name, getattr(self, name), (*answers, None))

    @property
    def stand_in_scv(self) -> float | None:
        return 1.0 if self.scv is None and self.means_only else self.scv

    def given(self) -> dict[str, Any]:
        told = (f.name for f in fields(self) if f.name not in ("has_side_files", "means_only"))
        return {name: v for name in told if (v := getattr(self, name)) not in (None, ())}
