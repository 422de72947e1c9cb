"""Where the entries of an operation's result come from.

SciPy runs the operation itself on labels or ones, which never cancel. So the result has
SciPy's class, format and order, and loses no entry that is zero only at this point.
"""

from typing import Any

import numpy as np
import scipy.sparse

from s2s_ad.runtime.sparse_storage import (
    coordinates,
    entries,
    filled,
    holding,
    is_nested,
    is_sparse,
    pattern_of,
    positions_in,
    with_arrays,
)


class Layout:
    """A linear map: entry `source[k]` of `count` is added to entry `target[k]` of `size`.

    None stands for all the positions in order.
    """

    def __init__(
        self, source: Any, target: Any, count: int, size: int, pattern: Any = None
    ) -> None:
        self.source, self.target, self.count, self.size = source, target, count, size
        self.pattern = pattern
        self.picked: Any = None  # the entries to give it, if not all
        self.shares = False  # SciPy's result would share memory with its operand


def rearranged(layout: Any, values: Any, backwards: bool = False) -> Any:
    """Apply a layout to a flat array, or apply its transpose."""
    take, put, size = layout.source, layout.target, layout.size
    if backwards:
        take, put, size = put, take, layout.count
    taken = np.array(values) if take is None else values[take]
    if put is None:
        return taken
    sums = np.zeros(size, taken.dtype)
    np.add.at(sums, put, taken)
    return sums


def leaves_in(value: Any) -> list[Any]:
    if is_nested(value):
        return [leaf for part in value for leaf in leaves_in(part)]
    return [value]


def stored_count(pattern: Any) -> int:
    return int(np.size(pattern.data if is_sparse(pattern) else pattern))


def ones_on(pattern: Any) -> Any:
    ones = filled(pattern, np.ones(stored_count(pattern)))
    return ones.view(np.matrix) if isinstance(pattern, np.matrix) else ones


def as_pattern(result: Any, *operands: Any, drops_zeros: bool = False) -> Any:
    """What SciPy made of stand-ins for these operands, as a pattern."""
    if not is_sparse(result):
        return np.asanyarray(result)
    for name in ("stands_for", "cells"):
        vars(result).pop(name, None)
    result.keeps_zeros = drops_zeros or any(
        getattr(each, "keeps_zeros", not is_sparse(each) or each.format == "dia")
        for each in leaves_in(operands)
    )
    return with_arrays(result)


def may_share(result: Any, operand: Any) -> bool:
    operand = operand[0] if isinstance(operand, tuple) and operand else operand
    a, b = (getattr(m, "data", 0) if is_sparse(m) else m for m in (result, operand))
    arrays = isinstance(a, np.ndarray) and isinstance(b, np.ndarray)
    return result is operand or arrays and np.may_share_memory(a, b)


def applied(function: Any, first: Any, args: Any, keywords: Any) -> Any:
    """Call a function, or the method of this name."""
    if isinstance(function, str):
        return getattr(first, function)(*args, **keywords)
    return function(first, *args, **keywords)


def summed_into(pattern: Any, operand: Any) -> Layout:
    """The layout that adds each entry of an operand to that at its coordinates."""
    if is_sparse(operand):
        rows, columns, source = coordinates(operand)
        target = positions_in(pattern, rows, columns)
        source, target = source[target >= 0], target[target >= 0]
    elif is_sparse(pattern):
        rows, columns, target = coordinates(pattern)
        source = broadcast_positions(operand, pattern.shape, rows, columns)
    else:
        target = np.arange(pattern.size)
        source = np.arange(operand.size).reshape(operand.shape)
        source = np.broadcast_to(source, pattern.shape).ravel()
    return Layout(source, target, stored_count(operand), stored_count(pattern), pattern)


def broadcast_positions(operand: Any, shape: Any, rows: Any, columns: Any) -> Any:
    """The entries of a dense operand that broadcasting puts at these coordinates."""
    positions = np.arange(operand.size).reshape(operand.shape)
    return np.broadcast_to(positions, (1, *shape)[-2:])[rows, columns]


def chained(first: Layout, second: Layout) -> Layout:
    def matrix(layout: Layout) -> Any:
        ones = np.ones(len(layout.source))
        shape = layout.size, layout.count
        return scipy.sparse.csr_array((ones, (layout.target, layout.source)), shape)

    both = (matrix(second) @ matrix(first)).tocoo()
    times = both.data.astype(int)
    source, target = np.repeat(both.col, times), np.repeat(both.row, times)
    return Layout(source, target, first.count, second.size, second.pattern)


def merged(a: Any) -> Layout:
    """The layout that sums the duplicates of a sparse matrix."""
    pattern = ones_on(a)
    if hasattr(pattern, "sum_duplicates"):
        pattern.sum_duplicates()
    return summed_into(pattern, a)


def conversion(function: Any, a: Any, /, *args: Any, **keywords: Any) -> Layout:
    """The layout of a call that leaves each entry at its coordinates."""
    a = pattern_of(a)
    ones = ones_on(a)
    if function is np.asarray and is_sparse(a):
        function = "toarray"
    result = applied(function, ones, args, keywords)
    shares = may_share(result, ones)
    stands_for = getattr(a, "stands_for", "")
    if stands_for:
        shares = function == f"to{stands_for}" and not any([*args, *keywords.values()])
        if function == "copy":
            return Layout(None, None, stored_count(a), stored_count(a), a)
        if is_sparse(result) and result.format == "coo":
            result.sum_duplicates()
    pattern = as_pattern(result, a)
    if same_storage(pattern, a):
        layout = Layout(None, None, stored_count(a), stored_count(a), pattern)
    else:
        layout = summed_into(pattern, a)
    layout.shares = shares
    return layout


def same_storage(a: Any, b: Any) -> bool:
    if not is_sparse(a) or not is_sparse(b):
        return not is_sparse(a) and not is_sparse(b) and a.shape == b.shape
    names = "format", "shape", "indices", "indptr", "coords"
    return a.data.shape == b.data.shape and all(
        np.array_equal(getattr(a, name, 0), getattr(b, name, 0)) for name in names
    )


def assembly(constructor: Any, values: Any, indices: Any, /, *args: Any, **keywords: Any) -> Layout:  # fmt: skip
    """The layout of `constructor((values, *indices))`."""
    if len(indices) == 1 and constructor.__name__.startswith(("coo", "csr", "csc")):
        ones = np.ones(np.shape(values))
        result = constructor((ones, *indices), *args, **keywords)
        pattern, count = pattern_of(result), ones.size
        target = None
        if result.format != "coo":
            rows, columns = (np.zeros(count, int), *indices[0])[-2:]
            rows, columns = np.asarray(rows, np.intp), np.asarray(columns, np.intp)
            target = positions_in(pattern, rows, columns)
        layout = Layout(None, target, count, stored_count(pattern), pattern)
        layout.shares = may_share(result, ones)
        return layout

    def construct(labels: Any) -> Any:
        return constructor((labels, *indices), *args, **keywords)

    layout = selection(construct, np.asarray(values))
    layout.pattern.keeps_zeros = False
    return layout


def selection(function: Any, data: Any, /, *args: Any, **keywords: Any) -> Layout:
    """The layout of a call that only moves, repeats or leaves out entries.

    Its first argument may be a nested list of matrices. Each entry is replaced by its
    number, from one up, so that the result tells where it went.
    """
    count = len(entries(data))

    def run(operand: Any) -> Layout:
        labels = filled(operand, np.arange(1.0, len(entries(operand)) + 1))
        result = applied(function, labels, args, keywords)
        pattern = as_pattern(result, operand)
        found = np.real(entries(pattern)).astype(np.intp)
        target = np.flatnonzero(found)
        layout = Layout(found[target] - 1, target, count, len(found), pattern)
        layout.shares = may_share(result, labels)
        if is_sparse(pattern) and function in ("transpose", "__getitem__", "reshape"):
            if hasattr(operand, "stands_for"):
                pattern.stands_for = operand.stands_for
                layout.shares &= operand.stands_for in ("coo", "csc", "csr")
        return layout

    if function == "transpose" or not any(map(has_duplicates, leaves_in(data))):
        return run(data)
    # SciPy might add up the labels of duplicates, so they are summed first.
    sources, targets, start, size = [], [], 0, 0

    def without_duplicates(part: Any) -> Any:
        nonlocal start, size
        if is_nested(part):
            return [without_duplicates(each) for each in part]
        own = np.arange(len(entries(part)))
        step = Layout(own, own, len(own), len(own), part)
        if has_duplicates(part):
            step = merged(part)
        sources.append(step.source + start)
        targets.append(step.target + size)
        start, size = start + step.count, size + step.size
        return step.pattern

    second = run(without_duplicates(data))
    second.count = size
    first = Layout(np.concatenate(sources), np.concatenate(targets), count, size)
    layout = chained(first, second)
    if getattr(layout.pattern, "format", "") == "coo":
        layout.pattern.stands_for = "coo"  # SciPy may have kept the duplicates
    return layout


def has_duplicates(a: Any) -> bool:
    if not is_sparse(a) or a.format[0] != "c" or a.has_canonical_format:
        return False
    summed = ones_on(a)
    summed.sum_duplicates()
    return bool(summed.nnz < a.nnz)


def indexing(a: Any, index: Any) -> Layout:
    """The layout of `a[index]`, from the entries at `picked` alone."""
    pair: Any = index if isinstance(index, tuple) and len(index) == 2 else (None, None)
    if all(isinstance(part, (int, np.integer)) for part in pair) and is_sparse(a):
        row, column = (range(size)[i] for size, i in zip(a.shape, pair))
        picked = positions_of_one(with_arrays(a), row, column)
        target = np.zeros(len(picked), np.intp)
        layout = Layout(None, target, len(picked), 1, np.zeros(()))
        layout.picked = picked
        return layout
    operand = pattern_of(a)
    if getattr(operand, "stands_for", "coo") != "coo" and operand.format == "coo":
        compressed = conversion("tocsc" if operand.stands_for == "csc" else "tocsr", a)
        layout = chained(
            summed_into(compressed.pattern, operand),
            selection("__getitem__", compressed.pattern, index),
        )
    else:
        layout = selection("__getitem__", operand, index)
    if is_sparse(layout.pattern) and getattr(a, "stands_for", "") in ("lil", "dok"):
        layout.pattern.stands_for = a.stands_for
    layout.picked, layout.source, layout.count = layout.source, None, len(layout.source)
    return layout


def positions_of_one(a: Any, row: int, column: int) -> Any:
    cells = getattr(a, "cells", None)
    if cells is not None and cells.are_current(a):
        found = cells.slots.get(row * a.shape[1] + column)
        return np.array([] if found is None else [found], np.intp)
    if a.format in ("csr", "csc"):
        major, minor = (row, column) if a.format == "csr" else (column, row)
        start, stop = a.indptr[major : major + 2]
        return start + np.flatnonzero(a.indices[start:stop] == minor)
    rows, columns, positions = coordinates(a)
    return positions[(rows == row) & (columns == column)]


def summation(a: Any, axis: Any) -> Layout:
    """The layout of `a.sum(axis)`."""
    a = pattern_of(a)
    pattern = np.asanyarray(holding(a, np.ones(stored_count(a))).sum(axis))
    if not is_sparse(a):
        kept = np.sum(np.asarray(a), axis, keepdims=True)
        spread = summed_into(a, kept)
        return Layout(None, spread.source, a.size, kept.size, pattern)
    rows, columns, source = coordinates(a)
    if pattern.size == 1:
        target = np.zeros(len(source), np.intp)
    else:
        target = rows if np.ravel(axis)[0] in (1, -1) else columns
    return Layout(source, target, stored_count(a), pattern.size, pattern)


def require_unshared(shares: Any, where: str, *values: Any) -> None:
    """The derivative copies what SciPy would share, so a write would not show in both."""
    if shares:
        raise ValueError(
            f"{where}: error: this shares its entries with the sparse matrix or array that "
            "it is made from, and one of them is written to: make it from a .copy()"
        )


def require_array_result(pattern: Any, where: str, value: Any) -> None:
    if isinstance(pattern, np.matrix):
        raise TypeError(
            f"{where}: error: this gives an np.matrix, whose operators have no "
            "derivative rule: wrap it in np.asarray, or use sparse arrays"
        )
