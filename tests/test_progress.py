"""The line that `s2sad gen` shows while it works."""

import sys
from pathlib import Path

import pytest

from s2s_ad_cli import progress

SOURCE = """\
import numpy as np
def good(x): return x * x
def bad(x): return np.nextafter(x, 1.0)
"""


@pytest.mark.parametrize(
    "terminal, patience, shown",
    [(True, 0, True), (False, 0, False), (True, 600, False)],
)
def test_only_a_long_run_on_a_terminal_shows_it(
    s2sad, monkeypatch, terminal, patience, shown
):
    Path("model.py").write_text(SOURCE)
    monkeypatch.setattr(progress, "PATIENCE", patience)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    run = s2sad("gen", "model.py")
    assert run.status == 0
    assert ("\r" in run.err) == shown
    if shown:
        line = "[2/3] differentiating bad"
        assert f"\r{line}\r{' ' * len(line)}\rmodel.py:3:" in run.err
        assert run.err.endswith(" \r")
