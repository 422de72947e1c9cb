"""Blocks as statements that keep their types, for the rewriting that follows."""

from __future__ import annotations

import ast
from pathlib import Path

from s2s_ad import runtime
from s2s_ad.codegen.imports import Imports
from s2s_ad.codegen.statements import Statements
from s2s_ad.errors import refuse
from s2s_ad.ir.nodes import LOOPS, UNDEFINED, Block, Function, Loop, Op, Symbol, Value
from s2s_ad.ir.operators import MUL
from s2s_ad.ir.types import Dtype, Kind
from s2s_ad.jit.nodes import (
    ClassName,
    FunctionName,
    Reading,
    describe,
    helper_call,
    library_name,
    read,
)
from s2s_ad.jit.tapes import is_tape
from s2s_ad.reading.modules import Binding, Namespace, UserClass, UserFunction, member

_COMPILERS = ("numba.jit", "numba.njit", "numba.extending.register_jitable")
_GROWING = "growing"
_WORDS = {
    "enter": "a `with` statement",
    "setattr": "an assignment to an attribute",
    "new": "an object",
}


def reference(found: Binding | None, home: Namespace, path: str) -> ast.expr:
    """A name for something of the user's."""
    if isinstance(found, UserFunction) and _is_plain(found):
        function = FunctionName(found.name, ast.Load())
        function.function = found
        return function
    if isinstance(found, UserClass):
        cls = ClassName(found.path, ast.Load())
        cls.symbol = Symbol(path, home, found)
        return cls
    return read(Reading(home, path))


def _is_plain(function: UserFunction) -> bool:
    """Whether its text says all that it does."""
    heads = (getattr(each, "func", each) for each in function.decorators)
    paths = (getattr(function.scope.resolve(head), "path", "") for head in heads)
    return all(path in _COMPILERS for path in paths)


class Postponed(Imports):
    """Leaves each name unspelled, since a twin may yet take its place."""

    def library(self, path: str, shadowed: bool = True) -> ast.expr:
        return library_name(path)

    def symbol(self, symbol: Symbol) -> ast.expr:
        if isinstance(symbol.target, Function):
            return library_name(f"s2s_ad.{symbol.target.name}")
        if symbol.home is None:
            return library_name(symbol.path)
        found: Binding | None = symbol.home
        for name in filter(None, symbol.path.split(".")):
            found = member(found, name)
        return reference(found, symbol.home, symbol.path)


class TypedStatements(Statements):
    def function_body(self, block: Block) -> list[ast.stmt]:
        for loop in (Loop(op) for op in block.walk() if op.name in LOOPS):
            for _, param, yielded, _ in loop.carried():
                for product in _products_between(param, yielded):
                    product.spelling = _GROWING
        return super().function_body(block)

    def value(self, value: Value) -> ast.expr:
        node = (
            helper_call("kinds.unset") if value is UNDEFINED else super().value(value)
        )
        describe(node, value)
        return node

    def operation(self, op: Op) -> ast.expr:
        if op.spelling == _GROWING and op.origin:
            where = f"{Path(op.origin.path).name}:{op.origin.line}"
            node: ast.expr = helper_call(
                "arrays.growing_product", *map(self.value, op.args), where
            )
        else:
            node = super().operation(op)
        describe(node, op.result if op.results else op)
        return node

    def statement(self, op: Op) -> list[ast.stmt]:
        if op.name in _WORDS and not (op.name == "new" and op.args):
            raise refuse(
                op.origin,
                f"Numba cannot compile {_WORDS[op.name]}",
                "use plain variables, or the NumPy back end",
            )
        nodes = super().statement(op)
        for node in nodes:
            describe(node, op)
        return nodes

    def comments(self, op: Op) -> list[ast.stmt]:
        """Both sweeps name their source lines, by which errors are placed."""
        taping = op.sweep == "shadow" and any(map(is_tape, [*op.args[:1], *op.results]))
        sweep = "reverse" if op.sweep == "reverse" else "forward"
        self.annotates = "neither" if taping else sweep
        return super().comments(op)

    def ternary(self, op: Op) -> ast.expr:
        node = super().ternary(op)
        if isinstance(node, ast.IfExp):
            then, otherwise = (arm.results[0] for arm in op.blocks)
            node.body = self.joining(node.body, then, op.result)
            node.orelse = self.joining(node.orelse, otherwise, op.result)
        return node

    def copies(self, destinations: list[Value], sources: list[Value]) -> list[ast.stmt]:
        nodes = super().copies(destinations, sources)
        for node in nodes:
            assert isinstance(node, ast.Assign)
            if len(sources) == 1:
                node.value = self.joining(node.value, sources[0], destinations[0])
            else:
                assert isinstance(node.value, ast.Tuple)
                parts = map(self.joining, node.value.elts, sources, destinations)
                node.value.elts = list(parts)
        return nodes

    def joining(self, node: ast.expr, source: Value, destination: Value) -> ast.expr:
        """The adjoint of a number may be boxed on one path and plain on another."""
        branch = destination.made_by("if")
        if branch and branch.args[0].made_by(runtime.IS_VIEW):
            unknown = source.made_by("getitem") and source.type.rank is None
            return helper_call("arrays.boxed", node) if unknown else node
        if self.annotates == "reverse" and _is_only_read(source, destination):
            return helper_call("arrays.unboxed", node)
        return node


def _products_between(param: Value, yielded: Value) -> list[Op]:
    """Those by which an integer grows from step to step, as a factorial does."""
    sources = {yielded: None}
    pending = [yielded]
    while pending:
        value = pending.pop()
        if value.op and value.type.only(Kind.NUMBER) and value.type.dtypes & Dtype.INT:
            arms = [arm.results for arm in value.op.blocks if value.op.name == "if"]
            given = [
                arm[value.op.results.index(value)] for arm in arms
            ] or value.op.args
            pending += [each for each in given if each not in sources]
            sources |= dict.fromkeys(given)
    made = (value.made_by(MUL) for value in sources if value.type.integer)
    return [op for op in made if op] if param in sources else []


def _is_only_read(source: Value, destination: Value) -> bool:
    """Whether what may be a box goes where nothing writes to it."""
    given, joined = source.type, destination.type
    zeros = source.made_by(runtime.ZERO_ADJOINT, "numpy.zeros_like")
    boxed = (
        not given.rank
        and given.may_be(Kind.ARRAY | Kind.UNKNOWN)
        and (bool(zeros) or all(site.written for site in given.sites))
    )
    only_read = any(not site.written for site in joined.sites) or (
        joined.may_be(Kind.NUMBER) and not given.may_be(Kind.NUMBER)
    )
    return boxed and only_read
