"""A solver's result: running the solver, and what its options must satisfy."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np


def implicit(
    solve: Callable[..., Any],
    residual: Callable[..., Any],
    x: Any,
    *static: Any,
    jacobian: Any = None,
    linear_solver: Callable[[Any, Any], Any] | str | None = None,
) -> Any:
    """`y = solve(x, *static)`, differentiated through `residual(y, x, *static) = 0`.

    `jacobian` says how dr/dy is found: "dense", "sparse", "matrix-free", or by your own
    function `jacobian(y, x, *static)`. The default goes by the size of y.
    `linear_solver` is "gmres", "cg", "bicgstab", or a function `(a, b)` that solves
    `a @ v = b`, where `a` is dr/dy or its transpose. The default is to factorise.
    """
    return solve(x, *static)


class SolverResult:
    """The fields of SciPy's result that have a derivative here, or need none."""

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)


def frozen(x: Any) -> Any:
    """The same value, with no derivative."""
    return x.copy() if isinstance(x, np.ndarray) else x


def solve_on_copy(residual: Any, solve: Any, x: Any, static: Any) -> Any:
    return solve(copy.deepcopy(x), *static)


def real_array(x: Any) -> Any:
    if np.asarray(x).dtype.kind not in "iuf":
        raise TypeError("only a real number or array has a derivative as a solution")
    return np.array(x, float)


def real_vector(x: Any) -> Any:
    return real_array(x).ravel()


def real_number(x: Any) -> Any:
    return real_array(x).item()


def solve_frozen(b: Any, solver: Any, transposed: Any) -> Any:
    return solver(np.asarray(b, float), transposed)


def check_unconstrained(constraints: Any, where: str) -> None:
    if constraints:
        raise TypeError(
            f"{where}: there is no derivative rule for a minimum under constraints: "
            "give its optimality conditions to s2s_ad.implicit"
        )


def check_single(args: Any, where: str) -> None:
    if isinstance(args, tuple):
        raise TypeError(f"{where}: write out the items of `args`, as in args=(a, b)")
