"""A multilayer perceptron that learns XOR. The gradient is a list of (W, b) pairs."""

import numpy as np


def loss(layers, X, Y):
    h = X
    for W, b in layers:
        h = np.tanh(h @ W + b)
    return np.mean((h - Y) ** 2)


if __name__ == "__main__":
    from mlp_ad import loss_grad

    X = np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]])
    Y = -X[:, :1] * X[:, 1:]
    rng = np.random.default_rng(0)
    layers = [(rng.standard_normal((m, n)), np.zeros(n)) for m, n in [(2, 8), (8, 1)]]
    print(f"loss before: {loss(layers, X, Y):.4f}")
    for _ in range(500):
        for (W, b), (W_bar, b_bar) in zip(layers, loss_grad(layers, X, Y)):
            W -= 0.2 * W_bar
            b -= 0.2 * b_bar
    print(f"loss after: {loss(layers, X, Y):.4f}")
