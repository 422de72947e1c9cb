"""Linear systems. The factors are constants, but each solve is a function of `a`."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, multilinear, primitive
from s2s_ad.rules.library.linalg_matrices import identity_like, transpose
from s2s_ad.runtime.linalg_matrices import hermitian_from
from s2s_ad.runtime.linalg_solves import (
    factorize,
    lu_factors,
    outer_onto_triangle,
    packed_lu,
    pivoted_rows,
    positive_solve,
    require_same_factors,
    reusable,
    solve_with,
)
from s2s_ad.runtime.shapes import unbroadcast


@helper
def part_read(a: Any, triangle: Any) -> Any:
    if triangle is None:
        return a
    if triangle == "lower" or triangle == "unit lower":
        return np.tril(a) if triangle == "lower" else np.tril(a, -1)
    return np.triu(a) if triangle == "upper" else np.triu(a, 1)


@helper
def solve_like(
    b: Any, factors: Any, a: Any, rhs: Any, transposed: Any, triangle: Any
) -> Any:
    """Solve for a right side shaped like the solution for `b`."""
    if np.ndim(b) == 1 and np.ndim(a) > 2:
        return solve_with(factors, a, rhs[..., None], transposed, triangle)[..., 0]
    return solve_with(factors, a, rhs, transposed, triangle)


@helper
def times_solution(a: Any, x: Any, b: Any) -> Any:
    if np.ndim(b) == 1 and np.ndim(a) > 2:
        return (a @ x[..., None])[..., 0]
    return a @ x


@helper
def outer_of_solutions(left: Any, right: Any, a: Any, b: Any) -> Any:
    """The sum of outer products over the columns of `b`, in the shape of `a`."""
    if np.ndim(b) == 1:
        if np.ndim(a) == 2:
            return np.outer(left, right)
        return left[..., None] * right[..., None, :]
    if np.ndim(b) == 2:
        return left @ transpose(right)
    return unbroadcast(left @ transpose(right), np.shape(a))


@helper
def summed_like(w: Any, b: Any, a: Any) -> Any:
    return w if np.ndim(a) == 2 else unbroadcast(w, np.shape(b))


def tangent_by_matrix(
    a_dot: Any, y: Any, factors: Any, a: Any, b: Any, transposed: Any, triangle: Any
) -> Any:
    change = part_read(a_dot, triangle)
    moved = times_solution(transpose(change) if transposed else change, y, b)
    return -solve_like(b, factors, a, moved, transposed, triangle)


def tangent_by_right_side(
    b_dot: Any, factors: Any, a: Any, transposed: Any, triangle: Any
) -> Any:
    return solve_with(factors, a, b_dot, transposed, triangle)


def adjoint_of_matrix(
    y_bar: Any, y: Any, factors: Any, a: Any, b: Any, transposed: Any, triangle: Any
) -> Any:
    w = solve_like(b, factors, a, y_bar, not transposed, triangle)
    if transposed:
        return part_read(outer_of_solutions(y, -w, a, b), triangle)
    return part_read(outer_of_solutions(-w, y, a, b), triangle)


def adjoint_of_right_side(
    y_bar: Any, factors: Any, a: Any, b: Any, transposed: Any, triangle: Any
) -> Any:
    w = solve_like(b, factors, a, y_bar, not transposed, triangle)
    return summed_like(w, b, a)


constant(factorize, "a, positive=False", returns="unknown")
primitive(
    solve_with,
    "factors, a, b, transposed=False, triangle=None",
    {"a": tangent_by_matrix, "b": tangent_by_right_side},
    {"a": adjoint_of_matrix, "b": adjoint_of_right_side},
    rank="a - 1 if b == 1 else max(a, b)",
    dtype="float",
    steps=("factors", "transposed", "triangle"),
    selects=True,
)


@composite(np.linalg.solve, rank="a - 1 if b == 1 else max(a, b)", dtype="float")
def solve(a: Any, b: Any) -> Any:
    factors = factorize(a)
    return solve_with(factors, a, b)


def positive_adjoint(y_bar: Any, factor: Any, lower: Any, a: Any) -> Any:
    return np.conj(positive_solve(factor, lower, a, np.conj(y_bar)))


primitive(
    positive_solve,
    "factor, lower, a, b",
    {
        "a": lambda a_dot, y, factor, lower, a: -positive_solve(
            factor, lower, a, hermitian_from(a_dot, lower) @ y
        ),
        "b": lambda b_dot, factor, lower, a: positive_solve(factor, lower, a, b_dot),
    },
    {
        "a": lambda y_bar, y, factor, lower, a, b: summed_like(
            outer_onto_triangle(-positive_adjoint(y_bar, factor, lower, a), y, lower),
            a,
            b,
        ),
        "b": lambda y_bar, factor, lower, a, b: summed_like(
            positive_adjoint(y_bar, factor, lower, a), b, a
        ),
    },
    rank="max(a, b)",
    array=True,
    dtype="float",
    steps=("factor", "lower"),
    selects=True,
)
multilinear(
    outer_onto_triangle,
    "u, v, lower",
    {
        "u": lambda y_bar, u, v, lower: unbroadcast(
            hermitian_from(y_bar, lower) @ v, np.shape(u)
        ),
        "v": lambda y_bar, u, v, lower: unbroadcast(
            transpose(hermitian_from(y_bar, lower)) @ u, np.shape(v)
        ),
    },
    rank="max(u, v)",
    steps=("lower",),
)
constant(reusable, "lu, pivots", returns="unknown")
constant(require_same_factors, returns="nothing")


def unit_lower(lu: Any) -> Any:
    return np.tril(lu, -1) + identity_like(lu)


def lu_tangent(a_dot: Any, y: Any, pivots: Any) -> Any:
    half = solve_with(None, y, a_dot[pivoted_rows(pivots)], False, "unit lower")
    inner = transpose(solve_with(None, y, transpose(half), True, "upper"))
    return unit_lower(y) @ np.tril(inner, -1) + np.triu(inner) @ np.triu(y)


def lu_adjoint(y_bar: Any, y: Any, pivots: Any) -> Any:
    below = np.tril(transpose(unit_lower(y)) @ np.tril(y_bar, -1), -1)
    inner = below + np.triu(np.triu(y_bar) @ transpose(np.triu(y)))
    half = transpose(solve_with(None, y, transpose(inner), False, "upper"))
    return solve_with(None, y, half, True, "unit lower")[
        np.argsort(pivoted_rows(pivots))
    ]


constant(lu_factors, "a, check_finite", returns="unknown")
constant(pivoted_rows, "pivots", rank=1, dtype="int")
primitive(
    packed_lu,
    "lu, pivots, a",
    {"a": lu_tangent},
    {"a": lu_adjoint},
    rank="a",
    array=True,
    dtype="float",
    steps=("lu", "pivots"),
)
