"""The Numba back end. It compiles slowly, so the wide sweeps need S2SAD_THOROUGH."""

import importlib
import math
import os
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from support import assert_close, assert_derivatives, differences, flatten, load

import s2s_ad

numba = pytest.importorskip("numba")
thorough = pytest.mark.skipif(
    not os.environ.get("S2SAD_THOROUGH"), reason="needs S2SAD_THOROUGH"
)

MODEL = """\
import math
from collections import namedtuple

import numba
import numpy as np
import scipy.special
from numba import njit, prange

RATE = 2.0
Spring = namedtuple("Spring", "stiffness count")


def _weight(i, power=2):
    return RATE / (i + 1) ** power


def weighted(x, n=2):
    total = 0.0
    for _ in range(n):
        for i in range(len(x)):
            total = math.sin(total) + _weight(i) * x[i] ** 2
    return total


def shifted(x):
    y = x.copy()
    y[1:] += 2.0 * y[:-1]
    return y[-1] * y[0]


def root(x):
    y = np.sqrt(x)
    return y[1]


def squares(x):
    total = 0
    for i in np.arange(len(x)):
        while total < 1 + i:
            total = total + x[i] ** 2
    return total


def series(x, terms):
    total, factorial, powers, power = 0.0, 1, [], x[0]
    for k in range(1, terms):
        factorial *= k
        power = power * x[1]
        powers.append(power)
        total += power / factorial
    return total + np.sum(np.array(powers))


def cube(x):
    return x * x * x


def power(x, n):
    if n == 0:
        return 1.0
    return x * power(x, n - 1)


def overwrites(x, work):
    work[0] = x[0] * x[1]
    x[0] = 0.0
    return work[0] * work[1] + x[0]


@njit(inline="always")
def _square(v):
    return v * v


@numba.njit("f8(i8)")
def _share(i):
    return 1.0 / (i + 1)


@numba.jit(nopython=True, parallel=True, fastmath=True)
def parallel(x):
    terms = np.zeros(len(x), dtype=numba.float64)
    for i in prange(len(x)):
        terms[i] = _square(x[i]) * _share(i)
    return terms.sum()


def grows(x):
    total = 1.0
    for k in range(3):
        total = total * x + k
    return np.sum(total)


def special(x):
    y = x * 2.0
    return scipy.special.gammaln(y)


def doubled(x):
    return np.sum((x + x)[3:])


def settings(x, options, spring):
    return options["scale"] * spring.stiffness * x**spring.count


def layers(params, v):
    for weights, bias in params:
        v = np.tanh(weights @ v + bias)
    return np.sum(v)


def nested_while(x, n):
    total = 0.0
    for k in range(n):
        r = x + k
        while r > 1.0:
            r = 0.4 * r + 0.01 * math.sin(r)
        if k % 2:
            for j in range(k):
                r = r * math.cos(r + j)
        total += r * r
    return total


def mismatched(x, y):
    z = x.copy()
    z[1:] += y[:-1]
    return z[1] * z[2]


def line(u0):
    u = u0.copy()
    for _ in range(2):
        u[2:-1] += 0.1 * np.sin(u[3:] - 2.0 * u[2:-1] + 0.5 * u[:-3] + u[1:-2])
    return np.sum(u**3)


def plate(u):
    flux = u[2:, 1:-1] + u[:-2, :-2] - 3.0 * u[1:-1, 2:] + u[1:-1, 1:-1]
    return np.sum(flux**3)


def block(u):
    return np.sum((u[2:, 1:, :-1] - u[:-2, :-1, 1:] + 2.0 * u[1:-1, 1:, 1:]) ** 3)


def applied(m, v):
    return np.sum((m @ v) ** 2)


def contracted(a, b):
    return np.sum(np.tensordot(a, b) ** 2) + np.sum(np.multiply.outer(a[0], b[0]) ** 2)


def largest(x):
    return np.linalg.norm(x, np.inf)


def abstract_type(x, n):
    return x * isinstance(n, np.integer)


def static_overlap(x):
    c = np.arange(1.0, 4.0)
    for _ in range(2):
        c[1:] += c[:-1]
    return np.sum(c * x) * 2 ** -len(x)
"""
V = np.array([0.7, 1.3, 0.4])


def line_of(text):
    return 1 + [text in line for line in MODEL.splitlines()].index(True)


@pytest.fixture
def model(s2sad, tmp_path, monkeypatch):
    monkeypatch.setenv("S2SAD_CACHE_DIR", str(tmp_path / "cache"))
    Path("model.py").write_text(MODEL)
    importlib.invalidate_caches()
    return importlib.import_module("model")


@pytest.fixture
def gen(s2sad, model):
    def generate(name, *flags):
        run = s2sad("gen", "model.py", "-f", name, "--backend", "numba", *flags)
        assert run.status == 0, run.err
        importlib.invalidate_caches()
        return importlib.import_module("model_ad")

    return generate


def test_loops_read_globals_afresh_and_keep_one_sized_tape(model, gen):
    derived = gen("weighted", "--emit", "grad")
    text = Path("model_ad.py").read_text()
    assert text.count("tape = []") == text.count("    _reserve(tape") == 1
    assert "import s2s_ad" not in text and "from s2s_ad" not in text
    for model.RATE in (2.0, 0.5):
        assert_close(derived.weighted_grad(V), differences(model.weighted, (V,)))
    assert derived.weighted_grad(V, n=0).tolist() == [0, 0, 0]
    assert derived.weighted_grad(np.zeros(0)).shape == (0,)


def test_overlapping_slices_mean_what_they_do_in_numpy(gen):
    derived = gen("shifted", "--emit", "value_and_grad")
    assert '"+= 2.0 * a"' in Path("model_ad.py").read_text()
    value, gradient = derived.shifted_value_and_grad(V)
    a, b, c = V
    assert_close((value, gradient), ((c + 2 * b) * a, [c + 2 * b, 2 * a, a]), 1e-14)
    with pytest.raises(IndexError):
        derived.shifted_value_and_grad(np.zeros(0))


def test_integers_are_promoted_and_single_precision_is_kept(gen):
    derived = gen("root", "--emit", "grad")
    for given, returned in [(np.int64, np.float64), (np.float32, np.float32)]:
        gradient = derived.root_grad(np.array([0, 4], given))
        assert gradient.dtype == returned
        assert gradient.tolist() == [0.0, 0.25]  # the unused slope is infinite
    with pytest.raises(TypeError, match=r"model.py:\d+: x must be real"):
        derived.root_grad(np.array([1j, 2]))
    with pytest.raises(TypeError, match="matrix"):
        derived.root_grad(np.eye(2).view(np.matrix))


def test_jitted_code_calls_the_derivatives_and_python_the_pullback(gen):
    derived = gen("cube")
    grad, both, jvp = derived.cube_grad, derived.cube_value_and_grad, derived.cube_jvp

    @numba.njit
    def caller(x):
        return grad(x), both(x), jvp(x, x_dot=0.5)

    assert caller(2.0) == (12.0, (8.0, 12.0), (8.0, 6.0))
    value, pullback = derived.cube_vjp(2.0)
    assert (value, pullback(1.0), pullback(2.0)) == (8.0, 12.0, 24.0)
    with pytest.raises(ValueError, match="must return a real scalar"):
        grad(V)


def test_arguments_are_left_alone_and_may_not_share_memory(gen):
    derived = gen("overwrites", "--emit", "grad")
    x, work = V.copy(), np.array([5.0, 2.0])
    assert_close(derived.overwrites_grad(x, work), [2.6, 1.4, 0.0], 1e-14)
    assert x.tolist() == V.tolist() and work.tolist() == [5.0, 2.0]
    with pytest.raises(ValueError, match="shares memory"):
        derived.overwrites_grad(x, x[1:])


def test_a_pullback_keeps_nested_tapes_and_a_sum_that_starts_as_an_integer(model, gen):
    value, pullback = gen("squares", "--emit", "vjp").squares_vjp(V)
    assert value == pytest.approx(3 * V[0] ** 2 + V[1] ** 2)
    for seed in (1.0, 2.0):
        assert_close(pullback(seed), seed * V * [6, 2, 0], 1e-14)


def test_recursion(gen):
    assert gen("power", "--emit", "grad").power_grad(2.0, 5) == 80.0


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_jitted_functions_are_accepted(model, s2sad, backend):
    want = 2 * V / [1, 2, 3]
    assert_close(s2s_ad.grad(model.parallel, backend=backend)(V), want, 1e-14)
    if backend == "numpy":
        assert s2sad("gen", "model.py", "-f", "parallel").status == 0
        assert_close(load("model_ad.py").parallel_grad(V), want, 1e-14)


def test_python_looks_into_static_dicts_and_records(model):
    slope = s2s_ad.grad(model.settings, backend="numba")
    assert slope(2.0, {"scale": 0.5, "name": "a"}, model.Spring(3.0, 2)) == 6.0
    assert slope(2.0, {"scale": 1.5, "name": "a"}, model.Spring(3.0, 3)) == 54.0


def test_a_later_process_loads_the_machine_code(model, tmp_path):
    assert s2s_ad.grad(model.cube, backend="numba")(2.0) == 12.0
    script = (
        "import model, s2s_ad; print(s2s_ad.grad(model.cube, backend='numba')(3.0))"
    )
    out = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    assert "data loaded" in out and "data saved" not in out and out.endswith("27.0\n")


def test_gen_refuses_a_call_that_numba_lacks_and_goes_on(model, s2sad):
    run = s2sad("gen", "model.py", "-f", "special", "--backend", "numba")
    assert run.status == 1 and not Path("model_ad.py").exists()
    assert run.err.startswith(f"model.py:{line_of('gammaln')}:")
    assert "Numba cannot compile" in run.err and "NumPy back end" in run.err

    Path("two.py").write_text(
        "import numpy as np\ndef f(x): return np.einsum('ii', x)\ndef g(x): return x\n"
    )
    run = s2sad("gen", "two.py", "--backend", "numba", "--emit", "jvp")
    assert run.status == 0 and "skipped: f" in run.err
    assert "def g_jvp" in Path("two_ad.py").read_text()


def test_the_first_call_refuses_a_variable_of_two_types(model, gen):
    place = rf"model.py:({line_of('for k in range(3)')}|{line_of('total * x + k')})"
    with pytest.raises(TypeError, match=f"{place}: error: .*one type") as raised:
        gen("grows", "--emit", "grad").grows_grad(V)
    assert len(str(raised.value).splitlines()) == 3
    with pytest.raises(s2s_ad.DifferentiationError, match=place):
        s2s_ad.grad(model.grows, backend="numba")(V)


def test_a_tuple_is_not_taken_for_an_array(gen):
    with pytest.raises(TypeError, match="annotate it as one, or pass an array"):
        gen("doubled", "--emit", "grad").doubled_grad((1.0, 2.0, 3.0))


def test_an_integer_that_outgrows_64_bits_raises(model):
    gradient = s2s_ad.grad(model.series, backend="numba")
    assert_close(gradient(V, 21), differences(model.series, (V, 21)))
    with pytest.raises(OverflowError, match=r"model.py:\d+: .*64-bit"):
        gradient(V, 22)


@pytest.mark.parametrize(
    "shape",
    [(2, 3), *(pytest.param(s, marks=thorough) for s in [(2, 1, 3), (0, 2, 3)])],
)
def test_a_product_whose_ranks_are_known(model, shape):
    m = np.random.default_rng(0).random(shape)
    by_m, by_v = s2s_ad.grad(model.applied, wrt=("m", "v"), backend="numba")(m, V)
    rows = m.reshape(-1, 3)
    assert_close((by_m, by_v), (2 * (m @ V)[..., None] * V, 2 * rows.T @ rows @ V))


@thorough
def test_tensordot_and_outer(model, gen):
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 3, 4)), rng.random((3, 4, 2))
    jvp = gen("contracted", "--emit", "jvp").contracted_jvp
    value, slope = jvp(a, b, a_dot=a)
    assert_close((value, slope), (model.contracted(a, b), 2 * model.contracted(a, b)))
    with pytest.raises(ValueError, match="summed axes differ"):
        jvp(a, b.reshape(4, 3, 2), a_dot=a)


@thorough
def test_the_largest_entry_as_a_norm(model):
    gradient = s2s_ad.grad(model.largest, backend="numba")
    assert gradient(np.array([2.0, 1.0, -2.0])).tolist() == [0.5, 0.0, -0.5]


def test_an_abstract_dtype_is_refused_at_its_line(model, s2sad):
    run = s2sad("gen", "model.py", "-f", "abstract_type", "--backend", "numba")
    assert run.status == 1 and run.err.startswith(f"model.py:{line_of('np.integer')}:")
    assert "Numba cannot compile `numpy.integer`" in run.err


def test_without_numba_the_message_says_what_to_install(model, s2sad, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    run = s2sad("gen", "model.py", "--backend", "numba")
    assert run.status == 1 and run.err.count("pip install numba") == 1
    with pytest.raises(s2s_ad.DifferentiationError, match="pip install"):
        s2s_ad.grad(model.cube, backend="numba")(1.0)


@thorough
def test_slices_of_the_wrong_length_are_an_error(gen):
    with pytest.raises(ValueError, match="does not fit|broadcast"):
        gen("mismatched", "--emit", "grad").mismatched_grad(V, np.ones(5))


@thorough
@pytest.mark.parametrize("name, rank", [("line", 1), ("plate", 2), ("block", 3)])
def test_stencils_of_any_size(model, gen, name, rank):
    grad = getattr(gen(name, "--emit", "grad"), f"{name}_grad")
    assert "_spread(" in Path("model_ad.py").read_text()
    for size in (1, 3, 10, 11, 12, 21):  # the small ones are not gathered
        u = np.random.default_rng(size).random((3, 4, size)[-rank:])
        assert_close(grad(u), differences(getattr(model, name), (u,)))


@thorough
@pytest.mark.parametrize(
    "name, args",
    [
        ("layers", ([(np.outer(V, V), V), (np.eye(2, 3), V[:2])], V)),
        ("nested_while", (math.pi, 4)),
        ("static_overlap", (V,)),
        ("weighted", (V,)),
        ("power", (1.5, 3)),
    ],
)
def test_all_four_derivatives(model, gen, name, args):
    assert_derivatives(getattr(model, name), gen(name), args)


# Numba compiles none of these as they stand, either.
BEYOND_NUMBA = {"scalar_grows_to_array", "write_through_reshape"}
PROGRAMS = [
    Path(__file__).parent / "programs" / f"{stem}.py"
    for stem in ("arithmetic_and_control", "array_writes")
]


@thorough
@pytest.mark.parametrize("way", ["generated", "live"])
@pytest.mark.parametrize(
    "path, name",
    [
        pytest.param(path, name, id=name)
        for path in PROGRAMS
        for name in [*load(path).CASES, *getattr(load(path), "EXACT", ())]
    ],
)
def test_programs(path, name, way, s2sad, tmp_path, monkeypatch):
    monkeypatch.setenv("S2SAD_CACHE_DIR", str(tmp_path))
    source = load(path)
    f, jacobian = getattr(source, name), None
    if name in source.CASES:
        args = source.CASES[name]
    else:
        args, jacobian = source.EXACT[name][0], flatten(source.EXACT[name][1])
    if way == "live":
        derived = types.SimpleNamespace()
        for kind in ("grad", "value_and_grad", "jvp", "vjp"):
            setattr(
                derived, f"{name}_{kind}", getattr(s2s_ad, kind)(f, backend="numba")
            )
    else:
        flags = ["-f", name, "--backend", "numba", "-o", "derived.py"]
        assert s2sad("gen", str(path), *flags).status == 0
        derived = load(tmp_path / "derived.py")
    if name in BEYOND_NUMBA:
        refusals = (TypeError, s2s_ad.DifferentiationError)
        with pytest.raises(refusals, match=rf"{path.name}:\d+.* error: .*Numba"):
            assert_derivatives(f, derived, args, jacobian)
    else:
        assert_derivatives(f, derived, args, jacobian)
