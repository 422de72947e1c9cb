"""Python's operators and built-ins, and the parts of functools and itertools."""

import builtins
import functools
import itertools
import math
import operator
from typing import Any

import numpy as np

import s2s_ad
from s2s_ad.rules.declare import composite, constant, elementwise
from s2s_ad.runtime import trees
from s2s_ad.runtime.distributions import frozen_parameters

elementwise((operator.add, np.add), lambda: 1.0, lambda: 1.0, dtype="promote")
elementwise((operator.sub, np.subtract), lambda: 1.0, lambda: -1.0, dtype="promote")
elementwise((operator.mul, np.multiply), lambda x2: x2, lambda x1: x1, dtype="promote")
elementwise(
    (operator.truediv, np.divide, np.true_divide),
    lambda x2: 1.0 / x2,
    lambda x2, y: -(y / x2),
    singular=True,
    absorbs=("x2",),
)
elementwise((operator.neg, np.negative), lambda: -1.0, dtype="promote")
elementwise((operator.pos, np.positive), lambda: 1.0, dtype="promote")
elementwise(
    (operator.mod, np.mod, np.remainder),
    lambda: 1.0,
    lambda x1, x2: -(x1 // x2),
    dtype="promote",
)


def power_by_base(x1: Any, x2: Any) -> Any:
    # x ** 0 is constant, even at zero.
    return x2 * x1 ** (x2 - 1 * ((x2 != 0) | (x1 != 0)))


def power_by_exponent(x1: Any, y: Any) -> Any:
    # 0 ** x is constant, so its logarithm must not come into it.
    return y * np.log(x1 + 1 * (x1 == 0))


elementwise(
    (operator.pow, np.power, np.pow),
    power_by_base,
    power_by_exponent,
    dtype="power",
    singular=True,
    absorbs=("x1",),
)
elementwise(np.float_power, power_by_base, power_by_exponent, singular=True)
elementwise(math.pow, power_by_base, power_by_exponent, singular=True)
elementwise(builtins.float, lambda: 1.0, scalars=True)

constant(
    (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne),
    rank="broadcast",
    shape="broadcast",
    dtype="bool",
)
constant(
    (
        operator.floordiv,
        operator.and_,
        operator.or_,
        operator.xor,
        operator.invert,
        operator.lshift,
        operator.rshift,
    ),
    rank="broadcast",
    shape="broadcast",
)
constant(
    (
        operator.not_,
        operator.is_,
        operator.is_not,
        operator.contains,
        builtins.bool,
        builtins.callable,
        builtins.hasattr,
        builtins.isinstance,
        builtins.all,
        builtins.any,
    ),
    returns="bool",
)
constant((builtins.int, operator.index), returns="int")
constant(builtins.len, "sized", returns="int", inspects=("sized",))
constant(builtins.range, returns="range")
constant(builtins.round, rank=0, dtype="whole")
constant((builtins.type, builtins.id), returns="unknown")
constant(s2s_ad.stop_gradient, "x", returns="like x")


@composite(builtins.divmod)
def quotient_and_remainder(a: Any, b: Any) -> Any:
    return a // b, a % b


@composite(builtins.sum)
def total(iterable: Any, start: Any = 0) -> Any:
    for term in iterable:
        start = start + term
    return start


@composite(math.fsum)
def exact_total(seq: Any) -> Any:
    return float(sum(seq))


@composite(math.prod)
def product(iterable: Any, *, start: Any = 1) -> Any:
    for factor in iterable:
        start = start * factor
    return start


@composite("s2s_ad.max_of")
def largest(items: Any, key: Any = None) -> Any:
    items = list(items)
    keys = items if key is None else [key(item) for item in items]
    return items[trees.ranking(keys, True)[0]]


@composite("s2s_ad.min_of")
def smallest(items: Any, key: Any = None) -> Any:
    items = list(items)
    keys = items if key is None else [key(item) for item in items]
    return items[trees.ranking(keys, False)[0]]


@composite(builtins.sorted)
def in_order(iterable: Any, *, key: Any = None, reverse: Any = False) -> Any:
    items = list(iterable)
    keys = items if key is None else [key(item) for item in items]
    return [items[position] for position in trees.ranking(keys, reverse)]


@composite(builtins.filter)
def kept(function: Any, iterable: Any) -> Any:
    return [item for item in iterable if (item if function is None else function(item))]


@composite(functools.reduce)
def folded(function: Any, iterable: Any, *initial: Any) -> Any:
    items = list(iterable)
    value = initial[0] if initial else items[0]
    for position in range(0 if initial else 1, len(items)):
        value = function(value, items[position])
    return value


@composite(itertools.accumulate)
def running(iterable: Any, func: Any = None, *, initial: Any = None) -> Any:
    totals = [] if initial is None else [initial]
    for item in iterable:
        if len(totals) == 0:
            totals.append(item)
        else:
            totals.append(totals[-1] + item if func is None else func(totals[-1], item))
    return totals


@composite(itertools.chain)
def chained(*iterables: Any) -> Any:
    items: list[Any] = []
    for iterable in iterables:
        items.extend(iterable)
    return items


@composite(itertools.chain.from_iterable)
def flattened(iterables: Any) -> Any:
    return [item for iterable in iterables for item in iterable]


@composite(itertools.starmap)
def spread_over(function: Any, iterable: Any) -> Any:
    return [function(*arguments) for arguments in iterable]


@composite(operator.itemgetter)
def item_getter(item: Any) -> Any:
    return lambda container: container[item]


constant(frozen_parameters, returns="unknown")
