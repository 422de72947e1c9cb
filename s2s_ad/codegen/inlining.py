"""Choosing the values that are written inside the expression that uses them."""

from __future__ import annotations

import ast

from s2s_ad import runtime
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import is_pinned, read_by, written_by
from s2s_ad.ir.nodes import LOOPS, Block, Const, Function, Op, Template, Value
from s2s_ad.ir.operators import ADD, SUB
from s2s_ad.ir.rewrite import uses_in
from s2s_ad.ir.types import Kind
from s2s_ad.rules.table import rule_of

MAX_DEPTH = 10  # of one expression, which keeps lines legible


class Inlining:
    def __init__(self, function: Function, heap: Heap) -> None:
        self.heap = heap
        self.uses = uses_in(member.body for member in function.family())
        self.inline: set[Value] = set()
        self.notation: set[Op] = set()
        self.ternaries: set[Op] = set()
        self.parents = {
            op: b for f in function.family() for b in f.body.blocks() for op in b.ops
        }
        for member in function.family():
            self.block(member.body, folds_results=True)

    def has_effects(self, op: Op) -> bool:
        nested = (inner for block in op.blocks for inner in block.walk())
        return any(
            each.name == "invoke" or is_pinned(each) or written_by(each, self.heap)
            for each in (op, *nested)
        )

    def reads_changing_memory(self, op: Op) -> bool:
        nested = (inner for block in op.blocks for inner in block.walk())
        return any(
            site.written for each in (op, *nested) for site in read_by(each, self.heap)
        )

    def is_notation(self, op: Op) -> bool:
        """Whether it is so slight that a person would repeat it, and not name it."""
        if len(op.results) != 1 or op.result.named:
            return False
        users = [(user, position) for user, position in self.uses[op.result]]
        if any(isinstance(u, Op) and not _takes_expressions(u, p) for u, p in users):
            return op.name == "global" and not self.heap.module_state.written
        if op.name == "global":
            return not self.heap.module_state.written
        if op.name in ("slice", "builtins.range"):
            return True
        if op.name == "numpy.transpose" and op.sweep and not op.args[1:]:
            return op.args[0].named and op.args[0].type.only(Kind.ARRAY)
        if op.name == "tuple" and all(isinstance(arg, Const) for arg in op.args):
            return True
        offset = op.name in (ADD, SUB) and op.result.type.integer
        offset = offset and any(isinstance(arg, Const) for arg in op.args)
        length = op.name == "builtins.len" and not self.reads_changing_memory(op)
        slight = offset or length or op.name == "tuple"
        return slight and all(self.is_index(*use) for use in users)

    def is_index(self, user: Op | Block, position: int) -> bool:
        """Whether this use is in a subscript or a range."""
        if isinstance(user, Block):
            return False
        if user.name in ("getitem", "setitem", "update"):
            return position == 1
        notation = user.name in ("slice", "tuple", "builtins.range", ADD, SUB)
        return notation and user.result in self.inline and user in self.notation

    def block(self, block: Block, folds_results: bool) -> None:
        """Walk backwards. An operation may move down to the statement that uses it."""
        end = len(block.ops)
        position = {op: index for index, op in enumerate(block.ops)}
        lands: dict[Op | Block, tuple[int, int]] = {block: (end, 0)}  # statement, depth
        next_effect = next_read = next_barrier = end
        for index in reversed(range(end)):
            op = block.ops[index]
            self.region(op)
            lands[op] = index, 0
            effects, reads = self.has_effects(op), self.reads_changing_memory(op)
            if self.is_notation(op):
                self.inline.add(op.result)
                self.notation.add(op)
                lands[op] = -1, 0
            elif user := self.only_user(op, block, position, folds_results):
                statement, depth = lands[user]
                limit = min(
                    next_barrier,
                    next_effect if reads or effects else end,
                    next_read if effects else end,
                )
                target = block.ops[statement] if 0 <= statement < end else None
                if (
                    index < statement <= limit
                    and depth < MAX_DEPTH
                    and _same_line(op, target)
                    and not (effects and depth > 1)
                ):
                    self.inline.add(op.result)
                    lands[op] = statement, depth + 1
            # What is folded into one statement runs in the order that it is written.
            next_effect = index if effects else next_effect
            next_read = index if reads else next_read
            next_barrier = index if op.name in ("enter", "exit") else next_barrier

    def region(self, op: Op) -> None:
        for inner in op.blocks:
            is_test = op.name == "while" and inner is op.blocks[1]
            self.block(inner, op.name in ("if", "function") or is_test)
        if op.name == "if" and op.spelling == "expression" and len(op.results) == 1:
            if all(
                len(each.results) == 1 and each.result in self.inline
                for arm in op.blocks
                for each in arm.ops
            ):
                self.ternaries.add(op)

    def only_user(
        self, op: Op, block: Block, position: dict[Op, int], folds_results: bool
    ) -> Op | Block | None:
        if (
            len(op.results) != 1
            or op.result.named
            or op.blocks
            and op not in self.ternaries
        ):
            return None
        if (
            op.name in ("enter", "unpack", "inplace", "invoke")
            or isinstance(op.detail, Template)
            and not _is_expression(op)
        ):
            return None
        uses = self.uses[op.result]
        if (
            len(uses) == 2 and uses[0][0] in self.ternaries
        ):  # `a and b` tests a, and may give it
            test, given = uses[0][0], uses[1][0]
            uses = uses[:1] if isinstance(test, Op) and given in test.blocks else uses
        if len(uses) != 1:
            return None
        user, place = uses[0]
        if isinstance(user, Block):
            return user if user is block and folds_results else None
        if user.name == "inplace" and place == 0:
            return user if op.spelling == "slot" and user in position else None
        return user if user in position and _takes_expressions(user, place) else None


def is_conditional(guard: Op) -> bool:
    """Whether a guarded product of numbers may be written `a * b if a else 0.0`."""
    return guard.spelling != "derived" and all(
        a.type.only(Kind.NUMBER) for a in guard.args
    )


def _is_expression(op: Op) -> bool:
    return isinstance(op.detail.node, ast.expr)


def _takes_expressions(user: Op, position: int) -> bool:
    if isinstance(user.detail, Template):
        return user.detail.eager
    if user.name == runtime.KEEP_ZEROS and position == 1:
        return not is_conditional(user)
    return not (user.name in LOOPS and position >= (user.name == "for"))


def _same_line(op: Op, statement: Op | None) -> bool:
    """Derivative code stays under the comment of the line that it came from."""
    if statement is None or op.origin is None or statement.origin is None:
        return True
    if bool(op.sweep == "reverse") != bool(statement.sweep == "reverse"):
        rule = rule_of(op)  # made where it is used, a temporary is freed at once
        return not op.sweep and rule is not None and rule.form == "elementwise"
    return (
        op.sweep != "reverse"
        or op.origin.statement_line == statement.origin.statement_line
    )
