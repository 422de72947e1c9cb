"""Convolutions and correlations, in any number of dimensions."""

from typing import Any

import numpy as np
from scipy import signal

from s2s_ad.rules.declare import multilinear, primitive
from s2s_ad.rules.library.gathering import positions, scattered
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.shapes import unbroadcast


def uncropped(
    y_bar: Any, in1: Any, in2: Any, mode: Any, axes: Any = None, late: Any = 0
) -> Any:
    """The adjoint of the full convolution, of which the other modes keep the middle."""
    if mode == "full":
        return y_bar
    full = np.add(np.shape(in1), np.shape(in2)) - 1
    if axes is not None:
        convolved = np.isin(np.arange(len(full)), np.mod(axes, len(full)))
        full = np.where(convolved, full, np.maximum(np.shape(in1), np.shape(in2)))
    missing = full - np.shape(y_bar)
    before = (missing + late) // 2
    return np.pad(y_bar, np.stack((before, missing - before), 1))


def slid(y_bar: Any, own: Any, other: Any, mode: Any, method: Any) -> Any:
    """The adjoint of one operand of a convolution."""
    full_bar = uncropped(y_bar, own, other, mode)
    return signal.convolve(full_bar, np.flip(other), "valid", method)


def slid_by_fft(y_bar: Any, own: Any, other: Any, mode: Any, axes: Any) -> Any:
    full_bar = uncropped(y_bar, own, other, mode, axes)
    own_bar = signal.fftconvolve(full_bar, np.flip(other, axes), "valid", axes)
    return own_bar if axes is None else unbroadcast(own_bar, np.shape(own))


multilinear(
    signal.convolve,
    "in1, in2, mode='full', method='auto'",
    {
        "in1": lambda y_bar, in1, in2, mode, method: slid(
            y_bar, in1, in2, mode, method
        ),
        "in2": lambda y_bar, in1, in2, mode, method: slid(
            y_bar, in2, in1, mode, method
        ),
    },
    rank="in1",
)
multilinear(
    signal.correlate,
    "in1, in2, mode='full', method='auto'",
    {
        "in1": lambda y_bar, in1, in2, mode, method: slid(
            y_bar, in1, np.conj(np.flip(in2)), mode, method
        ),
        "in2": lambda y_bar, in1, in2, mode, method: np.conj(
            np.flip(slid(y_bar, in2, in1, mode, method))
        ),
    },
    rank="in1",
)
multilinear(
    (signal.fftconvolve, signal.oaconvolve),
    "in1, in2, mode='full', axes=None",
    {
        "in1": lambda y_bar, in1, in2, mode, axes: slid_by_fft(
            y_bar, in1, in2, mode, axes
        ),
        "in2": lambda y_bar, in1, in2, mode, axes: slid_by_fft(
            y_bar, in2, in1, mode, axes
        ),
    },
    rank="in1",
    dtype="float",
)


def margins(kernel: Any) -> Any:
    rows, columns = np.shape(kernel)
    return (rows - 1, rows - 1), (columns - 1, columns - 1)


def continued(image: Any, kernel: Any, boundary: Any) -> Any:
    if boundary == "wrap" or boundary == "circular":
        return np.pad(image, margins(kernel), "wrap")
    return np.pad(image, margins(kernel), "symmetric")


def is_filled(mode: Any, boundary: Any) -> Any:
    return mode == "valid" or boundary == "fill" or boundary == "pad"


def image_adjoint(
    y_bar: Any, image: Any, kernel: Any, mode: Any, boundary: Any, late: Any
) -> Any:
    full_bar = uncropped(y_bar, image, kernel, mode, None, late)
    if is_filled(mode, boundary):
        return signal.convolve2d(full_bar, np.flip(kernel), "valid")
    sources = continued(positions(image), kernel, boundary)
    return scattered(signal.convolve2d(full_bar, np.flip(kernel)), image, sources)


def kernel_adjoint(
    y_bar: Any,
    image: Any,
    kernel: Any,
    mode: Any,
    boundary: Any,
    fillvalue: Any,
    late: Any,
) -> Any:
    full_bar = uncropped(y_bar, image, kernel, mode, None, late)
    if not is_filled(mode, boundary):
        return signal.convolve2d(
            np.flip(continued(image, kernel, boundary)), full_bar, "valid"
        )
    if mode == "valid" or fillvalue == 0:
        return signal.convolve2d(full_bar, np.flip(image), "valid")
    above = signal.convolve2d(full_bar, np.flip(image) - fillvalue, "valid")
    return above + fillvalue * np.sum(y_bar)


primitive(
    signal.convolve2d,
    "in1, in2, mode='full', boundary='fill', fillvalue=0",
    {
        "in1": lambda in1_dot, in2, mode, boundary: signal.convolve2d(
            in1_dot, in2, mode, boundary
        ),
        "in2": lambda in2_dot, in1, mode, boundary, fillvalue: signal.convolve2d(
            in1, in2_dot, mode, boundary, fillvalue
        ),
    },
    {
        "in1": lambda y_bar, in1, in2, mode, boundary: image_adjoint(
            y_bar, in1, in2, mode, boundary, 0
        ),
        "in2": lambda y_bar, in1, in2, mode, boundary, fillvalue: kernel_adjoint(
            y_bar, in1, in2, mode, boundary, fillvalue, 0
        ),
    },
    rank=2,
)


def real_only(y_bar: Any, y: Any) -> Any:
    # Which operand SciPy conjugates depends on their sizes.
    if np.iscomplexobj(y):
        unsupported("correlate2d of complex values")
    return y_bar


# With a kernel of even size, the middle of a correlation starts one place later.
primitive(
    signal.correlate2d,
    "in1, in2, mode='full', boundary='fill', fillvalue=0",
    {
        "in1": lambda in1_dot, in2, mode, boundary: signal.correlate2d(
            in1_dot, in2, mode, boundary
        ),
        "in2": lambda in2_dot, in1, mode, boundary, fillvalue: signal.correlate2d(
            in1, in2_dot, mode, boundary, fillvalue
        ),
    },
    {
        "in1": lambda y_bar, in1, in2, mode, boundary, y: image_adjoint(
            real_only(y_bar, y), in1, np.flip(in2), mode, boundary, 1
        ),
        "in2": lambda y_bar, in1, in2, mode, boundary, fillvalue, y: np.flip(
            kernel_adjoint(real_only(y_bar, y), in1, in2, mode, boundary, fillvalue, 1)
        ),
    },
    rank=2,
)
