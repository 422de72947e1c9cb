"""A custom rule: the sigmoid's derivative from its value, with no second exponential."""

import numpy as np

import s2s_ad


def sigmoid(x):
    return np.exp(-np.logaddexp(0.0, -x))


@s2s_ad.vjp_rule(sigmoid)
def sigmoid_pullback(y_bar, y, x):
    return (y_bar * y * (1.0 - y),)


def activity(w, X):
    return np.sum(sigmoid(X @ w))


if __name__ == "__main__":
    from sigmoid_ad import activity_grad, activity_jvp

    rng = np.random.default_rng(0)
    w, X = rng.standard_normal(3), rng.standard_normal((5, 3))
    expected = X.T @ (0.25 / np.cosh(X @ w / 2) ** 2)
    assert np.allclose(activity_grad(w, X), expected)
    # Forward mode comes from the same rule, transposed.
    assert np.isclose(activity_jvp(w, X, w_dot=w)[1], expected @ w)
    print("both modes agree with the formula")
