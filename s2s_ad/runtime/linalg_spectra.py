"""Eigenvalues and singular values, and their vectors."""

from typing import Any

import numpy as np


def spectrum(values: Any, left: Any, right: Any, a: Any, b: Any = None) -> Any:
    """`values` as a function of `a` and `b`.

    They are the diagonal of `left @ a @ right`, and `left @ b @ right` is the identity.
    """
    return np.array(values)


def quotient(top: Any, bottom: Any, values: Any) -> Any:
    """`top / bottom`, where `bottom` comes from eigenvalues and may vanish.

    It is zero where `top` is, so a tie does no harm to the vectors outside it. It is
    NaN where `bottom` is lost in the rounding of `values`: no derivative exists there.
    """
    largest = np.max(np.abs(values), axis=-1, initial=0.0)[..., None, None]
    lost = np.abs(bottom) <= 8 * np.finfo(largest.dtype).eps * largest
    if not lost.any():
        return top / bottom
    return np.where(lost & (top != 0), np.nan, top / np.where(lost, 1.0, bottom))


def undetermined(part: Any) -> Any:
    """NaN in place of a derivative that depends on an arbitrary choice of basis."""
    return np.where(part == 0, part, np.nan)


def inverse_basis(vectors: Any) -> Any:
    """The inverse of a matrix of unit eigenvectors, if they are independent."""
    inverse = np.linalg.inv(vectors)
    if np.any(np.abs(inverse) > 0.01 / np.finfo(inverse.dtype).eps):
        raise np.linalg.LinAlgError(
            "there is no derivative rule for the eigenvalues of a defective matrix"
        )
    return inverse


def real_entries(vectors: Any, row: Any) -> Any:
    """Where LAPACK made each eigenvector real: in this row, or else at its largest."""
    rows = np.arange(vectors.shape[-2])[:, None]
    if row is None:
        sizes = np.abs(vectors) * (vectors.imag == 0)
        return rows == np.argmax(sizes, axis=-2, keepdims=True) if rows.size else rows
    # An entry that is zero but for rounding fixes no phase.
    clear = np.abs(vectors) > np.finfo(vectors.dtype).eps ** 0.75
    return clear & (rows == row % max(rows.size, 1))


def numpy_svd(a: Any, full_matrices: Any) -> Any:
    return np.linalg.svd(a, full_matrices)
