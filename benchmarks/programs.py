"""Ten workloads, from whole-array formulas to element-by-element loops.

The first parameter of each is the variable.
"""

import math

import numpy as np
import scipy.linalg
from scipy.special import expit, logsumexp


def rosenbrock(x):
    return np.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


def logistic(w, X, y):
    z = X @ w
    return np.mean(np.logaddexp(0.0, z) - y * z) + 0.01 * np.dot(w, w)


def mlp(params, X, Y):
    h = X
    for W, b in params[:-1]:
        h = np.tanh(h @ W + b)
    W, b = params[-1]
    z = h @ W + b
    z = z - np.max(z, axis=1, keepdims=True)
    logp = z - np.log(np.sum(np.exp(z), axis=1, keepdims=True))
    return -np.sum(Y * logp) / X.shape[0]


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


def solve(A, b):
    x = np.linalg.solve(A, b)
    return np.dot(x, x)


def lyapunov(A, Q):
    P = scipy.linalg.solve_continuous_lyapunov(A, -Q)
    return np.sum(P * P)


def mixture(params, X):
    logits, means, log_sds = params
    z = (X[:, None, :] - means) * np.exp(-log_sds)
    joint = logits - np.sum(log_sds, axis=1) - 0.5 * np.sum(z * z, axis=2)
    return logsumexp(logits) - np.mean(logsumexp(joint, axis=1))


def lstm(params, xs, ys):
    W, U, b = params
    n = U.shape[0]
    h = np.zeros((xs.shape[1], n))
    c = np.zeros((xs.shape[1], n))
    loss = 0.0
    for t in range(len(xs)):
        z = xs[t] @ W + h @ U + b
        gates = expit(z[:, : 3 * n])
        c = gates[:, :n] * c + gates[:, n : 2 * n] * np.tanh(z[:, 3 * n :])
        h = gates[:, 2 * n :] * np.tanh(c)
        loss += np.sum((h - ys[t]) ** 2)
    return loss


def inputs(size: float = 1) -> dict[str, tuple]:
    """The arguments of each workload. Its work is proportional to `size`."""
    normal = np.random.default_rng(0).standard_normal
    rows, batch, times = round(1000 * size), round(256 * size), round(50 * size)
    unknowns, states = (round(n * size ** (1 / 3)) for n in (600, 150))
    widths = [784, 256, 128, 10]
    layers = [(normal((m, n)) / m**0.5, normal(n)) for m, n in zip(widths, widths[1:])]
    stable = normal((states, states)) / (1.06 * states**0.5) - 2 * np.eye(states)
    return {
        "rosenbrock": (normal(round(100 * size)),),
        "logistic": (normal(50) / 7, normal((rows, 50)), 1.0 * (normal(rows) > 0)),
        "mlp": (layers, normal((batch, 784)), np.eye(10)[np.arange(batch) % 10]),
        "pendulum": (1.3, round(2000 * size)),
        "heat": (normal((100, 100)), times),
        "seidel": (0.3 * normal((40, 40)), max(round(4 * size), 1)),
        "solve": (
            normal((unknowns, unknowns)) + 60 * np.eye(unknowns),
            normal(unknowns),
        ),
        "lyapunov": (stable, np.eye(states)),
        "mixture": (
            (normal(10), normal((10, 8)), 0.1 * normal((10, 8))),
            normal((rows, 8)),
        ),
        "lstm": (
            (normal((16, 256)) / 4, normal((64, 256)) / 8, normal(256)),
            normal((times, 32, 16)),
            normal((times, 32, 64)),
        ),
    }
