"""Everyday code in the styles that people write it."""

import operator as op
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import reduce
from math import e, pi, sqrt

import numpy as np
import numpy.linalg as LA

V = np.array([0.7, 1.3, 0.4])
M = np.array([[0.3, -1.2, 0.8], [1.5, 0.6, -0.4]])
N = 3
H = 1 / N
GRID = np.linspace(0, 1, N)
PARAMS = {"k": 2.0, "w": V}


class Mode(Enum):
    A = 1
    B = 2


@dataclass
class Cfg:
    dt: float = 0.1
    n: int = 3
    act: Callable = np.tanh
    size: float = 2.0


CFG = Cfg()


def bubble(x):
    a = x.copy() * x
    for i in range(len(a)):
        for j in range(len(a) - 1 - i):
            if a[j] > a[j + 1]:
                a[j], a[j + 1] = a[j + 1], a[j]
    return a @ np.arange(1, 4)


def gauss(m):
    a = np.hstack([m @ m.T + np.eye(2), m[:, :1]])
    n = len(a)
    for k in range(n):
        p = k + np.argmax(abs(a[k:, k]))
        a[[k, p]] = a[[p, k]]
        a[k] /= a[k, k]
        for i in range(n):
            if i != k:
                a[i] -= a[i, k] * a[k]
    return a[:, -1].sum()


def nested_while(x):
    i = 0
    s = 0
    while True:
        j = 0
        while j < 3:
            j += 1
            if j == 2:
                continue
            s += x[i] ** j
            if s > 100:
                return s
        else:
            s *= x[0]
        i += 1
        if i >= len(x):
            break
    return s


def options_as_default(x, cfg=CFG):
    for _ in range(cfg.n):
        x = x + cfg.dt * cfg.act(x) * cfg.size
    return x.sum()


def options_as_global(x):
    return np.sum(CFG.act(x) * PARAMS["k"] * PARAMS["w"] * H * GRID)


def enum_mode(x, mode=Mode.B):
    return x.prod() if mode is Mode.A else sqrt(x[0]) * pi * e


def optional(x, w=None):
    if w is None:
        w = np.ones_like(x)
    w = w / w.sum()
    return (w * x**2).sum()


def varargs(x, *rest, **kw):
    return x.sum() ** 2 * sum(rest) * kw.get("s", 2.0)


def chained(x):
    a = b = np.zeros(3)
    a += x
    b *= x
    u = v = 0.0
    u += x[0]
    return a.sum() + u + v


def masks_in_two_dimensions(m):
    m = m * 1
    m[m > 0] **= 2
    m[:, 0] = m[:, 1] = m[:, 2] * 2
    m[..., None][0] += 1
    return np.sum(m[np.ix_([0, 1], [0, 2])] ** 2) + m[m > 0.1].mean()


def integer_and_float_buffers(x):
    a = np.array([1, 2, 3])
    b = np.zeros_like(x)
    b[0] = x[1]
    c = np.full(3, 0.0)
    c[1:] = x[:2]
    return (a * b + c * x).sum()


def transposed_write(m):
    t = m.T.copy()
    f = t.ravel()
    f[1] = f[0] * f[2]
    g = t.T.ravel()
    g[0] = 9
    return np.sum(t**2) + g @ g


def nested_comprehension(x):
    A = np.array([[x[i] * x[j] if i <= j else 0 for j in range(3)] for i in range(3)])
    return np.trace(A @ A.T) + LA.norm(A)


def reductions_in_python(x):
    return (
        reduce(op.mul, [1 + v for v in x], 1.0)
        + sum(map(lambda a, b: a * b, x, x[::-1]))
        + max(abs(v) for v in x)
    )


def euler_steps(x):
    def f(t, y):
        s, i = y
        return np.array([-x[0] * s * i, x[0] * s * i - x[1] * i])

    y = np.array([0.9, x[2]])
    ys = [y]
    for t in np.arange(0, 0.5, 0.1):
        y = y + 0.1 * f(t, y)
        ys.append(y)
    return np.mean((np.array(ys)[:, 1] - 0.3) ** 2)


def mixed_result(x):
    return x * 2, {"a": x[0] ** 2}, 3.0


def checks_and_messages(x):
    s = x.sum()
    if not np.isfinite(s):
        raise ValueError(f"bad {s:.2f} {x!r}")
    assert all(v > 0 for v in x), "neg"
    return s**2 if any(x > 1) else s


def lambda_as_default(x, f=lambda v: v**3):
    return f(x).sum()


def slice_objects(m):
    inner = slice(1, None)
    ix = (slice(None), inner)
    u = m.copy()
    u[ix] *= u[:, :-1]
    n, k = u.shape
    return u[n - 1, k // 2] * u[np.s_[0, ::2]].sum()


def complex_inside(x):
    z = np.exp(1j * x) * (x + 2j)
    return np.abs(z.sum()) + z.imag @ z.real + np.angle(z[0])


def dict_with_get(x):
    d = {}
    for i, v in enumerate(x):
        d[i % 2] = d.get(i % 2, 0.0) + v * v
    return sum(k * v for k, v in d.items()) + len(d) * d[0]


def delete_and_swap(x):
    a, b = x * 1, x * x
    for _ in range(3):
        a, b = b, a
        a[:-1] += b[1:]
    t = a
    del a
    return t @ b


def scalar_methods(x):
    return (
        x.item(0) * x[1].item() * float(x[2:3].sum())
        + x.tolist()[1]
        + np.float64(x[0]) ** 2
        + x.astype(np.float64).mean()
    )


CASES = {
    k: (V,)
    for k, f in list(globals().items())
    if getattr(f, "__module__", "") == __name__ and k[0].islower()
}
CASES.update(
    gauss=(M,),
    masks_in_two_dimensions=(M,),
    transposed_write=(M,),
    slice_objects=(M,),
    varargs=(V, 1.0, 2.0),
)
