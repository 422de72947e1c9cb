"""Adaptive integrals and initial value problems. The values are SciPy's own."""

from typing import Any

import numpy as np
import scipy.integrate

from s2s_ad.rules.declare import (
    as_arguments,
    call_pure,
    composite,
    derivative_order,
    nudged,
    solver_result,
    untraced,
    varies,
)
from s2s_ad.rules.library.implicit import change, flat
from s2s_ad.rules.library.implicit_steps import changes_along
from s2s_ad.rules.sweeps import place
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.implicit import frozen, real_number, real_vector
from s2s_ad.runtime.integration import (
    check_finished,
    gauss_rule,
    quadrature_rule,
    radau_steps,
    slope_unknown,
)


def trajectory(t: Any, y: Any, found: Any) -> Any:
    return solver_result(
        t=t,
        y=y,
        success=found.success,
        status=found.status,
        message=found.message,
        nfev=found.nfev,
    )


def weighted_sum(f: Any, args: Any, nodes: Any, weights: Any) -> Any:
    total = 0.0
    for i in range(len(nodes)):
        total = total + weights[i] * np.sum(call_pure(f, nodes[i], *args))
    return total


def beyond(f: Any, args: Any, limit: Any) -> Any:
    """The integral from where a limit is to where it moves, which is Leibniz's term."""
    rule = untraced(gauss_rule, derivative_order())
    length = change(limit)
    nodes = frozen(limit) + length * real_vector(rule[0])
    return length * weighted_sum(f, args, nodes, real_vector(rule[1]))


@composite(scipy.integrate.quad)
def quad(
    func: Any,
    a: Any,
    b: Any,
    args: Any = (),
    *,
    epsabs: Any = 1.49e-8,
    epsrel: Any = 1.49e-8,
    limit: Any = 50,
    points: Any = None,
) -> Any:
    if varies(points):
        unsupported("`quad` with `points` that vary")
    found = untraced(
        scipy.integrate.quad,
        func,
        a,
        b,
        args,
        epsabs=epsabs,
        epsrel=epsrel,
        limit=limit,
        points=points,
    )
    given = as_arguments(args)
    value = real_number(found[0])
    if varies(func) or varies(given):
        rule = untraced(
            quadrature_rule,
            func,
            given,
            nudged(func),
            nudged(given),
            a,
            b,
            points,
            place(),
        )
        nodes, weights = real_vector(rule[0]), real_vector(rule[1])
        value = value + change(weighted_sum(func, given, nodes, weights))
    if varies(b) and np.isfinite(b):
        value = value + beyond(func, given, b)
    if varies(a) and np.isfinite(a):
        value = value - beyond(func, given, a)
    return value, real_number(found[1]) + slope_unknown(change(value))


@composite(scipy.integrate.solve_ivp)
def solve_ivp(
    fun: Any,
    t_span: Any,
    y0: Any,
    method: Any = "RK45",
    t_eval: Any = None,
    dense_output: Any = False,
    events: Any = None,
    vectorized: Any = False,
    args: Any = None,
    **options: Any,
) -> Any:
    if dense_output or vectorized or events is not None:
        unsupported("`solve_ivp` with `dense_output`, `events` or `vectorized`")
    found = untraced(
        scipy.integrate.solve_ivp, fun, t_span, y0, method, t_eval, args=args, **options
    )
    untraced(check_finished, found, place())
    given = () if args is None else tuple(args)
    span, y = 1.0 * flat(t_span), 1.0 * flat(y0)
    times = span if t_eval is None else np.concatenate([span[:1], flat(t_eval)])
    path = np.reshape(real_vector(found.y), (len(y), -1))
    steps = untraced(
        radau_steps,
        fun,
        given,
        nudged(fun),
        nudged(given),
        y,
        times,
        path.T,
        True,
        options,
        place(),
    )
    changes = changes_along(lambda t, v: fun(t, v, *given), y, times, steps)
    if t_eval is not None:
        return trajectory(times[1:], path + changes[1:].T, found)
    # The times in between are the solver's choice, and move in ways that are not known.
    weights = np.cos(np.arange(np.size(changes)))  # a plain sum may be conserved
    between = np.zeros((len(y) + 1, path.shape[1] - 2)) + weights @ np.ravel(changes)
    unknown = slope_unknown(between)
    t = np.concatenate([span[:1], real_vector(found.t)[1:-1] + unknown[0], span[1:]])
    moved = np.concatenate([changes[:1].T, unknown[1:], changes[1:].T], axis=1)
    return trajectory(t, path + moved, found)


@composite(scipy.integrate.odeint)
def odeint(
    func: Any,
    y0: Any,
    t: Any,
    args: Any = (),
    Dfun: Any = None,
    *,
    full_output: Any = False,
    tfirst: Any = False,
    **options: Any,
) -> Any:
    if full_output:
        unsupported("`odeint` with `full_output`")
    found = untraced(
        scipy.integrate.odeint, func, y0, t, args, Dfun, tfirst=tfirst, **options
    )
    times, y = 1.0 * flat(t), 1.0 * flat(y0)
    path = np.reshape(real_vector(found), (-1, len(y)))
    steps = untraced(
        radau_steps,
        func,
        args,
        nudged(func),
        nudged(args),
        y,
        times,
        path,
        tfirst,
        options,
        place(),
    )

    def slope(s: Any, v: Any) -> Any:
        return func(s, v, *args) if tfirst else func(v, s, *args)

    return path + changes_along(slope, y, times, steps)
