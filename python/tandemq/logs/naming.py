"""Matches the stations that the logs name with each other and with those of a given line."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.checks import shown
from ..model.errors import InputError
from .records import NONE, Indices, Notes, Stoppages, Visits, bare_name
from .route import Route

_STORE = re.compile(r"\b(?:buffer|puffer|queue)|(?:buffer|puffer)\b", re.IGNORECASE)
_NUMBERED = re.compile(r"(.+?)[-_ .#/]*(?:\d{1,2}|(?<![A-Za-z])[A-Za-z])")


def position_of(name: str, names: Sequence[str]) -> int:
    for same in (str, str.casefold, bare_name):
        if same(name) in (known := [same(each) for each in names]):
            return known.index(same(name))
    return NONE


def _stem(name: str) -> str:
    """'Weld' for 'Weld 2' or 'Weld-B'."""
    return found[1] if (found := _NUMBERED.fullmatch(name)) else name


def _renamed(visits: Visits, new: Indices, names: Sequence[str]) -> Visits:
    """Several stations of the log that become one are its machines."""
    shared = np.bincount(new[new != NONE], minlength=1)[new] > 1
    machine = np.where(
        shared[visits.station], len(visits.machines) + visits.station, visits.machine
    )
    changed = replace(
        visits,
        station=new[visits.station],
        stations=list(names),
        machine=machine,
        machines=[*visits.machines, *visits.stations],
    )
    return changed.only(changed.station != NONE)


def own_stations(visits: Visits, notes: Notes) -> Visits:
    """Without buffers that are logged as stations, and without stations that hardly occur."""
    counts = np.bincount(visits.station, minlength=len(visits.stations))
    store = np.array([bool(_STORE.search(name.replace("_", " "))) for name in visits.stations])
    # A reader beside the line sees a few serials that no station does.
    alone = np.bincount(visits.station, np.bincount(visits.part)[visits.part] == 1, len(counts))
    rare = (counts - alone * (counts < 0.02 * counts.max())) < 3
    notes.leave_out("scans at a buffer", store[visits.station])
    notes.leave_out(
        "a station with fewer than 3 scans of the line's parts", (rare & ~store)[visits.station]
    )
    kept = np.flatnonzero(~store & ~rare)
    if not len(kept):
        raise InputError("this is no flow of parts: no station has 3 scans; check the columns")
    new = np.full(len(counts), NONE)
    new[kept] = np.arange(len(kept))
    return _renamed(visits, new, [visits.stations[k] for k in kept])


def given_stations(visits: Visits, names: Sequence[str], notes: Notes) -> Visits:
    if len(set(names)) < len(names):
        raise InputError("two stations of the line have one name; give each that of the log")
    new = np.array([position_of(name, names) for name in visits.stations])
    for k in np.flatnonzero(new == NONE):
        new[k] = position_of(_stem(visits.stations[k]), names)
    counts = np.bincount(new[visits.station] + 1, minlength=len(names) + 1)[1:]
    if (counts < 3).any():
        raise InputError(
            f"station {shown(names[int(np.argmin(counts))])} of the line has "
            f"{counts.min() or 'no'} scans in the log, whose stations are "
            f"{shown(visits.stations)}; give the same names, or a line without that station"
        )
    if strangers := [visits.stations[k] for k in np.unique(visits.station) if new[k] == NONE]:
        notes.warnings.append(f"the log's stations {shown(strangers)} are not in the given line")
        notes.leave_out("a station that is not in the line", new[visits.station] == NONE)
    return _renamed(visits, new, names)


def with_twins_joined(visits: Visits, route: Route) -> Visits:
    """Stations such as 'Weld 1' and 'Weld 2' that share the work between the same neighbours."""
    groups: dict[object, list[int]] = {}
    for station, name in enumerate(visits.stations):
        sides = (tuple(route.before(station)), tuple(route.after(station)))
        groups.setdefault((bare_name(_stem(name)), sides), []).append(station)
    leader, names = np.arange(route.size), list(visits.stations)
    for twins in (group for group in groups.values() if len(group) > 1):
        parts = [np.unique(visits.part[visits.station == station]) for station in twins]
        sizes = [len(each) for each in parts]
        apart = len(np.unique(np.concatenate(parts))) > 0.9 * sum(sizes)
        name = _stem(names[twins[0]])
        feeders = any(target in route.assembles for target in route.after(twins[0]))
        if apart and min(sizes) > max(sizes) / 2 and not feeders:
            leader[twins] = twins[0]
            names[twins[0]] = name if name not in names else names[twins[0]]
    kept, new = np.unique(leader, return_inverse=True)
    return visits if len(kept) == route.size else _renamed(visits, new, [names[k] for k in kept])


def places_of(log: Stoppages, visits: Visits, notes: Notes) -> tuple[Indices, Indices]:
    """Each stop's station and machine in the log of parts. A stop may name the machine alone."""
    owners: dict[int, list[int]] = {}
    for pair in np.unique(visits.machine * len(visits.stations) + visits.station):
        machine, station = divmod(int(pair), len(visits.stations))
        owners.setdefault(machine, []).append(station)
    owners.pop(NONE, None)
    codes, names = list(owners), [visits.machines[machine] for machine in owners]

    def machine_of(name: str) -> int:
        return NONE if (found := position_of(name, names)) == NONE else codes[found]

    stations, machines = [], []
    for name in log.stations:
        station, machine = position_of(name, visits.stations), NONE
        if station == NONE and len(owners.get(machine_of(name), ())) == 1:
            machine = machine_of(name)
            station = owners[machine][0]
        stations.append(station)
        machines.append(machine)
    place = np.array([*stations, NONE])[log.station]
    if strangers := [log.stations[k] for k in np.unique(log.station[place == NONE])]:
        if (place == NONE).all():
            raise InputError(
                f"the stops are at {shown(strangers)} and the scans at {shown(visits.stations)}; "
                "give the same names in both logs"
            )
        notes.warnings.append(f"the stops at {shown(strangers)} belong to no station with scans")
        notes.leave_out("stops at a station without scans", place == NONE)
    named = np.array([*map(machine_of, log.machines), NONE])[log.machine]
    by_station = np.array([*machines, NONE])[log.station]
    return place, np.where(by_station == NONE, named, by_station)
