"""Values, operations, blocks and functions.

An operation is either a library call, named by its dotted path, or one of the
core operations that docs/architecture.md lists.
"""

from __future__ import annotations

import ast
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

from s2s_ad.errors import Origin
from s2s_ad.ir.types import NOTHING, Dtype, Kind, Spec, Type

LOOPS = frozenset({"for", "while", "reverse_loop"})
CHECKPOINTED = "checkpointed"  # the spelling of a loop of one step around such a call


class Value:
    """Defined once, by an operation or as the parameter of a block."""

    __slots__ = ("name", "named", "op", "type")

    def __init__(self, name: str = "", type: Type = NOTHING, named: bool = False):
        self.name = name  # a wish: the code generator makes names unique
        self.named = named  # worth a line of its own in the output
        self.type = type
        self.op: Op | None = None

    def made_by(self, *names: str) -> Op | None:
        return self.op if self.op and self.op.name in names else None


class Leaf(Value):
    """A value that needs no definition, and is in scope everywhere."""

    __slots__ = ()


_CONSTANT_TYPES: dict[type, Type] = {
    bool: Type(Kind.NUMBER, 0, Dtype.BOOL),
    int: Type(Kind.NUMBER, 0, Dtype.INT),
    float: Type(Kind.NUMBER, 0, Dtype.REAL),
    complex: Type(Kind.NUMBER, 0, Dtype.COMPLEX),
    str: Type(Kind.TEXT),
    bytes: Type(Kind.TEXT),
    type(None): Type(Kind.NONE),
    type(...): Type(Kind.SLICE),
}


class Const(Leaf):
    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        super().__init__(type=_CONSTANT_TYPES[type(value)])
        self.value = value


class Symbol(Leaf):
    """A module, function, class or library constant, by its dotted path.

    `home` is the user's module that holds it, or None for a library.
    """

    __slots__ = ("home", "path", "target")

    def __init__(self, path: str, home: Any = None, target: Any = None) -> None:
        super().__init__(type=Type(Kind.FUNCTION))
        self.path = path
        self.home = home
        self.target = target


UNDEFINED = Const(None)  # a variable on a path that never assigns it
UNDEFINED.type = NOTHING


def is_const(value: Value, *candidates: object) -> bool:
    """Whether the value is one of these constants, with True and 1 kept apart."""
    return isinstance(value, Const) and any(
        value.value == c and isinstance(value.value, bool) == isinstance(c, bool)
        for c in candidates
    )


@dataclass(eq=False, slots=True)
class Block:
    params: list[Value] = field(default_factory=list)
    ops: list[Op] = field(default_factory=list)
    results: list[Value] = field(default_factory=list)

    def walk(self) -> Iterator[Op]:
        """Every operation, each before those nested in it."""
        pending = self.ops[::-1]
        while pending:
            op = pending.pop()
            yield op
            for block in reversed(op.blocks):
                pending += block.ops[::-1]

    def blocks(self) -> Iterator[Block]:
        yield self
        for op in self.walk():
            yield from op.blocks


@dataclass(eq=False, slots=True)
class Op:
    name: str
    args: list[Value]
    keywords: tuple[str, ...] = ()  # the names of the last arguments
    results: list[Value] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    detail: Any = None
    origin: Origin | None = None
    key: Hashable = None  # names its sites while the frontend lowers it repeatedly
    spelling: str = ""  # ".sum()" or ".T" where the user wrote a method or attribute
    active: bool = False  # whether an argument is active when it runs
    sweep: str = ""  # "reverse" in the reverse sweep

    def __post_init__(self) -> None:
        for result in self.results:
            result.op = self

    @property
    def result(self) -> Value:
        return self.results[0]

    @property
    def positional(self) -> list[Value]:
        return self.args[: len(self.args) - len(self.keywords)]

    @property
    def named_args(self) -> dict[str, Value]:
        return dict(zip(self.keywords, self.args[len(self.positional) :]))

    def add_result(self, value: Value) -> Value:
        value.op = self
        self.results.append(value)
        return value


def calls_helper(op: Op) -> bool:
    """Whether it calls a part of a rule's formula that was not inlined."""
    callee = op.args[0] if op.name == "opaque" and op.args else None
    return isinstance(callee, Symbol) and callee.path.startswith("s2s_ad.rules.")


class Loop:
    """A view of a loop that lines up its carried values.

    for:           args (iterable, *initial), params (item, *carried)
    while:         args (*initial), params (*carried), and a second block, the test
    reverse_loop:  like while, with no test; `detail` is the loop that it reverses
    Every body yields (stop, *carried), where a true `stop` leaves the loop.
    """

    def __init__(self, op: Op) -> None:
        self.op = op
        self.body = op.blocks[0]
        self.offset = int(op.name == "for")

    @property
    def initial(self) -> list[Value]:
        return self.op.args[self.offset :]

    @property
    def params(self) -> list[Value]:
        return self.body.params[self.offset :]

    @property
    def yields(self) -> list[Value]:
        return self.body.results[1:]

    def carried(self) -> list[tuple[Value, Value, Value, Value]]:
        """(initial, parameter, yielded, result) for each carried value."""
        return list(zip(self.initial, self.params, self.yields, self.op.results))

    def carry(
        self, initial: Value, param: Value, yielded: Value, result: Value
    ) -> None:
        self.op.args.append(initial)
        self.body.params.append(param)
        self.body.results.append(yielded)
        self.op.add_result(result)

    @property
    def counted(self) -> bool:
        """Whether it runs over the whole of a range, which is easily reversed."""
        over_range = self.op.name == "for" and self.op.args[0].type.only(Kind.RANGE)
        return over_range and is_const(self.body.results[0], False)


@dataclass(eq=False)
class Function:
    name: str
    body: Block = field(default_factory=Block)
    doc: str = ""
    specs: list[Spec] = field(default_factory=list)  # of an entry point's parameters
    variables: tuple[int, ...] = ()  # the positions of the active ones
    reverses: Function | None = None  # the forward sweep whose values it reads

    def family(self) -> list[Function]:
        """This function and all that it invokes."""
        found = [self]
        for function in found:
            for op in function.body.walk():
                if op.name == "invoke" and op.detail not in found:
                    found.append(op.detail)
        return found

    def walk(self) -> Iterator[Op]:
        for function in self.family():
            yield from function.body.walk()


@dataclass(frozen=True)
class Template:
    """Python that an `opaque` operation runs as the user wrote it.

    Names `§0`, `§1`, ... stand for its arguments and `§r0`, ... for the results of
    a statement.
    """

    node: ast.expr | ast.stmt
    eager: bool = False  # evaluates each argument once, in order
    pinned: bool = True  # has an effect, so it runs even if its result is unused
    writes: bool = False  # may write to its arguments
    foreign: bool = False  # may write to, or return, module state
    aliases: bool = True  # may return its arguments, or views of them
    initial: tuple[tuple[int, int], ...] = ()  # (result, argument it starts as)
    result: Spec | None = None
    rules: tuple[tuple[str, Any], ...] = ()  # the user's own, by kind
    cause: str = "this has no derivative"  # for the refusal, if one is needed
    remedy: str = ""
