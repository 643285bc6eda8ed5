"""Makes a line of what was measured, and says what the log could not tell."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..model.checks import shown
from ..model.distributions import Distribution
from ..model.line import Line
from ..model.link import Link
from ..model.station import Station
from ..text import places as places_text
from .history import History
from .known import stops_of
from .products import main_entry, schedule
from .records import NONE
from .route import Pair
from .shapes import rounded
from .stops import too_few
from .survey import StationSurvey, Survey


def build_line(survey: Survey) -> Line:
    history = survey.history
    like, route, order = history.known.line, history.route, station_order(history)
    options: dict[str, Any] = schedule(history)
    made = [name for name, _ in options.get("sequence", ())] or list(options.get("mix", ()))
    fields = {k: _station(history, k, survey.stations[k], made) for k in order}
    links = _links(survey, order)
    series = list(links) == [(order[k], order[k + 1]) for k in range(len(order) - 1)]
    if series and not (like and like.links) and all(q == 1 for q in route.links.values()):
        for (_, target), link in links.items():
            fields[target] |= {"buffer": link.buffer, "transit": link.transit}
    else:
        carriers = [link for link in like.links or () if link.carriers] if like else []
        options["links"] = [*links.values(), *carriers]
        if like and like.links:
            ends = [(link.source, link.target) for link in like.links]
            options["links"].sort(key=lambda link: ends.index((link.source, link.target)))
        for k in order:
            if len(route.before(k)) > 1 or (k in history.flow.entries and route.before(k)):
                fields[k]["join"] = "all" if k in route.assembles else "any"
            fields[k]["split"] = "all" if k in route.divides else like and like[k].split
    options["calendar"] = history.known.calendar_for(history.hours)
    if like:
        options |= {"blocking": like.blocking, "wip_limit": like.wip_limit}
        options |= {"arrivals": like.arrivals, "entry_buffer": like.entry_buffer}
        used = {own["operator"] for own in fields.values()}
        options["crews"] = {name: size for name, size in (like.crews or {}).items() if name in used}
    if not history.known.is_open and (
        arrivals := survey.stations[main_entry(history)].cycles.arrivals
    ):
        options["arrivals"] = arrivals.distribution
    return Line([Station(**fields[k]) for k in order], time_unit="s", **options)


def station_order(history: History) -> list[int]:
    """That of the given line, or else that of the flow, with the busier station of a loop first."""
    route, traffic = history.route, np.bincount(history.visits.station)
    if history.known.line:
        return list(range(route.size))
    order: list[int] = []

    def add(station: int) -> None:
        if station in order:
            return
        for source in route.before(station):
            if not route.loops((source, station)):
                add(source)
        if station not in order:
            order.append(station)
            for target in sorted(route.after(station), key=lambda k: (route.phase[k], -traffic[k])):
                if route.loops((station, target)):
                    add(target)

    entries = history.flow.entries
    fed = [k for k in range(route.size) if any(not route.loops((u, k)) for u in route.before(k))]
    first = main_entry(history)
    for station in sorted(
        {*entries, *fed}, key=lambda k: (not route.reaches[first, k], route.phase[k])
    ):
        add(station)
    return order


def _station(history: History, k: int, own: StationSurvey, made: list[str]) -> dict[str, Any]:
    name, products, warnings = history.name(k), history.visits.products, history.notes.warnings
    servers, cycles = history.timeline.servers[k], own.cycles
    times = {products[p] if p != NONE else "": t.distribution for p, t in cycles.service.items()}
    fields: dict[str, Any] = {
        "name": name,
        "service": times[""] if "" in times else {product: times[product] for product in made},
        "servers": servers.count,
        "batch": servers.batch,
        "scrap": min(rounded(own.scrap[0], 3), 0.99),
        "stops": [kind.stop() for kind in (*own.logged, *own.unlogged)],
        "operator": None,
    }
    if cycles.changeover and made:
        common = fields["changeover"] = cycles.changeover[NONE, NONE].distribution
        if len(cycles.changeover) > 1:
            seen = {
                (products[a], products[b]): t
                for (a, b), t in cycles.changeover.items()
                if a != NONE
            }
            pairs = [(a, b) for a in dict.fromkeys(made) for b in dict.fromkeys(made) if a != b]
            fields["changeover"] = {p: seen[p].distribution if p in seen else common for p in pairs}
    warnings += too_few(name, own.logged)
    if cycles.unlogged:
        warnings.append(
            f"{len(cycles.unlogged):,} of the parts stayed far longer at {shown(name)} than the "
            "rest, with no logged stop; the model has these as unlogged stops"
        )
    if like := history.known.line:
        _add_given(fields, like[k], history, k, own)
    return fields


def _add_given(
    fields: dict[str, Any], given: Station, history: History, k: int, own: StationSurvey
) -> None:
    """What only the given line knows of a station."""
    name, warnings = shown(given.name), history.notes.warnings
    fields |= {"calendar": given.calendar, "pack": given.pack}
    if given.yields > 1:
        fields |= {"yields": given.yields, "batch": given.batch}
    timed = history.visits.has_starts
    if given.operator and timed:
        fields |= {"operator": given.operator, "attended": given.attended}
    elif given.operator:
        warnings.append(f"the wait for the operator of {name} is in its cycle time, as in the log")
    if any(stop.crew for stop in stops_of(given)):
        warnings.append(
            f"the wait for a crew at {name} is in the length of its stops, as in the log"
        )
    if stops_of(given) and not own.logged:
        warnings.append(
            f"the given stops of {name} are left out, as its scans already hold their time"
        )
    sample = max((timing.sample for timing in own.cycles.service.values()), key=len)
    waits = history.known.is_open and not timed and k in history.flow.entries
    service = given.service
    times = {"": service} if isinstance(service, Distribution) else service
    if waits or (sample.hidden > 0.9 and max(time.mean for time in times.values()) < sample.mean):
        if "" in times or set(times) == set(history.visits.products):
            fields["service"] = given.service
            warnings.append(
                f"the log does not show the cycle time of {name}, so it is the given one"
            )
        if waits:
            fields["stops"] = [kind.stop() for kind in own.logged]


def _links(survey: Survey, order: list[int]) -> dict[Pair, Link]:
    history = survey.history
    route, like, first = history.route, history.known.line, main_entry(history)
    # An assembly has the product of its first link.
    pairs = sorted(
        route.links,
        key=lambda p: (
            order.index(max(p, key=order.index)),
            not route.reaches[first, p[0]],
            p[0] > p[1],
        ),
    )
    shares = {pair: max(rounded(share[0], 3), 1e-6) for pair, share in survey.shares.items()}
    for source in {source for source, _ in shares} - set(history.flow.exits):
        own = sorted((pair for pair in shares if pair[0] == source), key=shares.__getitem__)
        shares[own[-1]] = round(1 - sum(shares[pair] for pair in own[:-1]), 9)
    return {
        pair: Link(
            *map(history.name, pair),
            buffer=_places(history, pair),
            share=None if like and like[pair[0]].split else shares.get(pair),
            quantity=route.links[pair] // (like[pair[1]].pack if like else 1),
            transit=rounded(max(history.timeline.transit[pair], 0), 3),
        )
        for pair in pairs
    }


def _places(history: History, pair: Pair) -> float:
    known, fill = history.known, history.timeline.fills.get(pair)
    given, warnings = known.places.get(pair), history.notes.warnings
    buffer = f"the buffer from {shown(history.name(pair[0]))} to {shown(history.name(pair[1]))}"
    if fill is None:
        return given or 0
    if fill.seen and abs(fill.offset) > max(history.visits.resolution / 2, 0.1):
        source, target = (shown(history.name(k)) for k in pair)
        history.notes.reading.append(
            f"The clock of {source} is {abs(fill.offset):.1f} s "
            f"{'ahead of' if fill.offset > 0 else 'behind'} that of {target}"
        )
    if given is None:
        if pair[0] == pair[1]:  # a station that waited for its own buffer would wait for ever
            return math.inf
        if fill.seen:
            return fill.places
        needed = history.route.links[pair] * history.timeline.servers[pair[1]].batch
        size = math.inf if history.route.loops(pair) else max(fill.places, needed * (needed > 1))
        warnings.append(
            f"{buffer} never filled, and held {fill.places} at most; the model has a size of "
            f"{places_text(size)}, so give the real one before you change the line"
        )
        return size
    if fill.places == given or (not fill.seen and fill.places <= given + 1):
        return given
    size = given if known.buffer is not None else fill.places
    warnings.append(
        f"{buffer} is given with {places_text(given)} places, but "
        f"{'was full' if fill.seen else 'was seen'} with {fill.places}; the model has "
        f"{places_text(size)}"
    )
    return size
