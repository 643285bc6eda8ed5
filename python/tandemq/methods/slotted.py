"""Two stations in discrete time, by the age process of Van Houdt and Alfa (2004)."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._native import kernels
from ..model import checks, matrices
from ..model.checks import Floats
from ..model.errors import ConvergenceError, UnsupportedError
from ..model.geometric import MatrixGeometric
from ..model.slots import DMAP, DiscretePH
from .features import overloaded

MAX_ORDER = 3000


class _Moves(NamedTuple):
    """One slot of the two servers, without the arrival phase.

    While server 1 is occupied, the states are: server 2 idle; for each queue at station 2, both
    servers' phases; server 1 blocked. While it is free: server 2 idle; for each queue, its phase.
    """

    stay: Floats  # occupied to occupied: the job stays at server 1
    leave: Floats  # occupied to free
    alone: Floats  # free to free
    begin: Floats  # free to occupied: a service starts


def _kron(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.kron(a, b), dtype=np.float64)


def _moves(first: DiscretePH, second: DiscretePH, buffer: int) -> _Moves:
    m1, m2, queues = len(first.T), len(second.T), buffer + 1
    t1, t2, next_job = (
        first.exits[:, None],
        second.exits[:, None],
        np.outer(second.exits, second.initial),
    )
    same, fewer, more = (np.eye(queues, k=k) for k in (0, -1, 1))
    both, free = queues * m1 * m2, queues * m2
    idle, busy, blocked = slice(m1), slice(m1, m1 + both), slice(m1 + both, None)
    empty, full = slice(m1, m1 + m1 * m2), slice(m1 + both - m1 * m2, m1 + both)
    occupied = m1 + both + m2

    stay = np.zeros((occupied, occupied))
    stay[idle, idle], stay[blocked, blocked] = first.T, second.T
    stay[busy, busy] = _kron(same, _kron(first.T, second.T)) + _kron(
        fewer, _kron(first.T, next_job)
    )
    stay[empty, idle], stay[full, blocked] = _kron(first.T, t2), _kron(t1, second.T)

    leave = np.zeros((occupied, 1 + free))
    leave[idle, 1 : 1 + m2], leave[blocked, -m2:] = t1 * second.initial, next_job
    leave[busy, 1:] = _kron(same, _kron(t1, next_job)) + _kron(more, _kron(t1, second.T))

    alone = np.zeros((1 + free, 1 + free))
    alone[0, 0], alone[1 : 1 + m2, 0] = 1, second.exits
    alone[1:, 1:] = _kron(same, second.T) + _kron(fewer, next_job)

    begin = np.zeros((1 + free, occupied))
    begin[0, idle] = first.initial
    begin[1:, busy] = _kron(same, _kron(first.initial, np.eye(m2)))
    return _Moves(stay, leave, alone, begin)


def _passage(up: Floats, local: Floats, down: Floats) -> Floats:
    g = kernels.qbd_recurrent_passage((up, local - np.eye(len(local)), down))
    if g is None:
        raise ConvergenceError(
            "cyclic reduction did not converge; the load is too close to its limit"
        )
    return g


class _Ages(NamedTuple):
    """The probabilities while the job at server 1 has age i are `first` R^(i - 1)."""

    first: Floats
    r: Floats
    total: Floats  # over all ages


class SlottedTandem:
    """What `slotted_tandem` returns. Times are whole slots, and each figure is solved on first use.

    Attributes:
        max_arrival_rate: the line is stable below this, whatever the arrival process.
        load, max_load: the arrival rate and its limit, times the mean service at station 1.
    """

    def __init__(self, arrivals: DMAP, first: DiscretePH, second: DiscretePH, buffer: int) -> None:
        self._arrivals, self._first, self._second, self._buffer = arrivals, first, second, buffer
        stay, leave, _, begin = self._moves = _moves(first, second, buffer)
        # With a job always waiting, from one start at server 1 to the next.
        visits = matrices.visits(begin[1:], stay)
        slots = matrices.stationary(visits @ leave[:, 1:]) @ visits.sum(axis=1)
        self.arrival_rate, self.max_arrival_rate = arrivals.rate, 1 / float(slots)
        self.load, self.max_load = arrivals.rate * first.mean, first.mean / float(slots)

    @cached_property
    def sojourn(self) -> MatrixGeometric:
        """The response time: from arrival to leaving station 2."""
        ages, alone = self._ages, self._moves.alone[1:]
        step = np.block([[ages.r, self._leaving], [np.zeros(self._leaving.T.shape), alone[:, 1:]]])
        weights = np.r_[self._leaving_later, np.ones(len(alone))]
        start, exits = np.r_[ages.first, np.zeros(len(alone))], np.r_[0 * ages.first, alone[:, 0]]
        return MatrixGeometric(start, step, weights, exits)

    @cached_property
    def first_sojourn(self) -> MatrixGeometric:
        """From arrival to leaving station 1, with the time blocked."""
        ages, exits = self._ages, self._leaving.sum(axis=1)
        return MatrixGeometric(ages.first, ages.r, self._leaving_later, exits)

    @cached_property
    def blocking_time(self) -> MatrixGeometric:
        """The slots for which a job is blocked: 0 for most."""
        second, stay = self._second, self._moves.stay
        occupied = self._ages.total.reshape(len(stay), -1).sum(axis=1)
        others = len(stay) - len(second.T)
        start = occupied[:others] @ stay[:others, others:] / self.arrival_rate
        return MatrixGeometric(start, second.T, np.ones(len(start)), second.exits)

    @property
    def blocking_probability(self) -> float:
        """The share of the jobs that are blocked."""
        return float(self.blocking_time.sf(0))

    def joint_contents(self, most: int) -> Floats:
        """P(i jobs at station 1, j at station 2) in row i = 0 to `most` and column j = 0 to B + 1.

        Jobs in service count, and a blocked one counts at station 1.
        """
        columns = self._buffer + 2
        rows = checks.whole(0, min(10**6, 10**8 // columns)).integer("most", most) + 1
        empty, row, r = self._contents
        m1, m2, phases = len(self._first.T), len(self._second.T), len(self._arrivals.D0)
        free = np.repeat(np.arange(columns), [phases, *[m2 * phases] * (columns - 1)])
        sizes = np.array([m1, *[m1 * m2] * (columns - 1)]) + m2 * (
            np.arange(columns) == columns - 1
        )
        occupied = np.repeat(np.arange(columns), sizes * phases)
        table = np.zeros((rows, columns))
        table[0] = np.bincount(free, empty)
        for jobs in range(1, rows):
            table[jobs], row = np.bincount(occupied, row), row @ r
            if row.max() < 1e-290:
                break
        return table

    @cached_property
    def _leaving(self) -> Floats:
        """The state of station 2 that a job finds itself in, per job."""
        phases = len(self._arrivals.D0)
        return np.repeat(self._moves.leave[:, 1:], phases, axis=0) / self.arrival_rate

    @cached_property
    def _leaving_later(self) -> Floats:
        """(I - R)^-1 times the departures: those at this age and at all later ones."""
        return matrices.visits(self._leaving.sum(axis=1), self._ages.r.T)

    @cached_property
    def _ages(self) -> _Ages:
        """Section 4. Artificial states let the age fall by one level at a time to the next
        arrival."""
        stay, leave, alone, begin = self._moves
        d0, d1 = self._arrivals.D0, self._arrivals.D1
        phases, same = len(d0), np.eye(len(alone) - 1)
        staying, leaving, beginning = (
            _kron(m, np.eye(phases)) for m in (stay, leave[:, 1:], begin[1:])
        )
        quiet, arrival = _kron(same, d0), _kron(same, d1)
        free = len(quiet)
        up, local, down = np.zeros((3, free + len(staying), free + len(staying)))
        up[free:, free:] = staying
        # Unlike in the paper every departure passes an artificial state. G is the same, and the
        # real states have no move within or down a level, which the kernel exploits.
        local[free:, :free], local[:free, free:] = leaving, _kron(begin[1:], d1)
        down[:free, :free] = quiet
        # Every way back to a level passes the few artificial states, so R is `staying` plus a term
        # of that rank.
        freed = leaving + staying @ _passage(up, local, down)[free:, :free]
        again = freed @ arrival
        restarts = matrices.visits(again, beginning @ again)
        r = staying + staying @ restarts @ beginning
        entering = _kron(alone @ begin, d1)
        entering += entering @ restarts @ beginning
        boundary = _kron(alone, d0)
        boundary[:, phases:] += entering @ freed @ quiet
        _, first, total = _normalised(boundary, entering, r)
        found = float(total @ self._leaving.sum(axis=1))
        if not abs(found - 1) < 1e-7:
            raise ConvergenceError(
                f"the probabilities sum to {found:.9g}; the load is too close to its limit"
            )
        return _Ages(first, r.clip(0), total)

    @cached_property
    def _contents(self) -> tuple[Floats, Floats, Floats]:
        """Equations 6.31 to 6.33: the level is the number of jobs at station 1."""
        stay, leave, alone, begin = self._moves
        d0, d1, onward = self._arrivals.D0, self._arrivals.D1, leave @ begin
        up, local = _kron(stay, d1), _kron(stay, d0) + _kron(onward, d1)
        returns = local + up @ _passage(up, local, _kron(onward, d0))
        visits = matrices.visits(np.eye(len(returns)), returns)
        entering, r = _kron(alone @ begin, d1) @ visits, (up @ visits).clip(0)
        boundary = _kron(alone, d0) + entering @ _kron(leave, d0)
        return (*_normalised(boundary, entering, r)[:2], r)

    def __repr__(self) -> str:
        return f"<SlottedTandem: load {self.load:.4g}, stable below {self.max_load:.4g}>"


def _normalised(boundary: Floats, entering: Floats, r: Floats) -> tuple[Floats, Floats, Floats]:
    """Level 0, level 1 and the sum from level 1 on, from the chain watched on level 0 only."""
    zero = matrices.stationary(boundary)
    one = (zero @ entering).clip(0)
    above = matrices.visits(one, r)
    mass = 1 + above.sum()
    return zero / mass, one / mass, above / mass


def slotted_tandem(
    arrivals: DMAP, first: DiscretePH, second: DiscretePH, buffer: int
) -> SlottedTandem:
    """Two stations in discrete time, with an unlimited queue in front and blocking after service.

    Service takes at least one slot, so the least response time is 2. A place that is freed in a
    slot can be taken in the same slot.

    With l, m1 and m2 phases and a buffer B, the blocks have the order l((B + 1)m2(m1 + 1) + m1 +
    m2), which may be up to 3,000. The cost is cubic in it. Probabilities are right to about 1e-15.

    Args:
        buffer: the waiting places between the stations, without the second server.
    """
    checks.instance("arrivals", arrivals, DMAP)
    m1 = len(checks.instance("first", first, DiscretePH).T)
    m2 = len(checks.instance("second", second, DiscretePH).T)
    places = checks.whole(0, 10**9).integer("buffer", buffer)
    order = len(arrivals.D0) * ((places + 1) * m2 * (m1 + 1) + m1 + m2)
    if order > MAX_ORDER:
        raise UnsupportedError(
            f"the model has blocks of order {order:,}, and the limit is {MAX_ORDER:,}; "
            "give a smaller buffer, or fewer phases"
        )
    line = SlottedTandem(arrivals, first, second, places)
    if line.arrival_rate >= line.max_arrival_rate * (1 - 1e-12):
        raise overloaded(line.arrival_rate, line.max_arrival_rate, per="slot")
    return line
