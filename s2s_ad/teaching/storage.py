"""What the real reverse sweep reads from the forward sweep, and how much that is."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.codegen.module import Derivative
from s2s_ad.errors import Origin
from s2s_ad.ir.nodes import UNDEFINED, Block, Const, Function, Op, Value
from s2s_ad.ir.rewrite import defined_in, uses_in
from s2s_ad.runtime.boundary import arrays_in
from s2s_ad.runtime.trees import is_numeric
from s2s_ad.teaching.probes import RECORDER, closure, may_be_unassigned, report
from s2s_ad.teaching.running import Point, executable, hushed

_NUMBER_BYTES = 8


@dataclass
class Stored:
    value: Value
    origin: Origin | None
    keeper: Op | Function | None  # a tape's `append`, a function, or just a variable
    readers: list[Op] = field(default_factory=list)
    times: int = 0
    size: int = 0  # in bytes, leaving out memory that is held anyway
    shapes: set[tuple[int, ...] | None] = field(default_factory=set)


def stored_by(function: Function) -> list[Stored]:
    return _Finder(function).run()


class _Finder:
    def __init__(self, function: Function) -> None:
        self.function = function
        self.uses = uses_in(member.body for member in function.family())
        self.forward: dict[Value, Origin | None] = {}
        self.reverse: list[Op] = []
        self.appends: dict[Value, Op] = {}  # by tape
        # For what the reverse sweep takes back: the forward value, and what kept it.
        self.taken: dict[Value, tuple[Value, Op | Function | None]] = {}
        for member in function.family():
            if member.reverses:
                saved = member.reverses.body.results[-1]
                self.taken[member.body.params[0]] = saved, member.reverses
                self.reverse += member.body.walk()
            else:
                self.sort(member.body, None)

    def sort(self, block: Block, origin: Origin | None) -> None:
        if block is not self.function.body:
            self.forward.update(dict.fromkeys(block.params, origin))
        for op in block.ops:
            if op.sweep == "reverse" or op.name == "function":
                self.reverse += Block(ops=[op]).walk()
                continue
            if op.spelling != "on entry" and op.name != "literal":
                self.forward.update(dict.fromkeys(op.results, op.origin))
            if op.name == "container.append" and op.args[0].name == "tape" and op.sweep:
                self.appends[op.args[0]] = op
            for inner in op.blocks:
                self.sort(inner, op.origin)

    def behind(self, value: Value) -> tuple[Value, Op | Function | None]:
        value, keeper = self.taken.get(value, (value, None))
        while branch := value.made_by("if"):  # it may only lead a value out of an arm
            position = branch.results.index(value)
            given = [arm.results[position] for arm in branch.blocks]
            if UNDEFINED not in given or given[0] is given[1]:
                break
            value = given[given[0] is UNDEFINED]
        return value, keeper

    def run(self) -> list[Stored]:
        found: dict[Value, Stored] = {}
        for op in self.reverse:
            if self.takes_back(op) or op.sweep != "reverse":
                continue
            for value, keeper in map(self.behind, op.args):
                if value in self.forward and not self.is_bookkeeping(value):
                    new = Stored(value, self.forward[value], keeper)
                    found.setdefault(value, new).readers.append(self.with_origin(op))
        return [found[value] for value in self.forward if value in found]

    def takes_back(self, op: Op) -> bool:
        first, keeper = self.behind(op.args[0]) if op.args else (UNDEFINED, None)
        packed = first.made_by("tuple")
        if first in self.appends and op.name == "container.copy":
            self.taken[op.result] = first, None
        elif first in self.appends and op.name == "container.pop":
            self.taken[op.result] = self.appends[first].args[1], self.appends[first]
        elif op.name == "unpack" and keeper and packed and packed.sweep:
            self.taken.update({r: (a, keeper) for r, a in zip(op.results, packed.args)})
        else:
            return False
        return True

    def is_bookkeeping(self, value: Value) -> bool:
        """Whether it is a tape, a call's saved values, or an adjoint that is made early."""
        op = value.op
        ours = op is None or bool(op.sweep or op.blocks) or op.name == "invoke"
        named = value.name == "saved" or value.name.endswith("_bar")
        return value in self.appends or ours and named

    def with_origin(self, op: Op) -> Op:
        """What the reverse sweep works out again has no line, but its reader has."""
        while not op.origin and op.results:
            users = [u for u, _ in self.uses[op.results[0]] if isinstance(u, Op)]
            if not users:
                break
            op = users[0]
        return op


class _Meter:
    def __init__(self, stored: list[Stored], point: Point) -> None:
        self.stored = stored
        self.held: dict[int, Any] = {}
        for array in arrays_in([point.args, dict(point.keywords)]):
            self.new_bytes(array)

    def new_bytes(self, array: Any) -> int:
        while isinstance(array.base, np.ndarray):
            array = array.base
        size = 0 if id(array) in self.held else array.nbytes
        self.held[id(array)] = array
        return size

    def maybe_count(self, position: int, read: Callable[[], Any]) -> None:
        with contextlib.suppress(NameError):
            self.count(position, read())

    def count(self, position: int, value: Any) -> None:
        stored = self.stored[position]
        stored.times += 1
        stored.shapes.add(getattr(value, "shape", ()) if is_numeric(value) else None)
        if is_numeric(value) and not isinstance(value, np.ndarray):
            stored.size += _NUMBER_BYTES
        else:
            stored.size += sum(map(self.new_bytes, arrays_in(value)))


def measure(derivative: Derivative, stored: list[Stored], point: Point) -> None:
    """Run the derivative, to count what it stores. This changes its IR."""
    positions = {each.value: position for position, each in enumerate(stored)}
    for member in derivative.function.family():
        for block in list(member.body.blocks()):
            wanted = [value for value in defined_in(block) if value in positions]
            for value in wanted:
                build = Builder(Heap())
                position = Const(positions[value])
                if may_be_unassigned(value):
                    report(
                        build, "maybe_count", position, closure(build, lambda: value)
                    )
                else:
                    report(build, "count", position, value)
                place = block.ops.index(value.op) + 1 if value.op else 0
                block.ops[place:place] = build.block.ops
    run, namespace = executable(derivative)
    namespace[RECORDER] = _Meter(stored, point)
    # A pole in the reverse sweep is reported elsewhere, and all is stored by then.
    with hushed(), contextlib.suppress(ArithmeticError, ValueError):
        run(*point.args, **point.keywords)
