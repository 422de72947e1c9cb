"""Making arrays, copying them, and asking for their shape."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, linear
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.shapes import unbroadcast

constant(np.shape, "a", returns="shape", inspects=("a",))
constant(np.ndim, "a", returns="int", inspects=("a",))
constant(np.size, "a, axis=None", returns="int", inspects=("a",))
constant("numpy.ndarray.dtype", "a", returns="unknown", inspects=("a",))
constant((np.result_type, np.finfo, np.broadcast_shapes), returns="unknown")

constant(
    (np.zeros, np.ones, np.empty),
    "shape, dtype=None, order=None",
    rank="shape",
    dtype="double",
    array=True,
)
constant(
    (np.zeros_like, np.ones_like, np.empty_like),
    "a, dtype=None, order=None",
    rank="same",
    shape="same",
    dtype="same",
    array=True,
    inspects=("a",),
)
constant((np.eye, np.identity, np.tri), rank=2, dtype="double")
linear(
    np.full,
    "shape, fill_value, dtype=None",
    {"fill_value": lambda y_bar, fill_value: unbroadcast(y_bar, np.shape(fill_value))},
    rank="shape",
    array=True,
)


@composite(np.full_like)
def full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    filled = np.empty_like(a, dtype)
    filled[...] = fill_value
    return filled


linear(
    np.array,
    "object, dtype=None, *, order=None",
    {"object": lambda y_bar: y_bar},
    rank="same",
    shape="same",
    array=True,
)
linear(
    np.copy,
    "a, order=None",
    {"a": lambda y_bar: y_bar},
    rank="same",
    shape="same",
    array=True,
)
linear(
    (np.asarray, np.asanyarray),
    "a, dtype=None, order=None",
    {"a": lambda y_bar: y_bar},
    rank="same",
    shape="same",
    array=True,
    view="maybe",
)
linear(
    (np.ascontiguousarray, np.asfortranarray),
    "a, dtype=None",
    {"a": lambda y_bar, a: np.reshape(y_bar, np.shape(a))},
    rank="max(a, 1)",
    view="maybe",
)
linear(
    np.astype,
    "x, dtype",
    {"x": lambda y_bar: y_bar},
    rank="same",
    shape="same",
    array=True,
)
linear(
    (np.float64, np.float32, np.double),
    "x",
    {"x": lambda y_bar: y_bar},
    rank="same",
    shape="same",
    dtype="double",
    view="maybe",
)
linear(
    "numpy.ndarray.item",
    "a",
    {"a": lambda y_bar, a: np.reshape(y_bar, np.shape(a))},
    rank=0,
)


@composite("numpy.ndarray.item.fallback")
def item_at(a: Any, *index: Any) -> Any:
    return float(np.ravel(a)[index[0]] if len(index) == 1 else a[index])


@composite("numpy.ndarray.tolist")
def tolist(a: Any) -> Any:
    if np.ndim(a) == 1:
        return [entry.item() for entry in a]
    if np.ndim(a) != 2:
        unsupported("tolist() of anything but a vector or a matrix")
    return [[entry.item() for entry in row] for row in a]


@composite("numpy.ndarray.fill", writes=True)
def fill(a: Any, value: Any) -> None:
    a[...] = value


@composite(np.copyto, writes=True)
def copyto(dst: Any, src: Any, *, where: Any = None) -> None:
    dst[...] = src if where is None else np.where(where, src, dst)


@composite("numpy.array.fallback", view="maybe")
def array_with_options(
    object: Any,
    dtype: Any = None,
    *,
    copy: Any = True,
    order: Any = None,
    ndmin: Any = 0,
) -> Any:
    made = (
        np.array(object, dtype, order=order)
        if copy
        else np.asarray(object, dtype, order)
    )
    if ndmin == 0:
        return made
    return np.reshape(made, (1,) * (ndmin - np.ndim(made)) + np.shape(made))


@composite("numpy.asarray.fallback", view="maybe")
def asarray_with_options(
    a: Any, dtype: Any = None, order: Any = None, *, copy: Any = None
) -> Any:
    return np.array(a, dtype, order=order) if copy else np.asarray(a, dtype, order)


@composite("numpy.astype.fallback", view="maybe")
def astype_with_options(x: Any, dtype: Any, *, copy: Any = True) -> Any:
    return np.array(x, dtype) if copy else np.asarray(x, dtype)


def linspace_adjoint(y_bar: Any, end: Any, weights: Any) -> Any:
    return unbroadcast(np.tensordot(weights, y_bar, 1), np.shape(end))


linear(
    np.linspace,
    "start, stop, num=50, endpoint=True",
    {
        "start": lambda y_bar, start, num, endpoint: linspace_adjoint(
            y_bar, start, np.linspace(1.0, 0.0, num, endpoint)
        ),
        "stop": lambda y_bar, stop, num, endpoint: linspace_adjoint(
            y_bar, stop, np.linspace(0.0, 1.0, num, endpoint)
        ),
    },
    rank="max(start, stop) + 1",
    dtype="float",
    array=True,
    steps=("num", "endpoint"),
)


@composite("numpy.linspace.fallback")
def linspace_with_options(
    start: Any,
    stop: Any,
    num: Any = 50,
    endpoint: Any = True,
    retstep: Any = False,
    dtype: Any = None,
    axis: Any = 0,
) -> Any:
    points = np.moveaxis(np.linspace(start, stop, num, endpoint), 0, axis)
    if dtype is not None:
        points = np.astype(
            np.floor(points) if np.issubdtype(dtype, np.integer) else points, dtype
        )
    step = np.subtract(stop, start) / (num - 1 if endpoint else num)
    return (points, step) if retstep else points


@composite(np.logspace, dtype="float")
def logspace(
    start: Any, stop: Any, num: Any = 50, endpoint: Any = True, base: Any = 10.0
) -> Any:
    if np.ndim(base) != 0:
        unsupported("np.logspace with an array of bases")
    return np.power(base, np.linspace(start, stop, num, endpoint))


@composite(np.geomspace, rank="max(start, stop) + 1", dtype="float")
def geomspace(start: Any, stop: Any, num: Any = 50, endpoint: Any = True) -> Any:
    return start * np.exp(
        np.linspace(0.0, np.log(np.divide(stop, start)), num, endpoint)
    )


@composite(np.arange, rank=1)
def arange(*bounds: Any) -> Any:
    start = bounds[0] if len(bounds) > 1 else 0.0
    step = bounds[2] if len(bounds) > 2 else 1.0
    stop = bounds[1] if len(bounds) > 1 else bounds[0]
    return start + step * np.arange(max(int(np.ceil((stop - start) / step)), 0))


@composite(np.fromiter)
def fromiter(iter: Any, dtype: Any) -> Any:
    return np.array(list(iter), dtype)
