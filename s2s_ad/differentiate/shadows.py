"""The forward sweep of reverse mode: threading shadows, and saving what may change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from s2s_ad import runtime
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import may_alias_argument, may_change
from s2s_ad.analysis.results import viewed_argument
from s2s_ad.differentiate.common import Options, Pass, name_after
from s2s_ad.differentiate.references import (
    LITERALS,
    is_slot_access,
    is_sure_view,
)
from s2s_ad.ir.nodes import LOOPS, UNDEFINED, Block, Const, Function, Loop, Op, Value
from s2s_ad.ir.operators import STRUCTURAL
from s2s_ad.ir.types import Kind, reachable
from s2s_ad.rules.table import rule_of


class Shadows(Pass):
    def __init__(
        self, function: Function, heap: Heap, options: Options, scalar_result: bool
    ) -> None:
        super().__init__(function, heap, options, scalar_result)
        self.shadows: dict[Value, Value] = {}
        self.allocations: dict[Op, Value] = (
            {}
        )  # the value whose adjoint each one gathers
        self.mirrored: set[Op] = set()  # which have nothing to do in the reverse sweep
        self.undecided: dict[Value, Value] = {}  # whether a result turned out a view
        self.leaves: dict[tuple[Op, Value], Value] = (
            {}
        )  # a container's shadow, as it was
        self.saved_at: defaultdict[tuple[Op, bool], Block] = defaultdict(Block)
        self.saved: dict[tuple[Op, Value], Value] = {}
        self.callees = function.family()[1:]
        threaded = self.references.is_threaded
        self.threads = {
            callee: [
                [i for i, v in enumerate(values) if threaded(v)]
                for values in (callee.body.params, callee.body.results)
            ]
            for callee in self.callees
        }

    def thread(self) -> None:
        self.build.sweep = "shadow"
        for callee in self.callees:
            body, (given, returned) = callee.body, self.threads[callee]
            body.params += [self.carrier(body.params[i]) for i in given]
            body.results += self.thread_block(body, [body.results[i] for i in returned])
        body = self.function.body
        with self.build.inside(start := Block()):
            for param in body.params:
                if self.references.is_threaded(param):
                    self.allocate(param)
        self.thread_block(body, [])
        body.ops[:0] = start.ops

    def thread_block(self, block: Block, wanted: list[Value]) -> list[Value]:
        ops, block.ops = block.ops, []
        with self.build.inside(block):
            for op in ops:
                self.build.origin = op.origin
                if op.blocks or op.name == "invoke":
                    self.thread_region(op)
                    block.ops.append(op)
                else:
                    block.ops.append(op)
                    if self.demand.matters(op):
                        self.thread_operation(op)
            return [self.shadow(value) for value in wanted]

    def zeros_like(self, value: Value) -> Value:
        plain = value.type.only(Kind.ARRAY) and value.type.floating
        return self.build.call(
            "numpy.zeros_like" if plain else runtime.ZERO_ADJOINT, value
        )

    def shadow(self, value: Value) -> Value:
        """A value's shadow. One that has none gets a box, which is emptied into its adjoint."""
        if value in self.shadows:
            return self.shadows[value]
        if value is UNDEFINED or value.type.only(Kind.NONE | Kind.TEXT | Kind.FUNCTION):
            return Const(None)
        box = name_after(self.zeros_like(value), value, "_bar", final=False)
        assert box.op
        self.allocations[box.op] = value
        return box

    def allocate(self, value: Value) -> None:
        box = self.shadow(value)
        if any(
            site.written
            and (site.fields or not site.kind & (Kind.ARRAY | Kind.UNKNOWN))
            for site in reachable([value.type])
        ):
            box = self.build.call(runtime.SAME_LEAVES, box)
        self.define(value, box)

    def define(self, value: Value, shadow: Value) -> Value:
        self.shadows[value] = name_after(shadow, value, "_bar")
        return shadow

    def carrier(self, value: Value) -> Value:
        return self.define(value, Value(type=value.type.varying(False)))

    def thread_region(self, op: Op) -> None:
        threaded = self.references.is_threaded
        if op.name == "invoke":
            given, returned = self.threads[op.detail]
            op.args += [self.shadow(op.args[i]) for i in given]
            for position in returned:
                op.add_result(self.carrier(op.results[position]))
        elif op.name in LOOPS:
            loop = Loop(op)
            carried = [each for each in loop.carried() if threaded(each[1])]
            initial = [self.shadow(each[0]) for each in carried]
            params = [self.carrier(each[1]) for each in carried]
            yields = self.thread_block(loop.body, [each[2] for each in carried])
            for start, param, yielded, (_, _, _, result) in zip(
                initial, params, yields, carried
            ):
                loop.carry(start, param, yielded, self.carrier(result))
        else:
            positions = [i for i, result in enumerate(op.results) if threaded(result)]
            for arm in op.blocks:
                arm.results += self.thread_block(
                    arm, [arm.results[i] for i in positions]
                )
            for position in positions:
                op.add_result(self.carrier(op.results[position]))

    def thread_operation(self, op: Op) -> None:
        threaded = self.references.is_threaded
        in_container = is_slot_access(op) and threaded(op.args[0])
        if (
            op.name in STRUCTURAL
            or in_container
            or op.name in (*LITERALS, runtime.SAME_LEAVES)
            and threaded(op.result)
        ):
            # The boxes are filled after the operation, and so emptied before it.
            self.mirrored.add(op)
            for result, shadow in zip(op.results, self.mirror(op, self.shadow).results):
                self.define(result, shadow)
            return
        for arg in op.args:
            if (
                arg in self.shadows
                and arg.type.may_be(Kind.CONTAINER)
                and may_change(arg, self.heap)
            ):
                self.leaves[op, arg] = self.build.call(
                    runtime.SAME_LEAVES, self.shadows[arg]
                )
        rule = rule_of(op)
        base = viewed_argument(op, rule) if rule else op.args[0] if op.args else None
        if rule and rule.view == "read-only" or base and (op, base) in self.leaves:
            base = None
        for result in filter(threaded, op.results):
            if (
                base is None
                or base not in self.shadows
                or not may_alias_argument(result)
            ):
                self.allocate(result)
            elif is_sure_view(result):
                self.define(result, self.view(result, self.shadows[base]))
            else:
                self.thread_maybe_view(op, result, base)

    def thread_maybe_view(self, op: Op, result: Value, base: Value) -> None:
        self.undecided[result] = is_view = self.build.call(
            runtime.IS_VIEW, result, base
        )
        is_view.name = "is_view"
        shadow = self.build.choose(
            is_view,
            lambda: self.view(result, self.shadows[base]),
            lambda: self.zeros_like(result),
            "expression",
        )
        self.define(result, shadow)

    def view(self, value: Value, buffer: Value) -> Value:
        """The view of a buffer that the value is of its own base."""
        op = value.op
        assert op
        if op.name == "unpack":
            return self.build.call("getitem", buffer, op.results.index(value))
        rule = rule_of(op)
        if rule and rule.form == "multilinear":
            base = viewed_argument(op, rule)
            return self.repeat(op, [buffer if a is base else a for a in op.args]).result
        rest = [
            self.as_it_was(op, arg) if self.build.sweep == "reverse" else arg
            for arg in op.args[1:]
        ]
        itself = rule and rule.shape == "same" and rule.view == "maybe"
        if itself and op.name != "numpy.real":
            return buffer
        return self.repeat(op, [buffer, *rest]).result

    @contextmanager
    def beside(self, op: Op, after: bool) -> Iterator[None]:
        """Emit into the forward sweep, next to this operation."""
        sweep, origin = self.build.sweep, self.build.origin
        self.build.sweep, self.build.origin = "shadow", op.origin
        try:
            with self.build.inside(self.saved_at[op, after]):
                yield
        finally:
            self.build.sweep, self.build.origin = sweep, origin

    def as_it_was(self, op: Op, value: Value) -> Value:
        """An argument or result as the operation saw it, whatever is written later.

        The operation reads all of it, so a copy costs no more than the operation.
        """
        if not may_change(value, self.heap):
            return value
        if (op, value) not in self.saved:
            with self.beside(op, after=value in op.results):
                if literal := value.made_by("tuple"):
                    copy = self.build.value(
                        "tuple", [self.as_it_was(op, part) for part in literal.args]
                    )
                else:
                    copy = self.build.call(runtime.SNAPSHOT, value)
            self.saved[op, value] = copy
        return self.saved[op, value]

    def place_saved(self) -> None:
        for member in (self.function, *self.callees):
            for block in member.body.blocks():
                block.ops = [
                    each
                    for op in block.ops
                    for each in (*self._saved(op, False), op, *self._saved(op, True))
                ]

    def _saved(self, op: Op, after: bool) -> list[Op]:
        return self.saved_at.pop((op, after), Block()).ops
