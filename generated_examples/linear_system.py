"""An inverse and a linear solve. One factorisation serves the value and the gradient."""

import numpy as np


def response(A, b, c):
    return c @ np.linalg.solve(A, b)


def total_variance(A):
    return np.trace(np.linalg.inv(A))


if __name__ == "__main__":
    from linear_system_ad import response_grad, total_variance_grad

    rng = np.random.default_rng(0)
    A = rng.standard_normal((40, 40)) + 10.0 * np.eye(40)
    b, c = rng.standard_normal((2, 40))
    inverse = np.linalg.inv(A)
    assert np.allclose(response_grad(A, b, c), -np.outer(c @ inverse, inverse @ b))
    assert np.allclose(total_variance_grad(A), -(inverse @ inverse).T)
    print("each gradient agrees with its formula")
