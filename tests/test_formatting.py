"""Holding statements back from black must not change what comes out."""

import ast

import black
import pytest

from s2s_ad.codegen.formatting import formatted

STATEMENTS = [
    "y = np.sin(x) * -x + 0.5 @ a[i, j].T",
    "y = x ** 2 + f(x) ** 2",
    "y = x[i + 1:]",
    "y = 1e+16 * 1e-05 * 2j",
    "y = 1.0.real + 1 .real",
    "y = f('text', *a, **b)",
    "y, = x",
    "y = x,",
    "(a, b), c = x",
    "y += (a, b)",
    "del a, b",
    "tape.append((a, b))",
    "y = _run0 + _run_x0",
    "_run1",
    "import math",
    "y = f(" + "é変, " * 18 + "z)",
    *(f"y = f({'a' * width}, b)" for width in range(68, 78)),
]


@pytest.mark.parametrize("statement", STATEMENTS)
def test_the_result_is_blacks(statement):
    line = ast.unparse(ast.parse(statement))
    body = ["a = b", line, "# 3: c = 'd'  ** 2", "c = d", "if c:", f"    {line}", line]
    text = "\n    ".join(["def f():", *body]) + "\n"
    mode = black.Mode(target_versions={black.TargetVersion.PY311})
    assert formatted(text) == black.format_str(text, mode=mode)
