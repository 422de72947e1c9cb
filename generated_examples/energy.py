"""A formula that repeats a term, which its derivatives compute once."""

import numpy as np


def energy(w1: float, w2: float):
    return w2 * np.log(w1) + np.sqrt(w2 * np.log(w1))


if __name__ == "__main__":
    from energy_ad import energy_value_and_grad

    value, (by_w1, by_w2) = energy_value_and_grad(2.0, 3.0)
    print(f"energy at (2, 3): {value:.6f}, gradient: {by_w1:.6f}, {by_w2:.6f}")
