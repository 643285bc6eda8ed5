"""Ciardo and Tilgner's Kanban system as a stochastic Petri net."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

CARDS, MACHINE, REWORK, DONE = range(4)  # the places of each of the four cells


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
