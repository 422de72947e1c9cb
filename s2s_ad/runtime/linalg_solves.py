"""Linear systems, factorised once for the value and all its derivatives."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.linalg.blas

from s2s_ad.runtime.linalg_matrices import hermitian_from, onto_triangle


def factorize(a: Any, positive: Any = False) -> Any:
    """LU or Cholesky factors, or None where solving afresh is quicker."""
    a = np.asarray(a)
    if a.ndim != 2 or a.shape[0] != a.shape[1] or len(a) < 24:
        if positive:
            np.linalg.cholesky(a)  # raises unless it is
        return None
    # NumPy solves in double precision, whatever it is given.
    a = np.array(a, np.result_type(a, float), order="F")
    if positive:
        return scipy.linalg.cholesky(a, overwrite_a=True, check_finite=False), None
    getrf: Any = scipy.linalg.get_lapack_funcs("getrf", (a,))
    lu, pivots, info = getrf(a, overwrite_a=True)
    if info > 0:
        raise np.linalg.LinAlgError("Singular matrix")
    return lu, pivots


def solve_with(
    factors: Any, a: Any, b: Any, transposed: Any = False, triangle: Any = None
) -> Any:
    """`np.linalg.solve` for `a` or its transpose, given `factorize(a)`.

    A triangle needs no factors. It is "lower", "upper", "unit lower" or "unit upper".
    """
    a, b = np.asarray(a), np.asarray(b)
    if triangle:
        return solve_triangle(a, b, transposed, triangle)
    if factors is None:
        return np.linalg.solve(a.mT if transposed else a, b)
    columns = np.moveaxis(b, -2, 0) if b.ndim > 2 else b
    flat = columns.reshape(len(columns), -1) if b.ndim > 2 else b
    if factors[1] is not None:
        x = scipy.linalg.lu_solve(factors, flat, 1 if transposed else 0, False, False)
    else:
        flat = flat.conj() if transposed else flat
        x = scipy.linalg.cho_solve((factors[0], False), flat, check_finite=False)
        x = x.conj() if transposed else x
    x = np.moveaxis(x.reshape(columns.shape), 0, -2) if b.ndim > 2 else x
    return x.astype(np.result_type(a, b, 1.0), copy=False)


def solve_triangle(a: Any, b: Any, transposed: Any, triangle: str) -> Any:
    lower, unit = "lower" in triangle, "unit" in triangle
    if a.ndim == 2 and b.ndim <= 2:
        return scipy.linalg.solve_triangular(
            a, b, "T" if transposed else "N", lower, unit, check_finite=False
        )
    a = np.tril(a) if lower else np.triu(a)
    a = np.where(np.eye(a.shape[-1], dtype=bool), 1.0, a) if unit else a
    return np.linalg.solve(a.mT if transposed else a, b)


def lu_factors(a: Any, check_finite: Any) -> Any:
    """`scipy.linalg.lu_factor`, for square matrices."""
    if np.ndim(a) < 2 or np.shape(a)[-1] != np.shape(a)[-2]:
        raise TypeError("there is no derivative rule for LU factors of this shape")
    return scipy.linalg.lu_factor(a, check_finite=check_finite)


def reusable(lu: Any, pivots: Any) -> Any:
    """LU factors as `solve_with` takes them. A stack is solved afresh."""
    return (lu, pivots) if np.ndim(lu) == 2 else None


def positive_solve(factor: Any, lower: Any, a: Any, b: Any) -> Any:
    """Solve for columns, with one triangle of `a`, whose Cholesky factor this is."""
    if np.ndim(factor) == 2 and np.ndim(b) == 2:
        flips = not factor.flags.f_contiguous and factor.dtype.kind == "f"
        factors = (factor.T, not lower) if flips else (factor, lower)  # spares a copy
        return scipy.linalg.cho_solve(factors, b, check_finite=False)
    return np.linalg.solve(hermitian_from(a, lower), b)


def outer_onto_triangle(u: Any, v: Any, lower: Any) -> Any:
    """`onto_triangle(u @ v.mT)`, in one pass where BLAS can do that."""
    if np.ndim(u) + np.ndim(v) > 4 or np.result_type(u, v) != "d" or not np.size(u):
        return onto_triangle(u @ np.matrix_transpose(v), lower)
    folded = scipy.linalg.blas.dsyr2k(1.0, u, v, lower=not lower).T
    folded.flat[:: len(folded) + 1] *= 0.5
    return folded


def require_same_factors(
    factor: Any, detail: Any, known: Any, known_detail: Any, where: str
) -> None:
    same = factor.ctypes.data == known.ctypes.data and factor.strides == known.strides
    if not same or not np.array_equal(detail, known_detail):
        raise ValueError(
            f"{where}: error: these factors were rearranged on their way here: store "
            "them as they are returned, or store a copy"
        )


def packed_lu(lu: Any, pivots: Any, a: Any) -> Any:
    """`lu` as a function of `a`."""
    return np.copy(lu)


def packed_cholesky(a: Any, lower: Any, check_finite: Any) -> Any:
    return scipy.linalg.cho_factor(a, lower, check_finite=check_finite)[0]


def keeps_other_triangle(lower: Any) -> Any:
    """`cho_factor` zeroes it from SciPy 1.18 on, and left it as it was before."""
    factor, _ = scipy.linalg.cho_factor(np.eye(2) + 1.0, lower)
    return bool(np.all(factor))


def pivoted_rows(pivots: Any) -> Any:
    """The order in which LAPACK's exchanges leave the rows."""
    if np.ndim(pivots) > 1:
        raise TypeError(
            "there is no derivative rule for a stack of LU factors, unless they go "
            "straight to lu_solve"
        )
    rows = list(range(len(pivots)))
    for row, other in enumerate(np.asarray(pivots).tolist()):
        rows[row], rows[other] = rows[other], rows[row]
    return np.array(rows, dtype=int)
