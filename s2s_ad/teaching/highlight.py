"""Splitting a line of Python, IR or formula into pieces to be coloured."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterator

_PIECES = re.compile(
    rf"""(?P<string>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')
    |(?P<comment>\#.*)
    |(?P<adjoint>%?\b\w+_bar\b)
    |(?P<tangent>%?\b\w+_dot\b)
    |(?P<keyword>\b(?:{"|".join(keyword.kwlist)}|^function)\b)""",
    re.VERBOSE,
)


def pieces(line: str) -> Iterator[tuple[str, str]]:
    """(style, text), where plain text has the style ""."""
    position = 0
    for match in _PIECES.finditer(line):
        yield "", line[position : match.start()]
        yield match.lastgroup or "", match[0]
        position = match.end()
    yield "", line[position:]
