"""Quadratic programs with equality constraints."""

from typing import Any

import numpy as np


def kkt_matrix(Q: Any, A: Any) -> Any:
    """The matrix of the optimality conditions. Only the symmetric part of Q counts."""
    Q, A = np.asarray(Q), np.asarray(A)
    if A.ndim != 2 or Q.shape != (A.shape[1], A.shape[1]):
        raise ValueError(f"Q must be n by n and A m by n, not {Q.shape} and {A.shape}")
    corner = np.zeros((len(A), len(A)), A.dtype)
    return np.block([[(Q + Q.T) / 2, A.T], [A, corner]])


def require_minimum(Q: Any, c: Any, A: Any, b: Any) -> None:
    """The conditions hold at a saddle too, so check the curvature where Ax = b."""
    Q, A = np.asarray(Q), np.asarray(A)
    if (*np.shape(b), *np.shape(c)) != A.shape or np.ndim(b) != 1:
        raise ValueError(
            "b must have an entry for each row of A, and c for each column"
        )
    if any(np.iscomplexobj(each) for each in (Q, c, A, b)):
        raise TypeError("a quadratic program must be real")
    if A.size and np.linalg.matrix_rank(A) < len(A):
        raise np.linalg.LinAlgError("the constraints are not independent")
    free = np.linalg.qr(A.T, "complete").Q[:, len(A) :]
    try:
        np.linalg.cholesky(free.T @ (Q + Q.T) @ free)
    except np.linalg.LinAlgError:
        raise np.linalg.LinAlgError(
            "the program has no single minimum: Q is not positive definite where Ax = 0"
        ) from None


def solve_qp(Q: Any, c: Any, A: Any, b: Any) -> tuple[Any, Any]:
    """Minimise `x @ Q @ x / 2 + c @ x` subject to `A @ x == b`.

    Returns `x` and the multipliers `m`. For a symmetric Q, `Q @ x + c + A.T @ m == 0`.
    """
    kkt = kkt_matrix(Q, A)
    require_minimum(Q, c, A, b)
    both = np.linalg.solve(kkt, np.concatenate((np.negative(c), b)))
    return both[: len(c)], both[len(c) :]
