"""Which station feeds which."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..model.checks import Flags
from .records import Indices

Pair = tuple[int, int]
OF_SHOPS = "For a job shop, give starts too, and name the order with --column 'HEADING=order'"


@dataclass(frozen=True)
class Route:
    """Stations are indices into the log's names.

    Attributes:
        links: from and to, with the jobs that the target takes for each of its own.
        assembles: the stations that take a part from each link in.
        divides: the stations that put a part into each link out.
    """

    size: int
    links: dict[Pair, int]
    assembles: frozenset[int] = field(default_factory=frozenset)
    divides: frozenset[int] = field(default_factory=frozenset)

    def before(self, station: int) -> list[int]:
        return [source for source, target in self.links if target == station]

    def after(self, station: int) -> list[int]:
        return [target for source, target in self.links if source == station]

    @cached_property
    def reaches(self) -> Flags:
        """Whether a part can get from one station to another, or is there."""
        reach = np.eye(self.size, dtype=bool)
        for pair in self.links:
            reach[pair] = True
        for via in range(self.size):
            reach |= reach[:, via, None] & reach[via]
        return reach

    @cached_property
    def phase(self) -> Indices:
        """Rises along every link, but for those of a loop, whose stations share it."""
        return np.asarray(self.reaches.sum(axis=0), dtype=np.int64)

    def loops(self, link: Pair) -> bool:
        return bool(self.reaches[link[::-1]])

    def is_final(self, station: int) -> bool:
        """Whether every way on from this station leads back to it."""
        return bool(self.reaches[self.reaches[station], station].all())
