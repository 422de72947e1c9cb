from rule_samples import numbers, samples

T = numbers(2, 3, 4)

SAMPLES = [
    *samples(
        "numpy.fft.fft numpy.fft.ifft numpy.fft.rfft numpy.fft.irfft",
        "{f}(x)",
        "{f}(x, 7, norm='ortho')",
        "{f}(x, n=2, axis=1, norm='forward')",
        "{f}(x, axis=1)",
        x=T,
    ),
    *samples(
        "numpy.fft.fft2 numpy.fft.ifft2 numpy.fft.rfft2 numpy.fft.irfft2 "
        "numpy.fft.fftn numpy.fft.ifftn numpy.fft.rfftn numpy.fft.irfftn",
        "{f}(x)",
        "{f}(x, (5, 2), (2, 1), 'ortho')",
        "{f}(x, s=(-1, 5), axes=(0, 1), norm='forward')",
        x=T,
    ),
    *samples(
        "numpy.fft.fft numpy.fft.ifftn numpy.fft.irfft numpy.fft.irfft2",
        "{f}(x + 1j * x**2)",
        x=T,
    ),
    *samples(
        "numpy.fft.irfft", "{f}(np.fft.rfft(x) * np.exp(1j * x[:3]), 5)", x=numbers(5)
    ),
    *samples("numpy.fft.fftfreq numpy.fft.rfftfreq", "{f}(5, d)", d=0.7),
    *samples("numpy.fft.fftshift numpy.fft.ifftshift", "{f}(x)", "{f}(x, axes=1)", x=T),
]
