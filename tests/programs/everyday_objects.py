"""Classes, records and closures in the styles that people write them."""

import itertools as it
import os
import time
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy import special, stats

V = np.array([0.7, 1.3, 0.4])
M = np.array([[0.3, -1.2, 0.8], [1.5, 0.6, -0.4]])
L = sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(3, 3), format="csr")


class Base(ABC):
    __slots__ = ("w",)

    def __init__(self, w):
        self.w = w

    @abstractmethod
    def f(self, x): ...
    def __call__(self, x):
        return self.f(x) * 2


class A(Base):
    __slots__ = ()

    def f(self, x):
        return self.w * x


class Seq:
    def __init__(self, *layers):
        self.layers = list(layers)

    def __len__(self):
        return len(self.layers)

    def __iter__(self):
        return iter(self.layers)

    def __call__(self, x):
        for layer in self.layers:
            x = layer(x)
        return x


class Acc:
    def __init__(self):
        self.v = np.zeros(3)
        self.hist = {}

    def __iadd__(self, o):
        self.v += o
        return self

    def __setitem__(self, k, v):
        self.hist[k] = v

    def __getitem__(self, k):
        return self.hist[k]


class Node:
    def __init__(self, v, nxt=None):
        self.v = v
        self.next = nxt


@dataclass
class P:
    pos: np.ndarray
    vel: np.ndarray
    m: float = 1.0


@dataclass
class World:
    ps: list
    g: float


def slots(x):
    return A(x[0])(x).sum()


def sequential(x):
    return Seq(A(x[0]), A(x), np.tanh)(x).sum()


def iter_obj(x):
    s = Seq(A(x[0]), A(x[1]))
    return sum(layer.w**2 for layer in s) * len(s)


def acc(x):
    a = Acc()
    a += x
    a += x * x
    a["k"] = a.v[0]
    a["k"] *= 2
    return a.v @ x * a["k"]


def linked(x):
    n = None
    for v in x:
        n = Node(v * v, n)
    s = 1.0
    while n is not None:
        s *= n.v + 1
        n = n.next
    return s


def particles(x):
    ps = [P(x[:2] * k, np.zeros(2), x[2]) for k in (1.0, 2.0)]
    for _ in range(2):
        for a, b in it.permutations(ps, 2):
            a.vel += 0.1 * b.m * (b.pos - a.pos)
        for p in ps:
            p.pos = p.pos + 0.1 * p.vel
    return sum(p.pos @ p.pos for p in ps)


def world(w):
    e = 0
    for p in w.ps:
        p.vel[1] -= w.g * 0.1
        p.pos += p.vel
        e += p.m * (p.pos @ p.pos)
    return e


def static_sparse(x):
    return (L @ x) @ (L.T @ (x * x)) + L.dot(x).sum()


def timing(x):
    t = time.perf_counter()
    y = np.sum(x**3)
    if os.environ.get("NOPE"):
        print(time.perf_counter() - t, y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        y = y * np.log(x).sum()
    return y


def nested_dict(p):
    return sum(np.sum(q["W"] @ V + q["b"]) ** 2 for q in p["layers"]) * p["s"]


def dict_items(p):
    q = {k: v * 2 for k, v in p.items() if k != "skip"}
    return sum(np.sum(v**2) for v in q.values())


def tuple_param(p):
    (a, b), c = p
    return a * np.sum(b) * c


def compose(x):
    def comp(*fs):
        def h(v):
            for f in fs:
                v = f(v)
            return v

        return h

    return comp(np.sin, lambda v: v * x[0], np.sum)(x)


def sorted_key(x):
    pairs = sorted(zip(x, "abc"), key=lambda t: t[0])
    i, best = max(enumerate(x), key=lambda t: t[1])
    return pairs[0][0] * best * i


def early_helper(x):
    def find(a):
        for i in range(3):
            for j in range(3):
                if a[i] * a[j] > 0.8:
                    return a[i], a[j]
        return 0.0, 0.0

    p, q = find(x)
    return p * q * q


def memo(x):
    cache = {}

    def fib(n):
        if n < 2:
            return x[n]
        if n not in cache:
            cache[n] = fib(n - 1) * fib(n - 2) + x[2]
        return cache[n]

    return fib(5)


def frozen_dist(x):
    return stats.norm(0, 2).logpdf(V).sum() * x[0] + special.expit(x) @ x


def enumerate_rows(m):
    out = np.empty(len(m))
    for i, (row, w) in enumerate(zip(m, [1, 2])):
        out[i] = w * row @ row
    return out.prod()


def getter(x):
    import operator

    first = operator.itemgetter(0)
    return first(x) ** 2


def stack_list_of_tuples(x):
    pts = [(v, v * v) for v in x]
    xs, ys = np.array(pts).T
    return np.trapezoid(ys, xs)


def global_count(x):
    global COUNT
    COUNT = COUNT + 1
    return x @ x


COUNT = 0
CASES = {
    k: (V,)
    for k, f in list(globals().items())
    if getattr(f, "__module__", "") == __name__ and k[0].islower()
}
CASES.update(
    world=(World([P(V[:2] * 1, V[1:] * 1, 2.0), P(V[:2] * 2, V[1:] * 3)], 9.8),),
    nested_dict=({"layers": [{"W": M, "b": V[:2]}] * 2, "s": 2.0},),
    dict_items=({"a": V, "skip": 1.0, "c": 2.0},),
    tuple_param=(((1.5, V), 2.0),),
    enumerate_rows=(M,),
)
