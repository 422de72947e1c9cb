"""Which values surely have the same shape, when no shape is known.

A shape is a set of atoms, and stands for the result of broadcasting them together.
The empty set is the shape of a scalar. If one set lies within another, the first
shape broadcasts to the second, which is all that the passes need to know.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from s2s_ad import runtime
from s2s_ad.analysis.indexing import index_parts, is_basic
from s2s_ad.analysis.results import bound_arguments
from s2s_ad.ir.nodes import LOOPS, Block, Const, Function, Loop, Op, Value, is_const
from s2s_ad.ir.types import Kind
from s2s_ad.rules.table import rule_of

Shape = frozenset[Hashable]
SCALAR: Shape = frozenset()
_MOST_ATOMS = 12
_SAME_AS_FIRST = (runtime.SNAPSHOT, runtime.ZERO_ADJOINT, runtime.ZERO_TANGENT)


def broadcast_operands(value: Value) -> list[Value] | None:
    """The values whose shapes, broadcast together, give this one's."""
    op = value.op
    rule = rule_of(op) if op else None
    if not op or not rule or not value.type.only(Kind.NUMERIC):
        return None
    arguments = bound_arguments(op, rule)
    if arguments is None:
        return None
    if op.name in _SAME_AS_FIRST or rule.shape == "same":
        first = op.args[0] if rule.signature is None else arguments[rule.parameters[0]]
        return None if first.type.may_be(Kind.CONTAINER) else [first]
    if rule.shape != "broadcast" or rule.scalars:
        return None
    return [a for a in arguments.values() if not a.type.only(Kind.NONE | Kind.TEXT)]


class Shapes:
    def __init__(self, function: Function, scalar_result: bool = False) -> None:
        self.known: dict[Value, Shape] = {}
        self.scalars: set[Value] = set()
        self.members: dict[Block, set[Op]] = {}
        self.changing: set[Value] = set()
        if scalar_result:
            self._demand(function.body.results[0], function.body)
        for member in function.family():
            for block in member.body.blocks():
                self._find_demands(block)
            self._visit(member.body)

    def of(self, value: Value) -> Shape:
        if value not in self.known:
            self.known[value] = self._compute(value)
        return self.known[value]

    def covers(self, value: Value, other: Value) -> bool:
        """Whether broadcasting `value` with `other` surely leaves its shape alone."""
        return self.of(other) <= self.of(value)

    def _find_demands(self, block: Block) -> None:
        for op in block.ops:
            rule = rule_of(op)
            if rule and rule.scalars:
                for arg in op.args:
                    self._demand(arg, block)
            elif op.name in ("setitem", "update") and op.args[0].type.only(Kind.ARRAY):
                parts = index_parts(op.args[1])
                if (
                    all(p.type.integer for p in parts)
                    and len(parts) == op.args[0].type.rank
                ):
                    self._demand(op.args[2], block)

    def _demand(self, value: Value, block: Block) -> None:
        """Note a value that must be a scalar, and so all that was broadcast into it."""
        own = self.members.get(block) or self.members.setdefault(block, set(block.ops))
        pending = [value]
        while pending:
            value = pending.pop()
            op = value.op
            if value in self.scalars or op not in own or op is None:
                continue
            self.scalars.add(value)
            pending += broadcast_operands(value) or []
            if op.name == "if":
                for arm in op.blocks:
                    self._demand(arm.results[op.results.index(value)], arm)
            elif op.name in LOOPS:
                initial, param, yielded, _ = Loop(op).carried()[op.results.index(value)]
                if _grows_into(param, yielded):
                    self.scalars.add(param)
                    self._demand(yielded, op.blocks[0])
                    pending.append(initial)

    def _visit(self, block: Block) -> None:
        for op in block.ops:
            if op.name in LOOPS:
                self._loop(op)
                continue
            for inner in op.blocks:
                self._visit(inner)
            for result in op.results:
                self.known[result] = self._compute(result)

    def _loop(self, op: Op) -> None:
        """Suppose that each carried value keeps its shape, until that proves wrong."""
        carried = Loop(op).carried()
        while True:
            for initial, param, _, result in carried:
                for value in (param, result):
                    kept = param not in self.changing and value not in self.scalars
                    self.known[value] = self.of(initial) if kept else self._own(value)
            for block in op.blocks:
                self._visit(block)
            changed = {p for _, p, new, _ in carried if self.of(new) != self.of(p)}
            if changed <= self.changing:
                return
            self.changing |= changed

    def _own(self, value: Value) -> Shape:
        scalar = value.type.scalar or value in self.scalars
        return SCALAR if scalar else frozenset([value])

    def _compute(self, value: Value) -> Shape:
        op = value.op
        if op is None or not self._own(value):
            return self._own(value)
        if (operands := broadcast_operands(value)) is not None:
            shape = SCALAR.union(*[self.of(operand) for operand in operands])
            return shape if len(shape) <= _MOST_ATOMS else self._own(value)
        if value.type.may_be(Kind.CONTAINER):
            return self._own(value)
        if op.name == "inplace" and op.args[0].type.only(Kind.ARRAY):
            return self.of(op.args[0])
        if op.name == "getitem":
            return self.of_part(*op.args) or self._own(value)
        if op.name == "if":
            arms = {self.of(arm.results[op.results.index(value)]) for arm in op.blocks}
            return arms.pop() if len(arms) == 1 else self._own(value)
        rule = rule_of(op)
        if rule and rule.rank == "shape" and (arguments := bound_arguments(op, rule)):
            shape_op = arguments["shape"].made_by("numpy.shape")
            if shape_op:
                return self.of(shape_op.args[0])
            if not isinstance(arguments["shape"], Const) and op.name != "numpy.reshape":
                if arguments["shape"].type.only(Kind.NUMBER | Kind.TUPLE):
                    return frozenset([("sized", arguments["shape"])])
        return self._own(value)

    def of_part(self, base: Value, index: Value) -> Shape | None:
        """The shape of `base[index]`, which depends on the lengths of its slices alone."""
        parts = index_parts(index)
        # The items of a list may all differ; only an array takes a tuple or has slices.
        ragged = not base.type.only(Kind.NUMERIC) and len(parts) == 1
        if not is_basic(index) or ragged and not index.made_by("slice"):
            return None
        pattern = tuple(_extent(part) for part in parts)
        if all(extent in (("less", 0), ...) for extent in pattern):
            return self.of(base)
        return frozenset([(self.of(base), pattern)])


def _extent(part: Value) -> Hashable:
    """What one part of an index does to the length of its axis."""
    if part.type.integer:
        return "dropped"
    sliced = part.made_by("slice")
    if not sliced:
        return part.value if isinstance(part, Const) else part
    bounds: tuple[Any, ...] = tuple(
        b.value if isinstance(b, Const) else b for b in sliced.args
    )
    start, stop, step = bounds
    if start is None and stop is None and is_const(sliced.args[2], None, 1, -1):
        return ("less", 0)
    from_start = start is None or isinstance(start, int) and start >= 0
    from_end = stop is None or isinstance(stop, int) and stop < 0
    if step is None and from_start and from_end:
        return ("less", (start or 0) - (stop or 0))
    return bounds


def _grows_into(param: Value, yielded: Value) -> bool:
    """Whether every path broadcasts the parameter into the yielded value."""
    pending, seen = [yielded], set()
    while pending:
        value = pending.pop()
        if value is param:
            return True
        if value in seen or value.op is None:
            continue
        seen.add(value)
        op = value.op
        if op.name == "if":
            position = op.results.index(value)
            if all(_grows_into(param, arm.results[position]) for arm in op.blocks):
                return True
        elif op.name in LOOPS:
            initial, inner, new, _ = Loop(op).carried()[op.results.index(value)]
            pending += [initial] if _grows_into(inner, new) else []
        else:
            pending += broadcast_operands(value) or []
    return False
