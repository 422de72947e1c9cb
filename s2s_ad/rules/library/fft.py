"""Fourier transforms. The matrix of each complex one is its own transpose."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, linear
from s2s_ad.runtime.arrays import unsupported
from s2s_ad.runtime.cosines import end_weights


@helper
def crop_or_pad(values: Any, shape: Any) -> Any:
    """Cut each axis to its length in a shape, or fill it up with zeros."""
    if np.shape(values) == shape:
        return values
    part = values[tuple([slice(length) for length in shape])]
    return np.pad(part, [(0, want - have) for want, have in zip(shape, np.shape(part))])


def cropped(values: Any, a: Any, lengths: Any) -> Any:
    return values if lengths is None else crop_or_pad(values, np.shape(a))


@helper
def distinct_axes(rank: Any, s: Any, axes: Any) -> Any:
    """The axes that a transform runs over."""
    if axes is None:
        return list(range(0 if s is None else rank - len(s), rank))
    if len({axis % rank for axis in axes}) < len(axes):
        unsupported("a Fourier transform over the same axis twice")
    return list(axes)


def named(axes: Any) -> Any:
    # A default in a signature cannot be a tuple.
    return (-2, -1) if isinstance(axes, str) else axes


def transformed(a: Any, s: Any, axes: Any) -> Any:
    return named(axes) if s is None else distinct_axes(np.ndim(a), s, named(axes))


def rfft_adjoint(y_bar: Any, a: Any, n: Any, axis: Any, norm: Any) -> Any:
    length = np.shape(a)[axis] if n is None else n
    return cropped(np.real(np.fft.fft(y_bar, length, axis, norm)), a, n)


def rfftn_adjoint(y_bar: Any, a: Any, s: Any, axes: Any, norm: Any) -> Any:
    over = distinct_axes(np.ndim(a), s, named(axes))
    lengths = (
        [np.shape(a)[axis] for axis in over]
        if s is None
        else full_lengths(np.shape(a), s, over)
    )
    return cropped(np.real(np.fft.fftn(y_bar, lengths, over, norm)), a, s)


@helper
def full_lengths(shape: Any, s: Any, axes: Any) -> Any:
    return [shape[axis] if n is None or n == -1 else n for n, axis in zip(s, axes)]


@helper
def folded_spectrum(spectrum: Any, shape: Any, axis: Any) -> Any:
    """The adjoint of completing a half spectrum of this shape by its mirror image."""
    length = np.shape(spectrum)[axis]
    half = np.swapaxes(spectrum, axis, -1)[..., : length // 2 + 1]
    uses = np.where(2 * np.arange(length // 2 + 1) % length == 0, 1, 2).astype(np.int8)
    return crop_or_pad(np.swapaxes(half * uses, axis, -1), shape)


def irfft_adjoint(y_bar: Any, a: Any, axis: Any, norm: Any) -> Any:
    spectrum = np.fft.ifft(np.real(y_bar), axis=axis, norm=norm)
    return folded_spectrum(spectrum, np.shape(a), axis)


def irfftn_adjoint(y_bar: Any, a: Any, s: Any, axes: Any, norm: Any) -> Any:
    over = distinct_axes(np.ndim(a), s, named(axes))
    spectrum = np.fft.ifftn(np.real(y_bar), axes=over, norm=norm)
    return folded_spectrum(spectrum, np.shape(a), over[-1])


linear(
    np.fft.fft,
    "a, n=None, axis=-1, norm=None",
    {
        "a": lambda y_bar, a, n, axis, norm: cropped(
            np.fft.fft(y_bar, axis=axis, norm=norm), a, n
        )
    },
    rank="same",
    dtype="complex",
    steps=("n",),
    selects="n",
)
linear(
    np.fft.fft2,
    "a, s=None, axes='last two', norm=None",
    {
        "a": lambda y_bar, a, s, axes, norm: cropped(
            np.fft.fftn(y_bar, axes=transformed(a, s, axes), norm=norm), a, s
        )
    },
    rank="same",
    dtype="complex",
    steps=("s",),
    selects="s",
)
linear(
    np.fft.fftn,
    "a, s=None, axes=None, norm=None",
    {
        "a": lambda y_bar, a, s, axes, norm: cropped(
            np.fft.fftn(y_bar, axes=transformed(a, s, axes), norm=norm), a, s
        )
    },
    rank="same",
    dtype="complex",
    steps=("s",),
    selects="s",
)
linear(
    np.fft.ifft,
    "a, n=None, axis=-1, norm=None",
    {
        "a": lambda y_bar, a, n, axis, norm: cropped(
            np.fft.ifft(y_bar, axis=axis, norm=norm), a, n
        )
    },
    rank="same",
    dtype="complex",
    steps=("n",),
    selects="n",
)
linear(
    np.fft.ifft2,
    "a, s=None, axes='last two', norm=None",
    {
        "a": lambda y_bar, a, s, axes, norm: cropped(
            np.fft.ifftn(y_bar, axes=transformed(a, s, axes), norm=norm), a, s
        )
    },
    rank="same",
    dtype="complex",
    steps=("s",),
    selects="s",
)
linear(
    np.fft.ifftn,
    "a, s=None, axes=None, norm=None",
    {
        "a": lambda y_bar, a, s, axes, norm: cropped(
            np.fft.ifftn(y_bar, axes=transformed(a, s, axes), norm=norm), a, s
        )
    },
    rank="same",
    dtype="complex",
    steps=("s",),
    selects="s",
)
linear(
    np.fft.rfft,
    "a, n=None, axis=-1, norm=None",
    {"a": lambda y_bar, a, n, axis, norm: rfft_adjoint(y_bar, a, n, axis, norm)},
    rank="same",
    dtype="complex",
    steps=("n",),
    selects="n",
)
linear(
    np.fft.irfft,
    "a, n=None, axis=-1, norm=None",
    {"a": lambda y_bar, a, axis, norm: irfft_adjoint(y_bar, a, axis, norm)},
    rank="same",
    dtype="real float",
    steps=("n",),
    selects="n",
)
linear(
    np.fft.rfft2,
    "a, s=None, axes='last two', norm=None",
    {"a": lambda y_bar, a, s, axes, norm: rfftn_adjoint(y_bar, a, s, axes, norm)},
    rank="same",
    dtype="complex",
    steps=("s",),
    selects="s",
)
linear(
    np.fft.irfft2,
    "a, s=None, axes='last two', norm=None",
    {"a": lambda y_bar, a, s, axes, norm: irfftn_adjoint(y_bar, a, s, axes, norm)},
    rank="same",
    dtype="real float",
    steps=("s",),
    selects="s",
)
linear(
    np.fft.rfftn,
    "a, s=None, axes=None, norm=None",
    {"a": lambda y_bar, a, s, axes, norm: rfftn_adjoint(y_bar, a, s, axes, norm)},
    rank="same",
    dtype="complex",
    steps=("s",),
    selects="s",
)
linear(
    np.fft.irfftn,
    "a, s=None, axes=None, norm=None",
    {"a": lambda y_bar, a, s, axes, norm: irfftn_adjoint(y_bar, a, s, axes, norm)},
    rank="same",
    dtype="real float",
    steps=("s",),
    selects="s",
)
linear(
    np.fft.fftshift,
    "x, axes=None",
    {"x": lambda y_bar, axes: np.fft.ifftshift(y_bar, axes)},
    rank="same",
    shape="same",
)
linear(
    np.fft.ifftshift,
    "x, axes=None",
    {"x": lambda y_bar, axes: np.fft.fftshift(y_bar, axes)},
    rank="same",
    shape="same",
)


@composite(np.fft.fftfreq, rank=1, dtype="float")
def fftfreq(n: Any, d: Any = 1.0) -> Any:
    return np.fft.fftfreq(n) / d


@composite(np.fft.rfftfreq, rank=1, dtype="float")
def rfftfreq(n: Any, d: Any = 1.0) -> Any:
    return np.fft.rfftfreq(n) / d


constant(end_weights, dtype="double")
