"""Last touches on a function's statements, once their variables have names."""

from __future__ import annotations

import ast

from s2s_ad.codegen.expressions import negation
from s2s_ad.codegen.printing import Comment
from s2s_ad.codegen.variables import Copies


def tidy(body: list[ast.stmt]) -> list[ast.stmt]:
    tidied: list[ast.stmt] = []
    for node in body:
        if isinstance(node, ast.If | ast.For | ast.While | ast.With | ast.FunctionDef):
            node.body = tidy(node.body)
        if isinstance(node, ast.If):
            node.orelse = tidy(node.orelse)
            if _is_empty(node.body) and not _is_empty(node.orelse):
                node.test, node.body, node.orelse = negation(node.test), node.orelse, []
            node.orelse = [] if _is_empty(node.orelse) else node.orelse
            if (
                len(node.orelse) == 2
                and isinstance(node.orelse[0], Comment)
                and isinstance(node.orelse[1], ast.If)
            ):
                del node.orelse[0]  # so that it reads `elif`
        tidied += _one_by_one(node)
    return tidied


def _is_empty(body: list[ast.stmt]) -> bool:
    return all(isinstance(node, Comment) for node in body)


def _one_by_one(node: ast.stmt) -> list[ast.stmt]:
    """Copies made all at once, as separate lines if no one of them spoils another."""
    if not isinstance(node, Copies):
        return [node]
    targets, sources = node.targets[0], node.value
    assert isinstance(targets, ast.Tuple) and isinstance(sources, ast.Tuple)
    pairs = list(zip(targets.elts, sources.elts))
    for position, (target, _) in enumerate(pairs):
        later = (
            each for _, source in pairs[position + 1 :] for each in ast.walk(source)
        )
        if any(
            getattr(each, "id", None) == getattr(target, "id", "") for each in later
        ):
            return [ast.Assign([targets], sources)]
    return [ast.Assign([target], source) for target, source in pairs]
