"""Python's operators, and the container methods that only move values about."""

import ast
from dataclasses import dataclass

BINARY: dict[type[ast.AST], str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
    ast.MatMult: "matmul",
    ast.BitAnd: "and_",
    ast.BitOr: "or_",
    ast.BitXor: "xor",
    ast.LShift: "lshift",
    ast.RShift: "rshift",
}
UNARY: dict[type[ast.AST], str] = {
    ast.USub: "neg",
    ast.UAdd: "pos",
    ast.Invert: "invert",
    ast.Not: "not_",
}
COMPARISONS: dict[type[ast.AST], str] = {
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Is: "is_",
    ast.IsNot: "is_not",
}
OPERATOR_NAMES = {
    node: f"operator.{name}" for node, name in (BINARY | UNARY | COMPARISONS).items()
}
OPERATOR_NODES = {name: node for node, name in OPERATOR_NAMES.items()}

ADD, SUB, MUL, DIV = "operator.add", "operator.sub", "operator.mul", "operator.truediv"
NEG, POW, NOT = "operator.neg", "operator.pow", "operator.not_"


@dataclass(frozen=True)
class Structural:
    """An operation on containers. Its derivative is itself, on their shadows."""

    payload: tuple[int, ...]  # the arguments that hold data, as opposed to keys
    mutates: bool = False
    stores: int | None = None  # the argument that goes into the first
    spreads: int | None = None  # the argument whose items go into the first
    returns: str = ""  # "item", or "copy" for a new container of the same items


STRUCTURAL = {
    "container.append": Structural((0, 1), mutates=True, stores=1),
    "container.insert": Structural((0, 2), mutates=True, stores=2),
    "container.extend": Structural((0, 1), mutates=True, spreads=1),
    "container.update": Structural((0, 1), mutates=True, spreads=1),
    "container.pop": Structural((0,), mutates=True, returns="item"),
    "container.reverse": Structural((0,), mutates=True),
    "container.clear": Structural((0,), mutates=True),
    "container.copy": Structural((0,), returns="copy"),
    "container.list": Structural((0,), returns="copy"),
    "container.tuple": Structural((0,), returns="copy"),
    "container.concat": Structural((0, 1), returns="copy"),
    "container.repeat": Structural((0,), returns="copy"),
}
