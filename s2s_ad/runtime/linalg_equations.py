"""Sylvester's equation, with one Schur form for the value and all its derivatives."""

import warnings
from typing import Any

import numpy as np
import scipy.linalg


def schur_forms(a: Any, b: Any = None) -> Any:
    """For each matrix of a stack, the Schur forms of `a` and of `b`'s adjoint.

    Without `b` they are the same, as in Lyapunov's equation.
    """
    a = np.asarray(a)
    other = a if b is None else np.conj(np.matrix_transpose(b))
    dtype = np.result_type(a, other, 1.0)
    forms = []
    for matrices in (a,) if b is None else (a, other):
        matrices = matrices.astype(dtype, copy=False)
        triangles, bases = np.empty_like(matrices), np.empty_like(matrices)
        for index in np.ndindex(matrices.shape[:-2]):
            triangles[index], bases[index] = scipy.linalg.schur(matrices[index])
        forms.append((triangles, bases))
    return *forms[0], *forms[-1]


def sylvester_with(forms: Any, a: Any, b: Any, q: Any, transposed: Any = False) -> Any:
    """Solve `a @ x + x @ b = q`, or the same with `a` and `b` transposed."""
    r, u, s, v = forms
    q = np.asarray(q)
    if q.dtype.kind == "c" and r.dtype.kind != "c":
        # A real Schur form has blocks, which the complex routine would misread.
        real = sylvester_with(forms, a, b, q.real, transposed)
        return real + 1j * sylvester_with(forms, a, b, q.imag, transposed)
    x = u.mT.conj() @ (q.conj() if transposed else q) @ v
    trsyl: Any = scipy.linalg.get_lapack_funcs("trsyl", (x,))
    r, s = (np.broadcast_to(each, x.shape[:-2] + each.shape[-2:]) for each in (r, s))
    for index in np.ndindex(x.shape[:-2]) if x.size else ():
        sides = "CN" if transposed else "NC"
        solution, scale, info = trsyl(r[index], s[index], x[index], *sides)
        if info:
            warnings.warn("the matrix equation is singular", RuntimeWarning, 2)
        x[index] = solution / scale
    x = u @ x @ v.mT.conj()
    return x.conj() if transposed else x
