"""Cholesky and QR factors."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, linear, primitive
from s2s_ad.rules.library.linalg_matrices import (
    dagger,
    identity_like,
    imaginary,
    transpose,
)
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.linalg_matrices import hermitian_from, numpy_qr, onto_triangle
from s2s_ad.runtime.linalg_solves import (
    keeps_other_triangle,
    packed_cholesky,
    solve_with,
)
from s2s_ad.runtime.linalg_spectra import undetermined


def lower_half(a: Any) -> Any:
    """The lower triangle, with half of the diagonal."""
    return np.tril(np.where(identity_like(a), 0.5 * a, a))


def cholesky_tangent(a_dot: Any, y: Any, upper: Any) -> Any:
    factor = transpose(y) if upper else y
    change = hermitian_from(transpose(a_dot) if upper else a_dot, True)
    half = solve_with(None, factor, change, False, "lower")
    inner = solve_with(None, factor, dagger(half), False, "lower")
    tangent = factor @ lower_half(inner)
    return transpose(tangent) if upper else tangent


def cholesky_adjoint(y_bar: Any, y: Any, upper: Any) -> Any:
    factor = transpose(y) if upper else y
    seed = np.tril(transpose(y_bar) if upper else y_bar)
    inner = lower_half(transpose(factor) @ seed)
    half = solve_with(None, factor, inner, True, "lower")
    adjoint = onto_triangle(solve_with(None, factor, dagger(half), True, "lower"), True)
    return transpose(adjoint) if upper else adjoint


primitive(
    np.linalg.cholesky,
    "a, *, upper=False",
    {"a": cholesky_tangent},
    {"a": cholesky_adjoint},
    rank="same",
    dtype="float",
    steps=("upper",),
    selects=True,
)


def unread_part(a: Any, lower: Any) -> Any:
    other = np.triu(a, 1) if lower else np.tril(a, -1)
    return np.where(keeps_other_triangle(lower), other, 0.0)


def own_part(y: Any, lower: Any) -> Any:
    return np.tril(y) if lower else np.triu(y)


def packed_tangent(a_dot: Any, y: Any, lower: Any) -> Any:
    tangent = cholesky_tangent(a_dot, own_part(y, lower), not lower)
    return tangent + unread_part(a_dot, lower)


def packed_adjoint(y_bar: Any, y: Any, lower: Any) -> Any:
    adjoint = cholesky_adjoint(y_bar, own_part(y, lower), not lower)
    return adjoint + unread_part(y_bar, lower)


constant(keeps_other_triangle, "lower", returns="bool")
primitive(
    packed_cholesky,
    "a, lower, check_finite",
    {"a": packed_tangent},
    {"a": packed_adjoint},
    rank="max(a, 2)",
    dtype="float",
    steps=("lower", "check_finite"),
    selects=True,
)


linear(
    undetermined,
    "part",
    {"part": lambda y_bar: undetermined(y_bar)},
    rank="same",
    shape="same",
)


def is_arbitrary(rest: Any) -> Any:
    """Of the columns that complete a basis, only a single real one is determined."""
    return np.shape(rest)[-1] > 1 or np.iscomplexobj(rest)


def nan_unless_zero(part: Any) -> Any:
    return np.sum(undetermined(part), axis=(-2, -1), keepdims=True)


@helper
def completed_tangent(thin_dot: Any, basis: Any) -> Any:
    """The tangent of an orthonormal basis, from that of its first columns."""
    k = np.shape(thin_dot)[-1]
    if np.shape(basis)[-1] == k:
        return thin_dot
    rest = basis[..., k:]
    if is_arbitrary(rest):
        rest_dot = np.zeros_like(rest) + nan_unless_zero(thin_dot)
    else:
        rest_dot = -(basis[..., :k] @ (transpose(thin_dot) @ rest))
    return np.concatenate((thin_dot, rest_dot), axis=-1)


@helper
def thin_adjoint(basis_bar: Any, basis: Any, k: Any) -> Any:
    """The transpose of `completed_tangent`."""
    if np.shape(basis)[-1] == k:
        return basis_bar
    rest, rest_bar = basis[..., k:], basis_bar[..., k:]
    if is_arbitrary(rest):
        return basis_bar[..., :k] + nan_unless_zero(rest_bar)
    return basis_bar[..., :k] - rest @ (transpose(rest_bar) @ basis[..., :k])


def padded(a: Any, like: Any, axis: Any) -> Any:
    """Zeros after the last rows or columns, up to the size of `like`."""
    size = np.shape(a)[axis]
    rest = like[..., size:] if axis == -1 else like[..., size:, :]
    return np.concatenate((a, np.zeros_like(rest)), axis=axis)


def qr_tangent(a_dot: Any, a: Any, y: Any) -> Any:
    k = min(np.shape(a)[-2], np.shape(a)[-1])
    q, r = y[0][..., :k], y[1][..., :k, :]
    columns = transpose(a_dot[..., :k])
    scaled = transpose(solve_with(None, r[..., :k], columns, True, "upper"))
    inner = dagger(q) @ scaled
    below = np.tril(inner, -1)
    # The diagonal of R stays real.
    turn = below - dagger(below) + identity_like(inner) * imaginary(inner)
    q_dot = scaled + q @ (turn - inner)
    r_dot = np.triu(dagger(q) @ a_dot - turn @ r)
    return completed_tangent(q_dot, y[0]), padded(r_dot, y[1], -2)


def qr_adjoint(y_bar: Any, a: Any, y: Any) -> Any:
    k = min(np.shape(a)[-2], np.shape(a)[-1])
    q, r = y[0][..., :k], y[1][..., :k, :]
    q_bar, r_bar = thin_adjoint(y_bar[0], y[0], k), np.triu(y_bar[1][..., :k, :])
    along = transpose(q) @ q_bar
    turn = along - r_bar @ transpose(r)
    inner = np.tril(turn - dagger(turn), -1) + identity_like(turn) * imaginary(turn)
    scaled = transpose(q_bar + np.conj(q) @ (inner - along))
    columns = transpose(solve_with(None, r[..., :k], scaled, False, "upper"))
    return np.conj(q) @ r_bar + padded(columns, a, -1)


primitive(
    numpy_qr,
    "a, mode",
    {"a": qr_tangent},
    {"a": qr_adjoint},
    rank=("a", "a"),
    fields=("Q", "R"),
    dtype="float",
)


@composite(np.linalg.qr)
def qr(a: Any, mode: Any = "reduced") -> Any:
    if mode == "r":
        return numpy_qr(a, "reduced")[1]
    if mode != "reduced" and mode != "complete":
        unsupported("qr() in this mode")
    return numpy_qr(a, mode)
