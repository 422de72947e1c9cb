"""An equality-constrained QP: how the least risk of a portfolio moves with its data."""

import numpy as np

import s2s_ad


def least_risk(Q, c, A, b):
    x, _ = s2s_ad.solve_qp(Q, c, A, b)
    return 0.5 * x @ Q @ x + c @ x


if __name__ == "__main__":
    from quadratic_program_ad import least_risk_grad

    Q = np.array([[0.10, 0.02, 0.01], [0.02, 0.08, 0.03], [0.01, 0.03, 0.20]])
    c = np.zeros(3)
    A = np.array([[1.0, 1.0, 1.0], [0.05, 0.04, 0.10]])  # the budget, and the return
    b = np.array([1.0, 0.06])
    Q_bar, c_bar, A_bar, b_bar = least_risk_grad(Q, c, A, b)

    # At a minimum, the gradient is that of the Lagrangian with x held fixed.
    system = np.block([[Q, A.T], [A, np.zeros((2, 2))]])
    x, multipliers = np.split(np.linalg.solve(system, np.concatenate([-c, b])), [3])
    assert np.allclose(Q_bar, 0.5 * np.outer(x, x)) and np.allclose(c_bar, x)
    assert np.allclose(A_bar, np.outer(multipliers, x))
    assert np.allclose(b_bar, -multipliers)
    print(f"the price of return, {b_bar[1]:.4f}, agrees with its multiplier")
