"""The elementwise functions of NumPy and of `math`."""

import math
from typing import Any

import numpy as np
from scipy import special

from s2s_ad.rules.declare import composite, constant, elementwise, linear
from s2s_ad.runtime.exponentials import logistic
from s2s_ad.runtime.shapes import unbroadcast

elementwise((np.sqrt, math.sqrt), lambda y: 0.5 / y, singular=True)
elementwise((np.cbrt, math.cbrt), lambda y: 1.0 / (3.0 * y**2), singular=True)
elementwise(np.square, lambda x: 2.0 * x, dtype="promote")
elementwise(np.reciprocal, lambda y: -(y**2), singular=True, absorbs=("x",))
elementwise((np.exp, math.exp), lambda y: y, overflows=True, absorbs=("x",))
elementwise((np.exp2, math.exp2), lambda y: math.log(2.0) * y, overflows=True)
elementwise((np.expm1, math.expm1), lambda x: np.exp(x), overflows=True)
elementwise(np.log, lambda x: 1.0 / x, singular=True)
elementwise((np.log2, math.log2), lambda x: 1.0 / (math.log(2.0) * x), singular=True)
elementwise((np.log10, math.log10), lambda x: 1.0 / (math.log(10.0) * x), singular=True)
elementwise((np.log1p, math.log1p), lambda x: 1.0 / (1.0 + x), singular=True)
elementwise(
    math.log,
    lambda x, base: 1.0 / x if base is None else 1.0 / (x * math.log(base)),
    lambda base, y: -(y / (base * math.log(base))),
    signature="x, base=None",
)


elementwise(logistic, lambda x: logistic(x) * logistic(-x))
elementwise(
    np.logaddexp, lambda x1, x2: logistic(x1 - x2), lambda x1, x2: logistic(x2 - x1)
)
elementwise(
    np.logaddexp2,
    lambda x1, x2: logistic(math.log(2.0) * (x1 - x2)),
    lambda x1, x2: logistic(math.log(2.0) * (x2 - x1)),
)

elementwise(np.sin, lambda x: np.cos(x))
elementwise(np.cos, lambda x: -np.sin(x))
elementwise(np.sinh, lambda x: np.cosh(x), overflows=True)
elementwise(np.cosh, lambda x: np.sinh(x), overflows=True)
elementwise(math.sin, lambda x: math.cos(x))
elementwise(math.cos, lambda x: -math.sin(x))
elementwise(math.sinh, lambda x: math.cosh(x))
elementwise(math.cosh, lambda x: math.sinh(x))
elementwise((np.tan, math.tan), lambda y: 1.0 + y**2)
elementwise((np.tanh, math.tanh), lambda y: 1.0 - y**2, absorbs=("x",))
elementwise(
    (np.arcsin, np.asin, math.asin), lambda x: 1.0 / np.sqrt(1.0 - x**2), singular=True
)
elementwise(
    (np.arccos, np.acos, math.acos),
    lambda x: -(1.0 / np.sqrt(1.0 - x**2)),
    singular=True,
)
elementwise(
    (np.arctan, np.atan, math.atan), lambda x: 1.0 / (1.0 + x**2), absorbs=("x",)
)
elementwise((np.arcsinh, np.asinh, math.asinh), lambda y: 1.0 / np.cosh(y))
elementwise(
    (np.arccosh, np.acosh, math.acosh), lambda y: 1.0 / np.sinh(y), singular=True
)
elementwise(
    (np.arctanh, np.atanh, math.atanh), lambda x: 1.0 / (1.0 - x**2), singular=True
)
elementwise(
    (np.arctan2, np.atan2, math.atan2),
    lambda x1, x2: x2 / (x1**2 + x2**2),
    lambda x1, x2: -(x1 / (x1**2 + x2**2)),
    singular=True,
)
# Like any norm, the hypotenuse has gradient zero at zero.
elementwise(
    np.hypot, lambda x1, y: x1 / (y + (y == 0)), lambda x2, y: x2 / (y + (y == 0))
)
elementwise((np.deg2rad, np.radians, math.radians), lambda: math.pi / 180.0)
elementwise((np.rad2deg, np.degrees, math.degrees), lambda: 180.0 / math.pi)
elementwise(math.erf, lambda x: 2.0 / math.sqrt(math.pi) * math.exp(-(x**2)))
elementwise(math.erfc, lambda x: -(2.0 / math.sqrt(math.pi) * math.exp(-(x**2))))
elementwise(math.lgamma, lambda x: special.digamma(x), singular=True)
elementwise(math.gamma, lambda x, y: y * special.digamma(x), singular=True)


def sinc_slope(x: Any, y: Any) -> Any:
    # Near zero the quotient cancels, and its series does not.
    near, t = np.abs(x) < 1e-2, (np.pi * x) ** 2
    series = -(np.pi**2) * x * (1.0 / 3.0 - t / 30.0 + t**2 / 840.0)
    return np.where(near, series, (np.cos(np.pi * x) - y) / (x + near))


elementwise(np.sinc, sinc_slope)

elementwise((np.fabs, math.fabs), lambda x: np.sign(x))
elementwise((np.fmod, math.fmod), lambda: 1.0, lambda x1, x2: -np.trunc(x1 / x2))
elementwise(
    (np.copysign, math.copysign),
    lambda x1, y: np.sign(x1) * np.sign(y),
    None,
    steps=("x2",),
)
elementwise(math.remainder, lambda: 1.0, lambda x1, x2, y: -np.rint((x1 - y) / x2))
elementwise((np.ldexp, math.ldexp), lambda x2: np.ldexp(1.0, x2), None, steps=("x2",))
elementwise(np.heaviside, None, lambda x1: 1.0 * (x1 == 0), steps=("x1",))


def share(wins: Any, x1: Any, x2: Any) -> Any:
    """How much of a maximum or minimum comes from one side: ties go halves."""
    return wins + 0.5 * (x1 == x2)


elementwise(
    np.maximum,
    lambda x1, x2: share(np.greater(x1, x2), x1, x2),
    lambda x1, x2: share(np.greater(x2, x1), x1, x2),
    dtype="promote",
    selects=True,
)
elementwise(
    np.minimum,
    lambda x1, x2: share(np.less(x1, x2), x1, x2),
    lambda x1, x2: share(np.less(x2, x1), x1, x2),
    dtype="promote",
    selects=True,
)
elementwise(
    (np.fmax, np.fmin),
    lambda x1, x2, y: (x1 == y) - 0.5 * (x1 == x2),
    lambda x1, x2, y: (x2 == y) - 0.5 * (x1 == x2),
    dtype="promote",
    selects=True,
)
linear(
    np.where,
    "condition, x, y_",
    {
        "x": lambda y_bar, condition, x: unbroadcast(
            np.where(condition, y_bar, 0.0), np.shape(x)
        ),
        "y_": lambda y_bar, condition, y_: unbroadcast(
            np.where(condition, 0.0, y_bar), np.shape(y_)
        ),
    },
    rank="broadcast",
    shape="broadcast",
    steps=("condition",),
    selects=True,
)


@composite(np.clip)
def clip(
    a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    low = min if a_min is None else a_min
    high = max if a_max is None else a_max
    raised = np.positive(a) if low is None else np.maximum(a, low)
    return raised if high is None else np.minimum(raised, high)


@composite(math.hypot)
def length(*coordinates: Any) -> Any:
    total = 0.0
    for coordinate in coordinates:
        total = np.hypot(total, coordinate)
    return float(total)


@composite(math.dist)
def distance(p: Any, q: Any) -> Any:
    total = 0.0
    for position in range(len(p)):
        total = np.hypot(total, p[position] - q[position])
    return float(total)


@composite(np.divmod)
def quotient_and_remainder(x1: Any, x2: Any) -> Any:
    return np.floor_divide(x1, x2), np.mod(x1, x2)


@composite(np.modf)
def fraction_and_whole(x: Any) -> Any:
    return x - np.trunc(x), np.trunc(x)


constant(
    (
        np.floor,
        np.ceil,
        np.trunc,
        np.rint,
        np.fix,
        np.sign,
        np.floor_divide,
        np.spacing,
        np.bitwise_and,
        np.bitwise_or,
        np.bitwise_xor,
        np.invert,
    ),
    rank="broadcast",
    shape="broadcast",
)
constant(
    (np.round, np.around), "a, decimals=0", rank="same", shape="same", dtype="same"
)
constant(
    (
        np.less,
        np.less_equal,
        np.greater,
        np.greater_equal,
        np.equal,
        np.not_equal,
        np.isclose,
        np.isfinite,
        np.isinf,
        np.isnan,
        np.isneginf,
        np.isposinf,
        np.isreal,
        np.iscomplex,
        np.signbit,
        np.logical_and,
        np.logical_or,
        np.logical_not,
        np.logical_xor,
    ),
    rank="broadcast",
    shape="broadcast",
    dtype="bool",
)
constant((math.floor, math.ceil, math.trunc, math.factorial, math.comb), returns="int")
constant(
    (
        math.isclose,
        math.isfinite,
        math.isinf,
        math.isnan,
        np.allclose,
        np.array_equal,
        np.array_equiv,
        np.iscomplexobj,
        np.isrealobj,
        np.isscalar,
    ),
    returns="bool",
)
