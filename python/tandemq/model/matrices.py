"""Checks of the matrices that describe Markov chains."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from .checks import Flags, Floats, Range, each, numbers
from .errors import InputError

MAX_ORDER = 2000
_RATE = Range(0, 1e100, "a finite number that is not negative")
_DIAGONAL = Range(-1e100, 1e100, "a finite number")


def matrix(
    field: str, values: Any, shape: tuple[int, int] | None = None, *, generator: bool = False
) -> Floats:
    """A matrix of `shape`, or else a square one. Only a generator's diagonal may be negative."""
    array = np.atleast_2d(numbers(field, values, (0, 2), "a matrix of numbers"))
    rows, columns = array.shape
    if shape is None and not 1 <= rows == columns <= MAX_ORDER:
        raise InputError(
            f"{field} is {rows} x {columns}; give a square matrix of order 1 to {MAX_ORDER:,}"
        )
    if shape is not None and array.shape != shape:
        raise InputError(f"{field} is {rows} x {columns}; give a {shape[0]} x {shape[1]} matrix")
    if generator:
        each(field, array, _DIAGONAL)
    each(field, array - np.diag(array.diagonal()) if generator else array, _RATE)
    return array


def rows_sum_to(target: float, field: str, *blocks: Floats) -> None:
    """Refuses the first row of the blocks, laid side by side, that has another sum."""
    sums = np.sum([block.sum(axis=1) for block in blocks], axis=0)
    sizes = np.sum([np.abs(block).sum(axis=1) for block in blocks], axis=0)
    wrong = np.flatnonzero(np.abs(sums - target) > 1e-9 * np.maximum(sizes, target))
    if wrong.size:
        raise InputError(
            f"row {wrong[0]} of {field} sums to {sums[wrong[0]]:.12g}; it must sum to {target:g}"
        )


def reaching(moves: Flags, targets: Flags) -> Flags:
    """The states from which a chain of `moves` leads to one of `targets`."""
    reached = frontier = targets
    while frontier.any():
        frontier = moves[:, frontier].any(axis=1) & ~reached
        reached = reached | frontier
    return reached


def one_closed_class(field: str, rates: Floats) -> None:
    """Refuses a chain whose long-run behaviour depends on where it starts."""
    moves = rates > 0
    states = np.arange(len(moves))
    state = 0
    while True:
        back = reaching(moves, states == state)
        beyond = np.flatnonzero(reaching(moves.T, states == state) & ~back)
        if not beyond.size:
            break
        state = int(beyond[-1])
    if not back.all():
        raise InputError(
            f"in {field}, phases {state} and {np.argmin(back)} never lead to a common phase; "
            "give phases that form one closed class"
        )


def transient(field: str, rates: Floats, exits: Floats) -> None:
    """Refuses a chain that can stay among its phases for ever."""
    leaving = reaching(rates > 0, exits > 0)
    if not leaving.all():
        raise InputError(f"phase {np.argmin(leaving)} of {field} is never left; give it a way out")


def visits(start: Floats, steps: Floats) -> Floats:
    """start (I - steps)^-1, for one row or several."""
    return np.asarray(np.linalg.solve(np.eye(len(steps)) - steps.T, start.T).T, dtype=np.float64)


def stationary(steps: Floats) -> Floats:
    """A stationary distribution of a stochastic matrix, also if it has several."""
    balance = np.eye(len(steps)) - steps.T + 1
    ones = np.ones(len(steps))
    with suppress(np.linalg.LinAlgError):
        shares = np.linalg.solve(balance, ones)
        if shares.min() > -1e-12:
            return np.asarray(shares.clip(0))
    return np.asarray(np.linalg.lstsq(balance, ones, rcond=1e-13)[0].clip(0))
