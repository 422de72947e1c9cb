"""Meshes on which an integral or a trajectory can be differentiated.

A mesh that suits a function need not suit its derivative: think of `p * sin(50 * t)`
at p = 0. So each is adapted to the problem and to its difference from a nudged twin.
"""

import copy
import functools
import types
from typing import Any

import numpy as np
import scipy.integrate


def nudge(x: Any) -> Any:
    """A copy with every float moved by about a thousandth, each by its own share."""
    rng = np.random.default_rng(0)

    def moved(v: Any) -> Any:
        if isinstance(v, float | np.ndarray | np.floating):
            if np.asarray(v).dtype.kind != "f":
                return v
            share = 1e-3 * rng.uniform(0.5, 1.0, np.shape(v))
            return v - share * np.where(np.abs(v) > 1e-12, v, -1.0)
        if isinstance(v, dict):
            return {key: moved(item) for key, item in v.items()}
        if isinstance(v, list | tuple):
            return getattr(v, "_make", type(v))(map(moved, v))
        if isinstance(v, types.MethodType):
            return types.MethodType(v.__func__, moved(v.__self__))
        if isinstance(v, functools.partial):
            return functools.partial(v.func, *moved(v.args), **moved(v.keywords))
        if isinstance(v, type | types.FunctionType | types.ModuleType):
            return v
        if hasattr(v, "__dict__"):
            v = copy.copy(v)
            vars(v).update(moved(vars(v)))
        return v

    return moved(x)


def quadrature_rule(
    f: Any,
    args: Any,
    twin: Any,
    twin_args: Any,
    a: Any,
    b: Any,
    points: Any,
    where: str,
) -> Any:
    """Nodes and weights, as two rows."""
    if a == b:
        return np.array([[a], [0.0]], float)
    low, high = sorted((float(a), float(b)))
    inner = [] if points is None else sorted({t for t in points if low < t < high})
    if not inner and np.isinf(low) and np.isinf(high):
        inner = [0.0]
    edges = [low, *inner, high]
    nodes, weights = np.polynomial.legendre.leggauss(21)
    adapt: Any = scipy.integrate.quad_vec
    parts = []
    for start, end in zip(edges, edges[1:]):

        def place(u: Any, start: float = start, end: float = end) -> Any:
            """From (0, 1), with the slope, crowding the ends for singularities."""
            v, slope = u * u * (3 - 2 * u), 6 * u * (1 - u)
            if np.isfinite(end - start):
                return start + (end - start) * v, (end - start) * slope
            origin, sign = (start, 1) if np.isinf(end) else (end, -1)
            return origin + sign * (1 - v) / v, slope / v**2

        def both(u: float) -> Any:
            t, slope = place(u)
            value = np.ravel(f(t, *args))[0]
            return slope * np.array([value, np.ravel(twin(t, *twin_args))[0] - value])

        sample = np.abs([both(u) for u in (nodes + 1) / 2]).mean(0)
        scale = np.maximum(sample, 1e-4 * sample.max()) if sample.any() else 1.0

        def scaled(u: float, scale: Any = scale) -> Any:
            return both(u) / scale

        *_, info = adapt(
            scaled,
            0,
            1,
            epsabs=1e-10,
            epsrel=1e-10,
            limit=500,
            full_output=True,
        )
        left, right = info.intervals.T
        width = right - left
        rough = (width < 1e-4) & (np.minimum(left, 1 - right) > 50 * width)
        if info.status not in (0, 2) or rough.any():
            raise ArithmeticError(
                f"{where}: the integrand or its derivative is not smooth enough to "
                "differentiate: split the integral at each jump, kink or sharp peak"
            )
        t, slope = place(left[:, None] + width[:, None] * (nodes + 1) / 2)
        parts.append([t.ravel(), (slope * width[:, None] * weights / 2).ravel()])
    return np.concatenate(parts, axis=1) * [[1.0], [1.0 if a < b else -1.0]]


def gauss_rule(count: int) -> Any:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.array([(nodes + 1) / 2, weights / 2])


def radau_matrix() -> Any:
    """The coefficients of Radau IIA of order five. Its rows add up to its nodes."""
    nodes = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])[:, None]
    powers = np.arange(3)
    return nodes ** (powers + 1) / (powers + 1) @ np.linalg.inv(nodes**powers)


def radau_steps(
    f: Any,
    args: Any,
    twin: Any,
    twin_args: Any,
    y0: Any,
    times: Any,
    path: Any,
    time_first: bool,
    options: Any,
    where: str,
) -> Any:
    """A row for each step: the interval of `times` that holds it, the fractions of that
    at which it starts and ends, and the state at its three stages.
    """
    n, nodes = len(y0), radau_matrix().sum(1)
    scale = np.maximum(np.abs(path).max(0), np.abs(y0))
    scale = np.where(scale > 0, scale, scale.max() or 1.0)
    rtol = np.clip(np.min(options.get("rtol") or 1e-7), 1e-8, 1e-6)
    atol: Any = options.get("atol")
    atol = np.clip(np.inf if atol is None else atol, 1e-10 * scale, 0.1 * rtol * scale)
    atol = np.tile(atol, 2)

    def slope(g: Any, extra: Any, t: float, y: Any) -> Any:
        return np.ravel(g(t, y, *extra) if time_first else g(y, t, *extra))

    def both(t: float, z: Any) -> Any:
        own = slope(f, args, t, z[:n])
        other = slope(twin, twin_args, t, z[:n] + 1e-3 * z[n:])
        return np.concatenate([own, 1e3 * (other - own)])

    offset = np.where(y0 != 0, -y0, 1e-3 * scale) * (0.7 + 0.3 * np.cos(np.arange(n)))
    z = np.concatenate([y0, offset])
    rows, trace = [], [(times[0], slope(f, args, times[0], y0))]
    for k, (start, end) in enumerate(zip(times, times[1:])):
        if start == end:
            rows.append([k, 0.0, 1.0, *np.tile(z[:n], 3)])
            continue
        solver = scipy.integrate.Radau(
            both,
            start,
            z,
            end,
            rtol=rtol,
            atol=atol,
            max_step=options.get("max_step") or options.get("hmax") or np.inf,
        )
        while solver.status == "running":
            if failure := solver.step():
                raise ArithmeticError(
                    f"{where}: the sensitivities were not found: {failure}"
                )
            ends = np.array([solver.t_old, solver.t])
            stages = solver.dense_output()(ends[0] + nodes * (ends[1] - ends[0]))
            rows.append([k, *(ends - start) / (end - start), *stages[:n].T.ravel()])
            trace.append((solver.t, slope(f, args, solver.t, solver.y[:n])))
        z = solver.y
    check_no_jumps(where, *map(np.array, zip(*trace)))
    return np.array(rows, float).reshape(-1, 3 + 3 * n)


def check_no_jumps(where: str, times: Any, slopes: Any) -> None:
    """A jump that moves with the variables adds a term that the steps would miss."""
    if len(times) < 4:
        return
    change = np.abs(np.diff(slopes, axis=0))
    rate = change / np.abs(np.diff(times))[:, None]
    around = np.maximum(rate[:-2], rate[2:])
    large = change[1:-1] > 1e-4 * np.abs(slopes).max(0)
    if np.any(large & (rate[1:-1] > 30 * around)):
        raise ArithmeticError(
            f"{where}: the right side jumps along the solution, so its sensitivities "
            "are not known: integrate each smooth piece with a call of its own"
        )


def check_finished(found: Any, where: str) -> None:
    if not found.success:
        raise ArithmeticError(
            f"{where}: a failed solution has no derivative: {found.message}"
        )


def slope_unknown(x: Any) -> Any:
    """Zero at zero, and otherwise NaN: as a linear map, it spoils only what is used."""
    return np.where(np.equal(x, 0), 0.0, np.nan)[()]
