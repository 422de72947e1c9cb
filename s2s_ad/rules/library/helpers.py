"""The compiler's own run-time helpers, so that derivatives differentiate again."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import constant, elementwise, linear, primitive
from s2s_ad.runtime import arrays, boundary, exponentials, shapes, trees, ufuncs

linear(
    shapes.unbroadcast,
    "value, shape",
    {"value": lambda y_bar, value: spread_over(y_bar, value)},
    rank="shape",
    view="maybe",
)
linear(
    shapes.broadcast,
    "value, shape",
    {"value": lambda y_bar, value: shapes.unbroadcast(y_bar, np.shape(value))},
    rank="shape",
    view="maybe",
)


def spread_over(y_bar: Any, value: Any) -> Any:
    return shapes.broadcast(y_bar, np.shape(value))


def part_at(y_bar: Any, indices: Any, value: Any) -> Any:
    if isinstance(value, (list, tuple, dict)):
        return y_bar[indices]
    return shapes.unbroadcast(y_bar[indices], np.shape(value))


linear(
    arrays.add_at,
    "adjoint, indices, value",
    {
        "adjoint": lambda y_bar: y_bar,
        "value": part_at,
    },
    writes=True,
    returns="nothing",
)


def placed(y_bar: Any, adjoint: Any, indices: Any) -> Any:
    zeros = np.zeros_like(adjoint)
    zeros[indices] = y_bar
    return zeros


linear(arrays.written_part, "adjoint, indices", {"adjoint": placed}, selects=True)
linear(
    arrays.unless_integer,
    "derivative, stored",
    {"derivative": lambda y_bar, stored: arrays.unless_integer(y_bar, stored)},
    rank="same",
    shape="same",
    view="maybe",
    inspects=("stored",),
)
linear(
    arrays.keep_zeros,
    "product, factor",
    {"product": lambda y_bar: y_bar},
    rank="same",
    shape="same",
    view="maybe",
    steps=("factor",),
)
linear(
    arrays.as_float,
    "value",
    {"value": lambda y_bar: y_bar},
    rank="same",
    shape="same",
    dtype="float",
    view="maybe",
)
linear(
    arrays.buffer_like,
    "tangent, value",
    {"tangent": lambda y_bar, tangent: shapes.unbroadcast(y_bar, np.shape(tangent))},
    returns="like value",
    dtype="float",
    inspects=("value",),
)
linear(
    arrays.real_like,
    "adjoint, value",
    {"adjoint": lambda y_bar, value: arrays.real_like(y_bar, value)},
    rank="same",
    shape="same",
    view="maybe",
    inspects=("value",),
)
constant(arrays.is_view, "part, whole", returns="bool", inspects=("part", "whole"))

constant(
    trees.zero_adjoint,
    "value",
    returns="like value",
    dtype="boxed",
    inspects=("value",),
)
constant(
    trees.zero_tangent,
    "value",
    returns="like value",
    dtype="float",
    inspects=("value",),
)
constant(trees.ranking, rank=1, dtype="int")
linear(
    (trees.snapshot, boundary.private_copy),
    "value",
    {"value": lambda y_bar: y_bar},
    returns="like value",
)
linear(
    trees.same_leaves,
    "adjoint",
    {"adjoint": lambda y_bar: y_bar},
    returns="like adjoint",
    view="leaves",
)


def added_part(y_bar: Any, addition: Any) -> Any:
    """An array that was added to a list's adjoint must not get a list for its own."""
    if isinstance(addition, (float, np.ndarray, np.generic)):
        return shapes.unbroadcast(y_bar, np.shape(addition))
    return y_bar


linear(
    trees.accumulate,
    "adjoint, addition",
    {"adjoint": lambda y_bar: y_bar, "addition": added_part},
    writes=True,
    returns="nothing",
)
linear(
    trees.clear,
    "adjoint",
    {"adjoint": lambda y_bar: y_bar},
    writes=True,
    returns="nothing",
)

linear(
    boundary.as_variable,
    "value, where, guard_from=0, promote=True",
    {"value": lambda y_bar: y_bar},
    returns="like value",
)
linear(
    boundary.as_array,
    "value, ndim, where",
    {"value": lambda y_bar: y_bar},
    returns="like value",
)
linear(
    (boundary.as_seed, boundary.array_seed),
    "seed, value, where",
    {"seed": lambda y_bar: y_bar},
    returns="like value",
    dtype="float",
    inspects=("value",),
)
linear(
    (boundary.shaped_like, boundary.array_like),
    "derivative, value, fresh=False",
    {"derivative": lambda y_bar: y_bar},
    returns="like value",
    dtype="float",
    inspects=("value",),
)
constant(
    (
        boundary.require_kind,
        boundary.require_apart,
        boundary.require_scalar,
        boundary.require_plain,
        boundary.require_array,
    ),
    returns="nothing",
)

elementwise(
    ufuncs.apply_ufunc,
    lambda x, y, function, where: ufuncs.ufunc_slope(x, y, function, where),
    signature="x, function, where",
    rank="same",
    shape="same",
    steps=("function",),
    singular=True,
)
linear(arrays.never_zero, "adjoint", {"adjoint": lambda y_bar: y_bar}, rank="same")


def softmax_product(y: Any, seed: Any, axis: Any) -> Any:
    terms = arrays.keep_zeros(y * seed, y)
    return terms - y * np.sum(terms, axis, keepdims=True)


primitive(
    exponentials.softmax,
    "a, axis",
    {"a": lambda a_dot, y, axis: softmax_product(y, a_dot, axis)},
    {"a": lambda y_bar, y, axis: softmax_product(y, y_bar, axis)},
    rank="same",
    shape="same",
    dtype="float",
)
