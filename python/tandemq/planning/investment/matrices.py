"""Products and inverses in blocks so small that NumPy's BLAS keeps them on the calling thread.

Its own threads wait for each other by spinning, so on a busy machine they take ten times as long.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.checks import Floats

_SERIAL_WORK = 2**18  # multiplications, up to which OpenBLAS starts no threads
_SMALL = 24  # rows, up to which LAPACK finds eigenvalues without threads


def product(left: Floats, right: Floats) -> Floats:
    (rows, inner), columns = left.shape, right.shape[1]
    if rows * inner * columns <= _SERIAL_WORK:
        return left @ right
    side = max(math.isqrt(_SERIAL_WORK // inner), 1)
    across = np.pad(left, ((0, -rows % side), (0, 0))).reshape(-1, 1, side, inner)
    down = np.pad(right.T, ((0, -columns % side), (0, 0))).reshape(-1, side, inner)
    tiles = across @ down.transpose(0, 2, 1)
    whole: Floats = tiles.transpose(0, 2, 1, 3).reshape(len(across) * side, -1)
    return whole[:rows, :columns]


def inverse(matrix: Floats, least: float) -> Floats:
    """Of a symmetric matrix with no eigenvalue below `least`, which is positive."""
    root = _inverse_root(matrix, least)
    return product(root.T, root)


def _inverse_root(matrix: Floats, least: float) -> Floats:
    """W with W A W' = I, by block Cholesky steps."""
    if len(matrix) <= _SMALL:
        values, vectors = np.linalg.eigh(matrix)
        root: Floats = (vectors / np.sqrt(np.maximum(values, least))).T
        return root
    half, root = len(matrix) // 2, np.zeros_like(matrix)
    root[:half, :half] = first = _inverse_root(matrix[:half, :half], least)
    lower = product(matrix[half:, :half], first.T)
    rest = matrix[half:, half:] - product(lower, lower.T)
    root[half:, half:] = second = _inverse_root(rest, least)
    root[half:, :half] = -product(second, product(lower, first))
    return root
