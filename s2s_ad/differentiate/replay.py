"""A copy of a loop that works its recorded values out again, and has no effects.

What must not happen twice, such as a random draw, stays in the first sweep, which logs
what came of it. Memory that such an operation writes is not rebuilt either: whatever
reads it takes that from the log.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from s2s_ad import runtime
from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import is_pinned, may_change, read_by, written_by
from s2s_ad.differentiate.in_place import flows
from s2s_ad.ir.naming import suggest
from s2s_ad.ir.nodes import LOOPS, Block, Const, Leaf, Loop, Op, Template, Value
from s2s_ad.ir.operators import STRUCTURAL
from s2s_ad.ir.rewrite import defined_in, free_in
from s2s_ad.ir.types import Kind, Site, reachable

SHAPE_QUERIES = ("numpy.shape", "numpy.size", "numpy.ndim", "builtins.len")
_ACCESSES = ("getitem", "getattr", "unpack", "keys", *SHAPE_QUERIES, *STRUCTURAL)


def method(build: Builder, name: str, holder: Value, *args: Value) -> Op:
    """A call that stores in, or fetches from, an object that the IR types as a list."""
    acts_as = "container.append" if args else "container.pop"
    return build.emit(
        acts_as, [holder, *args], results=int(not args), spelling=f".{name}()"
    )


class Replay:
    def __init__(
        self, loop: Op, recorded: list[Value], heap: Heap, adjoints: set[Site]
    ) -> None:
        self.loop, self.recorded, self.heap = Loop(loop), recorded, heap
        self.adjoints = adjoints  # the memory in which the reverse sweep gathers
        self.free = free_in(Block(ops=[loop]))
        self.ops = list(self.loop.body.walk())
        self.logged: set[Value] = set()  # which only the first sweep has
        self.skipped: set[Op] = set()
        self.needed: set[Value] = set()
        self.live: set[Op] = set()
        self.read: set[Site] = set()
        self.notes: list[Op] = []
        self._find_logged()
        self._slice()

    def is_adjoint(self, value: Value) -> bool:
        return not self.adjoints.isdisjoint(reachable([value.type]))

    def _parts(self, op: Op) -> list[Op]:
        return list(op.detail.walk()) if op.name == "invoke" else [op]

    def _writes(self, op: Op) -> set[Site]:
        return {s for each in self._parts(op) for s in written_by(each, self.heap)}

    def _has_effect(self, op: Op) -> bool:
        if op.name == "global":
            return self.heap.module_state.written
        if isinstance(op.detail, Template):
            return op.detail.pinned or op.detail.writes
        return is_pinned(op)

    def _find_logged(self) -> None:
        inner = [
            v
            for top in self.loop.op.blocks
            for block in top.blocks()
            for v in defined_in(block)
        ]
        values = {v: reachable([v.type]) for v in (*self.free, *inner)}
        lasting = reachable(v.type for v in (*self.free, *self.loop.params))
        # A list that grows with the loop would make each state as large as the tape.
        kept = lasting & {
            site
            for op in self.ops
            for each in self._parts(op)
            if each.name in STRUCTURAL
            for site in written_by(each, self.heap)
        }
        if self.heap.module_state.written:
            kept |= {s for sites in values.values() for s in sites if s.shared}
        for op in (self.loop.op, *self.ops):
            if op.name == "for" and not op.args[0].type.only(Kind.RANGE):
                self.logged.add(op.blocks[0].params[0])
        size = -1
        while size != (size := len(kept) + len(self.logged) + len(self.skipped)):
            for op in self.ops:
                if not op.blocks and (
                    any(map(self._has_effect, self._parts(op)))
                    or self._writes(op) & kept
                    or self.logged.intersection(op.results)
                    or op.name in _ACCESSES
                    and op.args[0] in self.logged
                ):
                    self.skipped.add(op)
                    self.logged.update(op.results)
                    kept |= self._writes(op)
                    if op.name == "invoke":  # its reverse holds on to their adjoints
                        kept |= self.adjoints & reachable(a.type for a in op.args)
            for value, sites in values.items():
                if value in self.logged or sites & kept:
                    self.logged.add(value)
                    kept |= {site for site in sites if site.written}

    def _need(self, values: list[Value]) -> None:
        self.needed.update(
            v for v in values if v not in self.logged and not isinstance(v, Leaf)
        )

    def _slice(self) -> None:
        """Find what the recorded values depend on."""
        carried = [v for v in (*self.loop.params, *self.free) if self.is_adjoint(v)]
        lasting = [v for v in carried if v.type.may_be(~Kind.NUMERIC)]
        self._need([v for v in carried if v in self.loop.params or v in lasting])
        self._need(self.recorded)
        self.read = reachable(v.type for v in self.needed)
        size = -1
        while size != (size := len(self.needed) + len(self.live) + len(self.read)):
            self._need([y for _, p, y, _ in self.loop.carried() if p in self.needed])
            self._mark(self.loop.body)

    def _mark(self, block: Block) -> bool:
        for op in reversed(block.ops):
            if op in self.skipped:
                continue
            live = op in self.live or not self.needed.isdisjoint(op.results)
            if op.blocks:
                self._need([a for a, b in flows(op) if b in self.needed])
                live |= self._mark(op.blocks[0])
                live |= op.name == "if" and self._mark(op.blocks[1])
                if live and (op.name == "if" or op.name == "for" and Loop(op).counted):
                    self._need(op.args[:1])
                    self.read |= read_by(op, self.heap)
                elif live and self._runs_unaided(op):
                    self._need([*op.args[: op.name == "for"], op.blocks[0].results[0]])
                    for test in op.blocks[1:]:
                        self._need(test.results)
                        self.read |= reachable(v.type for v in test.results)
                        self._mark(test)
            elif live := live or bool(self._writes(op) & self.read):
                self._need(op.args)
                for each in (op, *self._parts(op)):
                    self.read |= read_by(each, self.heap)
            self.live.update([op] if live else [])
        return not self.live.isdisjoint(block.ops)

    def _runs_unaided(self, loop: Op) -> bool:
        """Whether a replay can tell for itself when this inner loop ends."""
        if loop.name == "for":
            return loop.args[0].type.only(Kind.RANGE)
        test = loop.blocks[1]
        ops = list(test.walk())
        used = [*test.results, *(arg for op in ops for arg in op.args)]
        return self.skipped.isdisjoint(ops) and self.logged.isdisjoint(used)

    def write(self, log: Value) -> tuple[Block, list[Value]]:
        """The body, and its recorded values. The first sweep gains the notes for it.

        The body's parameters are the step, and then the carried values that it needs.
        """
        self.log, self.twins = log, {}
        body = self.loop.body
        item = body.params[: self.loop.offset]
        step = self._define(item[0]) if item and item[0] in self.needed else Value()
        carried = [each for each in self.loop.carried() if each[1] in self.needed]
        params = [step, *(self._define(each[1]) for each in carried)]
        copy = self._block(body, [each[2] for each in carried], params)
        recorded = self._fetch(
            self.recorded, self._builder(body), self._builder(copy), as_they_are=True
        )
        copy.results.insert(0, Const(False))
        return copy, recorded

    twins: dict[Value, Value]

    def _builder(self, block: Block, op: Op | None = None) -> Builder:
        build = Builder(self.heap, block)
        build.origin, build.sweep = (op or self.loop.op).origin, "shadow"
        return build

    def _define(self, value: Value) -> Value:
        self.twins[value] = Value(value.name, value.type, value.named)
        return self.twins[value]

    def _note(self, first: Builder, value: Value) -> None:
        self.notes.append(method(first, "note", self.log, value))

    def _fetch(
        self,
        values: list[Value],
        first: Builder,
        again: Builder,
        as_they_are: bool = False,
    ) -> list[Value]:
        found = {}
        for value in dict.fromkeys(values):
            found[value] = self.twins.get(value, value)
            if value in self.logged:
                safe = as_they_are or self.is_adjoint(value)
                safe = safe or not may_change(value, self.heap)
                self._note(
                    first, value if safe else first.call(runtime.SNAPSHOT, value)
                )
                found[value] = recalled = method(again, "recall", self.log).result
                recalled.name, recalled.named = suggest(value), True
                recalled.type = value.type
        return [found[value] for value in values]

    def _block(self, block: Block, results: list[Value], params: list[Value]) -> Block:
        ops, block.ops, copy = block.ops, [], Block(params)
        for op in ops:
            first, again = self._builder(block, op), self._builder(copy, op)
            afterwards: Callable[[], None] = lambda: None  # noqa: E731
            if op in self.live and op.name in LOOPS:
                afterwards = self._loop(op, first, again)
            elif op in self.live:
                args = self._fetch(op.args, first, again)
                kept = [
                    i
                    for i, result in enumerate(op.results)
                    if result in self.needed or not op.blocks
                ]
                arms = [
                    self._block(arm, [arm.results[i] for i in kept], [])
                    for arm in op.blocks
                ]
                twins = [self._define(op.results[i]) for i in kept]
                copy.ops.append(
                    replace(op, args=args, blocks=arms, results=twins, key=None)
                )
            block.ops.append(op)
            afterwards()
        copy.results = self._fetch(results, self._builder(block), self._builder(copy))
        return copy

    def _loop(self, op: Op, first: Builder, again: Builder) -> Callable[[], None]:
        loop, unaided = Loop(op), self._runs_unaided(op)
        carried = [each for each in loop.carried() if each[1] in self.needed]
        offset = loop.offset * unaided
        given = [*op.args[:offset], *(each[0] for each in carried)]
        args = self._fetch(given, first, again)
        params = [*loop.body.params[:offset], *(each[1] for each in carried)]
        stop = loop.body.results[0] if unaided else Const(False)
        yields = [stop, *(each[2] for each in carried)]
        blocks = [self._block(loop.body, yields, list(map(self._define, params)))]
        if unaided:
            blocks += [self._block(test, test.results, []) for test in op.blocks[1:]]
        else:  # the log says whether there is one more iteration
            self._note(start := self._builder(Block(), op), Const(True))
            loop.body.ops[:0] = start.block.ops
            test = self._builder(Block(), op)
            test.block.results.append(method(test, "recall", self.log).result)
            blocks.append(test.block)
        results = [self._define(each[3]) for each in carried]
        name = op.name if unaided else "while"
        again.append(Op(name, args, (), results, blocks, spelling=op.spelling))
        return lambda: None if unaided else self._note(first, Const(False))
