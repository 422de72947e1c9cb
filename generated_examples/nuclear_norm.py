"""A nuclear-norm loss: shrink a noisy matrix towards low rank."""

import numpy as np


def loss(X, noisy, weight):
    singular_values = np.linalg.svd(X, compute_uv=False)
    return 0.5 * np.sum((X - noisy) ** 2) + weight * np.sum(singular_values)


if __name__ == "__main__":
    from nuclear_norm_ad import loss_grad

    noisy = np.random.default_rng(0).standard_normal((8, 4))
    U, s, Vt = np.linalg.svd(noisy, full_matrices=False)
    weight = 0.5 * s[-1]  # past s[-1], the minimum lies on a kink

    X = np.eye(8, 4)
    for _ in range(200):
        X -= 0.2 * loss_grad(X, noisy, weight)

    assert np.allclose(X, U * (s - weight) @ Vt)
    print("the minimum agrees with singular value thresholding")
