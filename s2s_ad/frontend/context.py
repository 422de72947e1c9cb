"""The state of lowering: frames, variables, source positions and what is known."""

from __future__ import annotations

import ast
import itertools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from s2s_ad.analysis.builder import Builder
from s2s_ad.errors import DifferentiationError, Origin, refuse
from s2s_ad.ir.nodes import Block, Const, Function, Leaf, Value
from s2s_ad.ir.types import Site, Type
from s2s_ad.reading.custom import CustomRules
from s2s_ad.reading.modules import UserFunction

Variable = tuple[Hashable, str]  # the key of a frame or a loop, and a name
Keywords = dict[str, Value]
# (function, kind, several, unit seeds, where, to be differentiated again) -> derivative
Differentiate = Callable[[Function, str, bool, bool, str, bool], Function]
_SERIALS = itertools.count(1)


@dataclass(eq=False)
class Frame:
    """One inlined call, or one comprehension."""

    key: Hashable
    function: UserFunction
    names: set[str]
    parent: Frame | None = None  # the frame that it is written in
    caller: Origin | None = None
    in_loop: bool = False
    depth: int = 0  # of the blocks around the call
    captured: bool = False  # by a closure, so its variables outlive the call
    loops: list[Hashable] = field(default_factory=list)

    def owner(self, name: str) -> Frame | None:
        frame: Frame | None = self
        while frame and name not in frame.names:
            frame = frame.parent
        return frame


@dataclass(frozen=True)
class Factorisation:
    """Dense factors, the matrix that they came from, and where that happened."""

    factor: Value
    detail: Value
    matrix: Value
    kept: Value  # a copy of the matrix as it was
    block: Block
    stack: list[UserFunction]
    order: int
    loop_depth: int


@dataclass
class Facts:
    """What earlier rounds of lowering learned, each of which only grows."""

    differentiate: Differentiate
    custom_rules: CustomRules = field(default_factory=dict)
    keys: dict[Hashable, int] = field(default_factory=dict)
    traced: set[Hashable] = field(default_factory=set)  # static, but not left opaque
    outlined: set[UserFunction] = field(default_factory=set)
    rewritten: dict[ast.stmt, list[ast.stmt]] = field(default_factory=dict)
    nested: dict[Hashable, UserFunction] = field(default_factory=dict)

    def key(self, description: Hashable) -> int:
        """A short stand-in, which no other lowering uses."""
        if description not in self.keys:
            self.keys[description] = -next(_SERIALS)
        return self.keys[description]

    @property
    def size(self) -> int:
        return len(self.traced) + len(self.outlined)


class Context(ABC):
    """Lowering is one recursive walk; its parts reach each other through this."""

    frame: Frame

    def __init__(self, builder: Builder, facts: Facts, inline_helpers: bool) -> None:
        self.build = builder
        self.heap = builder.heap
        self.facts = facts
        self.inline_helpers = inline_helpers
        self.variables: dict[Variable, Value] = {}
        self.carried: dict[Hashable, dict[Variable, Type]] = {}
        self.stack: list[UserFunction] = []
        self.closure_frames: list[Frame | None] = []
        self.sizes: dict[UserFunction, tuple[Hashable, int]] = {}
        self.outlines: dict[Hashable, Any] = {}
        self.one_shots: dict[Value, tuple[Block, int] | None] = {}
        self.constructed: set[Site] = set()  # the objects that the function makes
        self.unwritable: dict[Site, tuple[str, str]] = {}  # with a cause and a remedy
        # What an iterator would work out on demand, and the variables that this read.
        self.postponed: dict[Value, tuple[Frame, ast.expr, list[Value]]] = {}
        self.flats: dict[Value, Value] = {}  # the array behind each `.flat`
        # The operations whose result was taken to be dense, with their operands.
        self.guesses: dict[Site, tuple[Hashable, Sequence[Value]]] = {}
        self.expected = 0  # how sparse the result of the operation being lowered is
        self.factors: dict[Value, list[Value]] = {}  # what each was made of
        self.actions: dict[Value, Value] = {}  # the matvec of each LinearOperator
        # The `maxlen` of each deque and the factory of each defaultdict, by its site.
        self.settings: dict[Site, tuple[Value, Block, list[UserFunction]]] = {}
        self.generators: dict[Value, tuple[Block, bool]] = {}  # (body, is nested)
        self.factorisations: dict[Site, Factorisation] = {}
        self.watched: list[tuple[Hashable, list[Type]]] = []
        self.nested = True  # what is lowered now will be differentiated
        self.order = 1  # how many transforms are around it
        self.has_saved = False  # active values to a file or a stream
        self.unreachable = False
        self.loop_depth = 0
        self.depth = 0  # of blocks
        self.emitted = 0
        self.node: ast.AST | None = None
        self.statement: ast.stmt | None = None
        self._scope: Hashable = None
        self._visits: Counter[Hashable] = Counter()

    @abstractmethod
    def expression(self, node: ast.expr) -> Value: ...

    @abstractmethod
    def statements(self, nodes: Sequence[ast.stmt]) -> None: ...

    @abstractmethod
    def assign(self, target: ast.expr, value: Value) -> None: ...

    @abstractmethod
    def store(self, base: Value, index: Value, value: Value) -> None: ...

    @abstractmethod
    def call(self, callee: Value, args: list[Value], keywords: Keywords) -> Value: ...

    @abstractmethod
    def call_function(
        self, function: UserFunction, args: list[Value], keywords: Keywords
    ) -> Value: ...

    @abstractmethod
    def call_library(
        self, path: str, args: list[Value], keywords: Keywords
    ) -> Value: ...

    @abstractmethod
    def call_unknown(
        self, callee: Value, args: list[Value], keywords: Keywords, known: list[object]
    ) -> Value: ...

    def key(self, purpose: str = "") -> Hashable:
        """A name for this point, the same each time that it is lowered."""
        self.emitted += 1
        point = (self.node, purpose)
        self._visits[point] += 1
        return self.facts.key((self._scope, point, self._visits[point]))

    @contextmanager
    def scope(self, key: Hashable) -> Iterator[None]:
        outer = self._scope, self._visits
        self._scope, self._visits = key, Counter()
        try:
            yield
        finally:
            self._scope, self._visits = outer

    @contextmanager
    def within(self, frame: Frame) -> Iterator[None]:
        outer = getattr(self, "frame", frame), self.statement
        self.frame = frame
        try:
            with self.scope(frame.key):
                yield
        finally:
            self.frame, self.statement = outer
            if not frame.captured:
                for name in (*frame.names, "return value", "has returned"):
                    self.variables.pop((frame.key, name), None)

    @contextmanager
    def at(self, node: ast.expr | ast.stmt) -> Iterator[None]:
        outer = self.node, self.statement, self.build.origin
        self.node = node
        if isinstance(node, ast.stmt):
            self.statement = node
        if not self.internal and hasattr(node, "lineno"):
            file = self.frame.function.file
            first = (self.statement or node).lineno
            self.build.origin = Origin(
                file.path,
                node.lineno,
                file.column(node),
                file.line(node.lineno),
                self.frame.function.name,
                first,
                file.line(first).strip(),
                self.frame.caller,
            )
        try:
            yield
        finally:
            self.node, self.statement, self.build.origin = outer

    @property
    def internal(self) -> bool:
        """Whether this is the text of a rule, which takes its caller's position."""
        return self.frame.function.scope.internal

    @property
    def where(self) -> str:
        origin = self.build.origin
        return f"{Path(origin.path).name}:{origin.line}" if origin else ""

    def refusal(self, cause: str, remedy: str) -> DifferentiationError:
        return refuse(self.build.origin, cause, remedy)

    def local(self, name: str) -> Value | None:
        owner = self.frame.owner(name)
        return self.variables.get((owner.key, name)) if owner else None

    def bind(self, name: str, value: Value) -> None:
        owner = self.frame.owner(name)
        assert owner, name
        if isinstance(value, Const) and isinstance(value.value, float):
            if not self.internal:  # keep `dt = 0.01`, which reads better than 0.01
                value = self.build.value("literal", [value])
        if not isinstance(value, Leaf) and not value.named and name.isidentifier():
            if not self.internal or not value.name:
                value.name, value.named = name, not self.internal
        self.variables[owner.key, name] = value

    def must_trace(self, key: Hashable, values: Sequence[Value]) -> bool:
        """Whether the compiler has to see inside a piece of code that uses these values.

        Static code stays opaque, unless the memory it touches turns active later:
        then its aliases matter, and the next round traces it.
        """
        if key in self.facts.traced or any(value.type.active for value in values):
            return True
        self.watched.append((key, [value.type for value in values]))
        return False

    def made_by(self, key: Hashable, value: Value) -> Value:
        """Note which static code returned a value, in case it has to be traced."""
        own = (
            self.heap.sites.get(((value.op.key, 0), value.type.kinds))
            if value.op
            else None
        )
        if own:
            own.maker = key
            self.watched.append((key, [Type(own.kind, sites=frozenset([own]))]))
        return value

    def trace_makers(self, value: Value) -> None:
        """Have the next round trace whatever static code this value came from."""
        self.facts.traced.update(
            s.maker for s in value.type.sites if s.maker is not None
        )
