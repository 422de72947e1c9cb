"""What the rules for distributions share.

A continuous distribution is a standard form in z = (x - loc) / scale, and its score is
the slope of its log density by x. The derivative of a distribution function by a shape
parameter seldom has a closed form, and is then refused.
"""

from typing import Any

import numpy as np


def standard(x: Any, loc: Any, scale: Any) -> Any:
    return np.subtract(x, loc) / scale


def inside(y: Any, slope: Any) -> Any:
    """Outside the support a log density is a constant."""
    return np.where(y == -np.inf, 0.0, slope)


def stretched(slope: Any, x: Any, loc: Any, scale: Any) -> Any:
    """The slope of a function of z by the scale, from its slope by x.

    An infinite x, as at the end of a row of bins, does not move; nor does z = 0.
    """
    z = standard(x, loc, scale)
    return -(
        np.where(np.isinf(z), 0.0, z) * np.where(np.isinf(slope) & (z == 0), 0.0, slope)
    )


def log_density_by_scale(slope: Any, x: Any, loc: Any, scale: Any, y: Any) -> Any:
    return inside(y, stretched(slope, x, loc, scale) - np.divide(1.0, scale))


def hazard(log_density: Any, y: Any) -> Any:
    """A density over a tail probability, from their logarithms."""
    return np.exp(log_density - np.where(log_density == -np.inf, 0.0, y))
