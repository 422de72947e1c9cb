import numpy as np

from rule_samples import binary, numbers, samples, unary


def special(names):
    return " ".join(f"scipy.special.{name}" for name in names.split())


POSITIVE = numbers(2, 3, low=0.5, high=3.0)
FRACTIONS = numbers(2, 3, low=0.1, high=0.9)
SIGNED = numbers(2, 3)

SAMPLES = [
    *unary(special("gamma gammaln gammasgn psi digamma rgamma"), -1.8, -1.2),
    *unary(special("gamma gammaln loggamma psi rgamma factorial entr log1p"), 0.5, 4.0),
    *unary(special("erf erfc erfi erfcx dawsn ndtr log_ndtr exprel expm1"), -2.0, 2.0),
    *unary(special("erfcx dawsn"), 90.0, 120.0),
    *unary(special("expit log_expit softplus j0 j1 i0 i1 i0e i1e"), -3.0, 3.0),
    *unary(special("erfinv erfcinv ndtri logit"), 0.1, 0.9),
    *unary(special("y0 y1 k0 k1 k0e k1e exp1 expi lambertw"), 0.5, 3.0),
    *unary(special("ellipk ellipe"), -3.0, 0.9),
    *unary(special("ellipk ellipe"), -0.1, 0.1),
    *binary(special("beta betaln xlogy xlog1py rel_entr kl_div"), (0.5, 3.0)),
    *binary(special("boxcox boxcox1p huber pseudo_huber"), (0.5, 2.0), (-3.0, 3.0)),
    *binary(special("comb"), (3.0, 6.0)),
    *samples(special("lambertw"), "{f}(-x / 4, -1).real", x=FRACTIONS),
    *samples(special("multigammaln"), "{f}(x + 1, 3)", x=POSITIVE),
    *samples(special("polygamma yn kn"), "{f}(0, x)", "{f}([1, 2, 3], x)", x=POSITIVE),
    *samples(
        special("jv jn yv iv ive kv kve"),
        "{f}(1.5, x)",
        "{f}([0, 1, -2], x)",
        x=POSITIVE,
    ),
    *samples(special("jv iv ive"), "{f}(2, x)", x=SIGNED),
    *samples(
        special("zeta hyp0f1 gammainc gammaincc gammaincinv"),
        "{f}(2.5, x)",
        x=FRACTIONS,
    ),
    *samples(
        special("betainc betaincc betaincinv hyp1f1"),
        "{f}(2.5, [0.7, 1, 3], x)",
        x=FRACTIONS,
    ),
    *samples(special("hyp2f1"), "{f}(0.5, 1.2, 2.5, x)", x=FRACTIONS),
    *samples(
        special("spherical_jn spherical_yn spherical_in spherical_kn"),
        "{f}([0, 1, 3], x)",
        "{f}(2, x, derivative=True)",
        x=POSITIVE,
    ),
    *samples(
        special("eval_legendre eval_chebyt eval_chebyu eval_laguerre"),
        "{f}(np.arange(-3, 5)[:, None, None], x)",
        "{f}(np.arange(0.0, 4.0, 0.5)[:, None, None], x)",
        x=0.8 * SIGNED,
    ),
    *samples(special("eval_hermite eval_hermitenorm"), "{f}([0, 1, 4], x)", x=SIGNED),
    *samples(
        special("eval_genlaguerre eval_gegenbauer"),
        "{f}([0, 1, 4], 0.7, x)",
        "{f}([0, 1, 4], 0.0, x)",
        x=SIGNED,
    ),
    *samples(special("eval_jacobi"), "{f}([0, 1, 4], 0.7, 1.2, x)", x=SIGNED),
    *samples(
        special("softmax log_softmax logsumexp"),
        "{f}(x)",
        "{f}(x, 1)",
        "{f}(x, axis=(0, -1))",
        x=numbers(2, 3, 2),
    ),
    *samples(
        special("logsumexp"),
        "{f}(x, 0, keepdims=True)",
        "{f}([x[0, 0], x[1, 1], 2.0])",
        x=SIGNED,
    ),
    *samples(
        special("logsumexp"),
        "{f}(a, b=b)",
        "{f}(a, -1, b)",
        "{f}(b, 0, a, True)",
        "{f}(b, 1, a)",
        "{f}(b[0], 0, a)",
        a=POSITIVE,
        b=np.array([0.4, 1.1, 2.0]),
    ),
    *samples(
        special("logsumexp"),
        "{f}(a, 1, b, return_sign=True)",
        a=SIGNED,
        b=np.array([0.4, -3.1, 1.0]),
    ),
]
