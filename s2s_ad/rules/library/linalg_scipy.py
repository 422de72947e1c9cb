"""The run-time helpers that stand for SciPy's decompositions."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import constant, primitive
from s2s_ad.rules.library.linalg_eigen import (
    eig_adjoint,
    eig_tangent,
    eigh_adjoint,
    eigh_tangent,
    over_gaps,
    with_diagonal,
)
from s2s_ad.rules.library.linalg_factors import qr_adjoint, qr_tangent
from s2s_ad.rules.library.linalg_matrices import diagonal, transpose
from s2s_ad.rules.library.linalg_svd import real_vectors, svd_adjoint, svd_tangent
from s2s_ad.runtime.linalg_matrices import hermitian_from, onto_triangle
from s2s_ad.runtime.linalg_scipy import (
    pivoted_columns,
    room_for_blocks,
    scipy_eig,
    scipy_eigh,
    scipy_qr,
    scipy_svd,
    subset_signs,
)
from s2s_ad.runtime.linalg_spectra import inverse_basis
from s2s_ad.runtime.shapes import unbroadcast

primitive(
    scipy_qr,
    "a, mode, check_finite",
    {"a": qr_tangent},
    {"a": qr_adjoint},
    rank=("a", "a"),
    dtype="float",
    steps=("check_finite",),
)
primitive(
    scipy_svd,
    "a, full_matrices, check_finite, driver",
    {"a": svd_tangent},
    {"a": svd_adjoint},
    rank=("a", "a - 1", "a"),
    singular=True,
    dtype=("float", "real float", "float"),
    steps=("full_matrices", "check_finite", "driver"),
)
constant(subset_signs, rank="same", dtype="real float")
constant(room_for_blocks, "blocks", array=True, inspects=("blocks",))


def pencil_parts(y: Any, b: Any) -> Any:
    """With `b`, LAPACK does not say which phase it gives to a complex eigenvector."""
    return y if b is None else (y[0], real_vectors(y[1]))


def eigh_tangent_by_b(b_dot: Any, y: Any, lower: Any) -> Any:
    values, vectors = y[0], real_vectors(y[1])
    turned = -(transpose(vectors) @ hermitian_from(b_dot, lower) @ vectors)
    mixed = over_gaps(turned * values[..., None, :], values)
    own = diagonal(turned)
    return values * own, vectors @ with_diagonal(mixed, 0.5 * own)


def eigh_adjoint_of_a(y_bar: Any, y: Any, a: Any, b: Any, lower: Any) -> Any:
    return unbroadcast(eigh_adjoint(y_bar, pencil_parts(y, b), lower), np.shape(a))


def eigh_adjoint_of_b(y_bar: Any, y: Any, b: Any, lower: Any) -> Any:
    values, vectors = y[0], real_vectors(y[1])
    mixed = transpose(vectors) @ y_bar[1]
    own = values * y_bar[0] + 0.5 * diagonal(mixed)
    turned = with_diagonal(over_gaps(mixed * values[..., None, :], values), own)
    full = -(vectors @ turned @ transpose(vectors))
    return unbroadcast(onto_triangle(full, lower), np.shape(b))


primitive(
    scipy_eigh,
    "a, b, lower, check_finite, driver",
    {
        "a": lambda a_dot, y, b, lower: eigh_tangent(a_dot, pencil_parts(y, b), lower),
        "b": eigh_tangent_by_b,
    },
    {"a": eigh_adjoint_of_a, "b": eigh_adjoint_of_b},
    rank=("max(a, b) - 1", "max(a, b)"),
    singular=True,
    dtype=("real float", "float"),
    steps=("lower", "check_finite", "driver"),
    selects=True,
)


def left_vectors(vectors: Any, b: Any) -> Any:
    """The left eigenvectors as rows, scaled to match the right ones."""
    rows = inverse_basis(vectors)
    return rows if b is None else rows @ np.linalg.inv(b)


def eig_tangent_by_a(a_dot: Any, y: Any, b: Any) -> Any:
    return eig_tangent(left_vectors(y[1], b) @ a_dot @ y[1], pencil_parts(y, b))


def eig_tangent_by_b(b_dot: Any, y: Any, b: Any) -> Any:
    turned = left_vectors(y[1], b) @ b_dot @ y[1]
    return eig_tangent(-turned * y[0][..., None, :], pencil_parts(y, b))


def eig_adjoint_of(matrix: Any, scale: Any, y_bar: Any, y: Any, b: Any) -> Any:
    turned = eig_adjoint(y_bar, pencil_parts(y, b)) * scale
    full = transpose(left_vectors(y[1], b)) @ turned @ transpose(y[1])
    return unbroadcast(full, np.shape(matrix))


primitive(
    scipy_eig,
    "a, b, check_finite",
    {"a": eig_tangent_by_a, "b": eig_tangent_by_b},
    {
        "a": lambda y_bar, y, a, b: eig_adjoint_of(a, 1.0, y_bar, y, b),
        "b": lambda y_bar, y, b: eig_adjoint_of(b, -y[0][..., None, :], y_bar, y, b),
    },
    rank=("max(a, b) - 1", "max(a, b)"),
    singular=True,
    dtype=("complex", "maybe complex"),
    steps=("check_finite",),
)

constant(pivoted_columns, "a", rank=1, dtype="int")
