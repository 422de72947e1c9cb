from rule_samples import numbers, samples

W = numbers(3, seed=1)
M = numbers(2, 3)


def writes(rules, *calls):
    lines = [f"z = 2 * x\n{call}\nz" for call in calls]
    return samples(rules, *lines, x=M, v=W)


SAMPLES = [
    *writes(
        "numpy.add.at numpy.subtract.at",
        "{f}(z, [0, 0], v)",
        "{f}(z, ([0, 1, 0], [2, 2, 2]), v[0])",
    ),
    *writes(
        "numpy.put",
        "{f}(z, [0, -1, 0], v)",
        "{f}(z, [1, 2, 3, 10], v, mode='wrap')",
        "{f}(z, 2, v[0])",
    ),
    *writes("numpy.ndarray.put", "z.put([4, 1], v)"),
    *writes(
        "numpy.put_along_axis",
        "{f}(z, np.array([[1, 0, 1]]), v, 0)",
        "{f}(z, np.argmax(x, 1, keepdims=True), v[0], axis=1)",
    ),
    *writes("numpy.putmask numpy.place", "{f}(z, x > 0, v[:2])", "{f}(z, x > 0, v[0])"),
    *writes("numpy.fill_diagonal", "{f}(z, v)", "{f}(z.T, v[0])"),
    *samples(
        "numpy.bincount",
        "{f}([0, 2, 0], weights=v)",
        "{f}(np.array([1, 1, 0]), v, minlength=4)",
        "v * {f}([0, 2, 0])",
        v=W,
    ),
]
