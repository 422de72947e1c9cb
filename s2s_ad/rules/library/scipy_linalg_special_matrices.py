"""Matrices that SciPy assembles from vectors or blocks."""

from typing import Any

import numpy as np
import scipy.linalg

from s2s_ad.rules.declare import composite, linear
from s2s_ad.rules.library.gathering import positions, scattered
from s2s_ad.runtime.linalg_scipy import room_for_blocks


def one_after_another(c: Any, r: Any) -> Any:
    return np.concatenate((np.ravel(c), np.ravel(r)))


@composite(scipy.linalg.toeplitz)
def toeplitz(c: Any, r: Any = None) -> Any:
    row = np.conj(c) if r is None else r
    sources = scipy.linalg.toeplitz(positions(c), np.size(c) + positions(row))
    return one_after_another(c, row)[sources]


@composite(scipy.linalg.hankel)
def hankel(c: Any, r: Any = None) -> Any:
    row = np.zeros_like(c) if r is None else r
    sources = scipy.linalg.hankel(positions(c), np.size(c) + positions(row))
    return one_after_another(c, row)[sources]


linear(
    scipy.linalg.circulant,
    "c",
    {"c": lambda y_bar, c: scattered(y_bar, c, scipy.linalg.circulant(positions(c)))},
    array=True,
)


@composite(scipy.linalg.block_diag)
def block_diag(*arrs: Any) -> Any:
    matrix = room_for_blocks(arrs)
    row, column = 0, 0
    for arr in arrs:
        block = np.atleast_2d(arr)
        height, width = np.shape(block)[-2], np.shape(block)[-1]
        matrix[..., row : row + height, column : column + width] = block
        row, column = row + height, column + width
    return matrix
