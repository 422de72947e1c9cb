"""Trajectories. The stages of an implicit Runge-Kutta step are a root like any other.

Their derivatives are that method's solution of the sensitivity equations, and in
reverse of the adjoint equations. The method is L-stable, so stiffness does no harm.
"""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import call_pure, constant, linear, untraced
from s2s_ad.rules.library.implicit import change, flat, newton_steps
from s2s_ad.rules.sweeps import compiled_residual
from s2s_ad.runtime.implicit import real_vector
from s2s_ad.runtime.integration import nudge, radau_matrix, slope_unknown
from s2s_ad.runtime.residuals import unchecked_solver

constant(nudge, "x", returns="like x")
linear(
    slope_unknown,
    "x",
    {"x": lambda y_bar: slope_unknown(y_bar)},
    rank="same",
    shape="same",
    dtype="double",
)


def radau_step(f: Any, t: Any, h: Any, y: Any, stages: Any, a: Any) -> Any:
    def residual(v: Any) -> Any:
        states = np.reshape(v, (3, -1))
        slopes = [flat(call_pure(f, t + h * np.sum(a[i]), states[i])) for i in range(3)]
        return np.ravel(states - y - h * (a @ np.array(slopes)))

    solver = untraced(unchecked_solver, compiled_residual(residual, stages, False))
    return newton_steps(residual, stages, solver)[-len(y) :]


def changes_along(f: Any, y: Any, times: Any, steps: Any) -> Any:
    """Zeros with the derivatives of the state, a row for each time."""
    a = np.reshape(real_vector(radau_matrix()), (3, 3))
    changes = np.zeros((len(times), len(y)))
    changes[0] = change(y)
    for i in range(len(steps)):
        row = real_vector(steps[i])
        k = int(row[0])
        span = times[k + 1] - times[k]
        start, length = times[k] + row[1] * span, (row[2] - row[1]) * span
        y = radau_step(f, start, length, y, row[3:], a)
        changes[k + 1] = change(y)
    return changes
