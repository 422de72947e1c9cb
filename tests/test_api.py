"""grad and its kin, on live functions."""

import collections
import dataclasses
import enum
import functools
import importlib
import linecache
import math
import pickle
import traceback
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy import tanh
from support import assert_close

import s2s_ad
from s2s_ad import (
    DifferentiationError,
    check,
    grad,
    jvp,
    source,
    stop_gradient,
    value_and_grad,
    vjp,
)

V = np.array([0.7, 1.3, 0.4])
SCALE = 2.0
Point = collections.namedtuple("Point", "x y")


def cubic(x, a=2.0, *, b=1.0):
    return np.sum(a * x**3 + b * x)


CUBIC_GRAD = grad(cubic)


def scaled(x):
    return np.sum(SCALE * tanh(x))


def doubled(function):
    @functools.wraps(function)
    def wrapper(*args, **keywords):
        return 2.0 * function(*args, **keywords)

    return wrapper


@doubled
def decorated(x, power=2):
    return x**power


@dataclasses.dataclass
class Model:
    weights: np.ndarray
    count: int = 2

    def loss(self, x):
        return sum(self.weights @ x**k for k in range(1, self.count + 1))

    __call__ = loss


class Shifted(Model):
    def loss(self, x):
        return super().loss(x) + x[0]


def test_the_four_transforms():
    slope = 6 * V**2 + 1
    assert_close(grad(cubic)(V), slope)
    assert_close(value_and_grad(cubic)(V), (cubic(V), slope))
    assert_close(jvp(cubic)(V, x_dot=V), (cubic(V), slope @ V))
    value, pullback = vjp(cubic)(V)
    assert_close((value, pullback(2.0), pullback(1.0)), (cubic(V), 2 * slope, slope))


def test_variables_by_position_and_name():
    assert_close(grad(cubic, 1)(V, 3.0), np.sum(V**3))
    assert_close(grad(cubic, "b")(V), V.sum())
    assert_close(grad(cubic, ("b", 0))(V, b=2.0), (V.sum(), 6 * V**2 + 2))
    assert isinstance(grad(cubic, (0,))(V), tuple)
    with pytest.raises(DifferentiationError, match="no parameter 'z'"):
        grad(cubic, "z")


@pytest.mark.parametrize(
    "x",
    [
        2.0,
        2,
        np.float32(2),
        np.array(2.0),
        np.full((2, 1), 2),
        np.full(3, 2, "f4"),
        np.zeros(0),
    ],
)
def test_each_call_gets_code_for_its_rank_and_dtype(x):
    gradient = CUBIC_GRAD(x)
    assert np.shape(gradient) == np.shape(x)
    assert np.asarray(gradient).dtype == ("f4" if np.asarray(x).dtype == "f4" else "f8")
    assert_close(gradient, np.full(np.shape(x), 25.0))


def test_lambdas_on_one_line():
    square, cube = grad(lambda x: x * x), grad(lambda x: x * x * x)
    assert (square(3.0), cube(3.0)) == (6.0, 27.0)


def test_closure_reads_its_variables_at_each_call():
    rate = 2.0
    derivative = grad(lambda x: np.sum(rate * x))
    assert derivative(1.0) == 2.0
    rate = V
    assert_close(derivative(1.0), V.sum())


def test_globals_are_read_at_each_call(monkeypatch):
    derivative = grad(scaled)
    assert_close(derivative(0.0), 2.0)
    monkeypatch.setitem(globals(), "SCALE", V)
    assert_close(derivative(0.0), V.sum())
    monkeypatch.setitem(globals(), "tanh", np.cos)
    assert_close(derivative(0.0), 0.0)


def test_methods_partials_and_decorators():
    model = Shifted(V)
    slope = V * (1 + 2 * V) + [1, 0, 0]
    assert_close(grad(model.loss)(V), slope)
    assert_close(grad(lambda x: model.loss(x))(V), slope)
    assert_close(grad(Model(V))(V), V * (1 + 2 * V))
    assert_close(grad(functools.partial(cubic, a=1.0))(V), 3 * V**2 + 1)
    assert_close(grad(functools.partial(cubic, V))(5.0), np.sum(V**3))
    assert grad(decorated)(2.0, power=3) == 24.0
    assert grad(math.sin)(0.0) == grad(np.tanh)(0.0) == 1.0


@pytest.mark.parametrize(
    "function",
    [np.sin, lambda v: v * v, functools.partial(cubic, b=3.0), Model(V).loss, scaled],
)
def test_functions_as_arguments(function):
    check(lambda x, f: np.sum(f(x * x)), V, function)


def test_structured_variables():
    gradient = grad(lambda m, x: m.loss(x))(Model(V), V)
    assert isinstance(gradient, Model)
    assert_close(gradient.weights, V + V**2)
    assert grad(lambda p: p.x * p[1] + Point(p.y, 2.0).x)(Point(2.0, 3.0)) == Point(
        3.0, 3.0
    )
    assert grad(lambda p: p["a"][1] * p["b"])({"a": [1.0, 2.0], "b": 5.0}) == {
        "a": [0.0, 5.0],
        "b": 2.0,
    }
    assert grad(lambda xs: sum(x * x for x in xs + xs))(list(range(40))) == [
        4.0 * i for i in range(40)
    ]


def test_stop_gradient():
    assert grad(lambda x: x * stop_gradient(x))(3.0) == 3.0
    assert grad(lambda x: x * s2s_ad.stop_gradient(math.nextafter(x, 9.0)))(
        3.0
    ) == pytest.approx(3.0)
    assert stop_gradient(2.0) == 2.0


def test_source_before_and_after_a_call():
    derivative = grad(cubic)
    assert "_unbroadcast" in source(derivative)
    derivative(V)
    assert "def cubic_grad(" in source(derivative)
    assert "_unbroadcast" not in source(derivative)


def test_tracebacks_show_the_generated_line():
    with pytest.raises(IndexError) as caught:
        grad(lambda x: np.sin(x[7]))(V)
    assert "x[7]" in traceback.extract_tb(caught.tb)[-1].line


def test_a_function_from_a_notebook_cell():
    cell = "import numpy as np\nclass C:\n    def f(self, x):\n        return g(x) ** 2\ndef g(x):\n    return np.sin(x)\n"
    linecache.cache["<cell 1>"] = len(cell), None, cell.splitlines(True), "<cell 1>"
    variables = {"__name__": "__main__"}
    exec(compile(cell, "<cell 1>", "exec"), variables)
    assert_close(grad(variables["C"]().f)(0.3), math.sin(0.6))


def test_missing_or_edited_source_is_refused(tmp_path, monkeypatch):
    with pytest.raises(DifferentiationError, match="cannot find the source"):
        grad(eval("lambda x: x"))(1.0)
    path = tmp_path / "edited.py"
    path.write_text("def f(x):\n    return x * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    f = importlib.import_module("edited").f
    path.write_text("def f(x):\n    return x + x + 0\n")
    with pytest.raises(DifferentiationError, match="edited.py:1.*changed since"):
        grad(f)(1.0)


class Ion(enum.Enum):
    SODIUM = 1
    CALCIUM = 2


def test_an_enum_in_the_variable_is_left_alone():
    def charge(p):
        return p["amount"] ** 2 * p["ion"].value

    assert grad(charge)({"amount": 3.0, "ion": Ion.CALCIUM}) == {
        "amount": 12.0,
        "ion": None,
    }
    assert grad(lambda x, ion: x * ion.value)(1.0, Ion.CALCIUM) == 2.0
    assert (Ion.CALCIUM.name, Ion.CALCIUM.value) == ("CALCIUM", 2)


def test_a_write_that_shows_only_through_another_argument_is_refused():
    def f(x, a, b):
        a[0] = x**2
        return b[0] * x

    shared = np.ones(3)
    assert grad(f)(2.0, shared, shared.copy()) == 1.0
    with pytest.raises(ValueError, match="shares memory"):
        grad(f)(2.0, shared, shared)


def test_a_rebound_module_is_noticed():
    library = np

    def f(x):
        return library.sqrt(x)

    derivative = grad(f)
    assert derivative(4.0) == 0.25
    library = types.ModuleType("user_maths")
    library.sqrt = lambda x: 3.0 * x
    assert derivative(4.0) == 3.0


def test_pickling_and_threads():
    derivative = pickle.loads(pickle.dumps(grad(cubic)))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(derivative, [V, 1.0, V, 2.0] * 4))
    assert_close(found[:4], [6 * V**2 + 1, 7.0, 6 * V**2 + 1, 25.0])


def test_check_passes_a_right_derivative():
    check(cubic, V, 3.0, wrt=(0, "a"))
    check(lambda m: m.loss(V), Model(V))
    check(lambda x: np.cumsum(x * x), np.arange(40))


def zero_is_special(x):
    if x == 0:
        return 0.0
    return math.sin(x)


@pytest.mark.parametrize(
    "function, verdict",
    [
        (lambda x: max(x, 0.0), "is a kink"),
        (zero_is_special, "branch boundary: just beside it the derivative is 1"),
        (
            lambda x: x + 1.0 if x > 0 else x,
            "branch boundary, where the function jumps",
        ),
        (lambda x: x + stop_gradient(x), "neither a kink nor a branch boundary"),
    ],
)
def test_check_says_why_it_disagrees(function, verdict):
    with pytest.raises(AssertionError, match=verdict):
        check(function, 0.0)
