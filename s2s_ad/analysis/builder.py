"""Appending operations to a block, typed as they are made."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from s2s_ad.analysis.fold import fold
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.infer import infer
from s2s_ad.errors import Origin
from s2s_ad.ir.nodes import Block, Const, Op, Value


class Builder:
    def __init__(self, heap: Heap, block: Block | None = None) -> None:
        self.heap = heap
        self.open_blocks = [block or Block()]
        self.origin: Origin | None = None
        self.sweep = ""
        self.next_key: Callable[[], Hashable] = lambda: None

    @property
    def block(self) -> Block:
        return self.open_blocks[-1]

    def emit(
        self,
        name: str,
        args: Sequence[Value],
        keywords: Sequence[str] = (),
        *,
        results: int = 1,
        detail: Any = None,
        spelling: str = "",
    ) -> Op:
        values = [Value() for _ in range(results)]
        op = Op(name, list(args), tuple(keywords), values, detail=detail)
        op.key, op.spelling = self.next_key(), spelling
        infer(op, self.heap)
        return self.append(op)

    def append(self, op: Op) -> Op:
        op.origin, op.sweep = self.origin, self.sweep
        self.block.ops.append(op)
        return op

    def value(
        self,
        name: str,
        args: Sequence[Value],
        keywords: Sequence[str] = (),
        *,
        detail: Any = None,
        spelling: str = "",
    ) -> Value:
        """The result of a new operation, or what it is already known to equal."""
        known = fold(Op(name, list(args), tuple(keywords)))
        return (
            known
            or self.emit(name, args, keywords, detail=detail, spelling=spelling).result
        )

    def call(self, name: str, *args: Value | float | str | None) -> Value:
        return self.value(name, [_as_value(arg) for arg in args])

    def effect(
        self, name: str, *args: Value | float | str | None, detail: Any = None
    ) -> Op:
        return self.emit(name, [_as_value(a) for a in args], results=0, detail=detail)

    @contextmanager
    def inside(self, block: Block) -> Iterator[Block]:
        self.open_blocks.append(block)
        try:
            yield block
        finally:
            self.open_blocks.pop()

    def choose(
        self,
        condition: Value,
        then: Callable[[], Value],
        otherwise: Callable[[], Value],
        spelling: str = "",
    ) -> Value:
        """`then() if condition else otherwise()`."""
        if isinstance(condition, Const):
            return then() if condition.value else otherwise()
        arms = [Block(), Block()]
        for arm, make in zip(arms, (then, otherwise)):
            with self.inside(arm):
                arm.results.append(make())
        result = Value(type=arms[0].results[0].type.join(arms[1].results[0].type))
        return self.append(
            Op("if", [condition], (), [result], arms, spelling=spelling)
        ).result


def _as_value(arg: Value | float | str | None) -> Value:
    return arg if isinstance(arg, Value) else Const(arg)
