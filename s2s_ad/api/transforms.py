"""`grad` and its kin."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from s2s_ad.api.callables import Wrt
from s2s_ad.api.derived import Derived, Settings


def grad(
    f: Callable[..., Any],
    wrt: Wrt = 0,
    *,
    backend: str = "numpy",
    checkpoint: int | None = None,
) -> Callable[..., Any]:
    """The gradient of a scalar function.

    `wrt` is a parameter's position or name. A tuple of them gives a tuple of gradients.
    `backend` is "numpy" or "numba". With `checkpoint=N`, a loop is reversed from at
    most N stored states.
    """
    return Derived(f, "grad", wrt, Settings(backend, checkpoint))


def value_and_grad(
    f: Callable[..., Any],
    wrt: Wrt = 0,
    *,
    backend: str = "numpy",
    checkpoint: int | None = None,
) -> Callable[..., Any]:
    """A function giving `(value, gradient)`, as `minimize(..., jac=True)` takes it."""
    return Derived(f, "value_and_grad", wrt, Settings(backend, checkpoint))


def jvp(
    f: Callable[..., Any],
    wrt: Wrt = 0,
    *,
    backend: str = "numpy",
    checkpoint: int | None = None,
) -> Callable[..., Any]:
    """A function giving `(value, tangent)`. It takes `<name>_dot=` for each variable."""
    return Derived(f, "jvp", wrt, Settings(backend, checkpoint))


def vjp(
    f: Callable[..., Any],
    wrt: Wrt = 0,
    *,
    backend: str = "numpy",
    checkpoint: int | None = None,
) -> Callable[..., Any]:
    """A function giving `(value, pullback)`. The pullback may be called many times."""
    return Derived(f, "vjp", wrt, Settings(backend, checkpoint))


def hvp(
    f: Callable[..., Any],
    wrt: Wrt = 0,
    *,
    backend: str = "numpy",
    checkpoint: int | None = None,
) -> Callable[..., Any]:
    """A function giving the Hessian of a scalar function times `<name>_dot=`."""
    return Derived(f, "hvp", wrt, Settings(backend, checkpoint))


def hessian(
    f: Callable[..., Any],
    wrt: Wrt = 0,
    *,
    backend: str = "numpy",
    checkpoint: int | None = None,
) -> Callable[..., Any]:
    """The Hessian of a scalar function, of shape `x.shape + x.shape`.

    With several variables, `[i][j]` of the result is the block for the ith and the jth.
    """
    return Derived(f, "hessian", wrt, Settings(backend, checkpoint))


def jacobian(
    f: Callable[..., Any],
    wrt: Wrt = 0,
    *,
    mode: str = "auto",
    sparse: Any = False,
    executor: Executor | None = None,
) -> Callable[..., Any]:
    """The Jacobian, of shape `value.shape + x.shape`. The function runs once.

    `mode` is "forward", "reverse", or "auto" for whichever takes fewer sweeps.
    With `sparse=True`, or a pattern, it is a SciPy `csr_array` of shape
    `(value.size, x.size)`. An `executor` shares the sweeps among its workers.
    """
    if mode not in ("auto", "forward", "reverse"):
        raise ValueError(f"mode must be 'auto', 'forward' or 'reverse', not {mode!r}")
    if sparse is False and executor is None:
        return Derived(f, "jacobian", wrt, Settings(mode=mode))
    from s2s_ad.api.jacobians import SweptJacobian  # which is slow to load SciPy

    return SweptJacobian(f, wrt, mode, sparse, executor)


def source(df: Callable[..., Any]) -> str:
    """The code behind a derivative function.

    That is the code of its latest call, or before any call, code for any shapes.
    """
    text: Callable[[], str] | None = getattr(df, "text", None)
    if not text or not hasattr(df, "as_transform"):
        raise TypeError(
            "source takes a function made by s2s_ad.grad or another transform"
        )
    return text()
