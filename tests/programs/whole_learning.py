"""Whole programs from statistics and machine learning."""

import math

import numpy as np
from scipy.special import expit, logsumexp, softmax
from scipy.stats import norm


class Dense:
    def __init__(self, W, b, activation=None):
        self.W = W
        self.b = b
        self.activation = activation

    def forward(self, x):
        z = x @ self.W + self.b
        return self.activation(z) if self.activation else z


def relu(z):
    return np.maximum(z, 0)


def mlp_classifier(weights, X, labels, decay=1e-2):
    layers = [Dense(W, b, relu) for W, b in weights[:-1]]
    layers.append(Dense(*weights[-1]))
    out = X
    for layer in layers:
        out = layer.forward(out)
    out -= out.max(axis=1, keepdims=True)
    probs = np.exp(out)
    probs /= probs.sum(axis=1, keepdims=True)
    loss = -np.log(probs[np.arange(len(labels)), labels]).mean()
    return loss + decay * sum((layer.W**2).sum() for layer in layers)


def lstm_cell(p, x, h, c):
    gates = np.concatenate([x, h]) @ p["W"] + p["b"]
    i, f, o, g = np.split(gates, 4)
    c = expit(f + 1.0) * c + expit(i) * np.tanh(g)
    return expit(o) * np.tanh(c), c


def lstm_language_model(p, tokens):
    """Perplexity of a sequence of tokens."""
    hidden = p["out"].shape[0]
    h, c = np.zeros(hidden), np.zeros(hidden)
    hs = {}
    for t, token in enumerate(tokens[:-1]):
        h, c = lstm_cell(p, p["embed"][token], h, c)
        hs[t] = h
    losses = []
    for t, target in enumerate(tokens[1:]):
        logits = hs[t] @ p["out"]
        losses.append(logsumexp(logits) - logits[target])
    return np.exp(np.mean(losses))


def unpack_mixture(theta, k, d):
    logits, means, rest = np.split(theta, [k, k + k * d])
    factors = np.zeros((k, d, d))
    rows, cols = np.tril_indices(d)
    factors[:, rows, cols] = rest.reshape(k, -1)
    covariances = factors @ factors.transpose(0, 2, 1) + 0.1 * np.eye(d)
    return softmax(logits), means.reshape(k, d), covariances


def gaussian_mixture(theta, X, k):
    n, d = X.shape
    log_joint = np.empty((n, k))
    for j, (weight, mean, cov) in enumerate(zip(*unpack_mixture(theta, k, d))):
        centred = X - mean
        _, logdet = np.linalg.slogdet(cov)
        distance = np.sum(centred * np.linalg.solve(cov, centred.T).T, axis=1)
        log_density = -0.5 * (distance + logdet + d * np.log(2 * np.pi))
        log_joint[:, j] = np.log(weight) + log_density
    return -logsumexp(log_joint, axis=1).mean()


def hmm_forward(model, sequences):
    """Log likelihood under a Gaussian hidden Markov model, with rescaling."""
    transition = softmax(model["transition"], axis=1)
    n_states = len(transition)
    total = 0.0
    for obs in sequences:
        emission = norm.pdf(obs[:, None], loc=model["mean"], scale=model["sd"])
        alpha = np.zeros((len(obs), n_states))
        scale = np.zeros(len(obs))
        for t in range(len(obs)):
            if t == 0:
                alpha[t] = emission[t] / n_states
            else:
                alpha[t] = alpha[t - 1].dot(transition) * emission[t]
            scale[t] = alpha[t].sum()
            alpha[t] /= scale[t]
        total += np.log(scale).sum()
    return total


def cholesky(A):
    n = len(A)
    L = [[0.0] * n for _ in range(n)]
    for i in range(n):
        for j in range(i + 1):
            s = A[i][j] - sum(L[i][k] * L[j][k] for k in range(j))
            if i == j:
                if s <= 0:
                    raise np.linalg.LinAlgError(f"pivot {i} is {s}")
                L[i][j] = math.sqrt(s)
            else:
                L[i][j] = s / L[j][j]
    return np.array(L)


def gaussian_process(log_params, x, y):
    """Negative log marginal likelihood with a squared-exponential kernel."""
    amplitude, length, noise = map(math.exp, log_params)
    K = amplitude**2 * np.exp(-0.5 * np.subtract.outer(x, x) ** 2 / length**2)
    K[np.diag_indices_from(K)] += noise**2
    L = cholesky(K)
    z = np.zeros_like(y)
    for i in range(len(y)):
        z[i] = (y[i] - np.dot(L[i, :i], z[:i])) / L[i, i]
    return 0.5 * z @ z + np.log(np.diag(L)).sum() + 0.5 * len(y) * np.log(2 * np.pi)


normal = np.random.default_rng(3).standard_normal
CASES = {
    "mlp_classifier": (
        [(normal((m, n)), normal(n)) for m, n in [(2, 3), (3, 3), (3, 2)]],
        normal((5, 2)),
        np.array([0, 1, 1, 0, 1]),
    ),
    "lstm_language_model": (
        {
            "embed": normal((3, 2)),
            "W": normal((4, 8)),
            "b": normal(8),
            "out": normal((2, 3)),
        },
        [0, 2, 1, 2, 2, 0],
    ),
    "gaussian_mixture": (normal(12), normal((6, 2)), 2),
    "hmm_forward": (
        {
            "transition": normal((2, 2)),
            "mean": np.array([-1.0, 0.8]),
            "sd": np.array([0.7, 1.2]),
        },
        [normal(4), normal(3)],
    ),
    "gaussian_process": (np.array([0.1, -0.3, -1.0]), normal(4), normal(4)),
}
