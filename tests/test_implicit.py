"""The ways in which `implicit` finds and solves with dr/dy."""

import re

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from scipy import optimize
from support import assert_close, differences, generated

import s2s_ad
from s2s_ad import grad

P = np.array([0.7, 1.3])


def residual(u, p, stiffness):
    padded = np.concatenate([[0.0], u, [p[1]]])
    return stiffness * (2 * u - padded[2:] - padded[:-2]) + u + p[0] * u**3


def bands(u, p, stiffness):
    side = np.full(len(u), -stiffness)
    return np.array([side, 2 * stiffness + 1 + 3 * p[0] * u**2, side])


def own_jacobian(u, p, stiffness, n):
    shape = (n, n)
    return scipy.sparse.dia_array((bands(u, p, stiffness), [1, 0, -1]), shape=shape)


def newton(p, stiffness, n):
    u = np.zeros(n)
    for _ in range(12):
        r = residual(u, p, stiffness)
        u = u - scipy.linalg.solve_banded((1, 1), bands(u, p, stiffness), r)
    return u


def equations(u, p, stiffness, n):
    return residual(u, p, stiffness)


def energy(p, stiffness, n, jacobian, linear_solver):
    u = s2s_ad.implicit(
        newton,
        equations,
        p,
        stiffness,
        n,
        jacobian=jacobian,
        linear_solver=linear_solver,
    )
    return np.mean(u**2)


@pytest.fixture(scope="module")
def module():
    return generated(__file__, "energy", kinds=["grad", "jvp", "hvp"])


def rough(a, b):
    return scipy.sparse.linalg.gmres(a, b, rtol=1e-3)


@pytest.mark.parametrize(
    "n, jacobian, linear_solver",
    [
        (1, "sparse", None),
        (9, None, None),
        (300, None, None),
        (9, "dense", np.linalg.solve),
        (9, "sparse", scipy.sparse.linalg.spsolve),
        (14, "matrix-free", None),
        (14, None, "cg"),
        (14, "sparse", "bicgstab"),
        (14, "matrix-free", rough),
        (9, own_jacobian, None),
        (9, lambda *a: scipy.sparse.linalg.aslinearoperator(own_jacobian(*a)), None),
    ],
)
def test_each_way_in_both_modes_and_to_second_order(module, n, jacobian, linear_solver):
    args = P, 3.0, n, jacobian, linear_solver
    want = differences(energy, args)
    assert_close(module.energy_grad(*args), want)
    assert_close(module.energy_jvp(*args, p_dot=P)[1], want @ P)
    curvature = differences(module.energy_grad, args)
    assert_close(module.energy_hvp(*args, p_dot=P), curvature @ P)


def test_the_module_needs_no_compiler(module):
    assert not re.search(r"(import|from) s2s_ad", module.text)


def test_a_large_state_does_not_go_dense(module):
    n = 50_000  # 20 GB if it did, and so ill-conditioned that Newton's steps are noise
    args = P, float(n * n), n, None, None
    assert_close(module.energy_grad(*args), differences(energy, args, 1e-2), 1e-4)


def test_a_large_state_with_a_dense_jacobian_is_matrix_free():
    def total(x):
        shifted = lambda x: x - np.mean(x) / 2  # noqa: E731
        y = s2s_ad.implicit(shifted, lambda y, x: y + np.mean(y) - x, x)
        return y[0]

    want = np.eye(1, 4001)[0] - 0.5 / 4001
    assert_close(grad(total)(np.arange(4001.0)), want, 1e-9)


def test_a_large_root_from_scipy():
    def total(x):
        return np.sum(optimize.fixed_point(lambda y: x + 0.25 * np.roll(y, 1), x))

    assert_close(grad(total)(np.ones(50_000)), np.full(50_000, 4 / 3))


def test_an_operator_outlives_writes_to_its_arguments():
    def repeated(p):
        x = p.copy()
        for _ in range(3):
            x[:] = s2s_ad.implicit(
                lambda x: 1.0 / (1.0 + x),
                lambda y, x: y + x * y - 1.0,
                x,
                jacobian="matrix-free",
            )
        return x @ x

    assert_close(grad(repeated)(P), differences(repeated, (P,)))


def floating(x, jacobian, linear_solver):
    """Any constant may be added to the solution."""
    y = s2s_ad.implicit(
        lambda x: x - np.mean(x),
        lambda y, x: 0.1 * (y - x) - 0.7 * np.roll(y - x, 1) + 0.6 * np.roll(y - x, 2),
        x,
        jacobian=jacobian,
        linear_solver=linear_solver,
    )
    return y[1] - y[0]


FLOATING = grad(floating)


@pytest.mark.parametrize("jacobian", ["dense", "sparse", "matrix-free"])
def test_a_singular_jacobian(jacobian):
    with pytest.raises(
        np.linalg.LinAlgError, match=r"test_implicit.py:\d+: .*singular"
    ):
        FLOATING(np.arange(30.0), jacobian, None)


@pytest.mark.parametrize(
    "jacobian, linear_solver, error, words",
    [
        (None, lambda a, b: b, np.linalg.LinAlgError, "did not converge"),
        ("banded", None, ValueError, "jacobian must be"),
        (None, "lu", ValueError, "linear_solver must be"),
        (lambda *_: np.eye(2), None, ValueError, "9-square"),
        (lambda *_: np.eye(9), None, ArithmeticError, "not the derivative"),
    ],
)
def test_bad_options(module, jacobian, linear_solver, error, words):
    with pytest.raises(error, match=words):
        module.energy_grad(P, 3.0, 9, jacobian, linear_solver)
