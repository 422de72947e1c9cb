"""Matrix functions, and the equations of Sylvester, Lyapunov and Riccati."""

from typing import Any

import numpy as np
import scipy.linalg

import s2s_ad
from s2s_ad.rules.declare import composite, primitive
from s2s_ad.rules.library.linalg_matrices import dagger, identity_like, transpose
from s2s_ad.runtime.linalg_equations import schur_forms, sylvester_with
from s2s_ad.runtime.linalg_matrices import require_finite
from s2s_ad.runtime.linalg_scipy import expm_along
from s2s_ad.runtime.shapes import unbroadcast

primitive(
    scipy.linalg.expm,
    "A",
    {"A": lambda A_dot, A: expm_along(np.atleast_2d(A), A_dot)},
    {
        "A": lambda y_bar, A: np.reshape(
            expm_along(transpose(np.atleast_2d(A)), y_bar), np.shape(A)
        )
    },
    rank="max(A, 2)",
    dtype="float",
)


def logm_along(a: Any, direction: Any) -> Any:
    """The corner of the logarithm of [[a, direction], [0, a]]."""
    size = np.shape(a)[-1]
    largest = np.max(np.abs(s2s_ad.stop_gradient(direction)))
    scale = np.max(np.abs(s2s_ad.stop_gradient(a))) / np.where(largest, largest, 1.0)
    top = np.concatenate((a, scale * direction), axis=-1)
    bottom = np.concatenate((np.zeros_like(a), a), axis=-1)
    whole = scipy.linalg.logm(np.concatenate((top, bottom), axis=-2))
    return whole[..., :size, size:] / scale


primitive(
    scipy.linalg.logm,
    "A",
    {"A": lambda A_dot, A: logm_along(A, A_dot)},
    {"A": lambda y_bar, A: transpose(logm_along(A, transpose(y_bar)))},
    rank="same",
    dtype="maybe complex",
)
primitive(
    scipy.linalg.sqrtm,
    "A",
    {"A": lambda A_dot, y: sylvester_with(schur_forms(y, y), y, y, A_dot)},
    {"A": lambda y_bar, y: sylvester_with(schur_forms(y, y), y, y, y_bar, True)},
    rank="max(A, 2)",
    dtype="maybe complex",
)


@composite(scipy.linalg.solve_sylvester)
def sylvester(a: Any, b: Any, q: Any) -> Any:
    forms = schur_forms(a, b)
    return sylvester_with(forms, a, b, q)


def lyapunov(a: Any, q: Any) -> Any:
    forms = schur_forms(a)
    return sylvester_with(forms, a, dagger(a), q)


@composite(scipy.linalg.solve_continuous_lyapunov, "scipy.linalg.solve_lyapunov")
def continuous_lyapunov(a: Any, q: Any) -> Any:
    require_finite(q)
    return lyapunov(np.atleast_2d(a), np.atleast_2d(q))


@composite(scipy.linalg.solve_discrete_lyapunov)
def discrete_lyapunov(a: Any, q: Any, method: Any = None) -> Any:
    # Cayley's transform fails only at an eigenvalue of -1, as the equation does.
    identity = identity_like(a)
    inverse = np.linalg.inv(np.add(a, identity))
    return lyapunov(identity - 2.0 * inverse, -2.0 * (inverse @ q @ dagger(inverse)))


def hermitian_part(a: Any) -> Any:
    return 0.5 * (a + dagger(a))


def feedback(y: Any, a: Any, b: Any, r: Any, s: Any, discrete: Any) -> Any:
    """The optimal gain, and the dynamics of the closed loop."""
    a, b, r = np.atleast_2d(a), np.atleast_2d(b), np.atleast_2d(r)
    weighted = dagger(b) @ y
    cost = r + weighted @ b if discrete else r
    pull = weighted @ a if discrete else weighted
    gain = np.linalg.solve(cost, pull if s is None else pull + dagger(np.atleast_2d(s)))
    return gain, a - b @ gain


def response(closed: Any, source: Any, discrete: Any) -> Any:
    """What a change in the residual of Riccati's equation does to its solution.

    SciPy accepts only Hermitian q and r, so only the Hermitian part of a change counts.
    """
    if discrete:
        return discrete_lyapunov(closed, hermitian_part(source))
    return lyapunov(closed, -hermitian_part(source))


def riccati_tangent(
    by: Any, dot: Any, y: Any, a: Any, b: Any, r: Any, s: Any, discrete: Any
) -> Any:
    gain, closed = feedback(y, a, b, r, s, discrete)
    source = np.atleast_2d(dot)
    if by == "a" or by == "b":
        source = 2.0 * ((dagger(closed) @ y if discrete else y) @ source)
    if by == "b":
        source = -(source @ gain)
    if by == "r":
        source = dagger(gain) @ source @ gain
    if by == "s":
        source = -2.0 * (source @ gain)
    return response(dagger(closed), source, discrete)


def riccati_adjoint(
    by: Any, of: Any, y_bar: Any, y: Any, a: Any, b: Any, r: Any, s: Any, discrete: Any
) -> Any:
    gain, closed = feedback(y, a, b, r, s, discrete)
    w = response(np.conj(closed), y_bar, discrete)
    if by == "a" or by == "b":
        w = 2.0 * (transpose(dagger(closed) @ y if discrete else y) @ w)
    if by == "b":
        w = -(w @ transpose(gain))
    if by == "r":
        w = np.conj(gain) @ w @ transpose(gain)
    if by == "s":
        w = -2.0 * (w @ transpose(gain))
    return unbroadcast(w, np.shape(of))


primitive(
    scipy.linalg.solve_continuous_are,
    "a, b, q, r, *, s=None, balanced=True",
    {
        "a": lambda a_dot, y, a, b, r, s: riccati_tangent(
            "a", a_dot, y, a, b, r, s, False
        ),
        "b": lambda b_dot, y, a, b, r, s: riccati_tangent(
            "b", b_dot, y, a, b, r, s, False
        ),
        "q": lambda q_dot, y, a, b, r, s: riccati_tangent(
            "q", q_dot, y, a, b, r, s, False
        ),
        "r": lambda r_dot, y, a, b, r, s: riccati_tangent(
            "r", r_dot, y, a, b, r, s, False
        ),
        "s": lambda s_dot, y, a, b, r, s: riccati_tangent(
            "s", s_dot, y, a, b, r, s, False
        ),
    },
    {
        "a": lambda y_bar, y, a, b, r, s: riccati_adjoint(
            "a", a, y_bar, y, a, b, r, s, False
        ),
        "b": lambda y_bar, y, a, b, r, s: riccati_adjoint(
            "b", b, y_bar, y, a, b, r, s, False
        ),
        "q": lambda y_bar, y, a, b, q, r, s: riccati_adjoint(
            "q", q, y_bar, y, a, b, r, s, False
        ),
        "r": lambda y_bar, y, a, b, r, s: riccati_adjoint(
            "r", r, y_bar, y, a, b, r, s, False
        ),
        "s": lambda y_bar, y, a, b, r, s: riccati_adjoint(
            "s", s, y_bar, y, a, b, r, s, False
        ),
    },
    rank="max(a, b, q, r, s, 2)",
    dtype="float",
    steps=("balanced",),
)
primitive(
    scipy.linalg.solve_discrete_are,
    "a, b, q, r, *, s=None, balanced=True",
    {
        "a": lambda a_dot, y, a, b, r, s: riccati_tangent(
            "a", a_dot, y, a, b, r, s, True
        ),
        "b": lambda b_dot, y, a, b, r, s: riccati_tangent(
            "b", b_dot, y, a, b, r, s, True
        ),
        "q": lambda q_dot, y, a, b, r, s: riccati_tangent(
            "q", q_dot, y, a, b, r, s, True
        ),
        "r": lambda r_dot, y, a, b, r, s: riccati_tangent(
            "r", r_dot, y, a, b, r, s, True
        ),
        "s": lambda s_dot, y, a, b, r, s: riccati_tangent(
            "s", s_dot, y, a, b, r, s, True
        ),
    },
    {
        "a": lambda y_bar, y, a, b, r, s: riccati_adjoint(
            "a", a, y_bar, y, a, b, r, s, True
        ),
        "b": lambda y_bar, y, a, b, r, s: riccati_adjoint(
            "b", b, y_bar, y, a, b, r, s, True
        ),
        "q": lambda y_bar, y, a, b, q, r, s: riccati_adjoint(
            "q", q, y_bar, y, a, b, r, s, True
        ),
        "r": lambda y_bar, y, a, b, r, s: riccati_adjoint(
            "r", r, y_bar, y, a, b, r, s, True
        ),
        "s": lambda y_bar, y, a, b, r, s: riccati_adjoint(
            "s", s, y_bar, y, a, b, r, s, True
        ),
    },
    rank="max(a, b, q, r, s, 2)",
    dtype="float",
    steps=("balanced",),
)


def descriptor_riccati(
    solve: Any, a: Any, b: Any, q: Any, r: Any, e: Any, s: Any, balanced: Any
) -> Any:
    """`e' x e` solves the plain equation of the system that is divided by `e`."""
    if e is None:
        return solve(a, b, q, r, s=s, balanced=balanced)
    inverse = np.linalg.inv(np.atleast_2d(e))
    a, b = inverse @ np.atleast_2d(a), inverse @ np.atleast_2d(b)
    return dagger(inverse) @ solve(a, b, q, r, s=s, balanced=balanced) @ inverse


@composite("scipy.linalg.solve_continuous_are.fallback")
def continuous_descriptor(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None, balanced: Any = True
) -> Any:
    solve = scipy.linalg.solve_continuous_are
    return descriptor_riccati(solve, a, b, q, r, e, s, balanced)


@composite("scipy.linalg.solve_discrete_are.fallback")
def discrete_descriptor(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None, balanced: Any = True
) -> Any:
    solve = scipy.linalg.solve_discrete_are
    return descriptor_riccati(solve, a, b, q, r, e, s, balanced)
