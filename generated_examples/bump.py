"""A function of a vector: its first coordinate times a Gaussian."""

import numpy as np


def bump(x):
    return (x @ np.array([1.0, 0.0])) * np.exp(-np.dot(x, x))


if __name__ == "__main__":
    from bump_ad import bump_grad

    print("gradient at (1, 2):", bump_grad(np.array([1.0, 2.0])))
