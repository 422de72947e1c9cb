from rule_samples import numbers, samples

V = numbers(4)
M = numbers(2, 3)
T = numbers(2, 3, 4)
HOLES = "x = x + np.array([0, np.nan, 0, 0])\n"

SAMPLES = [
    *samples(
        "numpy.sort",
        "{f}(x)",
        "{f}(x, 0, 'stable')",
        "{f}(x, axis=None)",
        "{f}([x[0, 0], 0.1, x[1, 1]])",
        x=M,
    ),
    *samples(
        "numpy.partition", "{f}(x, 1)", "{f}(x, [0, 2], axis=1)", "{f}(x, 7, None)", x=T
    ),
    *samples(
        "numpy.ndarray.sort",
        "z = 2 * x\nz.sort()\nz",
        "z = 2 * x\nz.sort(axis=0)\nz",
        x=M,
    ),
    *samples("numpy.ndarray.partition", "z = 2 * x\nz.partition(1)\nz", x=M),
    *samples("numpy.unique", "{f}(x)", x=M),
    *samples("numpy.argsort", "x[{f}(x)]", x=V),
    *samples("numpy.argpartition", "x[{f}(x, 1)]", x=V),
    *samples("numpy.searchsorted", "x * {f}([-0.5, 0.5], x)", x=V),
    *samples("numpy.digitize", "x * {f}(x, [-0.5, 0.5])", x=V),
    *samples("numpy.lexsort", "x[{f}((x, x > 0))]", x=V),
    *samples(
        "numpy.median numpy.nanmedian",
        "{f}(x)",
        "{f}(x, 1)",
        "{f}(x, axis=(0, 2), keepdims=True)",
        x=T,
    ),
    *samples(
        "numpy.quantile numpy.nanquantile",
        "{f}(x, 0.3)",
        "{f}(x, [0, 0.4, 1], axis=1, keepdims=True)",
        "{f}(x, 0.3, -1, method='nearest')",
        "{f}(x, 0.4, (2, 0), method='hazen')",
        x=T,
    ),
    *samples("numpy.percentile numpy.nanpercentile", "{f}(x, [25, 75], 0)", x=T),
    *samples("numpy.nanmedian", HOLES + "{f}(x**2, -1)", x=T),
    *samples("numpy.nanquantile", HOLES + "{f}(x, [0.2, 0.9])", x=T),
]
