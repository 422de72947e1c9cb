"""Solvers for dr/dy. Each is a function `(b, transposed)`, and names its place on failure."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg


def singular_error(where: str) -> Exception:
    return np.linalg.LinAlgError(
        f"{where}: the residual's Jacobian is singular or not finite at the solution, "
        "which therefore has no derivative"
    )


def dense_factors(matrix: Any, where: str) -> Any:
    # Scaled, so that the units of the equations and unknowns do not count.
    rows, columns, *_, info = scipy.linalg.lapack.dgeequb(matrix)
    if info or not np.isfinite(matrix).all():
        raise singular_error(where)
    scaled = rows[:, None] * matrix * columns
    lu, order, info = scipy.linalg.lapack.dgetrf(scaled)
    if info or scipy.linalg.lapack.dgecon(lu, np.linalg.norm(scaled, 1))[0] < 1e-14:
        raise singular_error(where)

    def solve(b: Any, transposed: bool) -> Any:
        before, after = (columns, rows) if transposed else (rows, columns)
        return after * scipy.linalg.lapack.dgetrs(lu, order, before * b, transposed)[0]

    return solve


def sparse_factors(matrix: Any, where: str) -> Any:
    scaled: Any = scipy.sparse.csc_array(matrix).astype(float)
    scaled.eliminate_zeros()
    rows = abs(scaled).max(axis=1).toarray().ravel()
    if not np.isfinite(scaled.data).all() or not rows.all():
        raise singular_error(where)
    scaled.data /= rows[scaled.indices]
    columns = abs(scaled).max(axis=0).toarray().ravel()
    scaled.data /= np.repeat(columns, np.diff(scaled.indptr))
    try:
        lu: Any = scipy.sparse.linalg.splu(scaled)
    except RuntimeError:
        raise singular_error(where) from None
    inverse = as_operator(len(rows), lu.solve, lambda b: lu.solve(b, "T"))
    if not scipy.sparse.linalg.onenormest(inverse, t=1) < 1e14:
        raise singular_error(where)

    def solve(b: Any, transposed: bool) -> Any:
        before, after = (columns, rows) if transposed else (rows, columns)
        return lu.solve(b / before, "T" if transposed else "N") / after

    return solve


def as_operator(size: int, product: Any, transposed_product: Any) -> Any:
    operator: Any = scipy.sparse.linalg.LinearOperator
    return operator(
        (size, size),
        lambda v: product(np.ravel(v)),
        lambda v: transposed_product(np.ravel(v)),
        dtype=float,
    )


def krylov_method(name: str) -> Any:
    if name not in ("gmres", "cg", "bicgstab"):
        raise ValueError(
            "linear_solver must be 'gmres', 'cg', 'bicgstab' or a function, "
            f"not {name!r}"
        )
    limits = {"restart": 100, "maxiter": 10} if name == "gmres" else {"maxiter": 10_000}
    method = getattr(scipy.sparse.linalg, name)
    return lambda a, b: method(a, b, rtol=1e-11, **limits)


def refined(matrix: Any, linear_solver: Any, where: str) -> Any:
    """A solver that may be inexact, applied again to what its answer leaves over."""
    norm = np.linalg.norm
    probe = np.random.default_rng(0).uniform(-1.0, 2.0, matrix.shape[0])
    gain = norm(matrix @ probe) / norm(probe)
    if not 0 < gain < np.inf:
        raise singular_error(where)

    def solve(b: Any, transposed: bool) -> Any:
        a, scale = matrix.T if transposed else matrix, np.abs(b).max()
        if not 0 < scale < np.inf:
            return b * 0.0
        b = b / scale
        v, rest, before = np.zeros(len(b)), b, np.inf
        while 1e-10 * norm(b) < norm(rest) < 0.5 * before:
            before = float(norm(rest))
            found = linear_solver(a, rest / before)
            found = found[0] if isinstance(found, tuple) else found
            v = v + before * np.reshape(np.asarray(found), len(b))
            rest = b - a @ v
        rounding = min(1e-14 * gain * norm(v), 1e-4 * norm(b))
        if not norm(rest) <= 1e-9 * norm(b) + rounding:
            raise np.linalg.LinAlgError(
                f"{where}: the linear solver did not converge, and leaves a relative "
                f"residual of {norm(rest) / norm(b):.1e}: dr/dy is singular, or needs a "
                "linear_solver with a preconditioner, or jacobian='sparse' and none"
            )
        return scale * v

    solve(probe, False)  # a singular matrix could pass on the right sides that follow
    return solve
