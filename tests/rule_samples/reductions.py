from rule_samples import numbers, samples

V = numbers(4)
M = numbers(2, 3)
T = numbers(2, 3, 4)

SAMPLES = [
    *samples(
        "numpy.sum numpy.mean numpy.prod numpy.max numpy.min numpy.amax numpy.amin "
        "numpy.nanmax numpy.nanmin",
        "{f}(x)",
        "{f}(x, 1)",
        "{f}(x, axis=(0, -1), keepdims=True)",
        x=T,
    ),
    *samples(
        "numpy.sum numpy.mean numpy.prod numpy.max",
        "{f}([x[0], 2.0, x[1]])",
        "{f}(x[0])",
        "{f}(x, keepdims=True)",
        x=V,
    ),
    *samples("numpy.sum numpy.mean", "{f}(x, 0, complex)", x=M),
    *samples(
        "numpy.sum.fallback",
        "np.sum(x, where=x > 0)",
        "x.sum(1, initial=x[0, 0], keepdims=True)",
        "np.sum(np.log(x), 0, where=x > 0)",
        x=M,
    ),
    *samples(
        "numpy.mean.fallback",
        "np.mean(x, where=x > 0)",
        "x.mean(1, where=np.array([True, False, True]))",
        x=M,
    ),
    *samples(
        "numpy.prod.fallback",
        "np.prod(x, where=x > 0)",
        "x.prod(1, float, initial=x[0, 0])",
        x=M,
    ),
    *samples(
        "numpy.max.fallback",
        "np.max(x, initial=0.0)",
        "x.max(0, initial=x[0, 0] / 2, where=x < 0.5, keepdims=True)",
        x=M,
    ),
    *samples("numpy.min.fallback", "np.min(x, 0, initial=0.0, where=x > -0.5)", x=M),
    *samples("numpy.amax.fallback", "np.amax(x, 0, initial=0.0)", x=M),
    *samples("numpy.amin.fallback", "np.amin(x, 0, initial=0.0)", x=M),
    *samples(
        "numpy.argmax numpy.argmin numpy.nanargmax numpy.nanargmin "
        "numpy.count_nonzero numpy.all numpy.any",
        "x * {f}(x, axis=0)",
        x=M,
    ),
]
