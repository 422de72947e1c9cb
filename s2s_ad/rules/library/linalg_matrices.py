"""Inverses, determinants and powers, and what all formulas for matrices share."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, linear, primitive
from s2s_ad.runtime.linalg_matrices import (
    cofactors,
    cofactors_along,
    hermitian_from,
    onto_triangle,
    require_finite,
)


def transpose(a: Any) -> Any:
    return np.matrix_transpose(a)


def dagger(a: Any) -> Any:
    return np.conj(np.matrix_transpose(a))


def imaginary(z: Any) -> Any:
    """The imaginary part times i. It stays real, and is zero, for a real value."""
    return z - np.real(z)


def diagonal(a: Any) -> Any:
    return np.diagonal(a, 0, -2, -1)


def identity_like(a: Any) -> Any:
    return np.eye(np.shape(a)[-1], dtype=bool)


@helper
def per_matrix(numbers: Any) -> Any:
    """One number for each matrix of a stack, ready to scale it."""
    return numbers if np.ndim(numbers) == 0 else numbers[..., None, None]


constant(require_finite, returns="nothing")
linear(
    hermitian_from,
    "a, lower",
    {"a": lambda y_bar, lower: onto_triangle(y_bar, lower)},
    rank="same",
    shape="same",
    steps=("lower",),
    selects=True,
)
linear(
    onto_triangle,
    "adjoint, lower",
    {"adjoint": lambda y_bar, lower: hermitian_from(y_bar, lower)},
    rank="same",
    shape="same",
    steps=("lower",),
)


def inverse_tangent(a_dot: Any, y: Any) -> Any:
    return -(y @ a_dot @ y)


def inverse_adjoint(y_bar: Any, y: Any) -> Any:
    return -(transpose(y) @ y_bar @ transpose(y))


primitive(
    np.linalg.inv,
    "a",
    {"a": inverse_tangent},
    {"a": inverse_adjoint},
    rank="same",
    dtype="float",
)


def determinant_tangent(a_dot: Any, a: Any) -> Any:
    return np.sum(cofactors(a) * a_dot, axis=(-2, -1))


def determinant_adjoint(y_bar: Any, a: Any) -> Any:
    return per_matrix(y_bar) * cofactors(a)


primitive(
    np.linalg.det,
    "a",
    {"a": determinant_tangent},
    {"a": determinant_adjoint},
    rank="a - 2",
    dtype="float",
)
# A Hessian is its own transpose.
primitive(
    cofactors,
    "a",
    {"a": lambda a_dot, a: cofactors_along(a, a_dot)},
    {"a": lambda y_bar, a: cofactors_along(a, y_bar)},
    rank="same",
    dtype="float",
)
linear(
    cofactors_along,
    "a, direction",
    {"direction": lambda y_bar, a: cofactors_along(a, y_bar)},
    rank="same",
    dtype="float",
)


def slogdet_tangent(a_dot: Any, a: Any, y: Any) -> Any:
    relative = np.sum(transpose(np.linalg.inv(a)) * a_dot, axis=(-2, -1))
    return y[0] * imaginary(relative), np.real(relative)


@helper
def slogdet_seed(sign_bar: Any, log_bar: Any, sign: Any) -> Any:
    if np.iscomplexobj(sign):
        return np.real(log_bar) + imaginary(sign_bar * sign)
    return log_bar


def slogdet_adjoint(y_bar: Any, a: Any, y: Any) -> Any:
    seed = slogdet_seed(y_bar[0], y_bar[1], y[0])
    return per_matrix(seed) * transpose(np.linalg.inv(a))


primitive(
    np.linalg.slogdet,
    "a",
    {"a": slogdet_tangent},
    {"a": slogdet_adjoint},
    rank=("a - 2", "a - 2"),
    fields=("sign", "logabsdet"),
    dtype=("float", "real float"),
)


@composite(np.linalg.matrix_power, view="maybe")
def matrix_power(a: Any, n: Any) -> Any:
    if n == 0:
        return np.zeros_like(a) + identity_like(a)
    base = np.linalg.inv(a) if n < 0 else np.asarray(a)
    if n == 2 or n == 3:
        return base @ base if n == 2 else base @ base @ base
    power = base
    for digit in format(abs(n), "b")[1:]:
        power = power @ power
        if digit == "1":
            power = power @ base
    return power


@composite(np.linalg.multi_dot)
def multi_dot(arrays: Any) -> Any:
    # Start from the thinner end.
    if np.size(arrays[-1]) < np.size(arrays[0]):
        product = arrays[-1]
        for i in range(len(arrays) - 2, -1, -1):
            product = np.dot(arrays[i], product)
    else:
        product = arrays[0]
        for i in range(1, len(arrays)):
            product = np.dot(product, arrays[i])
    return product


constant(np.linalg.matrix_rank, dtype="int")
