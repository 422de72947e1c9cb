import os
import sys
from dataclasses import dataclass

import pytest

# The tests' arrays are tiny, and the workers share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def forget_temporary_modules(tmp_path_factory):
    """Many tests write a `model.py`, and none may import that of another."""
    before = set(sys.modules)
    yield
    temporary = str(tmp_path_factory.getbasetemp())
    for name in sys.modules.keys() - before:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
        # The command imports a file by the relative path that it was given.
        if file and os.path.join(temporary, file).startswith(temporary):
            del sys.modules[name]


@pytest.fixture
def s2sad(tmp_path, monkeypatch, capsys):
    """Runs the command in process, in an empty folder."""
    from s2s_ad_cli.main import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run
