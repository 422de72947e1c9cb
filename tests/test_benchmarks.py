"""The gradients that the benchmarks compare agree. Nothing is timed here."""

from pathlib import Path

import pytest
from support import load

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


@pytest.mark.parametrize(
    "name", ["rosenbrock", "logistic", "pendulum", "heat", "seidel"]
)
def test_gradients_agree(name, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    # Loaded by path, since tests/programs has the same name.
    programs = load(BENCHMARKS / "programs.py")
    run = load(BENCHMARKS / "run.py")
    args = programs.inputs(0.5)[name]
    run.check_agreement(name, run.gradients(name, args), args)
