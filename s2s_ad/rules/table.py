"""Loading the rule files, and looking a rule up."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from s2s_ad.ir.nodes import Op
from s2s_ad.reading.files import SourceFile
from s2s_ad.reading.modules import Binding, Library, Project, SourceModule, UserFunction
from s2s_ad.rules import declare
from s2s_ad.rules.model import Rule

_PACKAGE = Path(__file__).parents[1]
_LIBRARY = "s2s_ad.rules.library"


class _OwnModule(SourceModule):
    """A file of rules or of run-time helpers."""

    internal = True

    def import_module(self, dotted: str, level: int = 0) -> Binding:
        return (
            own_module(dotted) if dotted.startswith(f"{_LIBRARY}.") else Library(dotted)
        )


@cache
def own_module(dotted: str) -> SourceModule:
    path = _PACKAGE.parent.joinpath(*dotted.split(".")).with_suffix(".py")
    text = path.read_text(encoding="utf-8")
    file = SourceFile(dotted, text, ast.parse(text))
    return _OwnModule(dotted, file, Project(_PACKAGE.parent))


def _argument(node: ast.expr, module: SourceModule) -> Any:
    match node:
        case ast.Lambda():
            return UserFunction(node, module.file, module, module, "")
        case ast.Tuple(items):
            return tuple(_argument(item, module) for item in items)
        case ast.Dict(keys, values):
            pairs = [(key, value) for key, value in zip(keys, values) if key]
            return {ast.literal_eval(k): _argument(v, module) for k, v in pairs}
        case ast.Name() | ast.Attribute():
            found = module.resolve(node)
            assert found, f"{module.name}:{node.lineno}: unknown name"
            return found.path if isinstance(found, Library) else found
    return ast.literal_eval(node)


def _call(
    node: ast.Call, module: SourceModule
) -> tuple[str, list[Any], dict[str, Any]]:
    args = [_argument(arg, module) for arg in node.args]
    keywords = {k.arg: _argument(k.value, module) for k in node.keywords if k.arg}
    return ast.unparse(node.func), args, keywords


def _declared_in(module: SourceModule) -> Iterator[Rule]:
    for statement in module.file.tree.body:
        match statement:
            case ast.Expr(ast.Call() as call):
                word, args, keywords = _call(call, module)
                yield from getattr(declare, word)(*args, **keywords)
            case ast.FunctionDef(decorator_list=[ast.Call() as call]):
                _, names, traits = _call(call, module)
                definition = module.find(statement.name)
                assert isinstance(definition, UserFunction)
                for name in names:
                    yield Rule(name, "composite", definition=definition, **traits)


@cache
def _load(scipy: bool) -> dict[str, Rule]:
    """The rules for SciPy, or all the others: most programs need only those."""
    rules: dict[str, Rule] = {}
    for path in sorted((_PACKAGE / "rules" / "library").glob("[!_]*.py")):
        if path.stem.startswith("scipy_") == scipy:
            for rule in _declared_in(own_module(f"{_LIBRARY}.{path.stem}")):
                assert rule.name not in rules, f"two rules for {rule.name}"
                rules[rule.name] = rule
    return rules


@cache
def find_rule(name: str) -> Rule | None:
    return _load(name.startswith("scipy.")).get(name)


def rule_of(op: Op) -> Rule | None:
    return find_rule(op.name)


def all_rules() -> dict[str, Rule]:
    return dict(sorted((_load(False) | _load(True)).items()))
