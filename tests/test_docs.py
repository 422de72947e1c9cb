"""The manual's examples run, and the README shows what the compiler really writes."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from doc_examples import as_it_runs, blocks, excerpts, has_examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXTRAS = ("numba", "dask", "distributed", "pygraphviz")


def assert_current(page, text, current):
    if os.environ.get("S2SAD_REFRESH"):
        page.write_text(current, encoding="utf-8")
    else:
        assert text == current, "run: S2SAD_REFRESH=1 pytest tests/test_docs.py"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if has_examples(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.stem,
)
def test_examples_print_what_the_page_shows(page, s2sad, capsys):
    text = page.read_text(encoding="utf-8")
    code = "".join(blocks(text, "python") + blocks(text, "console"))
    for extra in EXTRAS:
        if extra in code.replace(".svg", "pygraphviz"):
            pytest.importorskip(extra)
    shutil.copytree(ROOT / "generated_examples", "generated_examples")
    assert_current(page, text, as_it_runs(text, s2sad, capsys))


def test_quoted_output_is_held_to_the_actual():
    actual = "one\ntwo = 2\nthree\nfour = 4\nfive\n"
    for quoted in (actual, "...\ntwo = 2\nthree\n...\nfive\n", "one\n...\n"):
        assert excerpts(quoted, actual) == quoted
    stale = "...\ntwo = 3\nfour = 5\n...\n"
    assert excerpts(stale, actual) == "...\ntwo = 2\nthree\nfour = 4\n...\n"
    assert excerpts("one\n", actual) == excerpts("", actual) == actual


def test_readme_shows_real_output(s2sad):
    readme, example = ROOT / "README.md", ROOT / "generated_examples" / "energy.py"
    text = readme.read_text(encoding="utf-8")
    shown = blocks(text, "python")
    (source,) = (block for block in shown if block.startswith("def energy("))
    (gradient,) = (block for block in shown if block.startswith("def energy_grad("))
    assert source in example.read_text()
    module = s2sad("gen", str(example), "--wrt", "all", "-o", "-").out
    current = module[module.index("def energy_grad(") :].split("\n\n\n")[0] + "\n"
    assert_current(readme, text, text.replace(gradient, current))


def test_links_lead_somewhere():
    for page in PAGES:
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
    assert "s2s_ad/teaching/page.js" in zipfile.ZipFile(wheel).namelist()
    expected = {p.relative_to(ROOT).as_posix() for p in (ROOT / "s2s_ad").rglob("*.py")}
    assert packed == expected | {
        f"s2s_ad_cli/{p.name}" for p in (ROOT / "cli").glob("*.py")
    }
