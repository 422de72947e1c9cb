from rule_samples import numbers, samples

V = numbers(4)
M = numbers(2, 3)
T = numbers(2, 3, 4)

SAMPLES = [
    *samples("numpy.reshape", "{f}(x, (4, -1))", "x.reshape(6, 4)", x=T),
    *samples(
        "numpy.reshape.fallback",
        "np.reshape(x, 24, order='F')",
        "x.reshape(4, -1, order='F')",
        "x.reshape((4, 6), order='C')",
        x=T,
    ),
    *samples("numpy.ravel", "{f}(x)", "x.T.ravel()", x=M),
    *samples("numpy.ravel.fallback", "np.ravel(x, 'F')", x=M),
    *samples("numpy.ndarray.flatten", "x.flatten()", x=M),
    *samples("numpy.ndarray.flatten.fallback", "x.flatten('F')", x=M),
    *samples(
        "numpy.squeeze",
        "{f}(x)",
        "{f}(x, 0)",
        "x.squeeze(axis=(0, 2))",
        x=numbers(1, 3, 1),
    ),
    *samples("numpy.expand_dims", "{f}(x, 1)", "{f}(x, (0, -1))", x=M),
    *samples(
        "numpy.atleast_1d numpy.atleast_2d numpy.atleast_3d", "{f}(x)", "{f}(x[0])", x=V
    ),
    *samples("numpy.atleast_1d.fallback", "np.atleast_1d(x, x[0])", x=V),
    *samples("numpy.atleast_2d.fallback", "np.atleast_2d(x, x[0])", x=V),
    *samples("numpy.atleast_3d.fallback", "np.atleast_3d(x, x[0])", x=V),
    *samples("numpy.broadcast_to", "{f}(x, (4, 2, 3))", x=numbers(2, 1)),
    *samples("numpy.broadcast_arrays", "{f}(x[:, :1], x[0], 2.0)", x=M),
    *samples("numpy.transpose numpy.permute_dims", "{f}(x)", "{f}(x, (1, -1, 0))", x=T),
    *samples(
        "numpy.matrix_transpose numpy.flip numpy.fliplr numpy.flipud numpy.rot90",
        "{f}(x)",
        x=T,
    ),
    *samples(
        "numpy.swapaxes numpy.moveaxis numpy.rollaxis",
        "{f}(x, 0, 2)",
        "{f}(x, -1, 1)",
        "{f}(x, 0, -1)",
        x=T,
    ),
    *samples("numpy.moveaxis", "{f}(x, (0, 1), (2, 0))", x=T),
    *samples("numpy.rollaxis", "{f}(x, 2)", "{f}(x, 1, 3)", x=T),
    *samples("numpy.flip", "{f}(x, (0, 2))", x=T),
    *samples("numpy.rot90", "{f}(x, 3, (2, 0))", x=T),
    *samples(
        "numpy.roll", "{f}(x, 1)", "{f}(x, -1, axis=1)", "{f}(x, (1, 2), (1, 2))", x=T
    ),
]
