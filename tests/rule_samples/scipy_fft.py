from rule_samples import numbers, samples

T = numbers(2, 3, 4)


def named(names):
    return " ".join(f"scipy.fft.{name}" for name in names.split())


SAMPLES = [
    *samples(
        named("fft ifft rfft irfft"), "{f}(x)", "{f}(x, 5, 1, 'ortho', workers=1)", x=T
    ),
    *samples(
        named("fft2 ifft2 rfft2 irfft2 fftn ifftn rfftn irfftn"),
        "{f}(x)",
        "{f}(x, (2, 5), norm='forward')",
        x=T,
    ),
    *samples(named("fftshift ifftshift"), "{f}(x, axes=1)", x=T),
]
