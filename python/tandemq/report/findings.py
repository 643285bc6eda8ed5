"""Everything that the report says, as figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..model.line import Line
from ..model.result import Result
from ..planning.bottlenecks import Bottlenecks
from ..planning.buffers.allocation import Allocation
from ..planning.causes import Cause
from ..planning.doubt import Doubt
from ..planning.forecast import Forecast
from ..planning.losses import Account, Speed
from ..planning.timeline import Timeline
from ..planning.variants import takes_all_arrivals
from .choices import Choices
from .figures import Figures


@dataclass(frozen=True)
class Findings:
    """A part that is None has its reason in `obstacles`, unless it was not asked for.

    Attributes:
        places: those of today's buffers that `plan` shares out anew, or 0 if it shares out the
            conveyors' length.
        speeds, causes: of a line with conveyors or sensors. The causes are of the waits of the
            station with the lowest rated speed.
        doubt: what the errors of `result` owe to the line's uncertainty.
    """

    line: Line
    result: Result
    figures: Figures
    account: Account
    timeline: Timeline | None
    gains: Bottlenecks | None
    choices: Choices
    book: Forecast | None
    places: int
    plan: Allocation | None
    obstacles: Mapping[str, str]
    speeds: Sequence[Speed] = ()
    causes: Sequence[Cause] = ()
    doubt: Doubt | None = None

    @property
    def is_fed(self) -> bool:
        """Whether it delivers whatever arrives, so that gains are in capacity."""
        return takes_all_arrivals(self.line)

    @property
    def is_cut_short(self) -> bool:
        parts = (self.result, self.gains, self.choices, self.book, self.plan)
        return not all(part.converged for part in parts if part is not None)

    def caveats(self) -> list[str]:
        parts = (self.result, self.gains, self.choices, self.book, self.plan)
        notes = (note for part in parts if part is not None for note in part.warnings)
        return [note for note in dict.fromkeys(notes) if note not in self.line.warnings]
