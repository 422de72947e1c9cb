"""Sparse Jacobians: finding the pattern, colouring it, and never trusting it blindly."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from support import assert_close, differences

import s2s_ad
from s2s_ad import grad, jacobian
from s2s_ad.runtime.coloured_jacobians import Plan, each_colour
from s2s_ad.runtime.patterns import find_pattern, random_marks

X = np.linspace(0.5, 2.0, 7)
BAND = np.eye(7) - np.eye(7, k=1)
SWEEPS = []


def counted(x):
    return x * 1.0


@s2s_ad.vjp_rule(counted)
def counted_pullback(y_bar, y, x):
    SWEEPS.append(1)
    return (y_bar,)


def tridiagonal(x):
    print("ran")
    r = counted(x) ** 2
    r[1:] += 2.0 * x[:-1]
    r[:-1] -= np.sin(x[1:])
    return r


def test_a_large_tridiagonal_jacobian(capsys):
    n = 50_000
    x, of = np.linspace(1.0, 2.0, n), jacobian(tridiagonal, sparse=True)
    want = scipy.sparse.diags_array(
        [np.full(n - 1, 2.0), 2 * x, -np.cos(x[1:])], offsets=[-1, 0, 1]
    )
    of(X)
    SWEEPS.clear()
    tracemalloc.start()
    found = of(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert isinstance(found, scipy.sparse.csr_array) and found.nnz == 3 * n - 2
    assert abs(found - want).max() < 1e-14
    assert peak < 50e6 and len(SWEEPS) < 100
    SWEEPS.clear()
    assert abs(of(x) - want).max() < 1e-14
    assert len(SWEEPS) == 5  # three colours, the check, and one to set up forward mode
    assert capsys.readouterr().out == "ran\n" * 3


def arrow(n):
    pattern = np.eye(n, dtype=bool)
    pattern[0] = pattern[:, 0] = True
    return pattern


@pytest.mark.parametrize(
    "pattern, most_sweeps",
    [
        (arrow(300), 3),
        (np.triu(arrow(300)), 2),
        (np.tril(arrow(300)), 2),
        (np.repeat(np.eye(40), 9, axis=0), 1),
        (np.random.default_rng(0).random((200, 257)) < 0.02, 20),
        (np.tri(70), 70),
        (np.ones((1, 1)), 1),
        (np.zeros((5, 3)), 0),
        (np.zeros((0, 3)), 0),
    ],
)
def test_search_and_colouring_recover_a_matrix(pattern, most_sweeps):
    a = pattern * np.random.default_rng(1).choice([-1.0, 1.0], pattern.shape)
    push, pull = (lambda v: a @ v), (lambda w: w @ a)
    for sweeps in [(push, None), (None, pull), (push, pull)]:
        found = find_pattern(sweeps, a.shape, random_marks, 10**6)
        assert np.array_equal(found.toarray(), a != 0)
        plan = Plan(found, *map(bool, sweeps))
        assert np.array_equal(plan.matrix(sweeps, each_colour).toarray(), a)
    assert plan.count <= most_sweeps


def test_the_search_gives_up_on_a_dense_matrix():
    def sweep(v):
        return np.full(5000, v.sum())

    assert find_pattern((sweep, sweep), (5000, 5000), random_marks, 10**5) is None


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[1:] * x[:-1],
        lambda x: np.where(x[1:] > 0, np.sqrt(x[1:]), x[:-1] ** 2),
        lambda x: np.maximum(x[1:] - 1.0, x[:-1]),
        lambda x: (BAND @ x**2)[:-1],
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_pattern_holds_entries_that_are_zero_only_here(f):
    of = jacobian(f, sparse=True)
    at_zero = of(np.zeros(7))
    at_zero.data[:] = 1.0
    assert np.array_equal(at_zero.toarray(), BAND[:-1] != 0)
    for x in (X, -X, X[::-1] ** 3):
        assert_close(of(x).toarray(), differences(f, (x,)))


def branching(x, shift):
    return x**2 if x[0] > 0 else np.roll(x, shift) * x


def test_a_kept_pattern_grows_when_it_has_to():
    of = jacobian(branching, sparse=True)
    for args in [(X, 1), (-X, 1), (-X, 3), (X, 1), (-X[:4], 2)]:
        assert_close(of(*args).toarray(), differences(branching, args))


def test_a_small_entry_is_not_hidden_by_another_equation():
    def scaled(x, on):
        r = x * np.array([1e9, 1e-9, 1.0])
        if on:
            r[1] += 1e-9 * x[0]
        return r

    of = jacobian(scaled, sparse=True)
    of(X[:3], False)
    want = np.array([[1e9, 0, 0], [1e-9, 1e-9, 0], [0, 0, 1]])
    np.testing.assert_allclose(of(X[:3], True).toarray(), want, rtol=1e-14)


def test_a_given_pattern_is_used_and_checked():
    of = jacobian(branching, sparse=scipy.sparse.eye_array(7))
    assert_close(of(X, 1).toarray(), np.diag(2 * X))
    with pytest.raises(ValueError, match="lacks 7 .* first at row 0, column 6"):
        of(-X, 1)
    with pytest.raises(ValueError, match=r"shape \(7, 7\), and the Jacobian \(3, 3\)"):
        of(X[:3], 1)
    with pytest.raises(TypeError, match="two dimensions"):
        jacobian(branching, sparse="yes")


def test_rounding_is_not_taken_for_a_missing_entry():
    def noisy(x):
        return 1e9 * x + x / 3 - 1e9 * x

    assert_close(jacobian(noisy, sparse=np.eye(7))(X).toarray(), np.eye(7) / 3)


def appending(x):
    out = []
    for i in range(len(x) - 1):
        out.append(x[i] * x[i + 1])
    return np.array(out)


def solving(x):
    return scipy.linalg.solve_triangular(BAND, x**2)


@pytest.mark.parametrize("f", [appending, solving])
def test_functions_with_one_mode_or_no_taste_for_nan(f):
    want = differences(f, (X,))
    found = jacobian(f, sparse=True, mode="forward")(X)
    assert_close(found.toarray(), want)
    assert found.nnz == np.count_nonzero(want)


def test_shapes_dtypes_and_several_variables():
    m = np.arange(6, dtype="f4").reshape(2, 3)
    by_m, by_c = jacobian(lambda m, c: c * m.T, (0, 1), sparse=True)(m, 2)
    assert (by_m.dtype, by_c.dtype) == ("f4", "f8")
    assert np.array_equal(by_m.toarray(), 2 * np.eye(6)[[0, 3, 1, 4, 2, 5]])
    assert np.array_equal(by_c.toarray(), m.T.reshape(6, 1))
    roots = jacobian(np.sqrt, sparse=True)
    assert roots(np.zeros(0)).shape == (0, 0)
    with np.errstate(all="ignore"):
        assert roots(np.array([0.0, 4.0])).toarray().tolist() == [
            [np.inf, 0],
            [0, 0.25],
        ]
    assert pickle.loads(pickle.dumps(roots))(4.0).toarray().tolist() == [[0.25]]
    assert "def pullback" in s2s_ad.source(roots)


def test_a_sparse_hessian():
    def chain(x):
        return np.sum(x[1:] ** 2 * x[:-1])

    want = np.diag([0, *(2 * X[:-1])]) + np.diag(2 * X[1:], 1) + np.diag(2 * X[1:], -1)
    assert_close(jacobian(grad(chain), sparse=True)(X).toarray(), want)


def test_a_sparse_jacobian_is_not_differentiated_again():
    outside = jacobian(np.sin, sparse=True)
    for f in (
        lambda x: outside(x).sum(),
        lambda x: jacobian(np.sin, sparse=True)(x).sum(),
    ):
        with pytest.raises(s2s_ad.DifferentiationError, match="sparse Jacobian"):
            grad(f)(X)
    assert_close(grad(lambda x: x @ outside(X).diagonal())(X), np.cos(X))
