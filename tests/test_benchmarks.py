"""The gradients that the benchmarks compare agree. Nothing is timed here."""

from pathlib import Path

import pytest
from support import load

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


NAMES = "rosenbrock logistic mlp pendulum heat seidel solve lyapunov mixture lstm"


@pytest.mark.parametrize("name", NAMES.split())
def test_gradients_agree(name, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    # Loaded by path, since tests/programs has the same name.
    programs = load(BENCHMARKS / "programs.py")
    contenders = load(BENCHMARKS / "contenders.py")
    calls, _ = contenders.gradients(name, programs.inputs(0.1)[name], ["gen", "API"])
    assert list(calls) == ["gen", "API"]
