"""Tune a feedback gain for the least H2 norm, through a Lyapunov equation."""

import numpy as np
import scipy.linalg


def h2_cost(K, A, B, Q, R):
    """The squared H2 norm of the loop that u = -K x closes, under unit noise."""
    closed = A - B @ K
    P = scipy.linalg.solve_continuous_lyapunov(closed.T, -(Q + K.T @ R @ K))
    return np.trace(P)


if __name__ == "__main__":
    from h2_control_ad import h2_cost_value_and_grad

    # Two masses on springs, lightly damped, with a force on the first.
    stiffness = np.array([[2.0, -1.0], [-1.0, 1.0]])
    A = np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness, -0.2 * np.eye(2)]])
    B, Q, R = np.eye(4)[:, 2:3], np.eye(4), np.eye(1)

    K, step = np.zeros((1, 4)), 1.0
    for _ in range(400):
        cost, gradient = h2_cost_value_and_grad(K, A, B, Q, R)
        # The equation gives the norm only while the loop is stable.
        trial = K - step * gradient
        stable = np.linalg.eigvals(A - B @ trial).real.max() < 0
        if stable and h2_cost(trial, A, B, Q, R) < cost:
            K, step = trial, 1.5 * step
        else:
            step /= 2

    best = np.linalg.solve(R, B.T @ scipy.linalg.solve_continuous_are(A, B, Q, R))
    assert np.allclose(K, best, atol=1e-4)
    print(f"the gain {K.round(3)} agrees with the Riccati equation's")
