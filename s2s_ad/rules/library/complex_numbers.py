"""Complex numbers and their parts.

An adjoint is the plain transpose, with no conjugate, and a real value takes the real
part of what flows into it.
"""

import builtins
import cmath
import math
from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, elementwise, linear, primitive
from s2s_ad.runtime.arrays import real_like

primitive(
    (builtins.abs, np.abs, np.absolute),
    "x",
    {"x": lambda x, x_dot: np.real(x_dot * np.conj(np.sign(x)))},
    {"x": lambda x, y_bar: np.real(y_bar) * np.conj(np.sign(x))},
    rank="same",
    shape="same",
    dtype="real",
)
linear(
    np.real,
    "val",
    {"val": lambda y_bar: np.real(y_bar)},
    rank="same",
    shape="same",
    dtype="real",
    view="maybe",
)
linear(
    np.imag,
    "val",
    {"val": lambda y_bar, val: real_like(-1j * np.real(y_bar), val)},
    rank="same",
    shape="same",
    dtype="real",
    view="read-only",
)
linear(
    (np.conj, np.conjugate),
    "x",
    {"x": lambda y_bar: np.conj(y_bar)},
    rank="same",
    shape="same",
)
# The methods return a real array itself.
linear(
    ("numpy.ndarray.conj", "numpy.ndarray.conjugate"),
    "x",
    {"x": lambda y_bar: np.conj(y_bar)},
    rank="same",
    shape="same",
    view="maybe",
)


@composite(np.real_if_close, view="maybe")
def real_if_close(a: Any, tol: Any = 100) -> Any:
    array = np.asarray(a)
    if not np.iscomplexobj(array):
        return array
    limit = tol * np.finfo(array.dtype).eps if tol > 1 else tol
    return np.real(array) if np.all(np.abs(np.imag(array)) < limit) else array


def turning(z: Any, deg: Any) -> Any:
    """The slope of the logarithm, whose imaginary part is the angle. Zero at zero."""
    return (180.0 / math.pi if deg else 1.0) * (z != 0) / (z + (z == 0))


primitive(
    np.angle,
    "z, deg=False",
    {"z": lambda z_dot, z, deg: np.imag(z_dot * turning(z, deg))},
    {"z": lambda y_bar, z, deg: real_like(-1j * np.real(y_bar) * turning(z, deg), z)},
    rank="same",
    shape="same",
    dtype="real float",
)


@composite("numpy.sign.fallback")
def direction(x: Any) -> Any:
    return x / (np.abs(x) + (x == 0)) * (x != 0)


elementwise(
    builtins.complex,
    lambda: 1.0,
    lambda: 1j,
    signature="real=0.0, imag=0.0",
    dtype="complex",
    scalars=True,
)
elementwise(cmath.exp, lambda y: y, dtype="complex", scalars=True)
elementwise(cmath.sqrt, lambda y: 0.5 / y, dtype="complex", scalars=True, singular=True)
elementwise(cmath.log, lambda x: 1.0 / x, dtype="complex", scalars=True, singular=True)
elementwise(
    cmath.log10,
    lambda x: 1.0 / (math.log(10.0) * x),
    dtype="complex",
    scalars=True,
    singular=True,
)
elementwise(cmath.sin, lambda x: cmath.cos(x), dtype="complex", scalars=True)
elementwise(cmath.cos, lambda x: -cmath.sin(x), dtype="complex", scalars=True)
elementwise(cmath.tan, lambda y: 1.0 + y**2, dtype="complex", scalars=True)
elementwise(cmath.sinh, lambda x: cmath.cosh(x), dtype="complex", scalars=True)
elementwise(cmath.cosh, lambda x: cmath.sinh(x), dtype="complex", scalars=True)
elementwise(cmath.tanh, lambda y: 1.0 - y**2, dtype="complex", scalars=True)
elementwise(
    cmath.asin,
    lambda y: 1.0 / cmath.cos(y),
    dtype="complex",
    scalars=True,
    singular=True,
)
elementwise(
    cmath.acos,
    lambda y: -(1.0 / cmath.sin(y)),
    dtype="complex",
    scalars=True,
    singular=True,
)
elementwise(
    cmath.atan,
    lambda x: 1.0 / (1.0 + x**2),
    dtype="complex",
    scalars=True,
    singular=True,
)
elementwise(
    cmath.asinh,
    lambda y: 1.0 / cmath.cosh(y),
    dtype="complex",
    scalars=True,
    singular=True,
)
elementwise(
    cmath.acosh,
    lambda y: 1.0 / cmath.sinh(y),
    dtype="complex",
    scalars=True,
    singular=True,
)
elementwise(
    cmath.atanh,
    lambda x: 1.0 / (1.0 - x**2),
    dtype="complex",
    scalars=True,
    singular=True,
)
constant((cmath.isclose, cmath.isfinite, cmath.isinf, cmath.isnan), returns="bool")


@composite(cmath.phase)
def phase(z: Any) -> Any:
    return float(np.angle(z))


@composite(cmath.polar)
def polar(z: Any) -> Any:
    return float(abs(z)), float(np.angle(z))


@composite(cmath.rect)
def rect(r: Any, phi: Any) -> Any:
    return complex(r * math.cos(phi), r * math.sin(phi))
