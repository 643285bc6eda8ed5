"""The way from one station to another, with its buffer."""

from __future__ import annotations

from typing import Any

from .._native import kernels
from . import checks
from .conveyor import Conveyor
from .durations import has_durations, postponed, replaced
from .errors import InputError
from .typed import Duration
from .value import Value

LINK_FIELDS = tuple(kernels.FIELDS["link"])
LEVELS = ("start_level", "resume_level", "catch_up_level")
_BESIDE_CONVEYOR = ("quantity", "share", "carriers", "conveyor", *LEVELS)
_BESIDE_BUFFER = ("quantity", "share", "transit", "carriers", *LEVELS)
_RANGES = checks.RANGES["link"]


class Link(Value):
    """The way from one station to another, with its buffer.

    Args:
        source: the name of the station that the jobs come from.
        target: the name of the station that they go to.
        buffer: waiting places, not counting any server; may be `math.inf`.
        quantity: the jobs that the target takes from this link for each job of its own.
        share: the chance that a good job of the source takes this link.
        transit: the time that a job needs to pass through the buffer, where it holds a place.
        carriers: makes this the link that returns pallets or cards, and gives their number. Its
            buffer is that number unless given.
        conveyor: gives the buffer and the transit time, in place of those two.
        start_level: a target that finds no job halts until so many have arrived.
        resume_level: a source that was blocked halts until the link holds at most so many.
        catch_up_level: with so many jobs waiting, the target runs at its `catch_up` speed.
    """

    source: str
    target: str
    buffer: float
    quantity: int = 1
    share: float | None = None
    transit: float = 0.0
    carriers: int | None = None
    conveyor: Conveyor | None = None
    start_level: int | None = None
    resume_level: int | None = None
    catch_up_level: int | None = None

    def __init__(
        self,
        source: str,
        target: str,
        *,
        buffer: float | None = None,
        quantity: int = 1,
        share: float | None = None,
        transit: Duration = 0,
        carriers: int | None = None,
        conveyor: Conveyor | None = None,
        start_level: int | None = None,
        resume_level: int | None = None,
        catch_up_level: int | None = None,
    ) -> None:
        source = checks.name("a link's source", source)
        target = checks.name("a link's target", target)
        try:
            if not (start_level is resume_level is catch_up_level is None):
                levels = (start_level, resume_level, catch_up_level)
                for field, level in zip(LEVELS, levels, strict=True):
                    if level is not None:
                        self._set(**{field: _RANGES[field].integer(field, level)})
            if conveyor is not None:
                self._set(conveyor=checks.instance("conveyor", conveyor, Conveyor))
                if buffer is not None or transit:
                    field = "transit" if buffer is None else "buffer"
                    raise InputError(
                        f"both conveyor and {field} are given; leave out {field}, which follows "
                        "from the conveyor"
                    )
                buffer, transit = conveyor.buffer, conveyor.transit
            if carriers is not None:
                carriers = _RANGES["carriers"].integer("carriers", carriers)
            self._set(
                source=source,
                target=target,
                quantity=_RANGES["quantity"].integer("quantity", quantity),
                share=None if share is None else _RANGES["share"].check("share", share),
                transit=_RANGES["transit"].check("transit", transit),
                carriers=carriers,
            )
            if buffer is None and carriers is None:
                raise InputError("buffer is missing; give the number of waiting places, 0 for none")
            self._set(buffer=carriers if buffer is None else checks.BUFFER.count("buffer", buffer))
        except InputError as error:
            place = f"link {checks.shown(source)} to {checks.shown(target)}"
            if not postponed(self, locals()):
                raise InputError(f"{place}: {error}") from None

    @property
    def name(self) -> str:
        """As the path of one of its fields writes it: "Weld->Paint"."""
        return f"{self.source}->{self.target}"

    def replace(self, **changes: Any) -> Link:
        """A copy with other arguments. A buffer that equals `carriers` follows their number.

        With a conveyor, `buffer=` changes its length, and `transit=` its speed.
        """
        if has_durations(changes):
            return replaced(self, changes)
        arguments = self._changed(changes, LINK_FIELDS)
        if "conveyor" in changes:
            sizes = {"buffer": self.buffer, "transit": self.transit}
            for field in sizes.keys() - changes.keys():
                arguments.pop(field, None)
                if changes["conveyor"] is None:
                    arguments[field] = sizes[field]
        if isinstance(conveyor := arguments.get("conveyor"), Conveyor):
            with checks.located(f"link {checks.shown(self.source)} to {checks.shown(self.target)}"):
                buffer, transit = (
                    _RANGES[field].check(field, arguments.pop(field))
                    if field in arguments
                    else None
                    for field in ("buffer", "transit")
                )
                arguments["conveyor"] = conveyor._resized(buffer, transit)
        return Link(**arguments)

    def _arguments(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {"source": self.source, "target": self.target}
        if self.conveyor:
            return arguments | self._off_default(_BESIDE_CONVEYOR)
        if self.buffer != self.carriers:
            arguments["buffer"] = self.buffer
        return arguments | self._off_default(_BESIDE_BUFFER)
