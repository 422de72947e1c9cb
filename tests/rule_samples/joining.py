from rule_samples import numbers, samples

V = numbers(4)
M = numbers(2, 3)
N = numbers(2, 3, seed=1)
T = numbers(2, 3, 4)

SAMPLES = [
    *samples(
        "numpy.concatenate numpy.concat",
        "{f}((a, b))",
        "{f}([a, np.ones((2, 1)), b], axis=-1)",
        "{f}((a, b[0]), None)",
        "{f}(a * b)",
        "{f}(([a[0, 0]], b[0], [1.0]))",
        a=M,
        b=N,
    ),
    *samples(
        "numpy.stack",
        "{f}((a, b))",
        "{f}([a, np.ones((2, 3)), b], axis=-1)",
        "{f}([a[0, 0], b[0, 0]])",
        a=M,
        b=N,
    ),
    *samples(
        "numpy.vstack numpy.hstack numpy.dstack numpy.column_stack",
        "{f}((a, b))",
        "{f}([a[0], b[1]])",
        "{f}([a[0, 0], 1.0, b[0, 0]])",
        "{f}(a * b)",
        a=M,
        b=N,
    ),
    *samples("numpy.append", "{f}(a, b[0, 0])", "{f}(a, b, axis=1)", a=M, b=N),
    *samples("numpy.r_", "np.r_[0.0, a[0], b[0, 0]]", "np.r_[a, b]", a=M, b=N),
    *samples("numpy.c_", "np.c_[a[0], b[0]]", "np.c_[a, np.ones(2), b]", a=M, b=N),
    *samples(
        "numpy.block",
        "{f}([a, b])",
        "{f}([a[0], 1.0, b[0, 0]])",
        "{f}([[a, np.eye(2)], [b[0], 1.0, b[1, 1]]])",
        a=M,
        b=N,
    ),
    *samples(
        "numpy.split numpy.array_split",
        "{f}(x, 2)",
        "{f}(x, [1, 3], axis=-1)",
        "{f}(x, [2, 1, 7], 1)",
        "{f}(x, 2, 2)",
        "z = 2 * x\nhead, tail = {f}(z, 2)\nhead *= x[1]\nz",
        x=T,
    ),
    *samples("numpy.array_split", "{f}(x, 3)", x=V),
    *samples("numpy.vsplit numpy.hsplit numpy.dsplit", "{f}(x, [1])", x=T),
    *samples("numpy.hsplit", "{f}(x, 2)", x=V),
    *samples("numpy.unstack", "{f}(x)", "{f}(x, axis=1)", x=M),
]
