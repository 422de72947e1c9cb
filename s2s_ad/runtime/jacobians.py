"""The seeds from which a Jacobian is built."""

from typing import Any

import numpy as np


def unit_array(like: Any, position: int) -> Any:
    """Zeros shaped like a value, with a one at a flat position, or none at -1."""
    if np.asarray(like).dtype.kind not in "biuf":
        raise TypeError("a Jacobian needs a real array for its variable and its result")
    unit = np.zeros(np.shape(like))
    if position >= 0:
        unit.flat[position] = 1.0
    return unit[()]


def marked_product(product: Any, a: Any, b: Any, seeded: int, marking: bool) -> Any:
    """A matrix product. While marking, NaN times a zero of the constant factor is 0."""
    if not marking:
        return product(a, b)
    factors = [a, b]
    factors[seeded] = 1.0 * (np.asarray(factors[seeded]) != 0)
    factors[1 - seeded] = np.abs(factors[1 - seeded])
    return np.where(product(*factors) == 0, 0.0, np.nan)[()]
