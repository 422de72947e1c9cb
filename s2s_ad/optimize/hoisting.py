"""Moving arithmetic out of the loops in which it does not change."""

from __future__ import annotations

from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import is_pinned, may_change
from s2s_ad.ir.nodes import CHECKPOINTED, LOOPS, Block, Const, Function, Op, Value
from s2s_ad.ir.operators import ADD, DIV, MUL, NEG, POW, SUB
from s2s_ad.ir.rewrite import defined_in
from s2s_ad.ir.types import Kind
from s2s_ad.rules.table import rule_of


def hoist_invariants(function: Function, heap: Heap) -> None:
    for member in function.family():
        _hoist_in(member.body, heap)


def _hoist_in(block: Block, heap: Heap) -> None:
    ops, block.ops = block.ops, []
    for op in ops:
        for inner in op.blocks:
            _hoist_in(inner, heap)
        if op.name in LOOPS and op.spelling != CHECKPOINTED:
            block.ops += _take_invariants(op, heap)
        block.ops.append(op)


def _take_invariants(loop: Op, heap: Heap) -> list[Op]:
    body = loop.blocks[0]
    varying = set(defined_in(body))
    if loop.name == "reverse_loop":
        varying.update(defined_in(loop.detail.blocks[0]))
    taken, unguarded = [], True
    for op in body.ops:
        if op.name == "enter":
            break
        if varying.isdisjoint(op.args) and _may_run_early(op, heap, unguarded):
            taken.append(op)
            varying.difference_update(op.results)
        unguarded &= not op.blocks and not is_pinned(op)
    body.ops = [op for op in body.ops if op not in taken] if taken else body.ops
    return taken


def _may_run_early(op: Op, heap: Heap, unguarded: bool) -> bool:
    """The loop may have no steps, so the operation must not be one that can raise."""
    rule = rule_of(op)
    if not rule or rule.form not in ("elementwise", "multilinear") or not op.args:
        return False
    values = (*op.args, op.result)
    if op.result.type.discrete or any(may_change(value, heap) for value in values):
        return False
    if not all(map(_is_surely_numeric, op.args)):
        return False
    last = op.args[-1]
    if op.name == POW:
        return isinstance(last, Const) and last.value == 2
    if op.name == DIV:  # a variable at a pole has no derivative anyway
        constant = last.op.args[0] if last.op and last.made_by("literal") else last
        return bool(getattr(constant, "value", unguarded and last.type.active))
    return op.name in (ADD, SUB, MUL, NEG, "operator.matmul") or op.name[:6] == "numpy."


def _is_surely_numeric(value: Value) -> bool:
    """What a branch or a loop hands on may still be unset."""
    known = value.type.only(Kind.NUMERIC)
    variable = value.type.varied and value.type.only(Kind.NUMERIC | Kind.UNKNOWN)
    return (known or variable) and not (value.op and value.op.blocks)
