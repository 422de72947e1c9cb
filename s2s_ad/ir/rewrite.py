"""Copying the IR, and replacing or finding the uses of values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from s2s_ad.ir.nodes import Block, Function, Leaf, Op, Value

Use = tuple[Op | Block, int]  # an operation's argument, or a block's result


def uses_in(bodies: Iterable[Block]) -> defaultdict[Value, list[Use]]:
    uses: defaultdict[Value, list[Use]] = defaultdict(list)
    for body in bodies:
        for block in body.blocks():
            for op in block.ops:
                for position, arg in enumerate(op.args):
                    uses[arg].append((op, position))
            for position, result in enumerate(block.results):
                uses[result].append((block, position))
    return uses


def substitute(body: Block, replacements: dict[Value, Value]) -> None:
    """Replace uses, not definitions, throughout the block."""
    if not replacements:
        return
    for block in body.blocks():
        for op in block.ops:
            op.args = [replacements.get(arg, arg) for arg in op.args]
        block.results = [replacements.get(value, value) for value in block.results]


def defined_in(block: Block) -> list[Value]:
    """The values that the block itself defines, leaving out nested blocks."""
    return block.params + [result for op in block.ops for result in op.results]


def free_in(body: Block) -> list[Value]:
    """The values that the block uses and does not define, in order of use."""
    bound = {value for block in body.blocks() for value in defined_in(block)}
    return [v for v in uses_in([body]) if v not in bound and not isinstance(v, Leaf)]


class Copier:
    """Copies IR, with `values` mapping each old value to its new one."""

    def __init__(self, values: dict[Value, Value] | None = None) -> None:
        self.values = values or {}
        self.functions: dict[Function, Function] = {}

    def define(self, old: Value) -> Value:
        self.values[old] = Value(old.name, old.type, old.named)
        return self.values[old]

    def use(self, old: Value) -> Value:
        return self.values.get(old, old)

    def op(self, old: Op) -> Op:
        args = [self.use(arg) for arg in old.args]
        blocks = [self.block(block) for block in old.blocks]
        results = [self.define(result) for result in old.results]
        detail = self.function(old.detail) if old.name == "invoke" else old.detail
        return replace(
            old, args=args, blocks=blocks, results=results, detail=detail, key=None
        )

    def block(self, old: Block) -> Block:
        params = [self.define(param) for param in old.params]
        ops = [self.op(op) for op in old.ops]
        return Block(params, ops, [self.use(result) for result in old.results])

    def function(self, old: Function) -> Function:
        if old not in self.functions:
            self.functions[old] = new = replace(old)
            new.body = self.block(old.body)
        return self.functions[old]
