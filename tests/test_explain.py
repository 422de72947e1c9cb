"""`explain`: its numbers against formulas and differences, and what its text says."""

import math
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from support import assert_close, differences, flatten, load, thinned

import s2s_ad
from s2s_ad.teaching.graph import dot_text

MODEL = """\
import math

import numpy as np


def f(x1, x2):
    return x1 * x2 + math.sin(x1)


def orbit(r, n):
    x = 0.5
    for i in range(n):
        x = r * np.sin(x)
    return x


def distance(x):
    d = x - 1.0
    r = np.sqrt(np.sum(d**2))
    return 2 * r


def broken(x):
    ones = np.ones(2) + np.ones(3)
    return x * ones


def refused(x):
    return np.packbits(x)
"""
AT = ("-f", "f", "--wrt", "all", "--at", "x1=2, x2=7")


@pytest.fixture
def explain(s2sad):
    Path("model.py").write_text(MODEL)
    return lambda *arguments: s2sad("explain", "model.py", *arguments)


def numbers_after(formula, text):
    """The numbers beside each cell with this formula. After a last `=`, any will do."""
    rest = r"(?: \S+)+" * formula.endswith("=")
    cell = rf"  {re.escape(formula)}{rest}  +((?:[-\d.e+]+(?:  +|$))+)"
    found = re.findall(cell, str(text), re.M)
    return [float(word) for cells in found for word in cells.split()]


def close(*values):
    return pytest.approx(list(values), rel=1e-5)


def line_of(f, text):
    lines = Path(f.__code__.co_filename).read_text().splitlines()
    start = f.__code__.co_firstlineno
    return next(n for n, line in enumerate(lines[start:], start + 1) if text in line)


def test_the_textbook_table_in_reverse(explain):
    out = explain(*AT).out
    forward, reverse = out.split("Result")[0].split("Reverse sweep")
    assert numbers_after("v1 = x1 * x2", forward) == [14]
    assert numbers_after("v2 = math.sin(x1)", forward) == close(math.sin(2))
    assert numbers_after("dv2/dx1 = math.cos(x1)", forward) == close(math.cos(2))
    assert numbers_after("x1_bar +=", reverse) == close(math.cos(2), 7)
    order = re.findall(r"^[ \d]+  (\w+)_bar  ", reverse, re.M)
    assert order == ["value", "v2", "v1", "x2", "x1"]
    assert f"x1_bar = {7 + math.cos(2):.6g}\n  x2_bar = 2\n" in out
    assert "Reverse mode is cheaper" in " ".join(out.split()) and "\x1b" not in out


def test_forward_mode_sweeps_once_for_each_input(explain):
    out = explain(*AT, "--mode", "forward").out
    assert numbers_after("v1_dot = x1_dot * x2 + x2_dot * x1", out) == [7, 2]
    assert numbers_after("value_dot =", out) == close(7 + math.cos(2), 2)
    assert "_bar" not in out


def test_without_a_point_nothing_runs(s2sad):
    Path("model.py").write_text(MODEL + "\nopen('ran', 'w').close()\n")
    command = "model.py", "-f", "orbit"
    assert "r_bar += " in s2sad("explain", *command).out
    assert s2sad("explain", *command, "--html", "page.html").status == 0
    assert s2sad("graph", *command, "-o", "graph.dot").status == 0
    assert s2sad("explain", *command, "--stage", "ssa", "--at", "r=1").status == 0
    assert not Path("ran").exists()
    assert s2sad("explain", *command, "--at", "r=1, n=2").status == 0
    assert Path("ran").exists()


def test_a_long_loop_folds_and_its_tape_is_counted(explain):
    out = explain("-f", "orbit", "--at", "r=2, n=10000").out
    assert out.count("... 9,997 more iterations") == 2 and out.count("\n") < 80
    xs = [0.5]
    for _ in range(10000):
        xs.append(2 * math.sin(xs[-1]))
    assert numbers_after("x_next =", out) == close(xs[1], xs[2], xs[-1])
    assert numbers_after("r_bar +=", out)[0] == pytest.approx(math.sin(xs[-2]), 1e-5)
    stored = " ".join(out.split("What the reverse sweep stores")[1].split())
    assert "loop on line 12" in stored and "10,000 numbers, 80.0 kB" in stored
    assert "The derivative of line 13 needs it" in stored


def test_each_iteration_gets_its_own_adjoints():
    def nested(x):
        y = x
        for i in range(4):
            for j in range(i):
                y = y * (2.0 + j) if j % 2 else y + x
        return y

    # With x = 1, y runs through 2 | 3, 9 | 10, 30, 31. Middle iterations fold.
    text = str(s2s_ad.explain(nested, 1.0))
    assert numbers_after("v2 = y_2 + x", text) == [2, 10, 31]
    assert numbers_after("x_bar += v2_bar", text) == [1, 3, 9]
    assert "for j in range(i): 0 iterations" in text and ": not taken" in text
    assert "x_bar = 31" in text


def test_items_and_rows_have_adjoints_of_their_own():
    def shared(a):
        items = [a[0, 0]]
        items.append(a[1, 1])
        first, again, row = items[0], items[0], a[1]
        return 3 * first + 5 * again + 7 * row[0] + 11 * a[1, 0]

    text = str(s2s_ad.explain(shared, np.ones((2, 2))))
    assert numbers_after("first_bar", text) == [3]
    assert numbers_after("again_bar", text) == [5]
    assert re.search(r"row_bar +\(2,\) \[7, 0\]", text)
    assert "a_bar = (2, 2) [8, 0, 18, 0]" in text


def test_a_write_shows_its_part_and_what_is_copied():
    def overwrite(x):
        y = np.sin(x)
        x[1] = 3 * x[0]
        return np.sum(x * y)

    x = np.array([1.0, 2.0])
    text = str(s2s_ad.explain(overwrite, x))
    assert numbers_after("x[1] =", text) == [3] and "x_bar[1] = 0" in text
    assert numbers_after("x_bar[1]", text)[0] == pytest.approx(math.sin(2), 1e-5)
    assert "A copy, since the original is overwritten" in text
    assert list(x) == [1, 2]


def test_large_arrays_show_a_shape_and_broadcasts_their_sum():
    def layer(b, z):
        return np.sum(np.tanh(z + b))

    text = str(s2s_ad.explain(layer, np.zeros(300), np.zeros((400, 300))))
    assert re.search(r"\(summed to \(300,\)\) +\(300,\) \[400, 400, .*\.\.\.\]", text)
    assert "(400, 300) [0, 0," in text and len(text) < 4000
    assert "1 by 300" in text and "960.0 kB" in text


def test_forward_mode_is_cheaper_for_many_outputs():
    text = " ".join(str(s2s_ad.explain(lambda t: t * np.arange(5.0), 2.0)).split())
    assert "5 by 1" in text and "Forward mode is cheaper." in text


def test_recursion_solvers_and_checkpoints():
    from scipy.optimize import brentq

    @s2s_ad.checkpoint
    def cube(x):
        return np.exp(3 * np.log(x))

    def power(x, n):
        return x * power(x, n - 1) if n else 1.0

    def mixed(a):
        return brentq(lambda y: y * y - a, 0, 9) + power(a, 6) + cube(a)

    text = str(s2s_ad.explain(mixed, 4.0))
    assert f"a_bar = {0.25 + 6 * 4**5 + 3 * 4**2:.6g}" in text
    assert "folded away" in text and "implicit function theorem" in " ".join(
        text.split()
    )


@pytest.mark.parametrize("mode", ["forward", "reverse"])
def test_it_points_to_where_a_nan_enters(explain, mode):
    run = explain("-f", "distance", "--at", "x=[1, 1]", "--mode", mode)
    assert run.status == 0
    assert re.search(r"^model.py:19: warning: .* first enters", run.out, re.M)
    assert "    r = np.sqrt(np.sum(d**2))\n" in run.out
    assert "warning" not in explain("-f", "distance", "--at", "x=[1, 2]").out


def test_an_infinity_that_is_stopped_is_not_blamed():
    def both(x):
        real = np.sqrt(x[1:] - 1)
        stopped = np.sqrt(np.maximum(x, 0))
        return np.sum(real) + np.sum(stopped)

    text = str(s2s_ad.explain(both, np.array([-1.0, 1.0, 4.0])))
    assert f":{line_of(both, 'real =')}: warning" in text
    text = str(s2s_ad.explain(both, np.array([-1.0, 2.0, 4.0])))
    assert f":{line_of(both, 'stopped =')}: note" in text and "warning" not in text


@pytest.mark.parametrize("mode", ["forward", "reverse"])
def test_a_pole_in_a_folded_iteration(mode):
    def late(x):
        total = 0.0
        for i in range(100):
            total += math.sqrt((x - i) ** 2)
        return total

    text = str(s2s_ad.explain(late, 41.0, mode=mode))
    assert re.search(rf":{line_of(late, 'sqrt')}: warning: .* in iteration 42 ", text)
    assert "iteration 42, i = 41" in text


def test_a_nan_value_is_traced_to_its_own_line():
    def negative(x, squared):
        y = np.log(x)
        return y * y if squared else y

    line = line_of(negative, "np.log")
    assert f"is y on line {line}: nan" in str(s2s_ad.explain(negative, -1.0, True))
    assert f":{line}: note: the value" in str(s2s_ad.explain(negative, -1.0, False))


def test_stages(explain, s2sad):
    ssa, tangent, adjoint, python = (
        explain("-f", "orbit", "--stage", stage).out
        for stage in ("ssa", "tangent", "adjoint", "python")
    )
    assert "numpy.sin(%x" in ssa and "numpy.cos" not in ssa
    assert "numpy.cos" in tangent and "_dot" in tangent and "_bar" not in tangent
    assert "numpy.cos" in adjoint and "_bar" in adjoint and "_dot" not in adjoint
    assert s2sad("gen", "model.py", "-f", "orbit", "-o", "-").out.endswith(python)
    forward = explain("-f", "orbit", "--stage", "python", "--mode", "forward").out
    assert "def orbit_jvp" in forward and "_grad" not in forward


def test_colour_is_for_terminals(explain, monkeypatch):
    plain = explain(*AT).out, explain(*AT, "--stage", "adjoint").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    for text, coloured in zip(
        plain, (explain(*AT), explain(*AT, "--stage", "adjoint"))
    ):
        assert "\x1b[" in coloured.out
        assert re.sub(r"\x1b\[[\d;]+m", "", coloured.out) == text
    monkeypatch.setenv("NO_COLOR", "1")
    assert explain(*AT).out == plain[0]


@pytest.mark.parametrize(
    "arguments, status, message",
    [
        (("-f", "nothing"), 1, "no function `nothing`"),
        (("-f", "refused"), 1, "model.py:29:12: error"),
        (("-f", "f", "--at", "x1=1"), 1, "missing a required argument: 'x2'"),
        (("-f", "f", "--at", "x1=1, x2=2, x3=3"), 1, "`x3`, which is not a parameter"),
        (("-f", "broken", "--at", "x=1"), 1, "model.py:24:1: error: running it raised"),
        (("-f", "f", "--at", "x1=open('a')"), 2, "--at takes literals"),
        (("-f", "f", "--stage", "ssa", "--html", "a.html"), 2, "cannot go with"),
        (("-f", "f", "--html", "model.py", "--force"), 1, "the source file itself"),
        (("-f", "f", "--html", "no/a.html"), 1, "cannot write"),
    ],
)
def test_bad_input(explain, arguments, status, message):
    run = explain(*arguments)
    assert (run.status, run.out) == (status, "") and message in run.err
    assert Path("model.py").read_text() == MODEL


def test_a_variable_that_static_code_leaves_unassigned():
    def guarded(x, text):
        try:
            scale = float(text)
        except ValueError:
            return x * x
        return x * scale

    assert "x_bar = 6" in str(s2s_ad.explain(guarded, 3.0, "none"))
    assert "x_bar = 5" in str(s2s_ad.explain(guarded, 3.0, "5"))


def test_containers_in_at(s2sad):
    source = "def f(p):\n    return sum(w * b for w, b in p['layers']) ** 2\n"
    Path("nested.py").write_text(source)
    at = "p={'layers': [(1.0, 2.0), (3.0, 4.0)]}"
    out = s2sad("explain", "nested.py", "-f", "f", "--at", at).out
    assert "p_bar['layers'][1][0] = 112" in out and "1 by 4" in out


def test_the_function_checks_its_arguments():
    with pytest.raises(ValueError, match="mode must be"):
        s2s_ad.explain(np.sin, 1.0, mode="sideways")
    with pytest.raises(s2s_ad.DifferentiationError, match="no parameter 'y'"):
        s2s_ad.explain(lambda x: x, 1.0, wrt="y")
    assert "x_bar += " in str(s2s_ad.explain(lambda x: x / 0 * x))


def test_a_composite_rule_shows_the_formulas_it_rests_on(s2sad):
    assert "y_dot = -(y @ a_dot @ y)" in s2sad("rules", "np.linalg.inv").out
    solve = s2sad("rules", "np.linalg.solve").out
    assert "tangent: y_dot = " in solve and "adjoint: b_bar += " in solve


PROGRAMS = [
    pytest.param(getattr(load(path), name), args, id=f"{path.stem}.{name}")
    for path in sorted((Path(__file__).parent / "programs").glob("*.py"))
    for name, args in getattr(load(path), "CASES", {}).items()
]


@pytest.mark.parametrize("mode", ["forward", "reverse"])
@pytest.mark.parametrize("f, args", thinned(PROGRAMS, 29))
def test_recorded_derivatives_against_differences(f, args, mode):
    lesson = s2s_ad.explain(f, *args, mode=mode)._lesson
    jacobian = differences(f, args)
    wanted = jacobian if mode == "reverse" else jacobian.T
    wanted = wanted if len(lesson.sweeps) > 1 else wanted.sum(0, keepdims=True)
    assert_close([flatten(sweep.derivative) for sweep in lesson.sweeps], wanted, 2e-5)
    assert lesson.finding is None or lesson.finding.harmless
    assert lesson.listing.ops and "->" in dot_text(lesson)
