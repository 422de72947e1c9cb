"""Eigenvalues and eigenvectors, normalised as LAPACK returns them."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, primitive
from s2s_ad.rules.library.linalg_matrices import (
    dagger,
    diagonal,
    identity_like,
    imaginary,
    inverse_adjoint,
    inverse_tangent,
    transpose,
)
from s2s_ad.runtime.linalg_matrices import hermitian_from, onto_triangle
from s2s_ad.runtime.linalg_spectra import (
    inverse_basis,
    quotient,
    real_entries,
    spectrum,
)
from s2s_ad.runtime.shapes import unbroadcast


def diagonal_between(left: Any, middle: Any, right: Any) -> Any:
    return np.sum(transpose(left) * (middle @ right), axis=-2)


def spread_between(left: Any, weights: Any, right: Any, like: Any) -> Any:
    """The transpose of `diagonal_between`."""
    spread = transpose(left) * weights[..., None, :] @ transpose(right)
    return unbroadcast(spread, np.shape(like))


# The vectors do not move the values, so only a second derivative passes through them.
primitive(
    spectrum,
    "values, left, right, a, b=None",
    {
        "a": lambda a_dot, left, right: diagonal_between(left, a_dot, right),
        "b": lambda b_dot, y, left, right: -y * diagonal_between(left, b_dot, right),
    },
    {
        "a": lambda y_bar, left, right, a: spread_between(left, y_bar, right, a),
        "b": lambda y_bar, y, left, right, b: spread_between(
            left, -y * y_bar, right, b
        ),
    },
    rank="same",
    dtype="same",
    steps=("values", "left", "right"),
)
primitive(
    quotient,
    "top, bottom, values",
    {
        "top": lambda top_dot, bottom, values: quotient(top_dot, bottom, values),
        "bottom": lambda bottom_dot, y, bottom, values: -quotient(
            y * bottom_dot, bottom, values
        ),
    },
    {
        "top": lambda y_bar, bottom, values: quotient(y_bar, bottom, values),
        "bottom": lambda y_bar, y, bottom, values: -unbroadcast(
            quotient(y * y_bar, bottom, values), np.shape(bottom)
        ),
    },
    rank="same",
    dtype="float",
    steps=("values",),
)
primitive(
    inverse_basis,
    "vectors",
    {"vectors": lambda vectors_dot, y: inverse_tangent(vectors_dot, y)},
    {"vectors": inverse_adjoint},
    rank="same",
)
constant(real_entries, "vectors, row", rank="same", dtype="bool")


def off_diagonal(a: Any) -> Any:
    return np.where(identity_like(a), 0.0, a)


def over_gaps(a: Any, values: Any) -> Any:
    """a[i, j] / (values[j] - values[i]), and zero on the diagonal."""
    gaps = values[..., None, :] - values[..., :, None]
    return quotient(off_diagonal(a), gaps, values)


def column_sums(a: Any) -> Any:
    return np.sum(a, axis=-2, keepdims=True)


def phase_weights(vectors: Any, row: Any) -> Any:
    chosen = real_entries(vectors, row)
    return chosen / np.where(chosen, vectors, 1.0)


@helper
def phase_tangent(vectors_dot: Any, vectors: Any, row: Any) -> Any:
    """Turn each complex eigenvector so that its real entry stays real."""
    if not np.iscomplexobj(vectors):
        return vectors_dot
    drift = column_sums(phase_weights(vectors, row) * vectors_dot)
    return vectors_dot - vectors * imaginary(drift)


@helper
def phase_adjoint(vectors_bar: Any, vectors: Any, row: Any) -> Any:
    if not np.iscomplexobj(vectors):
        return vectors_bar
    drift = column_sums(vectors * vectors_bar)
    return vectors_bar - phase_weights(vectors, row) * imaginary(drift)


def with_diagonal(a: Any, entries: Any) -> Any:
    return np.where(identity_like(a), entries[..., None, :], a)


def eigh_tangent(a_dot: Any, y: Any, lower: Any) -> Any:
    values, vectors = y
    turned = dagger(vectors) @ hermitian_from(a_dot, lower) @ vectors
    vectors_dot = vectors @ over_gaps(turned, values)
    row = 0 if lower else -1
    return np.real(diagonal(turned)).copy(), phase_tangent(vectors_dot, vectors, row)


def eigh_adjoint(y_bar: Any, y: Any, lower: Any) -> Any:
    values, vectors = y
    vectors_bar = phase_adjoint(y_bar[1], vectors, 0 if lower else -1)
    turned = over_gaps(transpose(vectors) @ vectors_bar, values)
    inner = with_diagonal(turned, np.real(y_bar[0]))
    return onto_triangle(np.conj(vectors) @ inner @ transpose(vectors), lower)


def is_lower(UPLO: Any) -> Any:
    return UPLO == "L" or UPLO == "l"


primitive(
    np.linalg.eigh,
    "a, UPLO='L'",
    {"a": lambda a_dot, y, UPLO: eigh_tangent(a_dot, y, is_lower(UPLO))},
    {"a": lambda y_bar, y, UPLO: eigh_adjoint(y_bar, y, is_lower(UPLO))},
    rank=("a - 1", "a"),
    singular=True,
    fields=("eigenvalues", "eigenvectors"),
    dtype=("real float", "float"),
    steps=("UPLO",),
    selects=True,
)


@composite(np.linalg.eigvalsh)
def eigvalsh(a: Any, UPLO: Any = "L") -> Any:
    values, vectors = np.linalg.eigh(a, UPLO)
    full = hermitian_from(a, is_lower(UPLO))
    return np.real(spectrum(values, dagger(vectors), vectors, full))


def eig_tangent(turned: Any, y: Any) -> Any:
    """`turned` is the change of the matrix, in the basis of its eigenvectors."""
    values, vectors = y
    free = vectors @ over_gaps(turned, values)
    unit = free - vectors * np.real(column_sums(np.conj(vectors) * free))
    # SciPy's eigenvalues are complex even where its eigenvectors are real.
    return diagonal(turned) + np.zeros_like(values), phase_tangent(unit, vectors, None)


def eig_adjoint(y_bar: Any, y: Any) -> Any:
    values, vectors = y
    unit = phase_adjoint(y_bar[1], vectors, None)
    free = unit - np.conj(vectors) * np.real(column_sums(vectors * unit))
    return with_diagonal(over_gaps(transpose(vectors) @ free, values), y_bar[0])


def standard_eig_tangent(a_dot: Any, y: Any) -> Any:
    return eig_tangent(inverse_basis(y[1]) @ a_dot @ y[1], y)


def standard_eig_adjoint(y_bar: Any, y: Any) -> Any:
    return transpose(inverse_basis(y[1])) @ eig_adjoint(y_bar, y) @ transpose(y[1])


primitive(
    np.linalg.eig,
    "a",
    {"a": standard_eig_tangent},
    {"a": standard_eig_adjoint},
    rank=("a - 1", "a"),
    singular=True,
    fields=("eigenvalues", "eigenvectors"),
    dtype="maybe complex",
)


@composite(np.linalg.eigvals)
def eigvals(a: Any) -> Any:
    values, vectors = np.linalg.eig(a)
    return spectrum(values, inverse_basis(vectors), vectors, a)
