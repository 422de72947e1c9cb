"""Savings in a finished reverse sweep, which is not differentiated again."""

from __future__ import annotations

from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import is_pinned, read_by, written_by
from s2s_ad.ir.nodes import Block, Function, Loop, Op, Value, is_const
from s2s_ad.ir.operators import NEG, SUB
from s2s_ad.ir.rewrite import uses_in
from s2s_ad.ir.types import Kind, reachable
from s2s_ad.rules.table import rule_of


def store_into_zeros(function: Function, heap: Heap) -> None:
    """`a[i] += v` is `a[i] = v` where `a[i]` is known to be zero."""
    for block in [b for member in function.family() for b in member.body.blocks()]:
        cleared: dict[Value, Op] = {}  # buffers, and what last made zeros in them
        ops, block.ops = block.ops, []
        build = Builder(heap, block)
        for op in ops:
            zeroing = cleared.get(op.args[0]) if op.name == "update" else None
            if zeroing and _fills(op, zeroing):
                build.origin, build.sweep = op.origin, op.sweep
                if op.detail == SUB:
                    op.args[2] = build.call(NEG, op.args[2])
                op.name, op.detail = "setitem", None
                if zeroing.name == "setitem":
                    block.ops.remove(zeroing)
            if cleared:
                touched = read_by(op, heap) | written_by(op, heap)
                cleared = {
                    buffer: by
                    for buffer, by in cleared.items()
                    if touched.isdisjoint(buffer.type.sites)
                    and not (op.blocks or op.name == "invoke")
                }
            if op.sweep == "reverse" and op.name == "numpy.zeros_like":
                cleared[op.result] = op
            elif op.sweep == "reverse" and op.name == "setitem":
                cleared |= {op.args[0]: op} if is_const(op.args[2], 0) else {}
            block.ops.append(op)


def _fills(update: Op, zeroing: Op) -> bool:
    buffer, index, amount = update.args
    same = zeroing.name != "setitem" or zeroing.args[1] is index
    return (
        same
        and update.sweep == "reverse"
        and not buffer.type.may_be(Kind.CONTAINER)
        and reachable([amount.type]).isdisjoint(buffer.type.sites)
    )


def skip_unused_last_products(function: Function, heap: Heap) -> None:
    """No one reads the adjoint of a network's input, which costs a matrix product."""
    uses = uses_in(member.body for member in function.family())
    for op in list(function.walk()):
        forward = Loop(op.detail) if op.name == "reverse_loop" else None
        steps = forward and forward.counted and forward.op.args[0].op
        if not steps or steps.name != "builtins.range" or steps.args[1:]:
            continue
        loop, index = Loop(op), op.detail.blocks[0].params[0]
        for _, param, yielded, result in loop.carried():
            product = yielded.op
            if uses[result] or len(uses[yielded]) > 1 or product not in loop.body.ops:
                continue
            if product and _is_product(product, heap):
                given = Value(yielded.name, yielded.type.join(param.type), True)
                arms = [Block([], [product], [yielded]), Block(results=[param])]
                branch = Op("if", [index], (), [given], arms, origin=product.origin)
                branch.sweep = "reverse"
                loop.body.ops[loop.body.ops.index(product)] = branch
                loop.body.results[loop.body.results.index(yielded)] = given


def _is_product(op: Op, heap: Heap) -> bool:
    """Also a choice of products by rank, which is what a helper is once it is inlined."""
    if op.name == "if":
        inner = [each for arm in op.blocks for each in arm.ops]
        return (
            len(op.results) == 1
            and _only_computes(op, heap)
            and any(_is_product(each, heap) for each in inner)
        )
    rule = rule_of(op)
    helper = getattr(op.args[0], "path", "") if op.name == "opaque" and op.args else ""
    multiplies = rule.form == "multilinear" if rule else ".products." in helper
    return multiplies and not op.result.type.scalar


def _only_computes(op: Op, heap: Heap) -> bool:
    """The reverse of a loop, a branch or a call may also move along a tape."""
    if op.name == "if" and not op.detail:
        return all(_only_computes(each, heap) for arm in op.blocks for each in arm.ops)
    return not (
        op.blocks or op.name == "invoke" or is_pinned(op) or written_by(op, heap)
    )
