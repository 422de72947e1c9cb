"""Singular values and vectors."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, primitive
from s2s_ad.rules.library.linalg_eigen import off_diagonal, over_gaps, with_diagonal
from s2s_ad.rules.library.linalg_factors import completed_tangent, thin_adjoint
from s2s_ad.rules.library.linalg_matrices import dagger, diagonal, transpose
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.linalg_matrices import hermitian_from
from s2s_ad.runtime.linalg_spectra import numpy_svd, quotient, spectrum


@helper
def real_vectors(vectors: Any) -> Any:
    # LAPACK does not say which phase it gives to complex ones.
    if np.iscomplexobj(vectors):
        unsupported("these vectors of a complex matrix, whose phase is arbitrary")
    return vectors


def over_sums(a: Any, s: Any) -> Any:
    return quotient(off_diagonal(a), s[..., None, :] + s[..., :, None], s)


@helper
def outside(columns: Any, basis: Any, s: Any) -> Any:
    """The part of each column that a basis does not span, over its singular value."""
    if np.shape(basis)[-2] == np.shape(basis)[-1]:
        return np.zeros_like(columns)
    rest = columns - basis @ (transpose(basis) @ columns)
    return quotient(rest, s[..., None, :], s)


def svd_tangent(a_dot: Any, y: Any) -> Any:
    s, k = y[1], np.shape(y[1])[-1]
    u, v = real_vectors(y[0])[..., :k], transpose(y[2])[..., :k]
    turned = transpose(u) @ a_dot @ v
    together = 0.5 * over_gaps(turned + transpose(turned), s)
    apart = 0.5 * over_sums(turned - transpose(turned), s)
    u_dot = u @ (together + apart) + outside(a_dot @ v, u, s)
    v_dot = v @ (together - apart) + outside(transpose(a_dot) @ u, v, s)
    vh_dot = transpose(completed_tangent(v_dot, transpose(y[2])))
    return completed_tangent(u_dot, y[0]), diagonal(turned).copy(), vh_dot


def svd_adjoint(y_bar: Any, y: Any) -> Any:
    s, k = y[1], np.shape(y[1])[-1]
    u, v = real_vectors(y[0])[..., :k], transpose(y[2])[..., :k]
    u_bar = thin_adjoint(y_bar[0], y[0], k)
    v_bar = thin_adjoint(transpose(y_bar[2]), transpose(y[2]), k)
    left, right = transpose(u) @ u_bar, transpose(v) @ v_bar
    together, apart = over_gaps(left + right, s), over_sums(left - right, s)
    turned = 0.5 * (together + transpose(together) + apart - transpose(apart))
    columns = u @ with_diagonal(turned, y_bar[1]) + outside(u_bar, u, s)
    return columns @ transpose(v) + u @ transpose(outside(v_bar, v, s))


primitive(
    numpy_svd,
    "a, full_matrices",
    {"a": svd_tangent},
    {"a": svd_adjoint},
    rank=("a", "a - 1", "a"),
    singular=True,
    fields=("U", "S", "Vh"),
    dtype=("float", "real float", "float"),
    steps=("full_matrices",),
)


@composite(np.linalg.svdvals)
def svdvals(x: Any) -> Any:
    u, s, vh = numpy_svd(x, False)
    return np.real(spectrum(s, dagger(u), dagger(vh), x))


@composite(np.linalg.svd)
def svd(
    a: Any, full_matrices: Any = True, compute_uv: Any = True, hermitian: Any = False
) -> Any:
    if hermitian:
        if compute_uv:
            unsupported("the vectors of svd() with `hermitian`")
        return svdvals(hermitian_from(a, True))
    return numpy_svd(a, full_matrices) if compute_uv else svdvals(a)
