"""The workloads for PyTorch, in eager mode. It has no Lyapunov solver."""

import numpy as np
import torch
from torch.nn import functional
from torch.profiler import ProfilerActivity, profile

torch.set_num_threads(1)


def rosenbrock(x):
    return torch.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


def logistic(w, X, y):
    return functional.binary_cross_entropy_with_logits(X @ w, y) + 0.01 * w @ w


def mlp(params, X, Y):
    h = X
    for W, b in params[:-1]:
        h = torch.tanh(torch.addmm(b, h, W))
    W, b = params[-1]
    return functional.cross_entropy(torch.addmm(b, h, W), Y)


def pendulum(length, steps):
    theta, omega, dt = torch.ones_like(length), 0.0, 0.001
    stiffness, cost = 9.81 / length, 0.0
    for _ in range(steps):
        omega = omega - dt * (stiffness * torch.sin(theta) + 0.1 * omega)
        theta = theta + dt * omega
        cost = cost + dt * theta * theta
    return cost


def heat(u0, steps):
    u = u0.clone()
    for _ in range(steps):
        around = u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2]
        u[1:-1, 1:-1] += 0.2 * (around - 4.0 * u[1:-1, 1:-1])
    return torch.sum(u * u)


def seidel(a0, sweeps):
    n = a0.shape[0]
    a = [list(row.unbind()) for row in a0.unbind()]
    for _ in range(sweeps):
        for i in range(1, n - 1):
            for j in range(1, n - 1):
                s = a[i - 1][j] + a[i + 1][j] + a[i][j - 1] + a[i][j + 1]
                a[i][j] = 0.25 * s - 0.1 * a[i][j] * a[i][j]
    return torch.stack([value for row in a for value in row]).square().sum()


def solve(A, b):
    x = torch.linalg.solve(A, b)
    return x @ x


def mixture(params, X):
    logits, means, log_sds = params
    z = (X[:, None, :] - means) * torch.exp(-log_sds)
    joint = logits - log_sds.sum(1) - 0.5 * z.square().sum(2)
    return torch.logsumexp(logits, 0) - torch.logsumexp(joint, 1).mean()


def lstm(params, xs, ys):
    W, U, b = params
    n = U.shape[0]
    h = c = xs.new_zeros((xs.shape[1], n))
    loss = 0.0
    for x, y in zip(xs, ys):
        z, proposal = torch.addmm(torch.addmm(b, x, W), h, U).split([3 * n, n], 1)
        forget, admit, emit = torch.sigmoid(z).chunk(3, 1)
        c = forget * c + admit * torch.tanh(proposal)
        h = emit * torch.tanh(c)
        loss = loss + functional.mse_loss(h, y, reduction="sum")
    return loss


def as_tensors(value, leaves):
    if isinstance(value, (list, tuple)):
        return [as_tensors(part, leaves) for part in value]
    if isinstance(value, int):
        return value
    leaves.append(torch.from_numpy(np.array(value)))
    return leaves[-1]


def prepared(name, args):
    if name not in globals():
        return None
    leaves = []
    given = as_tensors(args[0], leaves), *as_tensors(args[1:], [])
    for leaf in leaves:
        leaf.requires_grad_()
    function = globals()[name]

    def call():
        return torch.autograd.grad(function(*given), leaves)

    call.peak_bytes = lambda: peak_bytes(call)
    return call


def peak_bytes(call):
    """Of tensors alone: the profiler does not see the nodes of the graph."""
    with profile(activities=[ProfilerActivity.CPU], profile_memory=True) as record:
        call()
    events = record.profiler.kineto_results.events()
    changes = sorted((e.start_ns(), e.nbytes()) for e in events if e.nbytes())
    return int(np.cumsum([0] + [change for _, change in changes]).max())
