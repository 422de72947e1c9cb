"""SciPy's QR, singular value and eigenvalue decompositions, and its norm."""

from typing import Any

import numpy as np
import scipy.linalg

from s2s_ad.rules.declare import composite, primitive
from s2s_ad.rules.library.linalg_matrices import dagger
from s2s_ad.rules.library.linalg_norms import norm_adjoint, norm_tangent
from s2s_ad.rules.library.linalg_scipy import left_vectors
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.linalg_matrices import hermitian_from, require_finite
from s2s_ad.runtime.linalg_scipy import (
    pivoted_columns,
    scipy_eig,
    scipy_eigh,
    scipy_qr,
    scipy_svd,
    subset_signs,
)
from s2s_ad.runtime.linalg_spectra import spectrum

primitive(
    scipy.linalg.norm,
    "a, ord=None, axis=None, keepdims=False, check_finite=True",
    {
        "a": lambda a_dot, a, y, ord, axis, keepdims: norm_tangent(
            a_dot, a, y, ord, axis, keepdims
        )
    },
    {
        "a": lambda y_bar, a, y, ord, axis, keepdims: norm_adjoint(
            y_bar, a, y, ord, axis, keepdims
        )
    },
    rank="reduce",
    dtype="real float",
    steps=("check_finite",),
)


@composite(scipy.linalg.qr)
def qr(
    a: Any, *, mode: Any = "full", pivoting: Any = False, check_finite: Any = True
) -> Any:
    if mode == "raw":
        unsupported("qr() in this mode")
    if pivoting:
        order = pivoted_columns(a)
        q, r = scipy_qr(np.asarray(a)[:, order], "full" if mode == "r" else mode, False)
        return (r, order) if mode == "r" else (q, r, order)
    if mode == "r":
        return (scipy_qr(a, "full", check_finite)[1],)
    return scipy_qr(a, mode, check_finite)


@composite(scipy.linalg.svdvals)
def svdvals(a: Any, *, check_finite: Any = True) -> Any:
    if check_finite:
        require_finite(a)
    return np.linalg.svdvals(a)


@composite(scipy.linalg.svd)
def svd(
    a: Any,
    full_matrices: Any = True,
    compute_uv: Any = True,
    *,
    check_finite: Any = True,
    lapack_driver: Any = "gesdd",
) -> Any:
    if compute_uv:
        return scipy_svd(a, full_matrices, check_finite, lapack_driver)
    return svdvals(a, check_finite=check_finite)


def chosen(parts: Any, subset: Any) -> Any:
    if subset[0] < 0 or subset[1] < subset[0] or subset[1] >= np.shape(parts)[-1]:
        raise ValueError("the requested eigenvalue indices are not valid")
    return parts[..., subset[0] : subset[1] + 1]


@composite(scipy.linalg.eigvalsh)
def eigvalsh(
    a: Any,
    b: Any = None,
    *,
    lower: Any = True,
    check_finite: Any = True,
    subset_by_index: Any = None,
    subset_by_value: Any = None,
    driver: Any = None,
) -> Any:
    values, vectors = scipy_eigh(a, b, lower, check_finite, driver)
    full_a = hermitian_from(a, lower)
    full_b = None if b is None else hermitian_from(b, lower)
    values = np.real(spectrum(values, dagger(vectors), vectors, full_a, full_b))
    if subset_by_value is not None:
        return values[(values > subset_by_value[0]) & (values <= subset_by_value[1])]
    return values if subset_by_index is None else chosen(values, subset_by_index)


@composite(scipy.linalg.eigh)
def eigh(
    a: Any,
    b: Any = None,
    *,
    lower: Any = True,
    eigvals_only: Any = False,
    check_finite: Any = True,
    subset_by_index: Any = None,
    subset_by_value: Any = None,
    driver: Any = None,
) -> Any:
    if eigvals_only:
        return eigvalsh(
            a,
            b,
            lower=lower,
            check_finite=check_finite,
            subset_by_index=subset_by_index,
            subset_by_value=subset_by_value,
            driver=driver,
        )
    if subset_by_value is not None:
        unsupported("the vectors of eigh() with `subset_by_value`")
    values, vectors = scipy_eigh(a, b, lower, check_finite, driver)
    if subset_by_index is None:
        return values, vectors
    # The derivative of each eigenvector needs all the others.
    some = chosen(vectors, subset_by_index)
    signs = subset_signs(some, a, b, lower, subset_by_index, driver)
    return chosen(values, subset_by_index), some * signs


@composite(scipy.linalg.eigvals)
def eigvals(a: Any, b: Any = None, *, check_finite: Any = True) -> Any:
    values, vectors = scipy_eig(a, b, check_finite)
    return spectrum(values, left_vectors(vectors, b), vectors, a, b)


@composite(scipy.linalg.eig)
def eig(a: Any, b: Any = None, *, right: Any = True, check_finite: Any = True) -> Any:
    if right:
        return scipy_eig(a, b, check_finite)
    return eigvals(a, b, check_finite=check_finite)
