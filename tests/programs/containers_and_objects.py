"""Containers, objects and function values, beyond the plainest uses."""

import copy
import dataclasses
import functools
import itertools
import logging
import math
import operator
from collections import namedtuple
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

V = np.array([0.7, 1.3, 0.4])
Pair = namedtuple("Pair", "left right")
LOG = logging.getLogger(__name__)


class Vec:
    def __init__(self, x, y):
        self.x, self.y = x, y

    def __add__(self, other):
        return Vec(self.x + other.x, self.y + other.y)

    def __mul__(self, k):
        return Vec(k * self.x, k * self.y)

    __rmul__ = __mul__

    def __neg__(self):
        return self * -1.0

    def __abs__(self):
        return math.sqrt(self.x**2 + self.y**2)

    def __getitem__(self, i):
        return self.x if i == 0 else self.y

    @classmethod
    def polar(cls, r, angle):
        return cls(r * math.cos(angle), r * math.sin(angle))

    @staticmethod
    def dot(a, b):
        return a.x * b.x + a.y * b.y


class Shape:
    sides = 0

    def __init__(self, size):
        self._size = size

    @property
    def size(self):
        return self._size

    @size.setter
    def size(self, value):
        self._size = 2.0 * value

    def cost(self):
        return self.area() + self.sides * self.size


class Square(Shape):
    sides = 4

    def area(self):
        return self.size**2


class Disc(Shape):
    def __init__(self, size, hole=0.1):
        super().__init__(size)
        self.hole = hole

    def area(self):
        return math.pi * (self.size**2 - self.hole**2)


@dataclass(frozen=True)
class Gas:
    T: float
    n: float = 2.0

    @property
    def energy(self):
        return 1.5 * self.n * self.T


@dataclass
class Trace:
    gain: float
    values: list = field(default_factory=list)

    def __post_init__(self):
        self.twice = 2.0 * self.gain

    def record(self, value):
        self.values.append(self.twice * value)


class State(NamedTuple):
    q: float
    p: float


class Layer:
    def __init__(self, w):
        self.w = w

    def __call__(self, x):
        return np.tanh(self.w * x)


NET = [Layer(0.5), Layer(V)]
MODEL = Layer(V)


def loop_over_a_slice_of_a_list(x):
    m = np.outer(x, x + 1.0)
    factors = [m, 2.0 * m, m.T]
    product = factors[0]
    for each in factors[1:]:
        product = np.dot(product, each)
    return np.sum(product)


def operator_methods(x):
    a, b = Vec(x[0], x[1]), Vec.polar(x[2], x[0])
    for _ in range(2):
        a = a + 0.5 * b + -a * x[1]
    return abs(a) + Vec.dot(a, b) * a[1]


def inheritance_and_properties(x):
    shapes = [Square(x[0]), Disc(x[1], hole=x[2]), Disc(x[0])]
    shapes[0].size = x[2]
    return sum(shape.cost() for shape in shapes)


def record_with_array_attribute_names(gas):
    return gas.T**2 * gas.n + gas.energy


def frozen_record_replaced(x):
    gas = Gas(x[0])
    gas = dataclasses.replace(gas, n=gas.n * x[1])
    return gas.energy * gas.T


def record_with_a_list(x):
    trace = Trace(x[0])
    for value in x:
        trace.record(value)
    return np.prod(trace.values)


def named_tuple_state(x):
    state = State(x[0], p=x[1])
    for _ in range(3):
        q, p = state
        state = State(q + 0.1 * p, p - x[2] * state.q)._replace(q=q + 0.2 * p)
    return state.q * state[1]


def plain_named_tuple(x):
    pair = Pair(x[0] * x[1], right=x[2])
    return pair.left * pair[1]


def structured_result(x):
    return {"sum": x.sum(), "parts": [x * x, (x[0], 2.0)], "gas": Gas(x[1], x[2])}


def static_objects_called(x):
    for layer in NET:
        x = layer(x)
    return MODEL(x).sum()


def static_object_parameter(x, layer):
    return layer(x * x).sum()


def static_object_made_inside(x):
    layer = Layer(0.3)
    return layer(x).sum()


def counter_by_nonlocal(x):
    total = 0.0

    def add(value):
        nonlocal total
        total = total * value + 1.0

    for value in x:
        add(value)
    return total


def _scaler(k):
    return lambda v: k * v


def closure_factory(x):
    first, second = _scaler(x[0]), _scaler(x[1] ** 2)
    return first(second(x[2]))


def recursive_closure(x):
    def horner(i):
        return 0.0 if i == len(x) else x[i] + x[0] * horner(i + 1)

    return horner(0)


def _tree_sum(items):
    if len(items) == 1:
        return items[0] ** 2, 1
    (a, m), (b, n) = _tree_sum(items[: len(items) // 2]), _tree_sum(
        items[len(items) // 2 :]
    )
    return a * b + a, m + n


def recursion_with_two_results(x):
    value, count = _tree_sum(x)
    return value / count


def _relax(u, depth):
    u[depth] *= np.sin(u[depth - 1])
    if depth:
        _relax(u, depth - 1)


def recursion_that_writes(x):
    u = x * 2.0
    _relax(u, 2)
    return u @ x


def chosen_function(x):
    table = {"a": np.sin, "b": lambda v: v * x[0]}
    f = np.cos if x[0] > 1 else np.exp
    return sum(np.sum(table[k](f(x))) for k in "ab")


def list_of_functions(x):
    for step in [np.sin, _scaler(x[0]), np.exp]:
        x = step(x)
    return x.sum()


def _area(a, b, c=1.0):
    return a * b * c


def _volume(a, b, c):
    return a * b**2 * c


def star_arguments(x):
    options = {"c": x[2]}
    return _volume(*x) + _area(*(x[0], x[1]), **options) + np.array([*x, 1.0]).sum()


def builtins_on_numbers(x):
    whole, rest = divmod(x[1] * 3.0, x[0])
    best = max(x, key=lambda v: -abs(v - 0.6))
    return (
        whole * rest
        + best * min(x)
        + sum(filter(lambda v: v > 0.5, x), x[2])
        + sorted(x, reverse=True)[1] * pow(x[0], 2)
    )


def itertools_everyday(x):
    running = list(itertools.accumulate(x, operator.mul))
    gaps = sum((b - a) ** 2 for a, b in itertools.pairwise(x))
    pairs = sum(a * b for a, b in itertools.combinations(x, 2))
    return (
        running[-1] * gaps
        + pairs * math.prod(itertools.chain(x, [2.0]))
        + functools.reduce(operator.add, x)
    )


def zip_kept_in_a_name(x):
    pairs = zip(x, x[::-1])
    return sum(a * b**2 for a, b in pairs)


def unzipped(x):
    firsts, seconds = zip(*[(v, v * v) for v in x])
    return np.dot(firsts, seconds)


def list_methods(x):
    items = [x[0]]
    items.extend(x * x)
    items.insert(1, x[1] * x[2])
    items += [x[2]]
    items.reverse()
    del items[0]
    other = items.copy()
    other[1] = other.pop(0) * 2.0
    other.sort()
    return np.dot(other, items[1:])


def dict_methods(x):
    d = dict(zip("abc", x))
    d.update(d=x[0] * x[1])
    e = {**d, "a": d.pop("b") ** 2}
    e.setdefault("z", x[2])
    e["c"] *= e["z"]
    return sum(e[k] * (i + 1) for i, k in enumerate(sorted(e)))


def dict_parameter_by_key(p):
    total = 0.0
    for key in p:
        total += np.sum(p[key] ** 2)
    return total


def dict_parameter_copied(p):
    q = p.copy()
    q["scale"] = q["scale"] ** 2
    return q["scale"] * np.sum(q["w"]) * p["scale"]


def dict_parameter_written(p):
    p["w"][0] *= p["scale"]
    p["scale"] = p["w"].sum()
    return p["scale"] ** 2


def keywords_from_a_parameter(p):
    return _volume(**p)


def ragged_parameter(p, x):
    return np.sum(np.tanh(p[0] @ x + p[1])) * p[2]


def list_parameter_joined(p: list):
    return np.sum(np.array(p + [1.0]) ** 2) + np.sum(np.array([2.0] + p[1:]))


def deep_copy(x):
    state = {"u": x * 1.0}
    saved = copy.deepcopy(state)
    state["u"] *= x
    return saved["u"] @ state["u"]


def arrays_in_a_list_are_shared(x):
    a = x * 1.0
    rows = [a, a, x * x]
    rows[0][1] = rows[2][0]
    for row in rows:
        row *= x[0]
    return np.sum(np.array(rows) ** 2)


def _buffers(n):
    whole = np.zeros(2 * n)
    return whole, whole[:n]


def static_helper_returns_aliases(x):
    whole, half = _buffers(3)
    half[:] = x * x
    return whole @ np.arange(6.0)


def flat_iterator(x):
    m = np.ones((3, 3))
    m.flat[::4] += x
    m.T.flat[1] = x[0] ** 2
    return sum(v * v for v in m.flat) + m.flat[3]


def logging_and_history(x, history):
    loss = np.sum(x**2)
    print(f"loss {loss:.3f}", x, "%g" % loss)  # noqa: UP031
    LOG.debug("loss %s", loss)
    history.append(float(loss))
    return loss


def match_on_structure(x):
    match (Gas(x[0]), [x[1], x[2]]):
        case (Gas(T=t), [a, b]) if t > 5:
            return t
        case (Gas(t, n), [a, b]):
            return t * n * a / b
    return 0.0


def walrus_in_a_while(x):
    total, n = x[0], 0
    while (total := total * x[1]) < 2.2:
        n += 1
    return total * n


def unknown_call_only_in_a_test(x):
    return x @ x if math.nextafter(x[0], 9.0) > 0.5 else x[0]


P = {"scale": 1.5, "w": V}
CASES = {
    name: (V,)
    for name, f in list(globals().items())
    if name[0].islower() and getattr(f, "__module__", "") == __name__
} | {
    "record_with_array_attribute_names": (Gas(1.5, 0.3),),
    "static_object_parameter": (V, Layer(0.7)),
    "dict_parameter_by_key": (P,),
    "dict_parameter_copied": (P,),
    "dict_parameter_written": (P,),
    "keywords_from_a_parameter": ({"a": 1.5, "b": 0.5, "c": 2.0},),
    "ragged_parameter": ([np.outer(V[:2], V), V[:2], 0.7], V),
    "list_parameter_joined": ([0.7, 1.3, 0.4],),
    "logging_and_history": (V, []),
}
