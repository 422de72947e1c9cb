"""Logistic regression with a ridge penalty, fitted by BFGS."""

import numpy as np


def loss(w, X, y):
    z = X @ w
    return np.mean(np.logaddexp(0.0, z) - y * z) + 0.001 * np.dot(w, w)


if __name__ == "__main__":
    from logistic_ad import loss_value_and_grad
    from scipy.optimize import minimize

    rng = np.random.default_rng(0)
    X = rng.standard_normal((2000, 3))
    y = 1.0 * (X @ [1.0, -2.0, 0.5] > rng.logistic(size=2000))
    fit = minimize(loss_value_and_grad, np.zeros(3), args=(X, y), jac=True)
    print("weights:", fit.x.round(2), "from labels drawn with [1, -2, 0.5]")
