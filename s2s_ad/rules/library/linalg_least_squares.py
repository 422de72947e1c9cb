"""Pseudo-inverses, least squares and quadratic programs."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, linear, primitive
from s2s_ad.rules.library.linalg_matrices import dagger, transpose
from s2s_ad.rules.library.linalg_solves import solve
from s2s_ad.runtime.linalg_least_squares import (
    numerical_rank,
    pseudo_inverse,
    require_clear_rank,
)
from s2s_ad.runtime.linalg_matrices import hermitian_from
from s2s_ad.runtime.linalg_spectra import numpy_svd, spectrum
from s2s_ad.runtime.qp import kkt_matrix, require_minimum


@helper
def triple(left: Any, middle: Any, right: Any) -> Any:
    """A product of three that never forms a square matrix of the longer side."""
    if np.shape(left)[-2] <= np.shape(left)[-1]:
        return left @ middle @ right
    return left @ (middle @ right)


def beyond(columns: Any, a: Any, inverse: Any) -> Any:
    """The part of each column that is outside the range of `a`."""
    return columns - triple(a, inverse, columns)


def pinv_tangent(a_dot: Any, a: Any, y: Any) -> Any:
    require_clear_rank(a, y)
    by_columns = triple(y, dagger(y), dagger(beyond(a_dot, a, y)))
    by_rows = beyond(triple(dagger(a_dot), dagger(y), y), y, a)
    return by_columns + by_rows - triple(y, a_dot, y)


def pinv_adjoint(y_bar: Any, a: Any, y: Any) -> Any:
    require_clear_rank(a, y)
    seed, back = np.conj(y_bar), dagger(y)
    by_columns = triple(beyond(dagger(seed), a, y), y, back)
    by_rows = triple(back, y, dagger(beyond(seed, y, a)))
    return np.conj(by_columns + by_rows - triple(back, seed, back))


constant(require_clear_rank, returns="nothing")
constant(numerical_rank, "s, cutoff", returns="int")
primitive(
    np.linalg.pinv,
    "a, rcond=None, *, rtol=None",
    {"a": pinv_tangent},
    {"a": pinv_adjoint},
    rank="same",
    dtype="float",
    steps=("rcond", "rtol"),
)
primitive(
    pseudo_inverse,
    "a, u, s, vh, rank",
    {"a": pinv_tangent},
    {"a": pinv_adjoint},
    rank=2,
    dtype="float",
    steps=("u", "s", "vh", "rank"),
)


def least_squares(a: Any, b: Any, cutoff: Any) -> Any:
    """The solution, its squared residuals, the rank and the singular values."""
    u, s, vh = numpy_svd(a, False)
    rank = numerical_rank(s, cutoff)
    x = pseudo_inverse(a, u, s, vh, rank) @ b
    residual = b - a @ x
    squares = np.sum(np.real(residual * np.conj(residual)), axis=0)
    return x, squares, rank, np.real(spectrum(s, dagger(u), dagger(vh), a))


@composite(np.linalg.lstsq)
def lstsq(a: Any, b: Any, rcond: Any = None) -> Any:
    rows, columns = np.shape(a)
    # NumPy works in double precision, whatever it is given.
    eps = 2.0**-52
    cutoff = eps * max(rows, columns) if rcond is None else rcond
    x, squares, rank, s = least_squares(a, b, cutoff)
    reported = np.size(squares) * (rank == columns < rows)
    return x, np.ravel(squares)[:reported], rank, s


def kkt_by_objective(y_bar: Any, Q: Any) -> Any:
    corner = y_bar[: len(Q), : len(Q)]
    return 0.5 * (corner + transpose(corner))


def kkt_by_constraints(y_bar: Any, Q: Any) -> Any:
    return y_bar[len(Q) :, : len(Q)] + transpose(y_bar[: len(Q), len(Q) :])


constant(require_minimum, returns="nothing")
linear(
    kkt_matrix,
    "Q, A",
    {"Q": kkt_by_objective, "A": kkt_by_constraints},
    rank=2,
    dtype="float",
)


@composite("s2s_ad.solve_qp")
def solve_qp(Q: Any, c: Any, A: Any, b: Any) -> Any:
    kkt = kkt_matrix(Q, A)
    require_minimum(Q, c, A, b)
    both = solve(kkt, np.concatenate((np.negative(c), b)))
    return both[: len(c)], both[len(c) :]


@composite("numpy.linalg.pinv.fallback")
def hermitian_pinv(a: Any, rcond: Any = None, hermitian: Any = False) -> Any:
    return np.linalg.pinv(hermitian_from(a, True) if hermitian else a, rcond)
