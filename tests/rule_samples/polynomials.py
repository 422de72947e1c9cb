import numpy as np

from rule_samples import numbers, samples

V = numbers(4)
W = numbers(3, seed=1)
M = numbers(2, 3)

SAMPLES = [
    *samples(
        "numpy.polyval",
        "{f}(p, x)",
        "{f}([1, p[0], 2], x[0, 0])",
        "{f}(p, [1, 2])",
        p=V,
        x=M,
    ),
    *samples("numpy.polyder numpy.polyint", "{f}(p)", "{f}(p, 2)", p=V),
    *samples("numpy.polyint", "{f}(p, 2, p[:2])", "{f}(p, k=p[0])", p=V),
    *samples(
        "numpy.polyadd numpy.polysub numpy.polymul",
        "{f}(p, q)",
        "{f}(q[0], p)",
        p=V,
        q=W,
    ),
    *samples(
        "numpy.polyfit",
        "{f}(x, y, 2)",
        "{f}(x, np.outer(y, x), 1, w=y + 2.0)",
        x=np.array([-1.0, -0.2, 0.5, 1.3]),
        y=np.array([0.4, -0.7, 0.1, 0.9]),
    ),
    *samples("numpy.vander", "{f}(x)", "{f}(x, 3, increasing=True)", x=V),
    *samples(
        "numpy.polynomial.polynomial.polyval numpy.polynomial.chebyshev.chebval",
        "{f}(x, c)",
        "{f}(x[0, 0], [c[0], 2.0])",
        "{f}(c, x)",
        "{f}(x[0], x, tensor=False)",
        "{f}(x, c[:1])",
        c=V,
        x=M,
    ),
]
