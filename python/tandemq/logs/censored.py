"""The distribution of times of which some are known only by an upper bound.

A blocked part's stay is such a bound. Taking it as it is makes a station look too slow, and so does
dropping it, since the quick parts are the ones that get blocked.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.checks import Flags, Floats

_FEW = 20  # observations below a time, with which the estimate there is little more than a guess


@dataclass(frozen=True)
class Sample:
    """Times in rising order.

    Attributes:
        exact: False where the true time is at most this one.
        when: the moment of each observation, by which the log is cut into blocks.
    """

    time: Floats
    exact: Flags
    when: Floats

    @classmethod
    def of(cls, time: Floats, when: Floats, slack: Floats | None = None) -> Sample:
        """`slack` is NaN for an exact time. Else the true time is at most `time + slack`."""
        slack = np.full(len(time), np.nan) if slack is None else slack
        exact = np.isnan(slack)
        # An exact time that equals a bound would have been hidden by it, so it goes first.
        bound = np.where(exact, time, time + slack + 1e-6)
        order = np.argsort(bound, kind="stable")
        if len(order):
            bound[order[0]] = time[order[0]]
        return cls(bound[order], exact[order], when[order])

    def __len__(self) -> int:
        return len(self.time)

    def only(self, chosen: Flags) -> Sample:
        return Sample(self.time[chosen], self.exact[chosen], self.when[chosen])

    @cached_property
    def mass(self) -> Floats:
        """The probability of each time, by Kaplan and Meier's product with time reversed.

        What no exact time accounts for is put at the lowest bound, which errs on the slow side.
        """
        hazard = self.exact / np.arange(1, len(self) + 1)
        hazard[0] = 1
        at_most = np.append(np.cumprod(1 - hazard[:0:-1])[::-1], 1.0)
        return np.asarray(hazard * at_most)

    def _expected(self, values: Floats) -> float:
        return float(np.einsum("i,i", self.mass, values))  # BLAS would start threads for each

    @cached_property
    def mean(self) -> float:
        return self._expected(self.time)

    @cached_property
    def variance(self) -> float:
        return self._expected((self.time - self.mean) ** 2)

    @property
    def mean_error(self) -> float:
        """Roughly the standard error of the mean."""
        return float(np.sqrt(self.variance * self._expected(self.mass)))

    @property
    def floor(self) -> float:
        """The time from which on the estimate rests on enough observations."""
        return float(self.time[min(_FEW, len(self) - 1)])

    @property
    def hidden(self) -> float:
        """The probability that bounds have pushed on to the few lowest observations."""
        return max(float(self.mass[:_FEW].sum()) - _FEW / len(self), 0.0)

    def quantile(self, share: float) -> float:
        position = int(np.searchsorted(np.cumsum(self.mass), share))
        return float(self.time[min(position, len(self) - 1)])

    def between(self, low: Floats, high: Floats, chance: Floats) -> Floats:
        """For each interval, the time in it below which this share of its probability lies."""
        below = np.cumsum(self.mass)
        start, end = (np.interp(each, self.time, below, left=0) for each in (low, high))
        return np.asarray(
            np.clip(np.interp(start + chance * (end - start), below, self.time), low, high)
        )

    def slices(self, count: int) -> Floats:
        """The means of `count` equally likely slices, which together keep the mean."""
        shares = np.append(0, np.cumsum(self.mass))
        sums = np.append(0, np.cumsum(self.mass * self.time))
        edges = np.interp(np.linspace(0, 1, count + 1), shares, sums)
        return np.asarray(np.maximum(np.diff(edges) * count, 0))
