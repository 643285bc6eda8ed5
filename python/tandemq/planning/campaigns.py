"""Long campaigns save changeovers, and make each product wait longer for its turn."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .. import text
from ..methods.watch import Callback
from ..model import checks
from ..model.errors import InputError, UnsupportedError
from ..model.line import Line
from ..model.result import Result, jsonable
from ..model.station import Station
from ..model.typed import Duration, Json
from ..model.units import handy_unit
from ..tables.output import demand_of, goal_of
from .compare import compare
from .variants import CAPACITY, RATE, at_capacity, takes_all_arrivals

Sequence = tuple[tuple[str, int], ...]
_SIZE = checks.Range(1, 1e8, "a number of jobs from 1 to 1e8")
_MOST_SIZES = 100
_FACTORS = (0.1, 0.25, 0.5, 1, 2, 4)
_SIZES_FOR_A_MIX = (1, 2, 5, 10, 20, 50, 100, 200)
_MIX_ERROR = 0.02  # by which rounding may move a product's share
_DEFAULT_TOLERANCE = 0.003


@dataclass(frozen=True, kw_only=True)
class CampaignSize:
    """The line with campaigns of one size. Errors are 95% half-widths.

    Attributes:
        size: the mean jobs of a campaign, and `sequence` has each.
        gain: in throughput, against the line as it is.
        changeover: the largest share of its open time that a station spends on changeovers.
        interval: the time in which the sequence comes round once ("every part every").
        lead_time: that and a job's own: how long an order takes that has just missed its turn.
    """

    size: float
    sequence: Sequence
    throughput: float
    throughput_error: float
    gain: float
    gain_error: float
    changeover: float
    interval: float
    lead_time: float
    result: Result
    line: Line = field(compare=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Campaigns(text.Printable):
    """What `campaigns` returns.

    Attributes:
        sizes: rising.
        best: the one with the shortest lead time that meets the demand beyond its error, if any.
    """

    base: Result
    sizes: tuple[CampaignSize, ...]
    demand: float | None
    best: CampaignSize | None
    converged: bool
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Json]:
        """The attributes but for the lines, ready for JSON."""
        return dict(jsonable(self))

    def __repr__(self) -> str:
        return f"<Campaigns: {len(self.sizes)} sizes>"

    def _page(self) -> text.Page:
        base, rows, unit = self.base, self.sizes, self.base.time_unit
        hours = base._hours
        facts = [("Throughput", hours.output_text(base.throughput, base.throughput_error))]
        if self.demand:
            verdict = "no size meets it"
            if self.best:
                lead_time = hours.lead_time_text(self.best.lead_time, None)
                verdict = f"met by {_lots(self.best.sequence)}, with a lead time of {lead_time}"
            facts.append(("Demand", f"{hours.rate_text(self.demand)}: {verdict}"))
        factor = hours.rate()[0]
        scale, handy = handy_unit(rows[len(rows) // 2].interval, unit)
        handy_name = handy or "time units"
        columns = {
            "Campaigns": [_lots(row.sequence) for row in rows],
            hours.heading(): [text.figure(factor * row.throughput) for row in rows],
            "Against now": hours.gain_texts((row.gain, row.gain_error) for row in rows),
            "Changeovers": [f"{row.changeover:.1%}" for row in rows],
            f"Round ({handy_name})": [text.figure(scale * row.interval, 3) for row in rows],
            f"Lead time ({handy_name})": [text.figure(scale * row.lead_time, 3) for row in rows],
        }
        return text.Page(facts, columns, [f"Note: {warning}" for warning in self.warnings])


def _lots(sequence: Sequence) -> str:
    return text.some([f"{jobs:,} {product}" for product, jobs in sequence], 4)


def campaigns(
    line: Line,
    *,
    sizes: Iterable[float] | None = None,
    demand: float | None = None,
    tolerance: float | None = None,
    time_limit: Duration | None = None,
    seed: int | None = None,
    threads: int = 1,
    progress: Callback | None = None,
) -> Campaigns:
    """Sets the size of campaigns against throughput and lead time. The products keep their shares.

    Args:
        sizes: the mean jobs of a campaign; by default a tenth of the present ones to four times.
        demand: in jobs per time unit, for the answer's `best`; by default that of the line's table.
        tolerance, time_limit, seed, threads, progress: as in `compare`; the tolerance is 0.003.
    """
    if checks.instance("line", line, Line).routes:
        raise UnsupportedError("campaigns cannot model routes; compare shops with other lots")
    if len(line.products) < 2:
        raise InputError("the line has no campaigns; give it a sequence or mix of several products")
    demand = demand_of(line, goal_of(line)) if demand is None else RATE.check("demand", demand)
    base, pattern = at_capacity(line), _pattern(line)
    sequences = _sequences(line, pattern, sizes)
    sure = base.with_uncertainty({})
    found = compare(
        sure,
        {_lots(s) + f" (size {_size(s):g})": _with(sure, s) for s in sequences},
        tolerance=_DEFAULT_TOLERANCE if tolerance is None else tolerance,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        progress=progress,
    )
    rows = []
    for sequence, difference in zip(sequences, found.differences, strict=True):
        result, own = difference.result, _with(line, sequence)
        interval = _interval(own, sequence, result)
        rows.append(
            CampaignSize(
                size=_size(sequence),
                sequence=sequence,
                throughput=result.throughput,
                throughput_error=result.throughput_error or 0,
                gain=difference.throughput,
                gain_error=difference.throughput_error,
                changeover=float(result._of_open_time("changeover").max()),
                interval=interval,
                lead_time=interval + result.sojourn,
                result=result,
                line=own,
            )
        )
    enough = [row for row in rows if demand and row.throughput - row.throughput_error >= demand]
    warnings = [*line.warnings, *found.warnings, *[CAPACITY] * takes_all_arrivals(line)]
    if rounded := [f"{_size(s):g}" for s in sequences if not _keeps_shares(s, pattern)]:
        warnings.append(f"Whole jobs change the products' shares at size {text.some(rounded)}.")
    return Campaigns(
        base=found.base,
        sizes=tuple(rows),
        demand=demand,
        best=min(enough, key=lambda row: row.lead_time, default=None),
        converged=found.converged,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _pattern(line: Line) -> list[tuple[str, float]]:
    """Each campaign's product, and its share of the jobs."""
    parts = [(p, n) for p, n in line.sequence or (line.mix or {}).items() if n]
    whole = sum(n for _, n in parts)
    return [(product, n / whole) for product, n in parts]


def _sequences(
    line: Line, pattern: list[tuple[str, float]], sizes: Iterable[float] | None
) -> list[Sequence]:
    def of_size(size: float) -> Sequence:
        return tuple((p, max(round(share * size * len(pattern)), 1)) for p, share in pattern)

    if sizes is not None:
        given = checks.listed("sizes", sizes, _MOST_SIZES, "a list of numbers of jobs")
        if not given:
            raise checks.refuse("sizes", sizes, "at least one number of jobs")
        return sorted({of_size(_SIZE.check("a size", size)) for size in given}, key=_size)
    usual = [f * _size(line.sequence) for f in _FACTORS] if line.sequence else _SIZES_FOR_A_MIX
    every = sorted(set(map(of_size, usual)), key=_size)
    return [sequence for sequence in every if _keeps_shares(sequence, pattern)] or every[-1:]


def _size(sequence: Sequence) -> float:
    return sum(jobs for _, jobs in sequence) / len(sequence)


def _keeps_shares(sequence: Sequence, pattern: list[tuple[str, float]]) -> bool:
    whole = _size(sequence) * len(sequence)
    pairs = zip(sequence, pattern, strict=True)
    return all(abs(jobs / whole - share) <= _MIX_ERROR for (_, jobs), (_, share) in pairs)


def _with(line: Line, sequence: Sequence) -> Line:
    return line.replace(sequence=sequence, mix=None)


def _interval(line: Line, sequence: Sequence, result: Result) -> float:
    """The work of one round at the station that gives jobs their product, over its busy share."""
    index = _first_station(line)
    station = line.stations[index]
    work = sum(jobs * _mean(station, product) for product, jobs in sequence)
    # Rework that comes back to this station adds to its work, and not to the sequence.
    flows = list(zip(line.links or (), result.link_flow.tolist(), strict=False))
    back = sum(flow for link, flow in flows if link.target == station.name and not link.carriers)
    jobs = _size(sequence) * len(sequence)
    at_once = station.servers * station.batch * station.pack
    return jobs / (float(result.busy[index]) * at_once * jobs / work - back)


def _first_station(line: Line) -> int:
    """Up the first links from the exit, since an assembly has the product of its first link."""
    links = [link for link in line.links or () if not link.carriers]
    if not links:
        return 0
    feeding = {link.source for link in links if not link.share}
    way = [next((name for name in reversed(line.names) if name not in feeding), line.names[-1])]
    while before := [k.source for k in links if k.target == way[-1] and k.source not in way]:
        way.append(before[0])
    fed = {link.target for link in links}
    return line.index(way[-1]) if way[-1] not in fed else min(map(line.index, way))


def _mean(station: Station, product: str) -> float:
    service = station.service
    return (service[product] if isinstance(service, Mapping) else service).mean
