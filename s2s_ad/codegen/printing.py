"""Syntax trees as text, comments included."""

from __future__ import annotations

import ast
from typing import Any

import astor


class Comment(ast.stmt):
    text: str
    spaced: bool  # by a blank line, from a statement before it

    @classmethod
    def make(cls, text: str, spaced: bool = False) -> Comment:
        comment = cls()
        comment.text, comment.spaced = one_line(text), spaced
        return comment


def one_line(text: str) -> str:
    """Text that cannot end its comment, whatever it holds."""
    return "".join(c if c.isprintable() else " " for c in text).rstrip()


def _unparse(node: ast.AST) -> str:
    for each in ast.walk(node):
        # `unparse` goes by the name of a node's class, and asks statements for a line.
        if isinstance(each, ast.Name):
            each.__class__ = ast.Name
        elif isinstance(each, ast.stmt):
            each.lineno = 0
    return ast.unparse(node)


class _Generator(astor.SourceGenerator):  # type: ignore[misc]
    """astor lays out blocks and comments; `ast.unparse` knows today's expressions."""

    def visit(self, node: ast.AST, abort: Any = None) -> None:
        if isinstance(node, ast.expr | ast.arguments):
            self.write(_unparse(node))
        elif isinstance(node, Comment):
            self.newline(extra=int(node.spaced))
            self.write(f"# {node.text}")
        elif isinstance(node, ast.Return) and len(getattr(node.value, "elts", "")) > 1:
            text = _unparse(node)
            bare = isinstance(node.value, ast.Tuple) and len(text) < 80
            self.newline()
            self.write(f"return {text[8:-1]}" if bare else text)
        elif isinstance(node, ast.FunctionDef):
            self.function(node)
        elif isinstance(node, ast.If | ast.For | ast.While | ast.With | ast.withitem):
            getattr(self, f"visit_{type(node).__name__}")(node)
        else:
            for line in _unparse(getattr(node, "statement", node)).split("\n"):
                self.newline()
                self.write(line)

    def function(self, node: ast.FunctionDef) -> None:
        self.newline(extra=1)
        self.write(f"def {node.name}(", node.args, "):")
        self.indentation += 1
        self.newline()
        doc = node.body[0].value.value
        self.write(f'"""{doc}"""')
        for position, statement in enumerate(node.body[1:]):
            if isinstance(statement, Comment) and not position:
                statement.spaced = False
            self.write(statement)
        self.indentation -= 1

    def body(self, statements: list[ast.stmt]) -> None:
        empty = all(isinstance(each, Comment) for each in statements)
        super().body([*statements, ast.Pass()] if empty else statements)


def function_text(node: ast.FunctionDef) -> str:
    generator = _Generator(" " * 4)
    generator.visit(node)
    return "".join(generator.result).strip("\n") + "\n"


def formatted(text: str) -> str:
    import black  # slow to import, and not every command needs it

    mode = black.Mode(target_versions={black.TargetVersion.PY311})
    return black.format_str(text, mode=mode)
