"""Where an improvement gains the most throughput."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

from .. import text
from .._native import kernels
from ..methods.core import limits, request, result_of
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.line import Line
from ..model.result import Result, jsonable
from ..model.units import gain_texts, rate_text, shown_rate
from .compare import paired_method

Kind = Literal[
    "cycle",
    "repair",
    "buffer",
    "changeover",
    "scrap",
    "rework",
    "machine",
    "crew",
    "carrier",
    "transit",
]
KINDS: tuple[Kind, ...] = get_args(Kind)


@dataclass(frozen=True, kw_only=True)
class Gain:
    """The throughput won by one change.

    Attributes:
        station, position: where it acts: for a link at its target, and for a crew at the first
            station that calls it.
        error: the 95% half-width of `gain`.
        rank: from 1. Gains that cannot be told apart share a rank, and are `tied`.
        kind: the list of `Bottlenecks` that it belongs to.
        action: the change in words, such as "Weld: cycle 5% shorter".
        path, scale, add: the field that changes, and its factor or what is added to it.
    """

    station: str
    position: int
    gain: float
    error: float
    rank: int
    tied: bool
    kind: Kind = "cycle"
    action: str = ""
    path: str = ""
    scale: float = 1.0
    add: int = 0

    def _rank(self) -> str:
        return f"={self.rank}" if self.tied else str(self.rank)


@dataclass(frozen=True, kw_only=True, repr=False)
class Bottlenecks(text.Printable):
    """What `bottlenecks` returns. Each list of gains has the largest first.

    Attributes:
        bottleneck: the stations, or links such as "Weld->Pack", where a shorter cycle or transit
            gains most; none if nothing gains.
        cycle: from service times that are shorter by the share `cycle_cut`.
        transit: from a link's transit time that is shorter by the same share.
        repair: for each stop, from its lasting less by the share `repair_cut`.
        buffer: from one step more, at finite buffers. The step is each gain's `add`.
        changeover: from changeovers that are shorter by the share `changeover_cut`.
        scrap, rework: from less of them by the share `scrap_cut`.
        machine, crew, carrier: from one more server, crew member, or carrier or job under the
            WIP limit.
        levers: all of these, ranked together.
        result: the line as it is.
    """

    bottleneck: tuple[str, ...]
    cycle: tuple[Gain, ...]
    repair: tuple[Gain, ...]
    buffer: tuple[Gain, ...]
    changeover: tuple[Gain, ...] = ()
    scrap: tuple[Gain, ...] = ()
    rework: tuple[Gain, ...] = ()
    machine: tuple[Gain, ...] = ()
    crew: tuple[Gain, ...] = ()
    carrier: tuple[Gain, ...] = ()
    transit: tuple[Gain, ...] = ()
    levers: tuple[Gain, ...] = ()
    cycle_cut: float
    repair_cut: float
    changeover_cut: float = 0.2
    scrap_cut: float = 0.2
    result: Result
    converged: bool
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<Bottlenecks: {text.printable(self._verdict())}>"

    def _positions(self) -> set[int]:
        """Of the stations that `bottleneck` names."""
        return {
            gain.position
            for gain in self.cycle
            if gain.rank == 1 and gain.station in self.bottleneck
        }

    def _verdict(self) -> str:
        if not self.bottleneck:
            return "no single station: a faster cycle at any one gains nothing measurable"
        return text.some(self._places()) + " (tied)" * (len(self.bottleneck) > 1)

    def _places(self) -> list[str]:
        """`bottleneck` in words."""
        links = {gain.path.removesuffix(".transit") for gain in self.transit}
        return [f"the transit {name}" if name in links else name for name in self.bottleneck]

    def _headings(self) -> dict[str, str]:
        steps = {gain.add for gain in self.buffer} or {1}
        places = f"{max(steps):,} more places" if len(steps) == 1 else "More places"
        return {
            "cycle": f"Cycle {100 * self.cycle_cut:g}% shorter",
            "repair": f"Repairs {100 * self.repair_cut:g}% shorter",
            "buffer": f"{'One more place' if steps == {1} else places} before it",
            "changeover": f"Changeovers {100 * self.changeover_cut:g}% shorter",
            "scrap": f"{100 * self.scrap_cut:g}% less scrap",
            "rework": f"{100 * self.scrap_cut:g}% less rework",
            "machine": "One more machine",
            "crew": "One more crew member",
            "carrier": "One more carrier",
            "transit": f"Transit {100 * self.cycle_cut:g}% shorter",
        }

    def _kinds(self) -> dict[str, tuple[Gain, ...]]:
        """The gains that exist, by their heading."""
        kinds = {heading: getattr(self, kind) for kind, heading in self._headings().items()}
        return {heading: gains for heading, gains in kinds.items() if gains}

    def _page(self) -> text.Page:
        result, unit = self.result, self.result.time_unit
        rate = shown_rate(unit)[1]
        facts = [
            ("Bottleneck", self._verdict()),
            ("Throughput", rate_text(result.throughput, result.throughput_error, unit)),
            ("Method", paired_method(result)),
        ]
        order = [gain.position for gain in self.cycle]
        columns = {
            "Station": [gain.station for gain in self.cycle],
            "Busy": [f"{result.busy[position]:.1%}" for position in order],
        }
        # These have a column each as long as no station has two of one kind.
        tabled = [
            kind
            for kind in KINDS[:3]
            if len({gain.position for gain in getattr(self, kind)}) == len(getattr(self, kind)) > 0
            and len({gain.add for gain in getattr(self, kind)}) == 1
        ]
        for kind in tabled:
            gains = getattr(self, kind)
            width = len(str(len(gains))) + 1
            texts = gain_texts(((g.gain, g.error) for g in gains), unit)
            pairs = zip(gains, texts, strict=True)
            cells = {gain.position: f"{won} [{gain._rank():>{width}}]" for gain, won in pairs}
            columns[self._headings()[kind]] = [cells.get(position, "") for position in order]
        others = [g for g in self.levers if g.kind not in tabled and abs(g.gain) > g.error]
        listed = {
            "Other changes that make a difference": [gain.action for gain in others],
            "Gain": gain_texts(((gain.gain, gain.error) for gain in others), unit),
            "%": [f"{100 * gain.gain / result.throughput:+.1f}" for gain in others],
        }
        key = f"Gains are in {rate}, with their rank in brackets; = marks a tie."
        notes = [key, *(f"Note: {warning}" for warning in self.warnings)]
        return text.Page(facts, columns, notes, [listed] if others else [])


def bottlenecks(
    line: Line,
    *,
    cycle_cut: float = 0.05,
    repair_cut: float = 0.2,
    changeover_cut: float = 0.2,
    scrap_cut: float = 0.2,
    buffer_step: int | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Bottlenecks:
    """Ranks every single change to a line by the throughput that it would win.

    Args:
        cycle_cut, repair_cut, changeover_cut: the shares by which these times are shortened. The
            first holds for transit times too.
        scrap_cut: the share by which scrap and rework are lessened.
        buffer_step: the places that are added to a buffer. By default it is one, or on a line with
            large buffers or long stops about a tenth of what they hold.
        tolerance: the 95% half-width of each gain, relative to the throughput. By default errors
            aim at a tenth of the best gain of their kind, within a second or so of work.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    checks.instance("line", line, Line)
    options = request(
        cycle_cut=cycle_cut,
        repair_cut=repair_cut,
        changeover_cut=changeover_cut,
        scrap_cut=scrap_cut,
        buffer_step=buffer_step,
        tolerance=tolerance,
        seed=seed,
        threads=threads,
    )
    found = kernels.bottlenecks(line._plant, options, limits(Watch(time_limit, progress)))
    for kind in (*KINDS, "levers"):
        found[kind] = tuple([Gain(**gain) for gain in found[kind]])
    found["result"] = result_of(found["result"])
    return Bottlenecks(**found)
