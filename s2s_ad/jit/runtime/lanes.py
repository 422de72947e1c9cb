"""Functions that run along one axis, and the pieces of arrays joined along one."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from s2s_ad.jit.runtime.arrays import is_among, ravel, reshape, shape
from s2s_ad.jit.runtime.kinds import generic, is_none, is_sequence, rank, written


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


@generic
def recurrence(factors: Any, terms: Any, axis: Any, backwards: Any) -> Any:
    """s[i] = factors[i] * s[i - 1] + terms[i] along an axis."""

    def run(factors: Any, terms: Any, axis: Any, backwards: Any) -> Any:
        scale, total = in_lanes(factors, axis), in_lanes(terms * 1.0, axis)
        for i, j, k in np.ndindex(total.shape):
            if j:
                here, before = (-1 - j, -j) if backwards else (j, j - 1)
                total[i, here, k] += scale[i, here, k] * total[i, before, k]
        return total.reshape(terms.shape)

    return run


@generic
def roll(a: Any, shift: Any, axis: Any = None) -> Any:
    def along(a: Any, shift: Any, axis: Any = None) -> Any:
        lanes = in_lanes(a, axis)
        out = np.empty_like(lanes)
        for i, j, k in np.ndindex(lanes.shape):
            out[i, (j + shift) % lanes.shape[1], k] = lanes[i, j, k]
        return out.reshape(a.shape)

    return along


@generic
def argsort(a: Any, axis: Any = -1, kind: Any = None) -> Any:
    """Always stable, which every `kind` allows."""

    def along(a: Any, axis: Any = -1, kind: Any = None) -> Any:
        lanes = in_lanes(a, axis)
        out = np.empty(lanes.shape, np.intp)
        for i, k in np.ndindex(lanes.shape[0], lanes.shape[2]):
            for j, place in enumerate(np.argsort(lanes[i, :, k], kind="mergesort")):
                out[i, j, k] = place
        return out.reshape(a.shape)

    return None if is_none(axis) else along


@generic
def ranking(keys: Any, descending: Any) -> Any:
    """The order in which `sorted` would put items with these keys."""
    return lambda keys, descending: np.argsort(
        np.asarray(keys) * (-1 if descending else 1), kind="mergesort"
    )


@generic
def split_like(y_bar: Any, arrays: Any, axis: Any) -> Any:
    """Cut an adjoint into the pieces that were joined along an axis."""
    if is_none(axis):
        return None
    return lambda y_bar, arrays, axis: split_stacked(y_bar, arrays, 0, axis)


@generic
def split_stacked(y_bar: Any, arrays: Any, least: Any, axis: Any) -> Any:
    """Cut an adjoint into pieces that were raised to a rank, and then joined."""
    if not isinstance(arrays, types.BaseTuple):
        return None
    lines = ["(y_bar, arrays, least, axis):", "    stop = 0"]
    for k in range(len(arrays)):
        lines.append(
            f"    part{k}, stop = piece(y_bar, arrays[{k}], least, axis, stop)"
        )
    lines.append(f"    return {''.join(f'part{k}, ' for k in range(len(arrays)))}")
    return written(lines, piece=piece)


@register_jitable
def piece(y_bar: Any, array: Any, least: int, axis: int, start: int) -> Any:
    sizes = shape(array)
    stop = start + ((sizes + (1,))[axis % y_bar.ndim] if len(sizes) >= least else 1)
    return reshape(in_lanes(y_bar, axis)[:, start:stop], sizes), stop
