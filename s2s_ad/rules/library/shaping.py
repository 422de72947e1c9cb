"""Reshaping, transposing, joining and gathering: all linear."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, linear
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.shapes import unbroadcast


def reshaped(y_bar: Any, a: Any) -> Any:
    return np.reshape(y_bar, np.shape(a))


def reordered(y_bar: Any, a: Any, order: Any) -> Any:
    if order == "C":
        return np.reshape(y_bar, np.shape(a))
    if order != "F":
        unsupported("an order other than 'C' or 'F'")
    return np.reshape(y_bar, np.shape(a), order="F")


linear(np.reshape, "a, shape, order='C'", {"a": reordered}, rank="shape", view="maybe")
linear(np.ravel, "a, order='C'", {"a": reordered}, rank=1, view="maybe")
linear("numpy.ndarray.flatten", "a, order='C'", {"a": reordered}, rank=1)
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


def unrolled(y_bar: Any, shift: Any, axis: Any) -> Any:
    return np.roll(y_bar, np.negative(shift) if np.ndim(shift) else -shift, axis)


linear(np.roll, "a, shift, axis=None", {"a": unrolled}, rank="same", shape="same")
linear(
    np.tril,
    "m, k=0",
    {"m": lambda y_bar, m, k: unbroadcast(np.tril(y_bar, k), np.shape(m))},
    rank="max(m, 2)",
    steps=("k",),
    selects=True,
)
linear(
    np.triu,
    "m, k=0",
    {"m": lambda y_bar, m, k: unbroadcast(np.triu(y_bar, k), np.shape(m))},
    rank="max(m, 2)",
    steps=("k",),
    selects=True,
)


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
            pieces.append(np.swapaxes(np.swapaxes(y_bar, 0, axis)[start:stop], 0, axis))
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
        piece = np.swapaxes(np.swapaxes(y_bar, 0, axis)[start:stop], 0, axis)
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


def positions(a: Any) -> Any:
    """The flat position of each entry, in the shape of `a`."""
    return np.arange(np.size(a)).reshape(np.shape(a))


def scattered(y_bar: Any, a: Any, sources: Any) -> Any:
    """The adjoint of any gather, given the same gather of the positions."""
    flat = np.zeros(np.size(a), dtype=np.asarray(y_bar).dtype)
    np.add.at(flat, sources, y_bar)
    return flat.reshape(np.shape(a))


linear(
    np.take,
    "a, indices, axis=None, *, mode='raise'",
    {
        "a": lambda y_bar, a, indices, axis, mode: scattered(
            y_bar, a, np.take(positions(a), indices, axis, mode=mode)
        )
    },
    selects=True,
)
linear(
    np.take_along_axis,
    "arr, indices, axis=-1",
    {
        "arr": lambda y_bar, arr, indices, axis: scattered(
            y_bar, arr, np.take_along_axis(positions(arr), indices, axis)
        )
    },
    rank="indices",
    selects=True,
)
linear(
    np.repeat,
    "a, repeats, axis=None",
    {
        "a": lambda y_bar, a, repeats, axis: scattered(
            y_bar, a, np.repeat(positions(a), repeats, axis)
        )
    },
    rank="along",
)
linear(
    np.tile,
    "A, reps",
    {"A": lambda y_bar, A, reps: scattered(y_bar, A, np.tile(positions(A), reps))},
    array=True,
)
linear(
    np.diagonal,
    "a, offset=0, axis1=0, axis2=1",
    {
        "a": lambda y_bar, a, offset, axis1, axis2: scattered(
            y_bar, a, np.diagonal(positions(a), offset, axis1, axis2)
        )
    },
    rank="a - 1",
    view="read-only",
    selects=True,
)


@helper
def diag_adjoint(y_bar: Any, v: Any, k: Any) -> Any:
    if np.ndim(v) == 1:
        return np.diag(y_bar, k)
    return scattered(y_bar, v, np.diag(positions(v), k))


linear(
    np.diag,
    "v, k=0",
    {"v": diag_adjoint},
    rank="3 - v",
    view="read-only",
    steps=("k",),
    selects=True,
)
linear(
    np.add.at,
    "a, indices, b",
    {
        "a": lambda y_bar: y_bar,
        "b": lambda y_bar, indices, b: unbroadcast(y_bar[indices], np.shape(b)),
    },
    writes=True,
    returns="nothing",
)
linear(
    np.subtract.at,
    "a, indices, b",
    {
        "a": lambda y_bar: y_bar,
        "b": lambda y_bar, indices, b: -unbroadcast(y_bar[indices], np.shape(b)),
    },
    writes=True,
    returns="nothing",
)


@composite(np.diff, rank="a")
def diff(
    a: Any, n: Any = 1, axis: Any = -1, prepend: Any = None, append: Any = None
) -> Any:
    rows = np.swapaxes(a, 0, axis)
    if prepend is not None:
        rows = np.concatenate((edge_rows(prepend, rows, axis), rows))
    if append is not None:
        rows = np.concatenate((rows, edge_rows(append, rows, axis)))
    if n == 1:
        rows = rows[1:] - rows[:-1]
    else:
        for _ in range(n):
            rows = rows[1:] - rows[:-1]
    return np.swapaxes(rows, 0, axis)


def edge_rows(edge: Any, rows: Any, axis: Any) -> Any:
    if np.ndim(edge) == 0:
        return np.full((1, *np.shape(rows)[1:]), edge)
    return np.swapaxes(edge, 0, axis)


@composite(np.sort, rank="a")
def sort(a: Any, axis: Any = -1, kind: Any = None) -> Any:
    return np.take_along_axis(
        np.ravel(a) if axis is None else np.asarray(a),
        np.argsort(a, axis, "stable"),
        -1 if axis is None else axis,
    )


constant(np.argsort, "a, axis=-1, kind=None", rank="along", dtype="int")
constant(
    (np.argpartition, np.searchsorted, np.digitize, np.lexsort, np.argwhere),
    dtype="int",
)
constant(np.flatnonzero, rank=1, dtype="int")
constant(
    (np.nonzero, np.triu_indices, np.tril_indices, np.diag_indices, np.unravel_index),
    returns="unknown",
)
