"""The evolution strategy with covariance matrix adaptation, after Hansen's CMA-ES tutorial.

It needs only the order of its samples, so kinks and plateaus do not stop it, as they stop
scipy's Nelder-Mead on the same number of runs.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ...model.signals import Array

PARENTS = 6
LEARNING_FACTOR = 2
"""On the usual rates at which the covariance is learned, since a run has few generations."""


class Evolution:
    """It starts from the origin, with unit steps. Each sample comes with its mirror image."""

    def __init__(self, size: int) -> None:
        self._rng, self._size = np.random.default_rng(0), size
        weights = math.log(PARENTS + 0.5) - np.log(np.arange(1, PARENTS + 1))
        self._weights = weights / weights.sum()
        self._mean, self._covariance, self._step = np.zeros(size), np.eye(size), 1.0
        self._step_path, self._path = np.zeros((2, size))
        self._normals = self._offsets = np.empty((0, size))

    def ask(self) -> Array:
        """A generation, one sample a row."""
        values, vectors = np.linalg.eigh(self._covariance)
        half = self._rng.standard_normal((PARENTS, self._size))
        self._normals = np.vstack([half, -half])
        self._offsets = self._normals @ (vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
        return np.asarray(self._mean + self._step * self._offsets)

    def tell(self, order: NDArray[np.intp]) -> None:
        """`order` has the last generation's rows, best first. Only the first PARENTS count."""
        size, weights, parents = self._size, self._weights, order[:PARENTS]
        mass, offsets = 1 / float(weights @ weights), self._offsets[parents]
        step_rate, path_rate = (mass + 2) / (size + mass + 5), 4 / (size + 4)
        rank_one = LEARNING_FACTOR * 2 / ((size + 1.3) ** 2 + mass)
        rank_many = LEARNING_FACTOR * 2 * (mass - 2 + 1 / mass) / ((size + 2) ** 2 + mass)

        def smoothed(path: Array, rate: float, move: Array) -> Array:
            return (1 - rate) * path + math.sqrt(rate * (2 - rate) * mass) * move

        self._mean = self._mean + self._step * (weights @ offsets)
        self._step_path = smoothed(self._step_path, step_rate, weights @ self._normals[parents])
        self._path = smoothed(self._path, path_rate, weights @ offsets)
        self._covariance = (
            max(1 - rank_one - rank_many, 0) * self._covariance
            + rank_one * np.outer(self._path, self._path)
            + rank_many * (offsets.T * weights) @ offsets
        )
        length = float(np.linalg.norm(self._step_path)) / math.sqrt(size - 0.5)
        self._step *= math.exp(step_rate / (1 + step_rate) * (length - 1))
