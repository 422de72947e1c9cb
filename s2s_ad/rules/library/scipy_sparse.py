"""scipy.sparse. Each definition is handed the function that it stands for first.

SciPy itself works out where the entries go, and the definitions move them there.
"""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg

import s2s_ad
from s2s_ad.rules.declare import composite, derivative_order, varies
from s2s_ad.rules.library.implicit import change
from s2s_ad.rules.library.scipy_sparse_operations import (
    densified,
    each_entry,
    product_entries,
)
from s2s_ad.rules.sparse_forms import (
    action_of,
    all_entries,
    factors,
    has_rank,
    here,
    is_matrix,
    is_tuple,
    perhaps_sparse,
    plain,
    result,
    run_as_written,
    shared_result,
    stored,
    surely_sparse,
)
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.implicit import real_vector
from s2s_ad.runtime.sparse_arithmetic import kronecker
from s2s_ad.runtime.sparse_layouts import (
    assembly,
    conversion,
    rearranged,
    selection,
)
from s2s_ad.runtime.sparse_solves import (
    constant_columns,
    iterated,
    lu_solver,
    solution_shape,
    sparse_solve,
)


def typed(data: Any, dtype: Any) -> Any:
    return data if dtype is None else data.astype(dtype)


@composite(
    scipy.sparse.bsr_array,
    scipy.sparse.bsr_matrix,
    scipy.sparse.coo_array,
    scipy.sparse.coo_matrix,
    scipy.sparse.csc_array,
    scipy.sparse.csc_matrix,
    scipy.sparse.csr_array,
    scipy.sparse.csr_matrix,
    scipy.sparse.dia_array,
    scipy.sparse.dia_matrix,
    scipy.sparse.dok_array,
    scipy.sparse.dok_matrix,
    scipy.sparse.lil_array,
    scipy.sparse.lil_matrix,
)
def constructed(
    cls: Any, /, arg1: Any, shape: Any = None, dtype: Any = None, copy: Any = False
) -> Any:
    if is_tuple(arg1):
        source = arg1[0]
        values = np.asarray(source)
        indices = (arg1[1],) if len(arg1) == 2 else (arg1[1], arg1[2])
        layout = assembly(cls, values, indices, shape, copy=copy)
        data = np.ravel(values)
    else:
        source = perhaps_sparse(arg1)
        pattern, data = stored(source)
        layout = conversion(cls, pattern, shape, copy=copy)
    return shared_result(layout, typed(rearranged(layout, data), dtype), source)


def moved(function: Any, blocks: Any, dtype: Any, /, *args: Any, **options: Any) -> Any:
    layout = selection(function, blocks, *args, **options)
    data = typed(rearranged(layout, all_entries(blocks)), dtype)
    return shared_result(layout, data, blocks)


@composite(scipy.sparse.diags, scipy.sparse.diags_array)
def diags(
    function: Any,
    /,
    diagonals: Any,
    offsets: Any = 0,
    shape: Any = None,
    format: Any = None,
    dtype: Any = None,
) -> Any:
    return moved(
        function, diagonals, dtype, offsets=offsets, shape=shape, format=format
    )


@composite(scipy.sparse.spdiags)
def spdiags(
    function: Any,
    /,
    data: Any,
    diags: Any,
    m: Any = None,
    n: Any = None,
    format: Any = None,
) -> Any:
    return moved(function, data, None, diags, m, n, format)


@composite(
    scipy.sparse.block_array,
    scipy.sparse.bmat,
    scipy.sparse.hstack,
    scipy.sparse.vstack,
)
def joined(function: Any, /, blocks: Any, format: Any = None, dtype: Any = None) -> Any:
    return moved(function, perhaps_sparse(blocks), dtype, format=format)


@composite(scipy.sparse.block_diag)
def block_diag(
    function: Any, /, mats: Any, format: Any = None, dtype: Any = None
) -> Any:
    return moved(function, perhaps_sparse(mats), dtype, format=format)


@composite(scipy.sparse.tril, scipy.sparse.triu)
def triangle(function: Any, /, A: Any, k: Any = 0, format: Any = None) -> Any:
    pattern, data = stored(perhaps_sparse(A))
    layout = selection(function, pattern, k, format)
    return result(layout.pattern, rearranged(layout, data))


@composite(scipy.sparse.kron)
def kron(function: Any, /, A: Any, B: Any, format: Any = None) -> Any:
    a_pattern, a_data = stored(perhaps_sparse(A))
    b_pattern, b_data = stored(perhaps_sparse(B))
    layouts = kronecker(a_pattern, b_pattern, format)
    return result(layouts.pattern, product_entries(layouts, a_data, b_data))


@composite(scipy.sparse.linalg.norm)
def norm(function: Any, /, x: Any, ord: Any = None) -> Any:
    if ord is not None and ord != "fro":
        unsupported("this norm of a sparse matrix")
    return np.linalg.norm(each_entry(perhaps_sparse(x))[1])


@composite(scipy.sparse.linalg.spsolve)
def spsolve(
    function: Any, /, A: Any, b: Any, permc_spec: Any = None, use_umfpack: Any = True
) -> Any:
    pattern, data = stored(surely_sparse(A))
    rhs = right_side(b)
    solver = lu_solver(pattern, data, rhs, permc_spec)
    return sparse_solve(solver, pattern, data, rhs)


def right_side(b: Any) -> Any:
    """SciPy takes one column, sparse or not, for a vector."""
    if has_rank(b, 1):
        return b
    shape = solution_shape(b, here())
    return np.reshape(densified(b) if is_matrix(b) else plain(b), shape)


@composite(scipy.sparse.linalg.splu, scipy.sparse.linalg.factorized)
def splu(
    function: Any,
    /,
    A: Any,
    permc_spec: Any = None,
    diag_pivot_thresh: Any = None,
    relax: Any = None,
    panel_size: Any = None,
    options: Any = None,
) -> Any:
    pattern, data = stored(surely_sparse(A))
    settings = diag_pivot_thresh, relax, panel_size, options
    return factors(
        lu_solver(pattern, data, False, permc_spec, *settings), pattern, data
    )


@composite(
    scipy.sparse.linalg.bicg,
    scipy.sparse.linalg.bicgstab,
    scipy.sparse.linalg.cg,
    scipy.sparse.linalg.cgs,
    scipy.sparse.linalg.gmres,
    scipy.sparse.linalg.lgmres,
)
def krylov(
    method: Any,
    /,
    A: Any,
    b: Any,
    x0: Any = None,
    *,
    rtol: Any = 1e-5,
    atol: Any = 0.0,
    maxiter: Any = None,
    M: Any = None,
    restart: Any = None,
) -> Any:
    rhs = np.ravel(plain(b))
    settings = here(), x0, rtol, atol, maxiter, M, restart
    matvec = action_of(A)
    if matvec is not None:
        found = iterated(method, A, None, rhs, *settings)[0]
        inner = "cg" if method is scipy.sparse.linalg.cg else "gmres"
        x = s2s_ad.implicit(
            lambda _: found,
            lambda y, b: np.ravel(matvec(y)) - b,
            rhs,
            linear_solver=inner,
        )
        return x, 0
    if not varies(perhaps_sparse(A)):  # so it may be any linear operator
        x, solver = iterated(method, A, None, rhs, *settings)
        return sparse_solve(solver, None, None, rhs, False, x), 0
    pattern, data = stored(A)
    x, solver = iterated(method, pattern, data, rhs, *settings)
    return sparse_solve(solver, pattern, data, rhs, False, x), 0


@composite(scipy.sparse.linalg.eigsh)
def eigsh(
    function: Any,
    /,
    A: Any,
    k: Any = 6,
    M: Any = None,
    sigma: Any = None,
    which: Any = "LM",
    v0: Any = None,
    ncv: Any = None,
    maxiter: Any = None,
    tol: Any = 0,
    return_eigenvectors: Any = True,
) -> Any:
    """Each eigenvalue moves as the Rayleigh quotient of its vector does."""
    if derivative_order() > 1:
        unsupported("eigsh() to second order")
    perhaps_sparse(A)
    perhaps_sparse(M)
    found, vectors = run_as_written(
        function, A, k, M, sigma, which, v0, ncv, maxiter, tol
    )
    w, v = real_vector(found), constant_columns(vectors)
    weighted = v if M is None else M @ v
    quotients = np.sum(np.conj(v) * (A @ v), 0) / np.sum(np.conj(v) * weighted, 0)
    values = w + change(np.real(quotients))
    if return_eigenvectors:
        return values, vectors
    # Without vectors, ARPACK gives the values in another order.
    alone = run_as_written(
        function, A, k, M, sigma, which, v0, ncv, maxiter, tol, False
    )
    return values[np.argsort(w)[np.argsort(np.argsort(real_vector(alone)))]]


@composite(scipy.sparse.csgraph.laplacian)
def laplacian(
    function: Any, /, csgraph: Any, normed: Any = False, *, use_out_degree: Any = False
) -> Any:
    graph, axis = perhaps_sparse(csgraph), 1 if use_out_degree else 0
    if not is_matrix(graph):
        edges = np.where(np.eye(len(graph), dtype=bool), 0.0, graph)
        diagonal, scale = laplacian_weights(np.sum(edges, axis), normed)
        return np.diag(diagonal) - scale[:, None] * edges * scale
    loops = graph.diagonal()
    diagonal, scale = laplacian_weights(np.ravel(graph.sum(axis)) - loops, normed)
    scaled = graph.multiply(scale[:, None]).multiply(scale[None, :])
    return (-scaled + scipy.sparse.diags(diagonal + loops * scale**2)).tocoo()


def laplacian_weights(degree: Any, normed: Any) -> Any:
    """The diagonal, and the factor for each row and column."""
    if not normed:
        return degree, np.ones_like(degree)
    isolated = degree == 0
    return np.where(isolated, 0.0, 1.0), 1.0 / np.sqrt(np.where(isolated, 1.0, degree))
