"""scipy.sparse: whole programs, large sizes, sparse variables, and what is refused."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as spla
import sparse_programs
from sparse_programs import CASES, EDGES, F, L, N, P, W
from support import assert_close, differences, generated, thinned

import s2s_ad

PATH = sparse_programs.__file__
NAMES = list(CASES)
pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")


def program(name):
    return getattr(sparse_programs, name)


@pytest.mark.parametrize("name", thinned(NAMES, 4))
def test_generated_code_matches_differences(name):
    f, args, v = program(name), CASES[name], np.cos(np.arange(N))
    derived = vars(generated(PATH, name, kinds=("grad", "jvp")))
    (want,) = differences(f, args)
    assert_close(derived[f"{name}_grad"](*args), want)
    seed = {f"{f.__code__.co_varnames[0]}_dot": v}
    value, tangent = derived[f"{name}_jvp"](*args, **seed)
    assert_close(value, f(*args), 1e-11)
    assert_close(tangent, want @ v)


@pytest.mark.parametrize("name", thinned(NAMES[::-1], 13))
def test_second_order_from_python(name):
    f, (x, *static), h = program(name), CASES[name], 1e-5
    gradient, v = s2s_ad.grad(f), np.cos(np.arange(N))
    slope = (f(x + h * v, *static) - f(x - h * v, *static)) / (2 * h)
    assert gradient(x, *static) @ v == pytest.approx(slope, rel=1e-5)
    want = (gradient(x + h * v, *static) - gradient(x - h * v, *static)) / (2 * h)
    seed = {f"{f.__code__.co_varnames[0]}_dot": v}
    assert_close(s2s_ad.hvp(f)(x, *static, **seed), want, 1e-5)
    assert_close(s2s_ad.vjp(gradient)(x, *static)[1](v), want, 1e-5)


def test_assembly_under_checkpoints():
    f = program("elements_in_lil")
    assert_close(s2s_ad.grad(f, checkpoint=2)(P), differences(f, (P,)))


def chain(k):
    """The compliance of springs in series, which is the sum of 1 / k."""
    n = len(k)
    left = np.arange(n)
    rows = np.concatenate([left, left + 1, left, left + 1])
    columns = np.concatenate([left, left + 1, left + 1, left])
    K = sp.coo_array((np.concatenate([k, k, -k, -k]), (rows, columns))).tocsr()[1:, 1:]
    load = np.zeros(n)
    load[-1] = 1.0
    return spla.spsolve(K @ sp.eye_array(n), load)[-1]


def test_a_large_system_stays_sparse_and_is_factorised_once(monkeypatch):
    k = np.linspace(1.0, 2.0, 100_000)
    derivative, calls, splu = s2s_ad.hvp(chain), [], spla.splu
    derivative(k[:3], k_dot=k[:3])
    monkeypatch.setattr(spla, "splu", lambda *a: calls.append(1) or splu(*a))
    tracemalloc.start()
    try:
        curvature = derivative(k, k_dot=np.ones(len(k)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_close(curvature, 2 / k**3, 1e-4)
    assert len(calls) == 1
    assert peak < 2000 * len(k)


def solved(A: sp.csr_matrix, b):
    return spla.spsolve(A, b) @ b


@pytest.mark.parametrize("way", ["gen", "python"])
def test_a_sparse_variable_has_a_gradient_on_its_pattern(way):
    gradient = (
        s2s_ad.grad(solved)
        if way == "python"
        else generated(__file__, "solved", kinds=["grad"]).solved_grad
    )
    inverse = np.linalg.inv(L.toarray())
    want = -np.outer(F @ inverse, inverse @ F) * (L.toarray() != 0)
    for A in (L, sp.coo_array(L), L.tolil(), L.todia()):
        got = gradient(A, F)
        assert sp.issparse(got) and got.nnz == L.nnz
        assert_close(got.toarray(), want, 1e-12)
    assert not np.shares_memory(gradient(L, F).indices, L.indices)


def test_a_sparse_result_has_a_sparse_tangent():
    def assembled(w):
        return sp.csr_array((w**2, (EDGES[:, 0], EDGES[:, 1])), shape=(N, N))

    value, tangent = s2s_ad.jvp(assembled)(P, w_dot=F)
    assert_close(value.toarray(), assembled(P).toarray(), 1e-14)
    assert_close(tangent.toarray(), assembled(np.sqrt(2 * P * F)).toarray(), 1e-14)
    pullback = s2s_ad.vjp(assembled)(P)[1]
    assert_close(pullback(value), 2 * P**3, 1e-14)
    with pytest.raises(ValueError, match="same entries"):
        pullback(value.T.tocsr())


def test_iterations_that_stop_short_give_no_derivative():
    def stopped(p, steps):
        return spla.cg(sp.diags(p) + L.T @ L, F, maxiter=steps, rtol=1e-12)[0] @ F

    gradient = s2s_ad.grad(stopped)
    with pytest.raises(np.linalg.LinAlgError, match=r"test_sparse.py:\d+.*converge"):
        gradient(P, 2)
    x = np.linalg.solve(np.diag(P) + (L.T @ L).toarray(), F)
    assert_close(gradient(P, 50), -(x**2), 1e-9)


def test_a_small_adjoint_is_not_lost_to_an_absolute_tolerance():
    def faint(b):
        return 1e-12 * spla.gmres(L, b, rtol=0, atol=1e-9)[0] @ F

    want = np.linalg.solve(L.toarray().T, F)
    assert_close(1e12 * s2s_ad.grad(faint)(P), want, 1e-7)


def written_behind_a_transpose(p):
    A = sp.diags(p).tocsr()
    B = A.T
    A.data *= 2
    return B.sum()


def written_behind_triplets(p):
    values = np.ones(N)
    A = sp.coo_array((values, (EDGES[:, 0], EDGES[:, 1])))
    values[:] = p
    return A.sum()


def counts_what_scipy_drops(p):
    return np.mean((sp.diags(p).tocsr() + L - L).data)


def multiplies_np_matrices(p):
    sums = (L * p[0]).sum(axis=1)
    return np.sum(sums.T * sums)


def writes_to_a_global(p):
    L[0, 0] = p[0]
    return L.sum()


def rounds_to_integers(p):
    A = sp.lil_array((N, N), dtype=int)
    A[0, 0] = p[0]
    return A.sum()


def uses_eigenvectors(p):
    return spla.eigsh(sp.diags(p) + L + L.T, 1)[1][0, 0] ** 2


def has_no_rule(p):
    return np.sum(W * spla.inv(sp.diags(p).tocsc()).toarray())


@pytest.mark.parametrize(
    "f, cause",
    [
        (written_behind_a_transpose, "shares its entries"),
        (written_behind_triplets, "shares its entries"),
        (counts_what_scipy_drops, "SciPy drops"),
        (multiplies_np_matrices, "np.matrix"),
        (writes_to_a_global, "from outside"),
        (rounds_to_integers, "dtype=float"),
        (uses_eigenvectors, "only the eigenvalues"),
        (has_no_rule, "no derivative rule"),
    ],
)
def test_refused(f, cause):
    errors = s2s_ad.DifferentiationError, TypeError, ValueError
    with pytest.raises(errors, match=rf"test_sparse.py:\d+.*{cause}"):
        s2s_ad.grad(f)(P)


def test_shared_entries_are_refused_at_second_order_too():
    with pytest.raises(ValueError, match="shares its entries"):
        s2s_ad.hessian(written_behind_triplets)(P)


def starred(x, operators):
    return F @ (operators["first"] * x)


def test_gen_does_not_take_a_matrix_product_for_an_elementwise_one():
    derived = generated(__file__, "starred", kinds=["grad"])
    with pytest.raises(TypeError, match=r"test_sparse.py:\d+.*csr_matrix"):
        derived.starred_grad(P, {"first": L})
    assert_close(s2s_ad.grad(starred)(P, {"first": L}), F @ L.toarray(), 1e-14)
