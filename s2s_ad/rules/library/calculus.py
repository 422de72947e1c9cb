"""Differences, quadrature, interpolation and convolution of sampled data."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, multilinear, primitive
from s2s_ad.rules.library.gathering import scattered
from s2s_ad.rules.library.joining import section
from s2s_ad.runtime.arrays import as_float, keep_zeros


def differences(a: Any, axis: Any) -> Any:
    return section(a, 1, None, axis) - section(a, None, -1, axis)


def as_edge(edge: Any, a: Any, axis: Any) -> Any:
    if np.ndim(edge) != 0:
        return edge
    return np.full(np.shape(np.any(a, axis, keepdims=True)), edge)


@composite(np.diff, rank="a")
def diff(
    a: Any, n: Any = 1, axis: Any = -1, prepend: Any = None, append: Any = None
) -> Any:
    values = np.asarray(a)
    if n == 0:
        return values
    if prepend is not None:
        values = np.concatenate((as_edge(prepend, values, axis), values), axis)
    if append is not None:
        values = np.concatenate((values, as_edge(append, values, axis)), axis)
    if n == 1:
        return differences(values, axis)
    for _ in range(n):
        values = differences(values, axis)
    return values


@composite(np.ediff1d, rank=1)
def ediff1d(ary: Any, to_end: Any = None, to_begin: Any = None) -> Any:
    steps = differences(np.ravel(ary), 0)
    if to_begin is not None:
        steps = np.concatenate((np.ravel(to_begin), steps))
    return steps if to_end is None else np.concatenate((steps, np.ravel(to_end)))


def axis_last(a: Any, axis: Any) -> Any:
    return np.asarray(a) if axis == -1 else np.moveaxis(a, axis, -1)


@composite(np.trapezoid)
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: Any = -1) -> Any:
    heights = np.asarray(y)
    sums = section(heights, 1, None, axis) + section(heights, None, -1, axis)
    if x is None:
        return np.sum(dx * sums, axis) / 2.0
    if axis == -1 or np.ndim(x) == 1:
        return np.sum(np.diff(x) * axis_last(sums, axis), -1) / 2.0
    return np.sum(np.diff(x, axis=axis) * sums, axis) / 2.0


def slopes_along(f: Any, spacing: Any, axis: Any, edge_order: Any) -> Any:
    values = axis_last(as_float(f), axis)
    if np.ndim(spacing) == 0:
        steps = spacing + np.zeros(np.shape(values)[-1] - 1, values.dtype)
    else:
        steps = np.diff(as_float(spacing))
    chords = differences(values, -1) / steps
    shares = steps[:-1] / (steps[:-1] + steps[1:])
    inside = (1.0 - shares) * chords[..., :-1] + shares * chords[..., 1:]
    start, end = chords[..., :1], chords[..., -1:]
    if edge_order == 2:
        start = start + shares[0] * (start - chords[..., 1:2])
        end = end + (1.0 - shares[-1]) * (end - chords[..., -2:-1])
    slopes = np.concatenate((start, inside, end), -1)
    return slopes if axis == -1 else np.moveaxis(slopes, -1, axis)


@composite(np.gradient)
def gradient(f: Any, *varargs: Any, axis: Any = None, edge_order: Any = 1) -> Any:
    spacings = varargs if len(varargs) else (1.0,)
    if axis is None:
        if np.ndim(f) == 1:
            return slopes_along(f, spacings[0], -1, edge_order)
        return all_slopes(f, spacings, range(np.ndim(f)), edge_order)
    if np.ndim(axis) == 0:
        return slopes_along(f, spacings[0], axis, edge_order)
    if len(axis) == 1:
        return slopes_along(f, spacings[0], axis[0], edge_order)
    return all_slopes(f, spacings, axis, edge_order)


def all_slopes(f: Any, spacings: Any, axes: Any, edge_order: Any) -> Any:
    slopes = []
    for i in range(len(axes)):
        spacing = spacings[0] if len(spacings) == 1 else spacings[i]
        slopes.append(slopes_along(f, spacing, axes[i], edge_order))
    return tuple(slopes)


primitive(
    np.unwrap,
    "p, discont=None, axis=-1, *, period=6.283185307179586",
    {
        "p": lambda p_dot: p_dot,
        "period": lambda period_dot, p, y, period: period_dot
        * np.rint((y - p) / period),
    },
    {
        "p": lambda y_bar: y_bar,
        "period": lambda y_bar, p, y, period: np.sum(y_bar * np.rint((y - p) / period)),
    },
    rank="same",
    steps=("discont",),
)


def bracket(x: Any, xp: Any) -> Any:
    """The nodes on either side of each point. Outside, both are the nearest one."""
    after = np.searchsorted(xp, x, "right")
    last = len(xp) - 1
    # The last node belongs to the interval before it, unless that has no width.
    after = after - np.equal(x, xp[-1]) * (xp[-1] > xp[max(last - 1, 0)])
    return np.maximum(after - 1, 0), np.minimum(after, last)


def interp_slope(x: Any, xp: Any, fp: Any) -> Any:
    low, high = bracket(x, xp)
    return (fp[high] - fp[low]) / (xp[high] - xp[low] + (low == high))


def along_slope(derivative: Any, x: Any, xp: Any, fp: Any) -> Any:
    slope = interp_slope(x, np.asarray(xp), np.asarray(fp))
    return keep_zeros(derivative * slope, slope)


def to_nodes(y_bar: Any, x: Any, xp: Any) -> Any:
    """The transpose of interpolating between values at the nodes."""
    low, high = bracket(x, xp)
    passed = np.where(low == high, 0.0, x - xp[low])
    upper = y_bar * passed / (xp[high] - xp[low] + (low == high))
    return scattered(np.stack((y_bar - upper, upper)), xp, np.stack((low, high)))


def within(derivative: Any, x: Any, xp: Any, left: Any, right: Any) -> Any:
    """Zero wherever `left` or `right` stands in for the data."""
    if left is not None:
        derivative = np.where(np.less(x, xp[0]), 0.0, derivative)
    if right is not None:
        derivative = np.where(np.greater(x, xp[-1]), 0.0, derivative)
    return derivative


primitive(
    np.interp,
    "x, xp, fp, left=None, right=None",
    {
        "x": lambda x_dot, x, xp, fp: along_slope(x_dot, x, xp, fp),
        "xp": lambda xp_dot, x, xp, fp: -np.interp(x, xp, xp_dot)
        * interp_slope(x, xp, np.asarray(fp)),
        "fp": lambda fp_dot, x, xp, left, right: within(
            np.interp(x, xp, fp_dot), x, xp, left, right
        ),
        "left": lambda left_dot, x, xp: np.where(np.less(x, xp[0]), left_dot, 0.0),
        "right": lambda right_dot, x, xp: np.where(
            np.greater(x, xp[-1]), right_dot, 0.0
        ),
    },
    {
        "x": lambda y_bar, x, xp, fp: along_slope(y_bar, x, xp, fp),
        "xp": lambda y_bar, x, xp, fp: to_nodes(
            -y_bar * interp_slope(x, xp, np.asarray(fp)), x, xp
        ),
        "fp": lambda y_bar, x, xp, left, right: to_nodes(
            within(y_bar, x, xp, left, right), x, np.asarray(xp)
        ),
        "left": lambda y_bar, x, xp: np.sum(np.where(np.less(x, xp[0]), y_bar, 0.0)),
        "right": lambda y_bar, x, xp: np.sum(
            np.where(np.greater(x, xp[-1]), y_bar, 0.0)
        ),
    },
    rank="same",
    dtype="float",
    selects=True,
)


def in_full(y_bar: Any, a: Any, v: Any, mode: Any, late: Any = 0) -> Any:
    """The adjoint of the full convolution, from that of its middle part."""
    if mode == "full":
        return y_bar
    cut = np.size(a) + np.size(v) - 1 - len(y_bar)
    before = (cut + late) // 2
    return np.pad(y_bar, (before, cut - before))


def convolution_adjoint(full_bar: Any, a: Any, v: Any) -> Any:
    return np.reshape(np.convolve(full_bar, np.flip(v), "valid"), np.shape(a))


multilinear(
    np.convolve,
    "a, v, mode='full'",
    {
        "a": lambda y_bar, a, v, mode: convolution_adjoint(
            in_full(y_bar, a, v, mode), a, v
        ),
        "v": lambda y_bar, a, v, mode: convolution_adjoint(
            in_full(y_bar, a, v, mode), v, a
        ),
    },
    rank=1,
)


def in_full_correlation(y_bar: Any, a: Any, v: Any, mode: Any) -> Any:
    # NumPy swaps a longer `v` with `a` and reverses the result, which moves its middle.
    return in_full(y_bar, a, v, mode, len(v) > len(a))


multilinear(
    np.correlate,
    "a, v, mode='valid'",
    {
        "a": lambda y_bar, a, v, mode: np.convolve(
            in_full_correlation(y_bar, a, v, mode), np.conj(v), "valid"
        ),
        "v": lambda y_bar, a, v, mode: np.conj(
            np.convolve(np.flip(in_full_correlation(y_bar, a, v, mode)), a, "valid")
        ),
    },
    rank=1,
)
