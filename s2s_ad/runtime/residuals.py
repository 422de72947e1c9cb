"""A residual at its solution: how dr/dy is found, and whether there is a derivative."""

import functools
from typing import Any

import numpy as np
import scipy.sparse

from s2s_ad.runtime.boundary import private_copy
from s2s_ad.runtime.coloured_jacobians import each_colour, planned_jacobian
from s2s_ad.runtime.linear_solvers import (
    as_operator,
    dense_factors,
    krylov_method,
    refined,
    sparse_factors,
)
from s2s_ad.runtime.patterns import find_pattern, random_marks


class Residual:
    """A flat residual near y, from its compiled JVP and VJP. One of them may be None."""

    def __init__(self, where: str, jvp: Any, vjp: Any, y: Any, *given: Any) -> None:
        self.where, self.jvp, self.vjp, self.y, self.given = where, jvp, vjp, y, given
        self.pullback: Any = None

    def at(self, y: Any) -> Any:
        found = self.jvp(y, *self.given, y) if self.jvp else self.vjp(y, *self.given)
        if np.size(found[0]) != len(y) or np.iscomplexobj(found[0]):
            raise ValueError(
                f"{self.where}: the residual must have one real entry for each of the "
                f"{len(y)} unknowns"
            )
        return found[0]

    def push(self, seed: Any) -> Any:
        return self.jvp(self.y, *self.given, seed)[1]

    def pull(self, seed: Any) -> Any:
        self.pullback = self.pullback or self.vjp(self.y, *self.given)[1]
        return self.pullback(seed)

    def dense(self) -> Any:
        units = np.eye(len(self.y))
        if self.jvp:
            return np.array([self.push(unit) for unit in units], float).T
        return np.array([self.pull(unit) for unit in units], float)


def unchecked_solver(residual: Any) -> Any:
    return dense_factors(residual.dense(), residual.where)


def dense_solver(residual: Any) -> Any:
    return checked_solver(residual, unchecked_solver)


def chosen_solver(
    residual: Any, jacobian: Any = None, linear_solver: Any = None, *arguments: Any
) -> Any:
    """A solver for dr/dy as `implicit` was asked. `arguments` are for `jacobian`."""

    def make(residual: Any) -> Any:
        size, where, method = len(residual.y), residual.where, linear_solver
        if callable(jacobian):
            matrix = jacobian(*arguments)
            if not hasattr(matrix, "matvec") and not scipy.sparse.issparse(matrix):
                matrix = np.asarray(matrix, float)
                if matrix.size == size * size:
                    matrix = matrix.reshape(size, size)
            if matrix.shape != (size, size):
                raise ValueError(
                    f"{where}: `jacobian` must give a {size}-square matrix"
                )
        else:
            matrix = found_jacobian(residual, jacobian, method)
        if method is None and hasattr(matrix, "matvec"):
            method = "gmres"
        if method is not None:
            method = method if callable(method) else krylov_method(method)
            solver = refined(matrix, method, where)
        elif scipy.sparse.issparse(matrix):
            solver = sparse_factors(matrix, where)
        else:
            solver = dense_factors(matrix, where)
        if callable(jacobian):
            check_jacobian(residual, solver)
        return solver

    return checked_solver(residual, make)


def found_jacobian(residual: Any, how: Any, linear_solver: Any) -> Any:
    size = len(residual.y)
    if how is not None and (
        not isinstance(how, str) or how not in ("dense", "sparse", "matrix-free")
    ):
        raise ValueError(
            f"{residual.where}: jacobian must be 'dense', 'sparse', 'matrix-free' or "
            f"a function, not {how!r}"
        )
    if how is None and isinstance(linear_solver, str):
        how = "matrix-free"
    if how == "dense" or not how and size <= (2000 if linear_solver else 200):
        return residual.dense()
    if how != "matrix-free":
        most = max(200 * size, 20_000_000 if how else 0)
        if (matrix := coloured_jacobian(residual, most)) is not None:
            return matrix
        if how:
            raise ValueError(
                f"{residual.where}: dr/dy is not sparse: use jacobian='matrix-free'"
            )
        if size <= 4000:
            return residual.dense()
    if not (residual.jvp and residual.vjp):
        raise TypeError(
            f"{residual.where}: a matrix-free dr/dy needs both modes of the residual: "
            "give its custom rules in both, or pass jacobian='sparse'"
        )
    # The operator is used again in the reverse sweep, after any writes to these.
    residual.y, *residual.given = map(private_copy, (residual.y, *residual.given))
    residual.pullback = None
    return as_operator(size, residual.push, residual.pull)


@functools.lru_cache(maxsize=16)
def kept_plan(function: Any, size: int) -> list[Any]:
    """Holds the plan of the last call, or None if that found no sparse pattern."""
    return []


def coloured_jacobian(residual: Any, most: int) -> Any:
    size = len(residual.y)
    kept = kept_plan(residual.jvp or residual.vjp, size)
    if kept == [None] and most <= 200 * size:
        return None
    sweeps = residual.jvp and residual.push, residual.vjp and residual.pull
    plan, matrix = planned_jacobian(
        kept[0] if kept else None,
        sweeps,
        [lambda: find_pattern(sweeps, (size, size), random_marks, most)],
        (bool(residual.jvp), bool(residual.vjp)),
        2.0**-52,
        each_colour,
    )
    kept[:] = [plan]
    return matrix


def check_jacobian(residual: Any, solver: Any) -> None:
    direction = 2.0 + np.cos(np.arange(len(residual.y)))
    sweep = residual.push if residual.jvp else residual.pull
    gap = solver(sweep(direction), not residual.jvp) - direction
    if not np.linalg.norm(gap) <= 1e-4 * np.linalg.norm(direction):
        raise ArithmeticError(
            f"{residual.where}: `jacobian` is not the derivative of the residual by y"
        )


def checked_solver(residual: Any, make: Any) -> Any:
    """`make(residual)`, provided that y is a simple root.

    The residual has no scale of its own, so it is judged by Newton's steps.
    """
    y = residual.y
    value = residual.at(y)
    if not len(y):
        return lambda b, transposed: b
    solver = make(residual)
    step = solver(value, False)
    length, size = np.abs(step).max(), np.abs(y).max()
    if not length <= 1e-3 * size + 1e-4:
        raise ArithmeticError(
            f"{residual.where}: the residual is not small at the solver's result, which "
            f"is about {length:.1e} from a solution and so has no derivative: tighten "
            "the solver's tolerance, or start it elsewhere"
        )
    if length <= 1e-10 * size + 1e-14:
        return solver
    next_step = solver(residual.at(y - step), False)
    if not np.abs(next_step).max() <= 0.02 * length and residual.jvp:
        # In a large system both steps may be rounding. What dr/dy predicts is not.
        slope = residual.jvp(y - step, *residual.given, step)[1]
        next_step = 0.5 * (step - solver(slope, False))
    if not np.abs(next_step).max() <= 0.02 * length + 1e-10 * size:
        raise ArithmeticError(
            f"{residual.where}: Newton's method does not converge from the solver's "
            "result: the residual is not small, or its Jacobian is nearly singular"
        )
    return solver
