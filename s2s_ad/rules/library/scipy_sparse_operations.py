"""The operators and methods of sparse matrices, which the frontend calls by name.

A method's definition is handed the method's name first.
"""

from typing import Any

import numpy as np

from s2s_ad.rules.sparse_forms import (
    all_entries,
    has_rank,
    here,
    is_sure,
    plain,
    result,
    shared_result,
    stored,
    to_look_at,
)
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.sparse_arithmetic import (
    addition,
    multiplies_as_matrices,
    multiplies_dense,
    product,
)
from s2s_ad.runtime.sparse_layouts import (
    conversion,
    indexing,
    merged,
    rearranged,
    selection,
    summation,
)
from s2s_ad.runtime.sparse_solves import sparse_solve, sparse_times
from s2s_ad.runtime.sparse_storage import is_sparse, require_scipy_storage
from s2s_ad.runtime.sparse_writes import claim, diagonal_index, tidying


def converted(name: Any, a: Any, /, *args: Any, **options: Any) -> Any:
    pattern, data = stored(a)
    layout = conversion(name, pattern, *args, **options)
    return shared_result(layout, rearranged(layout, data), a)


def selected(name: Any, a: Any, /, *args: Any, **options: Any) -> Any:
    pattern, data = stored(a)
    layout = selection(name, pattern, *args, **options)
    return shared_result(layout, rearranged(layout, data), a)


def densified(a: Any) -> Any:
    pattern, data = stored(a)
    layout = conversion(np.asarray, pattern)
    return np.reshape(rearranged(layout, data), np.shape(pattern))


def picked_from(a: Any, layout: Any) -> Any:
    return all_entries(a)[np.ravel(np.asarray(layout.picked, np.intp))]


def indexed(a: Any, index: Any) -> Any:
    layout = indexing(to_look_at(a), index)
    return shared_result(layout, rearranged(layout, picked_from(a, layout)), a)


def entry(a: Any, index: Any) -> Any:
    return np.sum(picked_from(a, indexing(to_look_at(a), index)))


def diagonal(name: Any, a: Any, k: Any = 0) -> Any:
    pattern, data = stored(a)
    return rearranged(selection("diagonal", pattern, k), data)


def trace(name: Any, a: Any, offset: Any = 0) -> Any:
    return np.sum(diagonal(name, a, offset))


def summed(name: Any, a: Any, axis: Any = None) -> Any:
    pattern, data = stored(a)
    layout = summation(pattern, axis)
    if axis is None:
        return np.sum(rearranged(layout, data))
    return result(layout.pattern, rearranged(layout, data))


def averaged(name: Any, a: Any, axis: Any = None) -> Any:
    shape = np.shape(stored(a)[0])
    return summed(name, a, axis) / float(
        np.prod(shape) if axis is None else shape[axis]
    )


def added(a: Any, b: Any, subtracts: Any) -> Any:
    a_pattern, a_data = stored(a)
    b_pattern, b_data = stored(b)
    layouts = addition(a_pattern, b_pattern)
    left, right = rearranged(layouts.left, a_data), rearranged(layouts.right, b_data)
    return result(layouts.pattern, left - right if subtracts else left + right)


def scaled(a: Any, number: Any) -> Any:
    pattern, data = stored(a)
    return result(pattern, data * number)


def divided(a: Any, b: Any) -> Any:
    if has_rank(b, 0):
        pattern, data = stored(a)
        return result(pattern, data / b)
    a_pattern, a_data = stored(a)
    b_pattern, b_data = stored(b)
    layouts = product("/", a_pattern, b_pattern)
    data = rearranged(layouts.left, a_data) / rearranged(layouts.right, b_data)
    return result(layouts.pattern, data)


def product_entries(layouts: Any, a_data: Any, b_data: Any) -> Any:
    terms = rearranged(layouts.left, a_data) * rearranged(layouts.right, b_data)
    return rearranged(layouts.terms, terms)


def multiplied(name: Any, a: Any, b: Any) -> Any:
    a_pattern, a_data = stored(a)
    b_pattern, b_data = stored(b)
    layouts = product(name, a_pattern, b_pattern)
    return result(layouts.pattern, product_entries(layouts, a_data, b_data))


def perhaps_matrix_product(a: Any, x: Any) -> Any:
    """`a * x`, where nothing but its name says that `a` may be sparse."""
    return a @ x if multiplies_dense(a, x) else plain(a) * x


def perhaps_sparse_dot(a: Any, x: Any) -> Any:
    return a @ x if is_sparse(a) else np.dot(plain(a), x)


def starred(a: Any, x: Any) -> Any:
    """`a * x`, whose commonest case needs no layouts."""
    if multiplies_dense(to_look_at(a), x):
        y = a @ x
        pattern, data = stored(y)
    else:
        a_pattern, a_data = stored(a)
        x_pattern, x_data = stored(x)
        layouts = product("*", a_pattern, x_pattern)
        pattern, data = layouts.pattern, product_entries(layouts, a_data, x_data)
    return result(pattern, data)


def times_dense(a: Any, x: Any) -> Any:
    pattern, data = stored(a)
    if is_sure(a) or is_sparse(pattern):
        return sparse_times(pattern, data, plain(x))
    return np.reshape(data, np.shape(pattern)) @ plain(x)


def dense_times(x: Any, a: Any) -> Any:
    pattern, data = stored(a)
    if is_sure(a) or is_sparse(pattern):
        flipped = np.transpose(plain(x))
        return np.transpose(sparse_times(pattern, data, flipped, np.ndim(pattern) == 2))
    return plain(x) @ np.reshape(data, np.shape(pattern))


def raised(a: Any, exponent: Any) -> Any:
    pattern, data = each_entry(a)
    if multiplies_as_matrices(pattern, pattern):
        unsupported("`**` of a sparse matrix, which is repeated `@` or .power()")
    return result(pattern, data**exponent)


def each_entry(a: Any) -> Any:
    """The pattern and entries of a matrix with its duplicates summed."""
    pattern, data = stored(a)
    layout = merged(pattern)
    return layout.pattern, rearranged(layout, data)


def powered(name: Any, a: Any, n: Any) -> Any:
    pattern, data = each_entry(a)
    return result(pattern, data**n)


def cast(name: Any, a: Any, dtype: Any) -> Any:
    pattern, data = stored(a)
    return result(pattern, data.astype(dtype))


def conjugated(name: Any, a: Any) -> Any:
    pattern, data = stored(a)
    return result(pattern, np.conj(data))


def real_part(a: Any) -> Any:
    pattern, data = stored(a)
    return result(pattern, np.real(data))


def imag_part(a: Any) -> Any:
    pattern, data = stored(a)
    return result(pattern, np.imag(data))


def mapped(function: Any, a: Any) -> Any:
    """A function that is zero at zero."""
    pattern, data = each_entry(a)
    return result(pattern, function(data))


def shape_of(a: Any) -> Any:
    return np.shape(stored(a)[0])


def ndim_of(a: Any) -> Any:
    return np.ndim(stored(a)[0])


def dtype_of(a: Any) -> Any:
    return stored(a)[1].dtype


def format_of(a: Any) -> Any:
    pattern = stored(a)[0]
    return getattr(pattern, "stands_for", pattern.format)


def as_scipy_stores_it(a: Any) -> Any:
    require_scipy_storage(a, here())
    return a


def claimed(a: Any, index: Any, value: Any, clears: Any) -> Any:
    """The positions among the entries that a write goes to, with room made for it."""
    room = claim(a, index, np.shape(value), clears, here())
    if room.move is not None:
        a.data = rearranged(room.move, a.data)
    return np.asarray(room.positions, np.intp)


def set_diagonal(a: Any, values: Any, k: Any = 0) -> Any:
    index = diagonal_index(np.shape(a), np.shape(values), k)
    given = values if np.ndim(values) == 0 else np.asarray(values)[: len(index[0])]
    positions = claimed(a, index, given, False)
    a.data[positions] = given


def scale_in_place(a: Any, number: Any, divides: Any) -> Any:
    if np.ndim(number) != 0:
        unsupported("`*=` of a sparse matrix by an array")
    if divides:
        a.data /= number
    else:
        a.data *= number


def tidy(name: Any, a: Any) -> Any:
    layout = tidying(a, name)
    a.data = rearranged(layout, a.data)


def solve_factored(
    solver: Any, pattern: Any, data: Any, rhs: Any, trans: Any = "N"
) -> Any:
    b = plain(rhs)
    if trans == "H":
        return np.conj(sparse_solve(solver, pattern, data, np.conj(b), True))
    return sparse_solve(solver, pattern, data, b, trans == "T")
