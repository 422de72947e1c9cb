"""Banded matrices, stored as SciPy does: `ab[upper + i - j, j]` is `a[i, j]`."""

from typing import Any

import numpy as np
import scipy.linalg


def band_factors(ab: Any, lower: int, upper: int, positive: Any = False) -> Any:
    ab = np.asarray(ab)
    if ab.ndim != 2:
        raise TypeError("there is no derivative rule for banded systems in batches")
    if len(ab) != lower + upper + 1:
        raise ValueError("the number of diagonals does not match the rows of ab")
    if positive:
        return scipy.linalg.cholesky_banded(ab[: upper + 1], check_finite=False), None
    # Pivoting fills in more diagonals above.
    room = np.zeros((lower + len(ab), ab.shape[1]), np.result_type(ab, 1.0), order="F")
    room[lower:] = ab
    if not room.size:
        return room, None
    gbtrf: Any = scipy.linalg.get_lapack_funcs("gbtrf", (room,))
    lu, pivots, info = gbtrf(room, lower, upper, overwrite_ab=True)
    if info > 0:
        raise np.linalg.LinAlgError("singular matrix")
    return lu, pivots


def band_solve(factors: Any, ab: Any, b: Any, upper: int, transposed: bool) -> Any:
    (lu, pivots), b = factors, np.asarray(b)
    if b.ndim > 2:
        raise TypeError("there is no derivative rule for banded systems in batches")
    if len(b) != lu.shape[1]:
        raise ValueError("shapes of ab and b are not compatible")
    if not b.size:
        return b.astype(np.result_type(lu, b))
    if pivots is None:
        b = b.conj() if transposed else b
        x = scipy.linalg.cho_solve_banded((lu, False), b, check_finite=False)
        return x.conj() if transposed else x
    gbtrs: Any = scipy.linalg.get_lapack_funcs("gbtrs", (lu, b))
    return gbtrs(lu, len(ab) - upper - 1, upper, b, pivots, trans=int(transposed))[0]


def band_diagonals(count: int, upper: int, size: int) -> Any:
    """For each row of the storage, the rows and columns of the matrix that it holds."""
    for row in range(count):
        below = row - upper
        if abs(below) < size:
            start, stop = max(-below, 0), size - max(below, 0)
            yield row, slice(start + below, stop + below), slice(start, stop)


def band_times(ab: Any, x: Any, upper: int, transposed: bool) -> Any:
    """The matrix, or its transpose, times a vector or columns."""
    ab, x = np.asarray(ab), np.asarray(x)
    product = np.zeros(x.shape, np.result_type(ab, x))
    for row, i, j in band_diagonals(len(ab), upper, len(x)):
        target, source = (j, i) if transposed else (i, j)
        product[target] += (ab[row, j] * x[source].T).T
    return product


def band_outer(left: Any, right: Any, upper: int, count: int) -> Any:
    """The band of `left @ right.T`."""
    left, right = np.asarray(left), np.asarray(right)
    band = np.zeros((count, len(left)), np.result_type(left, right))
    for row, i, j in band_diagonals(count, upper, len(left)):
        terms = left[i] * right[j]
        band[row, j] = terms if terms.ndim == 1 else terms.sum(axis=1)
    return band
