"""Bessel, hypergeometric and elliptic functions, and orthogonal polynomials.

Each has a derivative by its argument. One by an order or a degree is refused.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from s2s_ad.rules.declare import elementwise
from s2s_ad.runtime.arrays import unsupported


def half_gap(f: Any, v: Any, x: Any) -> Any:
    return 0.5 * (f(np.subtract(v, 1.0), x) - f(np.add(v, 1.0), x))


def half_sum(f: Any, v: Any, x: Any) -> Any:
    return 0.5 * (f(np.subtract(v, 1.0), x) + f(np.add(v, 1.0), x))


def ive_slope(v: Any, x: Any, y: Any) -> Any:
    if np.iscomplexobj(x):
        unsupported("ive of a complex argument, in which it is not analytic")
    return half_sum(special.ive, v, x) - np.sign(x) * y


elementwise(special.j0, lambda x: -special.j1(x))
elementwise(special.y0, lambda x: -special.y1(x), singular=True)
elementwise(special.i0, lambda x: special.i1(x), overflows=True)
elementwise(special.k0, lambda x: -special.k1(x), singular=True)
elementwise(special.j1, lambda x: 0.5 * (special.j0(x) - special.jv(2, x)))
elementwise(special.y1, lambda x, y: special.y0(x) - y / x, singular=True)
elementwise(
    special.i1, lambda x: 0.5 * (special.i0(x) + special.iv(2, x)), overflows=True
)
elementwise(special.k1, lambda x, y: -(special.k0(x) + y / x), singular=True)
elementwise(special.i0e, lambda x, y: special.i1e(x) - np.sign(x) * y)
elementwise(
    special.i1e,
    lambda x, y: 0.5 * (special.i0e(x) + special.ive(2, x)) - np.sign(x) * y,
)
elementwise(special.k0e, lambda x, y: y - special.k1e(x), singular=True)
elementwise(special.k1e, lambda x, y: y - special.k0e(x) - y / x, singular=True)

elementwise(
    (special.jv, special.jn),
    None,
    lambda v, x: half_gap(special.jv, v, x),
    signature="v, x",
    singular=True,
)
elementwise(
    special.yv,
    None,
    lambda v, x: half_gap(special.yv, v, x),
    signature="v, x",
    singular=True,
)
elementwise(
    special.iv,
    None,
    lambda v, x: half_sum(special.iv, v, x),
    signature="v, x",
    singular=True,
    overflows=True,
)
elementwise(
    special.kv,
    None,
    lambda v, x: -half_sum(special.kv, v, x),
    signature="v, x",
    singular=True,
)
elementwise(special.ive, None, ive_slope, signature="v, x", singular=True)
elementwise(
    special.kve,
    None,
    lambda v, x, y: y - half_sum(special.kve, v, x),
    signature="v, x",
    singular=True,
)
# These two truncate their order.
elementwise(
    special.yn,
    None,
    lambda n, x: half_gap(special.yv, np.trunc(n), x),
    signature="n, x",
    singular=True,
)
elementwise(
    special.kn,
    None,
    lambda n, x: -half_sum(special.kv, np.trunc(n), x),
    signature="n, x",
    singular=True,
)


def spherical_slope(f: Any, n: Any, z: Any, derivative: Any, sign: Any) -> Any:
    """The recurrence in the order, which the derivatives obey as the functions do."""
    order = np.asarray(n, dtype=int)
    below, above = f(np.abs(order - 1), z, derivative), f(order + 1, z, derivative)
    return (order * below + sign * (order + 1) * above) / (2 * order + 1)


elementwise(
    special.spherical_jn,
    None,
    lambda n, z, derivative: spherical_slope(
        special.spherical_jn, n, z, derivative, -1
    ),
    signature="n, z, derivative=False",
)
elementwise(
    special.spherical_yn,
    None,
    lambda n, z, derivative: spherical_slope(
        special.spherical_yn, n, z, derivative, -1
    ),
    signature="n, z, derivative=False",
    singular=True,
)
elementwise(
    special.spherical_in,
    None,
    lambda n, z, derivative: spherical_slope(special.spherical_in, n, z, derivative, 1),
    signature="n, z, derivative=False",
    overflows=True,
)
elementwise(
    special.spherical_kn,
    None,
    lambda n, z, derivative: -spherical_slope(
        special.spherical_kn, n, z, derivative, 1
    ),
    signature="n, z, derivative=False",
    singular=True,
)

elementwise(special.exp1, lambda x: -(np.exp(-x) / x), singular=True)
elementwise(special.expi, lambda x: np.exp(x) / x, singular=True, overflows=True)
elementwise(
    special.lambertw,
    lambda y: np.exp(-y) / (1.0 + y),
    signature="z, k=0, tol=1e-8",
    dtype="complex",
    singular=True,
)
elementwise(
    special.hyp0f1,
    None,
    lambda v, x: special.hyp0f1(np.add(v, 1.0), x) / v,
    signature="v, x",
    overflows=True,
)
elementwise(
    special.hyp1f1,
    None,
    None,
    lambda a, b, x: special.hyp1f1(np.add(a, 1.0), np.add(b, 1.0), x) * a / b,
    signature="a, b, x",
    overflows=True,
)
elementwise(
    special.hyp2f1,
    None,
    None,
    None,
    lambda a, b, c, x: special.hyp2f1(np.add(a, 1.0), np.add(b, 1.0), np.add(c, 1.0), x)
    * a
    * b
    / c,
    signature="a, b, c, x",
    singular=True,
)


def ellipk_slope(x: Any, y: Any) -> Any:
    # Near zero the quotient cancels, and the series does not.
    near = np.abs(x) < 0.1
    series = math.pi / 8.0 * special.hyp2f1(1.5, 1.5, 2.0, x)
    return np.where(
        near, series, (special.ellipe(x) / (1.0 - x) - y) / (2.0 * x + near)
    )


def ellipe_slope(x: Any, y: Any) -> Any:
    near = np.abs(x) < 0.1
    series = -math.pi / 8.0 * special.hyp2f1(0.5, 1.5, 2.0, x)
    return np.where(near, series, (y - special.ellipk(x)) / (2.0 * x + near))


elementwise(special.ellipk, ellipk_slope, singular=True)
elementwise(special.ellipe, ellipe_slope, singular=True)


def lowered(f: Any, n: Any, *rest: Any) -> Any:
    """A polynomial of one degree less, or zero if there is none."""
    varies = np.not_equal(n, 0)
    return varies * f(np.subtract(n, varies), *rest)


def legendre_slope(n: Any, x: Any) -> Any:
    # The degrees n and -1 - n give the same function.
    return lowered(special.eval_gegenbauer, np.maximum(n, np.subtract(-1, n)), 1.5, x)


def chebyu_slope(n: Any, x: Any) -> Any:
    # The degrees n and -2 - n give opposite functions.
    after = np.add(n, 1)
    degree = np.abs(after) - (after != 0)
    return 2.0 * np.sign(after) * lowered(special.eval_gegenbauer, degree, 2.0, x)


elementwise(special.eval_legendre, None, legendre_slope, signature="n, x")
elementwise(special.eval_chebyu, None, chebyu_slope, signature="n, x")
elementwise(
    special.eval_chebyt,
    None,
    lambda n, x: lowered(special.eval_chebyu, n, x) * n,
    signature="n, x",
)
elementwise(
    special.eval_hermite,
    None,
    lambda n, x: 2.0 * lowered(special.eval_hermite, n, x) * n,
    signature="n, x",
)
elementwise(
    special.eval_hermitenorm,
    None,
    lambda n, x: lowered(special.eval_hermitenorm, n, x) * n,
    signature="n, x",
)
elementwise(
    special.eval_laguerre,
    None,
    lambda n, x: -lowered(special.eval_genlaguerre, n, 1.0, x),
    signature="n, x",
)
elementwise(
    special.eval_genlaguerre,
    None,
    None,
    lambda n, alpha, x: -lowered(special.eval_genlaguerre, n, np.add(alpha, 1.0), x),
    signature="n, alpha, x",
)
elementwise(
    special.eval_gegenbauer,
    None,
    None,
    lambda n, alpha, x: 2.0
    * lowered(special.eval_gegenbauer, n, np.add(alpha, 1.0), x)
    * alpha,
    signature="n, alpha, x",
)


def jacobi_slope(n: Any, alpha: Any, beta: Any, x: Any) -> Any:
    a, b = np.add(alpha, 1.0), np.add(beta, 1.0)
    return 0.5 * (a + b + n - 1.0) * lowered(special.eval_jacobi, n, a, b, x)


elementwise(
    special.eval_jacobi, None, None, None, jacobi_slope, signature="n, alpha, beta, x"
)
