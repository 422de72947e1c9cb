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

    yield run
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(
            str(tmp_path)
        ):
            del sys.modules[name]
