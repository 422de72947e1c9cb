import importlib

from rule_samples import numbers, samples

W = numbers(3, seed=1)
M = numbers(2, 3)


def helpers(module, names, *calls, **arguments):
    rules = " ".join(f"s2s_ad.runtime.{module}.{name}" for name in names.split())
    importlib.import_module(f"s2s_ad.runtime.{module}")
    return samples(rules, *calls, **arguments)


SAMPLES = [
    *helpers(
        "shapes",
        "unbroadcast",
        "{f}(x, (3,))",
        "{f}(x, (2, 1))",
        "{f}(x, (2, 3))",
        "{f}(x, ())",
        x=M,
    ),
    *helpers("shapes", "broadcast", "{f}(x[0], (2, 3))", "{f}(x, (2, 3))", x=M),
    *helpers(
        "arrays",
        "add_at",
        "z = 2 * x\n{f}(z, [0, 0], x[1])\nz",
        "z = 2 * x\n{f}(z, 1, x[0])\nz",
        x=M,
    ),
    *helpers("arrays", "written_part", "{f}(x, 1)", "{f}(x, [0, 1, 0])", x=M),
    *helpers("arrays", "unless_integer", "{f}(x, x)", "x + {f}(x, np.arange(3))", x=M),
    *helpers("arrays", "keep_zeros", "{f}(x * (x > 0), x > 0)", x=M),
    *helpers("arrays", "as_float", "{f}(x)", "{f}([x[0, 0], 1])", x=M),
    *helpers("arrays", "buffer_like", "{f}(x[0], x)", x=M),
    *helpers(
        "arrays", "real_like", "{f}(x * (2 + 1j), x)", "{f}(x * (2 + 1j), 1j * x)", x=M
    ),
    *helpers("arrays", "is_view", "x * {f}(x[0], x)", x=M),
    *helpers("trees", "zero_adjoint zero_tangent", "x + {f}(x)", x=M),
    *helpers("trees", "ranking", "x[{f}(x, True)]", x=W),
    *helpers("trees", "snapshot same_leaves", "{f}(x)", "{f}([x, x[0] ** 2])", x=M),
    *helpers("trees", "accumulate", "z = 2 * x\n{f}(z, x**2)\nz", x=M),
    *helpers("trees", "clear", "z = 2 * x\n{f}(z[0])\nz", x=M),
    *helpers("boundary", "private_copy", "{f}(x)", x=M),
    *helpers("boundary", "as_variable", "{f}(x, 'x')", x=M),
    *helpers("boundary", "as_array", "{f}(x, 2, 'x')", x=M),
    *helpers("boundary", "as_seed array_seed", "{f}(x**2, x, 'x')", x=M),
    *helpers("boundary", "shaped_like array_like", "{f}(x**2, x)", x=M),
    *helpers("boundary", "require_kind", "{f}(x, np.ndarray, 'x')\nx", x=M),
    *helpers("boundary", "require_array", "{f}(x, 2, 'x')\nx", x=M),
    *helpers("boundary", "require_plain", "{f}('x', x)\nx", x=M),
    *helpers("boundary", "require_apart", "{f}('x', x, 2 * x)\nx", x=M),
    *helpers("boundary", "require_scalar", "{f}('x', x[0, 0])\nx", x=M),
    *helpers("ufuncs", "apply_ufunc", "{f}(x, np.sin, 'f')", x=M, second_order=False),
]
SAMPLES += [
    *samples("s2s_ad.runtime.arrays.never_zero", "{f}(x)", x=numbers(3)),
    *samples(
        "s2s_ad.runtime.boundary.require_plain", "{f}('here', 2.0)\nx * x", x=numbers(3)
    ),
    *samples(
        "s2s_ad.runtime.boundary.require_array",
        "{f}(x, 1, 'here')\nx * x",
        x=numbers(3),
    ),
]
SAMPLES += [
    *samples(
        "s2s_ad.jacobian_of",
        "s2s_ad.jacobian(lambda v: np.sin(v) * v[0])(x)",
        x=numbers(2),
    ),
    *samples(
        "s2s_ad.jacobians_of",
        "s2s_ad.jacobian(lambda v, k: k * v**2, (0, 1))(x, a)",
        x=numbers(2),
        a=0.5,
    ),
    *samples("s2s_ad.runtime.jacobians.unit_array", "x * {f}(x, 1)", x=numbers(2)),
]
SAMPLES += samples(
    "numpy.ndarray.item.fallback", "x.item(3) * x.item(0, 1)", x=numbers(2, 2)
)
SAMPLES += samples(
    "operator.itemgetter", "max(zip(x, x * x), key={f}(0))[1]", x=numbers(3)
)
SAMPLES += [
    *samples("s2s_ad.runtime.exponentials.logistic", "{f}(x)", x=numbers(3)),
    *samples("s2s_ad.runtime.exponentials.softmax", "{f}(x, 1)", x=numbers(2, 3)),
]
