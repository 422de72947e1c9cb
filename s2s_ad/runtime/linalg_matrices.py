"""Triangles, cofactors, and the checks that linear algebra makes of its input."""

from typing import Any

import numpy as np


def require_finite(*arrays: Any) -> None:
    """SciPy's `check_finite`."""
    for array in arrays:
        np.asarray_chkfinite(array)


def hermitian_from(a: Any, lower: Any) -> Any:
    """The Hermitian matrix that LAPACK sees when it reads one triangle."""
    a = np.asarray(a)
    below = np.tri(a.shape[-1], dtype=bool)
    full = np.where(below if lower else below.T, a, a.mT.conj())
    return np.where(below & below.T, full.real, full) if a.dtype.kind == "c" else full


def onto_triangle(adjoint: Any, lower: Any) -> Any:
    """The transpose of `hermitian_from`: the unread triangle gets zero."""
    both = adjoint + np.conj(np.matrix_transpose(adjoint))
    folded = np.tril(both) if lower else np.triu(both)
    diagonal = np.arange(folded.shape[-1])
    folded[..., diagonal, diagonal] *= 0.5
    return folded


def products_of_others(values: Any) -> Any:
    """For each entry of the last axis, the product of the rest."""
    itself = np.eye(values.shape[-1], dtype=bool)
    return np.prod(np.where(itself, 1.0, values[..., None, :]), axis=-1)


def cofactors(a: Any) -> Any:
    """The gradient of the determinant, which a singular matrix has too."""
    a = np.asarray(a)
    determinant = np.linalg.det(a)[..., None, None]
    regular = np.abs(determinant) >= np.finfo(determinant.dtype).tiny
    if regular.all():
        return determinant * np.linalg.inv(a).mT
    finite = np.isfinite(a).all(axis=(-2, -1), keepdims=True)
    u, s, vh = np.linalg.svd(np.where(finite, a, 0.0))
    sign = np.linalg.det(u @ vh)[..., None, None]
    found = sign * np.conj(u * products_of_others(s)[..., None, :] @ vh)
    return np.where(finite, found, np.nan)


def cofactors_along(a: Any, direction: Any) -> Any:
    """The Hessian of the determinant times a direction, without a division."""
    u, s, vh = np.linalg.svd(a)
    turned = u.mT.conj() @ direction @ vh.mT.conj()
    itself = np.eye(s.shape[-1], dtype=bool)
    # Entry (i, j) is the product of all singular values but those two.
    rest = np.zeros(u.shape, s.dtype)
    for i, row in enumerate(itself):
        rest[..., i, :] = ~row * products_of_others(np.where(row, 1.0, s))
    diagonal = rest @ np.diagonal(turned, 0, -2, -1)[..., None]
    inner = np.where(itself, diagonal, -rest * turned.mT)
    return np.linalg.det(u @ vh)[..., None, None] * (u.conj() @ inner @ vh.conj())


def numpy_qr(a: Any, mode: Any) -> Any:
    return np.linalg.qr(a, mode)
