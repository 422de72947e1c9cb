"""SciPy's decompositions, each with one structure of result.

NumPy's would not do in their place, as the signs of the vectors may differ.
"""

from typing import Any

import numpy as np
import scipy.linalg


def scipy_qr(a: Any, mode: Any, check_finite: Any) -> Any:
    return scipy.linalg.qr(a, mode=mode, check_finite=check_finite)


def pivoted_columns(a: Any) -> Any:
    return scipy.linalg.qr(a, mode="r", pivoting=True)[1]


def scipy_svd(a: Any, full_matrices: Any, check_finite: Any, driver: Any) -> Any:
    return scipy.linalg.svd(
        a, full_matrices, check_finite=check_finite, lapack_driver=driver
    )


def scipy_eigh(a: Any, b: Any, lower: Any, check_finite: Any, driver: Any) -> Any:
    return scipy.linalg.eigh(
        a, b, lower=lower, check_finite=check_finite, driver=driver
    )


def subset_signs(
    vectors: Any, a: Any, b: Any, lower: Any, subset: Any, driver: Any
) -> Any:
    """The signs that turn these eigenvectors into those that SciPy finds alone."""
    _, alone = scipy.linalg.eigh(
        a, b, lower=lower, subset_by_index=subset, driver=driver
    )
    overlap = np.sum(vectors.conj() * alone, axis=-2, keepdims=True).real
    return np.copysign(np.ones_like(overlap), overlap)


def scipy_eig(a: Any, b: Any, check_finite: Any) -> Any:
    if b is not None and np.any(np.linalg.matrix_rank(b) < np.shape(b)[-1]):
        raise ValueError("there is no derivative rule for eig() with a singular b")
    return scipy.linalg.eig(a, b, check_finite=check_finite)


def expm_along(a: Any, direction: Any) -> Any:
    """The derivative of the matrix exponential in a direction."""
    a, direction = np.broadcast_arrays(a, direction)
    change = np.zeros(a.shape, np.result_type(a, direction, 1.0))
    for index in np.ndindex(a.shape[:-2]) if a.size else ():
        change[index] = scipy.linalg.expm_frechet(
            a[index], direction[index], compute_expm=False, check_finite=False
        )
    return change


def room_for_blocks(blocks: Any) -> Any:
    """Zeros with the shape and dtype of a block diagonal matrix."""
    blocks = [np.atleast_2d(block) for block in blocks]
    batch = np.broadcast_shapes(*(block.shape[:-2] for block in blocks))
    rows, columns = np.sum([block.shape[-2:] for block in blocks], axis=0)
    return np.zeros((*batch, rows, columns), np.result_type(*blocks))
