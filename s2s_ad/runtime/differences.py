"""Derivatives of a function that is marked `@finite_difference`."""

from typing import Any

import numpy as np

from s2s_ad.runtime.trees import snapshot


def difference_along(function: Any, args: Any, position: int, direction: Any) -> Any:
    """A central difference in one argument, with a step that suits its size."""
    x = args[position]
    if not np.any(direction):
        return 0.0
    precision = np.finfo(np.result_type(np.asarray(x), 1.0)).eps
    size = np.max(np.abs(x) * (np.asarray(direction) != 0)) or 1.0
    step = np.cbrt(precision) * size / np.max(np.abs(direction))
    above, below = (
        np.array(
            function(
                *snapshot((*args[:position], x + h * direction, *args[position + 1 :]))
            )
        )
        for h in (step, -step)
    )
    return (above - below) / (2.0 * step)


def difference_tangent(function: Any, varied: Any, dots: Any, y: Any, args: Any) -> Any:
    terms = (difference_along(function, args, i, dots[i]) for i in varied)
    return sum(terms, np.zeros(np.shape(y)))


def difference_adjoints(function: Any, varied: Any, y_bar: Any, args: Any) -> Any:
    """Two calls for each entry of each variable."""
    adjoints = {position: np.zeros(np.shape(args[position])) for position in varied}
    for position, adjoint in adjoints.items():
        for index in np.ndindex(adjoint.shape):
            unit = np.zeros_like(adjoint)
            unit[index] = 1.0
            adjoint[index] = np.real(
                np.sum(y_bar * difference_along(function, args, position, unit))
            )
    return tuple(adjoints.get(position) for position in range(len(args)))
