"""The workloads for jax.jit, with `scan` for loops and `.at[]` for writes.

JAX cannot differentiate the Schur form, so Lyapunov's equation is left out.
"""

import jax
import jax.numpy as jnp
from jax.lax import fori_loop, scan
from jax.scipy.special import expit, logsumexp

jax.config.update("jax_enable_x64", True)


def rosenbrock(x):
    return jnp.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


def logistic(w, X, y):
    z = X @ w
    return jnp.mean(jnp.logaddexp(0.0, z) - y * z) + 0.01 * jnp.dot(w, w)


def mlp(params, X, Y):
    h = X
    for W, b in params[:-1]:
        h = jnp.tanh(h @ W + b)
    W, b = params[-1]
    return -jnp.sum(Y * jax.nn.log_softmax(h @ W + b)) / X.shape[0]


def pendulum(length, steps):
    def step(_, state, dt=0.001):
        theta, omega, cost = state
        omega = omega - dt * (9.81 / length * jnp.sin(theta) + 0.1 * omega)
        theta = theta + dt * omega
        return theta, omega, cost + dt * theta * theta

    return fori_loop(0, steps, step, (1.0, 0.0, 0.0))[2]


def heat(u0, steps):
    def step(_, u):
        around = u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2]
        return u.at[1:-1, 1:-1].add(0.2 * (around - 4.0 * u[1:-1, 1:-1]))

    return jnp.sum(fori_loop(0, steps, step, u0) ** 2)


def seidel(a0, sweeps):
    n = a0.shape[0] - 2

    def update(k, a):
        i, j = 1 + k // n % n, 1 + k % n
        s = a[i - 1, j] + a[i + 1, j] + a[i, j - 1] + a[i, j + 1]
        return a.at[i, j].set(0.25 * s - 0.1 * a[i, j] * a[i, j])

    return jnp.sum(fori_loop(0, sweeps * n * n, update, a0) ** 2)


def solve(A, b):
    x = jnp.linalg.solve(A, b)
    return jnp.dot(x, x)


def mixture(params, X):
    logits, means, log_sds = params
    z = (X[:, None, :] - means) * jnp.exp(-log_sds)
    joint = logits - jnp.sum(log_sds, axis=1) - 0.5 * jnp.sum(z * z, axis=2)
    return logsumexp(logits) - jnp.mean(logsumexp(joint, axis=1))


def lstm(params, xs, ys):
    W, U, b = params
    n = U.shape[0]

    def step(state, pair):
        (h, c), (x, y) = state, pair
        z = x @ W + h @ U + b
        forget, admit, emit = jnp.split(expit(z[:, : 3 * n]), 3, axis=1)
        c = forget * c + admit * jnp.tanh(z[:, 3 * n :])
        h = emit * jnp.tanh(c)
        return (h, c), jnp.sum((h - y) ** 2)

    zeros = jnp.zeros((xs.shape[1], n))
    return jnp.sum(scan(step, (zeros, zeros), (xs, ys))[1])


def prepared(name, args):
    if name not in globals():
        return None
    counts = [i for i, arg in enumerate(args) if isinstance(arg, int)]
    given = [a if i in counts else jax.device_put(a) for i, a in enumerate(args)]
    gradient = jax.jit(jax.grad(globals()[name]), static_argnums=counts)

    def call():
        return jax.block_until_ready(gradient(*given))

    def peak_bytes():
        plan = gradient.lower(*given).compile().memory_analysis()
        return plan.temp_size_in_bytes + plan.output_size_in_bytes

    call.peak_bytes = peak_bytes
    return call
