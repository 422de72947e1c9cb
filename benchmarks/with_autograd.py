"""The workloads for autograd, which needs its own NumPy and cannot write to arrays."""

import autograd.numpy as np
from autograd import grad
from autograd.scipy.linalg import solve_sylvester
from autograd.scipy.special import expit, logsumexp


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


def mlp(params, X, Y):
    h = X
    for W, b in params[:-1]:
        h = np.tanh(h @ W + b)
    W, b = params[-1]
    z = h @ W + b
    z = z - np.max(z, axis=1, keepdims=True)
    logp = z - np.log(np.sum(np.exp(z), axis=1, keepdims=True))
    return -np.sum(Y * logp) / X.shape[0]


def solve(A, b):
    x = np.linalg.solve(A, b)
    return np.dot(x, x)


def lyapunov(A, Q):
    P = solve_sylvester(A, A.T, -Q)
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
        loss = loss + np.sum((h - ys[t]) ** 2)
    return loss


def prepared(name, args):
    gradient = grad(globals()[name])
    return lambda: gradient(*args)
