"""A sparse matrix as a constant pattern, and a flat array of the entries stored on it.

A pattern is a SciPy matrix whose own values do not count. A dense array is a pattern
too, with every entry stored. Two attributes of ours may stand on a pattern:
`stands_for`, the format that SciPy would have used in its place, and `keeps_zeros`,
which says that SciPy would have dropped the entries that are zero.
"""

import copy
import types
from typing import Any

import numpy as np
import scipy.sparse

from s2s_ad.runtime.trees import rebuilt


def is_sparse(value: Any) -> bool:
    return bool(scipy.sparse.issparse(value))


def is_nested(value: Any) -> bool:
    """Whether this is a list of blocks, or the array of objects that SciPy takes for one."""
    objects = isinstance(value, np.ndarray) and value.dtype.kind == "O"
    return objects or isinstance(value, (list, tuple))


def with_arrays(a: Any) -> Any:
    """A sparse matrix in a format whose entries lie in one flat array."""
    if a.format in ("coo", "csc", "csr"):
        return a
    compressed = a.tocsr(copy=True)
    compressed.stands_for, compressed.keeps_zeros = a.format, True
    return compressed


def entries(value: Any) -> Any:
    """All that a matrix stores, or a nested list of them does. None counts as one zero."""
    if is_sparse(value):
        return with_arrays(value).data.flatten()
    if is_nested(value):
        return np.concatenate([entries(part) for part in value] or [np.zeros(0)])
    if value is None or isinstance(value, (np.ndarray, np.generic)):
        return np.zeros(1, bool) if value is None else np.asarray(value).flatten()
    return np.array(getattr(value, "data", value)).ravel()  # an adjoint has `data` too


def complex_entries(value: Any) -> Any:
    """`entries`, where some may be complex."""
    return entries(value)


def holding(pattern: Any, data: Any) -> Any:
    """A matrix that shares the indices of a pattern, and so must only be read."""
    if not is_sparse(pattern):
        return np.reshape(data, np.shape(pattern))
    new = copy.copy(pattern)
    new.data = np.asarray(data)
    return new


def separate(a: Any) -> Any:
    """Give a sparse matrix indices of its own: SciPy sorts them in place as it likes."""
    for name in {"indices", "indptr", "coords"} & vars(a).keys():
        setattr(a, name, copy.deepcopy(getattr(a, name)))
    return a


def pattern_of(value: Any) -> Any:
    if not is_sparse(value):
        return np.asanyarray(value)
    return separate(copy.copy(with_arrays(value)))


def filled(pattern: Any, data: Any, adjoint: bool = False) -> Any:
    """The matrix, or nested list of them, that has these `entries`.

    The adjoint of a real one is real.
    """
    data, used = np.array(data), 0

    def fill(_: Any, part: Any) -> Any:
        nonlocal used
        if isinstance(part, (list, tuple)):
            return rebuilt(part, fill)
        if is_nested(part):
            return fill(None, part.tolist())
        if isinstance(part, types.SimpleNamespace):  # the adjoint of a sparse matrix
            return types.SimpleNamespace(data=fill(None, part.data))
        start, part = used, with_arrays(part) if is_sparse(part) else part
        used += np.size(part.data if is_sparse(part) else part)
        own = data[start:used]
        new = holding(part, own.real if adjoint and np.isrealobj(part) else own)
        if is_sparse(part):
            return separate(new)
        return None if part is None else new[()]

    return fill(None, pattern)


def coordinates(pattern: Any) -> Any:
    """(rows, columns, positions among the entries). A vector counts as one row."""
    if not is_sparse(pattern):
        positions = np.arange(np.size(pattern))
        return *np.divmod(positions, (1, *np.shape(pattern))[-1] or 1), positions
    positions = np.arange(pattern.data.size)
    if pattern.format == "coo":
        return pattern.row, pattern.col, positions
    major = np.repeat(np.arange(len(pattern.indptr) - 1), np.diff(pattern.indptr))
    if pattern.format == "csr":
        return major, pattern.indices, positions
    return pattern.indices, major, positions


def positions_in(pattern: Any, rows: Any, columns: Any) -> Any:
    """Where each of these entries is stored, or -1. Of duplicates it gives the first."""
    height, width = (1, 1, *np.shape(pattern))[-2:]
    if not is_sparse(pattern) or not len(rows):
        return rows.astype(np.intp) * width + columns
    own_rows, own_columns, positions = coordinates(pattern)
    table: Any = scipy.sparse.csr_array(
        (positions + 1, (own_rows, own_columns)), shape=(height, width)
    )
    if table.nnz < len(positions):
        keys = own_rows.astype(np.int64) * width + own_columns
        table.data = positions[np.unique(keys, return_index=True)[1]] + 1
    return table[rows, columns] - 1


def dense_shape(pattern: Any, where: str, strict: bool = False) -> Any:
    if is_sparse(pattern) or strict and isinstance(pattern, np.matrix):
        raise TypeError(
            f"{where}: error: this takes a plain array to have a derivative, and was "
            f"given a {type(pattern).__name__}: call .toarray(), or annotate the "
            "parameters that are sparse with their class"
        )
    return np.shape(pattern)


def dense(value: Any, where: str) -> Any:
    """A value of any kind, so long as it is not a sparse matrix or an np.matrix."""
    if hasattr(value, "ndim"):
        dense_shape(value, where, True)
    return value


def dense_copy(value: Any, where: str) -> Any:
    return np.array(dense(value, where))[()]


def sparse_pattern(pattern: Any, where: str) -> Any:
    if not is_sparse(pattern):
        raise TypeError(
            f"{where}: error: this needs a sparse matrix to have a derivative, and was "
            "given a dense one: convert it with scipy.sparse.csr_array"
        )
    return pattern


def require_scipy_storage(a: Any, where: str) -> None:
    """The user's code may look at how a matrix is stored only if SciPy would agree."""
    padded = getattr(a, "keeps_zeros", False) and not a.data.all()
    if padded or hasattr(a, "stands_for"):
        raise ValueError(
            f"{where}: error: the derivative stores this matrix with entries that SciPy "
            "drops or puts elsewhere, so its storage cannot be read: use a method such "
            "as .sum() or .power(), or read it from a new CSR matrix with no zeros"
        )
