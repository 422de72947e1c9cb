"""Code with nothing active in it may do anything."""

import contextlib
import io
import json
import random
import re
from collections import Counter, deque

import numpy as np

import s2s_ad

V = np.array([0.7, 1.3, 0.4])
CALLS = []


class Table:
    def __init__(self, gain):
        self.gain = gain

    def entries(self):
        yield from (1.0, 2.0)

    def parse(self, text):
        try:
            return float(text)
        except ValueError:
            return 0.5


def _grid(n):
    CALLS.append(n)
    return np.linspace(0.0, 1.0, n)


def continue_inside_try(x):
    total = 0.0
    for i, text in enumerate(["1.5", "oops", "2"]):
        try:
            weight = float(text)
        except ValueError:
            continue
        total += weight * x[i] ** 2
    return total


def return_inside_try(x):
    try:
        scale = json.loads("{")["scale"]
    except ValueError:
        return x @ x
    return scale * x[0]


def suppressed_exception(x):
    power = 2
    with contextlib.suppress(KeyError):
        power = {}["power"]
    return np.sum(x**power)


def file_reading(x):
    with io.StringIO("1 2 3") as stream:
        weights = np.loadtxt(stream)
    return weights @ x**2


def standard_library(x):
    counts = Counter(re.findall(r"\w", "a b a"))
    queue = deque(sorted(counts.values()))
    draw = random.Random(0)
    while queue:
        x = x * queue.popleft() + draw.random()
    return x @ x


def local_generator(x):
    def steps():
        yield from (0.1, 0.2)

    for step in steps():
        x = x + step * np.sin(x)
    return x.sum()


def static_methods_of_any_kind(x):
    table = Table(2.0)
    return x[0] * table.gain * table.parse("?") + sum(
        k * x[1] ** k for k in table.entries()
    )


def helper_with_effects(x):
    grid = _grid(3)
    first = grid @ x**2
    grid *= 2.0
    return first * (_grid(3) @ x)


def shuffled_after_use(x):
    order, rng = np.arange(3), np.random.default_rng(5)
    total = 0.0
    for weight in (1.0, 2.0, 3.0):
        total += weight * x[order][0] ** 2
        rng.shuffle(order)
    return total


def import_inside(x):
    from math import cos

    import numpy.linalg as la

    return cos(x[0]) * la.norm(x)


def comprehension_shadows_a_name(x):
    i = x[0] * 2.0
    weights = [i for i in range(3) if f"{i}" != "1"]
    return i * x[weights].sum()


def stopped_value(x):
    return np.sum(x * np.round(s2s_ad.stop_gradient(x) * 3.0))


CASES = {
    name: (V,)
    for name, f in list(globals().items())
    if name[0].islower() and getattr(f, "__module__", "") == __name__
}
