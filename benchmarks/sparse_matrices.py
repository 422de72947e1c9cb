"""Value and gradient against the function, for programs on sparse matrices."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from measuring import best_times, duration, figure, print_table
from scipy.sparse.linalg import cg, splu, spsolve

import s2s_ad

SIDE = 316
NODES = np.arange(SIDE**2).reshape(SIDE, SIDE)
N = NODES.size
CORNERS = NODES[:-1, :-1], NODES[1:, :-1], NODES[1:, 1:], NODES[:-1, 1:]
ELEMENTS = np.stack(CORNERS, -1).reshape(-1, 4)
ROWS, COLUMNS = np.repeat(ELEMENTS, 4, 1).ravel(), np.tile(ELEMENTS, 4).ravel()
ELEMENT = scipy.linalg.circulant([4.0, -1.0, -2.0, -1.0]) / 6
FREE, LOAD = np.arange(SIDE, N), np.cos(np.arange(N))
LAPLACIAN = sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(N, N), format="csr")


def stiffness(x: Any) -> Any:
    values = np.outer(x**3, ELEMENT).ravel()
    return sp.coo_matrix((values, (ROWS, COLUMNS)), shape=(N, N)).tocsc()


def compliance(x: Any) -> Any:
    """Assembly from triplets and `spsolve`, on a square mesh"""
    return spsolve(stiffness(x)[FREE, :][:, FREE], LOAD[FREE]) @ LOAD[FREE]


def energy(x: Any) -> Any:
    """The same assembly and one product"""
    return LOAD @ (stiffness(x) @ LOAD)


def tridiagonal(x: Any) -> Any:
    """`diags` and `spsolve`, tridiagonal"""
    return spsolve(sp.diags(x) - LAPLACIAN, LOAD) @ LOAD


def iterated(x: Any) -> Any:
    """The same with `cg`"""
    return cg(sp.diags(x) - LAPLACIAN, LOAD, rtol=1e-10)[0] @ LOAD


def implicit_steps(x: Any) -> Any:
    """`splu` and 50 solves"""
    lu, u = splu((sp.diags(x) - LAPLACIAN).tocsc()), LOAD
    for _ in range(50):
        u = lu.solve(u)
    return u @ u


def explicit_steps(x: Any) -> Any:
    """50 products with a static matrix"""
    for _ in range(50):
        x = x + 0.1 * (LAPLACIAN @ x)
    return x @ x


def entry_by_entry(x: Any) -> Any:
    """Assembly in `lil`, one entry at a time"""
    K = sp.lil_matrix((len(x) + 1, len(x) + 1))
    K[0, 0] = 1.0
    for e in range(len(x)):
        K[e, e] += x[e]
        K[e + 1, e + 1] += x[e]
        K[e, e + 1] -= x[e]
        K[e + 1, e] -= x[e]
    return spsolve(K.tocsr(), np.ones(len(x) + 1))[-1]


def report() -> None:
    sizes = {compliance: len(ELEMENTS), energy: len(ELEMENTS)}
    sizes |= dict.fromkeys((tridiagonal, iterated, implicit_steps, explicit_steps), N)
    rows = []
    for f, size in (sizes | {entry_by_entry: 5000}).items():
        x, both = np.linspace(1.0, 2.0, size), s2s_ad.value_and_grad(f)
        both(x)
        times = best_times({each: partial(each, x) for each in (f, both)})
        rows.append(
            {
                "program": f.__doc__,
                "variables": f"{size:,}",
                "function": duration(times[f]),
                "ratio": figure(times[both] / times[f]),
            }
        )
    print_table("Value and gradient, as a multiple of the function's time.", rows)
