"""Finding the source of a live function or class, and the name of a library's object."""

from __future__ import annotations

import ast
import dis
import linecache
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

from s2s_ad.errors import DifferentiationError, Origin, refuse
from s2s_ad.reading.files import SourceFile, parse_source
from s2s_ad.reading.scopes import FunctionNode

_LIBRARIES = ("numpy", "scipy", "s2s_ad", "numba", "matplotlib", "pandas")
_HOMES = (
    """builtins math cmath operator functools itertools numpy numpy.linalg numpy.fft
numpy.random scipy.special scipy.linalg scipy.stats scipy.signal scipy.fft scipy.ndimage
scipy.integrate scipy.optimize scipy.sparse scipy.sparse.linalg scipy.spatial.distance
numpy.polynomial.polynomial numpy.polynomial.chebyshev s2s_ad numba""".split()
)


def is_library(module_name: str | None) -> bool:
    """Whether a module is known by its rules, and not by its source."""
    top = (module_name or "").partition(".")[0]
    if top in _LIBRARIES:
        return True
    file = getattr(sys.modules.get(top), "__file__", None)
    shadowed = file is not None and not file.startswith(sysconfig.get_path("stdlib"))
    return top in sys.stdlib_module_names and not shadowed


def library_path(found: object) -> str | None:
    """The public dotted name of a library's function, class or distribution."""
    name = getattr(found, "__name__", None) or getattr(found, "name", None)
    owner = getattr(found, "__self__", None)
    module = getattr(found, "__module__", None)
    if isinstance(name, str):
        for home in (
            *_HOMES,
            module if isinstance(module, str) and is_library(module) else "",
        ):
            if getattr(sys.modules.get(home), "__dict__", {}).get(name) is found:
                return f"{home}.{name}"
        if owner is not None and (holder := library_path(owner)):
            return f"{holder}.{name}"  # such as np.add.at
    if (
        isinstance(name, str)
        and isinstance(module, str)
        and not hasattr(found, "__wrapped__")
    ):
        if getattr(sys.modules.get(module), "__dict__", {}).get(name) is found:
            return f"{module}.{name}"  # compiled code of some other package
    numpy = sys.modules.get("numpy")
    return next(
        (f"numpy.{n}" for n in ("r_", "c_", "s_") if getattr(numpy, n, 0) is found),
        None,
    )


@lru_cache(maxsize=32)
def _parsed(path: str, text: str) -> SourceFile:
    return parse_source(text, path)


def source_file(
    path: str, module_globals: dict[str, Any] | None = None
) -> SourceFile | None:
    linecache.checkcache(path)
    lines = linecache.getlines(path, module_globals)
    try:
        return _parsed(path, "".join(lines)) if lines else None
    except DifferentiationError as error:
        if "limit" in str(error):
            raise
        return None


def _first_line(node: FunctionNode) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def _holds(node: FunctionNode, code: CodeType) -> bool:
    """Whether a lambda's body spans the instructions of this code."""
    body = node.body
    if not isinstance(body, ast.expr):
        return True
    start, end = (body.lineno, body.col_offset), (
        body.end_lineno or 0,
        body.end_col_offset or 0,
    )
    spans = [
        ((line, column or 0), (last or 0, stop or 0))
        for line, last, column, stop in code.co_positions()
        if line and (column or stop)
    ]
    return all(start <= first and last <= end for first, last in spans)


def function_node(code: CodeType, file: SourceFile) -> FunctionNode | None:
    found = [
        node
        for node in ast.walk(file.tree)
        if isinstance(node, FunctionNode)
        and getattr(node, "name", "<lambda>").endswith(
            code.co_name
        )  # it may be mangled
        and _first_line(node) == code.co_firstlineno
        and _holds(node, code)
    ]
    if not found or not any(
        _same_code(code, other)
        for other in _compiled(file).get(code.co_firstlineno, [])
    ):
        if file.path == "<string>":  # `eval` shares this name with `python -c`
            return None
        raise refuse(
            Origin(file.path, code.co_firstlineno),
            f"the source of `{code.co_name}` has changed since it was imported",
            "reload its module",
        )
    return found[-1]  # the innermost


@lru_cache(maxsize=32)
def _compiled(file: SourceFile) -> dict[int, list[CodeType]]:
    def nested(code: CodeType) -> Iterator[CodeType]:
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield constant
                yield from nested(constant)

    found: dict[int, list[CodeType]] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for code in nested(compile(file.text, file.path, "exec", dont_inherit=True)):
            found.setdefault(code.co_firstlineno, []).append(code)
    return found


def _outline(code: CodeType) -> list[object]:
    """What the instructions name and compute, apart from how they are spelled."""
    steps: list[object] = []
    for each in dis.get_instructions(code):
        if isinstance(each.argval, CodeType):
            steps.append(_outline(each.argval))
        elif each.opname.startswith(
            ("LOAD_", "STORE_", "BINARY_", "COMPARE_", "UNARY_")
        ):
            steps.append(
                repr(each.argval) if not isinstance(each.argval, frozenset) else ""
            )
    return steps


def _same_code(live: CodeType, compiled: CodeType) -> bool:
    # pytest rewrites assertions, and -O removes them.
    altered = sys.flags.optimize or "@pytest_ar" in repr(_outline(live))
    return live.co_name == compiled.co_name and bool(
        altered or _outline(live) == _outline(compiled)
    )


def class_node(cls: type, file: SourceFile, line: int | None) -> ast.ClassDef | None:
    """The definition around one of its methods, or else the only one of its name."""
    found = [
        node
        for node in ast.walk(file.tree)
        if isinstance(node, ast.ClassDef)
        and node.name == cls.__name__
        and (line is None or node.lineno <= line <= (node.end_lineno or 0))
    ]
    return found[0] if len(found) == 1 else None
