"""Finding the arithmetic on slices that can run as one loop."""

from __future__ import annotations

import ast
import string
from collections.abc import Hashable
from dataclasses import dataclass

from s2s_ad import runtime
from s2s_ad.ir.types import Kind
from s2s_ad.jit.nodes import called, type_of

_UFUNCS = """sqrt square exp expm1 log log1p sin cos tan sinh cosh tanh arctan arctan2
hypot abs absolute sign maximum minimum""".split()
_CALLS = {f"numpy.{name}": f"np.{name}" for name in _UFUNCS}
_CALLS[runtime.KEEP_ZEROS] = "keep_zeros"
_BINARY = ("np.arctan2", "np.hypot", "np.maximum", "np.minimum", "keep_zeros")


@dataclass
class Formula:
    text: str  # in which the operands are a, b, c and so on
    operands: list[ast.expr]


def formula_of(node: ast.expr) -> Formula:
    """The elementwise operations at the top of an expression, and what they act on."""
    operands: dict[Hashable, tuple[str, ast.expr]] = {}

    def spelled(each: ast.expr) -> ast.expr:
        if is_literal(each):
            return each
        match each if is_elementwise(each) else None:
            case ast.BinOp(left, operator, right):
                return ast.BinOp(spelled(left), operator, spelled(right))
            case ast.UnaryOp(operator, operand):
                return ast.UnaryOp(operator, spelled(operand))
            case ast.Call(_, args):
                function = ast.Name(_CALLS[called(each)], ast.Load())
                return ast.Call(function, list(map(spelled, args)), [])
        letter = string.ascii_lowercase[len(operands) : len(operands) + 1]
        key = getattr(each, "variable", each)
        return ast.Name(operands.setdefault(key, (letter, each))[0], ast.Load())

    tree = spelled(node)
    if not 0 < len(operands) <= len(string.ascii_lowercase):
        return Formula("a", [node])
    return Formula(ast.unparse(tree), [each for _, each in operands.values()])


def is_literal(node: ast.expr) -> bool:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        node = node.operand
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def is_elementwise(node: ast.expr) -> bool:
    kind = type_of(node)
    if kind.scalar or not kind.may_be(Kind.ARRAY | Kind.UNKNOWN):
        return False
    match node:
        case ast.BinOp(_, ast.Pow(), right):
            return is_literal(right)
        case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div(), right):
            return not any(isinstance(n, ast.Tuple | ast.List) for n in (left, right))
        case ast.UnaryOp(ast.USub()):
            return True
        case ast.Call(_, args, []) if name := _CALLS.get(called(node)):
            return len(args) == 1 + (name in _BINARY)
    return False
