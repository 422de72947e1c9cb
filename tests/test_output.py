"""What generated code looks like, and what it promises about its results."""

import ast
import subprocess
import sys
import textwrap
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import assert_close, assert_derivatives, generated, load

from s2s_ad.codegen.printing import unparse

PROGRAMS = Path(__file__).parent / "programs"
V = np.array([0.7, 1.3, 0.4])


@pytest.fixture
def compiled(tmp_path):
    def compile_f(source, **how):
        path = tmp_path / "subject.py"
        path.write_text("import math\nimport numpy as np\n" + textwrap.dedent(source))
        return generated(path, "f", **how)

    return compile_f


def test_reads_as_a_person_would_write_it(compiled):
    source = """
    def f(w1: float, w2: float):
        v = w2 * np.log(w1)
        return v + np.sqrt(v)
    """
    text = compiled(source, wrt=["w1", "w2"], kinds=["grad"]).text
    reverse = [
        line.strip() for line in text.partition("# Reverse sweep\n")[2].splitlines()
    ]
    assert reverse == [
        "# 6: return v + np.sqrt(v)",
        "v_bar = 1.0 + 0.5 / np.sqrt(v)",
        "# 5: v = w2 * np.log(w1)",
        "w2_bar = v_bar * log_w1",
        "w1_bar = v_bar * w2 / w1",
        "return w1_bar, w2_bar",
    ]


def test_a_linear_loop_records_nothing(compiled):
    source = """
    def f(x, steps):
        u = x.copy()
        for i in range(steps):
            u[1:] += 0.1 * u[:-1]
            u[i] = 0.0
        return u.sum()
    """
    text = compiled(source, kinds=["grad"]).text.partition("# Helpers")[0]
    assert "reversed(range(steps))" in text
    assert "tape" not in text and "unbroadcast" not in text


def test_an_element_loop_keeps_no_copy_of_its_array(compiled):
    source = """
    def f(x):
        u = x.copy()
        for i in range(1, len(u)):
            u[i] = np.sin(u[i - 1]) * u[i]
        return u.sum()
    """
    gradient, size = compiled(source).f_grad, 2000
    tracemalloc.start()
    gradient(np.ones(size))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400 * size  # a copy for each step would take 16,000 bytes an entry


@pytest.mark.parametrize("name", ["arithmetic_and_control", "array_writes", "language"])
def test_no_unused_name_and_no_need_of_the_compiler(s2sad, name):
    assert s2sad("gen", str(PROGRAMS / f"{name}.py"), "-o", "out.py").status == 0
    lint = [
        sys.executable,
        "-m",
        "ruff",
        "check",
        "--isolated",
        "--select",
        "F",
        "out.py",
    ]
    found = subprocess.run(lint, capture_output=True, text=True)
    assert found.returncode == 0, found.stdout
    tree = ast.parse(Path("out.py").read_text())
    imports = [
        ast.unparse(n)
        for n in ast.walk(tree)
        if isinstance(n, ast.Import | ast.ImportFrom)
    ]
    assert not any("s2s_ad" in line for line in imports)


def test_printed_code_parses_back_to_the_same_tree():
    for path in PROGRAMS.glob("*.py"):
        text = path.read_text()
        assert ast.dump(ast.parse(unparse(ast.parse(text)))) == ast.dump(
            ast.parse(text)
        )


@pytest.mark.parametrize(
    "x",
    [
        V,
        V.astype("f4"),
        np.arange(3),
        [1, 2.0],
        (1.0, 2.0),
        np.float32(2),
        2,
        np.zeros(0),
    ],
)
def test_a_gradient_is_like_its_argument(compiled, x):
    gradient = compiled("def f(x):\n    return np.sum(np.square(x))").f_grad(x)
    assert_close(gradient, 2 * np.asarray(x, float))
    assert isinstance(gradient, float if isinstance(x, int) else type(x))
    assert np.asarray(gradient).dtype == ("f4" if np.asarray(x).dtype == "f4" else "f8")


def test_results_share_no_memory(compiled):
    module = compiled("def f(x, y):\n    return x + y", wrt=["x", "y"])
    seed = np.ones(3)
    arrays = [
        seed,
        *module.f_vjp(V, V)[1](seed),
        module.f_jvp(V, 1.0, x_dot=seed, y_dot=0.0)[1],
    ]
    assert not any(
        np.shares_memory(a, b) for i, a in enumerate(arrays) for b in arrays[:i]
    )


def test_a_pullback_outlives_changes_to_arguments_and_result(compiled):
    x, c = V.copy(), V.copy()
    y, pullback = compiled("def f(x, c):\n    return np.exp(c * x * x)").f_vjp(x, c)
    x[:], c[:], y[:] = 9.0, 9.0, 9.0
    assert_close(pullback(np.ones(3)), 2 * V**2 * np.exp(V**3))


def test_static_code_runs_once(compiled, capsys):
    source = """
    def _noise(rng):
        print("drawn")
        return rng.normal()

    def f(x, rng):
        for _ in range(2):
            x = x * _noise(rng)
        return x
    """
    value, pullback = compiled(source).f_vjp(2.0, np.random.default_rng(0))
    assert pullback(1.0) == pullback(1.0) == pytest.approx(value / 2)
    assert capsys.readouterr().out == "drawn\n" * 2


def test_long_source(compiled, tmp_path):
    terms = " + ".join(f"x * {k}.0" for k in range(300))
    assert (
        compiled(f"def f(x):\n    return {terms}", kinds=["grad"]).f_grad(1.0) == 44850
    )


def test_long_function(compiled):
    lines = "".join("    x = x + 0.001 * math.sin(x)\n" for _ in range(1000))
    value, slope = compiled(
        f"def f(x: float):\n{lines}    return x", kinds=["value_and_grad"]
    ).f_value_and_grad(1.0)
    assert slope == pytest.approx(
        np.sin(value) / np.sin(1.0), rel=1e-3
    )  # as for x' = sin x


def test_calls_that_double_at_each_level_stay_small(compiled):
    levels = "".join(
        f"def g{k + 1}(x):\n    return g{k}(x) + g{k}(0.5 * x)\n" for k in range(12)
    )
    module = compiled(
        f"def g0(x):\n    return 2.0 * x\n{levels}def f(x: float):\n    return g12(x)",
        kinds=["grad"],
    )
    assert module.f_grad(1.0) == pytest.approx(2 * 1.5**12)
    assert module.text.count("\n") < 1500


def test_many_early_returns(compiled, tmp_path):
    guards = "".join(f"    if x < {k}:\n        return x * {k}.5\n" for k in range(120))
    module = compiled(f"def f(x):\n{guards}    return x")
    assert_derivatives(load(tmp_path / "subject.py").f, module, (100.3,))


MATRIX_IN_A_RECORD = """
import numpy as np

def by_key(x, data):
    return np.sum(data["A"] * x * data["w"])

def by_name(x, data):
    return np.sum(data.A * x)

def by_position(x, data):
    return np.sum(data[0] * x)

def by_unpacking(x, data):
    A, _ = data
    return np.sum(A * x)
"""


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "name, record",
    [
        ("by_key", lambda A, other: {"A": A, "w": 1.0, "other": other}),
        ("by_name", lambda A, other: SimpleNamespace(A=A, other=other)),
        ("by_position", lambda A, other: [A]),
        ("by_unpacking", lambda A, other: (A, other)),
    ],
)
def test_a_matrix_in_a_record_is_not_taken_for_an_array(name, record, tmp_path):
    path = tmp_path / f"{name}.py"
    path.write_text(MATRIX_IN_A_RECORD)
    gradient = getattr(generated(path, name, kinds=["grad"]), f"{name}_grad")
    A = np.array([[1.0, 2.0], [3.0, 4.0]])
    np.testing.assert_array_equal(gradient(A * A, record(A, np.matrix(A))), A)
    with pytest.raises(TypeError, match=rf"{name}.py:\d+: .* with a matrix"):
        gradient(A * A, record(np.matrix(A), A))
