"""Pseudo-inverses, with the rank held fixed."""

from typing import Any

import numpy as np


def require_clear_rank(a: Any, inverse: Any) -> None:
    """The formulas hold only if what the cutoff dropped was rounding error."""
    rank = np.rint(np.einsum("...ij,...ji", a, inverse).real).astype(int)
    if np.all(rank == min(np.shape(a)[-2:])):
        return
    s = np.linalg.svd(a, compute_uv=False)
    kept = np.arange(s.shape[-1]) < rank[..., None]
    dropped = np.max(s, axis=-1, where=~kept, initial=0.0)
    smallest = np.min(s, axis=-1, where=kept, initial=np.inf)
    if np.any(dropped > np.finfo(s.dtype).eps ** 0.5 * smallest):
        raise ValueError(
            "there is no derivative rule for a cutoff that drops singular values "
            "close to those it keeps: truncate np.linalg.svd instead"
        )


def numerical_rank(s: Any, cutoff: Any) -> int:
    """How many singular values LAPACK's least squares keeps."""
    if cutoff is None or cutoff < 0:
        cutoff = np.finfo(s.dtype).eps
    if s.ndim != 1:
        raise TypeError("there is no derivative rule for least squares in batches")
    return int(np.count_nonzero(s > cutoff * s.max(initial=0.0)))


def pseudo_inverse(a: Any, u: Any, s: Any, vh: Any, rank: Any) -> Any:
    """The pseudo-inverse of `a`, given its SVD."""
    return np.conj(u[:, :rank] / s[:rank] @ vh[:rank]).T
