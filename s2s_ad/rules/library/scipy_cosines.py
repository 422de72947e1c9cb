"""Cosine and sine transforms. Each is its dual type's transpose, but for the ends."""

from typing import Any

import numpy as np
from scipy import fft

from s2s_ad.rules.declare import linear
from s2s_ad.rules.library.fft import cropped, distinct_axes
from s2s_ad.runtime.cosines import end_weights


def dual(kind: Any) -> Any:
    return 5 - kind if kind == 2 or kind == 3 else kind


def transposed(
    transform: Any,
    family: Any,
    acts_as: Any,
    y_bar: Any,
    kind: Any,
    axes: Any,
    norm: Any,
) -> Any:
    """An inverse transform acts as the forward one of the dual type."""
    weighted = y_bar * end_weights(y_bar, family, dual(acts_as), axes, norm)
    back = transform(weighted, dual(kind), None, axes, norm)
    return back / end_weights(y_bar, family, acts_as, axes, norm)


def listed(x: Any, s: Any, axes: Any) -> Any:
    return axes if s is None else distinct_axes(np.ndim(x), s, axes)


linear(
    fft.dct,
    "x, type=2, n=None, axis=-1, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, type, n, axis, norm: cropped(
            transposed(fft.dct, "dct", type, y_bar, type, axis, norm), x, n
        )
    },
    rank="same",
    dtype="float",
    steps=("type", "n", "workers"),
    selects="n",
)
linear(
    fft.dctn,
    "x, type=2, s=None, axes=None, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, type, s, axes, norm: cropped(
            transposed(fft.dctn, "dct", type, y_bar, type, listed(x, s, axes), norm),
            x,
            s,
        )
    },
    rank="same",
    dtype="float",
    steps=("type", "s", "workers"),
    selects="s",
)
linear(
    fft.idct,
    "x, type=2, n=None, axis=-1, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, type, n, axis, norm: cropped(
            transposed(fft.idct, "dct", dual(type), y_bar, type, axis, norm), x, n
        )
    },
    rank="same",
    dtype="float",
    steps=("type", "n", "workers"),
    selects="n",
)
linear(
    fft.idctn,
    "x, type=2, s=None, axes=None, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, type, s, axes, norm: cropped(
            transposed(
                fft.idctn, "dct", dual(type), y_bar, type, listed(x, s, axes), norm
            ),
            x,
            s,
        )
    },
    rank="same",
    dtype="float",
    steps=("type", "s", "workers"),
    selects="s",
)
linear(
    fft.dst,
    "x, type=2, n=None, axis=-1, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, type, n, axis, norm: cropped(
            transposed(fft.dst, "dst", type, y_bar, type, axis, norm), x, n
        )
    },
    rank="same",
    dtype="float",
    steps=("type", "n", "workers"),
    selects="n",
)
linear(
    fft.dstn,
    "x, type=2, s=None, axes=None, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, type, s, axes, norm: cropped(
            transposed(fft.dstn, "dst", type, y_bar, type, listed(x, s, axes), norm),
            x,
            s,
        )
    },
    rank="same",
    dtype="float",
    steps=("type", "s", "workers"),
    selects="s",
)
linear(
    fft.idst,
    "x, type=2, n=None, axis=-1, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, type, n, axis, norm: cropped(
            transposed(fft.idst, "dst", dual(type), y_bar, type, axis, norm), x, n
        )
    },
    rank="same",
    dtype="float",
    steps=("type", "n", "workers"),
    selects="n",
)
linear(
    fft.idstn,
    "x, type=2, s=None, axes=None, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, type, s, axes, norm: cropped(
            transposed(
                fft.idstn, "dst", dual(type), y_bar, type, listed(x, s, axes), norm
            ),
            x,
            s,
        )
    },
    rank="same",
    dtype="float",
    steps=("type", "s", "workers"),
    selects="s",
)
