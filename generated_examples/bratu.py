"""A nonlinear boundary-value problem, differentiated through its residual.

u'' + rate * exp(u) = 0 on (0, 1), with u = 0 at both ends. dr/du is tridiagonal.
"""

import numpy as np
from scipy.linalg import solve_banded

import s2s_ad


def residual(u, rate, n):
    padded = np.concatenate([[0.0], u, [0.0]])
    return (padded[2:] - 2.0 * u + padded[:-2]) * (n + 1) ** 2 + rate * np.exp(u)


def _newton(rate, n):
    """Any solver will do: its steps are never differentiated."""
    u, side = np.zeros(n), np.full(n, (n + 1.0) ** 2)
    for _ in range(8):
        bands = [side, rate * np.exp(u) - 2.0 * side, side]
        u -= solve_banded((1, 1), bands, residual(u, rate, n))
    return u


def peak(rate: float, n: int):
    u = s2s_ad.implicit(_newton, residual, rate, n, jacobian="sparse")
    return u[n // 2]


if __name__ == "__main__":
    from bratu_ad import peak_value_and_grad

    # The exact solutions are a family in one parameter, which gives the exact slope.
    t = 0.5
    rate = 8.0 * (t / np.cosh(t)) ** 2
    exact = np.tanh(t) / (rate * (1.0 / t - np.tanh(t)))
    value, slope = peak_value_and_grad(rate, 9_999)
    print(f"peak: {value:.6f} (exact: {2.0 * np.log(np.cosh(t)):.6f})")
    print(f"slope by the rate: {slope:.6f} (exact: {exact:.6f})")
