"""Running sums and products along an axis."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, linear, primitive


def cumsum_adjoint(y_bar: Any, a: Any, axis: Any) -> Any:
    if axis is None:
        return np.reshape(np.cumsum(y_bar[::-1])[::-1], np.shape(a))
    return np.flip(np.cumsum(np.flip(y_bar, axis), axis), axis)


linear(np.cumsum, "a, axis=None, dtype=None", {"a": cumsum_adjoint}, rank="along")


@helper
def recurrence(factors: Any, terms: Any, axis: Any, backwards: Any) -> Any:
    """s[i] = factors[i] * s[i - 1] + terms[i] along an axis, by doubling the reach."""
    step = -1 if backwards else 1
    scale = np.moveaxis(factors, axis, 0)[::step]
    total = np.moveaxis(terms, axis, 0)[::step]
    reach = 1
    while reach < len(total):
        total = np.concatenate(
            [total[:reach], total[reach:] + scale[reach:] * total[:-reach]]
        )
        scale = np.concatenate([scale[:reach], scale[reach:] * scale[:-reach]])
        reach *= 2
    return np.moveaxis(total[::step], 0, axis)


def previous(y: Any, axis: Any) -> Any:
    """The running products, each moved on by one place."""
    first = np.ones_like(np.take(y, np.arange(min(np.shape(y)[axis], 1)), axis))
    return np.concatenate(
        [first, np.take(y, np.arange(np.shape(y)[axis] - 1), axis)], axis
    )


def cumprod_tangent(a_dot: Any, a: Any, y: Any, axis: Any) -> Any:
    along = 0 if axis is None else axis
    terms = np.reshape(a_dot, np.shape(y)) * previous(y, along)
    return recurrence(np.reshape(a, np.shape(y)), terms, along, False)


def cumprod_adjoint(y_bar: Any, a: Any, y: Any, axis: Any) -> Any:
    along = 0 if axis is None else axis
    following = np.roll(np.reshape(a, np.shape(y)), -1, along)
    return np.reshape(
        recurrence(following, y_bar, along, True) * previous(y, along), np.shape(a)
    )


primitive(
    np.cumprod,
    "a, axis=None",
    {"a": cumprod_tangent},
    {"a": cumprod_adjoint},
    rank="along",
)


def with_initial(totals: Any, initial: Any, axis: Any) -> Any:
    along = 0 if axis is None else axis
    shape = np.shape(np.any(totals, along, keepdims=True))
    return np.concatenate((np.full(shape, initial, totals.dtype), totals), along)


@composite(np.cumulative_sum)
def cumulative_sum(x: Any, *, axis: Any = None, include_initial: Any = False) -> Any:
    totals = np.cumsum(x, axis)
    return with_initial(totals, 0, axis) if include_initial else totals


@composite(np.cumulative_prod)
def cumulative_prod(x: Any, *, axis: Any = None, include_initial: Any = False) -> Any:
    totals = np.cumprod(x, axis)
    return with_initial(totals, 1, axis) if include_initial else totals
