"""Calling an elementwise function of one argument that is known only at run time."""

from typing import Any

import numpy as np


def known_slope(function: Any, where: str) -> Any:
    """The slope of a common function, in terms of its argument and its result."""
    slopes = {
        "sin": lambda x, y: np.cos(x),
        "cos": lambda x, y: -np.sin(x),
        "tan": lambda x, y: 1.0 + y**2,
        "sinh": lambda x, y: np.cosh(x),
        "cosh": lambda x, y: np.sinh(x),
        "tanh": lambda x, y: 1.0 - y**2,
        "arctan": lambda x, y: 1.0 / (1.0 + x**2),
        "arcsinh": lambda x, y: 1.0 / np.cosh(y),
        "exp": lambda x, y: y,
        "expm1": lambda x, y: np.exp(x),
        "log": lambda x, y: 1.0 / x,
        "log1p": lambda x, y: 1.0 / (1.0 + x),
        "sqrt": lambda x, y: 0.5 / y,
        "square": lambda x, y: 2.0 * x,
        "absolute": lambda x, y: np.sign(x),
        "expit": lambda x, y: y * (1.0 - y),
    }
    from_math = getattr(function, "__module__", "") == "math"
    if (from_math or isinstance(function, np.ufunc)) and function.__name__ in slopes:
        return slopes[function.__name__]
    raise TypeError(
        f"{where}: error: {function!r} has no derivative here: call a plain "
        "function, which gen must find in the source and s2s_ad.grad need not"
    )


def ufunc_slope(x: Any, y: Any, function: Any, where: str) -> Any:
    return known_slope(function, where)(np.asarray(x), y)


def apply_ufunc(x: Any, function: Any, where: str) -> Any:
    known_slope(function, where)
    return function(x)
