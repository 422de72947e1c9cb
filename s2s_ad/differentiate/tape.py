"""Giving the reverse sweep the values that it reads from inside the forward sweep.

What is cheap to work out again is; the rest is recorded. A loop appends it to a tape,
a branch yields it, and a function returns it.
"""

from __future__ import annotations

from collections.abc import Container

from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.indexing import is_basic, is_container_access
from s2s_ad.analysis.memory import may_change
from s2s_ad.differentiate.checkpoints import Checkpointing
from s2s_ad.differentiate.replay import SHAPE_QUERIES
from s2s_ad.ir.naming import suggest
from s2s_ad.ir.nodes import UNDEFINED, Block, Const, Function, Loop, Op, Value, is_const
from s2s_ad.ir.operators import ADD, MUL, NEG, SUB
from s2s_ad.ir.rewrite import Copier, defined_in, free_in, substitute, uses_in
from s2s_ad.ir.types import Kind
from s2s_ad.rules.table import rule_of

_FREE = ("slice", "tuple", "literal", "builtins.range")


def lay_out_tapes(
    function: Function, heap: Heap, reusable: bool, rooms: dict[Op, int], frugal: bool
) -> None:
    """`rooms` says how many states each checkpointed loop may store.

    A `frugal` tape leaves out the functions of `math` too.
    """
    _Tapes(function, heap, reusable, rooms, frugal).run()


class _Tapes:
    def __init__(
        self,
        function: Function,
        heap: Heap,
        reusable: bool,
        rooms: dict[Op, int],
        frugal: bool,
    ) -> None:
        self.entry, self.rooms, self.frugal = function, rooms, frugal
        self.family = function.family()
        self.around: list[tuple[Op, Block]] = []  # the open regions, and their blocks
        self.heap = heap
        self.reusable = reusable
        self.parents = {
            op: block
            for f in self.family
            for block in f.body.blocks()
            for op in block.ops
        }

    def run(self) -> None:
        for member in self.family:
            self.block(member.body)
            if member.reverses:
                self.function(member.reverses.body, member.body)

    def builder(self, block: Block, op: Op | None, sweep: str) -> Builder:
        build = Builder(self.heap, block)
        build.origin, build.sweep = op.origin if op else None, sweep
        return build

    def block(self, block: Block) -> None:
        for op in list(block.ops):
            self.around.append((op, block))
            for inner in op.blocks:
                self.block(inner)
            self.around.pop()
            if op.name == "reverse_loop":
                self.loop(op, block)
            elif op.name == "if" and op.detail:
                self.branch(op)

    def needs(
        self,
        forward: Block,
        reverse: Block,
        given: list[Value],
        successors: dict[Value, Value] | None = None,
    ) -> list[Value]:
        """What has to be recorded, once all that is cheap has been worked out again.

        `successors` maps what a loop carries into a step to what it carries out.
        """
        local = set(defined_in(forward))
        self.move_queries(forward, reverse, local)
        local = set(defined_in(forward))
        wanted = {value for value in free_in(reverse) if value in local}
        at_hand = {*given, *wanted}
        following = {new for old, new in (successors or {}).items() if old in wanted}
        at_hand |= following
        used = uses_in([forward])
        repeatable: set[Op] = set()
        for op in forward.ops:
            if following.intersection(op.results) or not all(
                arg in at_hand or arg not in local for arg in op.args
            ):
                continue
            if self.is_cheap(op, local):
                repeatable.add(op)
                at_hand.update(op.results)
            elif self.is_worth_repeating(op, used):
                repeatable.add(op)
        again: list[Op] = []
        for op in reversed(forward.ops):
            if op in repeatable and wanted.intersection(op.results):
                wanted.difference_update(op.results)
                wanted.update(arg for arg in op.args if arg in local)
                again.insert(0, op)
        copier = Copier()
        copies = [copier.op(op) for op in again]
        for op in copies:
            op.sweep, op.origin = "reverse", None
        substitute(reverse, copier.values)
        reverse.ops[:0] = copies
        return [
            value
            for value in defined_in(forward)
            if value in wanted and value not in given
        ]

    def move_queries(self, forward: Block, reverse: Block, local: set[Value]) -> None:
        """Record the shape in place of an array that is wanted for nothing else."""
        moved: dict[Op, Value] = {}
        known: dict[tuple[str, Value], Value] = {}
        for value, uses in uses_in([reverse]).items():
            queries = [
                user
                for user, _ in uses
                if isinstance(user, Op)
                and user.name in SHAPE_QUERIES
                and len(user.args) == 1
                and (user.name != "builtins.len" or value.op and not value.op.blocks)
            ]
            if (
                value in local
                and not value.type.may_be(Kind.LIST | Kind.DICT)  # they may yet grow
                and len(queries) == len(uses)
                and not (value.op and self.is_cheap(value.op, local))
            ):
                for query in queries:
                    if (query.name, value) not in known:
                        position = forward.ops.index(value.op) + 1 if value.op else 0
                        # Spelled np.shape(a), which also takes a variable that is still None.
                        unset = not value.op or value.op.blocks
                        build = self.builder(
                            Block(), value.op, "" if unset else "shadow"
                        )
                        known[query.name, value] = build.emit(
                            query.name, [value]
                        ).result
                        forward.ops[position:position] = build.block.ops
                    moved[query] = known[query.name, value]
        for block in reverse.blocks() if moved else ():
            block.ops = [op for op in block.ops if op not in moved]
        substitute(reverse, {query.result: value for query, value in moved.items()})

    def is_worth_repeating(self, op: Op, used: Container[Value]) -> bool:
        """One step of arithmetic on numbers, or one that only the reverse sweep reads."""
        rule = rule_of(op)
        if not rule or rule.form != "elementwise" or op.spelling == "augmented":
            return False
        if any(may_change(value, self.heap) for value in (*op.args, op.result)):
            return False
        quick = op.name in (ADD, SUB, MUL, NEG) or self.frugal and rule.scalars
        return op.result not in used or quick and op.result.type.scalar

    def is_cheap(self, op: Op, local: set[Value]) -> bool:
        if op.name == "unpack":
            source = op.args[0].type
            plain = source.active or source.only(Kind.SEQUENCE | Kind.ARRAY)
            return plain and not may_change(op.args[0], self.heap)
        if op.name in _FREE:
            return True
        if op.name == "global":
            return not self.heap.module_state.written
        if len(op.results) != 1 or any(may_change(arg, self.heap) for arg in op.args):
            return op.name in SHAPE_QUERIES and op.args[0].type.only(Kind.NUMERIC)
        if op.name == "getitem":
            return is_basic(op.args[1]) or is_container_access(
                op.args[0].type, op.args[1]
            )
        if op.name.startswith("operator.") and op.result.type.scalar:
            invariant = not any(arg in local for arg in op.args)
            return invariant or all(arg.type.discrete for arg in op.args)
        return op.name in (*SHAPE_QUERIES, "getattr")

    def branch(self, reverse: Op) -> None:
        forward: Op = reverse.detail
        reverse.detail = None
        for arm, back in zip(forward.blocks, reverse.blocks):
            exported: dict[Value, Value] = {}
            for value in self.needs(arm, back, []):
                if value in arm.results:
                    exported[value] = forward.results[arm.results.index(value)]
                    continue
                for each in forward.blocks:
                    each.results.append(value if each is arm else UNDEFINED)
                exported[value] = forward.add_result(_twin(value))
            substitute(back, exported)

    def loop(self, reverse: Op, block: Block, replayed: bool = False) -> None:
        forward = Loop(reverse.detail)
        body = reverse.blocks[0]
        index = forward.body.params[:1] if forward.counted else []
        room = self.rooms.get(forward.op)
        successors = {} if room else dict(zip(forward.params, forward.yields))
        recorded = self.needs(forward.body, body, index, successors)
        if recorded and room:
            checkpointing = Checkpointing(self.entry, self.heap, reverse, recorded)
            piece = checkpointing.run(room, self.parents[forward.op], block)
            if piece.forward:
                self.parents[piece.forward] = piece.block
                return self.loop(reverse, piece.block, replayed=True)
            block, recorded = piece.block, []
        twins = {value: _twin(value) for value in (*index, *recorded)}
        substitute(body, twins)
        for _, param, yielded, result in forward.carried() if successors else ():
            # What a step carries out, the step after it has recorded.
            if param in recorded and yielded in recorded and yielded.op:
                recorded.remove(yielded)
                Loop(reverse).carry(result, twins[yielded], twins[param], _twin(param))
                twins[yielded].name = f"{suggest(param)}_next"

        before = self.builder(Block(), reverse, "reverse")
        if recorded or not index:
            # One tape serves all the runs of a loop whose length is known without it.
            top = self.outermost() if index and not replayed else None
            tape = self.record(forward, recorded, top[0].detail if top else forward.op)
            if self.reusable and recorded and not replayed:
                copying = self.builder(Block(), reverse, "reverse")
                tape = copying.call("container.copy", tape)
                tape.name, tape.named = "tape", True
                first, holder = top or (reverse, block)
                position = holder.ops.index(first)
                holder.ops[position:position] = copying.block.ops
            if recorded:
                reader = self.builder(Block(), None, "reverse")
                self.unpack(
                    reader,
                    reader.call("container.pop", tape),
                    [twins[v] for v in recorded],
                )
                body.ops[:0] = reader.block.ops
        if index:
            steps = forward.op.args[0]
            backwards = steps.made_by("getitem")
            if backwards and is_reversal(backwards.args[1]):
                steps = backwards.args[0]
            elif twins[index[0]] in uses_in([body]):
                steps = before.call(
                    "getitem", steps, before.call("slice", None, None, -1)
                )
        else:
            steps = before.call("builtins.range", before.call("builtins.len", tape))
        position = block.ops.index(reverse)
        block.ops[position:position] = before.block.ops
        reverse.name, reverse.detail = "for", None
        reverse.spelling = forward.op.spelling
        reverse.args.insert(0, steps)
        body.params.insert(0, twins[index[0]] if index else Value())

    def outermost(self) -> tuple[Op, Block] | None:
        """The outermost reversed loop that is open, short of any that is replayed."""
        found = None
        for op, block in reversed(self.around):
            if op.name == "reverse_loop" and op.detail not in self.rooms:
                found = op, block
            elif op.name != "if" or not op.detail:
                break
        return found

    def record(self, forward: Loop, values: list[Value], first: Op) -> Value:
        """Append the values, as soon as they all exist, to a tape made before `first`."""
        start = self.builder(Block(), first, "shadow")
        tape = start.value("list", [])
        tape.name, tape.named = "tape", True
        parent = self.parents[first]
        position = parent.ops.index(first)
        parent.ops[position:position] = start.block.ops
        definers = {value.op for value in values}
        position = max(
            (i + 1 for i, op in enumerate(forward.body.ops) if op in definers),
            default=0,
        )
        writer = self.builder(Block(), forward.op, "shadow")
        writer.effect("container.append", tape, self.pack(writer, values))
        forward.body.ops[position:position] = writer.block.ops
        return tape

    def function(self, forward: Block, reverse: Block) -> None:
        recorded = self.needs(forward, reverse, [])
        forward.results[-1] = self.pack(self.builder(forward, None, "shadow"), recorded)
        twins = {value: _twin(value) for value in recorded}
        substitute(reverse, twins)
        reader = self.builder(Block(), None, "reverse")
        if len(recorded) == 1:
            reverse.params[0] = twins[recorded[0]]
        elif recorded:
            self.unpack(reader, reverse.params[0], list(twins.values()))
        reverse.ops[:0] = reader.block.ops

    @staticmethod
    def pack(build: Builder, values: list[Value]) -> Value:
        return (
            build.value("tuple", values)
            if len(values) > 1
            else values[0] if values else Const(None)
        )

    @staticmethod
    def unpack(build: Builder, entry: Value, values: list[Value]) -> None:
        if len(values) > 1:
            build.append(Op("unpack", [entry], results=values))
        else:
            assert entry.op
            entry.op.results.clear()
            entry.op.add_result(values[0])


def _twin(value: Value) -> Value:
    return Value(suggest(value), value.type, named=True)


def is_reversal(index: Value) -> bool:
    bounds = index.op.args if index.op and index.op.name == "slice" else []
    return (
        bool(bounds)
        and is_const(bounds[0], None)
        and is_const(bounds[1], None)
        and is_const(bounds[2], -1)
    )
