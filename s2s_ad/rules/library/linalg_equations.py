"""Sylvester's equation and the derivative of expm, on which SciPy's rules build."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import constant, primitive
from s2s_ad.rules.library.linalg_matrices import transpose
from s2s_ad.runtime.linalg_equations import schur_forms, sylvester_with
from s2s_ad.runtime.linalg_scipy import expm_along
from s2s_ad.runtime.shapes import unbroadcast


def transpose_if(a: Any, transposed: Any) -> Any:
    return transpose(a) if transposed else a


def tangent_by_a(
    a_dot: Any, y: Any, forms: Any, a: Any, b: Any, transposed: Any
) -> Any:
    moved = transpose_if(a_dot, transposed) @ y
    return -sylvester_with(forms, a, b, moved, transposed)


def tangent_by_b(
    b_dot: Any, y: Any, forms: Any, a: Any, b: Any, transposed: Any
) -> Any:
    moved = y @ transpose_if(b_dot, transposed)
    return -sylvester_with(forms, a, b, moved, transposed)


def tangent_by_q(q_dot: Any, forms: Any, a: Any, b: Any, transposed: Any) -> Any:
    return sylvester_with(forms, a, b, q_dot, transposed)


def adjoint_of_a(
    y_bar: Any, y: Any, forms: Any, a: Any, b: Any, transposed: Any
) -> Any:
    w = sylvester_with(forms, a, b, y_bar, not transposed)
    return unbroadcast(transpose_if(-w @ transpose(y), transposed), np.shape(a))


def adjoint_of_b(
    y_bar: Any, y: Any, forms: Any, a: Any, b: Any, transposed: Any
) -> Any:
    w = sylvester_with(forms, a, b, y_bar, not transposed)
    return unbroadcast(transpose_if(transpose(y) @ -w, transposed), np.shape(b))


def adjoint_of_q(
    y_bar: Any, forms: Any, a: Any, b: Any, q: Any, transposed: Any
) -> Any:
    return unbroadcast(sylvester_with(forms, a, b, y_bar, not transposed), np.shape(q))


constant(schur_forms, "a, b=None", returns="unknown")
primitive(
    sylvester_with,
    "forms, a, b, q, transposed=False",
    {"a": tangent_by_a, "b": tangent_by_b, "q": tangent_by_q},
    {"a": adjoint_of_a, "b": adjoint_of_b, "q": adjoint_of_q},
    rank="max(a, b, q)",
    dtype="float",
    steps=("forms", "transposed"),
)


def block_triangle(diagonal: Any, corner: Any) -> Any:
    top = np.concatenate((diagonal, corner), axis=-1)
    bottom = np.concatenate((np.zeros_like(diagonal), diagonal), axis=-1)
    return np.concatenate((top, bottom), axis=-2)


def expm_twice(a: Any, first: Any, second: Any) -> Any:
    """The derivative along `first` is the corner of a block triangle's exponential."""
    n = np.shape(a)[-1]
    moved = block_triangle(second, np.zeros_like(second))
    return expm_along(block_triangle(a, first), moved)[..., :n, n:]


primitive(
    expm_along,
    "a, direction",
    {
        "a": lambda a_dot, a, direction: expm_twice(a, direction, a_dot),
        "direction": lambda direction_dot, a: expm_along(a, direction_dot),
    },
    {
        "a": lambda y_bar, a, direction: expm_twice(
            transpose(a), transpose(direction), y_bar
        ),
        "direction": lambda y_bar, a: expm_along(transpose(a), y_bar),
    },
    rank="same",
    dtype="float",
)
