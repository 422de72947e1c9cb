import numpy as np

from rule_samples import samples

P = {"p": np.array([0.7, 1.3]), "float32": False}
CUBIC = "lambda y: y**3 + p[0] * y - p[1]"
BOWL = "lambda y: np.sum(np.cosh(y - p[0]) + p[1] * y * y)"
# The optimisers stop too early for a difference, unless Newton's method has the last word.
POLISH = """
def polished(fun, x0=0.0, **_):
    y = scipy.optimize.newton(lambda y: np.sinh(y - p[0]) + 2 * p[1] * y, x0, tol=1e-14)
    value = np.sum(np.cosh(y - p[0]) + p[1] * y * y)
    return scipy.optimize.OptimizeResult(x=y, fun=value, success=True, message="")
""".strip()
HELPERS = "s2s_ad.runtime."

SAMPLES = [
    *samples(
        "s2s_ad.implicit",
        "{f}(lambda x: np.cbrt(x), lambda y, x: y**3 - x, p)",
        **P,
    ),
    *samples("scipy.optimize.root", f"{{f}}({CUBIC}, [1.0], tol=1e-13).x", **P),
    *samples("scipy.optimize.fsolve", f"{{f}}({CUBIC}, 1.0, xtol=1e-13)", **P),
    *samples("scipy.optimize.newton", f"{{f}}({CUBIC}, 1.0, tol=1e-13)", **P),
    *samples("scipy.optimize.brentq", f"{{f}}({CUBIC}, 0, 2, xtol=1e-15)", **P),
    *samples(
        "scipy.optimize.brenth scipy.optimize.bisect scipy.optimize.ridder",
        f"{{f}}({CUBIC}, 0, 2, xtol=1e-14)",
        second_order=False,
        **P,
    ),
    *samples(
        "scipy.optimize.root_scalar",
        f"{{f}}({CUBIC}, bracket=(0, 2), xtol=1e-15).root",
        second_order=False,
        **P,
    ),
    *samples(
        "scipy.optimize.fixed_point",
        "{f}(lambda y, c: np.cos(c * y) / 2, np.zeros(2), (p,), 1e-13)",
        second_order=False,
        **P,
    ),
    *samples(
        "scipy.optimize.minimize",
        f"{POLISH}\nfit = {{f}}({BOWL}, [0.0], method=polished)\nfit.x * fit.fun",
        **P,
    ),
    *samples(
        "scipy.optimize.minimize_scalar",
        f"{POLISH}\nfit = {{f}}({BOWL}, method=polished)\nfit.x * fit.fun",
        second_order=False,
        **P,
    ),
    *samples(
        "scipy.optimize.least_squares",
        "{f}(lambda c: np.exp(c * np.arange(1, 3)) - p, [0.1], 'cs', ftol=1e-15).cost",
        second_order=False,
        **P,
    ),
    *samples(
        "scipy.integrate.quad",
        "{f}(lambda t: np.exp(-p[0] * t * t), -p[0], p[1])[0]",
        **P,
    ),
    *samples(
        "scipy.integrate.solve_ivp",
        "{f}(lambda t, y: t - p[0] * y**2, (0, p[0] / 9), p, rtol=1e-12, atol=1e-12).y[:, -1]",
        second_order=False,
        **P,
    ),
    *samples(
        "scipy.integrate.odeint",
        "{f}(lambda y, t: t - p[0] * y**2, p[1], [0, 0.05, p[0] / 7], rtol=1e-13, atol=1e-13)",
        **P,
    ),
    *samples(
        f"{HELPERS}implicit.frozen {HELPERS}implicit.real_array {HELPERS}implicit.real_vector"
        f" {HELPERS}implicit.real_number {HELPERS}integration.nudge",
        "import s2s_ad.runtime.implicit, s2s_ad.runtime.integration\np * {f}(2.0)",
        **P,
    ),
    *samples(
        f"{HELPERS}implicit.solve_frozen",
        "import s2s_ad.runtime.implicit, s2s_ad.runtime.linear_solvers\n"
        "{f}(p, s2s_ad.runtime.linear_solvers.dense_factors(np.tri(2), ''), False)",
        **P,
    ),
    *samples(
        f"{HELPERS}integration.slope_unknown",
        "import s2s_ad.runtime.integration\np + 0 * np.size({f}(p))",
        **P,
    ),
]
