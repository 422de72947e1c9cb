"""The workloads for autograd, which needs its own NumPy and cannot write to arrays."""

import autograd.numpy as np
from autograd import grad


def rosenbrock(x):
    return np.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


def logistic(w, X, y):
    z = X @ w
    return np.mean(np.logaddexp(0.0, z) - y * z) + 0.01 * np.dot(w, w)


def pendulum(length, steps):
    theta, omega, dt = 1.0, 0.0, 0.001
    cost = 0.0
    for _ in range(steps):
        omega = omega - dt * (9.81 / length * np.sin(theta) + 0.1 * omega)
        theta = theta + dt * omega
        cost = cost + dt * theta * theta
    return cost


def heat(u, steps):
    for _ in range(steps):
        around = u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2]
        u = u + np.pad(0.2 * (around - 4.0 * u[1:-1, 1:-1]), 1, mode="constant")
    return np.sum(u * u)


def seidel(a0, sweeps):
    n = a0.shape[0]
    a = [[a0[i, j] for j in range(n)] for i in range(n)]
    for _ in range(sweeps):
        for i in range(1, n - 1):
            for j in range(1, n - 1):
                s = a[i - 1][j] + a[i + 1][j] + a[i][j - 1] + a[i][j + 1]
                a[i][j] = 0.25 * s - 0.1 * a[i][j] * a[i][j]
    return sum(value * value for row in a for value in row)


rosenbrock_grad = grad(rosenbrock)
logistic_grad = grad(logistic)
pendulum_grad = grad(pendulum)
heat_grad = grad(heat)
seidel_grad = grad(seidel)
