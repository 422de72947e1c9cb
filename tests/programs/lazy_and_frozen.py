"""Generators, deques, defaultdicts and frozen distributions."""

from collections import defaultdict, deque

import numpy as np
from scipy import stats

PRIOR = stats.t(4, scale=2.0)
JOINT = stats.multivariate_normal([0.0, 1.0], [[2.0, 0.3], [0.3, 1.0]])
X = np.array([0.4, 1.3, 0.8])


def _states(u, steps):
    yield u
    for _ in range(steps):
        new = u.copy()
        new[1:] += 0.1 * u[:-1] ** 2
        u = new
        yield u


def _twice(u):
    yield from _states(u, 1)
    if u[0] > 0:
        return
    yield 2 * u


def generators(x):
    total = sum(u @ u for u in _twice(x))
    for k, u in enumerate(_states(x, 2)):
        total += k * u[2]
    return total + np.sum(list(_states(x, 1)))


def collections(x, window=2):
    recent, groups, sums = deque([1.0], window), defaultdict(list), defaultdict(float)
    for k, v in enumerate(x):
        recent.append(v * recent[0])
        groups[k % 2].append(sum(recent))
        sums["odd" if k % 2 else "even"] += v**2
    recent.appendleft(sums["even"])
    return recent.popleft() * recent[-1] * groups[0][1] + sums["none"]


def frozen(x):
    likelihood = stats.norm(x[0], scale=x[1])
    fitted = np.sum(likelihood.logpdf(X)) + likelihood.cdf(x[2])
    return fitted + PRIOR.logpdf(x[0]) + JOINT.logpdf(x[1:])


def _in_place(u):
    u = u.copy()
    for _ in range(2):
        u *= u
        yield u


def yields_one_buffer(x):
    return sum(np.sum(u) for u in _in_place(x))


def _entries(u):
    for k in range(len(u)):
        yield u[k] ** 2


def written_while_generating(x):
    u = x.copy()
    for v in _entries(u):
        u[-1] += v
    return u[-1]


CASES = {f.__name__: (X,) for f in (generators, collections, frozen)}
REFUSABLE = {f.__name__: (X,) for f in (yields_one_buffer, written_while_generating)}
