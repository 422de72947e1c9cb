"""Which names a piece of syntax binds, and which it takes from outside."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain

FunctionNode = ast.FunctionDef | ast.Lambda
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef)


def walk_scope(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """The nodes of one scope in source order, not entering functions or classes."""
    return chain.from_iterable(map(_scope_of, nodes))


def children(node: ast.AST) -> list[ast.AST]:
    """As `ast.iter_child_nodes`, at three times its speed."""
    found: list[ast.AST] = []
    for field in node._fields:
        part = getattr(node, field, None)
        if type(part) is list:
            found += [each for each in part if isinstance(each, ast.AST)]
        elif isinstance(part, ast.AST):
            found.append(part)
    return found


@lru_cache(maxsize=4096)
def _scope_of(top: ast.AST) -> list[ast.AST]:
    found, pending = [], [top]
    while pending:
        found.append(node := pending.pop())
        if isinstance(node, ast.comprehension):
            pending += [*node.ifs[::-1], node.iter]  # the target has its own scope
        elif not isinstance(node, _SCOPES):
            pending += children(node)[::-1]
    return found


def bindings(nodes: Iterable[ast.AST]) -> Iterator[tuple[str, ast.AST]]:
    for node in walk_scope(nodes):
        match node:
            case ast.Name(ctx=ast.Store() | ast.Del()):
                yield node.id, node
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                yield node.name, node
            case ast.Import() | ast.ImportFrom():
                for alias in node.names:
                    yield alias.asname or alias.name.partition(".")[0], node
            case ast.ExceptHandler() | ast.MatchAs() | ast.MatchStar() if node.name:
                yield node.name, node
            case ast.MatchMapping() if node.rest:
                yield node.rest, node


def assigned_names(nodes: Iterable[ast.AST]) -> list[str]:
    return list(dict.fromkeys(name for name, _ in bindings(nodes)))


def parameters(arguments: ast.arguments) -> list[ast.arg]:
    found = [*arguments.posonlyargs, *arguments.args, arguments.vararg]
    return [arg for arg in (*found, *arguments.kwonlyargs, arguments.kwarg) if arg]


def defaults(arguments: ast.arguments) -> dict[str, ast.expr]:
    positional = [*arguments.posonlyargs, *arguments.args]
    pairs = [
        *zip(positional[::-1], arguments.defaults[::-1]),
        *zip(arguments.kwonlyargs, arguments.kw_defaults),
    ]
    return {arg.arg: default for arg, default in pairs if default}


def body_of(function: FunctionNode) -> list[ast.stmt]:
    if isinstance(function, ast.Lambda):
        # The same node each time, or a loop around a call to it would never settle.
        kept = vars(function).get("returned")
        if kept is None or kept.value is not function.body:
            kept = ast.copy_location(ast.Return(function.body), function.body)
            vars(function)["returned"] = kept
        return [kept]
    return function.body


def declared(function: FunctionNode, kind: type[ast.Global | ast.Nonlocal]) -> set[str]:
    found = (n for n in walk_scope(body_of(function)) if isinstance(n, kind))
    return {name for node in found for name in node.names}


@lru_cache(maxsize=2048)
def local_names(function: FunctionNode) -> set[str]:
    names = {arg.arg for arg in parameters(function.args)}
    names.update(assigned_names(body_of(function)))
    return names - declared(function, ast.Global) - declared(function, ast.Nonlocal)


def free_names(
    node: ast.AST, bound: frozenset[str] = frozenset()
) -> Iterator[ast.Name]:
    """The Name nodes under `node` that belong to the scope that it stands in."""
    outer: list[ast.AST] = []
    inner: list[ast.AST] = []
    names: Iterable[str] = ()
    if isinstance(node, ast.Name):
        if node.id not in bound:
            yield node
    elif isinstance(node, FunctionNode):
        outer = [*defaults(node.args).values(), *getattr(node, "decorator_list", [])]
        inner, names = list(body_of(node)), local_names(node)
    elif isinstance(node, Comprehension):
        first, *others = node.generators
        outer = [first.iter]
        inner = [c for c in ast.iter_child_nodes(node) if isinstance(c, ast.expr)]
        inner += [*first.ifs, *others]
        names = assigned_names(each.target for each in node.generators)
    else:
        outer = children(node)
    for child in outer:
        yield from free_names(child, bound)
    for child in inner:
        yield from free_names(child, bound.union(names))
