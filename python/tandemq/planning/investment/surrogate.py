"""Predicts the logarithm of any plan's score from the plans that were tried.

It is a Gaussian process with a term for each option's own effect, and a smooth one for the way in
which options act together. Plans that ran on the same random numbers share a part of their error,
so many short runs on changing numbers add up to one long run.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.checks import Floats
from .matrices import inverse, product
from .space import Plan, Plans

_PRIOR_WIDTH = 1.5  # of the logarithm of each scale
_FAR = 4  # in the logarithm of the WIP, so that an endless stock does not spoil all predictions
_LEVEL = 0.05  # how far one short run may shift all its plans


class Trial(NamedTuple):
    """`stream` names the common random numbers. A trial without them has an `error`."""

    plan: Plan
    value: float
    error: float = 0.0
    stream: int | None = None
    wip: float = 1.0


class Surrogate:
    def __init__(self, most: Plans, trials: list[Trial]) -> None:
        self._most, self._repeated = most, np.flatnonzero(most > 1)
        self._owners = np.concatenate([np.arange(len(most)), self._repeated, self._repeated])
        self._take(trials)
        # The scales start from a straight fit: each option's own effect and its weight in the joint
        # term, that term's size, the error shared on a stream, and the error of each trial.
        counts = np.array([trial.plan for trial in trials]) / most
        slopes = np.abs(np.linalg.lstsq(counts - counts.mean(axis=0), self._values, None)[0])
        typical = max(float(np.quantile(slopes, 0.75)), 1e-4)
        weights = np.full(len(most), 1.5 / math.sqrt(len(most)))
        self._prior = np.log([*(slopes + typical / 3), *weights, typical, 0.1, typical / 30])
        self._logs, self._least_noise = self._prior.copy(), typical / 1000
        self._steps, self._signs = np.full(len(self._logs), 0.3), np.zeros(len(self._logs))
        self.learn(trials, steps=12)

    def _features(self, plans: Plans) -> Floats:
        """An option that is bought several times has curves for returns that diminish."""
        shares = plans / self._most
        counts, most = plans[:, self._repeated], self._most[self._repeated]
        curves = [np.log1p(counts) / np.log1p(most), 1 - (1 - counts / most) ** 3]
        features: Floats = np.hstack([shares, *curves])
        features /= np.sqrt(np.where(self._most > 1, 3, 1))[self._owners]
        return features

    def _take(self, trials: list[Trial]) -> None:
        self._known = self._features(np.array([trial.plan for trial in trials]))
        self._values = np.array([trial.value for trial in trials])
        self._errors = np.array([trial.error for trial in trials])
        wips = np.log([trial.wip for trial in trials])
        self._usual_wip = float(np.median(wips))
        self._wips = np.clip(wips - self._usual_wip, -_FAR, _FAR)
        streams = np.array([trial.stream for trial in trials], float)
        self._shared = (streams[:, None] == streams).astype(float)

    def _scales(self) -> tuple[Floats, Floats, Floats]:
        scales, count = np.exp(self._logs), len(self._most)
        return scales[self._owners], scales[count + self._owners], scales[2 * count :]

    def _covariances(self, features: Floats) -> tuple[Floats, Floats]:
        """With the known plans: the whole, and the joint term alone."""
        effects, weights, (size, _, _) = self._scales()
        ours, theirs = features * weights, self._known * weights
        distance = (
            (ours**2).sum(axis=1)[:, None] + (theirs**2).sum(axis=1) - product(2 * ours, theirs.T)
        )
        joint = size**2 * np.exp(-distance)
        return _LEVEL**2 + product(features * effects**2, self._known.T) + joint, joint

    def learn(self, trials: list[Trial], steps: int = 2) -> None:
        """Moves the scales towards those that make the trials most likely."""
        self._take(trials)
        for step in range(steps + 1):
            whole, joint = self._covariances(self._known)
            shared, noise = self._scales()[2][1:]
            matrix = whole + self._shared * (shared**2 * whole + _LEVEL**2)
            matrix[np.diag_indices_from(matrix)] += noise**2 + self._errors**2
            least = max(self._least_noise**2, 1e-9 * whole.max())
            matrix[np.diag_indices_from(matrix)] += least
            self._inverse = inverse(matrix, least)
            self._weights = self._inverse @ self._values
            self._wip_weights = self._inverse @ self._wips
            if step < steps:
                # Steps by the sign alone need no line search (Rprop).
                signs = np.sign(self._gradient(whole, joint))
                self._steps = np.clip(
                    self._steps * np.where(signs == -self._signs, 0.5, 1.2), 0.05, 0.5
                )
                self._logs += signs * self._steps
                self._signs = signs

    def _gradient(self, whole: Floats, joint: Floats) -> Floats:
        effects, weights, (_, shared, noise) = self._scales()
        known = self._known
        misfit = np.outer(self._weights, self._weights) - self._inverse
        of_signal = misfit * (1 + shared**2 * self._shared)
        of_joint = of_signal * joint
        by_effect = effects**2 * (known * product(of_signal, known)).sum(axis=0)
        spread = of_joint.sum(axis=0) @ known**2 - (known * product(of_joint, known)).sum(axis=0)
        likelihood = [
            *np.bincount(self._owners, by_effect),
            *np.bincount(self._owners, -2 * weights**2 * spread),
            of_joint.sum(),
            shared**2 * (misfit * self._shared * whole).sum(),
            noise**2 * np.trace(misfit),
        ]
        gradient: Floats = np.array(likelihood) - (self._logs - self._prior) / _PRIOR_WIDTH**2
        return gradient

    def mean(self, plans: Plans) -> Floats:
        mean: Floats = self._covariances(self._features(plans))[0] @ self._weights
        return mean

    def mean_and_wip(self, plans: Plans) -> tuple[Floats, Floats]:
        """The WIP is smoothed with the scales of the score."""
        covariances = self._covariances(self._features(plans))[0]
        wips = np.exp(self._usual_wip + covariances @ self._wip_weights)
        return covariances @ self._weights, wips

    def standard_deviation(self, plans: Plans) -> Floats:
        features = self._features(plans)
        effects, _, (size, _, noise) = self._scales()
        whole = self._covariances(features)[0]
        before = _LEVEL**2 + features**2 @ effects**2 + size**2
        left = before - (product(whole, self._inverse) * whole).sum(axis=1)
        deviation: Floats = np.sqrt(np.maximum(left, 0) + noise**2)
        return deviation
