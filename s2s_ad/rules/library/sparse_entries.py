"""Sparse matrices as flat entries on a constant pattern. Adjoints stay on the pattern."""

from typing import Any

from s2s_ad.rules.declare import constant, linear, multilinear, primitive
from s2s_ad.rules.sparse_forms import all_entries
from s2s_ad.runtime import sparse_arithmetic as arithmetic
from s2s_ad.runtime import sparse_layouts as layouts
from s2s_ad.runtime import sparse_solves as solves
from s2s_ad.runtime import sparse_storage as storage
from s2s_ad.runtime import sparse_writes as writes
from s2s_ad.runtime.sparse_layouts import rearranged
from s2s_ad.runtime.sparse_solves import outer_on, sparse_solve, sparse_times
from s2s_ad.runtime.sparse_storage import complex_entries, entries, filled

constant(
    (
        arithmetic.addition,
        layouts.assembly,
        layouts.conversion,
        layouts.indexing,
        arithmetic.kronecker,
        layouts.merged,
        arithmetic.product,
        layouts.selection,
        layouts.summation,
        solves.iterated,
        solves.lu_solver,
        solves.solution_shape,
        solves.solver_of,
        storage.dense_shape,
        storage.pattern_of,
        storage.sparse_pattern,
        writes.claim,
        writes.diagonal_index,
        writes.tidying,
    ),
    returns="unknown",
)
constant(
    (
        layouts.may_share,
        arithmetic.multiplies_as_matrices,
        arithmetic.multiplies_dense,
        storage.is_sparse,
    ),
    returns="bool",
)
constant(
    (
        layouts.require_array_result,
        layouts.require_unshared,
        storage.require_scipy_storage,
        writes.require_rebinding,
    ),
    returns="nothing",
)
constant(solves.constant_columns, "vectors", rank=2, dtype="maybe complex")


def laid_like(y_bar: Any, value: Any) -> Any:
    return filled(value, y_bar, True)


linear(entries, "value", {"value": laid_like}, rank=1, dtype="float")
linear(complex_entries, "value", {"value": laid_like}, rank=1, dtype="maybe complex")
linear(
    filled,
    "pattern, data, adjoint=False",
    {"data": lambda y_bar: all_entries(y_bar)},
    returns="like pattern",
    dtype="float",
    steps=("pattern", "adjoint"),
)

linear(storage.dense_copy, "value, where", {"value": lambda y_bar: y_bar})
linear(
    storage.dense,
    "value, where",
    {"value": lambda y_bar: y_bar},
    shape="same",
    view="maybe",
)
linear(
    rearranged,
    "layout, values, backwards=False",
    {
        "values": lambda y_bar, layout, backwards: rearranged(
            layout, y_bar, not backwards
        )
    },
    rank=1,
    steps=("layout", "backwards"),
    selects=True,
)


def times_by_entries(y_bar: Any, pattern: Any, x: Any, transposed: Any) -> Any:
    return outer_on(pattern, x, y_bar) if transposed else outer_on(pattern, y_bar, x)


multilinear(
    sparse_times,
    "pattern, data, x, transposed=False",
    {
        "data": times_by_entries,
        "x": lambda y_bar, pattern, data, transposed: sparse_times(
            pattern, data, y_bar, not transposed
        ),
    },
    dtype="float",
    steps=("pattern", "transposed"),
)
multilinear(
    outer_on,
    "pattern, u, v",
    {
        "u": lambda y_bar, pattern, v: sparse_times(pattern, y_bar, v),
        "v": lambda y_bar, pattern, u: sparse_times(pattern, y_bar, u, True),
    },
    rank=1,
    dtype="float",
    steps=("pattern",),
)


def solve_by_entries(
    data_dot: Any, y: Any, solver: Any, pattern: Any, data: Any, transposed: Any
) -> Any:
    moved = sparse_times(pattern, data_dot, y, transposed)
    return -sparse_solve(solver, pattern, data, moved, transposed)


def adjoint_of_entries(
    y_bar: Any, y: Any, solver: Any, pattern: Any, data: Any, transposed: Any
) -> Any:
    w = sparse_solve(solver, pattern, data, y_bar, not transposed)
    return times_by_entries(-w, pattern, y, transposed)


primitive(
    sparse_solve,
    "solver, pattern, data, b, transposed=False, x=None",
    {
        "data": solve_by_entries,
        "b": lambda b_dot, solver, pattern, data, transposed: sparse_solve(
            solver, pattern, data, b_dot, transposed
        ),
    },
    {
        "data": adjoint_of_entries,
        "b": lambda y_bar, solver, pattern, data, transposed: sparse_solve(
            solver, pattern, data, y_bar, not transposed
        ),
    },
    rank="b",
    array=True,
    dtype="float",
    steps=("solver", "pattern", "transposed", "x"),
)
