"""The linear filters of scipy.ndimage.

A filter continues its input past the edges, slides a kernel over that, and keeps the
middle. So its transpose pads with zeros, slides the flipped kernel, and folds the
margins back to where they came from.
"""

from typing import Any

import numpy as np
from scipy import ndimage, signal

from s2s_ad.rules.declare import primitive
from s2s_ad.rules.library.gathering import positions, scattered
from s2s_ad.runtime.arrays import unsupported


def is_constant(mode: Any) -> Any:
    return mode == "constant" or mode == "grid-constant"


def continued(a: Any, widths: Any, mode: Any, cval: Any = 0.0) -> Any:
    if mode == "reflect" or mode == "grid-mirror":
        return np.pad(a, widths, "symmetric")
    if mode == "mirror":
        return np.pad(a, widths, "reflect")
    if mode == "nearest":
        return np.pad(a, widths, "edge")
    if mode == "wrap" or mode == "grid-wrap":
        return np.pad(a, widths, "wrap")
    if not is_constant(mode):
        unsupported("a filter with a mode for each axis")
    return np.pad(a, widths, constant_values=cval)


def transposed(flipped: Any, y_bar: Any, reach: Any, mode: Any) -> Any:
    """The adjoint of the input, given the flipped filter and how far it reaches."""
    if is_constant(mode):
        return flipped(y_bar)
    widths = np.reshape(reach, (-1, 1))
    sources = continued(positions(y_bar), widths, mode)
    return scattered(flipped(np.pad(y_bar, widths)), y_bar, sources)


def along(value: Any, a: Any, axis: Any, elsewhere: Any) -> Any:
    """One entry for each axis of `a`."""
    return np.where(np.arange(np.ndim(a)) == axis % np.ndim(a), value, elsewhere)


def by_weights(
    y_bar: Any, input: Any, sizes: Any, before: Any, mode: Any, cval: Any, y: Any
) -> Any:
    """The adjoint of the kernel of a correlation that starts `before` each point."""
    widths = np.stack((before, sizes - 1 - before), 1)
    return signal.correlate(
        continued(input, widths, mode, cval), real_result(y_bar, y), "valid"
    )


def real_result(derivative: Any, y: Any) -> Any:
    # The result has the dtype of the input, so an integer image rounds it.
    if y.dtype.kind != "f":
        unsupported("the weights of a filter whose result is integer or complex")
    return derivative


def correlate_by_weights(
    y_bar: Any, input: Any, weights: Any, mode: Any, cval: Any, origin: Any, y: Any
) -> Any:
    sizes = np.array(np.shape(weights))
    return by_weights(y_bar, input, sizes, sizes // 2 + origin, mode, cval, y)


def convolve_by_weights(
    y_bar: Any, input: Any, weights: Any, mode: Any, cval: Any, origin: Any, y: Any
) -> Any:
    sizes = np.array(np.shape(weights))
    return np.flip(
        by_weights(y_bar, input, sizes, (sizes - 1) // 2 - origin, mode, cval, y)
    )


def correlate1d_by_weights(
    y_bar: Any,
    input: Any,
    weights: Any,
    axis: Any,
    mode: Any,
    cval: Any,
    origin: Any,
    y: Any,
) -> Any:
    sizes = along(len(weights), input, axis, 1)
    before = along(len(weights) // 2 + origin, input, axis, 0)
    return np.ravel(by_weights(y_bar, input, sizes, before, mode, cval, y))


def convolve1d_by_weights(
    y_bar: Any,
    input: Any,
    weights: Any,
    axis: Any,
    mode: Any,
    cval: Any,
    origin: Any,
    y: Any,
) -> Any:
    opposite = len(weights) % 2 - 1 - origin
    return np.flip(
        correlate1d_by_weights(y_bar, input, weights, axis, mode, cval, opposite, y)
    )


primitive(
    ndimage.correlate,
    "input, weights, *, mode='reflect', cval=0.0, origin=0",
    {
        "input": lambda input_dot, weights, mode, origin: ndimage.correlate(
            input_dot, weights, mode=mode, origin=origin
        ),
        "weights": lambda weights_dot, input, mode, cval, origin, y: ndimage.correlate(
            input, real_result(weights_dot, y), mode=mode, cval=cval, origin=origin
        ),
    },
    {
        "input": lambda y_bar, weights, mode, origin: transposed(
            lambda a: ndimage.convolve(
                a, np.conj(weights), mode="constant", origin=origin
            ),
            y_bar,
            np.shape(weights),
            mode,
        ),
        "weights": correlate_by_weights,
    },
    rank="same",
    shape="same",
    steps=("origin",),
)
primitive(
    ndimage.convolve,
    "input, weights, *, mode='reflect', cval=0.0, origin=0",
    {
        "input": lambda input_dot, weights, mode, origin: ndimage.convolve(
            input_dot, weights, mode=mode, origin=origin
        ),
        "weights": lambda weights_dot, input, mode, cval, origin, y: ndimage.convolve(
            input, real_result(weights_dot, y), mode=mode, cval=cval, origin=origin
        ),
    },
    {
        "input": lambda y_bar, weights, mode, origin: transposed(
            lambda a: ndimage.correlate(
                a, np.conj(weights), mode="constant", origin=origin
            ),
            y_bar,
            np.shape(weights),
            mode,
        ),
        "weights": convolve_by_weights,
    },
    rank="same",
    shape="same",
    steps=("origin",),
)
primitive(
    ndimage.correlate1d,
    "input, weights, axis=-1, *, mode='reflect', cval=0.0, origin=0",
    {
        "input": lambda input_dot, weights, axis, mode, origin: ndimage.correlate1d(
            input_dot, weights, axis, mode=mode, origin=origin
        ),
        "weights": lambda weights_dot, input, axis, mode, cval, origin, y: ndimage.correlate1d(
            input,
            real_result(weights_dot, y),
            axis,
            mode=mode,
            cval=cval,
            origin=origin,
        ),
    },
    {
        "input": lambda y_bar, weights, axis, mode, origin: transposed(
            lambda a: ndimage.convolve1d(
                a, np.conj(weights), axis, mode="constant", origin=origin
            ),
            y_bar,
            along(len(weights), y_bar, axis, 0),
            mode,
        ),
        "weights": correlate1d_by_weights,
    },
    rank="same",
    shape="same",
    steps=("origin",),
)
primitive(
    ndimage.convolve1d,
    "input, weights, axis=-1, *, mode='reflect', cval=0.0, origin=0",
    {
        "input": lambda input_dot, weights, axis, mode, origin: ndimage.convolve1d(
            input_dot, weights, axis, mode=mode, origin=origin
        ),
        "weights": lambda weights_dot, input, axis, mode, cval, origin, y: ndimage.convolve1d(
            input,
            real_result(weights_dot, y),
            axis,
            mode=mode,
            cval=cval,
            origin=origin,
        ),
    },
    {
        "input": lambda y_bar, weights, axis, mode, origin: transposed(
            lambda a: ndimage.correlate1d(
                a, np.conj(weights), axis, mode="constant", origin=origin
            ),
            y_bar,
            along(len(weights), y_bar, axis, 0),
            mode,
        ),
        "weights": convolve1d_by_weights,
    },
    rank="same",
    shape="same",
    steps=("origin",),
)


def gaussian_reach(sigma: Any, truncate: Any) -> Any:
    return np.floor(np.multiply(truncate, sigma) + 0.5).astype(int)


def gaussian_adjoint(
    y_bar: Any, sigma: Any, order: Any, mode: Any, truncate: Any
) -> Any:
    def flipped(a: Any) -> Any:
        turned = ndimage.gaussian_filter(
            np.flip(a), sigma, order, mode="constant", truncate=truncate
        )
        return np.flip(turned)

    if np.ndim(order) == 0 and order == 0 and mode == "reflect":
        # An even kernel on a reflected input is its own transpose.
        return ndimage.gaussian_filter(y_bar, sigma, truncate=truncate)
    return transposed(flipped, y_bar, gaussian_reach(sigma, truncate), mode)


def gaussian1d_adjoint(
    y_bar: Any, sigma: Any, axis: Any, order: Any, mode: Any, truncate: Any
) -> Any:
    def flipped(a: Any) -> Any:
        return (-1) ** order * ndimage.gaussian_filter1d(
            a, sigma, axis, order, mode="constant", truncate=truncate
        )

    return transposed(
        flipped, y_bar, along(gaussian_reach(sigma, truncate), y_bar, axis, 0), mode
    )


def uniform_adjoint(y_bar: Any, size: Any, mode: Any, origin: Any) -> Any:
    opposite = np.mod(size, 2) - 1 - origin
    return transposed(
        lambda a: ndimage.uniform_filter(a, size, mode="constant", origin=opposite),
        y_bar,
        size,
        mode,
    )


def uniform1d_adjoint(y_bar: Any, size: Any, axis: Any, mode: Any, origin: Any) -> Any:
    opposite = size % 2 - 1 - origin
    return transposed(
        lambda a: ndimage.uniform_filter1d(
            a, size, axis, mode="constant", origin=opposite
        ),
        y_bar,
        along(size, y_bar, axis, 0),
        mode,
    )


primitive(
    ndimage.gaussian_filter,
    "input, sigma, order=0, *, mode='reflect', cval=0.0, truncate=4.0",
    {
        "input": lambda input_dot, sigma, order, mode, truncate: ndimage.gaussian_filter(
            input_dot, sigma, order, mode=mode, truncate=truncate
        )
    },
    {"input": gaussian_adjoint},
    rank="same",
    shape="same",
    steps=("truncate",),
)
primitive(
    ndimage.gaussian_filter1d,
    "input, sigma, axis=-1, order=0, *, mode='reflect', cval=0.0, truncate=4.0",
    {
        "input": lambda input_dot, sigma, axis, order, mode, truncate: ndimage.gaussian_filter1d(
            input_dot, sigma, axis, order, mode=mode, truncate=truncate
        )
    },
    {"input": gaussian1d_adjoint},
    rank="same",
    shape="same",
    steps=("truncate",),
)
primitive(
    ndimage.uniform_filter,
    "input, size=3, *, mode='reflect', cval=0.0, origin=0",
    {
        "input": lambda input_dot, size, mode, origin: ndimage.uniform_filter(
            input_dot, size, mode=mode, origin=origin
        )
    },
    {"input": uniform_adjoint},
    rank="same",
    shape="same",
    steps=("size", "origin"),
)
primitive(
    ndimage.uniform_filter1d,
    "input, size, axis=-1, *, mode='reflect', cval=0.0, origin=0",
    {
        "input": lambda input_dot, size, axis, mode, origin: ndimage.uniform_filter1d(
            input_dot, size, axis, mode=mode, origin=origin
        )
    },
    {"input": uniform1d_adjoint},
    rank="same",
    shape="same",
    steps=("size", "origin"),
)
primitive(
    ndimage.laplace,
    "input, *, mode='reflect', cval=0.0",
    {"input": lambda input_dot, mode: ndimage.laplace(input_dot, mode=mode)},
    {
        "input": lambda y_bar, mode: transposed(
            lambda a: ndimage.laplace(a, mode="constant"), y_bar, 1, mode
        )
    },
    rank="same",
    shape="same",
)
primitive(
    ndimage.sobel,
    "input, axis=-1, *, mode='reflect', cval=0.0",
    {"input": lambda input_dot, axis, mode: ndimage.sobel(input_dot, axis, mode=mode)},
    {
        "input": lambda y_bar, axis, mode: transposed(
            lambda a: -ndimage.sobel(a, axis, mode="constant"), y_bar, 1, mode
        )
    },
    rank="same",
    shape="same",
)
