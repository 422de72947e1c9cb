"""Every way out of the compiler's sight. Each is right, or refused at its line."""

import array
import collections
import contextlib
import copy
import functools
import heapq
import io
import json
import math
import operator
import pickle
import statistics
import struct
from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.stats

V = np.array([0.7, 1.3, 0.4])
STASH = {}
LAST = 0.0
BUFFER = np.zeros(3)


class Box:
    shared = 0.0

    def __init__(self, value=0.0):
        self.value = value


class Lazy:
    def __init__(self, value):
        self._value = value

    def __getattr__(self, name):
        return 2.0 * self._value


class Doubling(list):
    def __getitem__(self, i):
        return 2.0 * super().__getitem__(i)


@functools.cache
def _cached(v):
    return v * v


@functools.cache
def _cached_buffer():
    return np.zeros(3)


def _counted(f):
    calls = [0]

    def wrapper(v):
        calls[0] += 1
        return f(v)

    return wrapper


@_counted
def _square(v):
    return v * v


def _remember(v):
    global LAST
    LAST = v


def _recall():
    return LAST


def _squares(x):
    for v in x:
        yield v * v


def _with_memory(v, seen=[]):  # noqa: B006
    seen[:] = [v]
    return seen[0] ** 2


def _get_buffer():
    return BUFFER


def unknown_function(x):
    return statistics.fmean(x) * x[0]


def unknown_method(x):
    return x.view(np.float64).sum() * x[0]


def field_of_an_unknown_result(x):
    return scipy.stats.linregress(V, x * x).slope


def item_of_an_unknown_result(x):
    slope, *_ = scipy.stats.linregress(V, x * x)
    return slope


def loop_over_an_unknown_result(x):
    return sum(v for v in np.histogram_bin_edges(x * x, 2))


def method_of_an_unknown_result(x):
    return scipy.stats.norm(x[0], x[1]).mean() + np.poly1d(x)(2.0)


def unknown_result_in_a_list(x):
    return [scipy.stats.linregress(V, x * x)].pop().slope


def unknown_keyword(x):
    return np.sin(x, dtype=np.float64, casting="unsafe").sum()


def library_call_that_writes(x):
    y = x * x
    np.random.default_rng(0).shuffle(y)
    return y @ x


def library_call_that_overwrites(x):
    m = np.outer(x, x).T + np.eye(3)
    scipy.linalg.lu_factor(m, overwrite_a=True)
    return m.sum()


def library_call_that_stores(x):
    heap = []
    for v in x:
        heapq.heappush(heap, v * v)
    return heap[0]


def library_container(x):
    queue = collections.deque(maxlen=2)
    for v in x:
        queue.append(v * v)
    return sum(queue)


def default_dict(x):
    sums = collections.defaultdict(float)
    for i in range(3):
        sums[i % 2] += x[i] ** 2
    return sums[0] * sums[1]


def hidden_view(x):
    y = np.zeros(3)
    window = np.lib.stride_tricks.as_strided(y)
    y[:] = x * x
    return window.sum()


def hidden_view_written(x):
    y = np.zeros(3)
    np.frombuffer(y)[:] = x * x
    return y.sum()


def base_of_a_view(x):
    y = x * x
    return y[1:].base.sum()


def iterator_that_writes(x):
    y = x * 1.0
    for v in np.nditer(y, op_flags=["readwrite"]):
        v[...] = v * v
    return y.sum()


def shape_assigned(x):
    y = x * x
    y.shape = (3, 1)
    return np.sum(y * x)


def real_part_assigned(x):
    z = np.zeros(3, complex)
    z.real = x * x
    return np.abs(z).sum()


def cache(x):
    return _cached(float(x[0]))


def cached_buffer(x):
    _cached_buffer()[:] = x * x
    return _cached_buffer().sum()


def decorator_with_state(x):
    return _square(x[0])


def global_variable(x):
    _remember(x[0] ** 2)
    return _recall()


def global_container(x):
    STASH["v"] = x[0] ** 2
    return STASH["v"]


def global_behind_a_helper(x):
    _get_buffer()[:] = x * x
    return BUFFER.sum()


def global_as_out(x):
    np.multiply(x, x, out=BUFFER)
    return BUFFER.sum()


def class_attribute(x):
    Box.shared = x[0] ** 2
    return Box().shared


def function_attribute(x):
    _recall.value = x[0] ** 2
    return _recall.value


def mutable_default(x):
    return _with_memory(x[0])


def generator_function(x):
    return sum(_squares(x))


def iterator_used_twice(x):
    squares = (v * v for v in x)
    return sum(squares) + sum(squares)


def iterator_read_after_a_write(x):
    y = x * 1.0
    squares = map(np.square, y)
    y *= 2.0
    return sum(squares)


def iterator_stepped(x):
    steps = iter(x * x)
    next(steps)
    return next(steps)


def list_grown_while_looping(x):
    items = [x[0]]
    for v in items:
        if len(items) < 3:
            items.append(v * x[1])
    return sum(items)


def closures_from_a_loop(x):
    def scaler(k):
        return lambda v: k * v

    scalers = [scaler(k) for k in x]
    return scalers[0](x[1])


def defaults_from_a_loop(x):
    scalers = [lambda v, k=k: k * v for k in x]
    return scalers[0](x[1])


def closure_handed_over(x):
    return np.vectorize(lambda k: k * x[0])(V).sum()


def closure_stored_then_handed_over(x):
    k = 1.0
    functions = [lambda v: k * v]
    k = x[0] ** 2
    return np.piecewise(V, [V > 0], functions).sum()


def by_exec(x):
    found = {}
    exec("y = x[0] ** 2", {"x": x}, found)
    return found["y"]


def by_locals(x):
    y = x[0] ** 2
    return locals()["y"] + 0.0 * y


def by_getattr(x):
    name = "val" + "ue"
    return getattr(Box(x[0] ** 2), name.lower())


def by_setattr(x):
    box = Box()
    setattr(box, "VALUE".lower(), x[0] ** 2)
    return box.value


def by_vars(x):
    return vars(Box(x[0] ** 2))["value"] + Box(x[1]).__dict__["value"]


def by_attrgetter(x):
    return operator.attrgetter("value")(Box(x[0] ** 2))


def by_attribute_hook(x):
    return Lazy(x[0] ** 2).anything


def by_subclass(x):
    return Doubling([x[0] ** 2])[0]


def by_shallow_copy(x):
    return copy.copy(Box(x[0] ** 2)).value


def by_f_string(x):
    return float(f"{x[0]:.17g}") * x[1]


def by_percent_format(x):
    return float("%.17g" % x[0]) * x[1]  # noqa: UP031


def by_split_string(x):
    return float(f"v {x[0]:.17g}".split()[1]) * x[1]


def by_printing_to_memory(x):
    stream = io.StringIO()
    print(x[0], file=stream)
    return float(stream.getvalue()) * x[1]


def by_saving(x):
    stream = io.BytesIO()
    np.save(stream, x * x)
    stream.seek(0)
    return np.load(stream).sum()


def by_pickle(x):
    return pickle.loads(pickle.dumps(x * x)).sum()


def by_json(x):
    return json.loads(json.dumps(list(x)))[0] * x[1]


def by_bytes(x):
    return (
        np.frombuffer((x * x).tobytes()).sum()
        + struct.unpack("d", struct.pack("d", x[0]))[0]
    )


def by_fraction(x):
    return float(Fraction(x[0]) ** 2)


def by_integer_ratio(x):
    top, bottom = float(x[0]).as_integer_ratio()
    return top / bottom * x[1]


def by_frexp(x):
    return math.ldexp(*math.frexp(x[0])) * x[1]


def by_array_module(x):
    return array.array("d", x * x)[0]


def by_set(x):
    return sum({v * v for v in x}) + max({x[0], x[1]})


def by_dict_key(x):
    table = {x[0] ** 2: "a"}
    return sum(key for key in table)


def by_dict_key_stored(x):
    table = {}
    table[x[0] ** 2] = 1.0
    return sum(k * v for k, v in table.items())


def by_slice_object(x):
    return slice(x[0] ** 2, None).start


def by_exception(x):
    try:
        raise ValueError(x[0] ** 2)
    except ValueError as error:
        return error.args[0]


def by_exception_from_a_helper(x):
    def fail():
        raise ValueError(x[0] ** 2)

    try:
        fail()
    except ValueError as error:
        y = error.args[0]
    return y


def assigned_inside_try(x):
    y = 1.0
    try:
        y = x[0] ** 2
    finally:
        y = y * 2.0
    return y


def written_inside_try(x):
    y = np.zeros(3)
    try:
        y[0] = x[0] ** 2
    except IndexError:
        pass
    return y.sum()


def exception_suppressed(x):
    y = x[0]
    with contextlib.suppress(IndexError):
        y = y * y
        y = y * x[7]
    return y


def class_defined_inside(x):
    class Local:
        value = x[0] ** 2

    return Local.value


def object_array(x):
    held = np.empty(2, dtype=object)
    held[0], held[1] = x * x, x[0]
    return held[0].sum() * held[1]


def masked_array(x):
    return np.ma.masked_less(x * x, 0.3).sum()


def matrix_argument(x, m):
    return np.sum(m * np.outer(x, x))


def masked_argument(x, m):
    return np.sum(m * x)


def list_argument_joined(p):
    return np.sum(np.array(p + p) ** 2) + np.sum(np.array(2 * p[1:]))


def list_argument_written(p):
    first = p[:2]
    p[0] = p[1] ** 2
    return first[0] * p[0]


def dict_with_integer_keys(p):
    return sum(k * k for k in p) * p[1]


def static_list_written(x, work):
    old = work[0]
    work[0] = x[0] ** 2
    return work[0] + old


def object_with_operators(x, other):
    return np.sum(other * x)


class Squarer:
    __array_ufunc__ = None

    def __mul__(self, x):
        return x * x

    def __repr__(self):
        return "Squarer()"


REFUSABLE = {
    name: (V,)
    for name, f in list(globals().items())
    if name[0].islower() and getattr(f, "__module__", "") == __name__
} | {
    "matrix_argument": (V, np.asmatrix(np.outer(V, V + 1.0))),
    "masked_argument": (V, np.ma.masked_less(V, 0.5)),
    "list_argument_joined": ([0.7, 1.3, 0.4],),
    "list_argument_written": ([0.7, 1.3, 0.4],),
    "dict_with_integer_keys": ({0: 0.7, 1: 1.3},),
    "static_list_written": (V, [1.0, 2.0]),
    "object_with_operators": (V, Squarer()),
}
