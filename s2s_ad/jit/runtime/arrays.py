"""NumPy's functions, where Numba's own lack an option or take no plain numbers."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import register_jitable

from s2s_ad.jit.runtime.kinds import (
    constant,
    entry_type,
    generic,
    is_array,
    is_none,
    is_number,
    is_sequence,
    rank,
    written,
)
from s2s_ad.jit.runtime.loops import fold, may_overlap, store


@generic
def asarray(a: Any, dtype: Any = None) -> Any:
    """An array, or a number in place of one with no axes."""
    if not is_none(dtype):
        if is_number(a):
            return lambda a, dtype=None: np.asarray(a, dtype)[()]
        return lambda a, dtype=None: np.asarray(a, dtype)
    if is_array(a) and not a.ndim:
        return lambda a, dtype=None: a[()]
    if is_array(a) or is_number(a):
        return lambda a, dtype=None: a
    if is_sequence(a) and is_array(getattr(a, "dtype", None)):
        return lambda a, dtype=None: stack(a)
    return (lambda a, dtype=None: np.array(a)) if is_sequence(a) else None


@generic
def array(a: Any, dtype: Any = None) -> Any:
    if is_array(a):
        return lambda a, dtype=None: copy(asarray(a, dtype))
    return lambda a, dtype=None: asarray(a, dtype)


@generic
def astype(a: Any, dtype: Any) -> Any:
    return lambda a, dtype: copy(asarray(a, dtype))


@generic
def result_type(a: Any, b: Any) -> Any:
    """Only for real arrays and numbers, of which one is a float."""
    kinds = {entry_type(a), entry_type(b)}
    return (
        (lambda a, b: np.float64)
        if kinds <= {types.float64, types.int64} and types.float64 in kinds
        else None
    )


@generic
def unit_array(like: Any, position: Any) -> Any:
    """Zeros shaped like a value, with a one at a flat position, or none at -1."""

    def unit(like: Any, position: Any) -> Any:
        flat = np.zeros(size(like))
        if position >= 0:
            flat[position] = 1.0
        return reshape(flat, shape(like))

    return unit if is_array(like) or is_number(like) else None


@generic
def copy(a: Any) -> Any:
    return (lambda a: np.copy(a)) if rank(a) else lambda a: asarray(a)


@generic
def boxed(a: Any) -> Any:
    """For the branch that takes a view. A number has none, so it needs only the type."""
    return (lambda a: np.full((), a)) if is_number(a) else lambda a: a


@generic
def unboxed(a: Any) -> Any:
    """The number in an array with no axes, and anything else as it is."""
    return (lambda a: a[()]) if is_array(a) and not a.ndim else lambda a: a


@generic
def as_float(a: Any) -> Any:
    if not is_array(a) and not is_number(a):
        return lambda a: as_float(asarray(a))
    if isinstance(entry_type(a), (types.Float, types.Complex)):
        return lambda a: asarray(a)
    return lambda a: a * 1.0


@generic
def real_like(adjoint: Any, value: Any) -> Any:
    if isinstance(entry_type(value), types.Complex):
        return lambda adjoint, value: adjoint
    return lambda adjoint, value: np.real(adjoint)


@generic
def is_ndarray(a: Any) -> Any:
    answer = is_array(a)
    return lambda a: answer


@generic
def shape(a: Any) -> Any:
    if is_array(a):
        return lambda a: a.shape
    if is_sequence(a):
        return lambda a: asarray(a).shape
    return (lambda a: ()) if is_number(a) or is_none(a) else None


@generic
def ndim(a: Any) -> Any:
    return lambda a: len(shape(a))


@generic
def size(a: Any, axis: Any = None) -> Any:
    if not is_none(axis):
        return lambda a, axis=None: shape(a)[axis]
    if is_number(a):
        return lambda a, axis=None: 1
    return lambda a, axis=None: np.asarray(a).size


@generic
def broadcast_together(*arrays: Any) -> Any:
    """Stands for `np.broadcast`, of which only the shape and the size are read."""
    shapes = [f"arrays[{k}].shape" for k, each in enumerate(arrays) if rank(each)]
    if not all(is_array(each) or is_number(each) for each in arrays):
        return None
    value = f"np.empty(np.broadcast_shapes({', '.join(shapes)}), np.bool_)"
    return written(["(*arrays):", f"    return {value if shapes else 'np.empty(())'}"])


@generic
def broadcast(value: Any, shape: Any) -> Any:
    """Repeat a value to fill a shape."""
    if not isinstance(shape, types.BaseTuple):
        return None
    if not len(shape) or is_sequence(value):
        whole = lambda value, shape: broadcast(asarray(value), shape)  # noqa: E731
        return whole if len(shape) else lambda value, shape: asarray(value)
    if not rank(value):
        return lambda value, shape: np.full(shape, asarray(value))
    if value.ndim < len(shape):
        return lambda value, shape: filled(value, shape)
    return lambda value, shape: value if value.shape == shape else filled(value, shape)


@register_jitable
def filled(value: Any, shape: Any) -> Any:
    out = np.empty(shape, value.dtype)
    store(out, "= a", value)
    return out


@generic
def unbroadcast(value: Any, shape: Any) -> Any:
    """Sum over the axes along which an operand of this shape was broadcast."""
    if not isinstance(shape, types.BaseTuple):
        return None
    if not rank(value):
        return lambda value, shape: broadcast(value, shape)
    if not len(shape):
        return lambda value, shape: value.sum()
    if value.ndim != len(shape):
        return lambda value, shape: summed(value, shape)
    return lambda value, shape: value if value.shape == shape else summed(value, shape)


@register_jitable
def summed(value: Any, shape: Any) -> Any:
    out = np.zeros(shape, value.dtype)
    fold(out, "out + a", value)
    return out


@generic
def where(condition: Any, x: Any, y: Any) -> Any:
    return lambda condition, x, y: asarray(np.where(condition, x, y))


@generic
def ravel(a: Any) -> Any:
    if rank(a):
        return lambda a: np.ascontiguousarray(a).reshape(a.size)
    return lambda a: np.asarray(asarray(a)).ravel()


@generic
def reshape(a: Any, shape: Any) -> Any:
    """A view if the entries lie in order, and otherwise a copy."""
    if isinstance(shape, types.BaseTuple) and not len(shape):
        return lambda a, shape: ravel(a).reshape(1)[0]
    return lambda a, shape: ravel(a).reshape(shape)


@generic
def reshape_shared(a: Any, shape: Any, where: Any) -> Any:
    """`reshape`, where a later write may tell a view from a copy."""
    if constant(where) is None:
        return None
    message = f"{constant(where)}: error: Numba cannot reshape a strided array that is"
    message += " written to: copy it first, or use the NumPy back end"
    if not rank(a):
        return lambda a, shape, where: reshape(a, shape)

    def checked(a: Any, shape: Any, where: Any) -> Any:
        if not a.flags.c_contiguous:
            raise TypeError(message)
        return reshape(a, shape)

    return checked


@generic
def is_view(part: Any, whole: Any) -> Any:
    if rank(part) and rank(whole):
        return lambda part, whole: may_overlap(part, whole)
    answer = not is_array(whole)
    return lambda part, whole: answer


@generic
def transpose(a: Any, axes: Any = None) -> Any:
    if not is_none(axes):
        return lambda a, axes=None: np.transpose(a, axes)
    if is_sequence(a):
        return lambda a, axes=None: asarray(a).T
    return (lambda a, axes=None: a.T) if rank(a) > 1 else lambda a, axes=None: a


@generic
def expand_dims(a: Any, axis: Any) -> Any:
    axes = len(axis) if isinstance(axis, types.BaseTuple) else 1
    ones = (1,) * (rank(a) + axes)

    def expand(a: Any, axis: Any) -> Any:
        sizes, given, taken = ones, np.asarray(a), 0
        for k in range(len(ones)):
            if not is_among(k, axis, len(ones)):
                sizes = tuple_setitem(sizes, k, size_along(given, taken))
                taken += 1
        return ravel(given).reshape(sizes)

    if rank(a) and not isinstance(axis, types.BaseTuple) and a.layout == "C":
        return lambda a, axis: np.expand_dims(a, axis)
    return expand if is_array(a) or is_number(a) else None


@generic
def size_along(a: Any, axis: Any) -> Any:
    return (lambda a, axis: a.shape[axis]) if rank(a) else lambda a, axis: 1


@generic
def is_among(axis: Any, axes: Any, count: Any) -> Any:
    """Whether an `axis` argument, for so many axes in all, names this one."""
    if is_none(axes):
        return lambda axis, axes, count: True
    if not isinstance(axes, types.BaseTuple):
        return lambda axis, axes, count: is_among(axis, (axes,), count)

    def among(axis: Any, axes: Any, count: Any) -> Any:
        found = False
        for each in axes:
            if not -count <= each < count:
                raise ValueError("axis is out of bounds")
            found = found or each % count == axis
        return found

    return among


@generic
def stack(arrays: Any, axis: Any = 0) -> Any:
    if not is_sequence(arrays):
        return None
    if constant(axis) == 0 and not rank(getattr(arrays, "dtype", None)):
        if not is_array(arrays[0]):
            return lambda arrays, axis=0: np.array(arrays)
    if isinstance(arrays, types.BaseTuple):
        return lambda arrays, axis=0: np.stack(arrays, axis)

    def join(arrays: Any, axis: Any = 0) -> Any:
        first = arrays[0]
        out = np.empty((len(arrays),) + first.shape, first.dtype)
        for k in range(len(arrays)):
            if arrays[k].shape != first.shape:
                raise ValueError("all input arrays must have the same shape")
            store(out[k], "= a", arrays[k])
        return out

    return join if constant(axis) == 0 else None


@generic
def backwards(items: Any) -> Any:
    """`reversed`, which Numba lacks."""
    if isinstance(items, types.RangeType):
        return lambda items: range(
            items.start + (len(items) - 1) * items.step,
            items.start - items.step,
            -items.step,
        )
    return lambda items: items[::-1]


@generic
def index(value: Any) -> Any:
    return (lambda value: value) if isinstance(value, types.Integer) else None


@generic
def to_tuple(items: Any) -> Any:
    return (lambda items: items) if isinstance(items, types.BaseTuple) else None


@generic
def to_float(value: Any) -> Any:
    """`float`, which in Numba would keep single precision."""
    return lambda value: np.float64(unboxed(value))


@generic
def power(base: Any, exponent: Any) -> Any:
    """Numba would round an integer's negative power to zero."""
    if not all(isinstance(each, types.Integer) for each in (base, exponent)):
        return lambda base, exponent: base**exponent

    def whole(base: Any, exponent: Any) -> Any:
        if exponent < 0:
            raise ValueError("under Numba, a negative power needs a float for its base")
        if abs(float(base)) ** exponent >= 2.0**63:
            raise OverflowError(
                "under Numba, so large a power needs a float for its base"
            )
        return base**exponent

    return whole


@generic
def growing_product(a: Any, b: Any, where: Any) -> Any:
    """Python's integers have no limit, and Numba's would wrap round."""
    if not all(isinstance(each, types.Integer) for each in (a, b)):
        return lambda a, b, where: a * b
    fault = f"{constant(where)}: this outgrows Numba's 64-bit integers: use a float"

    def whole(a: Any, b: Any, where: Any) -> Any:
        if abs(float(a) * float(b)) >= 2.0**63:
            raise OverflowError(fault)
        return a * b

    return whole if constant(where) else None


@generic
def log(x: Any, base: Any) -> Any:
    return lambda x, base: math.log(x) / math.log(base)


@generic
def logistic(gap: Any) -> Any:
    """1 / (1 + exp(-gap)), with no overflow. Equal infinities, whose gap is NaN, tie."""

    def share(gap: Any) -> Any:
        own = np.exp(np.fmin(gap, 0.0))
        return own / (own + np.exp(np.fmin(-gap, 0.0)))

    return share
