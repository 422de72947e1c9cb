"""Syntax trees as text, comments included."""

from __future__ import annotations

import ast
from typing import Any

import astor


class Comment(ast.stmt):
    text: str
    spaced: bool  # by a blank line, from a statement before it
    hidden = False  # a mark for `explain`, which must change nothing around it

    @classmethod
    def make(cls, text: str, spaced: bool = False) -> Comment:
        comment = cls()
        comment.text, comment.spaced = one_line(text), spaced
        return comment


def one_line(text: str) -> str:
    """Text that cannot end its comment, whatever it holds."""
    return "".join(c if c.isprintable() else " " for c in text).rstrip()


class _Plainer(ast.NodeTransformer):
    """Prepares a tree for `ast.unparse`, and spares it brackets that it would add."""

    def visit_Local(self, node: ast.Name) -> ast.Name:
        return ast.Name(node.id, node.ctx)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.BoolOp:
        values = [self.visit(value) for value in node.values]
        tighter = (ast.Compare, ast.UnaryOp) + (ast.BoolOp,) * isinstance(
            node.op, ast.Or
        )
        return ast.BoolOp(
            node.op, [_spelled(v) if isinstance(v, tighter) else v for v in values]
        )

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if (
            len(node.args) == 1
            and isinstance(node.args[0], ast.GeneratorExp)
            and not node.keywords
        ):
            node.args = [_spelled(node.args[0], bare=True)]
        return node

    def visit_Return(self, node: ast.Return) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.value, ast.Tuple) and node.value.elts[1:]:
            node.value = _spelled(node.value, bare=True)
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        node.lineno = 0  # `unparse` asks for it
        self.generic_visit(node)
        if (
            isinstance(node.value, ast.Tuple)
            and isinstance(node.targets[0], ast.Tuple)
            and node.value.elts[1:]
        ):
            node.value = _spelled(node.value, bare=True)
        return node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        for each in ast.walk(node):  # its quotes depend on what it holds
            if isinstance(each, ast.Name):
                each.__class__ = ast.Name
        return node


def _spelled(node: ast.expr, bare: bool = False) -> ast.Name:
    text = ast.unparse(node)
    return ast.Name(text[1:-1] if bare else text, ast.Load())


def unparse(node: ast.AST) -> str:
    return ast.unparse(_Plainer().visit(node))


class _Generator(astor.SourceGenerator):  # type: ignore[misc]
    """astor lays out blocks and comments; `ast.unparse` knows today's expressions."""

    def visit(self, node: ast.AST, abort: Any = None) -> None:
        if isinstance(node, ast.expr | ast.arguments):
            self.write(unparse(node))
        elif isinstance(node, Comment):
            self.newline(extra=int(node.spaced))
            self.write(f"# {node.text}")
        elif isinstance(node, ast.FunctionDef):
            self.function(node)
        elif isinstance(node, ast.If | ast.For | ast.While | ast.With | ast.withitem):
            getattr(self, f"visit_{type(node).__name__}")(node)
        else:
            for line in unparse(getattr(node, "statement", node)).split("\n"):
                self.newline()
                self.write(line)

    def function(self, node: ast.FunctionDef) -> None:
        self.newline(extra=1)
        self.write(f"def {node.name}(", node.args, "):")
        self.indentation += 1
        self.newline()
        doc = ast.get_docstring(node)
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
