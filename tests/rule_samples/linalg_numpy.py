import numpy as np

from rule_samples import numbers, samples

OWN = "s2s_ad.runtime.linalg_"


def regular(*shape, seed=0):
    """Unsymmetric, but either triangle makes a positive definite matrix."""
    n = shape[-1]
    return numbers(*shape, seed=seed) + np.eye(*shape[-2:]) * (n + np.arange(n))


def real_and_complex(rules, *calls, a, **others):
    """`z` in the calls is `a`, and then a complex matrix."""
    twist = numbers(*np.shape(a), seed=7) / 2
    return [
        *samples(rules, *(f"z = a\n{call}" for call in calls), a=a, **others),
        *samples(
            rules,
            *(f"z = a + 1j * i\n{call}" for call in calls),
            a=a,
            i=twist,
            **others,
        ),
    ]


A, STACK = regular(3, 3), regular(2, 3, 3)
TALL, WIDE, V = regular(4, 2), regular(2, 4), numbers(3)
ROTATING = np.array([[0.3, -2.0, 0.4], [1.1, 0.2, -0.7], [0.5, 0.9, 1.5]])
VECTOR_ORDERS = ("None", "2", "1", "0", "3", "0.5", "-1.5", "np.inf", "-np.inf")
MATRIX_ORDERS = ("'fro'", "1", "-1", "np.inf", "-np.inf")

SAMPLES = [
    *samples("numpy.linalg.norm", *(f"{{f}}(x, {p})" for p in VECTOR_ORDERS), x=V),
    *samples(
        "numpy.linalg.norm",
        *(f"{{f}}(x, {p})" for p in (*MATRIX_ORDERS, "2", "-2", "'nuc'")),
        x=WIDE,
    ),
    *real_and_complex(
        "numpy.linalg.norm",
        "{f}(z)",
        "{f}(z, axis=1)",
        "{f}(z, 1, axis=(2, 0), keepdims=True)",
        "{f}(z, 3, -1, True)",
        a=STACK,
    ),
    *samples("numpy.linalg.norm", "{f}(x, 'nuc', (2, 0))", x=STACK),
    *samples("numpy.linalg.norm", "{f}(x, p, axis)", x=A, p=1, axis=0),
    *samples(
        "numpy.linalg.vector_norm",
        "{f}(x)",
        "{f}(x, ord=np.inf, axis=(0, 2))",
        "{f}(x, ord=1, keepdims=True)",
        x=STACK,
    ),
    *samples("numpy.linalg.matrix_norm", "{f}(x)", "{f}(x, ord=2)", x=STACK),
    *samples("numpy.linalg.cond", "{f}(x)", "{f}(x, -2)", "{f}(x, 1)", x=A),
    *[
        sample
        for a in (A, STACK)
        for sample in real_and_complex(
            "numpy.linalg.inv numpy.linalg.det numpy.linalg.slogdet "
            "numpy.linalg.cholesky numpy.linalg.eigh numpy.linalg.eigvalsh "
            "numpy.linalg.qr",
            "{f}(z)",
            a=a,
        )
    ],
    *samples("numpy.linalg.slogdet", "{f}(-a).logabsdet", a=A),
    *samples(
        "numpy.linalg.matrix_power",
        *(f"{{f}}(a, {n})" for n in (0, 1, 2, 3, 5, -3)),
        a=STACK / 4,
    ),
    *samples("numpy.linalg.matrix_power", "{f}(a, n)", a=A / 4, n=6),
    *samples(
        "numpy.linalg.multi_dot",
        "{f}([a, b, a.T])",
        "{f}((v, b, b, v))",
        "{f}([a, b, v])",
        a=numbers(2, 3),
        b=A,
        v=V,
    ),
    *samples("numpy.linalg.matrix_rank", "a[: {f}(a[:2])]", a=A),
    *[
        sample
        for a, b in [
            (A, V),
            (A, numbers(3, 2)),
            (STACK, V),
            (STACK, A),
            (A, STACK),
            (regular(30, 30), numbers(30)),
            (regular(30, 30), numbers(2, 30, 3)),
        ]
        for sample in real_and_complex("numpy.linalg.solve", "{f}(z, b)", a=a, b=b)
    ],
    *real_and_complex("numpy.linalg.cholesky", "{f}(z, upper=True)", a=A),
    *real_and_complex("numpy.linalg.eigh numpy.linalg.eigvalsh", "{f}(z, 'U')", a=A),
    *samples("numpy.linalg.eigh", "{f}(a).eigenvectors[:, 0]", a=A),
    *real_and_complex("numpy.linalg.eig numpy.linalg.eigvals", "{f}(z)", a=ROTATING),
    *samples("numpy.linalg.eig numpy.linalg.eigvals", "{f}(a)", a=A + A.T),
    *samples("numpy.linalg.eig", "{f}(a)", a=np.stack([ROTATING, A + A.T])),
    *real_and_complex("numpy.linalg.qr", "{f}(z)", "{f}(z, 'r')", a=TALL),
    *real_and_complex("numpy.linalg.qr", "{f}(z)", a=WIDE),
    *samples("numpy.linalg.qr", "{f}(a, mode='complete')", a=regular(3, 2)),
    *[
        sample
        for a in (STACK, TALL, WIDE)
        for sample in samples(
            "numpy.linalg.svd", "{f}(a, False)", "{f}(a, compute_uv=False)", a=a
        )
    ],
    *samples("numpy.linalg.svd", "{f}(a)", "{f}(a.T)", "{f}(a).S", a=regular(3, 2)),
    *samples("numpy.linalg.svdvals", "{f}(a)", a=TALL),
    # The second derivative would need complex singular vectors, which are refused.
    *samples(
        "numpy.linalg.svdvals", "{f}(a + 1j * b.T)", a=TALL, b=WIDE, second_order=False
    ),
    *samples(
        "numpy.linalg.lstsq",
        "{f}(a + 1j * b.T, b[0])",
        a=TALL,
        b=WIDE,
        second_order=False,
    ),
    *samples("numpy.linalg.svd", "{f}(a).S", "{f}(a.T).Vh[:2]", a=TALL),
    *[
        sample
        for a in (STACK, TALL, WIDE)
        for sample in real_and_complex("numpy.linalg.pinv", "{f}(z)", a=a)
    ],
    *samples("numpy.linalg.pinv", "{f}(np.outer(u, v), 1e-5)", u=V, v=numbers(4)),
    *samples("numpy.linalg.lstsq", "{f}(a, b)[:2]", a=TALL, b=numbers(4)),
    *samples("numpy.linalg.lstsq", "{f}(a, b)", a=TALL, b=numbers(4, 3)),
    *samples("numpy.linalg.lstsq", "{f}(a, b, rcond=None)", a=WIDE, b=numbers(2)),
    *samples(
        "s2s_ad.solve_qp s2s_ad.runtime.qp.kkt_matrix s2s_ad.runtime.qp.require_minimum",
        "s2s_ad.solve_qp(Q, c, A, b)",
        Q=regular(4, 4),
        c=numbers(4),
        A=WIDE,
        b=numbers(2),
    ),
    # Run-time helpers, through the functions whose derivatives call them.
    *samples(
        f"{OWN}matrices.cofactors {OWN}matrices.cofactors_along",
        "np.linalg.det(a)",
        a=np.outer(V, V + 1),
    ),
    *samples(
        f"{OWN}matrices.hermitian_from {OWN}matrices.onto_triangle "
        f"{OWN}spectra.spectrum",
        "np.linalg.eigvalsh(a)",
        a=regular(2, 2),
    ),
    *samples(
        f"{OWN}solves.factorize {OWN}solves.solve_with",
        "np.linalg.solve(a, a[0] ** 2)",
        a=regular(24, 24),
    ),
    *samples(
        f"{OWN}matrices.numpy_qr {OWN}spectra.undetermined",
        "np.linalg.qr(a, 'complete').Q[:, :2]",
        a=TALL,
    ),
    *samples(
        f"{OWN}spectra.numpy_svd {OWN}spectra.quotient",
        "np.linalg.svd(a).Vh[0]",
        a=regular(2, 3),
    ),
    *samples(
        f"{OWN}spectra.real_entries {OWN}spectra.inverse_basis",
        "np.linalg.eig(a)[1][:, 0]",
        a=ROTATING,
    ),
    *samples(
        f"{OWN}least_squares.require_clear_rank {OWN}least_squares.numerical_rank "
        f"{OWN}least_squares.pseudo_inverse",
        "np.linalg.lstsq(np.outer(u, v), u**2, 1e-5)[0]",
        u=V,
        v=numbers(2),
    ),
    *samples(f"{OWN}matrices.require_finite", "scipy.linalg.solve(a, b)", a=A, b=V),
]
