"""The gradients that are worth compiling, written out as loops for Numba."""

import math

import numpy as np
from numba import njit


@njit
def rosenbrock_grad(x):
    x_bar = np.zeros(len(x))
    for i in range(len(x) - 1):
        valley = 200.0 * (x[i + 1] - x[i] * x[i])
        x_bar[i + 1] += valley
        x_bar[i] -= 2.0 * (x[i] * valley + 1.0 - x[i])
    return x_bar


@njit
def pendulum_grad(length, steps):
    theta, omega, dt = 1.0, 0.0, 0.001
    stiffness, damping = dt * 9.81 / length, 1.0 - dt * 0.1
    angles, sines = np.empty(steps + 1), np.empty(steps)
    angles[0] = theta
    for i in range(steps):
        sines[i] = math.sin(theta)
        omega = damping * omega - stiffness * sines[i]
        angles[i + 1] = theta = theta + dt * omega

    theta_bar = omega_bar = stiffness_bar = 0.0
    for i in range(steps - 1, -1, -1):
        theta_bar += 2.0 * dt * angles[i + 1]
        omega_bar += dt * theta_bar
        stiffness_bar -= omega_bar * sines[i]
        theta_bar -= omega_bar * stiffness * math.cos(angles[i])
        omega_bar *= damping
    return -stiffness_bar * stiffness / length


@njit
def heat_grad(u0, steps):
    rows, columns = u0.shape
    u, new = u0.copy(), u0.copy()
    for _ in range(steps):
        for i in range(1, rows - 1):
            for j in range(1, columns - 1):
                around = u[i + 1, j] + u[i - 1, j] + u[i, j + 1] + u[i, j - 1]
                new[i, j] = u[i, j] + 0.2 * (around - 4.0 * u[i, j])
        u, new = new, u

    # With a border of zeros, every entry gathers from its four neighbours alike.
    u_bar, flux = 2.0 * u, np.zeros((rows + 2, columns + 2))
    for _ in range(steps):
        for i in range(1, rows - 1):
            for j in range(1, columns - 1):
                flux[i + 1, j + 1] = 0.2 * u_bar[i, j]
        for i in range(rows):
            for j in range(columns):
                around = flux[i, j + 1] + flux[i + 2, j + 1]
                around += flux[i + 1, j] + flux[i + 1, j + 2]
                u_bar[i, j] += around - 4.0 * flux[i + 1, j + 1]
    return u_bar


@njit
def seidel_grad(a0, sweeps):
    a = a0.copy()
    n = a.shape[0]
    overwritten = np.empty((sweeps, n, n))
    for k in range(sweeps):
        for i in range(1, n - 1):
            for j in range(1, n - 1):
                overwritten[k, i, j] = old = a[i, j]
                s = a[i - 1, j] + a[i + 1, j] + a[i, j - 1] + a[i, j + 1]
                a[i, j] = 0.25 * s - 0.1 * old * old

    a_bar = 2.0 * a
    for k in range(sweeps - 1, -1, -1):
        for i in range(n - 2, 0, -1):
            for j in range(n - 2, 0, -1):
                new_bar = a_bar[i, j]
                a_bar[i, j] = -0.2 * overwritten[k, i, j] * new_bar
                s_bar = 0.25 * new_bar
                a_bar[i - 1, j] += s_bar
                a_bar[i + 1, j] += s_bar
                a_bar[i, j - 1] += s_bar
                a_bar[i, j + 1] += s_bar
    return a_bar
