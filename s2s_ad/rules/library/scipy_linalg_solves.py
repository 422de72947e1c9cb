"""SciPy's linear systems."""

from typing import Any

import numpy as np
import scipy.linalg

from s2s_ad.rules.declare import (
    composite,
    matrix_behind,
    primitive,
    remember_factors,
    unpacked,
)
from s2s_ad.rules.library.linalg_factors import cholesky_adjoint, cholesky_tangent
from s2s_ad.rules.library.linalg_least_squares import (
    least_squares,
    pinv_adjoint,
    pinv_tangent,
)
from s2s_ad.rules.library.linalg_matrices import (
    determinant_adjoint,
    determinant_tangent,
    identity_like,
    inverse_adjoint,
    inverse_tangent,
    transpose,
)
from s2s_ad.rules.library.linalg_solves import unit_lower
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.linalg_bands import band_factors, band_solve
from s2s_ad.runtime.linalg_matrices import hermitian_from, require_finite
from s2s_ad.runtime.linalg_solves import (
    factorize,
    lu_factors,
    packed_cholesky,
    packed_lu,
    pivoted_rows,
    positive_solve,
    reusable,
    solve_with,
)

primitive(
    scipy.linalg.inv,
    "a, *, check_finite=True",
    {"a": inverse_tangent},
    {"a": inverse_adjoint},
    rank="same",
    dtype="float",
    steps=("check_finite",),
)
primitive(
    scipy.linalg.det,
    "a, *, check_finite=True",
    {"a": determinant_tangent},
    {"a": determinant_adjoint},
    rank="a - 2",
    dtype="float",
    steps=("check_finite",),
)
primitive(
    scipy.linalg.pinv,
    "a, *, atol=None, rtol=None, check_finite=True",
    {"a": pinv_tangent},
    {"a": pinv_adjoint},
    rank="same",
    dtype="float",
    steps=("atol", "rtol", "check_finite"),
)
primitive(
    scipy.linalg.cholesky,
    "a, lower=False, *, check_finite=True",
    {"a": lambda a_dot, y, lower: cholesky_tangent(a_dot, y, not lower)},
    {"a": lambda y_bar, y, lower: cholesky_adjoint(y_bar, y, not lower)},
    rank="max(a, 2)",
    dtype="float",
    steps=("lower", "check_finite"),
    selects=True,
)


def is_positive(assume_a: Any) -> Any:
    return assume_a == "pos" or assume_a == "positive definite"


def as_assumed(a: Any, assume_a: Any, lower: Any) -> Any:
    """The whole matrix that the entries which SciPy reads stand for."""
    if assume_a is None or assume_a == "gen" or assume_a == "general":
        return a
    if is_positive(assume_a) or assume_a == "her" or assume_a == "hermitian":
        return hermitian_from(a, lower)
    if assume_a == "sym" or assume_a == "symmetric":
        half = a if lower else transpose(a)
        return np.tril(half) + transpose(np.tril(half, -1))
    if assume_a == "diagonal":
        return np.where(identity_like(a), a, 0.0)
    if assume_a == "tridiagonal":
        return np.tril(np.triu(a, -1), 1)
    if assume_a != "banded":
        unsupported("solve() with this assume_a")
    return a


@composite(scipy.linalg.solve)
def solve(
    a: Any,
    b: Any,
    lower: Any = False,
    *,
    check_finite: Any = True,
    assume_a: Any = None,
    transposed: Any = False,
) -> Any:
    if check_finite:
        require_finite(a, b)
    if assume_a == "lower triangular":
        return solve_with(None, a, b, transposed, "lower")
    if assume_a == "upper triangular":
        return solve_with(None, a, b, transposed, "upper")
    full = as_assumed(a, assume_a, lower)
    factors = factorize(full, is_positive(assume_a))
    return solve_with(factors, full, b, transposed)


@composite(scipy.linalg.solve_triangular)
def solve_triangular(
    a: Any,
    b: Any,
    trans: Any = 0,
    lower: Any = False,
    unit_diagonal: Any = False,
    *,
    check_finite: Any = True,
) -> Any:
    if check_finite:
        require_finite(a, b)
    if unit_diagonal:
        triangle = "unit lower" if lower else "unit upper"
    else:
        triangle = "lower" if lower else "upper"
    matrix = np.conj(a) if trans == 2 or trans == "C" else a
    return solve_with(None, matrix, b, trans != 0 and trans != "N", triangle)


@composite(scipy.linalg.cho_factor)
def cho_factor(a: Any, lower: Any = False, *, check_finite: Any = True) -> Any:
    factor = packed_cholesky(a, lower, check_finite)
    remember_factors(factor, lower, a)
    return factor, lower


@composite(scipy.linalg.cho_solve)
def cho_solve(c_and_lower: Any, b: Any, *, check_finite: Any = True) -> Any:
    c, lower = c_and_lower
    a = matrix_behind(c, lower)
    if a is not None:
        if check_finite:
            require_finite(b)
        if np.ndim(b) == 1:
            return positive_solve(c, lower, a, np.asarray(b)[:, None])[..., 0]
        return positive_solve(c, lower, a, b)
    if check_finite:
        require_finite(c, b)
    factor = c if lower else np.conj(transpose(c))
    stacked = np.ndim(b) == 1 and np.ndim(c) > 2
    columns = np.asarray(b)[:, None] if stacked else b
    half = solve_with(None, factor, columns, False, "lower")
    x = np.conj(solve_with(None, factor, np.conj(half), True, "lower"))
    return x[..., 0] if stacked else x


@composite(scipy.linalg.lu_factor)
def lu_factor(a: Any, *, check_finite: Any = True) -> Any:
    values, pivots = lu_factors(a, check_finite)
    lu = packed_lu(values, pivots, a)
    remember_factors(lu, pivots, a)
    return lu, pivots


@composite(scipy.linalg.lu_solve)
def lu_solve(
    lu_and_piv: Any, b: Any, trans: Any = 0, *, check_finite: Any = True
) -> Any:
    lu, pivots = lu_and_piv
    if check_finite:
        require_finite(b)
    a = matrix_behind(lu, pivots)
    if a is not None:
        factors = reusable(unpacked(lu), pivots)
        if trans == 2:
            return np.conj(solve_with(factors, a, np.conj(b), True))
        return solve_with(factors, a, b, trans != 0)
    if np.ndim(lu) > 2 or np.ndim(b) > 2:
        unsupported("lu_solve() in batches")
    if len(b) != len(lu):
        raise ValueError("the shapes of lu and b are incompatible")
    rows = pivoted_rows(pivots)
    if trans == 0:
        half = solve_with(None, lu, np.asarray(b)[rows], False, "unit lower")
        return solve_with(None, lu, half, False, "upper")
    packed = np.conj(lu) if trans == 2 else lu
    half = solve_with(None, packed, b, True, "upper")
    return solve_with(None, packed, half, True, "unit lower")[np.argsort(rows)]


@composite(scipy.linalg.solve_banded)
def solve_banded(l_and_u: Any, ab: Any, b: Any, *, check_finite: Any = True) -> Any:
    lower, upper = l_and_u
    if check_finite:
        require_finite(ab, b)
    factors = band_factors(ab, lower, upper)
    return band_solve(factors, ab, b, upper, False)


def whole_band(ab: Any, lower: Any) -> Any:
    """All the diagonals of a Hermitian matrix, from those on one side."""
    half = np.asarray(ab) if lower else np.flip(ab, 0)
    count, size = np.shape(half)
    away = np.arange(1, count)[:, None]
    # What wraps round lands in the corners of the storage, which are not read.
    columns = (np.arange(size) + (-away if lower else away)) % size
    mirrored = np.conj(half[away, columns])
    band = np.concatenate((mirrored[::-1], np.real(half[:1]), half[1:]))
    return band if lower else band[::-1]


@composite(scipy.linalg.solveh_banded)
def solveh_banded(
    ab: Any, b: Any, *, lower: Any = False, check_finite: Any = True
) -> Any:
    if check_finite:
        require_finite(ab, b)
    band, width = whole_band(ab, lower), len(ab) - 1
    factors = band_factors(band, width, width, True)
    return band_solve(factors, band, b, width, False)


@composite(scipy.linalg.lstsq)
def lstsq(
    a: Any,
    b: Any,
    cond: Any = None,
    *,
    check_finite: Any = True,
    lapack_driver: Any = None,
) -> Any:
    if check_finite:
        require_finite(a, b)
    rows, columns = np.shape(a)
    x, squares, rank, s = least_squares(a, b, cond)
    if lapack_driver == "gelsy":
        return x, np.ravel(squares)[:0], rank, None
    return x, squares if rank == columns < rows else np.ravel(squares)[:0], rank, s


@composite("scipy.linalg.inv.fallback")
def structured_inverse(
    a: Any, *, check_finite: Any = True, assume_a: Any = None, lower: Any = False
) -> Any:
    identity = np.broadcast_to(np.eye(np.shape(a)[-1], dtype=bool), np.shape(a))
    return solve(a, identity, lower, check_finite=check_finite, assume_a=assume_a)


@composite(scipy.linalg.pinvh)
def pinvh(
    a: Any,
    atol: Any = None,
    rtol: Any = None,
    lower: Any = True,
    *,
    check_finite: Any = True,
) -> Any:
    full = hermitian_from(a, lower)
    return scipy.linalg.pinv(full, atol=atol, rtol=rtol, check_finite=check_finite)


@composite(scipy.linalg.lu)
def lu(a: Any, permute_l: Any = False, *, check_finite: Any = True) -> Any:
    packed, pivots = lu_factor(a, check_finite=check_finite)
    order = np.argsort(pivoted_rows(pivots))
    if permute_l:
        return unit_lower(packed)[order], np.triu(packed)
    return np.eye(len(order))[order], unit_lower(packed), np.triu(packed)
