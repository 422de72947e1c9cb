from rule_samples import numbers, samples

V = numbers(4)
W = numbers(3, seed=1)
M = numbers(2, 3)

SAMPLES = [
    *samples("numpy.shape", "x * {f}(x)[1]", x=M),
    *samples("numpy.ndim numpy.size", "x * {f}(x)", x=M),
    *samples("numpy.size", "x * {f}(x, 1)", x=M),
    *samples("numpy.ndarray.dtype", "x * np.ones(3, x.dtype)", x=M),
    *samples("numpy.result_type", "x * np.ones(3, {f}(x, 1.0))", x=M),
    *samples("numpy.finfo", "x + {f}(x.dtype).tiny", x=M),
    *samples("numpy.broadcast_shapes", "x * np.ones({f}(x.shape, (2, 1, 1)))", x=M),
    *samples("numpy.fromiter", "{f}((v * v for v in x), float)", x=W),
    *samples("numpy.shape", "x * np.ones(np.broadcast(x, x[0]).shape)", x=M),
    *samples("numpy.zeros numpy.ones numpy.empty", "z = {f}((2, 3))\nz[:] = x\nz", x=W),
    *samples(
        "numpy.zeros_like numpy.ones_like numpy.empty_like",
        "z = {f}(x)\nz[:] = x[0]\nz",
        x=W,
    ),
    *samples("numpy.eye numpy.identity numpy.tri", "x * {f}(3)", x=W),
    *samples("numpy.full", "{f}((2, 3), x)", "{f}(2, x[0], dtype=float)", x=W),
    *samples(
        "numpy.full_like",
        "{f}(x, x[0])",
        "{f}(np.arange(3), x[0, 0], dtype=float)",
        "{f}(np.arange(3), 5 * x[0, 0])",
        x=M,
    ),
    *samples(
        "numpy.array numpy.asarray numpy.asanyarray",
        "{f}(x)",
        "{f}([[x[0], 1.0], [2, x[1]]])",
        "{f}(x, dtype=complex)",
        "x * {f}(5 * x, int)",
        "{f}([x, x], order='F')",
        x=W,
    ),
    *samples(
        "numpy.array.fallback",
        "np.array(x, copy=True)",
        "np.array(x, ndmin=3)",
        "z = 2 * x\nnp.array(z, copy=False)[0] = x[1]\nz",
        "z = 2 * x\nnp.array(z, copy=True)[0] = x[1]\nz",
        x=W,
    ),
    *samples("numpy.asarray.fallback", "np.asarray(x, copy=True)", x=W),
    *samples(
        "numpy.copy numpy.ascontiguousarray numpy.asfortranarray numpy.float64 "
        "numpy.double",
        "{f}(x)",
        "{f}(x[0, 0])",
        x=M,
    ),
    *samples("numpy.float32", "x + 1e-9 * {f}(x)", x=M),
    *samples(
        "numpy.astype",
        "{f}(x, float)",
        "x * (5 * x).astype(int)",
        "x.astype(complex)",
        x=M,
    ),
    *samples(
        "numpy.astype.fallback",
        "x.astype(float, copy=True)",
        "z = 2 * x\nz.astype(z.dtype, copy=False)[0] = x[1]\nz",
        x=M,
    ),
    *samples("numpy.ndarray.item", "x[:1].item()", x=V),
    *samples(
        "numpy.ndarray.tolist",
        "x.tolist()",
        "x[0].tolist()",
        "(1j * x[0]).tolist()",
        x=M,
    ),
    *samples("numpy.ndarray.fill", "z = 2 * x\nz[0].fill(x[1, 1])\nz", x=M),
    *samples(
        "numpy.copyto",
        "z = 2 * x\n{f}(z, x[0])\nz",
        "z = 2 * x\n{f}(z, x[0], where=x > 0)\nz",
        x=M,
    ),
    *samples(
        "numpy.linspace numpy.logspace numpy.geomspace",
        "{f}(a, b[0], 5)",
        "{f}(a, b, num=4, endpoint=False)",
        "{f}(1, b, 1)",
        a=0.4,
        b=numbers(3, low=1.0, high=2.0),
    ),
    *samples("numpy.logspace", "{f}(a, 1.0, 3, base=b)", a=0.4, b=2.0),
    *samples("numpy.geomspace", "{f}(a, b, 3)", a=-0.4, b=-2.0),
    *samples(
        "numpy.linspace.fallback",
        "np.linspace(x[0], x, 4, retstep=True)",
        "np.linspace(0, x, 4, axis=1, dtype=float)",
        x=W,
    ),
    *samples("numpy.arange", "{f}(a, b)", "{f}(a, b, a)", "a * {f}(b)", a=0.4, b=2.1),
]
