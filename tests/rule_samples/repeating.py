from rule_samples import numbers, samples

V = numbers(4)
W = numbers(3, seed=1)
M = numbers(2, 3)

SAMPLES = [
    *samples(
        "numpy.repeat",
        "{f}(x, 2)",
        "x.repeat(3, axis=0)",
        "{f}(x, 2, -1)",
        "{f}(x, [2, 0, 1], 1)",
        "{f}(x[0, 0], 2)",
        x=M,
    ),
    *samples("numpy.tile", "{f}(x, 2)", "{f}(x, (2, 1, 3))", "{f}(x[0, 0], 2)", x=M),
    *samples("numpy.resize", "{f}(x, 4)", "{f}(x, (3, 5))", x=M),
    *samples(
        "numpy.pad",
        "{f}(x, 1)",
        "{f}(x, ((1, 0), (2, 3)), constant_values=2.0)",
        "{f}(x, (1, 2), 'constant', constant_values=x[0, 0])",
        "{f}(x, 1, constant_values=(x[0, 0], 1.0))",
        "{f}(x, 1, constant_values=x[:, :2])",
        "{f}(x, (1, 4), 'edge')",
        "{f}(x, 4, mode='reflect')",
        "{f}(x, 4, 'symmetric')",
        "{f}(x[0], (0, 5), 'wrap')",
        x=M,
    ),
    *samples(
        "numpy.meshgrid",
        "{f}(a, b)",
        "{f}(a, b, a, indexing='ij')",
        "{f}(a, [1.0, 2.0], b, sparse=True)",
        a=V,
        b=W,
    ),
]
SAMPLES += samples(
    "numpy.pad.fallback",
    "np.pad(x, ((2, 1), (0, 3)), 'linear_ramp', end_values=(c, 1)), np.pad(x, 1, 'maximum')",
    "np.pad(x, 2, 'mean', stat_length=2) * c, np.pad(x[0], (1, 0), mode='median')",
    x=numbers(3, 3),
    c=0.4,
)
