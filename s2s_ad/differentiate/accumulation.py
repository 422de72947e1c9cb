"""Gathering the contributions to each adjoint during the reverse sweep."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from s2s_ad import runtime
from s2s_ad.analysis import indexing
from s2s_ad.analysis.heap import Heap
from s2s_ad.differentiate.common import Options, name_after
from s2s_ad.differentiate.references import is_slot_access, is_sure_view
from s2s_ad.differentiate.shadows import Shadows
from s2s_ad.ir.nodes import Block, Const, Function, Op, Value
from s2s_ad.ir.operators import ADD
from s2s_ad.ir.rewrite import defined_in
from s2s_ad.ir.types import Dtype, Kind, Type, promote_to_float


@dataclass(eq=False)
class Scope:
    """The reverse of one forward block."""

    owned: set[Value]  # what the forward block defines
    block: Block
    repeats: bool
    adjoints: dict[Value, Value] = field(default_factory=dict)
    carried: dict[Value, Value] = field(default_factory=dict)  # sums for outer values


class Accumulation(Shadows):
    def __init__(
        self, function: Function, heap: Heap, options: Options, scalar_result: bool
    ) -> None:
        super().__init__(function, heap, options, scalar_result)
        self.scopes: list[Scope] = []
        self.buffers: dict[Value, Value] = {}
        self.current: Op | None = None  # the forward operation being reversed

    @contextmanager
    def reversing(
        self, forward: Block, block: Block, repeats: bool = False
    ) -> Iterator[Scope]:
        self.scopes.append(Scope(set(defined_in(forward)), block, repeats))
        try:
            with self.build.inside(block):
                yield self.scopes[-1]
        finally:
            self.scopes.pop()

    def adjoint_variable(self, value: Value) -> Value:
        """A new parameter or result, for the adjoint of this value."""
        kind = value.type
        if not self.references.is_tree(value):
            kinds = kind.kinds if kind.only(Kind.NUMERIC) else Kind.NUMERIC
            kind = Type(kinds, kind.rank, promote_to_float(kind.dtypes))
        variable = name_after(Value(type=kind.varying(False)), value, "_bar")
        self.shapes.known[variable] = self.shapes.of(value)
        return variable

    def zero(self, value: Value) -> Value:
        if value.type.scalar or not value.type.kinds or not self.shapes.of(value):
            return Const(0.0)
        if (
            self.references.is_tree(value)
            or value.type.only(Kind.ARRAY)
            or value.type.may_be(Kind.NONE)
        ):
            return self.zeros_like(value)
        return self.build.call(runtime.BROADCAST, 0.0, self.shape_of(value))

    def so_far(self, value: Value) -> Value | None:
        """The sum of the contributions made by value."""
        for scope in reversed(self.scopes):
            if value in scope.adjoints or value in scope.owned:
                return scope.adjoints.get(value)
            if scope.repeats:
                scope.adjoints[value] = scope.carried[value] = self.adjoint_variable(
                    value
                )
                return scope.carried[value]
        return None

    def take(self, value: Value) -> Value | None:
        """The finished adjoint, at the value's definition. None is zero."""
        total = self.scopes[-1].adjoints.pop(value, None)
        if buffer := self.buffers.pop(value, None):
            if total:
                self.add_in_place(buffer, value, total)
            total = buffer
        return total and name_after(total, value, "_bar")

    def owner(self, value: Value) -> Scope:
        return next(scope for scope in reversed(self.scopes) if value in scope.owned)

    def buffer(self, value: Value) -> Value:
        """Memory that holds the value's adjoint, to be added to in place."""
        op = value.op
        if self.current and (self.current, value) in self.leaves:
            return self.leaves[self.current, value]
        if value in self.shadows:
            return self.shadows[value]
        if value not in self.buffers and op and op.args and self.is_part(value):
            base = op.args[0]
            if op.name == "getattr":
                return self.build.value(
                    "getattr", [self.buffer(base)], detail=op.detail, spelling="slot"
                )
            return self.view(value, self.buffer(base))
        if value not in self.buffers:
            with self.build.inside(self.owner(value).block):
                self.buffers[value] = buffer = name_after(
                    self.zeros_like(value), value, "_bar"
                )
                buffer.named = True
        return self.buffers[value]

    def is_part(self, value: Value) -> bool:
        """Whether a value that is indexed or written is surely part of its base."""
        op = value.op
        if op is None or not op.args or op.args[0] not in self.useful:
            return False
        if op.name in ("getattr", "unpack") or is_slot_access(op):
            return True
        if op.name == "getitem" and value not in self.undecided:
            return indexing.is_basic(op.args[1])
        return is_sure_view(value) and self.references.is_written(value)

    def contribute(self, value: Value, amount: Value, boxed: bool = False) -> None:
        """Add to the adjoint of a value. `boxed` says that this empties its own shadow."""
        if value not in self.useful:
            return
        if boxed and value in self.shadows:
            self.scopes[-1].adjoints[value] = amount
            return
        if not self.wants_buffer(value):
            earlier = self.so_far(value)
            if not earlier or not self.references.is_tree(value):
                total = self.add(earlier, amount) if earlier else amount
                self.scopes[-1].adjoints[value] = name_after(
                    total, value, "_bar", final=False
                )
                return
        self.add_in_place(
            self.buffer(value) if not self.is_copy(value) else self.own_buffer(value),
            value,
            amount,
        )

    def is_copy(self, value: Value) -> bool:
        """Whether a part may be a number or a copy, which cannot be added to in place."""
        return (
            value not in self.shadows
            and not self.references.is_written(value)
            and not value.type.only(Kind.ARRAY | Kind.CONTAINER)
        )

    def own_buffer(self, value: Value) -> Value:
        if value not in self.buffers:
            with self.build.inside(self.owner(value).block):
                self.buffers[value] = name_after(self.zeros_like(value), value, "_bar")
        return self.buffers[value]

    def wants_buffer(self, value: Value) -> bool:
        if (
            value in self.shadows
            or value in self.buffers
            or self.references.is_written(value)
        ):
            return True
        inner = self.scopes[self.scopes.index(self.owner(value)) + 1 :]
        bulky = (
            value.type.only(Kind.ARRAY)
            and not value.type.dtypes & Dtype.FOREIGN
            or self.references.is_tree(value)
        )
        return bulky and any(scope.repeats for scope in inner)

    def add(self, left: Value, right: Value) -> Value:
        """The sum of two adjoints of one shape, either of which may be a broadcast."""
        first, second = (each.made_by(runtime.UNBROADCAST) for each in (left, right))
        if (
            first
            and second
            and self.shapes.of(first.args[0]) == self.shapes.of(second.args[0])
        ):
            wide = self.add(first.args[0], second.args[0])
            return self.build.call(runtime.UNBROADCAST, wide, first.args[1])
        thin_left, thin_right = (
            each.made_by(runtime.BROADCAST) for each in (left, right)
        )
        terms = [
            thin.args[0] if thin else each
            for thin, each in ((thin_left, left), (thin_right, right))
        ]
        total = self.build.value(ADD, terms, spelling="" if thin_left else "accumulate")
        if thin_left and thin_right:
            return self.build.call(runtime.BROADCAST, total, thin_left.args[1])
        return total

    def add_in_place(self, buffer: Value, value: Value, amount: Value) -> None:
        if self.references.is_tree(value) or amount.type.may_be(Kind.CONTAINER):
            self.build.effect(runtime.ACCUMULATE, buffer, amount)
        else:
            self.build.effect("inplace", buffer, unspread(amount), detail=ADD)

    def add_at(self, base: Value, index: Value, part: Value, amount: Value) -> None:
        """Add to the adjoint of `part`, which is `base[index]`, in that of the base."""
        if base not in self.useful:
            return
        buffer = self.buffer(base)
        single = indexing.never_repeats(index) or indexing.is_container_access(
            base.type, index
        )
        single &= not (base in self.shadows and base.type.may_be(Kind.TUPLE))
        if (
            single
            and not self.references.is_tree(part)
            and not amount.type.may_be(Kind.CONTAINER)
        ):
            self.build.effect("update", buffer, index, unspread(amount), detail=ADD)
        else:
            self.build.effect(runtime.ADD_AT, buffer, index, unspread(amount))


def unspread(amount: Value) -> Value:
    """What an adjoint repeats, for a use that broadcasts by itself."""
    thin = amount.made_by(runtime.BROADCAST)
    return thin.args[0] if thin else amount
