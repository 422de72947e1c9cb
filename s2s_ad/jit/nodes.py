"""Syntax that still knows what the IR knew, and names whose spelling comes later."""

from __future__ import annotations

import ast
from dataclasses import dataclass

from s2s_ad.ir.nodes import Op, Symbol, Value
from s2s_ad.ir.types import Kind, Type
from s2s_ad.jit.library import RUNTIME
from s2s_ad.reading.modules import Namespace, UserFunction

_UNDESCRIBED = Type(Kind.UNKNOWN)


@dataclass(frozen=True)
class Reading:
    """Data that Python looks up on each call, and hands to the compiled code.

    Numba would freeze a global when it compiles, and knows no objects or dicts.
    """

    home: Namespace | None  # of a global; None for a parameter
    name: str
    steps: tuple[tuple[str, str], ...] = ()  # (".", attribute) or ("[]", key)


class LibraryName(ast.Name):
    """Its `id` is a dotted path."""


class ClassName(ast.Name):
    symbol: Symbol


class FunctionName(ast.Name):
    function: UserFunction


class Read(ast.Name):
    reading: Reading


def library_name(path: str) -> LibraryName:
    return LibraryName(path, ast.Load())


def read(reading: Reading) -> Read:
    node = Read("", ast.Load())
    node.reading = reading
    return node


def helper_call(name: str, *args: ast.expr | str) -> ast.Call:
    given = [ast.Constant(arg) if isinstance(arg, str) else arg for arg in args]
    return ast.Call(library_name(f"{RUNTIME}.{name}"), given, [])


def called(node: ast.AST) -> str:
    """The path of the library function that a node calls, or nothing."""
    is_library = isinstance(node, ast.Call) and isinstance(node.func, LibraryName)
    return node.func.id if is_library else ""  # type: ignore[attr-defined]


def describe(node: ast.AST, source: Value | Op | None) -> None:
    vars(node)["source"] = source


def value_of(node: ast.AST) -> Value | None:
    source = vars(node).get("source")
    return source if isinstance(source, Value) else None


def op_of(node: ast.AST) -> Op | None:
    source = vars(node).get("source")
    return source.op if isinstance(source, Value) else source


def type_of(node: ast.AST) -> Type:
    """Code that runs as the user wrote it has no types."""
    value = value_of(node)
    return value.type if value else _UNDESCRIBED
