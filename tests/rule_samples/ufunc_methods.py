from rule_samples import numbers, samples

M = numbers(2, 3)
T = numbers(2, 3, 4)

SAMPLES = [
    *samples(
        "numpy.add.reduce numpy.multiply.reduce numpy.maximum.reduce "
        "numpy.minimum.reduce numpy.fmax.reduce numpy.fmin.reduce "
        "numpy.logaddexp.reduce",
        "{f}(x)",
        "{f}(x, axis=-1, keepdims=True)",
        "{f}([x[0], x[1]], None)",
        x=M,
    ),
    *samples(
        "numpy.add.accumulate numpy.multiply.accumulate numpy.maximum.accumulate "
        "numpy.minimum.accumulate numpy.logaddexp.accumulate",
        "{f}(x)",
        "{f}(x, axis=-1)",
        x=T,
    ),
    *samples(
        "numpy.add.reduceat",
        "{f}(x, [0, 2], axis=2)",
        "{f}(x[0, 0], [2, 1, 1, 3, 0])",
        x=T,
    ),
    *samples(
        "numpy.add.outer numpy.subtract.outer numpy.divide.outer numpy.power.outer "
        "numpy.maximum.outer numpy.minimum.outer numpy.hypot.outer "
        "numpy.logaddexp.outer",
        "{f}(a, b)",
        "{f}(b[0], a)",
        a=numbers(2, 3, low=0.5, high=2.0),
        b=numbers(4, low=0.5, high=2.0),
    ),
    *samples(
        "numpy.apply_along_axis",
        "{f}(lambda r: r @ r, 1, x)",
        "{f}(np.cumsum, 0, x)",
        "{f}(lambda r, k: k * np.outer(r, r), -2, x, x[0, 0, 0])",
        x=T,
    ),
]
