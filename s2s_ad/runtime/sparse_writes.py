"""Assigning to the entries of a sparse matrix, in constant time for each.

A matrix that is written to becomes a list of coordinates with room to grow. The room is
filled with duplicates of its first entry, all zero, so that it is still the same matrix.
"""

from typing import Any

import numpy as np
import scipy.sparse

from s2s_ad.runtime.sparse_layouts import Layout, merged, stored_count
from s2s_ad.runtime.sparse_storage import coordinates, is_sparse


class Cells:
    """The position of each entry, by `row * width + column`."""

    def __init__(self, rows: Any, slots: dict[int, int]) -> None:
        self.rows, self.slots = rows, slots

    def belong_to(self, a: Any) -> bool:
        return a.format == "coo" and a.coords[0] is self.rows

    def are_current(self, a: Any) -> bool:
        """They are ahead of a matrix that has been put back to a checkpoint."""
        return self.belong_to(a) and a.used == len(self.slots)

    def __deepcopy__(self, memo: Any) -> None:
        return None


class Claim:
    """The `positions` that a write goes to, once the entries have made `move`."""

    def __init__(self, positions: Any, move: Any) -> None:
        self.positions, self.move = positions, move


def as_cells(a: Any) -> Layout:
    layout = merged(a)
    rows, columns, positions = coordinates(layout.pattern)
    places = np.zeros(layout.size, np.intp)
    places[positions] = np.arange(len(positions))
    is_matrix = isinstance(a, scipy.sparse.spmatrix)
    cls: Any = scipy.sparse.coo_matrix if is_matrix else scipy.sparse.coo_array
    kept = {"data": a.data, "stands_for": getattr(a, "stands_for", a.format)}
    a.__dict__, a.__class__ = vars(cls(a.shape)) | kept, cls
    a.coords = rows.astype(np.int64), columns.astype(np.int64)
    a.has_canonical_format, a.keeps_zeros = False, True
    a.used = len(rows)
    index_cells(a)
    return Layout(layout.source, places[layout.target], layout.count, a.used)


def index_cells(a: Any) -> None:
    keys = a.coords[0][: a.used] * a.shape[1] + a.coords[1][: a.used]
    a.cells = Cells(a.coords[0], dict(zip(keys.tolist(), range(a.used))))


def addressed(shape: Any, index: Any) -> Any:
    """`row * width + column` for each entry that an index names."""
    height, width = shape
    if isinstance(index, tuple) and len(index) == 2:
        if all(isinstance(part, (int, np.integer)) for part in index):
            return np.int64(range(height)[index[0]] * width + range(width)[index[1]])
    if is_sparse(index):
        index = index.nonzero()
    parts = index if isinstance(index, tuple) else (index,)
    if len(parts) == 1 and np.ndim(parts[0]) == 2:  # a mask
        parts = np.nonzero(parts[0])
    both = [slice(None) if p is ... else p for p in (*parts, ...)[:2]]
    rows, columns = map(numbered, both, shape)
    if any(isinstance(part, slice) for part in both) and rows.ndim and columns.ndim:
        rows, columns = rows.reshape(-1, 1), columns.ravel()
    return rows * width + columns


def numbered(part: Any, size: int) -> Any:
    if isinstance(part, slice):
        return np.arange(*part.indices(size))
    part = np.asarray(part)
    if part.dtype.kind == "b":
        return np.arange(size)[part]
    if part.size and not -size <= part.min() <= part.max() < size:
        raise IndexError(f"an index is out of range for a length of {size}")
    return part.astype(np.int64) % max(size, 1)


def claim(a: Any, index: Any, shape: Any, clears: bool, where: str) -> Claim:
    """Make room for a value of this shape at an index. Zeros that `clear` need none."""
    if not is_sparse(a) or a.ndim != 2 or a.data.dtype.kind not in "fc":
        raise TypeError(
            f"{where}: error: this write has a derivative only in a sparse matrix of "
            "floats with two axes: make it with dtype=float"
        )
    cells, move = getattr(a, "cells", None), None
    if cells is None or not cells.belong_to(a):
        move = as_cells(a)
    elif not cells.are_current(a):
        index_cells(a)
    slots, width = a.cells.slots, a.shape[1]
    if clears and index_is_wide(index):
        return Claim(stored_within(a, index), move)
    keys = addressed(a.shape, index)
    if keys.size == np.prod(shape) and shape:
        keys = keys.reshape(shape)
    listed = keys.ravel().tolist()
    if clears:
        return Claim(np.array([slots[k] for k in listed if k in slots], np.intp), move)
    found = [slots.setdefault(key, len(slots)) for key in listed]
    positions = np.array(found, np.intp).reshape(keys.shape)
    if len(slots) > a.used:
        a.used, room = len(slots), len(a.coords[0])
        if len(slots) > room:
            first = divmod(next(iter(slots)), width)
            more = max(len(slots), 2 * room) - room
            a.coords = tuple(
                map(np.append, a.coords, np.outer(first, np.ones(more, int)))
            )
            a.cells = Cells(a.coords[0], slots)
            move = move or Layout(None, np.arange(room), room, room)
            move.size = room + more
        a.coords[0][positions], a.coords[1][positions] = np.divmod(keys, width)
    return Claim(positions, move)


def index_is_wide(index: Any) -> bool:
    """Whether it names whole rows or columns, most of whose entries are not stored."""
    if not isinstance(index, tuple):
        return isinstance(index, slice) or np.ndim(index) < 2
    return any(isinstance(part, slice) for part in index)


def stored_within(a: Any, index: Any) -> Any:
    parts = index if isinstance(index, tuple) else (index,)
    inside = np.ones(len(a.cells.slots), bool)
    for part, size, stored in zip(parts, a.shape, a.coords):
        chosen = np.zeros(size, bool)
        chosen[part] = True
        inside &= chosen[stored[: len(inside)]]
    return np.flatnonzero(inside)


def diagonal_index(shape: Any, given: Any, k: int) -> Any:
    """The entries that `setdiag` writes, when it is given values of this shape."""
    length = min(shape[0] + min(k, 0), shape[1] - max(k, 0), *given)
    return np.arange(length) - min(k, 0), np.arange(length) + max(k, 0)


def tidying(a: Any, name: str) -> Layout:
    """Do to the pattern of a matrix what this method does, and say how its entries move."""
    count = stored_count(a)
    if name == "eliminate_zeros" or hasattr(a, "stands_for"):
        a.keeps_zeros = True  # they may be zero only at this point
        return Layout(None, None, count, count)
    if name == "sum_duplicates":
        layout = merged(a)
        vars(a).update(vars(layout.pattern), data=a.data)
        return layout
    data, a.data = a.data, np.arange(count)
    getattr(a, name)()
    order, a.data = a.data, data
    return Layout(order, None, count, len(order))


def require_rebinding(a: Any, where: str) -> None:
    """`a += b` is taken for `a = a + b`, as it is in all formats but two."""
    if not is_sparse(a) or getattr(a, "stands_for", a.format) in ("lil", "dok"):
        raise TypeError(
            f"{where}: error: this updates in place a matrix that has another name too: "
            "assign to its entries, or write it out as `a = a + b`"
        )
