"""The command line, as a user meets it."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import assert_close

import s2s_ad
from s2s_ad.rules.describe import reference_page

MODEL = """\
import numpy as np

RATE = 2.0


def loss(x, y, n=3):
    return RATE * np.sum(x**n * y)


def other(x):
    return np.sin(x)


def _private(x):
    return x * x
"""
REFUSED = """\
import numpy as np


def _inner(x):
    return np.nextafter(x, 1.0)


def bad(x):
    a = _inner(x)
    return a + np.sin(x, casting="no")


def good(x):
    return x * x
"""
V = np.array([1.0, 2.0])


def write(text=MODEL, name="model.py"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())


def imported(name="model_ad"):
    importlib.invalidate_caches()
    sys.modules.pop(name, None)
    return importlib.import_module(name)


def public(module):
    return sorted(
        name
        for name in vars(module)
        if name.endswith(("grad", "jvp", "vjp")) and name[0] != "_"
    )


def test_gen_reads_names_as_python_binds_them(s2sad):
    Path("shapes.py").write_text(
        '__all__ = ["cube"]\n'
        "def law(x): return 100.0 * x\n"
        "def cube(x): return x**3\n"
        "def apply(x): return law(x)\n"
    )
    Path("rebinding.py").write_text(
        "def law(x): return x**2\n"
        "from shapes import *\n"
        "import shapes\n"
        "def step(x): return 2.0 * x\n"
        "old = step\n"
        "def step(x): return 5.0 * x\n"
        "shapes.law = law\n"
        "def f(x): return law(x) + cube(x)\n"
        "def g(x): return old(x)\n"
        "def h(x): return shapes.apply(x)\n"
    )
    assert s2sad("gen", "rebinding.py", "--emit", "grad").status == 0
    derived = importlib.import_module("rebinding_ad")
    assert derived.f_grad(2.0) == 16.0
    with pytest.raises(TypeError, match=r"rebinding.py:9: error"):
        derived.g_grad(2.0)
    assert derived.h_grad(2.0) == 4.0


def test_default_output(s2sad):
    write()
    assert s2sad("gen", "model.py").status == 0
    module = imported()
    assert len(public(module)) == 8
    assert_close(module.loss_grad(V, 2.0), 12 * V**2)
    header = Path("model_ad.py").read_text().splitlines()[:3]
    assert (
        "model.py" in header[0]
        and "s2sad gen model.py" in header[1]
        and "sha256" in header[2]
    )


def test_globals_are_read_when_the_derivative_runs(s2sad):
    write()
    s2sad("gen", "model.py")
    module = imported()
    sys.modules["model"].RATE = 4.0
    assert_close(module.loss_grad(V, 2.0), 24 * V**2)


def test_functions_variables_and_kinds(s2sad):
    write()
    assert (
        s2sad(
            "gen", "model.py", "-f", "loss:y,x", "-f", "_private", "--emit", "grad,jvp"
        ).status
        == 0
    )
    module = imported()
    assert public(module) == ["loss_grad", "loss_jvp"]
    assert_close(module.loss_grad(V, 2.0), (18.0, 12 * V**2))
    assert_close(module.loss_jvp(V, 2.0, x_dot=0 * V, y_dot=1.0)[1], 18.0)
    assert module._private_grad(3.0) == 6.0


def test_gen_never_runs_the_source(s2sad):
    write("open('ran', 'w')\nraise SystemExit\n" + MODEL)
    assert s2sad("gen", "model.py").status == 0
    assert not Path("ran").exists()


def test_example_arguments_are_relied_on_and_checked(s2sad):
    write()
    np.savez("point.npz", x=V, y=V, n=3)
    for at in ("x=[1, 2], y=[1, 2], n=3", "point.npz"):
        assert s2sad("gen", "model.py", "-f", "loss", "--at", at).status == 0
        module = imported()
        assert_close(module.loss_grad(V, V), 6 * V**3)
        with pytest.raises(ValueError, match="model.py:6: x must have rank 1, not 2"):
            module.loss_grad(np.ones((2, 2)), V)
        with pytest.raises(TypeError, match="y must be an array"):
            module.loss_grad(V, 2.0)


def test_same_bytes_from_anywhere(s2sad, tmp_path):
    write((Path(__file__).parent / "programs" / "array_writes.py").read_text())
    here = s2sad("gen", "model.py", "--emit", "vjp", "-o", "-").out
    command = [
        sys.executable,
        "-m",
        "s2s_ad_cli",
        "gen",
        str(tmp_path / "model.py"),
        "--emit",
        "vjp",
        "-o",
        "-",
    ]
    elsewhere = subprocess.run(
        command,
        cwd=tmp_path.parent,
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        check=True,
    )
    assert elsewhere.stdout.decode() == here


def test_check_flag(s2sad):
    write()
    assert "missing" in s2sad("gen", "model.py", "--check").err
    assert not Path("model_ad.py").exists()
    s2sad("gen", "model.py")
    assert s2sad("gen", "model.py", "--check").status == 0
    write(MODEL.replace("np.sin", "np.cos"))
    stale = s2sad("gen", "model.py", "--check")
    assert stale.status == 1 and "stale" in stale.err


def test_no_file_is_lost(s2sad):
    write()
    write("precious = 1\n", "model_ad.py")
    assert "--force" in s2sad("gen", "model.py").err
    assert Path("model_ad.py").read_text() == "precious = 1\n"
    assert s2sad("gen", "model.py", "-o", "model.py", "--force").status == 1
    assert Path("model.py").read_text() == MODEL
    assert s2sad("gen", "model.py", "--force").status == 0
    good = Path("model_ad.py").read_text()
    write(REFUSED)
    assert s2sad("gen", "model.py", "-f", "good", "-f", "bad").status == 1
    assert Path("model_ad.py").read_text() == good
    assert "cannot write" in s2sad("gen", "model.py", "-o", "no/such/folder.py").err
    assert sorted(os.listdir()) == ["model.py", "model_ad.py"]


def test_a_refusal_gives_place_chain_and_remedy(s2sad):
    write(REFUSED)
    run = s2sad("gen", "model.py")
    assert run.status == 0 and len(public(imported())) == 4
    lines = run.err.splitlines()
    assert lines[0] == "model.py:5:12: error: `numpy.nextafter` has no derivative rule"
    assert lines[1:4] == [
        "    return np.nextafter(x, 1.0)",
        "           ^",
        "  called from model.py:9:9 in bad",
    ]
    assert lines[4].startswith("  remedy: ")
    assert lines[5].startswith("model.py:10:16: error:") and "`casting`" in lines[5]


@pytest.mark.parametrize(
    "source, arguments, message",
    [
        (None, [], "cannot read model.py"),
        ("def f(x:\n", [], "model.py:1:6: error: syntax error"),
        ("def f(x):\n    break\n", [], "model.py:2:5: error: syntax error"),
        (b"x = '\xff'\n", [], "cannot decode"),
        (b"\0", [], "error:"),
        ("", [], "no public function"),
        ("def f():\n    return 1.0\n", [], "no parameter to differentiate by"),
        ("def f(x):\n    return y\n", [], "`y` is not defined"),
        ("def f(x, x_dot):\n    return x\n", [], "would clash"),
        (MODEL, ["-f", "nope"], "no function `nope`"),
        (MODEL, ["-f", "loss", "--wrt", "z"], "no parameter `z`"),
        (MODEL, ["--at", "z=1"], "`z`, which is not a parameter"),
        pytest.param("# " + "x" * 2_000_000, [], "larger than the limit", id="size"),
        pytest.param(
            "def f(x):\n    return x" + " + x" * 1500,
            [],
            "deeper than the limit",
            id="terms",
        ),
        pytest.param(
            "def f(x):\n    return x" + " + x" * 90_000,
            [],
            "deeper than the limit",
            id="many terms",
        ),
        pytest.param(
            "def f(x):\n    return " + "(" * 500 + "x" + ")" * 500,
            [],
            "too many nested",
            id="brackets",
        ),
    ],
)
def test_bad_input(s2sad, source, arguments, message):
    if source is not None:
        write(source)
    run = s2sad("gen", "model.py", *arguments)
    assert run.status == 1 and message in run.err
    assert not Path("model_ad.py").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["gen"],
        ["gen", "model.py", "--emit", "curl"],
        ["gen", "model.py", "--at", "x=open('f', 'w')"],
        ["gen", "model.py", "--at", "none.npz"],
        ["check", "model.py"],
    ],
)
def test_usage_errors(s2sad, arguments):
    write()
    assert s2sad(*arguments).status == 2


def test_errors_when_the_derivative_runs(s2sad):
    write(MODEL + "\n\ndef writes(x, y):\n    x[0] = 1.0\n    return x @ y\n")
    s2sad("gen", "model.py")
    module = imported()
    with pytest.raises(
        ValueError, match="model.py:10: other must return a real scalar"
    ):
        module.other_grad(V)
    with pytest.raises(ValueError, match=r"x_dot must have shape \(2,\), not \(3,\)"):
        module.other_jvp(V, x_dot=np.ones(3))
    with pytest.raises(ValueError, match=r"value_bar must have shape \(2,\), not \(\)"):
        module.other_vjp(V)[1](1.0)
    with pytest.raises(TypeError, match="must be real"):
        module.other_grad(1j)
    with pytest.raises(ValueError, match="shares memory"):
        module.writes_grad(V, V[::-1])


CLEAN = "import numpy as np\ndef f(θ):\n    # é\n    if θ > 0:\n        θ = θ * len('é')\n    return np.sin(θ)\n"


@pytest.mark.parametrize(
    "data",
    [
        b"\xef\xbb\xbf" + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("    ", "\t").encode(),
        CLEAN.rstrip().encode(),
    ],
)
def test_source_as_editors_save_it(s2sad, data):
    write(CLEAN)
    clean = s2sad("gen", "model.py", "-o", "-").out.splitlines()[3:]
    write(data)
    assert s2sad("gen", "model.py", "-o", "-").out.splitlines()[3:] == clean


def test_coding_line(s2sad):
    write(
        "# coding: latin-1\ndef f(é):\n    return é * é * len('é')\n".encode("latin-1")
    )
    s2sad("gen", "model.py")
    assert imported().f_jvp(3.0, é_dot=1.0) == (9.0, 6.0)


def test_users_text_stays_text(s2sad):
    name = 'odd """ coding=x\nprint(1).py'
    write('K = [2.0]\ndef f(x):\n    return K[0] * x  # \x0c \x1b """ \\\n', name)
    assert s2sad("gen", name, "-o", "out.py").status == 0
    assert "\nprint(1)" not in Path("out.py").read_text()


def test_parameters_that_shadow_our_names(s2sad):
    write(
        "import numpy\nK = 2.0\ndef f(np, range, model, len):\n    for v in np:\n        range = range * v\n    return K * numpy.sum(range * np)\n"
    )
    s2sad("gen", "model.py")
    assert_close(imported().f_grad(V, 1.0, None, None), [16.0, 10.0])


def test_helpers_in_other_modules_of_a_package(s2sad):
    write("", "pkg/__init__.py")
    write("from .forces import spring as spring\n", "pkg/parts/__init__.py")
    write(
        "from ..constants import *\ndef spring(x):\n    return K * x**2\n",
        "pkg/parts/forces.py",
    )
    write("K = 3.0\n", "pkg/constants.py")
    write(
        "import pkg.parts.forces\nfrom . import parts\ndef f(x):\n    return parts.spring(x) * pkg.parts.forces.spring(x)\n",
        "pkg/model.py",
    )
    assert s2sad("gen", "pkg/model.py").status == 0
    assert imported("pkg.model_ad").f_grad(2.0) == 36 * 8


def test_check_command(s2sad):
    write(MODEL + "\n\ndef kink(x):\n    return max(x, 0.0)\n")
    run = s2sad(
        "check", "model.py", "-f", "loss", "--at", "x=[1, 2], y=2.0", "--wrt", "x,y"
    )
    assert run.status == 0 and run.out.count(": ok") == 2
    run = s2sad("check", "model.py", "-f", "kink", "--at", "x=0")
    assert (
        run.status == 1
        and "kink: the slope is 0 on one side and 1 on the other" in run.err
    )
    assert (
        "missing a required argument"
        in s2sad("check", "model.py", "-f", "loss", "--at", "x=1").err
    )
    assert (
        "model.py:7"
        in s2sad("check", "model.py", "-f", "loss", "--at", "x=[1, 2], y=[1, 2, 3]").err
    )


def test_rules_command(s2sad):
    listed = [line.split() for line in s2sad("rules").out.splitlines()]
    assert len(listed) >= 350
    assert all(
        "." in words[0] and words[1:3] == ["forward", "reverse"] for words in listed
    )
    assert "x_bar += y_bar * (np.cos(x))" in s2sad("rules", "np.sin").out
    assert all(s2sad("rules", words[0]).status == 0 for words in listed[::40])
    assert "did you mean numpy.tanh" in s2sad("rules", "numpy.tanhh").err


def test_reference_page_is_current():
    page = Path(__file__).parents[1] / "docs" / "functions.md"
    assert (
        page.read_text() == reference_page()
    ), "run: s2sad rules --markdown > docs/functions.md"


def test_help_and_version_load_no_compiler(s2sad):
    assert s2sad("--version").out == f"s2sad {s2s_ad.__version__}\n"
    command = [sys.executable, "-X", "importtime", "-m", "s2s_ad_cli", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (
        "gen" in run.stdout and "numpy" not in run.stderr and "black" not in run.stderr
    )
