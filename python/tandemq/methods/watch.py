"""The time limit and the progress reports of a long call."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..model import checks
from ..model.typed import Duration
from ..model.units import in_unit

_SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback receives, up to ten times a second. To stop the call, raise.

    Attributes:
        stage: what is being done, in a few words.
        done: the share of that stage which is finished, as far as it is known.
        seconds: since the call began.
    """

    stage: str
    done: float
    seconds: float


Callback = Callable[[Progress], object]


class Watch:
    def __init__(
        self, time_limit: Duration | None = None, progress: Callback | None = None
    ) -> None:
        allowed = checks.OPTIONS["time_limit"]
        seconds = in_unit("time_limit", time_limit, "s")
        self.limit = math.inf if seconds is None else allowed.check("time_limit", seconds)
        if progress is not None and not callable(progress):
            raise checks.refuse("progress", progress, "a function that takes a tandemq.Progress")
        self.asked = self.limit  # unlike the limit of a part, it does not depend on the clock
        self._progress = progress
        self._start = time.monotonic()
        self._deadline = self._start + self.limit
        self._reported = [self._start]  # shared with the parts of this watch
        self._fixed: tuple[str, float] | None = None

    @property
    def followed(self) -> bool:
        return self._progress is not None

    def remaining(self) -> float:
        return self._deadline - time.monotonic()

    def expired(self) -> bool:
        return self.remaining() <= 0

    def part(self, share: float) -> Watch:
        """A watch that runs out when this share of the remaining time has passed."""
        part = copy.copy(self)
        if self.limit < math.inf:
            part.limit = share * max(self.remaining(), 1e-9)
            part._deadline = min(self._deadline, time.monotonic() + part.limit)
        return part

    def at(self, stage: str, done: float) -> Watch:
        """A watch for one step of a larger task, which reports that task's progress."""
        self.report(stage, done)
        step = copy.copy(self)
        step._fixed = self._fixed or (stage, done)
        return step

    def silent(self) -> Watch:
        """A watch for another thread: the callback runs on the caller's alone."""
        quiet = copy.copy(self)
        quiet._progress = None
        return quiet

    def report(self, stage: str, done: float) -> None:
        if self._progress is None:
            return
        now = time.monotonic()
        if now - self._reported[0] >= _SECONDS_BETWEEN_REPORTS:
            self._reported[0] = now
            used = 1 - self.remaining() / self.limit if self.limit < math.inf else 0.0
            stage, done = self._fixed or (stage, max(done, used))
            self._progress(Progress(stage, min(done, 1.0), now - self._start))
