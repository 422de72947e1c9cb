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

COSINES = ["dct", "idct", "dst", "idst"]
SAMPLES += [
    *samples(
        " ".join(f"scipy.fft.{name}" for name in COSINES),
        "[{f}(x, kind, 3, 0, 'forward') + {f}(x[:3], kind) for kind in range(1, 5)]",
        x=numbers(4, 2),
        second_order=False,
    ),
    *samples(
        "scipy.fft.dctn",
        "from scipy.fft import dctn, dstn, idctn, idstn\n"
        "dctn(x, 3, (2, 5)), idctn(x), dstn(x, axes=(0, 2)), idstn(x, 3, norm='ortho')",
        x=numbers(2, 3, 4),
        also=[
            *(f"scipy.fft.{name}n" for name in COSINES[1:]),
            "s2s_ad.runtime.cosines.end_weights",
        ],
    ),
]
