"""Reversing a loop piece by piece, each piece run again from a stored state."""

from __future__ import annotations

import ast
from dataclasses import dataclass

from s2s_ad import runtime
from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import Timeline, written_by
from s2s_ad.differentiate.replay import Replay, method
from s2s_ad.ir.nodes import (
    CHECKPOINTED,
    LOOPS,
    Block,
    Const,
    Function,
    Loop,
    Op,
    Symbol,
    Template,
    Value,
)
from s2s_ad.ir.rewrite import Copier, substitute
from s2s_ad.ir.types import ANY_KEY, Kind, Spec, reachable

_STEPS = Spec(Kind.RANGE)
_PIECE = Spec(Kind.TUPLE, fields=((0, _STEPS), (1, _STEPS)), length=2)
_PIECES = Spec(Kind.LIST, fields=((ANY_KEY, _PIECE),))


def chosen_loops(function: Function, room: int | None) -> dict[Op, int]:
    """How many states each loop may store, for those that keep no whole tape."""
    chosen = {op: 1 for op in function.walk() if op.spelling == CHECKPOINTED}
    pending = list(function.body.ops) if room else []
    while pending and room:
        op = pending.pop()
        if op.name in LOOPS and op not in chosen and not _is_short(op, room):
            chosen[op] = room
        else:
            pending += [inner for block in op.blocks for inner in block.ops]
    return chosen


def _is_short(loop: Op, room: int) -> bool:
    steps = loop.args[0].made_by("builtins.range") if loop.name == "for" else None
    bounds = [b.value for b in steps.args if isinstance(b, Const)] if steps else []
    if not steps or len(bounds) < len(steps.args) or bounds[2:] == [0]:
        return False
    return all(type(b) is int for b in bounds) and not range(*bounds)[room:]


def unwrap_calls(function: Function) -> None:
    """Take away the loops of one step that marked calls as checkpointed."""
    for member in function.family():
        values: dict[Value, Value] = {}
        for block in list(member.body.blocks())[::-1]:
            ops, block.ops = block.ops, []
            for op in ops:
                if op.spelling != CHECKPOINTED:
                    block.ops.append(op)
                    continue
                block.ops += op.blocks[0].ops
                for initial, param, yielded, result in Loop(op).carried():
                    values |= {param: initial, result: yielded}
                    if result.named and yielded.op and not yielded.named:
                        yielded.name, yielded.named = result.name, True
        for old, new in values.items():
            while new in values:
                values[old] = new = values[new]
        substitute(member.body, values)


@dataclass
class Piece:
    """The loop that stands in for the first sweep, beside the one that reverses it."""

    block: Block
    forward: Op | None  # None where the replay went into the reversed body itself


class Checkpointing:
    def __init__(
        self, function: Function, heap: Heap, reverse: Op, recorded: list[Value]
    ) -> None:
        self.heap, self.reverse, self.recorded = heap, reverse, recorded
        self.forward = Loop(reverse.detail)
        self.timeline = Timeline(function, heap)
        adjoints = {
            site
            for op in function.walk()
            if op.sweep == "reverse" and not isinstance(op.detail, Template)
            for site in written_by(op, heap)
            if site.kind & (Kind.ARRAY | Kind.UNKNOWN)
        }
        self.replay = Replay(self.forward.op, recorded, heap, adjoints)

    def builder(self, block: Block, sweep: str) -> Builder:
        build = Builder(self.heap, block)
        build.origin, build.sweep = self.forward.op.origin, sweep
        return build

    def role(self, value: Value) -> str:
        if self.replay.is_adjoint(value):
            return "a"
        sites = reachable([value.type])
        changes = self.timeline.written_between(sites, self.forward.op, self.reverse)
        return "m" if changes else "v"

    def run(self, room: int, parent: Block, block: Block) -> Piece:
        """`parent` holds the forward loop, and `block` the reversed one."""
        forward, start = self.forward, self.builder(Block(), "shadow")
        ranged = forward.op.name == "for" and forward.op.args[0].type.only(Kind.RANGE)
        given = [Const(room), forward.op.args[0] if ranged else Const(None), Const("")]
        self.store = _object(
            start, "checkpoints", "_0(_1, _2, _3)", Symbol(runtime.CHECKPOINTS), *given
        )
        log = _object(start, "log", "_0.log", self.store)
        body, recorded = self.replay.write(log)
        carried = [c for c in forward.carried() if c[1] in self.replay.needed]
        # An adjoint array that was there before the loop stays the same throughout.
        self.outer = [
            value
            for value in self.replay.free
            if value in self.replay.needed
            and (role := self.role(value)) != "v"
            and (role == "m" or value.type.may_be(~Kind.NUMERIC))
        ]
        self.roles = "".join(map(self.role, [*(c[1] for c in carried), *self.outer]))
        twins = dict(zip(self.recorded, recorded))
        twins |= dict.fromkeys(forward.body.params[: forward.counted], body.params[0])
        substitute(self.reverse.blocks[0], twins)
        stateless = not (self.roles or self.replay.notes)
        if forward.op.spelling == CHECKPOINTED and stateless:
            self.reverse.blocks[0].ops[:0] = body.ops
            return Piece(block, None)

        assert self.store.op
        self.store.op.args[-1] = Const(self.roles)
        position = parent.ops.index(forward.op)
        parent.ops[position : position + 1] = [
            *start.block.ops,
            forward.op,
            *self.passing("finish", [c[3] for c in carried]),
        ]
        forward.body.ops[:0] = self.passing("offer", [c[1] for c in carried])
        return self.by_pieces(body, block)

    def passing(self, name: str, carried: list[Value]) -> list[Op]:
        build = self.builder(Block(), "shadow")
        method(build, name, self.store, build.value("tuple", [*carried, *self.outer]))
        return build.block.ops

    def by_pieces(self, body: Block, block: Block) -> Piece:
        """Put the reversed loop in one over the pieces, behind the two that replay."""
        before = self.builder(Block(), "reverse")
        pieces = _object(before, "", "_0.backwards()", self.store, spec=_PIECES)
        piece = Value("piece", self.heap.load(pieces.type, ANY_KEY))
        build = self.builder(inner := Block([piece], [], [Const(False)]), "shadow")
        gap, steps = build.emit("unpack", [piece], results=2).results
        gap.name, steps.name, gap.named, steps.named = "lead_up", "stretch", True, True

        def like(values: list[Value]) -> list[Value]:
            return [Value(value.name, value.type, value.named) for value in values]

        def repeat(over: Value, loop_body: Block, state: list[Value]) -> Op:
            return build.append(Op("for", [over, *state], (), like(state), [loop_body]))

        once = self.forward.op.spelling == CHECKPOINTED
        state = body.params[1:] if once else like(body.params[1:])
        restored = method(build, "restore", self.store).results
        build.append(Op("unpack", restored, (), [*state, *like(self.outer)]))
        if not once:
            copier = Copier()
            copier.functions = {
                op.detail: op.detail for op in body.walk() if op.name == "invoke"
            }
            advance = copier.block(body)
            advance.ops[:0] = self.passing("offer", advance.params[1:])
            state = repeat(gap, advance, state).results
            inner.ops += self.passing("offer", state)
        threads = "a" in self.roles
        inner.ops += self.passing("begin", state) if threads else []
        again = None if once else repeat(steps, body, state)
        inner.ops += [] if again else body.ops
        state = again.results if again else body.results[1:]
        inner.ops += self.passing("join", state) if threads else []

        reverse, position = self.reverse, block.ops.index(self.reverse)
        totals, params = reverse.results, like(reverse.results)
        reverse.results = []
        inner.params += params
        inner.results += [reverse.add_result(value) for value in like(totals)]
        inner.ops.append(reverse)
        before.append(Op("for", [pieces, *reverse.args], (), totals, [inner]))
        reverse.args, reverse.detail = list(params), again or reverse.detail
        block.ops[position : position + 1] = before.block.ops
        return Piece(inner, again)


def _object(
    build: Builder, name: str, text: str, *args: Value, spec: Spec | None = None
) -> Value:
    node = ast.parse(text, mode="eval").body
    for each in ast.walk(node):
        if isinstance(each, ast.Name):
            each.id = each.id.replace("_", "§")
    template = Template(
        node, eager=True, pinned=False, aliases=False, result=spec or Spec(Kind.LIST)
    )
    value = build.value("opaque", args, detail=template)
    value.name, value.named = name, bool(name)
    return value
