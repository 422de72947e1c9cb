"""The integrals of scipy.integrate that are taken over given samples."""

from typing import Any

import numpy as np
from scipy import integrate

from s2s_ad.rules.declare import composite
from s2s_ad.runtime.arrays import as_float, unsupported


def last(a: Any, axis: Any) -> Any:
    return np.asarray(a) if axis == -1 else np.moveaxis(a, axis, -1)


def spacings(x: Any, axis: Any) -> Any:
    """The steps between the points, along the last axis."""
    points = last(x, -1 if axis == -1 or np.ndim(x) == 1 else axis)
    return points[..., 1:] - points[..., :-1]


def trapezoids(y: Any, x: Any, dx: Any, axis: Any) -> Any:
    values = last(y, axis)
    if x is None and np.ndim(dx) != 0:
        unsupported("a `dx` that is not a number")
    widths = dx if x is None else spacings(x, axis)
    return widths * (values[..., 1:] + values[..., :-1]) / 2.0


@composite(integrate.trapezoid)
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: Any = -1) -> Any:
    return np.trapezoid(y, x, dx, axis)


@composite(integrate.cumulative_trapezoid)
def cumulative_trapezoid(
    y: Any, x: Any = None, dx: Any = 1.0, axis: Any = -1, initial: Any = None
) -> Any:
    sums = np.cumsum(trapezoids(y, x, dx, axis), -1)
    if initial is not None:
        if initial != 0:
            raise ValueError("`initial` must be `None` or `0`.")
        sums = np.concatenate(
            (np.zeros_like(last(y, axis)[..., :1], sums.dtype), sums), -1
        )
    return sums if axis == -1 else np.moveaxis(sums, -1, axis)


def over(top: Any, bottom: Any) -> Any:
    """SciPy drops a term that would divide by a step of zero."""
    return top / (bottom + (bottom == 0)) * (bottom != 0)


def parabolas(values: Any, steps: Any) -> Any:
    """The integral over each pair of intervals, without any one that is left over."""
    first, second = steps[..., :-1:2], steps[..., 1::2]
    both = first + second
    left = (2.0 - over(second, first)) * values[..., :-2:2]
    middle = over(both**2, first * second) * values[..., 1:-1:2]
    right = (2.0 - over(first, second)) * values[..., 2::2]
    return both / 6.0 * (left + middle + right)


def last_interval(values: Any, steps: Any) -> Any:
    """The integral over it of the parabola through the last three points."""
    first, second = steps[..., -2], steps[..., -1]
    right = over(second * (2.0 * second + 3.0 * first), first + second)
    middle = over(second * (second + 3.0 * first), first)
    left = over(second**3, first * (first + second))
    return (
        right * values[..., -1] + middle * values[..., -2] - left * values[..., -3]
    ) / 6.0


@composite(integrate.simpson)
def simpson(y: Any, x: Any = None, *, dx: Any = 1.0, axis: Any = -1) -> Any:
    values = last(y, axis)
    count = np.shape(values)[-1]
    # Unit steps, scaled at the end, keep the slope by a `dx` of zero.
    steps = np.ones(count - 1) if x is None else spacings(as_float(x), axis)
    total = np.sum(parabolas(values, steps), -1)
    if count == 2:
        total = steps[..., 0] * (values[..., 0] + values[..., 1]) / 2.0
    elif count % 2 == 0:
        total = total + last_interval(values, steps)
    return total * dx if x is None else total
