"""SciPy's functions at zeros, ties, tails and the edges of their domains."""

import math

import numpy as np
import pytest
from support import generated

from s2s_ad import DifferentiationError

IMPORTS = """\
import numpy as np
from numpy import inf
from scipy import ndimage, signal, special, stats
from scipy.spatial.distance import cdist, euclidean, pdist, squareform
"""
ROOT_PI = math.sqrt(math.pi)
PHI_1 = math.exp(-0.5) / math.sqrt(2 * math.pi)
TWINS = [[1.0, 2.0], [1.0, 2.0], [4.0, 6.0]]
APART = [[-0.6, -0.8], [-0.6, -0.8], [1.2, 1.6]]

# An expression in x, a point, and the gradient of the expression's sum there.
GRADIENTS = [
    ("special.logsumexp(x)", [-np.inf, 2.0, 2.0], [0, 0.5, 0.5]),
    ("special.logsumexp(x)", [-1e30, -1e30], [0.5, 0.5]),
    ("special.logsumexp(np.log(x[0] * np.array([1.0, 3.0])))", [2.0], [0.5]),
    ("np.exp(special.logsumexp(x, 1))", [[-np.inf, -np.inf], [0, 0]], [[0, 0], [1, 1]]),
    ("special.logsumexp(x, b=[0.0, 2.0])", [1000.0, 0.0], [0, 1]),
    ("special.logsumexp(np.log([1.0, 3.0]), b=x)", [2.0, 0.0], [0.5, 1.5]),
    ("special.logsumexp(x, b=[1, -3], return_sign=True)[0]", [0, 0], [-0.5, 1.5]),
    ("special.softmax(x)[1]", [-np.inf, 0.0, 0.0], [0, 0.25, -0.25]),
    ("special.log_softmax(x)[1]", [-np.inf, 0.0, 0.0], [0, 0.5, -0.5]),
    ("special.xlogy([0.0, 0.0, 3.0], x)", [0.0, 1.0, 2.0], [0, 0, 1.5]),
    ("special.xlog1py(0.0, x)", -1.0, 0),
    ("special.rel_entr([0.0, 1.0], x)", [0.0, 0.5], [0, -2]),
    ("special.expit(x)", [-50.0, 50.0], [math.exp(-50)] * 2),
    ("special.log_expit(x)", [-800.0, 800.0], [1, 0]),
    ("special.log_ndtr(x)", [-1e8, 0.0, 50.0], [1e8, math.sqrt(2 / math.pi), 0]),
    ("special.erfcx(x)", 1e8, -1e-16 / ROOT_PI),
    ("special.dawsn(x)", [0.0, -1e8], [1, -0.5e-16]),
    (
        "special.exprel(x)",
        [0.0, 1e-12, -1e4, 30.0],
        [0.5, 0.5, 1e-8, 29 * math.exp(30) / 900],
    ),
    ("special.rgamma(x)", [0.0, -1.0, -3.0], [1, -1, -6]),
    ("special.j1(x) + special.i1(x) + special.i1e(x)", 0.0, 1.5),
    ("special.jv([0, 1, 2], x)", [0.0, 0.0, 0.0], [0, 0.5, 0]),
    ("special.spherical_jn([0, 1, 2], x)", [0.0, 0.0, 0.0], [0, 1 / 3, 0]),
    ("special.ellipk(x)", 0.0, math.pi / 8),
    ("special.ellipe(x)", 0.0, -math.pi / 8),
    ("special.lambertw(x).real", 0.0, 1),
    ("special.eval_legendre(4, x)", [-1.0, 0.0, 1.0], [-10, 0, 10]),
    ("special.boxcox([np.e, 0.0], x)", [0.0, 2.0], [0.5, 0.25]),
    ("special.huber(1.0, x)", [-3.0, 0.0, 1.0], [-1, 0, 1]),
    ("special.gammainc([1, 2, 2], x)", [0.0, 0.0, np.inf], [1, 0, 0]),
    ("special.betainc(1, 1, x)", [0.0, 1.0], [1, 1]),
    ("stats.norm.cdf([-inf, 1.0, inf], x[0], x[1])", [0.0, 1.0], [-PHI_1, -PHI_1]),
    ("stats.norm.pdf([-inf, 1.0, inf], x[0], x[1])", [0.0, 1.0], [PHI_1, 0]),
    ("stats.norm.logsf(x)", 1e6, -1e6),
    ("stats.t.logpdf(0.0, x)", 1e8, 0.25e-16),
    ("stats.laplace.logpdf(1.0, x)", 1.0, 0),
    ("stats.gamma.pdf([-1.0, 0.0], x[0], x[1], x[2])", [3.0, 0.0, 1.0], [0, 0, 0]),
    ("stats.gamma.logpdf(0.0, 1.0, scale=x)", 2.0, -0.5),
    ("stats.gamma.cdf(0.0, 0.5, scale=x)", 2.0, 0),
    ("stats.beta.pdf(x, 2.0, 2.0)", [-1.0, 0.25, 2.0], [0, 3, 0]),
    ("stats.lognorm.cdf([-1.0, 0.0, inf], x[0], scale=x[1])", [1.0, 2.0], [0, 0]),
    ("stats.expon.pdf(x)", [-1.0, 1.0], [0, -math.exp(-1)]),
    ("stats.uniform.cdf(x, 0.0, 2.0)", [-1.0, 1.0, 3.0], [0, 0.5, 0]),
    ("stats.poisson.logpmf(0, x)", 0.0, -1),
    ("stats.poisson.pmf([0, 1, 2], x)", [0.0, 0.0, 0.0], [-1, 1, 0]),
    ("stats.binom.pmf([0, 1, 3], 3, x)", [0.0, 0.0, 1.0], [-3, 3, 3]),
    ("stats.bernoulli.logpmf([0, 1], x)", [0.0, 1.0], [-1, 1]),
    ("stats.entropy([0.0, x[0], x[1]])", [1.0, 1.0], [0, 0]),
    ("stats.entropy([0.0, 1.0], x)", [0.0, 2.0], [0.5, 0]),
    ("stats.multivariate_normal.logpdf([1, 1], cov=x)", np.eye(2), [[0, 0], [1, 0]]),
    ("pdist(x)", TWINS, APART),
    ("squareform(pdist(x)) / 2", TWINS, APART),
    ("cdist(x, x) / 2", TWINS, APART),
    ("pdist(x, 'minkowski', p=3)", TWINS[:2], np.zeros((2, 2))),
    ("cdist(x, [[0, 0]], 'chebyshev')", [[2.0, -2.0]], [[0.5, -0.5]]),
    ("cdist(x, [[1e8, 1e8]])", [[1e8 + 2**-20, 1e8]], [[1, 0]]),
    ("special.softmax(x, 1)[1, 0]", [[-np.inf] * 2, [0, 0]], [[0, 0], [0.25, -0.25]]),
    ("special.log_softmax(x, 1)[1, 0]", [[-np.inf] * 2, [0, 0]], [[0, 0], [0.5, -0.5]]),
    ("special.logsumexp(x, 1)[1]", [[np.nan, 0], [0, 0]], [[0, 0], [0.5, 0.5]]),
    ("stats.zscore(x)[0, 1]", [[1, 0], [1, 2]], np.zeros((2, 2))),
    ("cdist(x, [[0, 0], [1, 0]], 'cosine')[0, 1]", [[0, 2]], [[-0.5, 0]]),
    ("stats.multivariate_normal.logpdf([np.nan, 3], x[0], x[1])[1]", [0, 1], [3, 4]),
    ("euclidean(x, [1, 2])", [1.0, 2.0], [0, 0]),
]


def derive(expression, tmp_path):
    path = tmp_path / "special_point.py"
    path.write_text(f"{IMPORTS}def f(x):\n    return np.sum({expression})\n")
    return generated(path, "f", kinds=("grad", "jvp"))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("expression, point, gradient", GRADIENTS)
def test_gradient(expression, point, gradient, tmp_path):
    derived = derive(expression, tmp_path)
    x = np.array(point, dtype=float) if np.ndim(point) else point
    how = {"rtol": 1e-10, "atol": 1e-15 * np.abs(gradient).max(), "equal_nan": False}
    np.testing.assert_allclose(derived.f_grad(x), gradient, **how)
    seeds = np.eye(np.size(x)).reshape(-1, *np.shape(x))
    slopes = [derived.f_jvp(x, x_dot=seed)[1] for seed in seeds]
    np.testing.assert_allclose(slopes, np.ravel(gradient), **how)


@pytest.mark.parametrize(
    "expression",
    [
        "special.gammainc(x, 1.0)",
        "special.jv(x, 1.0)",
        "special.zeta(x)",
        "stats.norm(x, 2.0).moment(3)",
        "stats.norm(0.0, 2.0).interval(x)[0]",
        "cdist(np.eye(2), np.eye(2), lambda u, v: x * u @ v)",
        "stats.t.cdf(1.0, x)",
        "stats.poisson.logpmf(x, 1.0)",
        "stats.multivariate_normal.logpdf(x, allow_singular=True)",
        "cdist(x, x, 'canberra')",
        "cdist(x, x, w=[1, 2])",
        "ndimage.gaussian_filter(np.eye(3), x)",
        "signal.convolve2d(np.eye(3), np.eye(2), fillvalue=x)",
    ],
)
def test_refused(expression, tmp_path):
    with pytest.raises(DifferentiationError):
        derive(expression, tmp_path)


def test_weights_of_an_integer_filter_are_refused(tmp_path):
    with pytest.raises(TypeError, match="integer"):
        derive("ndimage.convolve(np.arange(5), x)", tmp_path).f_grad(np.ones(3))
