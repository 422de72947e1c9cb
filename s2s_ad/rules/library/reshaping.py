"""Reshaping, transposing and flipping: each entry moves to one new place."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, linear
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.shapes import unbroadcast


def reshaped(y_bar: Any, a: Any) -> Any:
    return np.reshape(y_bar, np.shape(a))


linear(np.reshape, "a, shape", {"a": reshaped}, rank="shape", view="maybe")
linear(np.ravel, "a", {"a": reshaped}, rank=1, view="maybe")
linear("numpy.ndarray.flatten", "a", {"a": reshaped}, rank=1)


def in_order(a: Any, order: Any) -> Any:
    """An array whose C order is this order of `a`."""
    # The others follow the layout in memory, which a tangent need not share.
    if order != "C" and order != "F":
        unsupported("an order other than 'C' or 'F'")
    return np.transpose(a) if order == "F" else a


@composite("numpy.reshape.fallback", view="maybe")
def reshape_in_order(a: Any, shape: Any, order: Any = "C") -> Any:
    sizes = np.ravel(shape)[::-1] if order == "F" else shape
    return in_order(np.reshape(in_order(a, order), sizes), order)


@composite("numpy.ravel.fallback", view="maybe")
def ravel_in_order(a: Any, order: Any) -> Any:
    return np.ravel(in_order(a, order))


@composite("numpy.ndarray.flatten.fallback")
def flatten_in_order(a: Any, order: Any) -> Any:
    return in_order(a, order).flatten()


linear(np.squeeze, "a, axis=None", {"a": reshaped}, rank="a - axis", view="always")
linear(np.expand_dims, "a, axis", {"a": reshaped}, rank="a + axis", view="always")
linear(np.atleast_1d, "a", {"a": reshaped}, rank="max(a, 1)", view="always")
linear(np.atleast_2d, "a", {"a": reshaped}, rank="max(a, 2)", view="always")
linear(np.atleast_3d, "a", {"a": reshaped}, rank="max(a, 3)", view="always")
linear(
    np.broadcast_to,
    "array, shape",
    {"array": lambda y_bar, array: unbroadcast(y_bar, np.shape(array))},
    rank="shape",
    view="read-only",
)


def transposed(y_bar: Any, a: Any, axes: Any) -> Any:
    if axes is None:
        return np.transpose(y_bar)
    return np.transpose(y_bar, np.argsort(np.mod(axes, np.ndim(a))))


linear(
    (np.transpose, np.permute_dims),
    "a, axes=None",
    {"a": transposed},
    rank="same",
    view="always",
)
linear(
    np.matrix_transpose,
    "x",
    {"x": lambda y_bar: np.matrix_transpose(y_bar)},
    rank="same",
    view="always",
)
linear(
    np.swapaxes,
    "a, axis1, axis2",
    {"a": lambda y_bar, axis1, axis2: np.swapaxes(y_bar, axis1, axis2)},
    rank="same",
    view="always",
)
linear(
    np.moveaxis,
    "a, source, destination",
    {"a": lambda y_bar, source, destination: np.moveaxis(y_bar, destination, source)},
    rank="same",
    view="always",
)
linear(
    np.flip,
    "m, axis=None",
    {"m": lambda y_bar, axis: np.flip(y_bar, axis)},
    rank="same",
    shape="same",
    view="always",
)
linear(
    np.fliplr,
    "m",
    {"m": lambda y_bar: np.fliplr(y_bar)},
    rank="same",
    shape="same",
    view="always",
)
linear(
    np.flipud,
    "m",
    {"m": lambda y_bar: np.flipud(y_bar)},
    rank="same",
    shape="same",
    view="always",
)


@helper
def opposite(shift: Any) -> Any:
    return -int(shift) if np.ndim(shift) == 0 else -np.asarray(shift, int)


linear(
    np.roll,
    "a, shift, axis=None",
    {"a": lambda y_bar, shift, axis: np.roll(y_bar, opposite(shift), axis)},
    rank="same",
    shape="same",
)
linear(
    np.rot90,
    "m, k=1, axes=None",
    {"m": lambda y_bar, k, axes: np.rot90(y_bar, -k, (0, 1) if axes is None else axes)},
    rank="same",
    view="always",
    steps=("k",),
)


def rolled_back(y_bar: Any, a: Any, axis: Any, start: Any) -> Any:
    before = start + np.ndim(a) * (start < 0)
    return np.moveaxis(y_bar, before - (axis % np.ndim(a) < before), axis)


linear(
    np.rollaxis,
    "a, axis, start=0",
    {"a": rolled_back},
    rank="same",
    view="always",
    steps=("start",),
)


def common_shape(arrays: Any) -> Any:
    shape = np.shape(arrays[0])
    for array in arrays:
        shape = np.broadcast_shapes(shape, np.shape(array))
    return shape


@composite(np.broadcast_arrays, view="read-only")
def broadcast_arrays(*args: Any) -> Any:
    shape = common_shape(args)
    return tuple([np.broadcast_to(array, shape) for array in args])


@composite("numpy.atleast_1d.fallback", view="always")
def each_at_least_1d(*arys: Any) -> Any:
    return tuple([np.atleast_1d(array) for array in arys])


@composite("numpy.atleast_2d.fallback", view="always")
def each_at_least_2d(*arys: Any) -> Any:
    return tuple([np.atleast_2d(array) for array in arys])


@composite("numpy.atleast_3d.fallback", view="always")
def each_at_least_3d(*arys: Any) -> Any:
    return tuple([np.atleast_3d(array) for array in arys])
