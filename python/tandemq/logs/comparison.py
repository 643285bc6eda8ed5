"""One figure of a model beside the same figure of a log."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

Kind = Literal["time", "rate", "share", "number"]


@dataclass(frozen=True)
class Check:
    """A figure of the log and of the model. Times are seconds, and rates are per open second.

    Attributes:
        station: None for a figure of the whole line.
        is_input: whether the model states the figure, or else computes it.
        allowed: the difference that noise and the tolerance explain.
        excess: the difference divided by that. Blocked parts count only as bounds in it.
    """

    station: str | None
    figure: str
    kind: Kind
    is_input: bool
    log: float
    model: float
    allowed: float
    excess: float

    @property
    def agrees(self) -> bool:
        return self.excess <= 1


@dataclass(frozen=True)
class Unjudged:
    """A check that waits for its share of the risk of a false alarm.

    Attributes:
        noise: the standard error of `difference`, which is by default the model less the log.
        margin: a difference that does not count, however long the log.
    """

    station: str | None
    figure: str
    kind: Kind
    log: float
    model: float
    noise: float
    margin: float
    difference: float | None = None

    def judged(self, errors: float, is_input: bool) -> Check:
        allowed = max(math.hypot(errors * self.noise, self.margin), 1e-12)
        difference = self.model - self.log if self.difference is None else self.difference
        numbers = map(float, (self.log, self.model, allowed, abs(difference) / allowed))
        return Check(self.station, self.figure, self.kind, is_input, *numbers)
