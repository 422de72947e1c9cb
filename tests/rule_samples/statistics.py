from rule_samples import numbers, samples

M = numbers(2, 3)
T = numbers(2, 3, 4)

SAMPLES = [
    *samples(
        "numpy.var numpy.std",
        "{f}(x)",
        "{f}(x, 1, ddof=1)",
        "{f}(x, axis=(0, 2), keepdims=True)",
        "{f}(x + 1j * x**2)",
        x=T,
    ),
    *samples("numpy.ptp", "{f}(x)", "{f}(x, 1, keepdims=True)", x=T),
    *samples(
        "numpy.average",
        "{f}(x)",
        "{f}(x[0], weights=w)",
        "{f}(x, 1, w)",
        "{f}(x.T, 0, w, True, keepdims=True)",
        "{f}(x, 0, x**2)",
        "{f}(x, (1, 0), x.T**2)",
        "{f}(x, 0, returned=True)",
        x=M,
        w=numbers(3, low=1.0, high=2.0),
    ),
    *samples(
        "numpy.cov numpy.corrcoef",
        "{f}(x)",
        "{f}(x[0], x[1])",
        "{f}(x, rowvar=False)",
        "{f}(x.T, x[0] ** 2, False)",
        "{f}(x + 1j * x**2)",
        x=numbers(3, 4),
    ),
    *samples(
        "numpy.cov",
        "{f}(x[0])",
        "{f}(x, bias=True)",
        "{f}(x, ddof=2)",
        "{f}(x, fweights=[1, 2, 1, 3], aweights=x[0] ** 2)",
        "{f}(x, fweights=[1, 2, 1, 3])",
        x=numbers(3, 4),
    ),
]
