"""Ciardo and Tilgner's Kanban system as a plant, and as a stochastic Petri net."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import tandemq as tq

CARDS, MACHINE, REWORK, DONE = range(4)  # the places of each of the four cells


def kanban(cards):
    """Four cells, each with a machine and rework."""

    def station(name, mean=1.0, **fields):
        return tq.Station(name, mean, scv=1, **fields)

    stations = [
        station("In"),
        station("Fork", 1 / 0.4, split="all"),
        station("Join", 1 / 0.5, join="all"),
        station("Out", 1 / 0.9),
    ]
    loops = [("Fork", "In"), ("Join", "Fork"), ("Out", "Join")]
    links = [tq.Link(*ends, carriers=cards) for ends in loops]
    cells = [
        ("In", 1.2, "Fork"),
        ("Fork", 1.4, "Join"),
        ("Fork", 1.3, "Join"),
        ("Join", 1.1, "Out"),
    ]
    for cell, (source, rate, target) in enumerate(cells):
        machine, rework = f"Machine {cell}", f"Rework {cell}"
        stations += [station(machine, 1 / rate, join="any"), station(rework, 1 / 0.3)]
        links += [
            tq.Link(source, machine, buffer=math.inf),
            tq.Link(machine, target, buffer=math.inf, share=0.7),
            tq.Link(machine, rework, buffer=math.inf, share=0.3),
            tq.Link(rework, machine, buffer=math.inf),
        ]
    return tq.Line(stations, links=links)


def transitions():
    """Each with its rate, the places from which it takes a token, and those that get one."""
    yield 1.0, [CARDS], [MACHINE]
    yield 0.4, [DONE, 4 + CARDS, 8 + CARDS], [CARDS, 4 + MACHINE, 8 + MACHINE]
    yield 0.5, [4 + DONE, 8 + DONE, 12 + CARDS], [4 + CARDS, 8 + CARDS, 12 + MACHINE]
    yield 0.9, [12 + DONE], [12 + CARDS]
    for cell, rate in zip((0, 4, 8, 12), (1.2, 1.4, 1.3, 1.1), strict=True):
        yield 0.7 * rate, [cell + MACHINE], [cell + DONE]
        yield 0.3 * rate, [cell + MACHINE], [cell + REWORK]
        yield 0.3, [cell + REWORK], [cell + MACHINE]


def kanban_net(cards):
    """The number of markings, and the throughput."""
    markings, moves = [(cards, 0, 0, 0) * 4], []
    number = {markings[0]: 0}
    for marking in markings:
        for rate, takes, gives in transitions():
            if all(marking[place] for place in takes):
                after = tuple(n - (p in takes) + (p in gives) for p, n in enumerate(marking))
                if number.setdefault(after, len(markings)) == len(markings):
                    markings.append(after)
                source = number[marking]
                moves += [(number[after], source, rate), (source, source, -rate)]
    rows, columns, rates = zip(*moves, strict=True)
    balance = sparse.csc_array((rates, (rows, columns)))
    others = spsolve(balance[1:, 1:], -balance[1:, [0]].toarray(), permc_spec="MMD_AT_PLUS_A")
    chances = np.r_[1, others]
    return len(markings), chances @ [marking[CARDS] > 0 for marking in markings] / chances.sum()
