"""Joining arrays, and splitting them."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, linear
from s2s_ad.runtime.arrays import unsupported


def section(a: Any, start: Any, stop: Any, axis: Any) -> Any:
    if axis == 0:
        return a[start:stop]
    if axis == 1:
        return a[:, start:stop]
    if axis == -1:
        return a[..., start:stop]
    return np.swapaxes(np.swapaxes(a, 0, axis)[start:stop], 0, axis)


@helper
def split_like(y_bar: Any, arrays: Any, axis: Any) -> Any:
    """Cut an adjoint into the pieces that were joined along an axis."""
    pieces = []
    start = 0
    for array in arrays:
        stop = start + (np.size(array) if axis is None else np.shape(array)[axis])
        if axis is None:
            pieces.append(np.reshape(y_bar[start:stop], np.shape(array)))
        else:
            pieces.append(section(y_bar, start, stop, axis))
        start = stop
    return pieces


linear(
    (np.concatenate, np.concat),
    "arrays, axis=0, *, dtype=None",
    {"arrays": split_like},
    rank="joined",
)
linear(
    np.stack,
    "arrays, axis=0, *, dtype=None",
    {"arrays": lambda y_bar, axis: y_bar if axis == 0 else np.moveaxis(y_bar, axis, 0)},
    rank="same",
    array=True,
)


@helper
def split_stacked(y_bar: Any, tup: Any, rank: Any, axis: Any) -> Any:
    """Cut an adjoint into pieces that were raised to a rank, and then joined."""
    pieces = []
    start = 0
    for array in tup:
        stop = start + (np.shape(array)[axis] if np.ndim(array) >= rank else 1)
        piece = section(y_bar, start, stop, axis)
        pieces.append(np.reshape(piece, np.shape(array)))
        start = stop
    return pieces


linear(
    np.vstack,
    "tup",
    {"tup": lambda y_bar, tup: split_stacked(y_bar, tup, 2, 0)},
    rank="max(tup - 1, 2)",
    array=True,
)
linear(
    np.column_stack,
    "tup",
    {"tup": lambda y_bar, tup: split_stacked(y_bar, tup, 2, 1)},
    rank="max(tup - 1, 2)",
    array=True,
)
linear(
    np.dstack,
    "tup",
    {"tup": lambda y_bar, tup: split_stacked(y_bar, tup, 3, 2)},
    rank="max(tup - 1, 3)",
    array=True,
)
linear(
    np.hstack,
    "tup",
    {
        "tup": lambda y_bar, tup: split_stacked(
            y_bar, tup, 1, 0 if np.ndim(y_bar) == 1 else 1
        )
    },
    rank="max(tup - 1, 1)",
    array=True,
)


@composite(np.append)
def append(arr: Any, values: Any, axis: Any = None) -> Any:
    return np.concatenate((arr, values), axis)


@composite("numpy.r_")
def row_of(items: Any) -> Any:
    return np.concatenate([np.atleast_1d(item) for item in items])


@composite("numpy.c_")
def columns_of(items: Any) -> Any:
    columns = [np.reshape(item, column_shape(np.shape(item))) for item in items]
    return np.concatenate(columns, -1)


@helper
def column_shape(shape: Any) -> Any:
    return shape if len(shape) > 1 else (-1, 1)


@composite(np.block)
def block(arrays: Any) -> Any:
    if not isinstance(arrays, list):
        return np.array(arrays)
    if not isinstance(arrays[0], list):
        return np.concatenate([np.atleast_1d(item) for item in arrays], -1)
    if isinstance(arrays[0][0], list):
        unsupported("np.block of lists nested three deep")
    rows = [np.concatenate([np.atleast_2d(item) for item in row], -1) for row in arrays]
    return np.concatenate(rows, -2)


@helper
def cuts(length: Any, sections: Any, equal: Any) -> Any:
    """Where each piece of a split starts and stops."""
    places = np.arange(length)
    parts = np.split(places, sections) if equal else np.array_split(places, sections)
    return [
        (int(part[0]), int(part[-1]) + 1) if len(part) else (0, 0) for part in parts
    ]


def sections_of(a: Any, sections: Any, axis: Any, equal: Any) -> Any:
    array = np.asarray(a)
    bounds = cuts(np.shape(array)[axis], sections, equal)
    return [section(array, int(start), int(stop), axis) for start, stop in bounds]


@composite(np.split, view="always")
def split(ary: Any, indices_or_sections: Any, axis: Any = 0) -> Any:
    return sections_of(ary, indices_or_sections, axis, True)


@composite(np.array_split, view="always")
def array_split(ary: Any, indices_or_sections: Any, axis: Any = 0) -> Any:
    return sections_of(ary, indices_or_sections, axis, False)


@composite(np.vsplit, view="always")
def vsplit(ary: Any, indices_or_sections: Any) -> Any:
    return sections_of(ary, indices_or_sections, 0, True)


@composite(np.hsplit, view="always")
def hsplit(ary: Any, indices_or_sections: Any) -> Any:
    return sections_of(ary, indices_or_sections, 1 * (np.ndim(ary) > 1), True)


@composite(np.dsplit, view="always")
def dsplit(ary: Any, indices_or_sections: Any) -> Any:
    return sections_of(ary, indices_or_sections, 2, True)


@composite(np.unstack, view="always")
def unstack(x: Any, *, axis: Any = 0) -> Any:
    return tuple(np.moveaxis(x, axis, 0))
