"""Repeating, tiling and padding: an entry may go to several places."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, linear, primitive
from s2s_ad.rules.library.gathering import positions, scattered
from s2s_ad.rules.library.reshaping import common_shape
from s2s_ad.runtime.arrays import unless_integer, unsupported


@helper
def sum_repeats(y_bar: Any, a: Any, repeats: Any, axis: Any) -> Any:
    """The adjoint of np.repeat."""
    if np.ndim(repeats) != 0:
        return scattered(y_bar, a, np.repeat(positions(a), repeats, axis))
    shape = np.shape(a)
    if axis is None or np.ndim(a) == 0:
        return np.sum(np.reshape(y_bar, (*shape, repeats)), -1)
    after = axis % np.ndim(a) + 1
    return np.sum(np.reshape(y_bar, (*shape[:after], repeats, *shape[after:])), after)


linear(
    np.repeat, "a, repeats, axis=None", {"a": sum_repeats}, rank="along", selects=True
)


@helper
def sum_tiles(y_bar: Any, shape: Any, reps: Any) -> Any:
    """The adjoint of np.tile."""
    rank = np.ndim(y_bar)
    sizes = np.ones((rank, 2), dtype=int)
    sizes[rank - np.size(reps) :, 0] = reps
    sizes[rank - len(shape) :, 1] = shape
    tiles = np.reshape(y_bar, sizes.ravel().tolist())
    return np.reshape(np.sum(tiles, tuple(range(0, 2 * rank, 2))), shape)


linear(
    np.tile,
    "A, reps",
    {"A": lambda y_bar, A, reps: sum_tiles(y_bar, np.shape(A), reps)},
    array=True,
)


def sum_cycles(y_bar: Any, a: Any) -> Any:
    # An empty array is resized with zeros, which come from nowhere.
    length = np.size(y_bar) * (np.size(a) > 0)
    return scattered(
        np.ravel(y_bar)[:length], a, np.arange(length) % max(np.size(a), 1)
    )


linear(
    np.resize,
    "a, new_shape",
    {"a": sum_cycles},
    array=True,
    steps=("new_shape",),
    selects=True,
)


@helper
def interior(shape: Any, pad_width: Any) -> Any:
    """The index of an array of this shape within its padding."""
    starts = np.broadcast_to(pad_width, (len(shape), 2))[:, 0]
    return tuple([slice(start, start + size) for start, size in zip(starts, shape)])


def require_copying(mode: Any) -> None:
    if mode != "constant" and mode != "edge" and mode != "wrap":
        if mode != "reflect" and mode != "symmetric":
            unsupported("this mode of np.pad")


def pad_tangent(array_dot: Any, pad_width: Any, mode: Any) -> Any:
    require_copying(mode)
    return np.pad(array_dot, pad_width, mode)


def pad_adjoint(y_bar: Any, array: Any, pad_width: Any, mode: Any) -> Any:
    require_copying(mode)
    if mode == "constant":
        return y_bar[interior(np.shape(array), pad_width)]
    return scattered(y_bar, array, np.pad(positions(array), pad_width, mode))


def border_tangent(constant_values_dot: Any, array: Any, pad_width: Any, y: Any) -> Any:
    zeros = np.zeros(np.shape(array), np.result_type(y, 0.0))
    border = np.pad(zeros, pad_width, constant_values=constant_values_dot)
    return unless_integer(border, y)


def border_adjoint(
    y_bar: Any, array: Any, pad_width: Any, constant_values: Any, y: Any
) -> Any:
    inside = np.full(np.shape(array), -1)
    sources = np.pad(inside, pad_width, constant_values=positions(constant_values))
    border = sources >= 0
    total = scattered(y_bar[border], constant_values, sources[border])
    return unless_integer(total, y)


primitive(
    np.pad,
    "array, pad_width, mode='constant', *, constant_values=0",
    {"array": pad_tangent, "constant_values": border_tangent},
    {"array": pad_adjoint, "constant_values": border_adjoint},
    rank="same",
    dtype="same",
    array=True,
    steps=("pad_width",),
)


def padding(rows: Any, width: Any, mode: Any, end: Any, count: Any) -> Any:
    """What goes before the first of these rows."""
    if mode == "linear_ramp":
        share = np.reshape(np.arange(width) / max(width, 1), (-1, 1))
        return end + share * (rows[:1] - end)
    near = rows[:count]
    if mode == "mean":
        row = np.mean(near, 0, keepdims=True)
    elif mode == "median":
        row = np.median(near, 0, keepdims=True)
    elif mode == "maximum":
        row = np.max(near, 0, keepdims=True)
    elif mode == "minimum":
        row = np.min(near, 0, keepdims=True)
    else:
        unsupported("np.pad with these keywords")
    return np.repeat(row, width, 0)


@composite("numpy.pad.fallback")
def computed_pad(
    array: Any,
    pad_width: Any,
    mode: Any = "constant",
    *,
    end_values: Any = 0,
    stat_length: Any = None,
) -> Any:
    padded, pairs = np.asarray(array), (np.ndim(array), 2)
    widths, ends = np.broadcast_to(pad_width, pairs), np.broadcast_to(end_values, pairs)
    counts = np.broadcast_to(
        np.size(array) if stat_length is None else stat_length, pairs
    )
    for axis in range(np.ndim(array)):
        moved = np.moveaxis(padded, axis, 0)
        rows = np.reshape(moved, (len(moved), -1))
        before = padding(rows, widths[axis, 0], mode, ends[axis, 0], counts[axis, 0])
        after = padding(
            rows[::-1], widths[axis, 1], mode, ends[axis, 1], counts[axis, 1]
        )
        longer = np.concatenate((before, rows, after[::-1]))
        padded = np.moveaxis(np.reshape(longer, (-1, *np.shape(moved)[1:])), 0, axis)
    return padded.astype(np.asarray(array).dtype)


@helper
def grid_shape(position: Any, count: Any, indexing: Any) -> Any:
    """The shape in which one of np.meshgrid's vectors broadcasts against the rest."""
    if indexing == "xy" and count > 1 and position < 2:
        position = 1 - position
    return tuple([-1 if axis == position else 1 for axis in range(count)])


@composite(np.meshgrid)
def meshgrid(*xi: Any, sparse: Any = False, indexing: Any = "xy") -> Any:
    lines = [np.reshape(x, grid_shape(i, len(xi), indexing)) for i, x in enumerate(xi)]
    if sparse:
        return tuple([np.copy(line) for line in lines])
    shape = common_shape(lines)
    return tuple([np.full(shape, line) for line in lines])
