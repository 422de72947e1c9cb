"""Norms of vectors and matrices. Each has gradient zero at zero."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, primitive
from s2s_ad.rules.library.linalg_svd import svdvals
from s2s_ad.rules.library.reductions import kept
from s2s_ad.runtime.linalg_spectra import numpy_svd


def nonzero(norm: Any) -> Any:
    return norm + (norm == 0)


def extreme_shares(sizes: Any, largest: Any, axis: Any) -> Any:
    """Each entry's part in the largest or the smallest: ties share equally."""
    if largest:
        chosen = sizes == np.max(sizes, axis, keepdims=True, initial=0.0)
    else:
        chosen = sizes == np.min(sizes, axis, keepdims=True)
    return chosen / np.sum(chosen, axis, keepdims=True)


@helper
def vector_slope(x: Any, norm: Any, ord: Any, axis: Any) -> Any:
    if ord == 2:
        return np.conj(x) / nonzero(norm)
    if ord == 0:
        return np.zeros_like(x)
    direction = np.conj(x) / nonzero(np.abs(x))
    if ord == 1:
        return direction
    if ord == np.inf or ord == -np.inf:
        return direction * extreme_shares(np.abs(x), ord > 0, axis)
    return direction * (norm != 0) * nonzero(np.abs(x) / nonzero(norm)) ** (ord - 1)


@helper
def matrix_slope(x: Any, norm: Any, ord: Any, rows: Any, columns: Any) -> Any:
    if ord == "fro" or ord == "f":
        return np.conj(x) / nonzero(norm)
    if ord == "nuc" or ord == 2 or ord == -2:
        u, s, vh = numpy_svd(np.moveaxis(x, (rows, columns), (-2, -1)), False)
        shares = s != 0 if ord == "nuc" else (s != 0) * extreme_shares(s, ord > 0, -1)
        slope = np.conj(u * shares[..., None, :] @ vh)
        return np.moveaxis(slope, (-2, -1), (rows, columns))
    by_columns = ord == 1 or ord == -1
    sums = np.sum(np.abs(x), rows if by_columns else columns, keepdims=True)
    shares = extreme_shares(sums, ord > 0, columns if by_columns else rows)
    return np.conj(x) / nonzero(np.abs(x)) * shares


@helper
def norm_slope(x: Any, norm: Any, ord: Any, axis: Any) -> Any:
    if ord is None or ord == "fro":
        return np.conj(x) / nonzero(norm)
    if axis is None:
        if np.ndim(x) == 2:
            return matrix_slope(x, norm, ord, 0, 1)
    elif isinstance(axis, tuple) and len(axis) == 2:
        return matrix_slope(x, norm, ord, axis[0], axis[1])
    return vector_slope(x, norm, ord, axis)


def norm_tangent(x_dot: Any, x: Any, y: Any, ord: Any, axis: Any, keepdims: Any) -> Any:
    slope = norm_slope(x, kept(y, axis, keepdims), ord, axis)
    return np.sum(np.real(slope * x_dot), axis, keepdims=keepdims)


def norm_adjoint(y_bar: Any, x: Any, y: Any, ord: Any, axis: Any, keepdims: Any) -> Any:
    seed, norm = kept(np.real(y_bar), axis, keepdims), kept(y, axis, keepdims)
    if ord is None:
        return seed / nonzero(norm) * np.conj(x)
    return seed * norm_slope(x, norm, ord, axis)


primitive(
    np.linalg.norm,
    "x, ord=None, axis=None, keepdims=False",
    {"x": norm_tangent},
    {"x": norm_adjoint},
    rank="reduce",
    dtype="real float",
)


def vector_tangent(
    x_dot: Any, x: Any, y: Any, ord: Any, axis: Any, keepdims: Any
) -> Any:
    slope = vector_slope(x, kept(y, axis, keepdims), ord, axis)
    return np.sum(np.real(slope * x_dot), axis, keepdims=keepdims)


def vector_adjoint(
    y_bar: Any, x: Any, y: Any, ord: Any, axis: Any, keepdims: Any
) -> Any:
    slope = vector_slope(x, kept(y, axis, keepdims), ord, axis)
    return kept(np.real(y_bar), axis, keepdims) * slope


primitive(
    np.linalg.vector_norm,
    "x, *, axis=None, keepdims=False, ord=2",
    {"x": vector_tangent},
    {"x": vector_adjoint},
    rank="reduce",
    dtype="real float",
)


@composite(np.linalg.matrix_norm)
def matrix_norm(x: Any, *, keepdims: Any = False, ord: Any = "fro") -> Any:
    return np.linalg.norm(x, ord, (-2, -1), keepdims)


@composite(np.linalg.cond)
def cond(x: Any, p: Any = None) -> Any:
    if p is None or p == 2 or p == -2:
        s = svdvals(x)
        return s[..., -1] / s[..., 0] if p == -2 else s[..., 0] / s[..., -1]
    inverse = np.linalg.inv(x)
    return np.linalg.norm(x, p, (-2, -1)) * np.linalg.norm(inverse, p, (-2, -1))
