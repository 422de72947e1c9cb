"""Linear algebra where differences would not do: singular, tied, empty or refused."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from support import assert_close, assert_derivatives, differences, generated, load

import s2s_ad
from s2s_ad import DifferentiationError
from s2s_ad.runtime.linalg_matrices import cofactors, cofactors_along
from s2s_ad.runtime.qp import solve_qp

A = np.array([[3.0, 0.4, -0.3], [0.7, 2.0, 0.5], [0.2, -0.6, 4.0]])
V = np.array([1.0, -2.0, 0.5])
SINGULAR = [
    np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0], [7.0, 8.0, 9.0]]),
    np.array([[1.0, 2.0, 0.0], [4.0, 5.0, 0.0], [7.0, 3.0, 0.0]]),
    np.outer(V, V + 1),
    np.zeros((3, 3)),
]


@pytest.fixture
def compiled(tmp_path):
    """A function of x from its result, and the module of its derivatives."""

    def build(result):
        path = tmp_path / "special.py"
        path.write_text(
            "import numpy as np\nimport numpy.linalg as la\nimport scipy.linalg as sl\n"
            f"def f(x):\n    return {result}\n"
        )
        return load(path).f, generated(path, "f")

    return build


def by_minors(a):
    """Cofactors, from their definition."""
    found = np.zeros_like(a)
    for i, j in itertools.product(range(len(a)), repeat=2):
        minor = np.delete(np.delete(a, i, 0), j, 1)
        found[i, j] = (-1) ** (i + j) * np.linalg.det(minor)
    return found


@pytest.mark.parametrize("order", ["None", "1", "2", "3", "0.5", "-1", "np.inf"])
def test_vector_norm_at_zero(compiled, order):
    assert_derivatives(*compiled(f"la.norm(x, {order})"), (np.zeros(3),), np.zeros(3))


@pytest.mark.parametrize("order", ["'fro'", "'nuc'", "1", "2", "-2", "-np.inf"])
def test_matrix_norm_at_zero(compiled, order):
    zeros = np.zeros((2, 3))
    assert_derivatives(*compiled(f"la.norm(x, {order})"), (zeros,), zeros)


@pytest.mark.parametrize(
    "result, x, jacobian",
    [
        ("la.norm(x, np.inf)", [2.0, -2.0, 1.0], [0.5, -0.5, 0.0]),
        ("la.norm(x, 1)", [2.0, 0.0, -1.0], [1.0, 0.0, -1.0]),
        ("la.norm(x, axis=1).sum()", [[0.0, 0.0], [3.0, 4.0]], [0, 0, 0.6, 0.8]),
        ("la.norm(x, 'nuc')", np.eye(3), np.eye(3)),
        ("la.norm(x, 2)", np.eye(2), np.eye(2) / 2),
        ("np.sum(la.eigvalsh(x) ** 2)", np.eye(3), 2 * np.eye(3)),
        ("np.sum(la.eigh(x)[0] ** 2)", np.eye(3), 2 * np.eye(3)),
        ("np.sum(la.eig(x)[0] ** 2).real", np.eye(3), 2 * np.eye(3)),
        ("np.sum(la.svd(x)[1] ** 2)", np.eye(4, 2), 2 * np.eye(4, 2)),
        ("np.sum(la.svd(x).S ** 2)", np.outer(V, V[:2]), 2 * np.outer(V, V[:2])),
        ("sl.expm(x)", np.zeros((2, 2)), np.eye(4)),
        ("sl.sqrtm(x)", np.eye(2), np.eye(4) / 2),
        ("la.matrix_power(x, 0)", np.zeros((2, 2)), np.zeros((4, 4))),
        ("la.det(x)", [[0.0]], 1.0),
        ("la.inv(x)", [[2.0]], -0.25),
        ("la.cholesky(x)", [[4.0]], 0.25),
        ("la.eigh(x)[0] + la.eigh(x)[1]", [[4.0]], 1.0),
        ("la.svd(x)[0] * la.svd(x)[1] * la.svd(x)[2]", [[-4.0]], 1.0),
        ("la.qr(x)[0] * la.qr(x)[1]", [[-4.0]], 1.0),
        ("sl.solve_continuous_lyapunov(x, 1.0)", [[2.0]], -0.125),
        ("sl.solve_discrete_lyapunov(x, [[1.0]])", [[0.5]], 1 / 0.75**2),
        # x + sqrt(x**2 + 1)
        ("sl.solve_continuous_are(x, 1.0, 1.0, 1.0)", [[0.75]], 1.6),
    ],
)
def test_known_derivative(compiled, result, x, jacobian):
    assert_derivatives(*compiled(result), (np.array(x),), jacobian)


@pytest.mark.parametrize("a", SINGULAR)
def test_singular_determinant(compiled, a):
    assert_derivatives(*compiled("la.det(x) + 1.0"), (a,), by_minors(a))
    # The cofactors of a 3 by 3 matrix are quadratic, so this difference is exact.
    assert_close(cofactors_along(a, A), (by_minors(a + A) - by_minors(a - A)) / 2)


def test_cofactors_of_a_mixed_complex_stack():
    stack = np.stack([A, *SINGULAR]) * (1 + 2j)
    np.testing.assert_allclose(cofactors(stack), [*map(by_minors, stack)], atol=1e-11)


@pytest.mark.parametrize("call", ["la.eigh(x)[1]", "sl.eigh(x)[1]"])
def test_simple_eigenvector_beside_a_tie(compiled, call):
    # Entry (2, 0) turns the last vector towards the first by 1 / (3 - 1).
    jacobian = np.zeros((3, 3))
    jacobian[2, 0] = 0.5
    f, derived = compiled(f"np.prod({call}[::2, -1])")
    assert_derivatives(f, derived, (np.diag([1.0, 1.0, 3.0]),), jacobian)


def test_leading_singular_vectors_of_rank_one(compiled):
    f, derived = compiled("np.outer(la.svd(x)[0][:, 0], la.svd(x)[2][0])")
    assert_derivatives(f, derived, (np.outer([1.0, 2.0, -1.0, 3.0], V),))


@pytest.mark.parametrize(
    "result, x",
    [
        ("la.eigh(x)[1][1, 0]", np.eye(2)),
        ("la.svd(x)[0][0, 3]", np.vstack([A, V])[:, :2]),
        ("la.qr(x, 'complete')[0][0, 3]", np.vstack([A, V])[:, :2]),
    ],
)
def test_an_arbitrary_vector_has_no_derivative(compiled, result, x):
    _, derived = compiled(result)
    assert np.isnan(derived.f_grad(x)).any()
    assert np.isnan(derived.f_jvp(x, x_dot=np.ones_like(x))[1])


@pytest.mark.parametrize(
    "call", ["la.cholesky(x)", "la.eigh(x)[1]", "sl.solve_triangular(x, x[2], 0, True)"]
)
def test_an_unread_triangle_gets_zero(compiled, call):
    _, derived = compiled(f"np.sum({call})")
    assert not np.triu(derived.f_grad(A), 1).any()


@pytest.mark.parametrize(
    "call",
    [
        "la.norm(x)",
        "la.det(x)",
        "la.slogdet(x)[1]",
        "la.inv(x)",
        "la.solve(x, x)",
        "la.cholesky(x)",
        "la.eigh(x)[1]",
        "la.eig(x)[1].real",
        "la.svd(x)[0]",
        "la.qr(x)[0]",
        "la.pinv(x)",
        "sl.expm(x)",
        "sl.solve_continuous_lyapunov(x, x)",
    ],
)
def test_empty(compiled, call):
    x = np.zeros((0, 0))
    _, derived = compiled(f"np.sum({call})")
    assert derived.f_grad(x).shape == (0, 0)
    assert derived.f_jvp(x, x_dot=x)[1] == 0


@pytest.mark.parametrize("size", [3, 30])
@pytest.mark.parametrize(
    "call",
    [
        "la.solve(x, x[0])",
        "sl.solve(x, x[0])",
        "sl.solve(x - 2 * np.eye(len(x)), x[0], assume_a='pos')",
        "sl.solve_triangular(0 * x, x[0])",
        "sl.solve_banded((1, 1), 0 * x[:3], x[0])",
        "sl.solveh_banded(-x[:2], x[0])",
    ],
)
def test_a_bad_matrix_still_raises(compiled, call, size):
    f, derived = compiled(f"np.sum({call})")
    for function in (f, derived.f_grad):
        with pytest.raises(np.linalg.LinAlgError):
            function(np.ones((size, size)))


def test_check_finite_still_raises(compiled):
    _, derived = compiled("np.sum(sl.solve(x, x[0]))")
    with pytest.raises(ValueError, match="infs or NaNs"):
        derived.f_grad(A * np.inf)


def test_one_factorisation_serves_all(compiled, monkeypatch):
    calls, schur = [], scipy.linalg.schur
    monkeypatch.setattr(scipy.linalg, "schur", lambda a: calls.append(a) or schur(a))
    _, derived = compiled("np.sum(sl.solve_continuous_lyapunov(x, x.T))")
    derived.f_value_and_grad(A)
    derived.f_jvp(A, x_dot=A)
    assert len(calls) == 2


@pytest.mark.parametrize(
    "call",
    [
        "sl.solve(x, x[0], overwrite_a=True)",
        "sl.lu_factor(x, True)[0]",
        "sl.cholesky(x, True, True)",
        "sl.eig(x, left=True)[1].real",
        "sl.qr(x, lwork=99)[0]",
        "la.qr(x, 'raw')[0]",
        "la.svd(x + 1j)[0].real",
        "sl.eigh(x + 1j, np.eye(3))[1].real",
        "la.svd(x, hermitian=True)[0]",
        "la.norm(x[0], x[1, 1])",
    ],
)
def test_refused_when_compiling(compiled, call):
    with pytest.raises(DifferentiationError):
        compiled(f"np.sum({call})")


@pytest.mark.parametrize(
    "call",
    [
        "la.pinv(x, 0.6)",
        "la.lstsq(x, x[0], 0.6)[0]",
        "la.eigvals(np.triu(x, 1) + np.diag([1.0, 1.0, 2.0])).real",
        "sl.eigvals(x, np.ones((3, 3))).real",
    ],
)
def test_refused_when_running(compiled, call):
    _, derived = compiled(f"np.sum({call})")
    with pytest.raises((TypeError, ValueError), match="no derivative rule"):
        derived.f_grad(A)
    with pytest.raises((TypeError, ValueError), match="no derivative rule"):
        derived.f_jvp(A, x_dot=A)


def test_solve_qp():
    # Indefinite, but not along the line that is allowed.
    x, multipliers = solve_qp([[2, 1], [-1, -4]], [-2, 0], [[0, 1]], [3])
    assert_close(x, [1.0, 3.0])
    assert_close(multipliers, [12.0])
    with pytest.raises(np.linalg.LinAlgError, match="no single minimum"):
        solve_qp([[2, 0], [0, -4]], [0, 0], [[1, 0]], [3])
    with pytest.raises(np.linalg.LinAlgError, match="not independent"):
        solve_qp(np.eye(2), [0, 0], [[1, 0], [2, 0]], [1, 2])


def test_used_eigenvectors_at_a_tie_are_not_taken_for_unused():
    def matrix_logarithm(a):
        values, vectors = np.linalg.eigh(a)
        return np.sum(vectors * np.log(values) @ vectors.T)

    with np.errstate(all="ignore"):
        assert not np.isfinite(s2s_ad.grad(matrix_logarithm)(np.eye(2))).all()


def solved_by_lu(a, b):
    return scipy.linalg.lu_solve(scipy.linalg.lu_factor(a), b) @ b


def solved_by_cholesky(a, b):
    return scipy.linalg.cho_solve(scipy.linalg.cho_factor(a), b) @ b


@pytest.mark.parametrize("f", [solved_by_lu, solved_by_cholesky])
def test_a_solve_does_not_go_back_through_its_factors(f):
    a, b = np.array([[3.0, 1.0], [1.0, 2.0]]), np.array([1.0, -2.0])
    gradient = s2s_ad.grad(f)
    assert_close(gradient(a, b), differences(f, (a, b)))
    assert "np.tril" not in s2s_ad.source(gradient).partition("# Helpers")[0]


def test_factors_and_matrices_that_change_after_factorising():
    def f(a):
        m = a.copy()
        first, second = scipy.linalg.lu_factor(m), scipy.linalg.lu_factor(m)
        m[0, 0] = 7.0
        second[0][0, 1] *= 2.0
        x = scipy.linalg.lu_solve(first, m[0])
        return x @ scipy.linalg.lu_solve(second, x) + first[0][1, 1] ** 2

    a = np.array([[1.0, 3.0], [2.0, -1.0]])
    assert_close(s2s_ad.grad(f)(a), differences(f, (a,)))


def test_overwriting_what_is_read_again_is_refused():
    def f(a):
        m = 2.0 * a
        return np.sum(scipy.linalg.inv(m, overwrite_a=True) * m)

    with pytest.raises(s2s_ad.DifferentiationError, match="overwrite_a"):
        s2s_ad.grad(f)(np.eye(2))
