"""Where an improvement gains the most throughput."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import text
from ..methods.auto import checked_plan
from ..methods.simulation.options import MOST_NANOSECONDS, cut_short
from ..methods.simulation.paired import Entry
from ..methods.watch import Callback, Watch
from ..model import checks
from ..model.line import Line
from ..model.result import Result, jsonable
from ..model.units import gain_texts, rate_text, shown_rate
from .compare import paired_method
from .variants import CAPACITY, at_capacity, plannable, side_by_side

_CUT = checks.Range(1e-4, 0.9, "a share from 0.0001 to 0.9, such as 0.05 for 5%")
# Without a tolerance: errors of a tenth of the best gain, as far as this much work reaches.
_SHARE_OF_BEST, _LEAST_ERROR, _NANOSECONDS = 0.1, 1e-4, 1e9
# Among many pairs, one in twenty would differ by its 95% half-width by chance.
_APART = 1.4
_ROUNDING = 1e-8


@dataclass(frozen=True, kw_only=True)
class Gain:
    """The throughput won by one change at a station, or at the buffer in front of it.

    Attributes:
        error: the 95% half-width of `gain`.
        rank: from 1. Gains that cannot be told apart share a rank, and are `tied`.
    """

    station: str
    position: int
    gain: float
    error: float
    rank: int
    tied: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class Bottlenecks(text.Printable):
    """What `bottlenecks` returns. Each list of gains has the largest first.

    Attributes:
        bottleneck: the names of the stations that rank first in `cycle`; none if nothing gains.
        cycle: from a service time that is shorter by the share `cycle_cut`.
        repair: from repairs that are shorter by the share `repair_cut`, at stations that fail.
        buffer: from one more place, at finite buffers.
        result: the line as it is.
    """

    bottleneck: tuple[str, ...]
    cycle: tuple[Gain, ...]
    repair: tuple[Gain, ...]
    buffer: tuple[Gain, ...]
    cycle_cut: float
    repair_cut: float
    result: Result
    converged: bool
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The attributes, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<Bottlenecks: {text.printable(self._verdict())}>"

    def _verdict(self) -> str:
        if not self.bottleneck:
            return "no single station: a faster cycle at any one gains nothing measurable"
        return text.some(self.bottleneck) + " (tied)" * (len(self.bottleneck) > 1)

    def _headings(self) -> dict[str, str]:
        return {
            "cycle": f"Cycle {100 * self.cycle_cut:g}% shorter",
            "repair": f"Repairs {100 * self.repair_cut:g}% shorter",
            "buffer": "One more place before it",
        }

    def _kinds(self) -> dict[str, tuple[Gain, ...]]:
        """The gains that exist, by their heading."""
        kinds = {heading: getattr(self, kind) for kind, heading in self._headings().items()}
        return {heading: gains for heading, gains in kinds.items() if gains}

    def _page(self) -> text.Page:
        result = self.result
        rate = shown_rate(result.time_unit)[1]
        facts = [
            ("Bottleneck", self._verdict()),
            ("Throughput", rate_text(result.throughput, result.throughput_error, result.time_unit)),
            ("Method", paired_method(result)),
        ]
        order = [gain.position for gain in self.cycle]
        columns = {
            "Station": [gain.station for gain in self.cycle],
            "Busy": [f"{result.busy[position]:.1%}" for position in order],
        }
        for heading, gains in self._kinds().items():
            width = len(str(len(gains))) + 1
            texts = gain_texts(((g.gain, g.error) for g in gains), result.time_unit)
            ranks = (f"{'=' * gain.tied}{gain.rank}".rjust(width) for gain in gains)
            cells = {g.position: f"{t} [{r}]" for g, t, r in zip(gains, texts, ranks, strict=True)}
            columns[heading] = [cells.get(position, "") for position in order]
        key = f"Gains are in {rate}, with their rank in brackets; = marks a tie."
        return text.Page(facts, columns, [key, *(f"Note: {w}" for w in self.warnings)])


def bottlenecks(
    line: Line,
    *,
    cycle_cut: float = 0.05,
    repair_cut: float = 0.2,
    tolerance: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Bottlenecks:
    """Ranks stations by the throughput that a faster cycle, shorter repairs or a place would win.

    Args:
        cycle_cut, repair_cut: the shares by which service and repair times are shortened.
        tolerance: the 95% half-width of each gain, relative to the throughput. By default errors
            are about a tenth of the best gain of their kind.
        time_limit: seconds, after which the best answer so far is returned with a warning.
        seed, threads, progress: as in `simulate`.
    """
    line = plannable(line)
    cycle_cut, repair_cut = _CUT.check("cycle_cut", cycle_cut), _CUT.check("repair_cut", repair_cut)
    plan = checked_plan(0.001 if tolerance is None else tolerance, seed, threads)
    watch = Watch(time_limit, progress)
    base = at_capacity(line)

    def wanted(entries: Sequence[Entry]) -> float:
        if tolerance is not None:
            return float(tolerance)
        best = max(entry.result.throughput for entry in entries) / entries[0].result.throughput - 1
        return max(_SHARE_OF_BEST * best, _LEAST_ERROR)

    def reached(entries: Sequence[Entry]) -> float:
        largest = max(entry.minus(entries[0], "throughput")[1] for entry in entries)
        return largest / entries[0].result.throughput

    kinds = _changes(base, cycle_cut, repair_cut)
    left = sum(map(len, kinds.values()))
    gains: dict[str, tuple[Gain, ...]] = dict.fromkeys(kinds, ())
    results, shortfall = [], []
    for kind, changes in kinds.items():
        if not changes:
            continue
        part, left = watch.part(len(changes) / left), left - len(changes)
        entries = side_by_side(
            [base, *changes.values()],
            plan,
            part,
            lambda found: reached(found) / wanted(found),
            _NANOSECONDS if tolerance is None else MOST_NANOSECONDS,
        )
        gains[kind] = _ranked(line, entries[0], dict(zip(changes, entries[1:], strict=True)))
        results.append(entries[0].result)
        limited = tolerance is not None or part.mostly_used()
        if limited and reached(entries) > wanted(entries):
            shortfall = [cut_short(part, reached(entries), f"{100 * wanted(entries):.2g}%")]
    result, best = min(results, key=lambda each: each.throughput_error or 0), gains["cycle"][0]
    return Bottlenecks(
        bottleneck=tuple(
            gain.station for gain in gains["cycle"] if gain.rank == 1 and best.gain > best.error
        ),
        **gains,
        cycle_cut=cycle_cut,
        repair_cut=repair_cut,
        result=result,
        converged=not shortfall,
        warnings=(*shortfall, *result.warnings, *[CAPACITY] * (base is not line)),
    )


def _changes(line: Line, cycle_cut: float, repair_cut: float) -> dict[str, dict[int, Line]]:
    kinds: dict[str, dict[int, Line]] = {"cycle": {}, "repair": {}, "buffer": {}}
    for i, station in enumerate(line.stations):
        kinds["cycle"][i] = line.replace_station(i, mean=station.mean * (1 - cycle_cut))
        if station.repair_time:
            shorter = station.repair_time.scaled(1 - repair_cut)
            kinds["repair"][i] = line.replace_station(i, mttr=shorter)
        if station.buffer is not None and station.buffer < checks.BUFFER.high:
            kinds["buffer"][i] = line.replace_station(i, buffer=station.buffer + 1)
        elif i == 0 and line.entry_buffer < checks.BUFFER.high:
            kinds["buffer"][i] = line.replace(entry_buffer=line.entry_buffer + 1)
    return kinds


def _ranked(line: Line, base: Entry, changed: Mapping[int, Entry]) -> tuple[Gain, ...]:
    """A tie holds the stations that are not clearly below the best of them."""
    rounding = _ROUNDING * base.result.throughput
    ties: list[list[int]] = []
    for position in sorted(changed, key=lambda i: -changed[i].result.throughput):
        lead, error = math.inf, 0.0
        if ties:
            lead, error = changed[ties[-1][0]].minus(changed[position], "throughput")
        if lead > _APART * error + rounding:
            ties.append([])
        ties[-1].append(position)
    gains: list[Gain] = []
    for tie in ties:
        rank = len(gains) + 1
        for position in tie:
            gain, error = changed[position].minus(base, "throughput")
            gains.append(
                Gain(
                    station=line.stations[position].name,
                    position=position,
                    gain=gain if abs(gain) > rounding else 0.0,
                    error=error,
                    rank=rank,
                    tied=len(tie) > 1,
                )
            )
    return tuple(gains)
