"""Write each generated module again, with the command on its second line."""

import contextlib
import shlex
import sys
from pathlib import Path

from s2s_ad_cli.main import main as s2sad

FOLDER = Path(__file__).resolve().parent
PREFIX = "# Command: s2sad "


def rerun(module: Path, *options: str) -> int:
    """Run a module's command with some more options, and return its exit status."""
    line = module.read_text(encoding="utf-8").splitlines()[1]
    if not line.startswith(PREFIX):
        raise ValueError(f"{module}:2: expected {PREFIX!r}")
    with contextlib.chdir(module.parent):
        return s2sad([*shlex.split(line.removeprefix(PREFIX)), *options])


def main() -> int:
    return max(rerun(module) for module in sorted(FOLDER.glob("*_ad.py")))


if __name__ == "__main__":
    sys.exit(main())
