"""Shares the report's time limit among its parts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from ..methods.watch import Callback, Watch
from ..model.errors import ConvergenceError, InputError
from ..model.line import Line
from ..model.typed import Duration

Answer = TypeVar("Answer")
NO_TIME = "The time limit left no time for this part."
# The page itself is written in a tenth of the time and these seconds for each station.
_FOR_PARTS, _WRITING = 0.9, 7e-4


class Runs:
    """`obstacles` says, by its name, why a part has no answer."""

    def __init__(
        self,
        line: Line,
        progress: Callback | None,
        time_limit: Duration | None = None,
        seed: int | None = None,
        threads: int = 1,
    ) -> None:
        whole = Watch(time_limit, progress)
        self.watch = whole.part(max(_FOR_PARTS - _WRITING * len(line) / whole.limit, 0.5))
        self.obstacles: dict[str, str] = {}
        self.seed, self._is_limited = seed, time_limit is not None
        self._options = {"seed": seed, "threads": threads, "progress": progress}

    def options(self, share: float) -> dict[str, Any]:
        """For a call that may take this share of the time that is left."""
        limit = max(self.watch.part(share).limit, 1e-3) if self._is_limited else None
        return {**self._options, "time_limit": limit}

    def required(
        self, name: str, share: float, call: Callable[..., Answer], *given: Any, **named: Any
    ) -> Answer | None:
        """For what the user asked for, so that a fault in that input is refused."""
        try:
            if not self.watch.expired():
                return call(*given, **named, **self.options(share))
        except InputError as error:
            if not (self._is_limited and "time limit" in str(error)):
                raise
        self.obstacles[name] = NO_TIME
        return None

    def attempt(
        self, name: str, share: float, call: Callable[..., Answer], *given: Any, **named: Any
    ) -> Answer | None:
        """For what the report asks of its own accord, and can do without."""
        try:
            return self.required(name, share, call, *given, **named)
        except (InputError, ConvergenceError) as error:
            self.obstacles[name] = f"This could not be worked out: {error}."
            return None
