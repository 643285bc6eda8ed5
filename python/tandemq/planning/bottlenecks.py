"""Where an improvement gains the most."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, get_args

from .. import text
from .._native import kernels
from ..methods.core import limits, request, result_of
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.document import has_controls
from ..model.errors import ConvergenceError, InputError
from ..model.hours import Hours
from ..model.line import Line
from ..model.result import Result, jsonable
from ..model.typed import Duration, Json
from ..model.units import SECONDS, TimeUnit
from .compare import Comparison, compare, paired_method
from .objective import Objective, change_texts, fact, gain_unit, shown_unit, stock_columns
from .variants import takes_all_arrivals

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
    "lot",
    "rule",
    "length",
    "sensor",
    "restart",
    "catch_up",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
# Tolerances of the runs that tell lead times; with arrivals they are of the lead time itself.
_OF_EFFECTS, _OF_EFFECTS_WITH_ARRIVALS = 0.005, 0.02


@dataclass(frozen=True, kw_only=True)
class Gain:
    """What one change wins: more throughput or pieces on time, or less time or load.

    Attributes:
        station, position: where it acts: for a link at its target, and for a crew at the first
            station that calls it. For a route's lots or a shop's rule it is their busiest station.
        error: the 95% half-width of `gain`.
        rank: from 1. Gains that cannot be told apart share a rank, and are `tied`.
        kind: the list of `Bottlenecks` that it belongs to.
        action: the change in words, such as "Weld: cycle 5% shorter".
        path, scale, add: the field that changes, and its factor or what is added to it.
        rule: or else the dispatching rule to which it is set.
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
    rule: str | None = None

    def _rank(self) -> str:
        return f"={self.rank}" if self.tied else str(self.rank)


def pulled(line: Line, levers: Sequence[Gain]) -> Line | None:
    """For runs that nobody asked for. None if a path is ambiguous, as among stations of one name,
    or if a packaging line would need single jobs, which cost hundreds of times as much."""
    with suppress(InputError):
        changed = line.change(
            {lever.path: lever.rule for lever in levers if lever.rule},
            scale={lever.path: lever.scale for lever in levers if not (lever.add or lever.rule)},
            add={lever.path: lever.add for lever in levers if lever.add},
        )
        is_flow = has_controls(line) and kernels.runs_as_fluid(line._plant)
        return changed if not is_flow or kernels.runs_as_fluid(changed._plant) else None
    return None


def effects_of(line: Line, levers: Sequence[Gain], **options: Any) -> Comparison | None:
    """Each lever alone, by the name of its action. `options` are those of `compare`."""
    line = line.with_uncertainty({})  # as for the gains beside these
    changed = {lever.action: own for lever in levers if (own := pulled(line, [lever]))}
    tolerance = _OF_EFFECTS_WITH_ARRIVALS if takes_all_arrivals(line) else _OF_EFFECTS
    return compare(line, changed, tolerance=tolerance, **options) if changed else None


@dataclass(frozen=True, kw_only=True)
class Accumulation:
    """How long a stop one link keeps from the slowest station, while that runs at its own speed.

    Attributes:
        station: whose stop it is: the source of a link before the slowest station, and else the
            target.
        absorbs: at best, when the link is full before that station, or empty behind it.
        absorbs_at_least: at the worst point of the stop-and-go between its levels.
        recovery: the time that `station` needs to make up for a stop of `absorbs`; inf if it is no
            faster.
    """

    link: str
    station: str
    absorbs: float
    absorbs_at_least: float
    recovery: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Bottlenecks(text.Printable):
    """What `bottlenecks` returns. Each list of gains has the largest first.

    Attributes:
        bottleneck: the stations, or links such as "Weld->Pack", where a shorter cycle or transit
            gains most; none if nothing gains.
        cycle: from service times that are shorter by the share `cycle_cut`.
        transit: from a link's transit time that is shorter by the same share, or a faster conveyor.
        length: from a conveyor that is a tenth longer, with its levels as they are.
        sensor: from a level that is moved by a tenth of its link's places. A `buffer_step` replaces
            both tenths.
        restart, catch_up: from restarts that are shorter by the share `repair_cut`, and from a
            catch-up speed that is higher by the share `cycle_cut`.
        repair: for each stop, from its lasting less by the share `repair_cut`.
        buffer: from one step more, at finite buffers. The step is each gain's `add`.
        changeover: from changeovers that are shorter by the share `changeover_cut`.
        scrap, rework: from less of them by the share `scrap_cut`.
        machine, crew, carrier: from one more server, crew member, or carrier or job under the
            WIP limit.
        lot, rule: in a shop, from a route's lots halved or doubled at the same demand, and from
            another dispatching rule. There `cycle` has the run times, and `changeover` the set-ups.
        levers: all of these, ranked together.
        conveyors: the stop that each link with a transit time or levels absorbs.
        objective, value: the figure in which gains count, and what it is now. For a shop that
            cannot keep up it is "load", and each change has the size that its place needs.
        overloads: the name and load of each station or crew of such a shop that is overloaded.
        result: the line as it is; None if it cannot keep up.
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
    lot: tuple[Gain, ...] = ()
    rule: tuple[Gain, ...] = ()
    length: tuple[Gain, ...] = ()
    sensor: tuple[Gain, ...] = ()
    restart: tuple[Gain, ...] = ()
    catch_up: tuple[Gain, ...] = ()
    levers: tuple[Gain, ...] = ()
    conveyors: tuple[Accumulation, ...] = ()
    cycle_cut: float
    repair_cut: float
    changeover_cut: float = 0.2
    scrap_cut: float = 0.2
    objective: Objective | Literal["load"] = "throughput"
    value: float = 0.0
    overloads: tuple[tuple[str, float], ...] = ()
    result: Result | None
    converged: bool
    warnings: tuple[str, ...]
    _line: Line | None = field(default=None, compare=False)
    _run: dict[str, Any] = field(default_factory=dict, compare=False)

    @cached_property
    def effects(self) -> Comparison | None:
        """The best change of each kind against the line as it is, with its lead time and WIP.

        It is worked out when it is first read or printed, within the call's time limit once more.
        None if nothing gains, or the line or one of the changes has no steady state. A change
        that a packaging line could only run bottle by bottle is left out.
        """
        if self._line is not None and self.result is not None:
            with suppress(InputError, ConvergenceError):
                return effects_of(self._line, self._best_of_kinds(), **self._run)
        return None

    def _best_of_kinds(self) -> list[Gain]:
        best: dict[str, Gain] = {}
        for lever in self.levers:
            if lever.gain > max(lever.error, 1e-4 * self.value):
                best.setdefault(lever.kind, lever)
        return list(best.values())

    def _stock_columns(self, found: Comparison) -> dict[str, list[str]]:
        more = [(row.sojourn, row.result.wip - found.base.wip) for row in found.differences]
        return stock_columns(found.base, more, with_lead_time=self.objective != "sojourn")

    def _effect_table(self, hours: Hours) -> list[dict[str, list[str]]]:
        # A ranking that the time limit cut short leaves no time for more runs.
        if not (self.converged and (found := self.effects)):
            return []
        best, names = self._best_of_kinds(), [row.name for row in found.differences]
        columns = {
            "The best of each kind": [lever.action for lever in best],
            "Gain": change_texts(self.objective, ((g.gain, g.error) for g in best), hours),
        }
        for title, cells in self._stock_columns(found).items():
            known = dict(zip(names, cells, strict=True))
            columns[title] = [known.get(lever.action, "") for lever in best]
        return [columns]

    def to_dict(self) -> dict[str, Json]:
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
        if self.overloads:
            return text.some([f"{name} (load {load:.0%})" for name, load in self.overloads])
        if not self.bottleneck:
            return "no single station: a faster cycle at any one gains nothing measurable"
        return text.some(self._places()) + " (tied)" * (len(self.bottleneck) > 1)

    def _places(self) -> list[str]:
        """`bottleneck` in words."""
        paths = (gain.path.rpartition(".") for gain in self.transit)
        links = {link: "conveyor" if last == "speed" else "transit" for link, _, last in paths}
        return [f"the {links[name]} {name}" if name in links else name for name in self.bottleneck]

    def _headings(self) -> dict[str, str]:
        steps = {gain.add for gain in self.buffer} or {1}
        places = f"{max(steps):,} more places" if len(steps) == 1 else "More places"
        headings = {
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
            "lot": "Other lot sizes",
            "rule": "Another rule",
            "length": "A longer conveyor",
            "sensor": "A sensor moved",
            "restart": f"Restarts {100 * self.repair_cut:g}% shorter",
            "catch_up": f"Catch-up speed {100 * self.cycle_cut:g}% higher",
        }
        if self.result is None:
            return dict.fromkeys(headings, "What is enough")
        if self.result.routes:
            headings["cycle"] = headings["cycle"].replace("Cycle", "Run times")
            headings["changeover"] = headings["changeover"].replace("Changeovers", "Set-ups")
        return headings

    def _unit(self) -> tuple[float, str]:
        """The factor to the unit in which gains are shown, and that unit."""
        hours = self.result._hours if self.result else Hours(None)
        return shown_unit(self.objective, hours)[0], gain_unit(self.objective, hours)

    def _kinds(self) -> dict[str, tuple[Gain, ...]]:
        """The gains that exist, by their heading."""
        kinds = {heading: getattr(self, kind) for kind, heading in self._headings().items()}
        return {heading: gains for heading, gains in kinds.items() if gains}

    def _remedies(self) -> text.Page:
        loads = [self.overloads[gain.rank - 1][1] for gain in self.levers]
        columns = {
            "What is enough": [gain.action for gain in self.levers],
            "At": [self.overloads[gain.rank - 1][0] for gain in self.levers],
            "Load now": [f"{load:.1%}" for load in loads],
            "Then": [f"{load - g.gain:.1%}" for load, g in zip(loads, self.levers, strict=True)],
        }
        notes = [f"Note: {warning}" for warning in self.warnings]
        return text.Page([("Overloaded", self._verdict())], columns if loads else {}, notes)

    def _page(self) -> text.Page:
        if (result := self.result) is None:
            return self._remedies()
        hours, objective = result._hours, self.objective
        error = getattr(result, f"{objective}_error", None)
        facts = [
            ("Bottleneck", self._verdict()),
            fact(objective, self.value, error, hours),
            ("Method", paired_method(result)),
        ]
        title, shares = (
            ("Load", result.load) if result.routes else ("Busy", result._of_open_time("busy"))
        )
        order = [gain.position for gain in self.cycle]
        columns = {
            "Station": [gain.station for gain in self.cycle],
            title: [f"{shares[position]:.1%}" for position in order],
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
            texts = change_texts(objective, ((g.gain, g.error) for g in gains), hours)
            pairs = zip(gains, texts, strict=True)
            cells = {gain.position: f"{won} [{gain._rank():>{width}}]" for gain, won in pairs}
            columns[self._headings()[kind]] = [cells.get(position, "") for position in order]
        others = [g for g in self.levers if g.kind not in tabled and abs(g.gain) > g.error]
        listed = {
            "Other changes that make a difference": [gain.action for gain in others],
            "Gain": change_texts(objective, ((gain.gain, gain.error) for gain in others), hours),
        }
        if objective != "on_time" and self.value:
            listed["%"] = [f"{100 * gain.gain / self.value:+.1f}" for gain in others]
        key = f"Gains are in {self._unit()[1]}, with their rank in brackets; = marks a tie."
        key += f" {title} is a share of the open time." * hours.closes
        notes = [key, *(f"Note: {warning}" for warning in self.warnings)]
        more = [listed] * bool(others) + self._effect_table(hours)
        more += [self._conveyor_table(hours.unit)] * bool(self.conveyors)
        return text.Page(facts, columns, notes, more)

    def _conveyor_table(self, unit: TimeUnit | None) -> dict[str, list[str]]:
        def times(name: str) -> list[str]:
            values = (
                getattr(each, name) * (SECONDS[unit] if unit else 1) for each in self.conveyors
            )
            return [text.figure(value, 3) if value < math.inf else "never" for value in values]

        in_unit = ", s" if unit else ""
        return {
            "Link": [each.link for each in self.conveyors],
            "Stop of": [each.station for each in self.conveyors],
            f"Absorbs{in_unit}": times("absorbs"),
            f"At least{in_unit}": times("absorbs_at_least"),
            f"Recovers in{in_unit}": times("recovery"),
        }


def bottlenecks(
    line: Line,
    *,
    objective: Objective | None = None,
    cycle_cut: float = 0.05,
    repair_cut: float = 0.2,
    changeover_cut: float = 0.2,
    scrap_cut: float = 0.2,
    buffer_step: int | None = None,
    tolerance: float | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Bottlenecks:
    """Ranks every single change to a line by what it would win.

    Args:
        objective: "throughput", "sojourn" (the lead time), "tardiness" or "on_time". By default it
            is the lead time for a shop with arrivals, and else the throughput.
        cycle_cut, repair_cut, changeover_cut: the shares by which these times are shortened. The
            first holds for transit times too.
        scrap_cut: the share by which scrap and rework are lessened.
        buffer_step: the places that are added to a buffer. By default it is one, or on a line with
            large buffers or long stops about a tenth of what they hold.
        tolerance: the 95% half-width of each gain, relative to the throughput or lead time;
            for "on_time" a share. By default errors aim at a tenth of the best gain of their kind,
            within a second or so of work.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    checks.instance("line", line, Line)
    options = request(
        objective=objective,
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
    found["conveyors"] = tuple([Accumulation(**each) for each in found["conveyors"]])
    found["result"] = found["result"] and result_of(found["result"], line)
    run = {"seed": seed, "threads": threads, "time_limit": time_limit}
    return Bottlenecks(**found, _line=line, _run=run)
