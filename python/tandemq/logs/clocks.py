"""Between the clock on the plant's wall, which is changed twice a year, and one that is not."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..model.checks import Floats
from ..model.units import DAY, HOUR, WEEK
from .columns import pandas

MONDAY = 4 * DAY  # the first of 1970


@dataclass(frozen=True)
class Clock:
    """From `changes[k]` on, the wall's clock is ahead by `offsets[k]`.

    Attributes:
        dated: False if the log counts its times from a zero of its own.
    """

    changes: Floats
    offsets: Floats
    dated: bool = True

    @classmethod
    def steady(cls, dated: bool = True) -> Clock:
        return cls(np.zeros(1), np.zeros(1), dated)

    @classmethod
    def of_offsets(cls, time: Floats, offset: Floats) -> Clock:
        order = np.argsort(time)
        first = order[np.flatnonzero(np.diff(offset[order], prepend=np.nan) != 0)]
        return cls(time[first], offset[first])

    @classmethod
    def of_zone(cls, zone: str, time: Floats) -> Clock:
        """Right for the weeks around these times."""
        weeks = np.unique(time[np.isfinite(time)] // WEEK)
        weeks = np.unique([weeks - 1, weeks, weeks + 1])
        grid = (weeks[:, None] * WEEK + np.arange(0, WEEK, HOUR / 2)).ravel()
        moments = pandas().to_datetime(grid, unit="s", utc=True)
        ahead = moments.tz_convert(zone).tz_localize(None) - moments.tz_localize(None)
        return (
            cls.of_offsets(grid, np.asarray(ahead.total_seconds())) if len(grid) else cls.steady()
        )

    @property
    def monday(self) -> float:
        """A reading of the wall's clock at which a week starts."""
        return MONDAY if self.dated else 0.0

    def _offset(self, time: Floats) -> Floats:
        return self.offsets[np.maximum(np.searchsorted(self.changes, time, side="right") - 1, 0)]

    def wall(self, time: ArrayLike) -> Floats:
        time = np.asarray(time, float)
        return np.asarray(time + self._offset(time))

    def moments(self, wall: ArrayLike) -> tuple[Floats, Floats]:
        """The first and the last moment with each reading, which differ when clocks go back."""
        wall = np.asarray(wall, float)
        before, after = wall - self._offset(wall - DAY), wall - self._offset(wall + DAY)
        before_holds, after_holds = (np.abs(self.wall(t) - wall) < 1 for t in (before, after))
        first = np.where(after_holds & ~before_holds, after, before)
        return first, np.where(after_holds, after, first)

    def shown(self, time: float) -> str:
        if not self.dated:
            return f"hour {time / HOUR:,.1f}"
        wall = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=float(self.wall(time)))
        return f"{wall:%Y-%m-%d %H:%M}"
