"""Linear systems and the derivatives of matrix functions, one matrix at a time."""

from typing import Any

import numpy as np
from numba import types

from s2s_ad.jit.runtime.arrays import as_float
from s2s_ad.jit.runtime.kinds import constant, generic, is_none, rank
from s2s_ad.jit.runtime.lanes import product_of_others
from s2s_ad.jit.runtime.products import matmul


@generic
def matrix_transpose(a: Any) -> Any:
    return (lambda a: a.T) if rank(a) == 2 else lambda a: np.swapaxes(a, -1, -2)


@generic
def factorize(a: Any) -> Any:
    """Numba has no LU factors to keep, so each solve starts afresh."""
    return lambda a: 0


@generic
def solve_with(
    factors: Any, a: Any, b: Any, transposed: Any = False, triangle: Any = None
) -> Any:
    def solve(
        factors: Any, a: Any, b: Any, transposed: Any = False, triangle: Any = None
    ) -> Any:
        matrix = part_read(as_float(a), triangle)
        return np.linalg.solve(matrix.T if transposed else matrix, as_float(b))

    return solve if is_none(triangle) or constant(triangle) else None


@generic
def part_read(a: Any, triangle: Any) -> Any:
    if is_none(triangle):
        return lambda a, triangle: a
    parts = {
        "lower": lambda a, triangle: np.tril(a),
        "upper": lambda a, triangle: np.triu(a),
        "unit lower": lambda a, triangle: np.tril(a, -1) + np.eye(len(a)),
        "unit upper": lambda a, triangle: np.triu(a, 1) + np.eye(len(a)),
    }
    return parts.get(constant(triangle))


@generic
def solve_like(
    b: Any, factors: Any, a: Any, rhs: Any, transposed: Any, triangle: Any
) -> Any:
    if not is_none(triangle) and not constant(triangle):
        return None
    return lambda b, factors, a, rhs, transposed, triangle: solve_with(
        factors, a, rhs, transposed, triangle
    )


@generic
def times_solution(a: Any, x: Any, b: Any) -> Any:
    return lambda a, x, b: matmul(a, x)


@generic
def outer_of_solutions(left: Any, right: Any, a: Any, b: Any) -> Any:
    if rank(left) == 1:
        return lambda left, right, a, b: np.outer(left, right)
    return lambda left, right, a, b: matmul(left, right.T)


@generic
def summed_like(w: Any, b: Any, a: Any) -> Any:
    return (lambda w, b, a: w) if rank(a) == 2 else None


@generic
def per_matrix(numbers: Any) -> Any:
    return None if rank(numbers) else lambda numbers: as_float(numbers)


@generic
def onto_triangle(a: Any, lower: Any) -> Any:
    """The adjoint of filling in a symmetric matrix from one triangle."""
    return lambda a, lower: (
        np.tril(a) + np.tril(a.T, -1) if lower else np.triu(a) + np.triu(a.T, 1)
    )


@generic
def cofactors(a: Any) -> Any:
    """The gradient of the determinant, which a singular matrix has too."""

    def gradient(a: Any) -> Any:
        determinant = np.linalg.det(a)
        if abs(determinant) >= np.finfo(np.float64).tiny:
            return np.ascontiguousarray(determinant * np.linalg.inv(a).T)
        u, s, vh = np.linalg.svd(a)
        sign = np.linalg.det(u @ vh)
        return np.ascontiguousarray(sign * ((u * product_of_others(s, None)) @ vh))

    return gradient if rank(a) == 2 and a.dtype == types.float64 else None


@generic
def diag_adjoint(y_bar: Any, v: Any, k: Any) -> Any:
    def onto_diagonal(y_bar: Any, v: Any, k: Any) -> Any:
        out = np.zeros(v.shape, y_bar.dtype)
        for i in range(len(y_bar)):
            out[i + max(-k, 0), i + max(k, 0)] = y_bar[i]
        return out

    return onto_diagonal if rank(v) == 2 else lambda y_bar, v, k: np.diag(y_bar, k)
