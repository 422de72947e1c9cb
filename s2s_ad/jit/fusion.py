"""Finding the arithmetic on slices that can run as one loop."""

from __future__ import annotations

import ast
import itertools
import re
import string
from collections.abc import Hashable
from dataclasses import dataclass

from s2s_ad import runtime
from s2s_ad.codegen.variables import Local, Variable, variables_in
from s2s_ad.ir.nodes import Const, Op, Value
from s2s_ad.ir.types import Kind
from s2s_ad.jit.library import RUNTIME
from s2s_ad.jit.nodes import called, helper_call, op_of, type_of

_UFUNCS = """sqrt square exp expm1 log log1p sin cos tan sinh cosh tanh arctan arctan2
hypot abs absolute sign maximum minimum""".split()
_CALLS = {f"numpy.{name}": f"np.{name}" for name in _UFUNCS}
_CALLS[runtime.KEEP_ZEROS] = "keep_zeros"
_MULTIPLE = re.compile(r"[+-]= (-?[\d.]+ \* )?a")
_BINARY = ("np.arctan2", "np.hypot", "np.maximum", "np.minimum", "keep_zeros")


@dataclass
class Formula:
    text: str  # in which the operands are a, b, c and so on
    operands: list[ast.expr]


def formula_of(node: ast.expr, store: Op | None = None) -> Formula:
    """The elementwise operations at the top of an expression, and what they act on.

    The view that `store` writes to is no operand: it is called `out`.
    """
    operands: dict[Hashable, tuple[str, ast.expr]] = {}

    def spelled(each: ast.expr) -> ast.expr:
        if is_literal(each):
            return each
        if store and _reads_target(op_of(each), store):
            return ast.Name("out", ast.Load())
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
    if len(operands) >= len(string.ascii_lowercase) or not (operands or store):
        return Formula("a", [node])
    return Formula(ast.unparse(tree), [each for _, each in operands.values()])


def _reads_target(read: Op | None, store: Op) -> bool:
    if not read or read.name != "getitem" or store.name not in ("setitem", "update"):
        return False
    return all(map(_is_same, read.args, store.args[:2]))


def _is_same(one: Value, other: Value) -> bool:
    if isinstance(one, Const) and isinstance(other, Const):
        return repr(one.value) == repr(other.value)
    mine, theirs = one.made_by("tuple", "slice"), other.made_by("tuple", "slice")
    if (
        mine
        and theirs
        and (mine.name, len(mine.args)) == (theirs.name, len(theirs.args))
    ):
        return all(map(_is_same, mine.args, theirs.args))
    return one is other


def gather_stencils(function: ast.AST) -> None:
    """Merge each run of stores that add multiples of one array to views of another."""
    read = set(variables_in(function, stored=False))
    updated = (n.target for n in ast.walk(function) if isinstance(n, ast.AugAssign))
    read.update(variables_in(*updated))
    for node in ast.walk(function):
        for body in (getattr(node, "body", None), getattr(node, "orelse", None)):
            if isinstance(body, list):
                kept = [each for each in body if not _is_unread_view(each, read)]
                runs = itertools.groupby(kept, lambda each: _addition(each) or each)
                body[:] = [each for _, run in runs for each in _merged(list(run))]


def _is_unread_view(node: ast.stmt, read: set[Variable]) -> bool:
    """Whether it names a view whose only readers now call it `out`."""
    match node:
        case ast.Assign([Local() as target], ast.Subscript()) if op_of(node):
            return target.variable not in read
    return False


def _addition(node: ast.stmt) -> Hashable:
    """The variables that such a store adds to and adds, or None for anything else."""
    match node:
        case ast.Expr(
            ast.Call(
                _,
                [ast.Subscript(Local() as base), ast.Constant(str(text)), Local() as a],
            )
        ) if called(node.value) == f"{RUNTIME}.loops.store" and _MULTIPLE.fullmatch(
            text
        ):
            return base.variable, a.variable
    return None


def _merged(run: list[ast.stmt]) -> list[ast.stmt]:
    if len(run) == 1:
        return run
    views, formulas, operands = zip(*(each.value.args for each in run))  # type: ignore[attr-defined]
    text = "; ".join(formula.value for formula in formulas)
    return [ast.Expr(helper_call("stencils.spread", operands[0], text, *views))]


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
