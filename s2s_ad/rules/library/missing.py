"""Reductions that skip NaNs. A skipped entry has derivative exactly zero."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, primitive
from s2s_ad.rules.library.reductions import kept


def unless_nan(values: Any, a: Any, neutral: Any = 0.0) -> Any:
    return np.where(np.isnan(a), neutral, values)


def present(a: Any, axis: Any, keepdims: Any = True) -> Any:
    return np.sum(~np.isnan(a), axis, keepdims=keepdims)


@composite(np.nansum)
def nansum(a: Any, axis: Any = None, *, keepdims: Any = False) -> Any:
    return np.sum(unless_nan(a, a), axis, keepdims=keepdims)


@composite(np.nanprod)
def nanprod(a: Any, axis: Any = None, *, keepdims: Any = False) -> Any:
    return np.prod(unless_nan(a, a, 1.0), axis, keepdims=keepdims)


@composite(np.nancumsum)
def nancumsum(a: Any, axis: Any = None) -> Any:
    return np.cumsum(unless_nan(a, a), axis)


@composite(np.nancumprod)
def nancumprod(a: Any, axis: Any = None) -> Any:
    return np.cumprod(unless_nan(a, a, 1.0), axis)


def nanmean_tangent(a_dot: Any, a: Any, axis: Any, keepdims: Any) -> Any:
    total = np.sum(unless_nan(a_dot, a), axis, keepdims=keepdims)
    return total / np.maximum(present(a, axis, keepdims), 1)


def nanmean_adjoint(y_bar: Any, a: Any, axis: Any, keepdims: Any) -> Any:
    return unless_nan(kept(y_bar, axis, keepdims) / np.maximum(present(a, axis), 1), a)


primitive(
    np.nanmean,
    "a, axis=None, *, keepdims=False",
    {"a": nanmean_tangent},
    {"a": nanmean_adjoint},
    rank="reduce",
    dtype="float",
    selects=True,
)


def half_slope(a: Any, axis: Any, ddof: Any) -> Any:
    """Half the slope of the variance."""
    mean = nanmean_tangent(a, a, axis, True)
    return np.conj(unless_nan(a - mean, a)) / (present(a, axis) - ddof)


def half_tangent(a_dot: Any, a: Any, axis: Any, ddof: Any, keepdims: Any) -> Any:
    terms = unless_nan(np.real(a_dot * half_slope(a, axis, ddof)), a)
    return np.sum(terms, axis, keepdims=keepdims)


def half_adjoint(y_bar: Any, a: Any, axis: Any, ddof: Any, keepdims: Any) -> Any:
    return unless_nan(
        kept(np.real(y_bar), axis, keepdims) * half_slope(a, axis, ddof), a
    )


primitive(
    np.nanvar,
    "a, axis=None, *, ddof=0, keepdims=False",
    {
        "a": lambda a_dot, a, axis, ddof, keepdims: 2.0
        * half_tangent(a_dot, a, axis, ddof, keepdims)
    },
    {
        "a": lambda y_bar, a, axis, ddof, keepdims: half_adjoint(
            2.0 * y_bar, a, axis, ddof, keepdims
        )
    },
    rank="reduce",
    dtype="real float",
    steps=("ddof",),
    selects=True,
)
primitive(
    np.nanstd,
    "a, axis=None, *, ddof=0, keepdims=False",
    {
        "a": lambda a_dot, a, y, axis, ddof, keepdims: half_tangent(
            a_dot, a, axis, ddof, keepdims
        )
        / (y + (y == 0))
    },
    {
        "a": lambda y_bar, a, y, axis, ddof, keepdims: half_adjoint(
            y_bar / (y + (y == 0)), a, axis, ddof, keepdims
        )
    },
    rank="reduce",
    dtype="real float",
    steps=("ddof",),
    selects=True,
)


@helper
def finite_part(derivative: Any, x: Any) -> Any:
    """The real and imaginary parts are replaced separately."""
    real = np.where(np.isfinite(np.real(x)), np.real(derivative), 0.0)
    if np.iscomplexobj(x):
        return real + 1j * np.where(np.isfinite(np.imag(x)), np.imag(derivative), 0.0)
    return real


primitive(
    np.nan_to_num,
    "x, *, nan=0.0, posinf=None, neginf=None",
    {"x": lambda x_dot, x: finite_part(x_dot, x)},
    {"x": lambda y_bar, x: finite_part(y_bar, x)},
    rank="same",
    selects=True,
)
