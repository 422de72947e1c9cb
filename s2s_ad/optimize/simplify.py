"""One forward sweep of constant folding, algebra and common subexpression removal."""

from __future__ import annotations

import ast
from collections import ChainMap
from collections.abc import Hashable

from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.fold import fold
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.indexing import is_basic
from s2s_ad.analysis.memory import (
    is_pinned,
    may_alias_argument,
    read_by,
    written_by,
)
from s2s_ad.analysis.shapes import Shapes
from s2s_ad.ir.nodes import (
    LOOPS,
    Block,
    Const,
    Function,
    Leaf,
    Loop,
    Op,
    Symbol,
    Template,
    Value,
    calls_helper,
)
from s2s_ad.ir.types import reachable
from s2s_ad.optimize.algebra import Algebra
from s2s_ad.rules.table import rule_of

_REPEATABLE = ("getitem", "getattr", "slice", "tuple", "global")


def simplify(function: Function, heap: Heap) -> None:
    simplifier = _Simplifier(function, heap)
    for member in function.family():
        simplifier.block(member.body, ChainMap())


def _identity(value: Value) -> Hashable:
    if isinstance(value, Const):
        return repr(value.value)
    return (value.home, value.path) if isinstance(value, Symbol) else value


class _Simplifier:
    def __init__(self, function: Function, heap: Heap) -> None:
        self.heap = heap
        self.build = Builder(heap)
        self.algebra = Algebra(self.build, Shapes(function))
        self.replaced: dict[Value, Value] = {}
        self.epoch = 0  # moves on at every write, so that reads across one differ

    def current(self, value: Value) -> Value:
        while value in self.replaced:
            value = self.replaced[value]
        return value

    def replace(self, old: Value, new: Value) -> None:
        self.replaced[old] = new
        derived = new.op is not None and bool(new.op.sweep) == bool(
            old.op and old.op.sweep
        )
        if (
            not isinstance(new, Leaf)
            and not new.named
            and derived
            and (old.named or not new.name)
        ):
            new.name, new.named = old.name, old.named

    def block(self, block: Block, known: ChainMap[Hashable, Value]) -> None:
        pending, block.ops = block.ops[::-1], []
        with self.build.inside(block):
            while pending:
                op = pending.pop()
                op.args = [self.current(arg) for arg in op.args]
                self.build.origin, self.build.sweep = op.origin, op.sweep
                if op.name == "if" and isinstance(op.args[0], Const):
                    arm = op.blocks[not op.args[0].value]
                    pending += arm.ops[::-1]
                    self.replaced.update(zip(op.results, arm.results))
                elif op.blocks:
                    self.region(op, known)
                    block.ops.append(op)
                else:
                    self.operation(op, known)
        block.results = [self.current(value) for value in block.results]

    def region(self, op: Op, known: ChainMap[Hashable, Value]) -> None:
        if op.name in LOOPS:
            for initial, param, yielded, result in Loop(op).carried():
                if self.current(yielded) is param or _identity(
                    self.current(yielded)
                ) == _identity(initial):
                    self.replaced[param] = self.replaced[result] = initial
        self.epoch += op.name != "if"
        for inner in op.blocks:
            self.block(inner, known.new_child())
        self.epoch += op.name != "if"
        if op.name == "if":
            for a, b, result in zip(
                op.blocks[0].results, op.blocks[1].results, op.results
            ):
                if _identity(a) == _identity(b) and a.type == b.type:
                    self.replaced[result] = a

    def operation(self, op: Op, known: ChainMap[Hashable, Value]) -> None:
        block = self.build.block
        if (
            op.name == "unpack"
            and (packed := op.args[0].made_by("tuple"))
            and len(packed.args) == len(op.results)
        ):
            self.replaced.update(zip(op.results, packed.args))
            return
        start = len(block.ops)
        equal = fold(op) if op.results else None
        if equal is None and op.sweep and op.results and not self.is_written(op):
            equal = self.algebra.rewrite(op)
        if equal is None:
            if op.sweep and op.name in ("update", "inplace"):
                self.algebra.subtract_in_place(op)
            return self.keep(op, known)
        made, block.ops[start:] = block.ops[start:], []
        for each in made:
            each.args = [self.current(arg) for arg in each.args]
            self.keep(each, known)
        self.replace(op.result, self.current(equal))

    def is_written(self, op: Op) -> bool:
        """Whether the operation makes memory that is written, which must stay its own."""
        aliases = any(map(may_alias_argument, op.results))
        sure = (
            aliases
            and (op.name != "getitem" or is_basic(op.args[1]))
            and not rule_of(op)
        )
        inherited = reachable(arg.type for arg in op.args) if sure else set()
        return any(
            s.written and not s.shared
            for r in op.results
            for s in reachable([r.type]) - inherited
        )

    def keep(self, op: Op, known: ChainMap[Hashable, Value]) -> None:
        rule = rule_of(op)
        if op.name == "invoke" or written_by(op, self.heap):
            self.epoch += 1
        elif (
            len(op.results) == 1
            and (rule or op.name in _REPEATABLE or calls_helper(op))
            and not is_pinned(op)
            and not self.is_written(op)
        ):
            changing = any(site.written for site in read_by(op, self.heap))
            detail = (
                _identity(op.detail) if isinstance(op.detail, Symbol) else op.detail
            )
            detail = ast.dump(detail.node) if isinstance(detail, Template) else detail
            key = (
                op.name,
                detail,
                op.keywords,
                *map(_identity, op.args),
                self.epoch * changing,
            )
            if key in known:
                return self.replace(op.result, known[key])
            known[key] = op.result
        self.build.block.ops.append(op)
