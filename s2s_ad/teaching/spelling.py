"""Operations as short Python, by the code generator's own expression printer."""

from __future__ import annotations

import ast
from collections.abc import Mapping

from s2s_ad import runtime
from s2s_ad.analysis.heap import Heap
from s2s_ad.codegen.expressions import Expressions
from s2s_ad.codegen.imports import Imports, dotted
from s2s_ad.codegen.inlining import Inlining
from s2s_ad.codegen.printing import one_line, unparse
from s2s_ad.ir.nodes import Function, Leaf, Op, Symbol, Template, Value
from s2s_ad.ir.operators import OPERATOR_NODES
from s2s_ad.reading.modules import UserFunction
from s2s_ad.rules.table import own_module

_MOST_OPERATIONS = 40  # in one expression
_MOST_LETTERS = 110
_STATEMENTS = ("enter", "invoke", "unpack", "function", "unwritten", "for", "while")
# In a formula these change no number that is finite, and only hide the mathematics.
_UNSPOKEN = ("numpy.asarray", runtime.SNAPSHOT, runtime.KEEP_ZEROS, runtime.AS_FLOAT)


def is_expression(op: Op) -> bool:
    if isinstance(op.detail, Template):
        return isinstance(op.detail.node, ast.expr)
    if op.name == "if":
        return len(op.results) == 1 and bool(op.sweep or op.spelling == "expression")
    return op.name not in _STATEMENTS


def is_written_out(value: Value) -> bool:
    """Whether a value with no step of its own stands in a formula as an expression."""
    op = value.op
    if not op or not is_expression(op):
        return False
    changes = any(site.written and not site.shared for site in value.type.sites)
    return bool(op.sweep) or not value.named and not (changes and op.name != "getitem")


def shortened(text: str, width: int = _MOST_LETTERS) -> str:
    text = one_line(text)
    return text if len(text) <= width else text[: width - 4] + " ..."


class _ShortNames(Imports):
    """Names as the user would write them. Nothing is imported."""

    def __init__(self) -> None:
        super().__init__(())
        self.own: dict[str, UserFunction] = {}

    def symbol(self, symbol: Symbol) -> ast.expr:
        return dotted(symbol.path) if symbol.home else self.library(symbol.path)

    def library(self, path: str, shadowed: bool = True) -> ast.expr:
        module, _, name = path.rpartition(".")
        if path.startswith(("s2s_ad.runtime.", "s2s_ad.rules.")):
            if isinstance(found := own_module(module).find(name), UserFunction):
                self.own[name] = found
            return dotted(name)
        if path.startswith("numpy."):
            return dotted("np" + path.removeprefix("numpy"))
        return dotted(path.removeprefix("builtins."))


class Speller(Expressions):
    def __init__(self, heap: Heap) -> None:
        names = _ShortNames()
        super().__init__(Inlining(Function("nothing"), heap), names)
        self.helpers = names.own
        self.known: dict[Value, ast.expr] = {}
        self._instead: Mapping[Value, ast.expr] = {}
        self._spent = 0

    def tree(
        self, subject: Value | Op, instead: Mapping[Value, ast.expr] | None = None
    ) -> ast.expr:
        self._instead, self._spent = instead or {}, 0
        return (
            self.operation(subject) if isinstance(subject, Op) else self.value(subject)
        )

    def text(
        self, subject: Value | Op, instead: Mapping[Value, ast.expr] | None = None
    ) -> str:
        return shortened(unparse(self.tree(subject, instead)))

    def brackets(self, index: Value) -> str:
        self._instead, self._spent = {}, 0
        subscript = ast.Subscript(dotted("_"), self.index(index), ast.Load())
        return shortened(unparse(subscript)[1:])

    def value(self, value: Value) -> ast.expr:
        if found := self._instead.get(value) or self.known.get(value):
            return found
        if isinstance(value, Leaf):
            return super().value(value)
        if value.op and is_written_out(value):
            return self.operation(value.op)
        return dotted(value.name if value.name.isidentifier() else "...")

    def index(self, value: Value) -> ast.expr:
        if value not in self.known and is_written_out(value):
            self.inlining.inline.add(value)
        return super().index(value)

    def operation(self, op: Op) -> ast.expr:
        self._spent += 1
        if self._spent > _MOST_OPERATIONS:
            return ast.Constant(...)
        if op.sweep and op.name in _UNSPOKEN:
            return self.value(op.args[0])
        if op.name == "inplace":
            operator = OPERATOR_NODES[op.detail]()
            assert isinstance(operator, ast.operator)
            return ast.BinOp(self.value(op.args[0]), operator, self.value(op.args[1]))
        return super().operation(op)
