"""Functions that the compiler cannot see into, each with a rule of the user's."""

import json
import math
import statistics

import numpy as np

import s2s_ad
from s2s_ad import finite_difference, jvp_rule, vjp_rule

V = np.array([0.7, 1.3, 0.4])


def _hidden(values):
    return np.array(json.loads(json.dumps(np.asarray(values).tolist())))


def _sigmoid(x):
    return _hidden(1.0 / (1.0 + np.exp(-x)))


@vjp_rule(_sigmoid)
def _sigmoid_pullback(y_bar, y, x):
    return (y_bar * y * (1.0 - y),)


def _weighted(a, b, power=2):
    return _hidden(np.cumsum(a**power) * b)


@s2s_ad.jvp_rule(_weighted)
def _(dots, y, a, b, power):
    a_dot, b_dot, _ = dots
    return np.cumsum(power * a ** (power - 1) * a_dot) * b + y / b * b_dot


def _scaled(x, name):
    return _hidden(len(name) * x**3)


@vjp_rule(_scaled)
def _(y_bar, y, x, name):
    return 3.0 * len(name) * x**2 * y_bar, None


@jvp_rule(statistics.geometric_mean)
def _geometric_pushforward(dots, y, data):
    return y * np.mean(dots[0] / data)


@finite_difference
def _black_box(x, k):
    return _hidden([math.fsum(x) * k, x[0] ** k])


def by_a_pullback(x):
    return _sigmoid(x * x) @ x


def by_a_pushforward(x):
    return _weighted(x, b=x[0], power=3) @ _weighted(V, x[1])


def with_a_static_argument(x):
    for _ in range(2):
        x = _scaled(np.sin(x), "ab")
    return x.sum()


def for_a_library_function(x):
    return statistics.geometric_mean(x * x + 1.0)


def by_differences(x):
    return np.prod(_black_box(x, x[1]))


CASES = dict.fromkeys(
    [
        "by_a_pullback",
        "by_a_pushforward",
        "with_a_static_argument",
        "for_a_library_function",
        "by_differences",
    ],
    (V,),
)
