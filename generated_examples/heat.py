"""An in-place stencil: recover a rod's diffusivity from its final temperatures."""

import numpy as np


def simulate(diffusivity, u0, steps):
    """Explicit steps with dt / dx**2 = 1, which are stable up to diffusivity 0.5."""
    u = u0.astype(float)
    for _ in range(steps):
        u[1:-1] += diffusivity * (u[2:] - 2.0 * u[1:-1] + u[:-2])
    return u


def misfit(diffusivity, u0, measured, steps):
    residual = simulate(diffusivity, u0, steps) - measured
    return np.sum(residual**2)


if __name__ == "__main__":
    from heat_ad import misfit_value_and_grad
    from scipy.optimize import minimize

    u0 = np.zeros(41)
    u0[15:26] = 100.0
    measured = simulate(0.23, u0, 100)
    fit = minimize(
        lambda p: misfit_value_and_grad(p[0], u0, measured, 100),
        [0.05],
        jac=True,
        bounds=[(0.0, 0.5)],
    )
    print(f"recovered diffusivity: {fit.x[0]:.6f} (true: 0.23)")
