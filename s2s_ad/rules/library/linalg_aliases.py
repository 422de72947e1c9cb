"""The array API's names in numpy.linalg, which act on the last two axes."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite


@composite(np.linalg.trace)
def trace(x: Any, *, offset: Any = 0) -> Any:
    return np.trace(x, offset, -2, -1)


@composite(np.linalg.diagonal, view="read-only")
def diagonal(x: Any, *, offset: Any = 0) -> Any:
    return np.diagonal(x, offset, -2, -1)


@composite(np.linalg.matrix_transpose, view="always")
def matrix_transpose(x: Any) -> Any:
    return np.matrix_transpose(x)


@composite(np.linalg.cross)
def cross(x1: Any, x2: Any, *, axis: Any = -1) -> Any:
    return np.cross(x1, x2, axis=axis)


@composite(np.linalg.vecdot)
def vecdot(x1: Any, x2: Any, *, axis: Any = -1) -> Any:
    return np.vecdot(np.moveaxis(x1, axis, -1), np.moveaxis(x2, axis, -1))


@composite(np.linalg.tensordot)
def tensordot(x1: Any, x2: Any, *, axes: Any = 2) -> Any:
    return np.tensordot(x1, x2, axes)
