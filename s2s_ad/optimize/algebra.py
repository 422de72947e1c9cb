"""Identities that tidy derivative code. The user's own arithmetic is left as written."""

from __future__ import annotations

from functools import partial, reduce

from s2s_ad import runtime
from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.shapes import Shapes, broadcast_operands
from s2s_ad.ir.nodes import Const, Op, Value, is_const
from s2s_ad.ir.operators import ADD, DIV, MUL, NEG, POW, SUB
from s2s_ad.ir.types import Dtype, Kind

_OPPOSITE = {ADD: SUB, SUB: ADD}
_SHAPE_QUERIES = ("numpy.shape", "numpy.size", "numpy.ndim")
_MAYBE_COMPLEX = Dtype.COMPLEX | Dtype.FOREIGN


def _is_float(value: Value) -> bool:
    kind = value.type
    return (
        kind.only(Kind.NUMERIC | Kind.UNKNOWN)
        and bool(kind.dtypes)
        and not kind.dtypes & Dtype.DISCRETE
    )


def _negated(value: Value) -> Value | None:
    """What the value is the negative of."""
    if (
        isinstance(value, Const)
        and isinstance(value.value, int | float)
        and value.value < 0
    ):
        return Const(-value.value)
    negation = value.made_by(NEG)
    return negation.args[0] if negation and negation.sweep and not value.named else None


def _scaled(value: Value) -> tuple[Const, Value] | None:
    """(c, x) if the value is the unnamed product `c * x`."""
    product = value.made_by(MUL)
    if (
        product
        and product.sweep
        and not value.named
        and isinstance(product.args[0], Const)
    ):
        return product.args[0], product.args[1]
    return None


def _factors(value: Value) -> list[Value]:
    """The factors of an unnamed product, as in `a * b * c`."""
    product = value.made_by(MUL)
    if not product or not product.sweep or value.named:
        return [value]
    return [*_factors(product.args[0]), product.args[1]]


class Algebra:
    """Each rewrite gives an equal value, building it if need be, or None."""

    def __init__(self, build: Builder, shapes: Shapes) -> None:
        self.build = build
        self.shapes = shapes

    def make(self, name: str, *args: Value) -> Value:
        return self.rewrite(Op(name, list(args))) or self.build.call(name, *args)

    def rewrite(self, op: Op) -> Value | None:
        if op.name in (ADD, SUB):
            return self.sum(op, *op.args)
        if op.name == MUL:
            return self.product(*op.args)
        if op.name == DIV:
            return self.quotient(*op.args)
        if op.name == NEG:
            return _negated(op.args[0])
        if (
            op.name == "operator.or_"
            and is_const(op.args[0], True)
            and op.args[1].made_by("operator.ne")
        ):
            return op.args[
                0
            ]  # as in the slope of a constant power, where it broadcasts anyway
        if op.name == POW and is_const(op.args[1], 1):
            return op.args[0]
        if op.name in _SHAPE_QUERIES:
            return self.query(op)
        return self.conversion(op) if op.args else None

    def sum(self, op: Op, left: Value, right: Value) -> Value | None:
        if (
            is_const(right, 0, False)
            and left.type.only(Kind.NUMERIC | Kind.UNKNOWN)
            and (
                _is_float(left)
                or right.type.discrete
                and not left.type.dtypes & Dtype.BOOL
            )
        ):
            return left
        if is_const(left, 0) and _is_float(right):
            return right if op.name == ADD else self.make(NEG, right)
        if positive := _negated(right):
            return self.build.value(
                _OPPOSITE[op.name], [left, positive], spelling=op.spelling
            )
        if op.name == ADD and (positive := _negated(left)):
            return self.make(SUB, right, positive)
        if op.name == SUB and _negated(left) is right and _is_float(left):
            return self.make(NEG, self.make(MUL, Const(2.0), right))
        if op.name == ADD and left is right and _is_float(left):
            return self.make(MUL, Const(2.0), left)
        return self.factored(op, left, right)

    def factored(self, op: Op, left: Value, right: Value) -> Value | None:
        """`c * a + c * b` as `c * (a + b)`, which spares a pass over an array."""
        negative = _negated(left)
        (c, *a), (d, *b) = _factors(negative or left), _factors(right)
        same = c is d or isinstance(c, Const) and is_const(d, c.value)
        if not (a and b and same and c.type.scalar and _is_float(c)):
            return None
        if not (_is_float(a[0]) or _is_float(b[0])) or left.type.scalar:
            return None
        if any(v.type.may_be(Kind.CONTAINER) or v.type.discrete for v in (*a, *b)):
            return None
        if not all(v.type.only(Kind.NUMERIC) for v in (a[0], b[0])):
            return None
        first, second = (reduce(partial(self.make, MUL), each) for each in (a, b))
        total = self.make(_OPPOSITE[op.name] if negative else op.name, first, second)
        product = self.make(MUL, c, total)
        return self.make(NEG, product) if negative else product

    def product(self, left: Value, right: Value) -> Value | None:
        if isinstance(right, Const) and not isinstance(left, Const):
            return self.make(MUL, right, left)
        if isinstance(left, Const) and isinstance(right, Const):
            return None
        if is_const(left, 1):
            if (
                _is_float(right)
                or left.type.discrete
                and not right.type.dtypes & Dtype.BOOL
            ):
                return right
            if left.type.discrete:
                return None
            return self.make(
                (
                    "builtins.float"
                    if right.type.only(Kind.NUMBER)
                    and not right.type.dtypes & _MAYBE_COMPLEX
                    else runtime.AS_FLOAT
                ),
                right,
            )
        if isinstance(left, Const) and left.type.integer and _is_float(right):
            if abs(left.value) < 2**53:
                return self.make(MUL, Const(float(left.value)), right)
        for position, factor in enumerate((left, right)):
            if (positive := _negated(factor)) and (_is_float(left) or _is_float(right)):
                return self.make(
                    NEG,
                    self.make(
                        MUL, *((positive, right) if position == 0 else (left, positive))
                    ),
                )
        ratio = (
            right.made_by(DIV) if isinstance(left, Const) and not right.named else None
        )
        if ratio and ratio.sweep and isinstance(ratio.args[0], Const):
            return self.make(DIV, self.make(MUL, left, ratio.args[0]), ratio.args[1])
        if inner := _scaled(right):
            return (
                self.make(MUL, self.make(MUL, inner[0], left), inner[1])
                if _is_float(left)
                else None
            )
        return None

    def quotient(self, left: Value, right: Value) -> Value | None:
        if is_const(right, 1) and _is_float(left):
            return left
        positive = _negated(left)
        return self.make(NEG, self.make(DIV, positive, right)) if positive else None

    def query(self, op: Op) -> Value | None:
        """Ask a simpler value of the same shape, so that this one may go unused."""
        subject = source = op.args[0]
        if subject.type.scalar and len(op.args) == 1:
            return (
                self.build.value("tuple", [])
                if op.name == "numpy.shape"
                else Const(int(op.name == "numpy.size"))
            )
        while operands := broadcast_operands(source):
            same = [
                each
                for each in operands
                if self.shapes.of(each) == self.shapes.of(subject)
            ]
            if (
                not same
                or not self.shapes.of(subject)
                or same[0].type.may_be(Kind.CONTAINER)
            ):
                break
            source = same[0]
        return (
            None
            if source is subject
            else self.build.call(op.name, source, *op.args[1:])
        )

    def conversion(self, op: Op) -> Value | None:
        """Helpers that have nothing to do for this kind of argument."""
        first = op.args[0]
        real = bool(first.type.dtypes) and not first.type.dtypes & _MAYBE_COMPLEX
        match op.name:
            case (
                "numpy.real" | "numpy.conj" | runtime.REAL_LIKE
            ) if real and first.type.only(Kind.NUMERIC | Kind.UNKNOWN):
                return first
            case "numpy.matrix_transpose" if first.type.rank == 2:
                return self.build.call("numpy.transpose", first)
            case runtime.AS_FLOAT if first.type.floating:
                return first
            case runtime.SNAPSHOT | runtime.BUFFER_LIKE if op.args[-1].type.only(
                Kind.NUMBER
            ):
                return first
            case "numpy.asarray" if first.type.only(Kind.ARRAY) and len(op.args) == 1:
                return first
            case runtime.KEEP_ZEROS if (
                isinstance(op.args[1], Const)
                and op.args[1].value
                or op.args[1] is first
            ):
                return first
            case runtime.BROADCAST | runtime.UNBROADCAST if (
                first.type.scalar and op.args[1].type.length == 0
            ):
                return first
            case runtime.BROADCAST if (
                op.results
                and first.type.only(Kind.NUMERIC)
                and self.shapes.of(first)
                and self.shapes.of(first) == self.shapes.of(op.result)
            ):
                return first
            case runtime.KEEP_ZEROS if factor := _negated(op.args[1]):
                return self.build.call(op.name, first, factor)
            case runtime.KEEP_ZEROS if (parts := _scaled(op.args[1])) and parts[
                0
            ].value:
                return self.make(op.name, first, parts[1])
            case runtime.UNBROADCAST if not isinstance(first, Const) and (
                positive := _negated(first)
            ):
                return self.make(NEG, self.make(op.name, positive, op.args[1]))
            case runtime.UNBROADCAST if op.args[1].type.length == 0:
                return self.build.call("numpy.sum", first)
            case runtime.UNBROADCAST if inner := first.made_by(runtime.UNBROADCAST):
                return self.build.call(op.name, inner.args[0], op.args[1])
        return None

    @staticmethod
    def subtract_in_place(op: Op) -> None:
        """`a += -b` is `a -= b`."""
        if op.detail in _OPPOSITE and (positive := _negated(op.args[-1])):
            op.detail, op.args[-1] = _OPPOSITE[op.detail], positive
