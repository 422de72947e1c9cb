"""Where the entries of sums and products of sparse matrices come from."""

import operator
from typing import Any

import numpy as np
import scipy.sparse

from s2s_ad.runtime.sparse_layouts import (
    Layout,
    as_pattern,
    chained,
    ones_on,
    same_storage,
    stored_count,
    summed_into,
)
from s2s_ad.runtime.sparse_storage import (
    coordinates,
    is_sparse,
    pattern_of,
    positions_in,
)


def of_arithmetic(result: Any, a: Any, b: Any) -> Any:
    pattern = as_pattern(result, drops_zeros=True)
    formats = {getattr(each, "stands_for", "") for each in (a, b)}
    if is_sparse(pattern) and (formats == {"dia"} or "bsr" in formats):
        pattern.stands_for = min(formats - {""})
    return pattern


class Operands:
    """How the entries of two operands meet, and for a product, how its terms add up."""

    def __init__(self, pattern: Any, left: Any, right: Any, terms: Any = None) -> None:
        self.pattern, self.left, self.right = pattern, left, right
        self.terms = terms or Layout(None, None, left.size, left.size)


def addition(a: Any, b: Any) -> Operands:
    a, b = pattern_of(a), pattern_of(b)
    if is_sparse(a) != is_sparse(b) and not (a.ndim and b.ndim):  # `sum` starts from 0
        pattern, none = a if a.ndim else b, np.zeros(0, np.intp)
        size = stored_count(pattern)
        both = Layout(None, None, size, size), Layout(none, none, 1, size)
        return Operands(pattern, *(both if a.ndim else both[::-1]))
    pattern = of_arithmetic(ones_on(a) + ones_on(b), a, b)
    return Operands(pattern, spread_over(pattern, a), spread_over(pattern, b))


def multiplies_as_matrices(a: Any, b: Any) -> bool:
    """Whether `a * b` is a matrix product."""
    if not np.ndim(a) or not np.ndim(b):
        return False
    decides = a if is_sparse(a) or not is_sparse(b) else b
    matrices = (scipy.sparse.spmatrix, np.matrix)
    if is_sparse(decides):
        return isinstance(decides, matrices)
    return isinstance(a, matrices) or isinstance(b, matrices)


def multiplies_dense(a: Any, b: Any) -> bool:
    """Whether `a * b` is a sparse matrix times a dense vector or matrix."""
    dense = type(b) is np.ndarray and b.ndim > 0
    return dense and isinstance(a, scipy.sparse.spmatrix)


def product(name: str, a: Any, b: Any) -> Operands:
    """The layouts of "*", "/", "@" or "multiply"."""
    a, b = pattern_of(a), pattern_of(b)
    if name == "@" or name == "*" and multiplies_as_matrices(a, b):
        multiply = operator.matmul if name == "@" else operator.mul
        pattern = of_arithmetic(multiply(ones_on(a), ones_on(b)), a, b)
        return matrix_product(pattern, a, b)
    if not a.ndim or not b.ndim:
        pattern = b if b.ndim else a
    elif name == "multiply" and is_sparse(a):
        pattern = of_arithmetic(ones_on(a).multiply(ones_on(b)), a, b)
    elif name == "/":
        pattern = as_pattern(ones_on(a) / ones_on(b), a)
    else:
        pattern = of_arithmetic(ones_on(a) * ones_on(b), a, b)
    return Operands(pattern, spread_over(pattern, a), spread_over(pattern, b))


def spread_over(pattern: Any, operand: Any) -> Layout:
    """The layout that gives an operand's value at each entry of an elementwise result."""
    count, size = stored_count(operand), stored_count(pattern)
    if same_storage(pattern, operand):
        return Layout(None, None, count, size)
    if not operand.ndim:
        return Layout(np.zeros(size, np.intp), None, 1, size)
    if is_sparse(operand) and operand.shape != pattern.shape:  # a row or a column
        full = np.zeros(operand.shape)
        return chained(summed_into(full, operand), summed_into(pattern, full))
    return summed_into(pattern, operand)


def pairs(pattern: Any, a: Any, b: Any, left: Any, right: Any, target: Any) -> Operands:
    count = len(left)
    return Operands(
        pattern,
        Layout(left, None, stored_count(a), count),
        Layout(right, None, stored_count(b), count),
        Layout(None, target, count, stored_count(pattern), pattern),
    )


def matrix_product(pattern: Any, a: Any, b: Any) -> Operands:
    if a.ndim > 2 or b.ndim > 2:
        raise TypeError("there is no derivative rule for sparse products in batches")
    rows, inner, left = coordinates(a)
    if b.ndim == 1 and not is_sparse(b):
        return pairs(pattern, a, b, left, inner, rows)
    middle, columns, right = coordinates(b)
    if b.ndim == 1:
        middle, columns = columns, middle
    order = np.argsort(middle, kind="stable")
    lengths = np.bincount(middle, minlength=b.shape[0])
    counts = lengths[inner]
    # Each entry of `a` meets one row of `b`, which is a run of `order`.
    shifts = (np.cumsum(lengths) - lengths)[inner] - (np.cumsum(counts) - counts)
    met = order[np.repeat(shifts, counts) + np.arange(counts.sum())]
    rows, columns = np.repeat(rows, counts), columns[met]
    if b.ndim == 1:
        rows, columns = columns, rows
    target = positions_in(pattern, rows, columns)
    return pairs(pattern, a, b, np.repeat(left, counts), right[met], target)


def kronecker(a: Any, b: Any, format: Any) -> Operands:
    a, b = pattern_of(a), pattern_of(b)
    result = scipy.sparse.kron(ones_on(a), ones_on(b), format)
    pattern = as_pattern(result, drops_zeros=True)
    (a_rows, a_columns, left), (rows, columns, right) = coordinates(a), coordinates(b)
    height, width = (1, 1, *b.shape)[-2:]
    rows = np.add.outer(a_rows.astype(np.intp) * height, rows).ravel()
    columns = np.add.outer(a_columns.astype(np.intp) * width, columns).ravel()
    target = positions_in(pattern, rows, columns)
    left, right = np.repeat(left, len(right)), np.tile(right, len(left))
    return pairs(pattern, a, b, left, right, target)
