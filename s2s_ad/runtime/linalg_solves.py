"""Linear systems, factorised once for the value and all its derivatives."""

from typing import Any

import numpy as np
import scipy.linalg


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
    """`scipy.linalg.lu_factor`, for one square matrix."""
    if np.shape(a) != (len(a), len(a)):
        raise TypeError("there is no derivative rule for LU factors of this shape")
    return scipy.linalg.lu_factor(a, check_finite=check_finite)


def packed_lu(lu: Any, rows: Any, a: Any) -> Any:
    """`lu` as a function of `a`, whose rows it factorises in this order."""
    return np.copy(lu)


def pivoted_rows(pivots: Any) -> Any:
    """The order in which LAPACK's exchanges leave the rows."""
    rows = list(range(len(pivots)))
    for row, other in enumerate(np.asarray(pivots).tolist()):
        rows[row], rows[other] = rows[other], rows[row]
    return np.array(rows, dtype=int)
