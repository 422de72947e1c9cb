"""Removing what nothing needs: values, carried variables, and writes never read."""

from __future__ import annotations

from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import is_pinned, read_by, written_by
from s2s_ad.ir.nodes import LOOPS, Block, Function, Loop, Op, Value
from s2s_ad.ir.types import Kind, Site, reachable


def remove_dead_code(function: Function, heap: Heap) -> None:
    family = function.family()
    marks = _Marks(heap)
    while True:
        size = marks.size
        # Only the entry point runs once, so only there is a later write surely dead.
        marks.read = set(marks.read_anywhere) if len(family) > 1 else set()
        for member in family:
            marks.need(member.body.results, escapes=True)
            marks.block(member.body)
        if len(family) == 1 or size == marks.size:
            break
    for member in family:
        _sweep(member.body, marks)


class _Marks:
    """Walks backwards, so `read` holds the memory that something later reads."""

    def __init__(self, heap: Heap) -> None:
        self.heap = heap
        self.values: set[Value] = set()
        self.ops: set[Op] = set()
        self.read: set[Site] = set()
        self.read_anywhere: set[Site] = set()

    @property
    def size(self) -> int:
        return (
            len(self.values) + len(self.ops) + len(self.read) + len(self.read_anywhere)
        )

    def need(self, values: list[Value], escapes: bool = False) -> None:
        self.values.update(values)
        if escapes:
            self.reads(reachable(value.type for value in values))

    def reads(self, sites: set[Site]) -> None:
        self.read |= sites
        self.read_anywhere |= sites

    def block(self, block: Block) -> bool:
        """Returns whether anything in the block is live."""
        alive = False
        for op in reversed(block.ops):
            if self.is_live(op):
                alive = True
                self.ops.add(op)
                self.need(op.args[: op.name == "for"] if op.name in LOOPS else op.args)
                self.reads(read_by(op, self.heap))
                if op.name == "reverse_loop":
                    self.ops.add(op.detail)
        return alive

    def is_live(self, op: Op) -> bool:
        live = op in self.ops or any(result in self.values for result in op.results)
        if op.name in LOOPS:
            return self.loop(op, live)
        if op.name == "function":
            self.need(op.blocks[0].results, escapes=True)
            return self.settle(op.blocks[0]) or live
        if op.name == "if":
            for arm in op.blocks:
                self.need(
                    [
                        v
                        for v, result in zip(arm.results, op.results)
                        if result in self.values
                    ]
                )
            arms = [self.block(arm) for arm in op.blocks]
            return any(arms) or live
        if live or op.name == "invoke" or is_pinned(op):
            return True
        return any(
            site in self.read or site.shared for site in written_by(op, self.heap)
        )

    def settle(self, block: Block) -> bool:
        size, alive = -1, False
        while size != self.size:
            size, alive = self.size, self.block(block)
        return alive

    def loop(self, op: Op, live: bool) -> bool:
        loop = Loop(op)
        plain = Kind.RANGE | Kind.SEQUENCE | Kind.ARRAY
        # An iterator may have effects of its own.
        live |= (
            op.name == "for"
            and not op.args[0].type.only(plain)
            and not op.args[0].made_by("keys")
        )
        live |= any(param in self.values for param in loop.body.params)
        size = -1
        while size != self.size:
            size = self.size
            for initial, param, yielded, result in loop.carried():
                if param in self.values or result in self.values:
                    self.need([initial, param, yielded])
            if live:
                self.ops.add(op)
                self.need(
                    [
                        loop.body.results[0],
                        *(v for test in op.blocks[1:] for v in test.results),
                    ],
                    escapes=True,
                )
            for block in op.blocks:
                live |= self.block(block)
        return live


def _sweep(block: Block, marks: _Marks) -> None:
    block.ops = [op for op in block.ops if op in marks.ops]
    for op in block.ops:
        if op.name in LOOPS:
            loop = Loop(op)
            kept = [each for each in loop.carried() if each[1] in marks.values]
            del (
                op.args[loop.offset :],
                loop.body.params[loop.offset :],
                loop.body.results[1:],
                op.results[:],
            )
            for each in kept:
                loop.carry(*each)
        elif op.name == "if":
            kept_at = [
                i for i, result in enumerate(op.results) if result in marks.values
            ]
            op.results = [op.results[i] for i in kept_at]
            for arm in op.blocks:
                arm.results = [arm.results[i] for i in kept_at]
        for inner in op.blocks:
            _sweep(inner, marks)
