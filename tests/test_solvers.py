"""Solvers: the cases that need care, and those that must fail."""

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg
from scipy import integrate, optimize

import s2s_ad
from s2s_ad import DifferentiationError, grad


def cubic(y, x):
    return y**3 - x


def cube_root(x):
    return s2s_ad.implicit(np.cbrt, cubic, x)


def third_order(x):
    return grad(grad(cube_root))(x)


def chain(y, x, n):
    return y + np.concatenate([[0.0], y[:-1]]) ** 2 - x


def solve_chain(x, n):
    for i in range(1, n):
        x[i] -= x[i - 1] ** 2
    return x


def chain_jacobian(y, x, n):
    return scipy.sparse.diags_array([np.ones(n), 2 * y[:-1]], offsets=[0, -1])


def krylov(a, b):
    return scipy.sparse.linalg.gmres(a, b, rtol=1e-12)[0]


def sparse(p):
    x = p * np.ones(2)
    return s2s_ad.implicit(solve_chain, chain, x, 2, jacobian=chain_jacobian)[1]


def iterative(p):
    x = p * np.ones(2)
    return s2s_ad.implicit(solve_chain, chain, x, 2, linear_solver=krylov)[1]


def late_closure(p):
    c = 1.0

    def inner(y):
        return cubic(y, c)

    def outer(y):
        return inner(y)

    c = p
    return optimize.brentq(outer, 0, 5)


def flags(p):
    fit = optimize.minimize(
        lambda y, c: (np.sum((y - c) ** 2), 2 * (y - c)),
        [0.0],
        args=p,
        jac=True,
        bounds=[(None, 3)],
    )
    return fit.x[0] if fit.success else 0.0


def on_a_bound(p):
    """The first unknown is held at 1, and the last is free beside its bound."""

    def misfit(y, c):
        return np.array([y[0] - c, y[1] - c * y[0], y[2] - 1e-5 * c])

    fit = optimize.least_squares(
        misfit, np.full(3, 0.5), bounds=(0, [1, 9, 9]), kwargs={"c": p}, gtol=1e-14
    )
    return fit["x"] @ np.array([1, 1, 1e5])


def near_a_bound(p):
    fit = optimize.minimize_scalar(lambda y: (y + p) ** 2, bounds=(0, 1))
    return fit.x + fit.fun


def in_a_loop(p):
    y = p
    for _ in range(2):
        y = optimize.fsolve(cubic, 1.0, args=(y,))[0]
    return y


def local_solver(p):
    def residual(y, x):
        return y * y - x * p

    def solve(x):
        y = 1.0
        for _ in range(9):
            y -= residual(y, x) / (2 * y)
        return y

    return s2s_ad.implicit(solve, residual, p)


def hidden_wave(p):
    return integrate.quad(lambda t: p * np.sin(90 * t), 0, 3)[0]


def tail(p):
    return integrate.quad(lambda t: np.exp(-p * t) / np.sqrt(t), 0, np.inf)[0]


def at_rest(p):
    run = integrate.solve_ivp(lambda t, y: p * np.cos(20 * t) + 0 * y, (0, 1), [0.0])
    return run.y[0, -1]


def stiff(p):
    def slope(t, y):
        return [-1e6 * (y[0] - y[1]), -p * y[1]]

    run = integrate.solve_ivp(slope, (0, 1), [0.0, 1.0], "BDF", t_eval=[0, 1])
    return run.y[0, 1]


@pytest.mark.parametrize(
    "f, at, expected",
    [
        (third_order, 1.0, 10 / 27),
        (sparse, 0.3, 0.4),
        (iterative, 0.3, 0.4),
        (late_closure, 8.0, 1 / 12),
        (flags, 2.0, 1.0),
        (on_a_bound, 2.0, 2.0),
        (near_a_bound, 2.0, 4.0),
        (in_a_loop, 1.0, 1 / 9),
        (local_solver, 2.0, 1.0),
        (hidden_wave, 0.0, (1 - np.cos(270)) / 90),
        (tail, 1.0, -np.sqrt(np.pi) / 2),
        (at_rest, 0.0, np.sin(20) / 20),
        (stiff, 1.0, -np.exp(-1)),
    ],
)
def test_gradient(f, at, expected):
    assert grad(f)(at) == pytest.approx(expected, rel=1e-5)


def unsolved(p):
    return s2s_ad.implicit(np.sqrt, cubic, p)


def singular(p):
    return cube_root(p - 2.0)


def double_root(p):
    return optimize.newton(lambda y: (y - p) ** 2, 1.0, maxiter=200)


def wrong_jacobian(p):
    return s2s_ad.implicit(np.cbrt, cubic, p, jacobian=lambda y, x: 3 * y)


def on_a_moving_bound(p):
    return optimize.minimize(lambda y: (y[0] - 3) ** 2, [0.0], bounds=[(0, p)]).x[0]


def constrained(p):
    rule = {"type": "eq", "fun": np.sum}
    return optimize.minimize(lambda y: (y[0] - p) ** 2, [0.0], constraints=rule).fun


def other_field(p):
    return optimize.minimize(lambda y: p * (y[0] - 1) ** 2, [0.0]).hess_inv[0, 0]


def with_callback(p):
    return optimize.minimize(lambda y: (y[0] - p) ** 2, [0.0], callback=print).x[0]


def keeps_a_record(p):
    seen = []

    def f(y):
        seen.append(y * p)
        return y - p

    return optimize.brentq(f, 0, 5) + seen[0]


def warm_start(p):
    last = [1.0]

    def solve(x):
        last[0] = np.cbrt(x)
        return last[0]

    return s2s_ad.implicit(solve, cubic, p) + last[0]


def moving_jump(p):
    return integrate.quad(lambda t: 1.0 if t < p else 0.0, 0, 5)[0]


def switching(p):
    return integrate.odeint(lambda y, t: p if y[0] < 1 else 0.5, 0.0, [0, 2])[1, 0]


@pytest.mark.parametrize(
    "f, error, words",
    [
        (unsolved, ArithmeticError, "not small"),
        (singular, np.linalg.LinAlgError, "singular"),
        (double_root, ArithmeticError, "nearly singular"),
        (wrong_jacobian, ArithmeticError, "not the derivative"),
        (on_a_moving_bound, ArithmeticError, "on a bound"),
        (constrained, TypeError, "constraints"),
        (other_field, AttributeError, "hess_inv"),
        (with_callback, DifferentiationError, "callback"),
        (keeps_a_record, DifferentiationError, "may write"),
        (warm_start, DifferentiationError, "may write"),
        (moving_jump, ArithmeticError, "not smooth"),
        (switching, ArithmeticError, "jumps"),
    ],
)
def test_failure(f, error, words):
    with pytest.raises(error, match=words) as caught:
        grad(f)(2.0)
    assert error is AttributeError or "test_solvers.py:" in str(caught.value)


def at_the_solvers_steps(p):
    return integrate.solve_ivp(lambda t, y: -p * y, (0, 1), [1.0]).y[0, 1]


def test_the_solvers_own_times_have_no_derivative():
    assert np.isnan(grad(at_the_solvers_steps)(2.0))


@pytest.mark.parametrize(
    "f", [flags, lambda p: p * s2s_ad.implicit(np.cbrt, cubic, 8.0)]
)
def test_the_output_stands_alone(f):
    derivative = grad(f)
    derivative(2.0)
    assert "import s2s_ad" not in s2s_ad.source(derivative)
    assert "from s2s_ad" not in s2s_ad.source(derivative)
