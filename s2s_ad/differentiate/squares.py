"""Squares of `abs` and of norms, which are smooth where those have a kink.

The slope at the kink is taken to be zero. That is right for the square's gradient, but
would make its Hessian zero too. So what is differentiated twice sums squares instead.
"""

from __future__ import annotations

from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import may_change
from s2s_ad.ir.nodes import Block, Const, Function, Op, Value, is_const
from s2s_ad.ir.operators import ADD, DIV, MUL, NEG, POW
from s2s_ad.ir.types import Dtype, Kind
from s2s_ad.rules.table import rule_of

_SIZES = ("builtins.abs", "math.fabs", "numpy.abs", "numpy.absolute", "numpy.fabs")
_NORMS = ("numpy.linalg.norm", "numpy.linalg.vector_norm", "scipy.linalg.norm")
_POWERS = (POW, "builtins.pow", "math.pow", "numpy.power")


def smooth_squares(function: Function, heap: Heap) -> bool:
    """Returns whether there is dead code to remove."""
    squares = _Squares(heap)
    for member in function.family():
        squares.block(member.body)
    return bool(squares.known)


class _Squares:
    def __init__(self, heap: Heap) -> None:
        self.heap = heap
        self.build = Builder(heap)
        self.known: dict[Value, Value] = {}

    def block(self, block: Block) -> None:
        ops, block.ops = block.ops, []
        for op in ops:
            for inner in op.blocks:
                self.block(inner)
            block.ops.append(op)
            if not op.active or len(op.results) != 1 or not rule_of(op):
                continue
            if factors := self.as_product(op):
                op.name, op.args, op.keywords, op.spelling = MUL, factors, (), ""
            elif not may_change(op.result, self.heap):
                # Here, since the arguments may be written to before it is squared.
                self.build.origin = op.origin
                with self.build.inside(block):
                    if square := self.square_of(op):
                        self.known[op.result] = square

    def as_product(self, op: Op) -> list[Value] | None:
        """Factors with no kink, if the operation squares a value that has one."""
        first, last = op.args[0], op.args[-1]
        power = op.name in _POWERS and len(op.args) == 2 and is_const(last, 2, 2.0)
        if power or op.name == "numpy.square" or op.name == MUL and first is last:
            return [Const(1.0), self.known[first]] if first in self.known else None
        inner = first.made_by(MUL) if op.name == MUL and last in self.known else None
        if inner and inner.args[1] is last:  # as in `0.5 * d * d`
            if not any(may_change(each, self.heap) for each in (first, inner.args[0])):
                return [inner.args[0], self.known[last]]
        return None

    def square_of(self, op: Op) -> Value | None:
        call, first, rule = self.build.call, op.args[0], rule_of(op)
        assert rule
        if op.name in _SIZES:
            return self.squared_size(first)
        if op.name == "numpy.hypot":
            return call(ADD, *map(self.squared, op.args))
        if op.name == "numpy.std":
            return self.build.value("numpy.var", op.args, op.keywords)
        if op.name in _NORMS:
            given = rule.bind(op)
            x, order, axis = given[rule.parameters[0]], given["ord"], given["axis"]
            vector = x.type.rank == 1 or axis.type.integer or "vector" in op.name
            if is_const(order, None, "fro") or vector and is_const(order, 2):
                args = [self.squared_size(x), axis, given["keepdims"]]
                return self.build.value("numpy.sum", args, ("axis", "keepdims"))
        elif op.name in (MUL, DIV) and not self.known.keys().isdisjoint(op.args):
            return call(op.name, *map(self.squared, op.args))
        elif op.name in (NEG, "builtins.float"):
            return self.known.get(first)
        return None

    def squared(self, value: Value) -> Value:
        return self.known.get(value) or self.build.call(POW, self.numeric(value), 2.0)

    def squared_size(self, value: Value) -> Value:
        call, value = self.build.call, self.numeric(value)
        if not value.type.dtypes & (Dtype.COMPLEX | Dtype.FOREIGN):
            return self.squared(value)
        return call("numpy.real", call(MUL, value, call("numpy.conj", value)))

    def numeric(self, value: Value) -> Value:
        plain = value.type.only(Kind.NUMERIC)
        return value if plain else self.build.call("numpy.asarray", value)
