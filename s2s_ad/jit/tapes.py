"""One flat tape for each loop, made once and with room for all its entries."""

from __future__ import annotations

import ast
from dataclasses import dataclass, field
from functools import reduce

from s2s_ad.ir.nodes import (
    Block,
    Const,
    Function,
    Leaf,
    Loop,
    Op,
    Symbol,
    Template,
    Value,
)
from s2s_ad.ir.operators import ADD, MUL, NEG, SUB
from s2s_ad.ir.rewrite import Copier, defined_in, uses_in
from s2s_ad.jit.library import RUNTIME

_APPEND, _POP, _COPY = "container.append", "container.pop", "container.copy"
_LEN = "builtins.len"
_MOVABLE = ("builtins.range", _LEN, "numpy.shape", ADD, SUB, MUL, NEG, "global")


def is_tape(value: Value) -> bool:
    return value.name == "tape" and bool(value.op and value.op.sweep)


def arrange_tapes(function: Function) -> None:
    body = function.body
    tapes = [
        op.result for op in body.walk() if op.name == "list" and is_tape(op.result)
    ]
    for tape in tapes:  # outer ones first
        _Tapes(body).flatten(tape)
    for tape in tapes:
        _Tapes(body).finish(tape)


def helper_op(name: str, args: list[Value], results: int = 0) -> Op:
    """A call of one of this back end's helpers, which have no rules."""
    names: list[ast.expr] = [
        ast.Name(f"§{k}", ast.Load()) for k in range(len(args) + 1)
    ]
    call = Template(ast.Call(names[0], names[1:], []), eager=True, pinned=not results)
    values = [Value() for _ in range(results)]
    return Op("opaque", [Symbol(f"{RUNTIME}.{name}"), *args], (), values, detail=call)


@dataclass
class _Route:
    """How a tape gets from the loop that fills it to the one that empties it."""

    aliases: list[Value] = field(default_factory=list)
    pops: list[Op] = field(default_factory=list)
    carriers: list[tuple[Op, Value]] = field(
        default_factory=list
    )  # with what they carry
    measured: bool = False  # its length gives a trip count
    followed: bool = True


class _Tapes:
    def __init__(self, body: Block) -> None:
        self.body = body
        self.uses = uses_in([body])
        self.parents = {op: block for block in body.blocks() for op in block.ops}
        self.owners = {block: op for op in body.walk() for block in op.blocks}

    def around(self, op: Op) -> list[Op]:
        """The operations that hold this one, the outermost first."""
        owner = self.owners.get(self.parents[op])
        return [*self.around(owner), owner] if owner else []

    def route(self, tape: Value) -> _Route:
        route = _Route([tape])
        for alias in route.aliases:
            for user, position in self.uses[alias]:
                if isinstance(user, Block):
                    owner = self.owners.get(user)
                    route.followed &= bool(owner and owner.name == "if")
                    if owner and owner.name == "if":
                        route.carriers.append((owner, owner.results[position]))
                        route.aliases.append(owner.results[position])
                elif user.name == _COPY:
                    route.carriers.append((user, alias))
                    route.aliases.append(user.result)
                elif user.name == "tuple" or user.name == _APPEND and position:
                    self.follow_entry(route, user, alias)
                elif user.name == _POP:
                    route.pops.append(user)
                else:
                    route.measured |= user.name == _LEN
                    route.followed &= user.name in (_LEN, _APPEND)
        return route

    def follow_entry(self, route: _Route, user: Op, alias: Value) -> None:
        """Follow a tape that is recorded on the tape of the loop around."""
        append = user if user.name == _APPEND else self.sole_user(user.result, _APPEND)
        outer = self.route(append.args[0]) if append else None
        if not outer or not outer.followed or len(outer.pops) != 1:
            route.followed = False
        elif user is append:
            route.aliases.append(outer.pops[0].result)
        elif unpack := self.sole_user(outer.pops[0].result, "unpack"):
            route.aliases.append(unpack.results[user.args.index(alias)])
        else:
            route.followed = False
        route.carriers += [(append, alias)] if append else []

    def sole_user(self, value: Value, name: str) -> Op | None:
        match self.uses[value]:
            case [(Op() as user, _)] if user.name == name:
                return user
        return None

    def flatten(self, tape: Value) -> None:
        """A stack that is emptied in reverse order can serve all runs of its loop."""
        assert tape.op
        around, route = self.around(tape.op), self.route(tape)
        if not around or not route.followed or route.measured or not route.pops:
            return
        if any(op.name == "function" for op in around):
            return
        self.remove(tape.op)
        self.body.ops.insert(self.body.ops.index(around[0]), tape.op)
        for carrier, carried in route.carriers:
            self.unload(carrier, carried)
        read = tape
        for owner in self.around(route.pops[0]):
            if owner.name == "function":  # a pullback may run many times
                read = Value("tape", named=True)
                owner.blocks[0].ops.insert(
                    0, Op(_COPY, [tape], (), [read], sweep="reverse")
                )
        for pop in route.pops:
            pop.args[0] = read

    def unload(self, carrier: Op, carried: Value) -> None:
        if carrier.name == _COPY:
            self.remove(carrier)
        elif carrier.name == "if":
            position = carrier.results.index(carried)
            for values in (carrier.results, *(arm.results for arm in carrier.blocks)):
                del values[position]
        else:
            self.drop_from_entry(carrier, carried)

    def drop_from_entry(self, append: Op, carried: Value) -> None:
        outer, entry = self.route(append.args[0]), append.args[1]
        (pop,) = outer.pops
        if entry is carried:
            self.remove(pop)
            append.args[1] = Const(None)
            if not outer.measured:
                self.remove(append)
            return
        unpack = self.sole_user(pop.result, "unpack")
        assert entry.op and unpack
        position = entry.op.args.index(carried)
        del entry.op.args[position], unpack.results[position]
        if len(entry.op.args) == 1:
            append.args[1] = entry.op.args[0]
            pop.results.clear()
            pop.add_result(unpack.results[0])
            self.remove(entry.op)
            self.remove(unpack)

    def remove(self, op: Op) -> None:
        self.parents[op].ops.remove(op)

    def finish(self, tape: Value) -> None:
        """Drop a tape that holds nothing now, and size one whose loops are counted."""
        assert tape.op
        users = [user for user, _ in self.uses[tape] if isinstance(user, Op)]
        appends = [op for op in users if op.name == _APPEND and op.args[0] is tape]
        if not appends and all(op.name == _COPY for op in users):
            for op in (tape.op, *users):
                self.remove(op)
        elif len(appends) == 1:
            self.reserve(tape, self.around(appends[0])[len(self.around(tape.op)) :])

    def reserve(self, tape: Value, loops: list[Op]) -> None:
        if not loops or not all(op.name == "for" and Loop(op).counted for op in loops):
            return
        inside = {v for b in loops[0].blocks[0].blocks() for v in defined_in(b)}
        copier, ops = Copier(), list[Op]()

        def moved_out(value: Value) -> bool:
            if isinstance(value, Leaf) or value not in inside or value in copier.values:
                return True
            op = value.op
            if not op or not _is_movable(op) or not all(map(moved_out, op.args)):
                return False
            ops.append(copier.op(op))
            return True

        def new(name: str, *args: Value) -> Value:
            ops.append(Op(name, list(args), (), [Value()]))
            return ops[-1].result

        if all(moved_out(loop.args[0]) for loop in loops):
            trips = [new(_LEN, copier.use(loop.args[0])) for loop in loops]
            count = reduce(lambda a, b: new(MUL, a, b), trips)
            ops.append(helper_op("tapes.reserve", [tape, count]))
            for op in ops:
                op.origin = None
                for result in op.results:
                    result.name, result.named = "", False
            block = self.parents[loops[0]]
            position = block.ops.index(loops[0])
            block.ops[position:position] = ops


def _is_movable(op: Op) -> bool:
    """Whether it can run before its loop does, with no risk of an error."""
    if op.name == "getitem":
        shape = op.args[0].op
        return bool(shape and (shape.name == "numpy.shape" or shape.detail == "shape"))
    return op.name in _MOVABLE or op.name == "getattr" and op.detail == "shape"
