"""The lines of the user's source that a lesson is about."""

from __future__ import annotations

import ast
import linecache
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from s2s_ad.errors import DifferentiationError, Origin
from s2s_ad.reading.files import SourceFile, parse_source
from s2s_ad.reading.modules import UserFunction


@dataclass(frozen=True)
class SourceLine:
    path: str
    number: int
    text: str
    statement: int  # the line on which its statement starts


def source_lines(
    function: UserFunction, origins: Iterable[Origin | None]
) -> Iterator[SourceLine]:
    """The function, and all of each other one that an origin lies in."""
    wanted = {function.file.path: {function.node.lineno: ""}}
    for origin in filter(None, origins):
        wanted.setdefault(origin.path, {})[origin.line] = origin.text
    for path, lines in wanted.items():
        file = function.file if path == function.file.path else _file_at(path)
        if file and all(t in ("", file.line(n)) for n, t in lines.items()):
            yield from _functions_around(file, set(lines))
        else:
            yield from (SourceLine(path, n, lines[n], n) for n in sorted(lines))


def _file_at(path: str) -> SourceFile | None:
    try:
        return parse_source("".join(linecache.getlines(path)), path)
    except DifferentiationError:
        return None


def _span(node: ast.stmt | ast.expr) -> range:
    return range(node.lineno, (node.end_lineno or node.lineno) + 1)


def _functions_around(file: SourceFile, lines: set[int]) -> Iterator[SourceLine]:
    spans: dict[int, range] = {}
    starts: dict[int, int] = {}
    for node in ast.walk(file.tree):  # outer ones first, so that the innermost stays
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            spans.update({n: _span(node) for n in lines if n in _span(node)})
        if isinstance(node, ast.stmt):
            starts.update(dict.fromkeys(_span(node), node.lineno))
    for number in sorted(lines.union(*spans.values())):
        text = file.line(number)
        remark = text.lstrip()[:1] in ("", "#")
        start = number if remark else starts.get(number, number)
        yield SourceLine(file.path, number, text, start)
