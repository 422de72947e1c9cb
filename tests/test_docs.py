"""The manual's examples run, and the README shows what the compiler really writes."""

import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def python_blocks(path):
    return re.findall(r"```python\n(.*?)```", path.read_text(), re.S)


@pytest.mark.parametrize(
    "block",
    [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in sorted((ROOT / "docs").glob("*.md"))
        for number, block in enumerate(python_blocks(page))
        if block.startswith("import ")
    ],
)
def test_example_runs(block, tmp_path):
    path = tmp_path / "example.py"
    path.write_text(block)
    assert "np" in runpy.run_path(str(path))


def test_readme_shows_real_output(s2sad):
    source, gradient = python_blocks(ROOT / "README.md")
    example = ROOT / "generated_examples" / "energy.py"
    assert source in example.read_text()
    assert gradient in s2sad("gen", str(example), "--wrt", "all", "-o", "-").out


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_a_wheel_holds_every_module_and_no_package_called_cli(tmp_path):
    for name in ("s2s_ad", "cli"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    packed = {
        name for name in zipfile.ZipFile(wheel).namelist() if name.endswith(".py")
    }
    expected = {p.relative_to(ROOT).as_posix() for p in (ROOT / "s2s_ad").rglob("*.py")}
    assert packed == expected | {
        f"s2s_ad_cli/{p.name}" for p in (ROOT / "cli").glob("*.py")
    }
