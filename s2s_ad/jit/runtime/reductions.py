"""Reductions with `axis` and `keepdims`, which Numba's own mostly lack."""

from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import register_jitable

from s2s_ad.jit.runtime.arrays import as_float, asarray, is_among, ravel, size
from s2s_ad.jit.runtime.kinds import constant, generic, is_none, is_sequence, rank
from s2s_ad.jit.runtime.loops import fold


@register_jitable
def kept_shape(a: Any, axis: Any) -> Any:
    shape = a.shape
    for k in range(a.ndim):
        if is_among(k, axis, a.ndim):
            shape = tuple_setitem(shape, k, 1)
    return shape


@generic
def dropped(out: Any, axis: Any, keepdims: Any) -> Any:
    """A result without the axes that were reduced, unless they are to be kept."""
    if (keep := constant(keepdims)) is None:
        return None
    if keep:
        return lambda out, axis, keepdims: out
    count = len(axis) if isinstance(axis, types.BaseTuple) else 1
    ones = () if is_none(axis) else (1,) * (out.ndim - count)
    if not ones:
        return lambda out, axis, keepdims: out.ravel()[0]

    def drop(out: Any, axis: Any, keepdims: Any) -> Any:
        shape, taken = ones, 0
        for k in range(out.ndim):
            if not is_among(k, axis, out.ndim):
                shape = tuple_setitem(shape, taken, out.shape[k])
                taken += 1
        return out.reshape(shape)

    return drop


def reduction(a: Any, keepdims: Any, formula: str, start: Any) -> Any:
    """Code that folds `formula` over some axes, from `start` or else from an entry."""
    if constant(keepdims) is None or is_sequence(a):
        return None
    if not rank(a):
        return lambda a, axis=None, keepdims=False: asarray(a)
    keep = bool(constant(keepdims))
    whole = isinstance(a.dtype, (types.Boolean, types.Integer))
    dtype = np.int64 if whole else a.dtype
    needs_entries = start in (np.inf, -np.inf)
    if needs_entries and whole:
        start = np.iinfo(np.int64).max if start > 0 else np.iinfo(np.int64).min

    def reduce(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
        out = np.full(kept_shape(a, axis), start, dtype)
        if needs_entries and out.size and not a.size:
            raise ValueError("an empty array has no maximum or minimum")
        fold(out, formula, np.asarray(a, dtype))
        return dropped(out, axis, keep)

    reduce.__qualname__ += formula  # Numba links code by name
    return reduce


@generic
def sum_(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return reduction(a, keepdims, "b + a", 0)


@generic
def prod(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return reduction(a, keepdims, "b * a", 1)


@generic
def amax(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return reduction(a, keepdims, "np.maximum(b, a)", -np.inf)


@generic
def amin(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return reduction(a, keepdims, "np.minimum(b, a)", np.inf)


@generic
def mean(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    if (keep := constant(keepdims)) is None:
        return None

    def average(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
        total = sum_(a, axis, keep)
        return total / (size(a) / size(total))

    return average


@generic
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: Any = False) -> Any:
    if (keep := constant(keepdims)) is None:
        return None
    if is_none(ord):
        return lambda x, ord=None, axis=None, keepdims=False: np.sqrt(
            sum_(np.abs(as_float(x)) ** 2, axis, keep)
        )
    if is_none(axis) and not keep:
        return lambda x, ord=None, axis=None, keepdims=False: np.linalg.norm(x, ord)
    return None


@generic
def norm_slope(x: Any, norm: Any, ord: Any, axis: Any) -> Any:
    """The gradient of a norm: of the default one, or of any norm of a vector."""
    if is_none(ord):
        return lambda x, norm, ord, axis: np.conj(x) / (norm + (norm == 0))

    def slope(x: Any, norm: Any, ord: Any, axis: Any) -> Any:
        sizes = np.abs(x)
        if ord == np.inf or ord == -np.inf:
            return np.sign(x) * (sizes == norm) / np.sum(sizes == norm)
        if ord == 0 or norm == 0:
            return np.zeros(x.shape)
        return np.sign(x) * (sizes / norm + (sizes == 0)) ** (ord - 1)

    return slope if rank(x) == 1 and is_none(axis) else None


@generic
def entries_along(shape: Any, axis: Any) -> Any:
    def count(shape: Any, axis: Any) -> Any:
        entries = 1
        for k in range(len(shape)):
            entries *= shape[k] if is_among(k, axis, len(shape)) else 1
        return entries

    return count


@register_jitable
def in_lanes(a: Any, axis: Any) -> Any:
    """An array of three axes, of which the middle one is the given axis of `a`."""
    before = after = along = 1
    for k in range(a.ndim):
        if is_among(k, axis, a.ndim):
            along *= a.shape[k]
        elif k < first_axis(axis, a.ndim):
            before *= a.shape[k]
        else:
            after *= a.shape[k]
    return ravel(a).reshape((before, along, after))


@generic
def first_axis(axis: Any, count: Any) -> Any:
    if is_none(axis):
        return lambda axis, count: 0
    return (lambda axis, count: axis % count) if not is_sequence(axis) else None


@generic
def product_of_others(a: Any, axis: Any) -> Any:
    """For each entry, the product of the rest: no division, so zeros are safe."""

    def products(a: Any, axis: Any) -> Any:
        lanes = in_lanes(a, axis)
        out = np.ones(lanes.shape, a.dtype)
        for i, k in np.ndindex(lanes.shape[0], lanes.shape[2]):
            for j in range(1, lanes.shape[1]):
                out[i, j, k] = out[i, j - 1, k] * lanes[i, j - 1, k]
            after = 1.0
            for j in range(lanes.shape[1] - 1, -1, -1):
                out[i, j, k] *= after
                after *= lanes[i, j, k]
        return out.reshape(a.shape)

    return products if rank(a) else lambda a, axis: 1.0


@generic
def cumsum(a: Any, axis: Any = None) -> Any:
    def along(a: Any, axis: Any = None) -> Any:
        lanes = in_lanes(a * 1, axis)
        for i, j, k in np.ndindex(lanes.shape):
            if j:
                lanes[i, j, k] += lanes[i, j - 1, k]
        return lanes.reshape(a.shape)

    return (lambda a, axis=None: np.cumsum(a)) if is_none(axis) else along


@generic
def flip(m: Any, axis: Any = None) -> Any:
    def along(m: Any, axis: Any = None) -> Any:
        first = np.swapaxes(m, 0, axis)
        return np.swapaxes(first[::-1], 0, axis)

    return (lambda m, axis=None: np.flip(m)) if is_none(axis) else along
