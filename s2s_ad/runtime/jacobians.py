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
