"""Products, for operands of any layout and dtype."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from s2s_ad.jit.runtime.arrays import (
    as_float,
    asarray,
    broadcast,
    reshape,
    shape,
    unbroadcast,
)
from s2s_ad.jit.runtime.kinds import (
    constant,
    generic,
    is_sequence,
    rank,
)
from s2s_ad.jit.runtime.reductions import entries_along


@generic
def for_blas(a: Any) -> Any:
    if a.layout == "A":
        return lambda a: np.ascontiguousarray(as_float(a))
    return lambda a: as_float(a)


@generic
def matmul(a: Any, b: Any) -> Any:
    if is_sequence(a) or is_sequence(b):
        return lambda a, b: matmul(asarray(a), asarray(b))
    if not rank(a) or not rank(b):
        return None
    if not any(isinstance(each.dtype, (types.Float, types.Complex)) for each in (a, b)):
        return None
    if a.ndim <= 2 and b.ndim <= 2:
        return lambda a, b: for_blas(a) @ for_blas(b)
    if b.ndim == 1:
        return lambda a, b: stacked_product(a, b[:, None])[..., 0]
    if a.ndim == 1:
        return lambda a, b: stacked_product(a[None, :], b)[..., 0, :]
    return lambda a, b: stacked_product(a, b)


@register_jitable
def stacked_product(a: Any, b: Any) -> Any:
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    left = broadcast(as_float(a), stack + a.shape[-2:])
    right = broadcast(as_float(b), stack + b.shape[-2:])
    out = np.empty(stack + (a.shape[-2], b.shape[-1]), left.dtype)
    for position in np.ndindex(stack):
        out[position] = for_blas(left[position]) @ for_blas(right[position])
    return out


@generic
def matmul_by_left(y_bar: Any, a: Any, b: Any) -> Any:
    """The adjoint of `a` in `a @ b`."""
    if is_sequence(a) or is_sequence(b):
        return lambda y_bar, a, b: matmul_by_left(y_bar, asarray(a), asarray(b))
    if rank(b) == 1:
        if rank(a) == 1:
            return lambda y_bar, a, b: y_bar * b
        return lambda y_bar, a, b: y_bar[..., None] * b
    if rank(b) == 2:
        return lambda y_bar, a, b: matmul(y_bar, b.T)
    if rank(a) == 1:
        return lambda y_bar, a, b: unbroadcast(b * y_bar[..., None, :], (len(a), 1))[
            :, 0
        ]
    return lambda y_bar, a, b: unbroadcast(
        matmul(y_bar, np.swapaxes(b, -1, -2)), a.shape
    )


@generic
def matmul_by_right(y_bar: Any, a: Any, b: Any) -> Any:
    """The adjoint of `b` in `a @ b`."""
    if is_sequence(a) or is_sequence(b):
        return lambda y_bar, a, b: matmul_by_right(y_bar, asarray(a), asarray(b))
    if rank(a) == 1:
        if rank(b) == 1:
            return lambda y_bar, a, b: y_bar * a
        return lambda y_bar, a, b: a[:, None] * y_bar[..., None, :]
    if rank(a) == 2 and rank(b) <= 2:
        return lambda y_bar, a, b: matmul(a.T, y_bar)
    if rank(b) == 1:
        return lambda y_bar, a, b: unbroadcast(y_bar[..., None] * a, b.shape)
    return lambda y_bar, a, b: unbroadcast(
        matmul(np.swapaxes(a, -1, -2), y_bar), b.shape
    )


def is_scaling(a: Any, b: Any) -> bool:
    return any(not rank(each) and not is_sequence(each) for each in (a, b))


@generic
def dot(a: Any, b: Any) -> Any:
    if is_scaling(a, b):
        return lambda a, b: asarray(a) * asarray(b)
    return (lambda a, b: matmul(a, b)) if rank(b) <= 2 else None


@generic
def dot_by_left(y_bar: Any, a: Any, b: Any) -> Any:
    if is_scaling(a, b):
        return lambda y_bar, a, b: unbroadcast(y_bar * asarray(b), shape(a))
    return (lambda y_bar, a, b: matmul_by_left(y_bar, a, b)) if rank(b) <= 2 else None


@generic
def dot_by_right(y_bar: Any, a: Any, b: Any) -> Any:
    if is_scaling(a, b):
        return lambda y_bar, a, b: unbroadcast(y_bar * asarray(a), shape(b))
    return (lambda y_bar, a, b: matmul_by_right(y_bar, a, b)) if rank(b) <= 2 else None


@generic
def multiply_outer(a: Any, b: Any) -> Any:
    if is_scaling(a, b):
        return lambda a, b: asarray(a) * asarray(b)
    if is_sequence(a) or is_sequence(b):
        return lambda a, b: multiply_outer(asarray(a), asarray(b))
    ones = (1,) * rank(b)
    return lambda a, b: reshape(a, a.shape + ones) * b


@generic
def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    """Only for a count of axes that is written in the call."""
    count = constant(axes)
    if not isinstance(count, int):
        return None
    if is_sequence(a) or is_sequence(b):
        return lambda a, b, axes=2: tensordot(asarray(a), asarray(b), count)
    if not count:
        return lambda a, b, axes=2: multiply_outer(a, b)
    if not 0 < count <= min(rank(a), rank(b)):
        return None
    kept = rank(a) - count

    def contract(a: Any, b: Any, axes: Any = 2) -> Any:
        if a.shape[kept:] != b.shape[:count]:
            raise ValueError("tensordot: the summed axes differ in length")
        summed = entries_along(b.shape[:count], None)
        rows = reshape(a, (entries_along(a.shape[:kept], None), summed))
        columns = reshape(b, (summed, entries_along(b.shape[count:], None)))
        return reshape(matmul(rows, columns), a.shape[:kept] + b.shape[count:])

    return contract


@generic
def cross_adjoint(
    y_bar: Any, a: Any, b: Any, axisa: Any, axisb: Any, axisc: Any
) -> Any:
    """The adjoint of `a` in the cross product of `a` and `b`, along the last axis."""
    if any(constant(axis) != -1 for axis in (axisa, axisb, axisc)):
        return None

    def adjoint(y_bar: Any, a: Any, b: Any, axisa: Any, axisb: Any, axisc: Any) -> Any:
        if shape(a)[-1] != 3 or shape(b)[-1] != 3:
            raise ValueError(
                "under Numba, a cross product needs vectors of three entries"
            )
        return unbroadcast(np.cross(as_float(b), y_bar), shape(a))

    return adjoint
