from rule_samples import binary, numbers, samples, unary

S = numbers()
V = numbers(4)
W = numbers(3, seed=1)
M = numbers(2, 3)

SAMPLES = [
    *unary(
        "numpy.square numpy.exp numpy.exp2 numpy.expm1 numpy.sin numpy.cos "
        "numpy.tan numpy.sinh numpy.cosh numpy.tanh numpy.arctan numpy.atan "
        "numpy.arcsinh numpy.asinh numpy.deg2rad numpy.radians numpy.rad2deg "
        "numpy.degrees numpy.sinc numpy.fabs"
    ),
    *unary(
        "math.exp math.exp2 math.expm1 math.sin math.cos math.tan math.sinh "
        "math.cosh math.tanh math.atan math.asinh math.radians math.degrees "
        "math.erf math.erfc math.fabs"
    ),
    *unary(
        "numpy.sqrt numpy.cbrt numpy.reciprocal numpy.log numpy.log2 numpy.log10 "
        "numpy.log1p",
        low=0.5,
        high=2.0,
    ),
    *unary(
        "math.sqrt math.cbrt math.log math.log2 math.log10 math.log1p math.lgamma "
        "math.gamma",
        low=0.5,
        high=2.0,
    ),
    *unary("numpy.cbrt math.lgamma math.gamma", low=-1.8, high=-1.2),
    *unary("numpy.sinc", low=-0.009, high=0.009),
    *unary(
        "numpy.arcsin numpy.asin numpy.arccos numpy.acos numpy.arctanh numpy.atanh",
        low=-0.8,
        high=0.8,
    ),
    *unary("math.asin math.acos math.atanh", low=-0.8, high=0.8),
    *unary("numpy.arccosh numpy.acosh math.acosh", low=1.5, high=3.0),
    *binary("math.log", first=(0.5, 2.0), second=(2.0, 3.0)),
    *binary(
        "numpy.logaddexp numpy.logaddexp2 numpy.arctan2 numpy.atan2 numpy.hypot "
        "numpy.fmod numpy.copysign"
    ),
    *binary(
        "math.atan2 math.hypot math.fmod math.copysign math.remainder",
        first=(-9.0, -3.0),
    ),
    *binary("numpy.maximum numpy.minimum numpy.fmax numpy.fmin", second=(-1.0, 1.0)),
    *samples("numpy.ldexp math.ldexp", "{f}(x, 3)", "{f}(x, -2)", x=S),
    *samples("numpy.heaviside", "x * {f}(x, 0.5)", "{f}(np.arange(-1.0, 3.0), x)", x=V),
    *samples(
        "numpy.where",
        "{f}(a > 0, a, b)",
        "{f}(a > 0, 1.0, b[0])",
        "{f}(a, a, 0)",
        a=M,
        b=W,
    ),
    *samples("numpy.where", "a[{f}(a > 0)]", a=M),
    *samples(
        "numpy.clip",
        "{f}(a, -0.5, 0.5)",
        "{f}(a, b, None)",
        "a.clip(max=b)",
        "{f}(a, b - 0.3, b[0])",
        "{f}(a, min=b)",
        a=M,
        b=W,
    ),
    *samples("math.hypot", "{f}(x[0], 2.0, x[1])", x=V),
    *samples(
        "math.dist", "{f}(a, b)", "{f}((a[0], 1.0), [2.0, b[1]])", a=numbers(3), b=W
    ),
    *samples("numpy.divmod", "{f}(x, 0.3)", x=V),
    *samples("numpy.modf", "{f}(3 * x)", x=V),
    *samples(
        "numpy.floor numpy.ceil numpy.trunc numpy.rint numpy.fix numpy.sign "
        "numpy.round numpy.around numpy.isfinite numpy.isinf numpy.isnan "
        "numpy.isneginf numpy.isposinf numpy.isreal numpy.iscomplex numpy.signbit "
        "numpy.logical_not numpy.iscomplexobj numpy.isrealobj numpy.isscalar",
        "x * {f}(3 * x)",
        x=V,
    ),
    *samples("numpy.round", "x * x.round(decimals=1)", x=V),
    *samples("numpy.spacing", "x + {f}(x)", x=V),
    *samples(
        "numpy.floor_divide numpy.less numpy.less_equal numpy.greater "
        "numpy.greater_equal numpy.equal numpy.not_equal numpy.isclose "
        "numpy.logical_and numpy.logical_or numpy.logical_xor numpy.allclose "
        "numpy.array_equal numpy.array_equiv",
        "x * {f}(x, 0.3)",
        x=V,
    ),
    *samples(
        "numpy.bitwise_and numpy.bitwise_or numpy.bitwise_xor",
        "x * {f}(x > 0, x < 0.5)",
        x=V,
    ),
    *samples("numpy.invert", "x * {f}(x > 0)", x=V),
    *samples(
        "math.floor math.ceil math.trunc math.isfinite math.isinf math.isnan",
        "x * {f}(float(x))",
        x=2.5,
    ),
    *samples("math.factorial", "x * {f}(int(x))", x=3.5),
    *samples("math.comb math.isclose", "x * {f}(int(x), 3)", x=3.5),
]
