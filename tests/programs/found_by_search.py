"""Small programs of the kinds that the random search is good at finding."""

import numpy as np

WEIGHTS = np.array([0.9, -0.5, 0.7])


def constant_written_into_argument(x, c):
    x[1] = 0.25
    return x @ WEIGHTS


def concatenation_of_written_static_argument(x, c):
    c[0] = 0.25
    return np.concatenate([c[1:], x[:1]]) @ WEIGHTS


def write_through_memoryview(x, c):
    x.data[1] = 1.3
    return x.data @ WEIGHTS


def constant_written_into_returned_array(x, c):
    y = np.tanh(x)
    y[1:] = 0.6
    return y[::-1]


def _second(items):
    return items[1]


def constant_written_through_list_in_loop(x, c):
    y = x * x
    items = [y, y, x]
    for _ in x:
        _second(items)[0] = 1.3
    return _second(items) @ WEIGHTS


def row_written_into_identity(x, c):
    m = np.eye(3)
    m[1] = x
    return m


def _rescaled_first(a):
    a *= np.cos(a)
    return a[0]


def element_update_whose_operand_writes(x, c):
    x[1] += _rescaled_first(x)
    return x @ WEIGHTS


def copy_of_argument_stored_in_dict(x, c):
    table = {"a": x.copy(), "b": x}
    return table["b"]


def static_argument_written_after_inner_break(x, c):
    for k, s in enumerate(x):
        for _ in x:
            if k:
                break
            c[k] += s
    return c @ WEIGHTS


def argument_overwritten_in_nested_loops(x, c):
    for _ in x:
        for _ in c:
            x[...] = 0.6
    return x[0]


class _Box:
    def __init__(self, data, level):
        self.data = data
        self.level = level


def object_in_list_before_static_argument_is_written(x, c):
    items = [x, _Box(x, max(c[0], 0.27))]
    c /= x
    return items[1].data


def _descend(a, n):
    if n == 0:
        return a
    a[n] = np.sin(a[n - 1]) * a[n]
    return _descend(a, n - 1)


def result_of_static_recursion_beside_variable_in_dict(x, c):
    table = {"a": _descend(c, 2), "b": x}
    return table["a"] @ x


def shape_of_a_value_from_an_untaken_branch(x, c):
    y, items = x * 2.0, [x * x]
    if c[0] > 0.5:
        items.insert(0, items[0])
        if c[1] > 0.5:
            terms = [e * x[0] for e in np.concatenate([items[0][1:], y[:1]])]
            return terms[0] * sum(terms)
    return y @ items[0]


def static_argument_gathered_after_it_is_written(x, c):
    c *= np.cos(x)
    return c[np.array([2, 0, 0])] @ WEIGHTS


def refusal_in_a_lambda_in_a_loop(x, c):
    scaled = [lambda t: t * e for e in c][2]  # noqa: B023
    add = lambda total, item: total + scaled(item)  # noqa: E731
    total = 0.0
    for item in x:
        total = add(total, item)
    return total


def vector_that_an_early_return_leaves_unset(x, c):
    m = np.outer(x, c)
    if x[0] > 0.5:
        if c[0] > 0.5:
            return m[0] @ WEIGHTS
    means = m.mean(axis=0)
    for row in m:
        if row[1] > 0.5:
            return means[0] * row[0]
    return means[1] * x[2]


ARGS = (np.array([0.7, 1.3, 0.4]), np.array([0.9, 0.2, -0.6]))
REFUSABLE = {"write_through_memoryview": ARGS, "refusal_in_a_lambda_in_a_loop": ARGS}
CASES = {
    name: ARGS for name in dir() if name[0].islower() and name not in ("np", *REFUSABLE)
}
