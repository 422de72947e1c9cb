"""SciPy's Fourier transforms, which have the same transposes as NumPy's."""

from scipy import fft

from s2s_ad.rules.declare import linear
from s2s_ad.rules.library.fft import (
    cropped,
    irfft_adjoint,
    irfftn_adjoint,
    rfft_adjoint,
    rfftn_adjoint,
    transformed,
)

linear(
    fft.fft,
    "x, n=None, axis=-1, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, n, axis, norm: cropped(
            fft.fft(y_bar, axis=axis, norm=norm), x, n
        )
    },
    rank="same",
    dtype="complex",
    steps=("n", "workers"),
    selects="n",
)
linear(
    fft.fft2,
    "x, s=None, axes='last two', norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, s, axes, norm: cropped(
            fft.fftn(y_bar, axes=transformed(x, s, axes), norm=norm), x, s
        )
    },
    rank="same",
    dtype="complex",
    steps=("s", "workers"),
    selects="s",
)
linear(
    fft.fftn,
    "x, s=None, axes=None, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, s, axes, norm: cropped(
            fft.fftn(y_bar, axes=transformed(x, s, axes), norm=norm), x, s
        )
    },
    rank="same",
    dtype="complex",
    steps=("s", "workers"),
    selects="s",
)
linear(
    fft.ifft,
    "x, n=None, axis=-1, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, n, axis, norm: cropped(
            fft.ifft(y_bar, axis=axis, norm=norm), x, n
        )
    },
    rank="same",
    dtype="complex",
    steps=("n", "workers"),
    selects="n",
)
linear(
    fft.ifft2,
    "x, s=None, axes='last two', norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, s, axes, norm: cropped(
            fft.ifftn(y_bar, axes=transformed(x, s, axes), norm=norm), x, s
        )
    },
    rank="same",
    dtype="complex",
    steps=("s", "workers"),
    selects="s",
)
linear(
    fft.ifftn,
    "x, s=None, axes=None, norm=None, *, workers=None",
    {
        "x": lambda y_bar, x, s, axes, norm: cropped(
            fft.ifftn(y_bar, axes=transformed(x, s, axes), norm=norm), x, s
        )
    },
    rank="same",
    dtype="complex",
    steps=("s", "workers"),
    selects="s",
)
linear(
    fft.rfft,
    "x, n=None, axis=-1, norm=None, *, workers=None",
    {"x": lambda y_bar, x, n, axis, norm: rfft_adjoint(y_bar, x, n, axis, norm)},
    rank="same",
    dtype="complex",
    steps=("n", "workers"),
    selects="n",
)
linear(
    fft.irfft,
    "x, n=None, axis=-1, norm=None, *, workers=None",
    {"x": lambda y_bar, x, axis, norm: irfft_adjoint(y_bar, x, axis, norm)},
    rank="same",
    dtype="real float",
    steps=("n", "workers"),
    selects="n",
)
linear(
    fft.rfft2,
    "x, s=None, axes='last two', norm=None, *, workers=None",
    {"x": lambda y_bar, x, s, axes, norm: rfftn_adjoint(y_bar, x, s, axes, norm)},
    rank="same",
    dtype="complex",
    steps=("s", "workers"),
    selects="s",
)
linear(
    fft.irfft2,
    "x, s=None, axes='last two', norm=None, *, workers=None",
    {"x": lambda y_bar, x, s, axes, norm: irfftn_adjoint(y_bar, x, s, axes, norm)},
    rank="same",
    dtype="real float",
    steps=("s", "workers"),
    selects="s",
)
linear(
    fft.rfftn,
    "x, s=None, axes=None, norm=None, *, workers=None",
    {"x": lambda y_bar, x, s, axes, norm: rfftn_adjoint(y_bar, x, s, axes, norm)},
    rank="same",
    dtype="complex",
    steps=("s", "workers"),
    selects="s",
)
linear(
    fft.irfftn,
    "x, s=None, axes=None, norm=None, *, workers=None",
    {"x": lambda y_bar, x, s, axes, norm: irfftn_adjoint(y_bar, x, s, axes, norm)},
    rank="same",
    dtype="real float",
    steps=("s", "workers"),
    selects="s",
)
linear(
    fft.fftshift,
    "x, axes=None",
    {"x": lambda y_bar, axes: fft.ifftshift(y_bar, axes)},
    rank="same",
    shape="same",
)
linear(
    fft.ifftshift,
    "x, axes=None",
    {"x": lambda y_bar, axes: fft.fftshift(y_bar, axes)},
    rank="same",
    shape="same",
)
