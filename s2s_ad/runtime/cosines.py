"""What the transposes of the cosine and sine transforms differ by."""

from typing import Any

import numpy as np


def end_weights(like: Any, family: str, kind: int, axes: Any, norm: Any) -> Any:
    """One, but two at each end of an axis that a transform of this type counts once."""
    rank, weights = np.ndim(like), np.ones((), np.float32)
    ends = {"dct": {1: [0, -1], 3: [0]}, "dst": {3: [-1]}}[family].get(kind)
    axes = range(rank) if axes is None else axes
    for axis in np.ravel(axes) if ends and norm != "ortho" else ():
        along = np.ones(np.shape(like)[axis], np.float32)
        along[ends] = 2
        weights = weights * along.reshape(-1, *[1] * (rank - 1 - axis % rank))
    return weights
