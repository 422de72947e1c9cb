from rule_samples import numbers, samples
from rule_samples.linalg_numpy import (
    OWN,
    ROTATING,
    STACK,
    TALL,
    WIDE,
    A,
    V,
    real_and_complex,
    regular,
)


def scipys(names):
    return " ".join(f"scipy.linalg.{name}" for name in names.split())


def own(module, names):
    return " ".join(f"{OWN}{module}.{name}" for name in names.split())


def with_fixed_signs(call):
    """Rounding decides the signs of SciPy's eigenvectors, so differences would jump."""
    return f"w, v = {call}\nw, v * np.sign(np.real(v[0]))"


EIGH_CALLS = ("{f}(z)", "{f}(z, lower=False)", "{f}(z, subset_by_index=[0, 1])")
PENCIL_CALLS = ("{f}(a, b)", "{f}(a, b, lower=False, subset_by_index=(1, 1))")
B, COLUMNS, MASS = numbers(3, 3, seed=2), numbers(3, 2), regular(3, 3, seed=3)
BAND = numbers(4, 5) + [[0], [4], [0], [0]]
HALF_BAND = numbers(3, 5) + [[0], [0], [6]]
STRUCTURES = ("gen", "sym", "her", "pos", "diagonal", "tridiagonal", "banded")
STRUCTURES += ("lower triangular", "upper triangular")
RICCATI = {"b": COLUMNS, "q": A, "r": regular(2, 2), "s": numbers(3, 2, seed=4) / 3}

SAMPLES = [
    *samples(scipys("inv det pinv cholesky expm sqrtm svdvals norm"), "{f}(a)", a=A),
    *real_and_complex(scipys("expm sqrtm"), "{f}(z)", a=STACK / 3),
    *samples(scipys("sqrtm"), "{f}(a)", "{f}(-(a + a.T))", a=ROTATING + A),
    *samples(scipys("norm"), "{f}(a, 1)", "{f}(a, axis=0)", a=WIDE),
    *samples(scipys("cholesky cho_factor"), "{f}(a, lower=True)[0]", a=A),
    *samples(
        scipys("solve"),
        *(f"{{f}}(a, b, assume_a={kind!r})" for kind in STRUCTURES),
        *(f"{{f}}(a, b, True, assume_a={k!r}, transposed=True)" for k in STRUCTURES),
        a=A,
        b=COLUMNS,
    ),
    *samples(
        scipys("solve"),
        "{f}(a + 1j * i, b, assume_a='sym')",
        "{f}(a + 1j * i, b, assume_a='pos', lower=True)",
        a=regular(24, 24),
        i=numbers(24, 24, seed=1),
        b=numbers(24),
    ),
    *samples(scipys("solve solve_triangular"), "{f}(a, b)", a=STACK, b=V),
    *samples(scipys("solve"), "{f}(a, b, assume_a=kind)", a=A, b=V, kind="sym"),
    *real_and_complex(
        scipys("solve_triangular"),
        "{f}(z, b)",
        "{f}(z, b[:, 0], 'T', True, True)",
        "{f}(z, b, trans=2, unit_diagonal=True)",
        "{f}(z, b, lower=lower)",
        a=A,
        b=COLUMNS,
        lower=True,
    ),
    *real_and_complex(
        scipys("cho_solve"),
        "{f}(scipy.linalg.cho_factor(z), b)",
        "{f}((z, True), b[:, 0])",
        a=A,
        b=COLUMNS,
    ),
    *samples(
        "s2s_ad.runtime.linalg_solves.positive_solve",
        "kept = [scipy.linalg.cho_factor(a), scipy.linalg.lu_factor(a)]\n"
        "scipy.linalg.cho_solve(kept[0], b) + scipy.linalg.lu_solve(kept[1], b)",
        a=A,
        b=COLUMNS,
        also=own(
            "solves",
            "outer_onto_triangle packed_cholesky keeps_other_triangle require_same_factors reusable",
        ).split(),
    ),
    *samples(scipys("lu_solve"), "{f}((a, np.array([2, 2, 2])), b, 1)", a=A, b=COLUMNS),
    *samples(
        "scipy.linalg.inv.fallback",
        "from scipy.linalg import eigh, inv, lstsq, lu, pinvh, qr\n"
        "inv(a, assume_a='pos'), pinvh(a), lu(a[::-1]), qr(a, pivoting=True)[:2], "
        "eigh(a, eigvals_only=True, subset_by_value=(0, 99)), "
        "lstsq(a + 0, a[0] ** 2, overwrite_a=True, lapack_driver='gelsy')[0]",
        a=A,
        also=(*scipys("lu pinvh").split(), own("scipy", "pivoted_columns")),
    ),
    *(
        sample
        for time in ("continuous", "discrete")
        for sample in samples(
            f"scipy.linalg.solve_{time}_are.fallback",
            f"scipy.linalg.solve_{time}_are(a / 4, a[:, :1], np.eye(2), [[1.0]], a.T)",
            a=A[:2, :2],
            float32=False,
            second_order=False,
        )
    ),
    *samples(scipys("logm"), "{f}(a)", a=A, float32=False),
    *samples(
        "numpy.linalg.pinv.fallback",
        "from numpy.linalg import cross, diagonal, matrix_transpose, pinv, svd\n"
        "from numpy.linalg import tensordot, trace, vecdot\n"
        "pinv(a, hermitian=True), svd(a, compute_uv=False, hermitian=True), trace(a), "
        "cross(a[0], diagonal(a)), vecdot(a, matrix_transpose(a)), tensordot(a, a)",
        a=A,
        also=[
            f"numpy.linalg.{name}"
            for name in "cross diagonal matrix_transpose tensordot trace vecdot".split()
        ],
    ),
    *real_and_complex(scipys("lu_factor"), "{f}(z)[0]", a=ROTATING),
    *real_and_complex(
        scipys("lu_solve"),
        *(f"{{f}}(scipy.linalg.lu_factor(z), b, {trans})" for trans in range(3)),
        a=A[[1, 2, 0]],
        b=COLUMNS,
    ),
    *real_and_complex(
        scipys("solve_banded"), "{f}((2, 1), z, b)", a=BAND, b=numbers(5)
    ),
    *samples(scipys("solve_banded"), "{f}((1, 1), a[:3], b)", a=BAND, b=numbers(5, 2)),
    *real_and_complex(
        scipys("solveh_banded"),
        "{f}(z, b)",
        "{f}(z[1:], b[:, 0])",
        "{f}(z[::-1], b, lower=True)",
        a=HALF_BAND,
        b=numbers(5, 2),
    ),
    *samples(scipys("lstsq"), "{f}(a, b)", "{f}(a.T, b[:2])", a=TALL, b=numbers(4)),
    *samples(
        scipys("qr"),
        "{f}(a[:3])",
        "{f}(a.T)",
        "{f}(a, mode='economic')",
        "{f}(a, mode='r')",
        a=TALL,
    ),
    *samples(
        scipys("svd"),
        "{f}(a[:3])",
        "{f}(a, False, lapack_driver='gesvd')",
        "{f}(a, compute_uv=False)",
        a=TALL,
    ),
    *real_and_complex(scipys("eigvalsh"), *EIGH_CALLS, a=A),
    *real_and_complex(scipys("eigh"), *map(with_fixed_signs, EIGH_CALLS), a=A),
    *samples(scipys("eigvalsh"), *PENCIL_CALLS, a=B, b=MASS),
    *samples(scipys("eigh"), *map(with_fixed_signs, PENCIL_CALLS), a=B, b=MASS),
    *samples(scipys("eigh"), "{f}(a, eigvals_only=True)", a=STACK),
    *real_and_complex(scipys("eig eigvals"), "{f}(z)", a=ROTATING),
    *samples(scipys("eigvals"), "{f}(a, b)", a=B + B.T, b=MASS),
    *samples(scipys("eig"), with_fixed_signs("{f}(a, b)"), a=B + B.T, b=MASS),
    # The second derivative would need complex eigenvectors of a pencil.
    *samples(
        scipys("eig"), "{f}(a, b, right=False)", a=ROTATING, b=MASS, second_order=False
    ),
    *samples(
        scipys("solve_sylvester"),
        "{f}(a, b, q)",
        a=ROTATING,
        b=regular(2, 2),
        q=COLUMNS,
    ),
    *samples(scipys("solve_sylvester"), "{f}(a + 1j, b + 2j, q)", a=STACK, b=A, q=B),
    *real_and_complex(
        scipys("solve_continuous_lyapunov solve_lyapunov solve_discrete_lyapunov"),
        "{f}(z / 4, q + z)",
        a=ROTATING,
        q=B,
    ),
    *real_and_complex(
        scipys("solve_continuous_are solve_discrete_are"),
        "{f}(z, b, q + q.T, r + r.T, s=s)",
        a=ROTATING / 2,
        **RICCATI,
    ),
    *samples(
        scipys("solve_continuous_are solve_discrete_are"),
        "{f}(a, b, np.eye(3), r)",
        a=ROTATING / 2,
        b=numbers(3, 1),
        r=0.7,
    ),
    *samples(scipys("toeplitz hankel"), "{f}(c)", "{f}(c, r)", c=V, r=numbers(4)),
    *samples(scipys("toeplitz circulant"), "{f}(c + 1j * c**2)", c=V),
    *samples(
        scipys("block_diag"), "{f}(a, 1, x, v, [[2.0], [3.0]])", a=WIDE, x=0.5, v=V
    ),
    # Run-time helpers, through the functions whose derivatives call them.
    *samples(
        own("solves", "lu_factors packed_lu pivoted_rows"),
        "scipy.linalg.lu_factor(a)[0]",
        a=numbers(2, 2),
    ),
    *samples(
        own("bands", "band_factors band_solve band_times band_outer"),
        "scipy.linalg.solve_banded((2, 1), a, b)",
        a=BAND[:, :2],
        b=numbers(2),
    ),
    *samples(
        own("equations", "schur_forms sylvester_with"),
        "scipy.linalg.solve_sylvester(a, a, a.T)",
        a=A,
    ),
    *samples(own("scipy", "scipy_qr"), "scipy.linalg.qr(a)", a=A),
    *samples(own("scipy", "scipy_svd"), "scipy.linalg.svd(a)", a=A),
    *samples(own("scipy", "scipy_eig"), "scipy.linalg.eig(a)[1]", a=A),
    *samples(
        own("scipy", "scipy_eigh subset_signs"),
        "scipy.linalg.eigh(a, subset_by_index=[2, 2])[1] ** 2",
        a=A,
    ),
    *samples(own("scipy", "expm_along"), "scipy.linalg.expm(x)", x=0.5),
    *samples(own("scipy", "room_for_blocks"), "scipy.linalg.block_diag(a, a)", a=STACK),
]
