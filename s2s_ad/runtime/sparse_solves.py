"""Sparse products with dense arrays, and sparse systems solved once for all derivatives.

A solver is a function of a right side, and of whether to transpose the matrix.
"""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from s2s_ad.runtime.sparse_storage import (
    coordinates,
    filled,
    holding,
    is_sparse,
)


def sparse_times(pattern: Any, data: Any, x: Any, transposed: Any = False) -> Any:
    """`a @ x` or its transposed map, for the matrix with these entries."""
    a, x = holding(pattern, data), np.asarray(x)
    if x.ndim > 2:
        raise TypeError("there is no derivative rule for sparse products in batches")
    if transposed and a.ndim == 1:
        return np.multiply.outer(a.toarray(), x)
    return (a.T if transposed else a) @ x


def outer_on(pattern: Any, u: Any, v: Any) -> Any:
    """The entries of `u @ v.T` that a pattern stores."""
    rows, columns, _ = coordinates(pattern)
    u, v = np.asarray(u), np.asarray(v)
    u = u[None] if pattern.ndim == 1 else u
    if v.ndim == 1:
        products = u[rows] * v[columns]
    else:
        products = np.zeros(len(rows), np.result_type(u, v))
        for start in range(0, v.shape[1], 8):  # so that memory does not grow with it
            left, right = u[rows, start : start + 8], v[columns, start : start + 8]
            products += np.einsum("ij,ij->i", left, right)
    return products


def sparse_solve(
    solver: Any, pattern: Any, data: Any, b: Any, transposed: Any = False, x: Any = None
) -> Any:
    """Solve with the matrix that has these entries, unless `x` is the solution already."""
    return solver(np.asarray(b), transposed) if x is None else np.array(x)


def solver_of(factors: Any, where: str) -> Any:
    """The solver behind what `splu`, `spilu` or `factorized` returned."""
    factors = lu = getattr(factors, "__self__", factors)
    if type(factors) is not scipy.sparse.linalg.SuperLU:
        raise TypeError(
            f"{where}: error: solving with a {type(factors).__name__} has no derivative "
            "rule: use scipy.sparse.linalg.splu"
        )

    def solve(b: Any, transposed: Any) -> Any:
        trans = "T" if transposed else "N"
        try:
            return lu.solve(b, trans)
        except TypeError:  # an adjoint may be wider than the factors
            kind = lu.solve(np.zeros(len(b), bool)).dtype
        if b.dtype.kind == "c" and kind.kind != "c":
            return solve(b.real, transposed) + 1j * solve(b.imag, transposed)
        return lu.solve(b.astype(kind), trans)

    return solve


def lu_solver(pattern: Any, data: Any, b: Any, *options: Any) -> Any:
    """Factorise, in a precision that suits the right side `b` too."""
    kind = np.result_type(data, np.asarray(b).real, np.float32)
    a: Any = filled(pattern, data.astype(kind, copy=False))
    by_rows = getattr(a, "format", "") == "csr" and not any(options)
    a = scipy.sparse.csc_array(a.T if by_rows else a)
    a.eliminate_zeros()
    solve = solver_of(scipy.sparse.linalg.splu(a, *options), "")
    return lambda b, transposed: solve(b, bool(transposed) != by_rows)


def solution_shape(b: Any, where: str) -> Any:
    """The shape of what `spsolve` returns for a right side."""
    shape = np.shape(b)
    shape = shape[:1] if shape[1:] == (1,) else shape
    if is_sparse(b) and len(shape) > 1:
        raise TypeError(
            f"{where}: error: solving for a sparse right side with several columns has "
            "no derivative rule: convert it with .toarray()"
        )
    return shape


def iterated(method: Any, a: Any, data: Any, b: Any, where: str, *settings: Any) -> Any:
    """What an iterative method finds, and a solver for the derivatives."""
    a = a if data is None else filled(a, data)
    named = zip(("x0", "rtol", "atol", "maxiter", "M", "restart"), settings)
    options: Any = {name: value for name, value in named if value is not None}
    x, info = method(a, b, **options)
    if info:
        raise np.linalg.LinAlgError(
            f"{where}: error: {method.__name__} did not converge, so its result has no "
            "derivative by the equation: allow more iterations, or precondition it"
        )
    # An absolute tolerance, and a first guess, suit only this right side.
    allowed = options["rtol"]
    if options.get("atol") and np.any(b):
        allowed = max(allowed, min(options["atol"] / np.linalg.norm(b), 1e-5))
    allowed = max(allowed, 10 * np.finfo(x.dtype).eps)
    kept: Any = {name: options[name] for name in ("M", "restart") if name in options}
    hermitian = method.__name__ == "cg"

    def solve(rhs: Any, transposed: Any) -> Any:
        scale = np.abs(rhs).max(initial=0.0)
        if not scale or not np.isfinite(scale):
            return rhs * scale
        if transposed and hermitian:
            return np.conj(solve(np.conj(rhs), False))
        matrix, given = (
            (a.T, transposed_options(kept, rhs)) if transposed else (a, kept)
        )
        limit = max(options.get("maxiter") or 0, 10 * len(rhs))
        unit = rhs / scale
        found, _ = method(matrix, unit, rtol=allowed, maxiter=limit, **given)
        error = np.linalg.norm(matrix @ found - unit) / np.linalg.norm(unit)
        if not error <= max(10 * allowed, np.finfo(x.dtype).eps ** 0.5):
            raise np.linalg.LinAlgError(
                f"{where}: error: {method.__name__} did not converge on the equation of "
                f"the derivative (residual {error:.1e}): precondition it, or use spsolve"
            )
        return found * scale

    return x, solve


def transposed_options(options: Any, like: Any) -> Any:
    """Any preconditioner gives the same solution, but its transpose is the better one."""
    if options.get("M") is None:
        return options
    transposed = scipy.sparse.linalg.aslinearoperator(options["M"]).T
    try:
        transposed @ like
    except NotImplementedError:
        return options
    return options | {"M": transposed}


def constant_columns(vectors: Any) -> Any:
    return np.array(vectors)


class Factors:
    """What `splu` and `factorized` return for a matrix that depends on a variable."""

    def __init__(self) -> None:
        self.solver: Any = None
        self.pattern: Any = None
        self.data: Any = None

    def solve(self, rhs: Any, trans: Any = "N") -> Any:
        if trans == "H":
            flipped = np.conj(rhs)
            return np.conj(
                sparse_solve(self.solver, self.pattern, self.data, flipped, True)
            )
        return sparse_solve(self.solver, self.pattern, self.data, rhs, trans == "T")

    def __call__(self, rhs: Any) -> Any:
        return sparse_solve(self.solver, self.pattern, self.data, rhs)
