"""The gradient of each workload, written out directly: the speed to aim for."""

import math

import numpy as np
from scipy.linalg import lu_factor, lu_solve, schur
from scipy.linalg.lapack import dtrsyl
from scipy.special import expit, softmax


def rosenbrock_grad(x: np.ndarray) -> np.ndarray:
    head = x[:-1]
    valley = 200.0 * (x[1:] - head * head)
    x_bar = np.zeros(x.shape)
    x_bar[1:] = valley
    x_bar[:-1] -= 2.0 * (head * valley + 1.0 - head)
    return x_bar


def logistic_grad(w: np.ndarray, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (expit(X @ w) - y) @ X / len(y) + 0.02 * w


def mlp_grad(params: list, X: np.ndarray, Y: np.ndarray) -> list:
    activations = [X]
    for W, b in params[:-1]:
        activations.append(np.tanh(activations[-1] @ W + b))
    W, b = params[-1]
    shares = softmax(activations[-1] @ W + b, axis=1)
    z_bar = (shares * Y.sum(axis=1, keepdims=True) - Y) / len(X)

    gradient = []
    for W, _ in reversed(params):
        h = activations.pop()
        gradient.append((h.T @ z_bar, z_bar.sum(axis=0)))
        if activations:
            z_bar = (z_bar @ W.T) * (1.0 - h * h)
    return gradient[::-1]


def pendulum_grad(length: float, steps: int) -> float:
    theta, omega, dt = 1.0, 0.0, 0.001
    stiffness, damping = dt * 9.81 / length, 1.0 - dt * 0.1
    angles = []
    for _ in range(steps):
        angles.append(theta)
        omega = damping * omega - stiffness * math.sin(theta)
        theta += dt * omega

    theta_bar = omega_bar = stiffness_bar = 0.0
    for before in reversed(angles):
        theta_bar += 2.0 * dt * theta
        omega_bar += dt * theta_bar
        theta = before
        stiffness_bar -= omega_bar * math.sin(theta)
        theta_bar -= omega_bar * stiffness * math.cos(theta)
        omega_bar *= damping
    return -stiffness_bar * stiffness / length


def heat_grad(u0: np.ndarray, steps: int) -> np.ndarray:
    u = u0.copy()
    inner = u[1:-1, 1:-1]
    for _ in range(steps):
        inner += 0.2 * (
            u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2] - 4.0 * inner
        )

    # The step is linear, so its transpose needs nothing from the forward sweep.
    u_bar = 2.0 * u
    for _ in range(steps):
        flux = 0.2 * u_bar[1:-1, 1:-1]
        u_bar[1:-1, 1:-1] = flux  # what the centre keeps: 1 - 4 * 0.2 is also 0.2
        u_bar[2:, 1:-1] += flux
        u_bar[:-2, 1:-1] += flux
        u_bar[1:-1, 2:] += flux
        u_bar[1:-1, :-2] += flux
    return u_bar


def seidel_grad(a0: np.ndarray, sweeps: int) -> np.ndarray:
    a = a0.copy()
    n = a.shape[0]
    overwritten = []
    for _ in range(sweeps):
        for i in range(1, n - 1):
            for j in range(1, n - 1):
                old = a[i, j]
                overwritten.append(old)
                s = a[i - 1, j] + a[i + 1, j] + a[i, j - 1] + a[i, j + 1]
                a[i, j] = 0.25 * s - 0.1 * old * old

    a_bar = 2.0 * a
    for _ in range(sweeps):
        for i in range(n - 2, 0, -1):
            for j in range(n - 2, 0, -1):
                new_bar = a_bar[i, j]
                a_bar[i, j] = -0.2 * overwritten.pop() * new_bar
                s_bar = 0.25 * new_bar
                a_bar[i - 1, j] += s_bar
                a_bar[i + 1, j] += s_bar
                a_bar[i, j - 1] += s_bar
                a_bar[i, j + 1] += s_bar
    return a_bar


def solve_grad(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    factors = lu_factor(A, check_finite=False)
    x = lu_solve(factors, b, check_finite=False)
    return np.outer(lu_solve(factors, -2.0 * x, trans=1, check_finite=False), x)


def lyapunov_grad(A: np.ndarray, Q: np.ndarray) -> np.ndarray:
    T, Z = schur(A)
    P, scale, _ = dtrsyl(T, T, -Z.T @ Q @ Z, tranb="T")
    P /= scale
    # Both equations are solved in the Schur basis, which leaves the norm alone.
    W, scale, _ = dtrsyl(T, T, 2.0 * P, trana="T")
    return Z @ (W @ P.T + W.T @ P) @ Z.T / -scale


def mixture_grad(params: tuple, X: np.ndarray) -> tuple:
    logits, means, log_sds = params
    scales = np.exp(-log_sds)
    z = (X[:, None, :] - means) * scales
    squares = z * z
    joint = logits - log_sds.sum(axis=1) - 0.5 * squares.sum(axis=2)

    shares = softmax(joint, axis=1) / len(X)
    totals = shares.sum(axis=0)
    means_bar = -np.einsum("nk,nkd->kd", shares, z) * scales
    log_sds_bar = totals[:, None] - np.einsum("nk,nkd->kd", shares, squares)
    return softmax(logits) - totals, means_bar, log_sds_bar


def lstm_grad(params: tuple, xs: np.ndarray, ys: np.ndarray) -> tuple:
    W, U, b = params
    n = U.shape[0]
    h = c = np.zeros((xs.shape[1], n))
    tape = []
    for x in xs:
        z = x @ W + h @ U + b
        gates, proposal = expit(z[:, : 3 * n]), np.tanh(z[:, 3 * n :])
        new_c = gates[:, :n] * c + gates[:, n : 2 * n] * proposal
        squashed = np.tanh(new_c)
        tape.append((h, c, gates, proposal, squashed))
        h, c = gates[:, 2 * n :] * squashed, new_c

    W_bar, U_bar, b_bar = map(np.zeros_like, params)
    h_bar = c_bar = 0.0
    z_bar = np.empty((xs.shape[1], 4 * n))
    for x, y in zip(xs[::-1], ys[::-1]):
        h_bar = h_bar + 2.0 * (h - y)
        h, c, gates, proposal, squashed = tape.pop()
        c_bar = c_bar + h_bar * gates[:, 2 * n :] * (1.0 - squashed * squashed)
        z_bar[:, :n] = c_bar * c
        z_bar[:, n : 2 * n] = c_bar * proposal
        z_bar[:, 2 * n : 3 * n] = h_bar * squashed
        z_bar[:, : 3 * n] *= gates * (1.0 - gates)
        z_bar[:, 3 * n :] = c_bar * gates[:, n : 2 * n] * (1.0 - proposal * proposal)
        c_bar = c_bar * gates[:, :n]
        h_bar = z_bar @ U.T
        W_bar += x.T @ z_bar
        U_bar += h.T @ z_bar
        b_bar += z_bar.sum(axis=0)
    return W_bar, U_bar, b_bar
