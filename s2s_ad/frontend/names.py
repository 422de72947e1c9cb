"""Names as values: locals, globals, library objects, and functions made on the way."""

from __future__ import annotations

import ast
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from s2s_ad.analysis.heap import Heap
from s2s_ad.frontend.context import Context, Frame, Keywords
from s2s_ad.ir.nodes import UNDEFINED, Block, Const, Symbol, Value
from s2s_ad.ir.types import UNKNOWN, Dtype, Kind, Type
from s2s_ad.reading import sparsity
from s2s_ad.reading.modules import (
    Binding,
    Data,
    Library,
    Namespace,
    Transform,
    UserClass,
    UserFunction,
    member,
)

_NUMBERS = {f"{m}.{n}" for m in ("numpy", "math") for n in ("pi", "e", "inf", "nan")}
_NUMBERS |= {"math.tau", "numpy.euler_gamma"}


@dataclass(eq=False)
class Made:
    """A function value made by the lowered code, and where that happened."""

    value: Value
    block: Block
    in_loop: bool


@dataclass(eq=False)
class Closure(Made):
    function: UserFunction
    frame: Frame
    defaults: Keywords = field(default_factory=dict)


@dataclass(eq=False)
class BoundMethod(Made):
    receiver: Value
    name: str


@dataclass(eq=False)
class Partial(Made):
    callee: Value
    args: list[Value]
    keywords: Keywords


def value_of(cx: Context, binding: Binding) -> Value:
    if isinstance(binding, Data):
        symbol = Symbol(binding.name, binding.home, binding.spec)
        value = cx.build.value("global", [], detail=symbol)
        value.name = binding.name
        if value.type.only(Kind.UNKNOWN):
            hint = sparsity.of_global(binding)
            value.type = replace(value.type, dtypes=value.type.dtypes | hint)
        return value
    if isinstance(binding, Library):
        return library_value(cx, binding)
    if isinstance(binding, Namespace):
        return Symbol("", binding, binding)
    return function_symbol(cx.heap, binding)


def function_symbol(heap: Heap, binding: UserFunction | UserClass | Transform) -> Value:
    symbol = Symbol(binding.path, binding.home, binding)
    symbol.type = heap.function(binding, binding)
    return symbol


def library_value(cx: Context, binding: Library) -> Value:
    if binding.path == "numpy.newaxis":
        return Const(None)
    symbol = Symbol(binding.path, None, binding)
    if binding.path in _NUMBERS:
        symbol.type = Type(Kind.NUMBER, 0, Dtype.REAL)
    else:
        symbol.type = cx.heap.function(binding, binding)
    return symbol


def library(cx: Context, path: str) -> Value:
    return library_value(cx, Library(path))


def as_data(cx: Context, value: Value) -> Value:
    """A dotted name read as data, such as a library's constant or a class's table."""
    if isinstance(value, Symbol) and not value.type.may_be(Kind.NUMBER):
        return cx.build.value(
            "global", [], detail=Symbol(value.path, value.home, UNKNOWN)
        )
    return value


def load_name(cx: Context, name: str) -> Value:
    if cx.frame.owner(name):
        value = cx.local(name)
        if value is None or value is UNDEFINED:
            raise cx.refusal(
                f"`{name}` is read before it is assigned", "assign it first"
            )
        return value
    binding = cx.frame.function.scope.lookup(name)
    if binding is None:
        raise cx.refusal(
            f"the name `{name}` is not defined",
            "define or import it at the top level, outside `if __name__ == '__main__'`",
        )
    return value_of(cx, binding)


def resolve(cx: Context, node: ast.expr) -> Binding | None:
    """What a dotted name stands for, if no local variable decides that."""
    path: list[str] = []
    while isinstance(node, ast.Attribute):
        path.insert(0, node.attr)
        node = node.value
    if not isinstance(node, ast.Name):
        return None
    found: Binding | None
    if cx.frame.owner(node.id):
        local = cx.local(node.id)
        found = local.target if isinstance(local, Symbol) else None
    else:
        found = cx.frame.function.scope.lookup(node.id)
    for name in path:
        found = member(found, name)
    return found


def library_path(cx: Context, node: ast.expr) -> str:
    found = resolve(cx, node)
    return found.path if isinstance(found, Library) else ""


def function_value(cx: Context, key: Hashable, made: Made) -> Value:
    """Type a value as this function."""
    made.value.type = cx.heap.function(key, made).varying(made.value.type.varied)
    return made.value


def targets_of(value: Value) -> list[object]:
    """Every function that a value is known to stand for, in a fixed order."""
    found = [s.target for s in value.type.sites if s.kind == Kind.FUNCTION and s.target]
    return sorted(found, key=_position)


def _position(target: object) -> tuple[str, int, int]:
    if isinstance(target, Library | UserFunction | UserClass | Transform):
        return target.path, 0, 0
    origin = (
        target.value.op.origin if isinstance(target, Made) and target.value.op else None
    )
    return ("", origin.line, origin.column) if origin else ("", 0, 0)
