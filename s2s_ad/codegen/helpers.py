"""The source of our own helpers, made ready to be written into another module."""

from __future__ import annotations

import ast
from functools import cache

from s2s_ad.codegen.printing import unparse
from s2s_ad.reading.modules import Library, Namespace, UserClass, UserFunction
from s2s_ad.reading.scopes import free_names, parameters

Need = Library | UserFunction | UserClass


@cache
def portable(helper: UserFunction | UserClass) -> tuple[str, list[Need]]:
    """Its text without annotations, where `§0`, `§1`... stand for the globals it needs."""
    original = helper.node
    assert not isinstance(original, ast.Lambda) and original.end_lineno
    first = min(each.lineno for each in (original, *original.decorator_list))
    lines = map(helper.file.line, range(first, original.end_lineno + 1))
    node = ast.parse("\n".join(lines)).body[0]  # far quicker than a deep copy
    assert isinstance(node, ast.FunctionDef | ast.ClassDef)
    node.name = "§0"
    node.decorator_list = [d for d in node.decorator_list if ast.unparse(d) != "helper"]
    for each in ast.walk(node):
        if isinstance(each, ast.FunctionDef):
            each.returns = None
            for arg in parameters(each.args):
                arg.annotation = None
    relocator = _Relocator(helper.scope, set(free_names(node)), [helper])
    return unparse(relocator.visit(node)) + "\n", relocator.needs


class _Relocator(ast.NodeTransformer):
    def __init__(self, scope: Namespace, free: set[ast.Name], needs: list[Need]):
        self.scope = scope
        self.free = free
        self.needs = needs

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        assert node.value
        return self.generic_visit(ast.Assign([node.target], node.value, lineno=0))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return self._global(node) or self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._global(node) or node

    def _global(self, node: ast.expr) -> ast.expr | None:
        root = node
        while isinstance(root, ast.Attribute):
            root = root.value
        found = self.scope.resolve(node) if root in self.free else None
        if found is None:
            return None
        assert isinstance(found, Need), f"a helper reads the global {ast.unparse(node)}"
        self.needs.append(found)
        return ast.Name(f"§{len(self.needs) - 1}", ast.Load())
