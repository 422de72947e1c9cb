"""Broadcasting, and its transpose."""

from typing import Any

import numpy as np


def unbroadcast(value: Any, shape: tuple[int, ...]) -> Any:
    """Sum over the axes along which an operand of this shape was broadcast."""
    if getattr(value, "shape", () if type(value) is float else None) == shape:
        return value
    extra = np.ndim(value) - len(shape)
    ones = [extra + axis for axis, size in enumerate(shape) if size == 1]
    axes = [*range(extra), *(axis for axis in ones if axis >= 0)]
    return np.sum(value, axis=tuple(axes)).reshape(shape)[()]


def broadcast(value: Any, shape: tuple[int, ...]) -> Any:
    """Repeat a value to fill a shape."""
    if getattr(value, "shape", () if type(value) is float else None) == shape:
        return value
    return np.full(shape, value)[()]
