import numpy as np

from rule_samples import numbers, samples


def stats(distributions, methods):
    return " ".join(
        f"scipy.stats.{name}.{method}"
        for name in distributions.split()
        for method in methods.split()
    )


# Some of these points lie outside the bounded supports.
WIDE = {
    "x": numbers(2, 3, low=-0.5, high=3.0),
    "loc": numbers(3, low=0.0, high=0.2),
    "scale": 2.1,
}
INSIDE = WIDE | {"x": numbers(2, 3, low=0.3, high=2.0)}
LEVELS = WIDE | {"x": numbers(2, 3, low=0.1, high=0.9)}
SHAPE = numbers(2, 1, low=1.5, high=4.0)
CHANCES = numbers(2, 1, low=0.2, high=0.8)
COV = np.array([[2.0, 9.0, -7.0], [0.3, 1.5, 5.0], [-0.4, 0.2, 1.0]])
PLAIN = "norm cauchy laplace logistic expon uniform"
SHAPED = "t gamma chi2 lognorm"
NORMAL = stats("multivariate_normal", "logpdf pdf")

SAMPLES = [
    *samples(stats(PLAIN, "logpdf"), "{f}(x, loc, scale)", **INSIDE),
    *samples(stats(PLAIN, "pdf cdf sf"), "{f}(x, scale=scale, loc=loc)", **WIDE),
    *samples(stats("norm", "logpdf pdf cdf logcdf"), "{f}(x)", x=0.3),
    *samples(stats("norm", "logpdf cdf"), "{f}([0.1, 2.0], m, s)", m=0.3, s=1.2),
    *samples(stats("norm logistic", "logcdf logsf"), "{f}(x, loc, scale)", **WIDE),
    *samples(stats("expon", "logsf"), "{f}(x, loc, scale)", **WIDE),
    *samples(stats("norm", "ppf isf"), "{f}(x, loc, scale)", **LEVELS),
    *samples(stats("t gamma", "ppf"), "{f}(x, 2.5, loc, scale)", **LEVELS),
    *samples(stats(SHAPED, "logpdf"), "{f}(x, a, loc, scale)", a=SHAPE, **INSIDE),
    *samples(stats(SHAPED, "pdf"), "{f}(x, a, loc, scale)", a=SHAPE, **WIDE),
    *samples(stats("t", "logpdf"), "{f}(2.0, df=100.0 * a)", a=SHAPE),
    *samples(stats("t gamma chi2", "cdf sf"), "{f}(x, 2.5, loc, scale)", **WIDE),
    *samples(stats("t", "logcdf logsf"), "{f}(x, 2.5, loc, scale)", **WIDE),
    *samples(stats("lognorm", "cdf sf"), "{f}(x, a, loc, scale)", a=SHAPE, **WIDE),
    *samples(
        stats("beta", "logpdf"), "{f}(x, a, b, loc, scale)", a=SHAPE, b=0.8, **INSIDE
    ),
    *samples(stats("beta", "pdf"), "{f}(x, a, b, loc, scale)", a=SHAPE, b=2.8, **WIDE),
    *samples(stats("beta", "cdf sf"), "{f}(x, 2.5, 1.5, loc, scale)", **WIDE),
    *samples(
        stats("poisson", "logpmf"), "{f}([0, 1, 4], mu)", "{f}(3, mu, 1)", mu=SHAPE
    ),
    *samples(
        stats("poisson", "pmf cdf sf"), "{f}([-1, 0, 1.5, 4], mu, loc=-1)", mu=SHAPE
    ),
    *samples(stats("binom nbinom", "logpmf"), "{f}([0, 1, 4], 4, p)", p=CHANCES),
    *samples(stats("nbinom", "logpmf"), "{f}([1, 2, 4], n, p, 1)", n=SHAPE, p=0.3),
    *samples(
        stats("binom", "pmf cdf sf"),
        "{f}([-1, 0, 1.5, 2, 4, 5], 4, p)",
        "{f}(0, 0, p)",
        p=CHANCES,
    ),
    *samples(stats("bernoulli", "logpmf"), "{f}([True, False], p)", p=CHANCES),
    *samples(stats("bernoulli", "pmf cdf"), "{f}([-1, 0, 0.5, 1, 2], p)", p=CHANCES),
    *samples(NORMAL, "{f}(x, m, c)", x=numbers(2, 1, 3), m=numbers(3), c=COV),
    *samples(NORMAL, "{f}(x, cov=c)", x=numbers(3), c=COV),
    *samples(NORMAL, "{f}(x, m, c)", x=numbers(4, 3), m=numbers(3), c=np.diag(COV)),
    *samples(
        NORMAL,
        "{f}(x, m, c)",
        "{f}(x, m[0], c)",
        "{f}(c, m)",
        x=numbers(3, seed=1),
        m=numbers(3),
        c=1.5,
    ),
    *samples(
        stats("multivariate_normal", "entropy"),
        "{f}(cov=c)",
        "{f}(c[0], c[0, 0])",
        c=COV,
    ),
    *samples(
        stats("dirichlet", "logpdf pdf"),
        "{f}(x, a)",
        "{f}(x[:, 0], a)",
        "{f}(x / x.sum(0), a[:2])",
        x=numbers(2, 3, low=0.1, high=0.45),
        a=numbers(3, low=0.5, high=3.0),
        float32=False,  # SciPy wants a sum of one to nine digits
    ),
    *samples(
        "scipy.stats.entropy",
        "{f}(p)",
        "{f}(p, q, 2, axis=1)",
        "{f}(q, p)",
        "{f}(p, axis=None)",
        p=numbers(2, 3, low=0.1),
        q=numbers(3, low=0.1),
    ),
    *samples("scipy.stats.zscore", "{f}(a)", "{f}(a, None, 1)", a=numbers(4, 3)),
]
SAMPLES += samples(
    "s2s_ad.runtime.distributions.frozen_parameters",
    "for k in range(1, 3):\n    prior = scipy.stats.gamma(k, scale=2)\nprior.logpdf(x)",
    x=0.7,
)
