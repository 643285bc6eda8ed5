"""Quasi-birth-death processes: R, R-hat and G, and stationary distributions.

A process is given by the blocks of its repeating levels: `up`, `local` and `down`. They hold rates
if their rows sum to 0, and probabilities of a process in discrete time if they sum to 1.

The solver is cyclic reduction with the eigenvalue 1 shifted away, so it converges quadratically at
zero drift too. A finite process costs the logarithm of its number of levels.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._native import kernels
from .model import checks, matrices
from .model.checks import Floats
from .model.errors import ConvergenceError, InputError

__all__ = ["Boundary", "Process", "Stationary"]

_MAX_RESIDUAL = 1e-8
Three = tuple[Floats, Floats, Floats]


class Boundary(NamedTuple):
    """An end level, which may have phases of its own.

    Attributes:
        local: the moves within it.
        leave: from it to the neighbouring repeating level.
        enter: from that level into it.
    """

    local: ArrayLike
    leave: ArrayLike
    enter: ArrayLike


class Process:
    """The repeating levels of a quasi-birth-death process. Each matrix is computed on first use.

    In discrete time, read `local - I` for `local` in the equations below.
    """

    def __init__(self, *, up: ArrayLike, local: ArrayLike, down: ArrayLike) -> None:
        within = matrices.matrix("local", local, generator=True)
        shape = (len(within), len(within))
        rising, falling = matrices.matrix("up", up, shape), matrices.matrix("down", down, shape)
        self.discrete = bool((within.diagonal() >= 0).all())
        matrices.rows_sum_to(self.discrete, "up + local + down", rising, within, falling)
        matrices.one_closed_class("up + local + down", rising + within + falling)
        matrices.transient("local", within, rising.sum(axis=1) + falling.sum(axis=1))
        self._blocks: Three = (rising.copy(), _generator(within, rising, falling), falling.copy())

    @cached_property
    def drift(self) -> float:
        """The mean rate up minus the mean rate down. An infinite process is stable below 0."""
        return kernels.qbd_drift(self._blocks)

    @property
    def G(self) -> Floats:
        """The minimal solution of down + local G + up G^2 = 0."""
        return self._rising[0]

    @property
    def R(self) -> Floats:
        """The minimal solution of up + R local + R^2 down = 0."""
        return self._rising[1]

    @property
    def G_hat(self) -> Floats:
        """G with up and down exchanged."""
        return self._falling[0]

    @property
    def R_hat(self) -> Floats:
        """R with up and down exchanged."""
        return self._falling[1]

    @property
    def residuals(self) -> dict[str, float]:
        """The largest entry left in each matrix's equation, relative to the largest rate."""
        up, local, down = self._blocks
        left = {
            "G": down + (local + up @ self.G) @ self.G,
            "R": up + self.R @ (local + self.R @ down),
            "G_hat": up + (local + down @ self.G_hat) @ self.G_hat,
            "R_hat": down + self.R_hat @ (local + self.R_hat @ up),
        }
        return {name: float(abs(rest).max() / abs(local).max()) for name, rest in left.items()}

    def stationary(
        self,
        *,
        bottom: Boundary | None = None,
        top: Boundary | None = None,
        top_level: int | None = None,
    ) -> Stationary:
        """The stationary distribution on the levels 0 to `top_level`, or on all levels from 0.

        Level 0 is `bottom` and `top_level` is `top`. Either defaults to a level like the others, in
        which a move beyond the end changes the phase but not the level.
        """
        up, _, down = self._blocks
        lower = self._boundary("bottom", bottom, up, down)
        if top_level is None:
            if top is not None:
                raise InputError("top is given but top_level is not; give the number of that level")
            if self.drift >= -1e-14 * up.max():
                raise InputError(
                    f"the drift is {self.drift:.6g}, so the level grows without bound; "
                    "give a process with a negative drift, or a top_level"
                )
            upper, repeating = None, 0
        else:
            repeating = checks.whole(2, 10**9).integer("top_level", top_level) - 1
            upper = self._boundary("top", top, down, up)
        parts, converged = kernels.qbd_stationary(self._blocks, lower, upper, repeating)
        distribution = Stationary(None if upper is None else repeating + 1, _Form(*parts))
        residual = self._balance(distribution, lower, upper) if converged else np.inf
        if not residual <= _MAX_RESIDUAL:
            raise ConvergenceError(
                f"the balance equations hold only to {residual:.3g}; "
                "check that the process has a single stationary distribution"
            )
        return Stationary(distribution.top_level, distribution._form, residual)

    @cached_property
    def _rising(self) -> tuple[Floats, Floats]:
        return _first_passage(self._blocks)

    @cached_property
    def _falling(self) -> tuple[Floats, Floats]:
        return _first_passage(self._blocks[::-1])

    def _boundary(
        self, name: str, given: Boundary | None, inward: Floats, outward: Floats
    ) -> Three:
        if given is None:
            return self._blocks[1] + outward, inward, outward
        if not isinstance(given, Boundary):
            raise checks.refuse(name, given, "a tandemq.qbd.Boundary")
        local = matrices.matrix(f"{name}.local", given.local, generator=not self.discrete)
        leave = matrices.matrix(f"{name}.leave", given.leave, (len(local), len(inward)))
        enter = matrices.matrix(f"{name}.enter", given.enter, (len(inward), len(local)))
        matrices.rows_sum_to(self.discrete, f"{name}.local and {name}.leave", local, leave)
        matrices.rows_sum_to(0, f"{name}.enter less the block that it replaces", enter, -outward)
        matrices.transient(f"{name}.local", local, leave.sum(axis=1))
        return _generator(local, leave), leave, enter

    def _balance(self, distribution: Stationary, lower: Three, upper: Three | None) -> float:
        """The largest error in the balance of the end levels and their neighbours."""
        up, local, down = self._blocks
        last, level = distribution.top_level, distribution.level
        rests = [level(0) @ lower[0] + level(1) @ lower[2]]
        if last is not None and upper is not None:
            rests.append(level(last) @ upper[0] + level(last - 1) @ upper[2])
        for k in {1, 1 if last is None else last - 1}:
            from_above = upper[1] if upper is not None and k + 1 == last else down
            from_below = lower[1] if k == 1 else up
            rests.append(level(k - 1) @ from_below + level(k) @ local + level(k + 1) @ from_above)
        return float(abs(np.concatenate(rests)).max() / abs(local).max())


class _Form(NamedTuple):
    bottom: Floats
    top: Floats
    x: Floats
    y: Floats
    r: Floats
    r_hat: Floats
    total: Floats
    weighted: Floats


@dataclass(frozen=True, eq=False)
class Stationary:
    """A stationary distribution, held in matrix-geometric form.

    Attributes:
        top_level: the highest level, or None.
        residual: the largest error in the boundary equations, relative to the largest rate.
    """

    top_level: int | None
    _form: _Form = field(repr=False)
    residual: float = 0.0

    @property
    def mean_level(self) -> float:
        return float(self._form.weighted.sum() + (self.top_level or 0) * self._form.top.sum())

    def level(self, k: int) -> Floats:
        """The probability of each phase of level `k`."""
        k = checks.whole(0, self.top_level or 10**15).integer("level", k)
        form = self._form
        if k in (0, self.top_level):
            row = form.top if k else form.bottom
        else:
            row = form.x @ np.linalg.matrix_power(form.r, k - 1)
            if self.top_level is not None:
                row = row + form.y @ np.linalg.matrix_power(form.r_hat, self.top_level - 1 - k)
        return row.ravel().clip(min=0)


def _generator(local: Floats, *exits: Floats) -> Floats:
    """`local` with the diagonal that makes rows sum to 0, which also turns steps into rates."""
    moves = local - np.diag(local.diagonal())
    return np.asarray(moves - np.diag(np.hstack([moves, *exits]).sum(axis=1)))


def _first_passage(blocks: Three) -> tuple[Floats, Floats]:
    g, r, converged = kernels.qbd_first_passage(blocks)
    if not converged:
        raise ConvergenceError("cyclic reduction did not converge for these blocks")
    g.setflags(write=False)
    r.setflags(write=False)
    return g, r
