"""Where Python or NumPy does more than the text shows."""

import functools
import itertools
import math
from dataclasses import KW_ONLY, InitVar, dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

CONSTANTS = np.array([5.0, 7.0])


def _line(t, slope=1.5, offset=2, steps=3, how="plain"):
    return sum(slope * t + offset for _ in range(steps)) * (how == "plain")


def _peak(t, height, centre, background=0.0, rng=None):
    return height * np.exp(-((t - centre) ** 2)) + background


@dataclass
class _Spring:
    stiffness: float = 1.0
    mass: float = field(default=2.0)
    name: str = "spring"


class _Pair(NamedTuple):
    first: float
    second: float = 4.0


def star_over_defaults(x):
    return _line(3.0, *x[:2]) * _line(x[2], *x[:1]) + _line(x[2], *CONSTANTS)


def star_over_some_defaults(x):
    return _peak(1.0, *x) * _peak(0.5, *[2.0 * v for v in x[:2]])


def star_over_fields(x):
    spring, light = _Spring(*x[:2]), _Spring(*x[2:])
    pairs = _Pair(*x[1:]), _Pair(*x[:1])
    return (
        spring.stiffness / spring.mass
        + light.stiffness * light.mass * pairs[0].second * pairs[1].second
    )


def _polynomial(t, *coefficients, scale=1.0):
    total = 0.0
    for coefficient in coefficients:
        total = total * t + coefficient
    return scale * total * len(coefficients)


def star_into_star(x):
    first = _polynomial(*x, scale=x[0]) * _polynomial(x[1], 2.0, *x)
    return first + _polynomial(x[2], *CONSTANTS) + (lambda *v: v[0] * v[-1])(*x[1:])


def star_in_a_pattern(x):
    total = 0.0
    for items in ([x[0]], (x[0], x[1]), [2.0 * v for v in x]):
        match items:
            case [first, *middle, last]:
                total += first * last + sum(middle) ** 2
            case [*_]:
                total += items[0] ** 3
    return total


def entries_are_read_in_turn(x):
    a = np.outer(x, x)
    for (i, j), entry in np.ndenumerate(a):
        a[(i + 1) % 3, j] += entry * entry
    return a[0, 1] * a[2, 2]


def star_into_an_option(x):
    return _peak(1.0, *np.append(x, 2.0))


def writes_to_parts(x):
    z = np.zeros(3, complex)
    z.real[:] = x
    z.imag[:] = x[::-1] ** 2
    z.imag[1] = 0
    z.real[0] *= x[1]
    z.imag[::2] *= x[2]
    z.imag += x
    return np.sum(abs(z) ** 3)


def write_to_a_real_view(x):
    z = x + 1j * x[::-1]
    real = z.real
    real[1:] = x[0] * real[1:]
    return np.sum(abs(z) ** 3)


def write_to_a_slice_of_an_imaginary_view(x):
    z = x + 1j
    tail = z.imag[1:]
    tail *= x[0]
    return np.sum(abs(z) ** 3)


def imaginary_part_as_an_accumulator(x):
    total = np.exp(1j * x[0]).imag
    total += x[1]
    return total * total


@dataclass
class _Workspace:
    scale: float

    @functools.cached_property
    def buffer(self):
        return np.ones(3) * self.scale

    def energy(self, v):
        return v * v


class _Quartic(_Workspace):
    energy = staticmethod(lambda v: v**4)


def cached_property_is_computed_once(x):
    space = _Workspace(x[0])
    for i in range(2):
        space.buffer[i] *= x[i + 1]
        space.scale = 0.0
    return np.sum(space.buffer**2)


def cached_on_an_argument(space: _Workspace):
    space.buffer[0] = space.scale**2
    return np.sum(space.buffer)


def attribute_hides_a_method(x):
    space = _Workspace(1.0)
    before = space.energy(x[1])
    space.energy = lambda v: v**3
    return before * space.energy(x[0])


def class_attribute_hides_a_method(x):
    return _Quartic(x[1]).energy(x[0])


class _Base:
    def __init__(self, v):
        self.__v = v

    def __twice(self):
        return 2.0 * self.__v

    def held(self):
        return self.__twice()


class _Child(_Base):
    def __init__(self, v):
        super().__init__(v)
        self.__v = v * v

    def __twice(self):
        return self.__v

    def both(self):
        return self.held() * self.__twice()


def private_names(x):
    return _Child(x[0]).both()


@dataclass
class _Scaled:
    value: float
    factor: InitVar[float]

    def __post_init__(self, factor):
        self.value *= factor


def init_only_field(x):
    return _Scaled(x[0], x[1]).value


class _Squaring:
    def __get__(self, instance, owner=None):
        return instance.stored

    def __set__(self, instance, value):
        instance.stored = value * value


class _Described:
    k = _Squaring()

    def __init__(self, k):
        self.k = k


class _WithProperty:
    def __init__(self, k):
        self.k = k

    def _store(self, value):
        self.stored = value * value

    k = property(lambda self: self.stored, _store)


class _Convertible:
    def __init__(self, v):
        self.v = v

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.v)

    def __float__(self):
        return float(self.v)


def descriptor(x):
    return _Described(x[0]).k


def property_by_call(x):
    return _WithProperty(x[0]).k


def object_as_an_array(x):
    return np.sum(np.asarray(_Convertible(x)))


def objects_in_a_list(x):
    return np.sum(np.array([_Convertible(x), _Convertible(2.0 * x)]))


def object_as_a_float(x):
    return math.sin(_Convertible(x[0]))


def object_as_the_variable(x):
    return np.sum(np.asarray(x) ** 2)


def root_of_a_clamped_number(x):
    depth = x[2] - 1.0
    if depth < 0:
        depth = 0.0
    weir = math.sqrt(19.6 * max(x[0] - 1.0, 0)) + max(float(x[0]) - 1.0, 0.0) ** 0.5
    return math.sqrt(depth) + weir + math.sqrt(max(x[1], 0.0))


def tank_that_runs_dry(x):
    level, total = x[0], 0.0
    for _ in range(6):
        level = max(0.0, level - x[1] * 0.5 * math.sqrt(level))
        total += level
    return total


def array_that_becomes_a_list(x):
    y = x
    for _ in range(3):
        y = [v - 0.1 * v**2 for v in y]
    return sum(y)


def write_to_an_array_or_a_list(x):
    y = x if x[0] > 0 else [x[0], x[1]]
    y[0] = y[1] ** 2
    return y[0] * y[1]


def _scaled(t, a, *, b=1.0, how="plain"):
    return (a * t + b * b) * (how == "plain")


OPTIONS = {"a": 2.0, "b": 3.0}


def keywords_written_after_the_literal(x):
    given = {"a": 1.0, "b": 2.0}
    given["a"] = x[0]
    return _scaled(x[1], **given)


def keywords_of_unknown_names(x):
    spring = _Spring(**dict(zip(["mass"], x)))
    first = _scaled(x[2], **dict(zip("ab", x))) * _scaled(x[0], **OPTIONS)
    return first * spring.mass * spring.stiffness


def equal_keys(x):
    i, j = 1, len(x) - 2
    return {i: x[0], j: x[1]}[1] ** 2


RATE = 2.0


@dataclass(kw_only=True)
class _Options:
    scale: float = RATE


@dataclass
class _Decay(_Options):
    count: "ClassVar[int]" = 3
    rate: float = 2.0
    _: KW_ONLY
    noise: float = np.random.default_rng().normal()


RATE = 5.0


def fields_as_the_class_has_them(x):
    decay = _Decay(x[0])
    return decay.scale * decay.rate**2 + decay.noise * x[1] * decay.count


class _Plain:
    def __init__(self, v=1.0):
        self.v = v

    def law(self, t):
        return t**2

    def __add__(self, other):
        return self.v + other.v


class _Doubled(_Plain):
    power = _Plain.law
    cube = lambda self: self.v**3  # noqa: E731

    def law(self, t):
        return 2.0 * super().law(t)

    def __radd__(self, other):
        return 2.0 * self.v + other.v


class _Shifted(_Plain):
    def law(self, t):
        return super().law(t) + t**3


class _Both(_Doubled, _Shifted):
    def skipping(self, t):
        return super(_Doubled, self).law(t)


BOTH = _Both()


def assigned_method(x):
    return _Doubled(x[0]).cube()


def super_in_a_diamond(x):
    return BOTH.law(x[0])


def super_with_arguments(x):
    return _Both().skipping(x[0])


def reflected_operator_of_a_subclass(x):
    return _Plain(x[0]) + _Doubled(x[1])


def name_rebound_before_its_generator_runs(x):
    a = x[0]
    terms = (a * v for v in x)
    a = x[1]
    return sum(terms)


def loop_feeds_its_filter(x):
    best = total = 0.0
    for v in filter(lambda t: t > best, x):
        best, total = v, total + v
    return total


def any_stops_early(x):
    return w**2 if any((w := v) > 1 for v in x) else x[0]


def itertools_reads_ahead(x):
    y = x.copy()
    for i, (a, b) in enumerate(itertools.pairwise(y)):
        y[i + 1] = a * b
    return y.sum()


def outputs_by_position(x):
    a, w, mask = np.zeros(3), np.ones(3), x > 0.5
    np.dot(np.outer(x, x), x, a)
    np.clip(a, 0.0, 2.0, a)
    np.logical_and(mask, x < 1, mask)
    for _ in range(2):
        a = np.sin(a) * np.clip(w * 1.1, 0, 9, w)
    return np.sum(a**2) + np.sum(x[mask])


def masked_output_with_no_slope(x):
    a = 2.1 * x
    np.floor(a, out=a, where=x > 0.5)
    return a @ x


def write_to_broadcast_arrays(x):
    a = 2.0 * x
    p, q = np.broadcast_arrays(a, x)
    p *= q
    return np.sum(a)


FALLING = np.array([1000, 700, 0], np.uint16)


def narrow_integer_data(x):
    table = np.interp(x, np.arange(3), FALLING) / 1000
    slopes = np.gradient(FALLING, 1000 * x[0])
    table += np.array([100, 120, 2], np.int8) ** x / 1000
    return np.roll(table, np.uint8(1)) @ slopes + np.sum(np.arctan2(500 * x, FALLING))


ARGS = (np.array([0.7, 1.3, 0.4]),)
REFUSABLE = (
    dict.fromkeys(
        """star_into_an_option write_to_a_slice_of_an_imaginary_view descriptor
    class_attribute_hides_a_method property_by_call object_as_an_array objects_in_a_list
    object_as_a_float write_to_an_array_or_a_list assigned_method super_in_a_diamond
    name_rebound_before_its_generator_runs loop_feeds_its_filter any_stops_early
    itertools_reads_ahead write_to_broadcast_arrays""".split(),
        ARGS,
    )
    | {
        "cached_on_an_argument": (_Workspace(0.7),),
        "object_as_the_variable": (_Convertible(*ARGS),),
    }
)
CASES = {
    name: ARGS
    for name, value in list(globals().items())
    if callable(value) and value.__module__ == __name__
    if name[0] != "_" and name not in REFUSABLE
}
