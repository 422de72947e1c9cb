"""The implicit function theorem, as Newton steps of length zero.

With J the residual's Jacobian at the solution, held constant, the step
`y - J^-1 (r(y, x) - frozen(r(y, x)))` leaves the value of y as it is, and makes its
derivatives right to one order more.
"""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import (
    call_pure,
    composite,
    constant,
    derivative_order,
    linear,
    untraced,
)
from s2s_ad.rules.sweeps import compiled_residual
from s2s_ad.runtime.implicit import (
    frozen,
    real_array,
    real_number,
    real_vector,
    solve_frozen,
    solve_on_copy,
)
from s2s_ad.runtime.residuals import chosen_solver, dense_solver

constant(frozen, "x", returns="like x")
constant(real_array, "x", dtype="real float", array=True)
constant(real_vector, "x", rank=1, dtype="real float")
constant(real_number, "x", rank=0, dtype="real float")
linear(
    solve_frozen,
    "b, solver, transposed",
    {
        "b": lambda y_bar, solver, transposed: solve_frozen(
            y_bar, solver, not transposed
        )
    },
    rank=1,
    dtype="double",
    steps=("solver", "transposed"),
)


def change(value: Any) -> Any:
    """Zero, with the derivatives of this value."""
    return value - frozen(value)


def flat(value: Any) -> Any:
    return np.ravel(np.asarray(value))


def newton_steps(residual: Any, y: Any, solver: Any) -> Any:
    y = y - solve_frozen(change(call_pure(residual, y)), solver, False)
    if derivative_order() > 1:
        for _ in range(derivative_order() - 1):
            y = y - solve_frozen(change(residual(y)), solver, False)
    return y


def vector_root(residual: Any, found: Any, dense: Any = False) -> Any:
    """The root that a solver found, flat, with its derivatives."""
    y = real_vector(found)
    equations = lambda v: flat(residual(v))  # noqa: E731
    if dense:
        solver = untraced(dense_solver, compiled_residual(equations, y, False))
    else:
        solver = untraced(chosen_solver, compiled_residual(equations, y, True))
    return newton_steps(equations, y, solver)


def scalar_root(residual: Any, found: Any) -> Any:
    return vector_root(lambda v: residual(v[0]), real_number(found), True)[0]


def shaped_root(residual: Any, found: Any) -> Any:
    shape = np.shape(real_array(found))
    y = vector_root(lambda v: residual(np.reshape(v, shape)), found)
    return np.reshape(y, shape)[()]


@composite("s2s_ad.implicit")
def implicit(
    solve: Any,
    residual: Any,
    x: Any,
    *static: Any,
    jacobian: Any = None,
    linear_solver: Any = None,
) -> Any:
    found = real_array(untraced(solve_on_copy, residual, solve, x, static))
    y, shape = real_vector(found), np.shape(found)

    def equations(v: Any) -> Any:
        return flat(residual(np.reshape(v, shape), x, *static))

    residual_at = compiled_residual(equations, y, True)
    solver = untraced(
        chosen_solver, residual_at, jacobian, linear_solver, found, x, *static
    )
    return np.reshape(newton_steps(equations, y, solver), shape)[()]
