"""Letting go of large arrays once the reverse sweep has finished with them."""

from __future__ import annotations

import ast

from s2s_ad.codegen.printing import Comment
from s2s_ad.codegen.variables import Definition, Variable, variables_in

_MOST_NAMES = 5  # in one statement, which keeps it to a line


def with_deletions(body: list[ast.stmt], ranks: dict[Variable, int]) -> list[ast.stmt]:
    """A `del` ahead of each source line's group, for the arrays that are then dead.

    Inside a loop there is no need: the next step assigns the same names again.
    """
    everyone = list(variables_in(*body))
    if any(isinstance(node, Definition) for node in body):
        return body
    names = {v.name for v in ranks} - {v.name for v in everyone if v.exclusive}
    last = {v.name: i for i, node in enumerate(body) for v in variables_in(node)}
    held: dict[str, int] = (
        {}
    )  # the rank of each that is surely assigned and not deleted
    freed: list[ast.stmt] = []
    worked = False  # since the last comment
    for position, node in enumerate(body):
        if isinstance(node, Comment) and worked and not node.hidden:
            worked = False
            dead = [name for name in held if last[name] < position]
            dead = sorted(dead, key=lambda name: -held[name])[:_MOST_NAMES]
            held = {name: rank for name, rank in held.items() if name not in dead}
            if dead:
                freed.append(ast.Delete([ast.Name(name, ast.Del()) for name in dead]))
        elif isinstance(node, ast.Assign):
            stored = variables_in(*node.targets, stored=True)
            held.update(
                {v.name: ranks[v] for v in stored if v in ranks and v.name in names}
            )
        worked |= not isinstance(node, Comment)
        freed.append(node)
    return freed
