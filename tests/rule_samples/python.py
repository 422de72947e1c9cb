from rule_samples import binary, numbers, samples, unary

S = numbers()
V = numbers(4)
M = numbers(2, 3)

SAMPLES = [
    *binary("operator.add operator.sub operator.mul operator.truediv operator.mod"),
    *binary(
        "numpy.add numpy.subtract numpy.multiply numpy.divide numpy.true_divide "
        "numpy.mod numpy.remainder"
    ),
    *unary("operator.neg operator.pos"),
    *unary("numpy.negative numpy.positive"),
    *binary(
        "operator.pow numpy.power numpy.pow numpy.float_power math.pow",
        first=(0.5, 2.0),
    ),
    *samples(
        "operator.pow", "x**2", "x**3 + x**0", "x**-1", "2**x", "x ** np.arange(3)", x=M
    ),
    *samples("builtins.float", "{f}(x[0]) ** 2", x=V),
    *samples(
        "operator.lt operator.le operator.gt operator.ge operator.eq operator.ne "
        "operator.floordiv",
        "x * {f}(x, 0.3)",
        x=V,
    ),
    *samples(
        "operator.and_ operator.or_ operator.xor operator.lshift operator.rshift",
        "x * {f}(1 * (x > 0), 1)",
        x=V,
    ),
    *samples("operator.invert", "x * {f}(x > 0)", x=V),
    *samples("operator.not_ builtins.bool builtins.callable", "x * {f}(x)", x=S),
    *samples("operator.is_ operator.is_not", "x * {f}(x, None)", x=S),
    *samples("operator.contains", "x * {f}([x, 2.0], 2.0)", x=S),
    *samples("builtins.hasattr", "x * {f}(x, 'shape')", x=V),
    *samples("builtins.isinstance", "x * {f}(x, np.ndarray)", x=V),
    *samples("builtins.all builtins.any builtins.len", "x * {f}(x)", x=V),
    *samples("builtins.int builtins.round", "x * {f}(x)", x=3.3),
    *samples("builtins.round", "x * {f}(x, 1)", x=3.33),
    *samples("operator.index", "x[{f}(np.argmax(x))]", x=V),
    *samples("builtins.range", "x[{f}(2)]", x=V),
    *samples("builtins.type builtins.id", "x * ({f}(x) == {f}(x))", x=V),
    *samples("s2s_ad.stop_gradient", "x * np.floor({f}(3 * x))", x=V),
    *samples("builtins.divmod", "{f}(x, 0.3)", x=V),
    *samples(
        "builtins.sum", "{f}(x)", "{f}([x, x**2], x[0])", "{f}(v * v for v in x)", x=M
    ),
    *samples("math.fsum math.prod", "{f}(x)", "{f}([x[0], 2.0, x[1]])", x=V),
    *samples("math.prod", "{f}(x, start=x[0])", x=V),
    *samples(
        "s2s_ad.max_of",
        "max(x)",
        "max(x, key=abs)",
        "max(x[0], x[1], key=lambda v: -v)",
        x=V,
    ),
    *samples("s2s_ad.min_of", "min(x)", "min(x, key=abs)", x=V),
    *samples("builtins.sorted", "{f}(x)", "{f}(x, key=abs, reverse=True)", x=V),
    *samples(
        "builtins.filter", "list({f}(lambda v: v > 0, x))", "list({f}(None, x))", x=V
    ),
    *samples(
        "functools.reduce",
        "{f}(operator.mul, x)",
        "{f}(lambda a, b: a * b + b, x, x[0])",
        x=V,
    ),
    *samples(
        "itertools.accumulate",
        "list({f}(x))",
        "list({f}(x, operator.mul, initial=x[1]))",
        x=V,
    ),
    *samples("itertools.chain", "list({f}(x, [x[0] ** 2]))", x=V),
    *samples("itertools.chain.from_iterable", "list({f}(x))", x=M),
    *samples("itertools.starmap", "list({f}(lambda a, b, c: a * b + c, x))", x=M),
]
