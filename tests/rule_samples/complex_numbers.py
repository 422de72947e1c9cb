from rule_samples import numbers, samples, unary

S = numbers()
W = numbers(3, seed=1)
M = numbers(2, 3)

SAMPLES = [
    *unary("builtins.abs numpy.abs numpy.absolute"),
    *samples(
        "builtins.abs numpy.abs numpy.absolute numpy.real numpy.imag numpy.conj numpy.conjugate numpy.angle numpy.real_if_close",
        "{f}(a + 1j * b)",
        "{f}(a * b)",
        a=M,
        b=W,
    ),
    *samples(
        "numpy.ndarray.conj",
        "(a + 1j * b).conj()",
        "z = 2 * a\nz.conj()[0] = b\nz",
        a=M,
        b=W,
    ),
    *samples("numpy.ndarray.conjugate", "(a + 1j * b).conjugate()", a=0.3, b=0.7),
    *samples("numpy.angle", "{f}(a + 1j * b, deg=True)", a=M, b=W),
    *samples("numpy.real_if_close", "{f}((a + 1j * b) * (a - 1j * b))", a=M, b=W),
    *samples("numpy.sign.fallback", "np.sign(a + 1j * b)", a=M, b=W),
    *samples(
        "builtins.complex",
        "{f}(a, b)",
        "{f}(a) * {f}(imag=b)",
        "abs({f}(a, b) ** 2 + 1)",
        a=0.3,
        b=0.7,
    ),
    *samples(
        "cmath.exp cmath.sqrt cmath.log cmath.log10 cmath.sin cmath.cos cmath.tan "
        "cmath.sinh cmath.cosh cmath.tanh cmath.asin cmath.acos cmath.atan "
        "cmath.asinh cmath.acosh cmath.atanh cmath.phase cmath.polar",
        "{f}(a + 1j * b)",
        a=-0.3,
        b=0.7,
    ),
    *samples("cmath.sqrt cmath.log cmath.acosh", "{f}(a)", a=-0.3),
    *samples("cmath.rect", "{f}(a, b)", a=0.3, b=0.7),
    *samples("cmath.isfinite cmath.isinf cmath.isnan", "x * {f}(x)", x=S),
    *samples("cmath.isclose", "x * {f}(x, x)", x=S),
]
