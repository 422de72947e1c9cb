"""The solution of an equation: checks on it, and solves with its Jacobian."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg


def implicit(
    solve: Callable[..., Any],
    residual: Callable[..., Any],
    x: Any,
    *static: Any,
    jacobian: Callable[..., Any] | None = None,
    linear_solver: Callable[[Any, Any], Any] | None = None,
) -> Any:
    """`y = solve(x, *static)`, differentiated through `residual(y, x, *static) = 0`.

    `jacobian(y, x, *static)` gives dr/dy, dense or sparse. `linear_solver(a, b)`
    solves `a @ v = b`, where `a` is dr/dy or its transpose.
    """
    return solve(x, *static)


class SolverResult:
    """The fields of SciPy's result that have a derivative here, or need none."""


def frozen(x: Any) -> Any:
    """The same value, with no derivative."""
    return x.copy() if isinstance(x, np.ndarray) else x


def solve_on_copy(residual: Any, solve: Any, x: Any, static: Any) -> Any:
    return solve(copy.deepcopy(x), *static)


def real_array(x: Any) -> Any:
    if np.asarray(x).dtype.kind not in "iuf":
        raise TypeError("only a real number or array has a derivative as a solution")
    return np.array(x, float)


def real_vector(x: Any) -> Any:
    return real_array(x).ravel()


def real_number(x: Any) -> Any:
    return real_array(x).item()


def jacobian_solver(matrix: Any, size: int, linear_solver: Any) -> Any:
    """A function `(b, transposed)` that solves with dr/dy, factorised once."""
    singular = np.linalg.LinAlgError(
        "the residual's Jacobian is singular or not finite at the solution, "
        "which therefore has no derivative"
    )
    sparse = bool(scipy.sparse.issparse(matrix))
    if not hasattr(matrix, "matvec") and not sparse:
        if np.size(matrix) != size * size:
            raise ValueError("the residual must have one entry for each unknown")
        matrix = np.reshape(matrix, (size, size)).astype(float)
    if linear_solver is not None:

        def checked(b: Any, transposed: bool) -> Any:
            a = matrix.T if transposed else matrix
            v = np.reshape(linear_solver(a, b.copy()), size)
            if not np.linalg.norm(a @ v - b) <= 1e-4 * np.linalg.norm(b):
                raise np.linalg.LinAlgError("linear_solver did not solve its system")
            return v

        return checked
    if hasattr(matrix, "matvec"):
        raise TypeError("a Jacobian that is an operator needs a linear_solver")
    if sparse:
        columnwise: Any = scipy.sparse.csc_array(matrix)
        try:
            factors: Any = scipy.sparse.linalg.splu(columnwise.astype(float))
        except RuntimeError:
            raise singular from None
        pivots = np.abs(factors.U.diagonal())
        if not pivots.min() > 1e-14 * pivots.max():
            raise singular
        return lambda b, transposed: factors.solve(b, "T" if transposed else "N")
    # Scaled, so that the units of the equations and unknowns do not count.
    rows, columns, *_, info = scipy.linalg.lapack.dgeequb(matrix)
    if info or not np.isfinite(matrix).all():
        raise singular
    scaled = rows[:, None] * matrix * columns
    lu, order, info = scipy.linalg.lapack.dgetrf(scaled)
    if info or scipy.linalg.lapack.dgecon(lu, np.linalg.norm(scaled, 1))[0] < 1e-14:
        raise singular

    def solve(b: Any, transposed: bool) -> Any:
        before, after = (columns, rows) if transposed else (rows, columns)
        return after * scipy.linalg.lapack.dgetrs(lu, order, before * b, transposed)[0]

    return solve


def solve_frozen(b: Any, solver: Any, transposed: Any) -> Any:
    return solver(np.asarray(b, float), transposed)


def check_converged(y: Any, step: Any) -> None:
    """The residual has no scale of its own, so it is judged by Newton's step."""
    if not np.all(np.abs(step) <= 1e-3 * np.abs(y).max() + 1e-4):
        raise ArithmeticError(
            "the residual is not small at the solver's result, which is about "
            f"{np.abs(step).max():.1e} from a solution and so has no derivative: "
            "tighten the solver's tolerance, or start it elsewhere"
        )


def check_contracts(y: Any, step: Any, next_step: Any) -> None:
    """Near a simple root, and with the right Jacobian, the steps shrink at once."""
    noise = 1e-10 * np.abs(y).max() + 1e-14
    if not np.abs(next_step).max() <= 0.02 * np.abs(step).max() + noise:
        raise ArithmeticError(
            "Newton's method does not converge from the solver's result: the residual "
            "is not small, or its Jacobian is nearly singular or wrong"
        )


def check_jacobian(direction: Any, recovered: Any) -> None:
    if not np.linalg.norm(recovered - direction) <= 1e-4 * np.linalg.norm(direction):
        raise ArithmeticError("`jacobian` is not the derivative of the residual by y")


def check_inside(y: Any, bounds: Any, pairs: bool) -> None:
    """`pairs` says that there is a (low, high) for each unknown."""
    if bounds is None:
        return
    if hasattr(bounds, "lb"):
        low, high = bounds.lb, bounds.ub
    else:
        low, high = np.array(list(bounds), float).T if pairs else bounds
    gap = np.fmin(np.ravel(y) - low, high - np.ravel(y))  # None has become NaN
    if np.any(gap <= 1e-8 * np.abs(np.ravel(y)) + 1e-9):
        raise ArithmeticError(
            "the optimum lies on a bound, where there is no derivative rule: "
            "fix that unknown at its bound, and optimise the others"
        )


def check_unconstrained(constraints: Any) -> None:
    if constraints:
        raise TypeError(
            "there is no derivative rule for a minimum under constraints: "
            "give its optimality conditions to s2s_ad.implicit"
        )


def check_single(args: Any) -> None:
    if isinstance(args, tuple):
        raise TypeError("write out the items of `args`, as in args=(a, b)")
