"""A function as a student sees it: steps, the links between them, and regions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum

from s2s_ad.errors import Origin


class Role(Enum):
    INPUT = "input"  # a variable
    CONSTANT = "constant"  # has no derivative
    OPERATION = "operation"  # is differentiated by a rule
    MOVE = "move"  # reads, writes or packs values, and so their derivatives
    MERGE = "merge"  # is handed on by a loop, a branch or a call


@dataclass(eq=False)
class Link:
    """One operand of a step."""

    name: str
    sources: list[Step]  # its definition, or the writes that it may have seen last
    varies: bool
    slope: str = ""
    adjoint: str = ""  # the statement that passes the adjoint back along it
    note: str = ""  # of a merge: where it comes from, as "the last iteration"


@dataclass(eq=False)
class Step:
    """One value, or one write."""

    number: int
    name: str
    role: Role
    origin: Origin | None
    index: str = ""  # of a write: `[i]` or `.x`
    formula: str = ""
    tangent: str = ""
    afterwards: str = ""  # what the reverse sweep does once the adjoint is passed back
    broadcasts: bool = False  # its operands, so that their adjoints are sums
    links: list[Link] = field(default_factory=list)
    after: Region | None = None  # of a merge: the loop or first arm that it follows
    carried: bool = False  # of a merge: whether it starts an iteration

    def named(self, suffix: str = "") -> str:
        return self.name + suffix + self.index


@dataclass(eq=False)
class Region:
    """The body of a loop, an arm of a branch, or a call that was not inlined."""

    kind: str  # "loop", "arm" or "call"
    title: str
    origin: Origin | None
    items: list[Step | Region]  # all calls of a function share one list
    alone: str = ""  # the title of an `else`, where its `if` has no steps
    counter: str = ""  # the name of a `for` loop's item


@dataclass(eq=False)
class Outline:
    items: list[Step | Region] = field(default_factory=list)
    result: Link = field(default_factory=lambda: Link("", [], False))
    solvers: list[Step] = field(
        default_factory=list
    )  # solve with a residual's Jacobian
    glossary: dict[str, str] = field(default_factory=dict)  # of our helpers

    def steps(self) -> Iterator[Step]:
        pending, seen = [self.items], {id(self.items)}
        for items in pending:
            for item in items:
                if isinstance(item, Step):
                    yield item
                elif id(item.items) not in seen:
                    seen.add(id(item.items))
                    pending.append(item.items)
