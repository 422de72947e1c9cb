"""Reductions with `axis` and `keepdims`, which Numba's own mostly lack."""

from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import register_jitable

from s2s_ad.jit.runtime.arrays import as_float, asarray, is_among, size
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
    return reduction(a, keepdims, "out + a", 0)


@generic
def prod(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return reduction(a, keepdims, "out * a", 1)


@generic
def amax(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return reduction(a, keepdims, "np.maximum(out, a)", -np.inf)


@generic
def amin(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    return reduction(a, keepdims, "np.minimum(out, a)", np.inf)


@generic
def mean(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
    if (keep := constant(keepdims)) is None:
        return None

    def average(a: Any, axis: Any = None, keepdims: Any = False) -> Any:
        total = sum_(a, axis, keep)
        return total / (size(a) / size(total))

    return average


@generic
def var(a: Any, axis: Any = None, keepdims: Any = False, ddof: Any = 0) -> Any:
    if (keep := constant(keepdims)) is None:
        return None

    def spread(a: Any, axis: Any = None, keepdims: Any = False, ddof: Any = 0) -> Any:
        total = sum_(np.abs(a - mean(a, axis, True)) ** 2, axis, keep)
        return total / (size(a) / size(total) - ddof)

    return spread


@generic
def std(a: Any, axis: Any = None, keepdims: Any = False, ddof: Any = 0) -> Any:
    if (keep := constant(keepdims)) is None:
        return None
    return lambda a, axis=None, keepdims=False, ddof=0: np.sqrt(
        var(a, axis, keep, ddof)
    )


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
    if isinstance(shape, types.BaseTuple) and not len(shape):  # Numba cannot index it
        return lambda shape, axis: 1

    def count(shape: Any, axis: Any) -> Any:
        entries = 1
        for k in range(len(shape)):
            entries *= shape[k] if is_among(k, axis, len(shape)) else 1
        return entries

    return count
