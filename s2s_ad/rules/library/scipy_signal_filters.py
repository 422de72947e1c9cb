"""Recursive filters.

With the states `zi` before and `zf` after, and * for the full convolution, a filter
solves a * y + a[0] [0, zf] = b * x + a[0] [zi, 0]. The formulas differentiate that.
"""

from typing import Any

import numpy as np
from scipy import signal

from s2s_ad.rules.declare import helper, primitive
from s2s_ad.runtime.shapes import unbroadcast


def backwards(b: Any, a: Any, y_bar: Any, axis: Any) -> Any:
    """The transpose of a filter is the same filter in reversed time."""
    return np.flip(signal.lfilter(b, a, np.flip(y_bar, axis), axis), axis)


@helper
def lagged_products(later: Any, earlier: Any, taps: Any, axis: Any) -> Any:
    """For each tap k, the sum over n of later[n] * earlier[n - k]."""
    later, earlier = np.swapaxes(later, 0, axis), np.swapaxes(earlier, 0, axis)
    sums = np.zeros(np.size(taps), np.result_type(later, earlier))
    for lag in range(min(np.size(taps), len(later))):
        overlap = min(len(later) - lag, len(earlier))
        sums[lag] = np.sum(later[lag : lag + overlap] * earlier[:overlap])
    return np.reshape(sums, np.shape(taps))


def from_rest(b: Any, a: Any, x: Any, axis: Any, zi: Any, y: Any) -> Any:
    if zi is None:
        return signal.lfilter(b, a, x, axis)
    return signal.lfilter(b, a, x, axis, np.zeros_like(y[1]))


def along_a(a_dot: Any, a: Any, axis: Any, zi: Any, y: Any) -> Any:
    if zi is None:
        return -signal.lfilter(a_dot, a, y, axis)
    taps = np.pad(np.ravel(a_dot), (0, np.shape(y[1])[axis] + 1 - np.size(a)))
    growth = taps[0] / np.ravel(a)[0]
    output, state = signal.lfilter(-taps, a, y[0], axis, growth * np.asarray(zi))
    return output, state - growth * y[1]


def multipliers(y_bar: Any, a: Any, axis: Any, zi: Any) -> Any:
    """The adjoint of the right side of the equation."""
    if zi is None:
        return backwards(1.0, a, y_bar, axis)
    tail = backwards(a, np.ravel(a)[0], y_bar[1], axis)
    return backwards(1.0, a, np.concatenate((y_bar[0], tail), axis), axis)


def head(values: Any, like: Any, axis: Any) -> Any:
    return np.take(values, np.arange(np.shape(like)[axis]), axis)


def by_x(y_bar: Any, b: Any, a: Any, x: Any, axis: Any, zi: Any) -> Any:
    if zi is None:
        return backwards(b, a, y_bar, axis)
    return head(backwards(b, 1.0, multipliers(y_bar, a, axis, zi), axis), x, axis)


def by_a(y_bar: Any, a: Any, axis: Any, zi: Any, y: Any) -> Any:
    weights = multipliers(y_bar, a, axis, zi)
    if zi is None:
        return -lagged_products(weights, y, a, axis)
    states = (
        np.sum(head(weights, y[1], axis) * zi)
        - np.sum(y_bar[1] * y[1]) / np.ravel(a)[0]
    )
    leading = np.reshape(np.arange(np.size(a)) == 0, np.shape(a))
    return states * leading - lagged_products(weights, y[0], a, axis)


def by_zi(y_bar: Any, a: Any, axis: Any, zi: Any, y: Any) -> Any:
    weights = head(multipliers(y_bar, a, axis, zi), y[1], axis)
    return unbroadcast(np.ravel(a)[0] * weights, np.shape(zi))


primitive(
    signal.lfilter,
    "b, a, x, axis=-1, zi=None",
    {
        "b": lambda b_dot, a, x, axis, zi, y: from_rest(b_dot, a, x, axis, zi, y),
        "a": along_a,
        "x": lambda x_dot, b, a, axis, zi, y: from_rest(b, a, x_dot, axis, zi, y),
        "zi": lambda zi_dot, b, a, axis, y: signal.lfilter(
            b, a, np.zeros_like(y[0]), axis, zi_dot
        ),
    },
    {
        "b": lambda y_bar, b, a, x, axis, zi: lagged_products(
            multipliers(y_bar, a, axis, zi), x, b, axis
        ),
        "a": by_a,
        "x": by_x,
        "zi": by_zi,
    },
    rank=("x", "x"),
    tuple_if="zi",
    dtype="float",
)
