"""Sample calls for the rule tester. Each module holds a list called SAMPLES."""

import importlib
import pkgutil
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Sample:
    """A call, in which `{f}` stands for the rule's function.

    Floats and float arrays among the arguments are variables; the rest is static.
    A call with statements before it gives them as lines, the result being the last.
    """

    rule: str
    call: str
    arguments: dict = field(default_factory=dict)
    float32: bool = True  # false where the library itself has no single precision
    second_order: bool = True
    also: tuple = ()  # other rules that the call goes through


def samples(rules, *calls, float32=True, second_order=True, also=(), **arguments):
    """The same calls for each of the rules that a string names."""
    return [
        Sample(rule, call, arguments, float32, second_order, tuple(also))
        for rule in rules.split()
        for call in calls
    ]


def numbers(*shape, low=-1.0, high=1.0, seed=0):
    """Distinct, reproducible numbers, clear of the ends of their range."""
    size = int(np.prod(shape, dtype=int))
    rng = np.random.default_rng([seed, *shape])
    places = (rng.permutation(size) + rng.uniform(0.3, 0.45, size)) / max(size, 1)
    values = (low + (high - low) * places).reshape(shape)
    return values if shape else float(values)


def unary(rules, low=-1.0, high=1.0, **options):
    """An array and a number; `math` takes only the number."""
    found = []
    for rule in rules.split():
        for shape in [()] if rule.startswith("math.") else [(2, 3), ()]:
            found += samples(
                rule, "{f}(x)", x=numbers(*shape, low=low, high=high), **options
            )
    return found


def binary(rules, first=(-1.0, 1.0), second=(0.5, 2.0), **options):
    """Operands that broadcast against each other."""
    found = []
    for rule in rules.split():
        for left, right in (
            [((), ())] if rule.startswith("math.") else [((2, 1), (3,)), ((), (3,))]
        ):
            a = numbers(*left, low=first[0], high=first[1])
            b = numbers(*right, low=second[0], high=second[1], seed=1)
            found += samples(rule, "{f}(a, b)", a=a, b=b, **options)
    return found


def all_samples():
    modules = (info.name for info in pkgutil.iter_modules(__path__))
    return {
        name: importlib.import_module(f"{__name__}.{name}").SAMPLES for name in modules
    }
