"""Newton-CG on Rosenbrock's function, with products by a Hessian that is never formed."""

import numpy as np


def rosenbrock(x):
    return np.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


if __name__ == "__main__":
    from newton_cg_ad import rosenbrock_hvp, rosenbrock_value_and_grad
    from scipy.optimize import minimize

    fit = minimize(
        rosenbrock_value_and_grad,
        np.linspace(0.5, 1.5, 1000),
        method="Newton-CG",
        jac=True,
        hessp=lambda x, v: rosenbrock_hvp(x, x_dot=v),
        tol=1e-10,
    )
    print(f"largest distance from the minimum: {np.abs(fit.x - 1.0).max():.4f}")
