import numpy as np

from rule_samples import numbers, samples

M = numbers(2, 3)
T = numbers(2, 3, 4)
PAIRS = [
    ((3,), (3,)),
    ((2, 3), (3,)),
    ((3,), (3, 2)),
    ((2, 3), (3, 4)),
    ((2, 2, 3), (3,)),
    ((3,), (2, 3, 4)),
    ((2, 2, 3), (3, 4)),
    ((2, 3), (4, 3, 2)),
    ((2, 1, 2, 3), (4, 3, 2)),
]
# NumPy 2.5 no longer takes cross products in the plane.
PLANAR = [((2,), (2,)), ((4, 2), (3,))] * (
    np.lib.NumpyVersion(np.__version__) < "2.5.0"
)


def pairs(rules, call, *shapes):
    return [
        sample
        for a, b in shapes
        for sample in samples(rules, call, a=numbers(*a), b=numbers(*b, seed=1))
    ]


SAMPLES = [
    *pairs("numpy.matmul numpy.dot", "{f}(a, b)", *PAIRS),
    *pairs("operator.matmul numpy.linalg.matmul", "{f}(a, b)", PAIRS[1]),
    *pairs(
        "numpy.dot numpy.inner numpy.kron numpy.multiply.outer",
        "{f}(a, b)",
        ((), (3,)),
        ((2, 3), ()),
    ),
    *pairs(
        "numpy.inner numpy.kron numpy.multiply.outer numpy.outer",
        "{f}(a, b)",
        ((3,), (3,)),
        ((2, 3), (3,)),
        ((3,), (2, 3)),
        ((2, 3), (4, 2, 3)),
    ),
    *pairs(
        "numpy.vdot numpy.vecdot numpy.inner numpy.dot numpy.linalg.outer "
        "numpy.cross",
        "{f}(a + 1j * b, b * (1 + 2j))",
        ((3,), (3,)),
    ),
    *pairs("numpy.vdot", "{f}(a, b)", ((2, 3), (3, 2))),
    *pairs("numpy.vecdot numpy.cross", "{f}(a, b)", ((2, 1, 3), (4, 3))),
    *pairs("numpy.vecdot numpy.cross", "{f}(a, b, axis=0)", ((3, 2), (3,))),
    *pairs("numpy.cross", "{f}(a, b, axisa=0, axisc=0)", ((3, 4), (4, 3))),
    *pairs("numpy.cross", "{f}(a, b)", *PLANAR),
    *pairs("numpy.matvec", "{f}(a, b)", ((4, 2, 3), (4, 3))),
    *pairs("numpy.vecmat", "{f}(a, b)", ((2,), (4, 2, 3))),
    *pairs("numpy.tensordot", "{f}(a, b)", ((4, 2, 3), (2, 3))),
    *samples(
        "numpy.tensordot",
        "{f}(a, b, 0)",
        "{f}(a, b, axes=([1, 0], [-1, 0]))",
        "{f}(a, b, (1, 1))",
        a=T,
        b=M,
    ),
    *samples(
        "numpy.dot numpy.matmul numpy.inner",
        "{f}(x, [1.0, 2.0, 3.0])",
        "{f}([x[0, 0], 1.0, x[1, 1]], x[0])",
        x=M,
    ),
    *samples("numpy.trace", "{f}(x[0])", "{f}(x, 1, 2, 0)", "x.trace(offset=-1)", x=T),
]
