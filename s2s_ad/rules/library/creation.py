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
constant(np.broadcast, returns="unknown")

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


@composite("numpy.ndarray.tolist")
def tolist(a: Any) -> Any:
    if np.ndim(a) == 1:
        return [float(entry) for entry in a]
    if np.ndim(a) != 2:
        unsupported("tolist() of anything but a vector or a matrix")
    return [[float(entry) for entry in row] for row in a]


@composite("numpy.ndarray.fill", writes=True)
def fill(a: Any, value: Any) -> None:
    a[...] = value


@composite(np.copyto, writes=True)
def copyto(dst: Any, src: Any, *, where: Any = None) -> None:
    dst[...] = src if where is None else np.where(where, src, dst)


@composite(np.linspace, rank="max(start, stop) + 1", dtype="float")
def linspace(start: Any, stop: Any, num: Any = 50, endpoint: Any = True) -> Any:
    fractions = np.linspace(0.0, 1.0, num, endpoint)
    return start + np.multiply.outer(fractions, np.subtract(stop, start))


@composite(np.arange, rank=1)
def arange(*bounds: Any) -> Any:
    start = bounds[0] if len(bounds) > 1 else 0.0
    step = bounds[2] if len(bounds) > 2 else 1.0
    stop = bounds[1] if len(bounds) > 1 else bounds[0]
    return start + step * np.arange(max(int(np.ceil((stop - start) / step)), 0))
