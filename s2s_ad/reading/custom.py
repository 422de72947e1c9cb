"""Finding the user's own rules, such as `@vjp_rule`, and marks such as `@checkpoint`."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import lru_cache

from s2s_ad.reading.modules import Binding, Library, SourceModule, UserFunction

# For each function, its rules by kind. "difference" and "checkpoint" stand for itself.
CustomRules = dict[Binding, dict[str, Binding]]
_KINDS = {
    "s2s_ad.jvp_rule": "jvp",
    "s2s_ad.vjp_rule": "vjp",
    "s2s_ad.finite_difference": "difference",
    "s2s_ad.checkpoint": "checkpoint",
}
DECORATORS = tuple(_KINDS)


def _imported_modules(module: SourceModule) -> Iterator[SourceModule]:
    for node in module.file.tree.body:
        found: list[Binding] = []
        if isinstance(node, ast.Import):
            found = [module.import_module(alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found = [module.import_module(node.module or "", node.level)]
            found += filter(
                None, (module.imported(node, a.asname or a.name) for a in node.names)
            )
        yield from (each for each in found if isinstance(each, SourceModule))


@lru_cache(maxsize=4)
def rules_in_source(first: SourceModule) -> CustomRules:
    """Those that importing this module would register."""
    modules = [first]
    for module in modules:
        modules += [
            m for m in dict.fromkeys(_imported_modules(module)) if m not in modules
        ]
    rules: CustomRules = {}
    for module in reversed(modules):
        for node in module.file.tree.body:
            for decorator in (
                node.decorator_list if isinstance(node, ast.FunctionDef) else ()
            ):
                called = decorator if isinstance(decorator, ast.Call) else None
                marker = module.resolve(called.func if called else decorator)
                if isinstance(marker, Library) and marker.path in _KINDS:
                    assert isinstance(node, ast.FunctionDef)
                    rule = _defined_by(node, module)
                    target = (
                        module.resolve(called.args[0])
                        if called and called.args
                        else rule
                    )
                    if target:
                        rules.setdefault(target, {})[_KINDS[marker.path]] = rule
    return rules


def _defined_by(node: ast.FunctionDef, module: SourceModule) -> UserFunction:
    found = module.find(node.name)
    if isinstance(found, UserFunction) and found.node is node:
        return found
    # A later definition has taken its name, as with several rules called `_`.
    return UserFunction(node, module.file, module, module, node.name, importable=False)
