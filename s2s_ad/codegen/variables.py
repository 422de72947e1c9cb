"""Leaving SSA: giving each variable a name, shared wherever lifetimes allow.

Values that wish for the same name get it unless one is still needed when another is
assigned. The copies that branches and loops make then mostly read `x = x`, and go.
"""

from __future__ import annotations

import ast
import keyword
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from s2s_ad.ir.naming import TEMPORARY
from s2s_ad.reading.scopes import children

_TEMPORARY = re.compile(re.escape(TEMPORARY) + r"\d+")


@dataclass(eq=False)
class Variable:
    wish: str
    name: str = ""
    exclusive: bool = False  # a closure reads it later, so its name is never reused
    unlike: set[str] = field(default_factory=set)  # names bound where it is read
    rivals: set[Variable] = field(default_factory=set)


class Local(ast.Name):
    """A Name whose spelling is decided once the whole function is there."""

    variable: Variable


class Verbatim(ast.stmt):
    """A statement of the user's. It may read or assign its variables in any order."""

    _fields = ("statement",)
    statement: ast.stmt
    binders: list[tuple[ast.AST, str, Variable]]  # those that are not Name nodes
    assigned: list[Variable]
    started: frozenset[Variable]  # the assigned ones that have a value before it


class Definition(ast.FunctionDef):
    """A function whose parameters, and name if it is nested, are variables."""

    variables: list[Variable]
    binders: list[tuple[ast.AST, str, Variable]]
    captured: frozenset[Variable] = frozenset()


class Copies(ast.Assign):
    """`a, b = c, d`, where a branch or a loop hands on its values."""


def local(variable: Variable, store: bool = False) -> Local:
    node = Local("", ast.Store() if store else ast.Load())
    node.variable = variable
    return node


def variables_in(
    *nodes: ast.AST | None, stored: bool | None = None
) -> Iterator[Variable]:
    pending = [node for node in nodes if node]
    for node in pending:
        if not isinstance(node, Local):
            pending += children(node)
        elif stored in (None, isinstance(node.ctx, ast.Store)):
            yield node.variable


Live = frozenset[Variable]


class _Liveness:
    """Finds rivals, by walking the statements backwards."""

    def __init__(self) -> None:
        self.exposed: dict[ast.stmt, Live] = {}
        self.recording = True
        self.captured: Live = frozenset()

    def assign(
        self, targets: Iterable[Variable], live: Live, source: Variable | None = None
    ) -> Live:
        assigned = list(targets)
        if self.recording:
            for target in assigned:
                for other in (*live, *assigned, *self.captured):
                    if other.wish == target.wish and other is not target:
                        if other is not source or other in self.captured:
                            target.rivals.add(other)
                            other.rivals.add(target)
        return live.difference(assigned)

    def block(self, body: list[ast.stmt], live: Live, after_loop: Live) -> Live:
        for node in reversed(body):
            live = self.statement(node, live, after_loop)
        return live

    def statement(self, node: ast.stmt, live: Live, after_loop: Live) -> Live:
        match node:
            case ast.Break():
                return after_loop
            case ast.If(test, then, otherwise):
                arms = self.block(then, live, after_loop) | self.block(
                    otherwise, live, after_loop
                )
                return arms.union(variables_in(test))
            case ast.For() | ast.While():
                return self.loop(node, live)
            case ast.With(items, body):
                live = self.assign(
                    variables_in(*items, stored=True),
                    self.block(body, live, after_loop),
                )
                return live.union(variables_in(*items, stored=False))
            case Definition():
                return self.closure(node, live)
            case Verbatim(statement=ast.Raise()):
                return frozenset(variables_in(node))
            case Verbatim():
                read = frozenset(variables_in(node))
                self.assign(node.assigned, live | read)
                return (
                    live.difference(node.assigned)
                    | read.difference(node.assigned)
                    | node.started
                )
            case ast.AugAssign(target):
                self.assign(variables_in(target, stored=True), live)
                return live.union(variables_in(node))
            case ast.Assign([Local() as target], Local() as source):
                return self.assign([target.variable], live, source.variable) | {
                    source.variable
                }
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(sources)) if all(
                isinstance(t, Local) for t in targets
            ):
                others = live.union(variables_in(*targets))
                for each, origin in zip(targets, sources):
                    self.assign(
                        variables_in(each), others, getattr(origin, "variable", None)
                    )
                return live.difference(variables_in(*targets)).union(
                    variables_in(*sources)
                )
        live = self.assign(variables_in(node, stored=True), live)
        return live.union(variables_in(node, stored=False))

    def upward(self, node: ast.For | ast.While | ast.FunctionDef) -> Live:
        """What the body reads before it assigns it."""
        if node not in self.exposed:
            recording, self.recording = self.recording, False
            self.exposed[node] = self.block(node.body, frozenset(), frozenset())
            self.recording = recording
        return self.exposed[node]

    def loop(self, node: ast.For | ast.While, live: Live) -> Live:
        targets = list(variables_in(node.target)) if isinstance(node, ast.For) else []
        test = variables_in(node.test) if isinstance(node, ast.While) else ()
        head = live.union(self.upward(node).difference(targets), test)
        if self.recording:
            self.assign(targets, self.block(node.body, head, live))
        return (
            head.union(variables_in(node.iter)) if isinstance(node, ast.For) else head
        )

    def closure(self, node: Definition, live: Live) -> Live:
        own, *params = node.variables
        captured = self.upward(node).difference(params)
        node.captured = captured
        outer, self.captured = self.captured, self.captured | captured
        self.assign(params, self.block(node.body, frozenset(), frozenset()))
        self.captured = outer
        return self.assign([own], live | captured) | captured


def name_variables(
    function: ast.FunctionDef, params: list[Variable], reserved: set[str]
) -> None:
    """Spell every variable of the function. Parameters that have a name keep it."""
    liveness = _Liveness()
    liveness.assign(params, liveness.block(function.body, frozenset(), frozenset()))
    nodes = list(_in_order(function))
    found = dict.fromkeys(params)
    for node in nodes:
        found.update(
            dict.fromkeys(
                [*getattr(node, "variables", ()), *getattr(node, "assigned", ())]
            )
        )
        found.update({node.variable: None} if isinstance(node, Local) else {})
    _Namer(list(found), reserved).run()
    for node in nodes:
        if isinstance(node, Local):
            node.id = node.variable.name
        for binder, attribute, variable in getattr(node, "binders", ()):
            setattr(binder, attribute, variable.name)
        if isinstance(node, Definition):
            rebound = {
                v.name
                for v in variables_in(*node.body, stored=True)
                if v in node.captured
            }
            node.body[1:1] = [ast.Nonlocal(sorted(rebound))] if rebound else []
    _drop_self_copies(function)


def _in_order(node: ast.AST) -> Iterator[ast.AST]:
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += children(node)[::-1]


class _Namer:
    def __init__(self, variables: list[Variable], reserved: set[str]) -> None:
        self.variables = variables
        self.wishes = {variable.wish for variable in variables}
        self.taken = set(reserved)
        self.numbers: dict[str, str] = {}
        self.slots: defaultdict[str, list[str]] = defaultdict(list)
        self.exclusive: set[str] = set()

    def run(self) -> None:
        for variable in self.variables:
            if variable.name:
                self.slots[variable.wish].append(variable.name)
                self.taken.add(variable.name)
                self.exclusive.update([variable.name] if variable.exclusive else [])
        for variable in self.variables:
            if not variable.name:
                blocked = (
                    {rival.name for rival in variable.rivals}
                    | self.exclusive
                    | variable.unlike
                )
                free = (
                    []
                    if variable.exclusive
                    else [n for n in self.slots[variable.wish] if n not in blocked]
                )
                variable.name = (
                    free[0] if free else self.new_name(variable.wish, variable.unlike)
                )
                self.exclusive.update([variable.name] if variable.exclusive else [])

    def number(self, match: re.Match[str]) -> str:
        if match[0] not in self.numbers:
            serial = len(self.numbers) + 1
            while f"t{serial}" in self.wishes or f"t{serial}" in self.numbers.values():
                serial += 1
            self.numbers[match[0]] = f"t{serial}"
        return self.numbers[match[0]]

    def new_name(self, wish: str, unlike: set[str]) -> str:
        base = _TEMPORARY.sub(self.number, wish)
        name, serial = base, len(self.slots[wish])
        while (
            name in self.taken
            or name in unlike
            or keyword.iskeyword(name)
            or name != wish
            and name in self.wishes
        ):
            serial += 1
            stem, suffix = (
                (base[:-4], base[-4:])
                if base.endswith(("_bar", "_dot"))
                else (base, "")
            )
            name = f"{stem}_{serial}{suffix}"
        self.taken.add(name)
        self.slots[wish].append(name)
        return name


def _drop_self_copies(node: ast.AST) -> None:
    for attribute in ("body", "orelse"):
        body = getattr(node, attribute, None)
        if isinstance(body, list):
            body[:] = [kept for each in body if (kept := _without_self_copies(each))]
            for each in body:
                _drop_self_copies(each)


def _without_self_copies(node: ast.stmt) -> ast.stmt | None:
    match node:
        case ast.Assign([Local() as target], Local() as source) if (
            target.id == source.id
        ):
            return None
        case Copies(targets=[ast.Tuple(targets)], value=ast.Tuple(sources)):
            pairs = [
                (t, s)
                for t, s in zip(targets, sources)
                if getattr(t, "id", "") != getattr(s, "id", None)
            ]
            if len(pairs) == 1:
                return ast.Assign([pairs[0][0]], pairs[0][1])
            targets[:], sources[:] = [t for t, _ in pairs], [s for _, s in pairs]
            return node if pairs else None
    return node
