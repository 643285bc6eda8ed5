"""A line's Markov chain, found by following every event from the empty state.

A state holds, for each station, its waiting jobs and the sorted states of its occupied servers:
("work", phase), ("down", phase) or ("done", 0). Under blocking before service, a job that waits
for a place downstream counts as waiting.
"""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import tandemq as tq


def phase_type(time):
    if isinstance(time, tq.PhaseType):
        return np.array(time.initial), np.array(time.generator)
    if isinstance(time, tq.Hyperexponential):
        return np.array(time.probabilities), -np.diag(1 / np.array(time.means))
    if time.scv > 1:
        p = (1 + np.sqrt((time.scv - 1) / (time.scv + 1))) / 2
        return np.array([p, 1 - p]), -np.diag([2 * p, 2 * (1 - p)]) / time.mean
    k = int(np.ceil(1 / time.scv - 1e-9))
    short = (k * time.scv - np.sqrt(max(0, k * (1 + time.scv - k * time.scv)))) / (1 + time.scv)
    start = np.array([1 - short, short, *[0] * k])[:k]
    return start, (np.eye(k, k, 1) - np.eye(k)) * (k - short) / time.mean


class Chain:
    def __init__(self, line):
        self.line = line
        self.times = [phase_type(station.service) for station in line]

    def has_room(self, state, i):
        if i == len(state):
            return True
        waiting, servers = state[i]
        promised = len(state[i - 1][1]) if self.line.blocking == "before" else 0
        return waiting + len(servers) + promised < self.line[i].buffer + self.line[i].servers

    def settle(self, state, probability=1.0):
        """Makes all the moves that take no time, and yields the outcomes."""
        jobs = sum(waiting + len(servers) for waiting, servers in state)
        for i in reversed(range(len(state))):
            waiting, servers = state[i]
            if ("done", 0) in servers and self.has_room(state, i + 1):
                yield from self.settle(moved(without(state, i, ("done", 0)), i + 1), probability)
                return
            has_job = waiting > 0 if i else jobs < (self.line.wip_limit or np.inf)
            may_start = self.line.blocking == "after" or self.has_room(state, i + 1)
            if has_job and may_start and len(servers) < self.line[i].servers:
                for phase, chance in enumerate(self.times[i][0]):
                    if chance > 0:
                        started = joined(moved(state, i, -(i > 0)), i, ("work", phase))
                        yield from self.settle(started, probability * chance)
                return
        yield state, probability

    def events(self, state):
        """The unsettled next state, its rate, and whether a good job leaves the line."""
        for i, (_, servers) in enumerate(state):
            station, generator = self.line[i], self.times[i][1]
            for kind, phase in servers:
                rest = without(state, i, (kind, phase))
                if kind == "down":
                    yield joined(rest, i, ("work", phase)), 1 / station.mttr, False
                if kind != "work":
                    continue
                if station.mtbf:
                    yield joined(rest, i, ("down", phase)), 1 / station.mtbf, False
                for to, rate in enumerate(generator[phase]):
                    yield joined(rest, i, ("work", to)), max(rate, 0), False
                finish = -generator[phase].sum()
                yield rest, finish * station.scrap, False
                good = joined(rest, i, ("done", 0))
                if self.line.blocking == "before":
                    good = moved(rest, i + 1)
                yield good, finish * (1 - station.scrap), i == len(state) - 1


def moved(state, i, jobs=1):
    return tuple((w + jobs * (k == i), s) for k, (w, s) in enumerate(state))


def joined(state, i, server):
    return tuple(
        (w, tuple(sorted((*s, server))) if k == i else s) for k, (w, s) in enumerate(state)
    )


def without(state, i, server):
    servers = list(state[i][1])
    servers.remove(server)
    return tuple((w, tuple(servers) if k == i else s) for k, (w, s) in enumerate(state))


def solve(line):
    """The throughput, the WIP, and each station's shares of time at work and down."""
    chain = Chain(line)
    states = [next(chain.settle(((0, ()),) * len(line)))[0]]
    number, moves, output = {states[0]: 0}, [], []
    for source, state in enumerate(states):
        output.append(0.0)
        for unsettled, rate, leaves in chain.events(state):
            output[-1] += rate * leaves
            for target, chance in chain.settle(unsettled) if rate > 1e-300 else ():
                if target not in number:
                    number[target] = len(states)
                    states.append(target)
                moves += [(rate * chance, number[target], source), (-rate * chance, source, source)]
    moves = [move for move in moves if move[1] != 0] + [(1.0, 0, k) for k in range(len(states))]
    rates, rows, columns = zip(*moves, strict=True)
    system = scipy.sparse.csc_array((rates, (rows, columns)))
    pi = np.atleast_1d(scipy.sparse.linalg.spsolve(system, np.eye(1, len(states))[0]))

    def share(kind):
        counts = [[sum(s[0] == kind for s in servers) for _, servers in state] for state in states]
        return pi @ np.array(counts) / [station.servers for station in line]

    return {
        "throughput": pi @ output,
        "wip": pi @ [sum(waiting + len(servers) for waiting, servers in state) for state in states],
        "busy": share("work"),
        "down": share("down"),
    }
