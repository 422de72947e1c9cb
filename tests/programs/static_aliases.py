"""Writes through a part of what a static call returns, which is still its argument."""

import numpy as np


def _with_size(a):
    return a, len(a)


def _reversed_and_first(a):
    return a[::-1], a[0]


def _named(a):
    return {"parts": [a[:1], a[1:]]}


def _same(a):
    return a


class _Halves:
    def __init__(self, a):
        self.left, self.right = a[:1], a[1:]


def _halves(a):
    return _Halves(a)


def unpacked_argument(x, c):
    view, first = _reversed_and_first(c)
    view[1] += 1.3
    return first + c @ x


def unpacked_after_a_read(x, c):
    w = np.ones(3)
    view, _ = _reversed_and_first(w)
    y = w * x
    view[0] = 5.0
    return y @ w


def slice_of_the_result(x, c):
    w = np.ones(3)
    tail = _same(w)[1:]
    y = w * x
    tail *= 3.0
    return y @ w


def nested_item(x, c):
    tail = _named(c)["parts"][1]
    y = c * x
    tail[0] = 2.0
    return y @ c


def iterated_items(x, c):
    y = c * x
    for part in _named(c)["parts"]:
        part += 1.0
    return y @ c


def attribute_of_the_result(x, c):
    y = c * x
    _halves(c).right[1] = 2.0
    return y @ c


def variable_written_through_an_item(x, c):
    w = np.ones(3)
    view, _ = _reversed_and_first(w)
    view[0] = x[0] * x[1]
    return w @ x


def variable_read_through_an_item(x, c):
    w = np.ones(3)
    view, _ = _reversed_and_first(w)
    w[0] = x[0] * x[1]
    return view @ x


def list_that_is_its_own_item(x, c):
    items = [1.0, 2.0]
    same, _ = _with_size(items)
    y = x[0] * items[0]
    same[0] = 3.0
    return y * items[0]


def variable_stored_in_such_a_list(x, c):
    items = [1.0, 2.0]
    same, _ = _with_size(items)
    same[0] = x[0] * x[1]
    return items[0] * x[2]


ARGS = (np.array([0.7, 1.3, 0.4]), np.array([0.9, 0.2, -0.6]))
CASES = {name: ARGS for name in dir() if name[0].islower() and name != "np"}
