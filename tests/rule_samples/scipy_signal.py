from rule_samples import numbers, samples


def within(package, names):
    return " ".join(f"scipy.{package}.{name}" for name in names.split())


def each(call, options):
    """One program that makes a call for each option."""
    return "[" + ", ".join(call.replace("?", repr(one)) for one in options) + "]"


MODES = ["full", "same", "valid"]
EDGES = ["reflect", "mirror", "nearest", "wrap", "constant"]
IMAGE = {"a": numbers(4, 5), "k": numbers(2, 3)}
SERIES = {"a": numbers(6), "k": numbers(4)}
SLIDING = within("signal", "convolve correlate fftconvolve oaconvolve")
PLANAR = within("signal", "convolve2d correlate2d")
FILTER = {"b": numbers(3), "a": numbers(2, low=0.5, high=1.5), "x": numbers(5, 2)}

SAMPLES = [
    *samples(
        f"{SLIDING} {PLANAR}",
        each("{f}(a, k, ?)", MODES),
        each("{f}(k, a, ?)", MODES),
        **IMAGE,
    ),
    *samples(SLIDING, "{f}(a * (1 + 2j), k * (2 - 1j), 'same')", **SERIES),
    *samples(
        within("signal", "convolve correlate"),
        each("{f}(a, k, ?, 'direct')", MODES),
        each("{f}(k, a, ?, 'direct')", MODES),
        **SERIES,
    ),
    *samples(
        within("signal", "correlate"), each("{f}(k, a, ?, 'direct')", MODES), **IMAGE
    ),
    *samples(
        within("signal", "fftconvolve"),
        each("{f}(a, k[:1], ?, axes=1)", MODES),
        each("{f}(k[:1], a, ?, axes=[-1])", MODES),
        "{f}(a[:2], k, axes=1)",
        **IMAGE,
    ),
    *samples(
        PLANAR,
        each("{f}(a, k, 'same', ?)", ["wrap", "symm"]),
        each("{f}(k, a, ?, 'symm')", MODES),
        each("{f}(k, a, ?, 'wrap')", MODES),
        each("{f}(k, a, ?, fillvalue=0.7)", MODES),
        **IMAGE,
    ),
    *samples(
        "scipy.signal.lfilter",
        "{f}(b, a, x, 0)",
        "{f}(b, a, x)",
        "{f}(b, a[0], x[:, 0])",
        **FILTER,
    ),
    *samples(
        within("ndimage", "convolve correlate"),
        each("{f}(a, k, mode=?, cval=0.7)", EDGES),
        each("{f}(k, a, mode=?, origin=(1, -2))", EDGES),
        **IMAGE,
    ),
    *samples(
        within("ndimage", "convolve1d correlate1d"),
        each("{f}(a, k[0], mode=?, cval=0.7)", EDGES),
        "{f}(k, a[:, 0], 0, origin=1)",
        **IMAGE,
    ),
    *samples(
        within("ndimage", "gaussian_filter gaussian_filter1d"),
        each("{f}(a, 1.7, mode=?)", EDGES),
        "{f}(a, 0.8, order=1, truncate=3.0)",
        a=IMAGE["a"],
    ),
    *samples(
        within("ndimage", "gaussian_filter"),
        "{f}(a, (0, 1.2), (1, 1), mode='nearest')",
        a=IMAGE["a"],
    ),
    *samples(
        within("ndimage", "uniform_filter uniform_filter1d"),
        each("{f}(a, 4, mode=?)", EDGES),
        "{f}(a, 3, origin=1)",
        a=IMAGE["a"],
    ),
    *samples(within("ndimage", "uniform_filter"), "{f}(a, (1, 2))", a=IMAGE["a"]),
    *samples(
        within("ndimage", "laplace sobel"),
        each("{f}(a, mode=?, cval=0.7)", EDGES),
        a=IMAGE["a"],
    ),
    *samples(
        "scipy.signal.lfilter",
        "{f}(b, a, x, 0, z)",
        "{f}(b, a, x[:1, 0], zi=z[:, 0])",
        z=numbers(2, 1),
        **FILTER,
    ),
    # Options that are known only at run time.
    *samples(PLANAR, "{f}(a, k, mode, edge)", mode="same", edge="symm", **IMAGE),
    *samples(within("signal", "convolve"), "{f}(a, k, mode)", mode="same", **IMAGE),
    *samples(
        within("ndimage", "convolve"), "{f}(a, k, mode=mode)", mode="mirror", **IMAGE
    ),
]
