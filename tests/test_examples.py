"""The modules in generated_examples are current, right, tidy and self-contained."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import assert_close, differences

EXAMPLES = Path(__file__).resolve().parents[1] / "generated_examples"
PRINTS = {
    "bratu": ["0.240229 (exact: 0.240229)", "0.191042 (exact: 0.191042)"],
    "bump": ["[-0.00673795 -0.02695179]"],
    "energy": ["3.521468, gradient: 2.020101, 0.933485"],
    "h2_control": ["agrees with the Riccati equation"],
    "heat": ["recovered diffusivity: 0.230000"],
    "linear_system": ["agrees with its formula"],
    "logistic": ["weights: [ 1.03 -2.01  0.56]"],
    "mixture": ["weights: [0.3 0.7]", "means: [-2.04  0.95]"],
    "mlp": ["loss after: 0.00"],
    "newton_cg": ["largest distance from the minimum: 0.0000"],
    "nuclear_norm": ["agrees with singular value thresholding"],
    "pendulum": ["reverse mode: -1.63603830", "forward mode: -1.63603830"],
    "quadratic_program": ["agrees with its multiplier"],
    "sigmoid": ["agree with the formula"],
    "two_variables": ["gradient at (2, 7): (6.58385316"],
}
# These sources import s2s_ad.
NEEDS_COMPILER = {"bratu", "quadratic_program", "sigmoid"}
WITHOUT_COMPILER = """
import runpy, sys
sys.modules["s2s_ad"] = sys.modules["s2s_ad_cli"] = None
runpy.run_path(sys.argv[1], run_name="__main__")
"""


def function(module, name):
    return runpy.run_path(str(EXAMPLES / f"{module}.py"))[name]


def python(*args):
    done = subprocess.run(
        [sys.executable, "-B", *args], cwd=EXAMPLES, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_example_is_listed():
    files = {f"{name}{suffix}.py" for name in PRINTS for suffix in ("", "_ad")}
    assert {path.name for path in EXAMPLES.glob("*.py")} == files | {"regenerate.py"}
    readme = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert [file for file in files if f"({file})" not in readme] == []


@pytest.mark.parametrize("name", PRINTS)
def test_module_is_current(name):
    status = function("regenerate", "rerun")(EXAMPLES / f"{name}_ad.py", "--check")
    assert status == 0, "run python generated_examples/regenerate.py"


@pytest.mark.parametrize("name", PRINTS)
def test_example_runs_without_the_compiler(name):
    blocked = [] if name in NEEDS_COMPILER else ["-c", WITHOUT_COMPILER]
    printed = python("-W", "error", *blocked, f"{name}.py")
    assert "import s2s_ad" not in (EXAMPLES / f"{name}_ad.py").read_text()
    for text in PRINTS[name]:
        assert text in printed


@pytest.mark.parametrize("tool", ["ruff check --no-cache --select F", "black --check"])
def test_modules_are_tidy(tool):
    python("-m", *tool.split(), *(f"{name}_ad.py" for name in PRINTS))


def test_known_gradients():
    gradient = function("two_variables_ad", "f_grad")(2.0, 7.0)
    assert gradient == pytest.approx((6.5839, 2.0), abs=5e-5)

    gradient = function("bump_ad", "bump_grad")(np.array([1.0, 2.0]))
    assert gradient == pytest.approx([-0.00673795, -0.02695179], abs=5e-9)

    outer = 1 + 0.5 / np.sqrt(3 * np.log(2))
    gradient = function("energy_ad", "energy_grad")(2.0, 3.0)
    assert gradient == pytest.approx((outer * 3 / 2, outer * np.log(2)), rel=1e-14)


def test_other_gradients_match_differences():
    normal = np.random.default_rng(0).standard_normal
    layers = [(normal((2, 3)), normal(3)), (normal((3, 1)), normal(1))]
    for module, name, kind, args in [
        ("heat", "misfit", "value_and_grad", (0.2, normal(6), normal(6), 4)),
        ("logistic", "loss", "value_and_grad", (normal(2), normal((5, 2)), np.ones(5))),
        ("mlp", "loss", "grad", (layers, normal((4, 2)), normal((4, 1)))),
        ("pendulum", "final_angle", "grad", (1.3, 500)),
    ]:
        result = function(f"{module}_ad", f"{name}_{kind}")(*args)
        gradient = result if kind == "grad" else result[1]
        assert_close(gradient, differences(function(module, name), args))

    params, x = normal((3, 2)), normal(5)
    f = function("mixture", "negative_log_likelihood")
    gradient = function("mixture_ad", "negative_log_likelihood_grad")(*params, x)
    assert_close(gradient, differences(lambda p: f(*p, x), (params,)))
