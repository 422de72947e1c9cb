import numpy as np

from rule_samples import numbers, samples

V = numbers(4)
W = numbers(3, seed=1)
M = numbers(2, 3)
T = numbers(2, 3, 4)
NODES = np.array([-0.9, -0.2, 0.1, 0.6])

SAMPLES = [
    *samples(
        "numpy.diff",
        "{f}(x)",
        "{f}(x, 2, axis=1)",
        "{f}(x, 0)",
        "{f}(x, axis=0, prepend=x[0, 0, 0])",
        "{f}(x, axis=2, prepend=0, append=x)",
        x=T,
    ),
    *samples("numpy.ediff1d", "{f}(x)", "{f}(x, to_end=x[0], to_begin=1.0)", x=M),
    *samples(
        "numpy.trapezoid",
        "{f}(y)",
        "{f}(y, x)",
        "{f}(y, dx=x[0], axis=0)",
        "{f}(y.T, x, axis=0)",
        "{f}(y, y**2, axis=0)",
        y=M,
        x=W,
    ),
    *samples(
        "numpy.gradient",
        "{f}(y[0])",
        "{f}(y)",
        "{f}(y, x[0], axis=0)",
        "{f}(y[0], x, edge_order=2)",
        "{f}(y, 0.5, x)",
        "{f}(y, x[1], axis=(1, 0), edge_order=2)",
        y=numbers(3, 4),
        x=NODES,
    ),
    *samples(
        "numpy.unwrap", "{f}(9 * x)", "{f}(9 * x, axis=0, period=2 + x[0, 0])", x=M
    ),
    *samples(
        "numpy.interp",
        "{f}(x, xp, fp)",
        "{f}(x[0, 0], xp, fp)",
        "{f}(2 * x, xp, fp, fp[1], right=2.0)",
        "{f}(2 * x, xp, fp, right=fp[0])",
        "{f}(x, [0, 1], [fp[0], 2.0])",
        "{f}([0.0, 0.3], xp, 1j * fp)",
        "{f}(x, xp[:1], fp[:1])",
        x=M,
        xp=NODES,
        fp=V,
    ),
    *samples(
        "numpy.convolve numpy.correlate",
        "{f}(a, b)",
        "{f}(a, b, 'full')",
        "{f}(a, b, 'same')",
        "{f}(b, a, 'same')",
        "{f}(b, a, mode='valid')",
        "{f}(a + 1j, b * (1 + 2j), 'same')",
        "{f}(a, [b[0], 1.0, 2.0], 'same')",
        a=numbers(7),
        b=V,
    ),
]
