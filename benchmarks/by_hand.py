"""The gradient of each workload, written out directly: the speed to aim for."""

import math

import numpy as np
from scipy.special import expit


def rosenbrock_grad(x: np.ndarray) -> np.ndarray:
    head = x[:-1]
    valley = 200.0 * (x[1:] - head * head)
    x_bar = np.zeros(x.shape)
    x_bar[1:] = valley
    x_bar[:-1] -= 2.0 * (head * valley + 1.0 - head)
    return x_bar


def logistic_grad(w: np.ndarray, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (expit(X @ w) - y) @ X / len(y) + 0.02 * w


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
