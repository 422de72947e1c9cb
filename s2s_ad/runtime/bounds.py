"""An optimum within bounds. Unknowns that press on a bound stay there as others move."""

from typing import Any

import numpy as np

from s2s_ad.runtime.residuals import Residual, chosen_solver


def bounded_solver(slope: Any, bounds: Any, pairs: bool, moving: bool) -> Any:
    """A solver for the Hessian in the free unknowns, which gives zero for the others.

    `slope` is the Residual of the gradient. `pairs` says that there is a (low, high) for
    each unknown, and `moving` that the bounds depend on a variable. An optimiser may stop
    short of a bound, so Newton's step decides which unknowns are held.
    """
    if hasattr(bounds, "lb"):
        low, high = bounds.lb, bounds.ub
    else:
        low, high = np.array(list(bounds), float).T if pairs else bounds
    low, high = np.asarray(low, float), np.asarray(high, float)  # None becomes NaN
    y, gradient = slope.y, slope.at(slope.y)
    lower = np.nan_to_num(y - low, nan=np.inf) < np.nan_to_num(high - y, nan=np.inf)
    bound, outward = np.where(lower, low, high), np.where(lower, 1.0, -1.0)
    near = np.abs(y - bound) <= 1e-3 * np.abs(y).max() + 1e-4
    held = near & (outward * gradient > 0) | (low == high)
    curvature = slope.push if slope.jvp else slope.pull
    for _ in range(20):
        solver = chosen_solver(holding(slope, held, bound) if held.any() else slope)
        step = solver(np.where(held, y - bound, gradient), False)
        presses = outward * (gradient - curvature(step)) > 0
        crosses = outward * (y - step - bound) < 0
        held, before = np.where(held, presses, crosses) | (low == high), held
        if np.array_equal(held, before):
            break
    else:
        raise ArithmeticError(
            f"{slope.where}: the optimum just touches a bound, where it has a kink"
        )
    if moving and held.any():
        raise ArithmeticError(
            f"{slope.where}: the optimum lies on a bound, and `bounds` depends on a "
            "variable: shift or scale the unknowns so that the bounds are constant"
        )

    def solve(b: Any, transposed: bool) -> Any:
        return np.where(held, 0.0, solver(np.where(held, 0.0, b), transposed))

    return solve


def holding(slope: Any, held: Any, bound: Any) -> Any:
    """The same equations, with `y = bound` in place of those of the held unknowns."""

    def jvp(y: Any, *given: Any) -> Any:
        value, tangent = slope.jvp(y, *given)
        return np.where(held, y - bound, value), np.where(held, given[-1], tangent)

    def vjp(y: Any, *given: Any) -> Any:
        value, pullback = slope.vjp(y, *given)
        return (
            np.where(held, y - bound, value),
            lambda seed: pullback(np.where(held, 0.0, seed)) + held * seed,
        )

    return Residual(
        slope.where, slope.jvp and jvp, slope.vjp and vjp, slope.y, *slope.given
    )
