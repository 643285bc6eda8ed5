"""A belt or chain between two stations, by its measures."""

from __future__ import annotations

from typing import Any

from .._native import kernels
from . import checks
from .value import Value

CONVEYOR_FIELDS = tuple(kernels.FIELDS["conveyor"])
_RANGES = checks.RANGES["conveyor"]


class Conveyor(Value):
    """Gives a link its places and its transit time. Lengths are in metres.

    Args:
        length: from the source to the target.
        speed: the length that it moves in one time unit of the line.
        pitch: the length that one job takes up.
        lanes: the jobs that stand side by side.
        accumulates: whether jobs close up behind one that waits. If not, the whole belt stands.

    Attributes:
        buffer: floor(length / pitch) times lanes.
        transit: length / speed.
    """

    length: float
    speed: float
    pitch: float
    lanes: int = 1
    accumulates: bool = True
    buffer: int
    transit: float

    def __init__(
        self, length: float, speed: float, pitch: float, *, lanes: int = 1, accumulates: bool = True
    ) -> None:
        if accumulates is not True and accumulates is not False:
            raise checks.refuse("accumulates", accumulates, "True or False")
        self._set(
            length=_RANGES["length"].check("length", length),
            speed=_RANGES["speed"].check("speed", speed),
            pitch=_RANGES["pitch"].check("pitch", pitch),
            lanes=_RANGES["lanes"].integer("lanes", lanes),
            accumulates=accumulates,
        )
        buffer, transit = kernels.conveyor_size(self.length, self.speed, self.pitch, self.lanes)
        self._set(buffer=buffer, transit=transit)

    def replace(self, **changes: Any) -> Conveyor:
        """A copy with other arguments."""
        return Conveyor(**self._changed(changes, CONVEYOR_FIELDS))

    def _resized(self, buffer: float | None, transit: float | None) -> Conveyor:
        """With the length that gives these places, and then the speed that gives this time."""
        measures = self.length, self.speed, self.pitch, self.lanes
        length, speed = kernels.conveyor_resized(*measures, buffer, transit)
        return self.replace(length=length, speed=speed)

    def _arguments(self) -> dict[str, Any]:
        measures = {"length": self.length, "speed": self.speed, "pitch": self.pitch}
        return measures | self._off_default(("lanes", "accumulates"))
