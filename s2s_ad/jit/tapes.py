"""Room in each tape for all its entries, where the loops say how many they are."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import reduce

from s2s_ad.ir.nodes import Block, Function, Leaf, Loop, Op, Symbol, Template, Value
from s2s_ad.ir.operators import ADD, MUL, NEG, SUB
from s2s_ad.ir.rewrite import Copier, defined_in
from s2s_ad.jit.library import RUNTIME

_LEN = "builtins.len"
_MOVABLE = ("builtins.range", _LEN, "numpy.shape", ADD, SUB, MUL, NEG, "global")


def is_tape(value: Value) -> bool:
    return value.name == "tape" and bool(value.op and value.op.sweep)


def helper_op(name: str, args: list[Value], results: int = 0) -> Op:
    """A call of one of this back end's helpers, which have no rules."""
    names: list[ast.expr] = [
        ast.Name(f"§{k}", ast.Load()) for k in range(len(args) + 1)
    ]
    call = Template(ast.Call(names[0], names[1:], []), eager=True, pinned=not results)
    values = [Value() for _ in range(results)]
    return Op("opaque", [Symbol(f"{RUNTIME}.{name}"), *args], (), values, detail=call)


def reserve_tapes(function: Function) -> None:
    for block in list(function.body.blocks()):
        for tape in [op.result for op in block.ops if op.name == "list"]:
            nests = list(_around_appends(block, tape)) if is_tape(tape) else []
            if len(nests) == 1 and nests[0] and (ops := _reserving(tape, nests[0])):
                position = block.ops.index(nests[0][0])
                block.ops[position:position] = ops


def _around_appends(block: Block, tape: Value) -> Iterator[list[Op]]:
    """For each append to the tape, the operations that hold it, the outermost first."""
    for op in block.ops:
        if op.name == "container.append" and op.args[0] is tape:
            yield []
        for inner in op.blocks:
            yield from ([op, *nest] for nest in _around_appends(inner, tape))


def _reserving(tape: Value, loops: list[Op]) -> list[Op]:
    """What to run before these loops, or nothing if their trips cannot be counted."""
    if not all(op.name == "for" and Loop(op).counted for op in loops):
        return []
    inside = {v for block in loops[0].blocks[0].blocks() for v in defined_in(block)}
    copier, ops = Copier(), list[Op]()

    def moved_out(value: Value) -> bool:
        if isinstance(value, Leaf) or value not in inside or value in copier.values:
            return True
        op = value.op
        if not op or not _is_movable(op) or not all(map(moved_out, op.args)):
            return False
        ops.append(copier.op(op))
        ops[-1].origin, ops[-1].result.name, ops[-1].result.named = None, "", False
        return True

    def new(name: str, *args: Value) -> Value:
        ops.append(Op(name, list(args), (), [Value()]))
        return ops[-1].result

    if not all(moved_out(loop.args[0]) for loop in loops):
        return []
    trips = [new(_LEN, copier.use(loop.args[0])) for loop in loops]
    count = reduce(lambda a, b: new(MUL, a, b), trips)
    return [*ops, helper_op("tapes.reserve", [tape, count])]


def _is_movable(op: Op) -> bool:
    """Whether it can run before its loop does, with no risk of an error."""
    if op.name == "getitem":
        shape = op.args[0].op
        return bool(shape and (shape.name == "numpy.shape" or shape.detail == "shape"))
    return op.name in _MOVABLE or op.name == "getattr" and op.detail == "shape"
