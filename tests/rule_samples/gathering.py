from rule_samples import numbers, samples

V = numbers(4)
M = numbers(2, 3)
T = numbers(2, 3, 4)
Q = numbers(3, 3)

SAMPLES = [
    *samples(
        "numpy.take",
        "{f}(x, [0, 5, 0])",
        "{f}(x, [[2], [-1]], axis=1)",
        "x.take(7, mode='wrap')",
        "{f}(x, [9, 0], 0, mode='clip')",
        x=M,
    ),
    *samples(
        "numpy.take_along_axis",
        "{f}(x, np.argsort(x, 1), 1)",
        "{f}(x, np.array([[0, 0]]), axis=1)",
        "{f}(x, np.array([4, 4]), None)",
        x=M,
    ),
    *samples("numpy.diagonal", "{f}(x)", "x.diagonal(1, 2, 1)", x=T),
    *samples(
        "numpy.diag numpy.diagflat numpy.tril numpy.triu",
        "{f}(x)",
        "{f}(x, 1)",
        "{f}(x[0], k=-1)",
        x=M,
    ),
    *samples("numpy.compress", "{f}([0, 1, 1], x)", "{f}(x[0] > 0, x, axis=1)", x=M),
    *samples("numpy.ndarray.compress", "x.compress([True, False], 0)", x=M),
    *samples("numpy.extract", "{f}(x > 0, x)", x=M),
    *samples(
        "numpy.delete",
        "{f}(x, 1)",
        "{f}(x, [0, 2], axis=1)",
        "{f}(x, slice(1), 0)",
        x=M,
    ),
    *samples(
        "numpy.insert",
        "{f}(x, 1, x[0, 0])",
        "{f}(x, 1, x[:, 0], axis=1)",
        "{f}(x, [0, 2], 5.0, 0)",
        "{f}([1, 2], 0, 5 * x[0, 0])",
        x=M,
    ),
    *samples(
        "numpy.select",
        "{f}([x > 0.5, x > 0], [x**2, x[0]])",
        "{f}([x > 0], [np.sqrt(x)], default=x[0, 0])",
        x=M,
    ),
    *samples(
        "numpy.choose",
        "{f}([0, 1, 0], x)",
        "{f}([0, 5, -1], [x, 2.0, x**2], mode='clip')",
        x=M,
    ),
    *samples("numpy.ndarray.choose", "np.array([0, 1, 0]).choose(x)", x=M),
    *samples("numpy.flatnonzero numpy.argwhere numpy.nonzero", "x[{f}(x > 0)]", x=V),
    *samples(
        "numpy.triu_indices numpy.tril_indices numpy.diag_indices", "x[{f}(3)]", x=Q
    ),
    *samples(
        "numpy.triu_indices_from numpy.tril_indices_from numpy.diag_indices_from",
        "x[{f}(x)]",
        x=Q,
    ),
    *samples("numpy.unravel_index", "x[{f}(np.argmax(x), x.shape)]", x=Q),
    *samples("numpy.ravel_multi_index", "x.ravel()[{f}((1, 2), x.shape)]", x=Q),
    *samples("numpy.indices", "x * {f}(x.shape)[0]", x=Q),
    *samples("numpy.isin", "x * {f}(x, x[0])", x=Q),
]
