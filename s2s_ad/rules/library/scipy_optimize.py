"""Roots and optima. SciPy finds them, and only their equations are differentiated."""

from typing import Any

import numpy as np
import scipy.optimize

import s2s_ad
from s2s_ad.rules.declare import (
    as_arguments,
    composite,
    is_true,
    solver_result,
    untraced,
    varies,
)
from s2s_ad.rules.library.implicit import (
    change,
    flat,
    newton_steps,
    scalar_root,
    shaped_root,
    vector_root,
)
from s2s_ad.rules.sweeps import compiled_residual, place
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.bounds import bounded_solver
from s2s_ad.runtime.implicit import (
    check_unconstrained,
    frozen,
    real_number,
    real_vector,
)


def optimize_result(x: Any, fun: Any, found: Any, **more: Any) -> Any:
    return solver_result(
        x=x,
        fun=fun,
        success=found.success,
        message=found.message,
        status=untraced(found.get, "status"),
        nfev=untraced(found.get, "nfev"),
        nit=untraced(found.get, "nit"),
        **more,
    )


def root_result(root: Any, found: Any) -> Any:
    return solver_result(
        root=root,
        converged=found.converged,
        flag=found.flag,
        iterations=found.iterations,
        function_calls=found.function_calls,
    )


def bound(f: Any, args: Any) -> Any:
    given = as_arguments(args)
    return lambda y: f(y, *given)


def value_alone(f: Any, has_more: Any) -> Any:
    """For the options that make a function return its derivatives as well."""
    return lambda y: f(y)[0] if is_true(has_more) else f(y)


@composite(scipy.optimize.root)
def root(
    fun: Any,
    x0: Any,
    args: Any = (),
    method: Any = "hybr",
    jac: Any = None,
    tol: Any = None,
    *,
    options: Any = None,
) -> Any:
    found = untraced(
        scipy.optimize.root, fun, x0, args, method, jac, tol, options=options
    )
    f = value_alone(bound(fun, args), jac)
    return optimize_result(shaped_root(f, found.x), frozen(found.fun), found)


@composite(scipy.optimize.fsolve)
def fsolve(
    func: Any,
    x0: Any,
    args: Any = (),
    fprime: Any = None,
    full_output: Any = 0,
    **options: Any,
) -> Any:
    found = untraced(
        scipy.optimize.fsolve, func, x0, args, fprime, full_output, **options
    )
    if full_output:
        y = vector_root(bound(func, args), found[0], dense=True)
        return (
            y,
            {"nfev": found[1]["nfev"], "fvec": found[1]["fvec"]},
            found[2],
            found[3],
        )
    return vector_root(bound(func, args), found, dense=True)


def bracketed(
    solver: Any, f: Any, a: Any, b: Any, args: Any, full_output: Any, options: Any
) -> Any:
    found = untraced(solver, f, a, b, args, full_output=True, **options)
    y = scalar_root(bound(f, args), found[0])
    if full_output:
        return y, root_result(y, found[1])
    return y


@composite(scipy.optimize.brentq)
def brentq(
    f: Any,
    a: Any,
    b: Any,
    args: Any = (),
    xtol: Any = 2e-12,
    rtol: Any = 8.881784197001252e-16,
    maxiter: Any = 100,
    full_output: Any = False,
    disp: Any = True,
) -> Any:
    options = {"xtol": xtol, "rtol": rtol, "maxiter": maxiter, "disp": disp}
    return bracketed(scipy.optimize.brentq, f, a, b, args, full_output, options)


@composite(scipy.optimize.brenth)
def brenth(
    f: Any, a: Any, b: Any, args: Any = (), *, full_output: Any = False, **options: Any
) -> Any:
    return bracketed(scipy.optimize.brenth, f, a, b, args, full_output, options)


@composite(scipy.optimize.bisect)
def bisect(
    f: Any, a: Any, b: Any, args: Any = (), *, full_output: Any = False, **options: Any
) -> Any:
    return bracketed(scipy.optimize.bisect, f, a, b, args, full_output, options)


@composite(scipy.optimize.ridder)
def ridder(
    f: Any, a: Any, b: Any, args: Any = (), *, full_output: Any = False, **options: Any
) -> Any:
    return bracketed(scipy.optimize.ridder, f, a, b, args, full_output, options)


@composite(scipy.optimize.newton)
def newton(
    func: Any,
    x0: Any,
    fprime: Any = None,
    args: Any = (),
    *,
    full_output: Any = False,
    **options: Any,
) -> Any:
    if full_output:
        if np.size(x0) > 1:
            unsupported("`newton` with `full_output` and an array")
        both = untraced(
            scipy.optimize.newton, func, x0, fprime, args, full_output=True, **options
        )
        y = shaped_root(bound(func, args), both[0])
        return y, root_result(y, both[1])
    found = untraced(scipy.optimize.newton, func, x0, fprime, args, **options)
    return shaped_root(bound(func, args), found)


@composite(scipy.optimize.root_scalar)
def root_scalar(
    f: Any,
    args: Any = (),
    method: Any = None,
    bracket: Any = None,
    fprime: Any = None,
    fprime2: Any = None,
    **options: Any,
) -> Any:
    found = untraced(
        scipy.optimize.root_scalar, f, args, method, bracket, fprime, fprime2, **options
    )
    residual = value_alone(bound(f, args), is_true(fprime) or is_true(fprime2))
    return root_result(scalar_root(residual, found.root), found)


@composite(scipy.optimize.fixed_point)
def fixed_point(
    func: Any,
    x0: Any,
    args: Any = (),
    xtol: Any = 1e-8,
    maxiter: Any = 500,
    method: Any = "del2",
) -> Any:
    found = untraced(scipy.optimize.fixed_point, func, x0, args, xtol, maxiter, method)
    return shaped_root(lambda y: func(y, *args) - y, found)


def optimum(cost: Any, found: Any, bounds: Any, pairs: Any) -> Any:
    """The minimum that an optimiser found, flat, with its derivatives."""
    slope = s2s_ad.grad(cost)
    if bounds is None:
        return vector_root(slope, found)
    y = real_vector(found)
    residual = compiled_residual(slope, y, True)
    solver = untraced(bounded_solver, residual, bounds, pairs, varies(bounds))
    return newton_steps(slope, y, solver)


@composite(scipy.optimize.minimize)
def minimize(
    fun: Any,
    x0: Any,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: Any = None,
    *,
    options: Any = None,
) -> Any:
    untraced(check_unconstrained, constraints, place())
    found = untraced(
        scipy.optimize.minimize,
        fun,
        x0,
        args,
        method,
        jac,
        hess,
        hessp,
        bounds,
        (),
        tol,
        options=options,
    )
    f = value_alone(bound(fun, args), jac)
    y = optimum(lambda v: np.sum(f(v)), found.x, bounds, True)
    return optimize_result(y, real_number(found.fun) + change(np.sum(f(y))), found)


@composite(scipy.optimize.minimize_scalar)
def minimize_scalar(
    fun: Any,
    bracket: Any = None,
    bounds: Any = None,
    args: Any = (),
    method: Any = None,
    tol: Any = None,
    options: Any = None,
) -> Any:
    found = untraced(
        scipy.optimize.minimize_scalar, fun, bracket, bounds, args, method, tol, options
    )
    f = bound(fun, args)
    y = optimum(lambda v: np.sum(f(v[0])), real_number(found.x), bounds, False)[0]
    return optimize_result(y, real_number(found.fun) + change(np.sum(f(y))), found)


def cost_of(r: Any, loss: Any, f_scale: Any) -> Any:
    if loss == "linear":
        return 0.5 * np.sum(r * r)
    z = (r / f_scale) ** 2
    if loss == "soft_l1":
        z = 2.0 * (np.sqrt(1.0 + z) - 1.0)
    elif loss == "huber":
        z = np.where(z <= 1.0, z, 2.0 * np.sqrt(np.maximum(z, 1.0)) - 1.0)
    elif loss == "cauchy":
        z = np.log1p(z)
    elif loss == "arctan":
        z = np.arctan(z)
    else:
        unsupported("`least_squares` with this loss")
    return 0.5 * f_scale**2 * np.sum(z)


@composite(scipy.optimize.least_squares)
def least_squares(
    fun: Any,
    x0: Any,
    jac: Any = "2-point",
    bounds: Any = None,
    method: Any = "trf",
    *,
    loss: Any = "linear",
    f_scale: Any = 1.0,
    args: Any = (),
    kwargs: Any = None,
    callback: Any = None,
    **options: Any,
) -> Any:
    if callback is not None:
        unsupported("`least_squares` with `callback`")
    named = {} if kwargs is None else kwargs
    found = untraced(
        scipy.optimize.least_squares,
        fun,
        x0,
        jac,
        (-np.inf, np.inf) if bounds is None else bounds,
        method,
        loss=loss,
        f_scale=f_scale,
        args=args,
        kwargs=named,
        **options,
    )

    def misfit(v: Any) -> Any:
        return flat(fun(v, *args, **named))

    y = optimum(lambda v: cost_of(misfit(v), loss, f_scale), found.x, bounds, False)
    r = real_vector(found.fun) + change(misfit(y))
    return optimize_result(y, r, found, cost=cost_of(r, loss, f_scale))
