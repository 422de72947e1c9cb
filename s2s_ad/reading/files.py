"""A source file as text and as a tree, within stated limits."""

from __future__ import annotations

import ast
import io
import tokenize
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from s2s_ad.errors import Origin, refuse

MAX_BYTES = 2_000_000
MAX_DEPTH = 1000  # of the syntax tree: a sum of n terms is n deep
_FLATTEN = "split the expression or block into several statements or functions"


@dataclass(eq=False)
class SourceFile:
    path: str  # as messages show it
    text: str
    tree: ast.Module

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def line(self, number: int) -> str:
        return self.lines[number - 1] if 0 < number <= len(self.lines) else ""

    def column(self, node: ast.expr | ast.stmt) -> int:
        """The column in characters, where the tree counts bytes."""
        line = self.line(node.lineno)
        if line.isascii():
            return node.col_offset + 1
        return len(line.encode()[: node.col_offset].decode(errors="ignore")) + 1

    def origin(self, node: ast.expr | ast.stmt) -> Origin:
        return Origin(self.path, node.lineno, self.column(node), self.line(node.lineno))


def read_source(path: Path, shown: str | None = None) -> SourceFile:
    """Read a file as Python does: BOM, coding line and any line ending."""
    shown = shown or str(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise refuse(None, f"cannot read {shown}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        cause = f"the file is larger than the limit of {MAX_BYTES:,} bytes"
        remedy = "move data and unrelated code to other files"
        raise refuse(Origin(shown, 1), cause, remedy)
    try:
        encoding, _ = tokenize.detect_encoding(io.BytesIO(data).readline)
        text = data.decode(encoding)
    except (SyntaxError, UnicodeError, LookupError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"cannot decode the file: {error}"
        remedy = "save it as UTF-8, or name its encoding in a coding line"
        raise refuse(Origin(shown, line), cause, remedy) from None
    return parse_source(text.replace("\r\n", "\n").replace("\r", "\n"), shown)


def parse_source(text: str, shown: str) -> SourceFile:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            source = SourceFile(shown, text, ast.parse(text, shown))
            _check_depth(source)
            # The parser alone lets `break` outside a loop, and the like, through.
            compile(text, shown, "exec", dont_inherit=True)
    except SyntaxError as error:
        number = error.lineno or 1
        line = "".join(text.split("\n")[number - 1 : number])
        origin = Origin(shown, number, max(error.offset or 1, 1), line)
        raise refuse(origin, f"syntax error: {error.msg}") from None
    except ValueError as error:
        raise refuse(Origin(shown, 1), f"not Python source: {error}") from None
    except (RecursionError, MemoryError):
        cause = f"the source nests deeper than the limit of {MAX_DEPTH} levels"
        raise refuse(Origin(shown, 1), cause, _FLATTEN) from None
    _mangle_private_names(source.tree)
    return source


def _mangle_private_names(tree: ast.AST) -> None:
    """Within `class C`, the attribute `__x` is `_C__x`."""
    # Inner classes go first, and what has been mangled is no longer private.
    for cls in reversed([n for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]):
        places: list[tuple[ast.AST, str]] = [
            *(
                (n, "attr")
                for s in cls.body
                for n in ast.walk(s)
                if isinstance(n, ast.Attribute)
            ),
            *((s, "name") for s in cls.body if isinstance(s, ast.FunctionDef)),
        ]
        for node, field in places if cls.name.strip("_") else ():
            name = getattr(node, field)
            if name.startswith("__") and not name.endswith("__"):
                setattr(node, field, f"_{cls.name.lstrip('_')}{name}")


def _check_depth(source: SourceFile) -> None:
    pending: list[tuple[ast.AST, int]] = [(source.tree, 0)]
    while pending:
        node, depth = pending.pop()
        if depth > MAX_DEPTH and isinstance(node, ast.expr | ast.stmt):
            cause = f"the source nests deeper than the limit of {MAX_DEPTH} levels"
            raise refuse(source.origin(node), cause, _FLATTEN)
        pending += [(child, depth + 1) for child in ast.iter_child_nodes(node)]
