"""Five workloads, from whole-array formulas to element-by-element loops.

The first parameter of each is the variable.
"""

import math

import numpy as np


def rosenbrock(x):
    return np.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


def logistic(w, X, y):
    z = X @ w
    return np.mean(np.logaddexp(0.0, z) - y * z) + 0.01 * np.dot(w, w)


def pendulum(length: float, steps: int):
    theta, omega, dt = 1.0, 0.0, 0.001
    cost = 0.0
    for _ in range(steps):
        omega = omega - dt * (9.81 / length * math.sin(theta) + 0.1 * omega)
        theta = theta + dt * omega
        cost += dt * theta * theta
    return cost


# fmt: off
def heat(u0, steps):
    u = u0.copy()
    for _ in range(steps):
        u[1:-1, 1:-1] += 0.2 * (
            u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2] - 4.0 * u[1:-1, 1:-1]
        )
    return np.sum(u * u)
# fmt: on


def seidel(a0, sweeps):
    a = a0.copy()
    n = a.shape[0]
    for _ in range(sweeps):
        for i in range(1, n - 1):
            for j in range(1, n - 1):
                s = a[i - 1, j] + a[i + 1, j] + a[i, j - 1] + a[i, j + 1]
                a[i, j] = 0.25 * s - 0.1 * a[i, j] * a[i, j]
    return np.sum(a * a)


def inputs(size: float = 1) -> dict[str, tuple]:
    """The arguments of each workload. Its work is proportional to `size`."""
    normal = np.random.default_rng(0).standard_normal
    rows = round(1000 * size)
    return {
        "rosenbrock": (normal(round(100 * size)),),
        "logistic": (normal(50) / 7, normal((rows, 50)), 1.0 * (normal(rows) > 0)),
        "pendulum": (1.3, round(2000 * size)),
        "heat": (normal((100, 100)), round(50 * size)),
        "seidel": (0.3 * normal((40, 40)), round(4 * size)),
    }
