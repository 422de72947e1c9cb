"""Operations as Python expressions."""

from __future__ import annotations

import ast
import copy
import math

from s2s_ad import runtime
from s2s_ad.codegen.imports import Imports
from s2s_ad.codegen.inlining import Inlining, is_conditional
from s2s_ad.codegen.variables import Variable, local, variables_in
from s2s_ad.ir.naming import suggest
from s2s_ad.ir.nodes import Const, Op, Symbol, Template, Value
from s2s_ad.ir.operators import DIV, MUL, NEG, OPERATOR_NODES, STRUCTURAL
from s2s_ad.ir.types import Dtype, Kind
from s2s_ad.rules.table import rule_of

_LOAD = ast.Load()
_LAYOUT = ("shape", "dtype")
_ATTRIBUTES = {
    "numpy.shape": "shape",
    "numpy.size": "size",
    "numpy.ndim": "ndim",
    "numpy.transpose": "T",
}
_OPPOSITES: dict[type, type] = {
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}


def negation(test: ast.expr) -> ast.expr:
    """`not test`, for use as a condition."""
    match test:
        case ast.UnaryOp(ast.Not(), operand):
            return operand
        case ast.Compare(left, [operator], right) if type(operator) in _OPPOSITES:
            return ast.Compare(left, [_OPPOSITES[type(operator)]()], right)
    return ast.UnaryOp(ast.Not(), test)


def _minus(operand: ast.expr) -> ast.expr:
    """`-2.0 * b`, which reads better than `-(2.0 * b)`."""
    if isinstance(operand, ast.BinOp) and isinstance(operand.op, ast.Mult | ast.Div):
        return ast.BinOp(_minus(operand.left), operand.op, operand.right)
    return ast.UnaryOp(ast.USub(), operand)


def _leads_with_float(value: Value) -> bool:
    """Whether every left factor of a product is a float, and so safe to negate."""
    while product := value.made_by(MUL, DIV):
        value = product.args[0]
        if not value.type.dtypes or value.type.dtypes & Dtype.DISCRETE:
            return isinstance(value, Const)
    return True


def _is_named_vector(op: Op, args: list[ast.expr]) -> bool:
    vector = op.args[0].type.only(Kind.ARRAY) and op.args[0].type.rank == 1
    maker = op.args[0].op  # what a branch or a tape hands on may be unset
    assigned = maker is None or rule_of(maker) is not None
    return vector and assigned and len(args) == 1 and isinstance(args[0], ast.Name)


def constant(value: object) -> ast.expr:
    if (
        isinstance(value, int | float)
        and not isinstance(value, bool)
        and math.copysign(1, min(value, 1)) < 0
    ):
        return ast.UnaryOp(ast.USub(), ast.Constant(-value))
    return ast.Constant(value)  # type: ignore[arg-type]


class Expressions:
    def __init__(self, inlining: Inlining, imports: Imports) -> None:
        self.inlining = inlining
        self.imports = imports
        self.variables: dict[Value, Variable] = {}

    def variable(self, value: Value) -> Variable:
        if value not in self.variables:
            self.variables[value] = Variable(suggest(value))
        return self.variables[value]

    def value(self, value: Value) -> ast.expr:
        if isinstance(value, Const):
            return constant(value.value)
        if isinstance(value, Symbol):
            return self.imports.symbol(value)
        if value.op and value in self.inlining.inline:
            return self.operation(value.op)
        return local(self.variable(value))

    def values(self, values: list[Value]) -> list[ast.expr]:
        return [self.value(value) for value in values]

    def index(self, value: Value) -> ast.expr:
        op = value.op if value in self.inlining.inline else None
        if op and op.name == "slice":
            bounds = [
                None if isinstance(b, Const) and b.value is None else self.value(b)
                for b in op.args
            ]
            return ast.Slice(*bounds)
        if op and op.name == "tuple" and op.args:
            return ast.Tuple(
                [
                    self.index(part) if part.made_by("slice") else self.value(part)
                    for part in op.args
                ],
                _LOAD,
            )
        return self.value(value)

    def subscript(self, base: Value, index: Value) -> ast.Subscript:
        indexed = self.value(base)
        if (
            isinstance(base, Const)
            and base.type.only(Kind.NUMBER)
            and base.type.floating
        ):
            # In a branch for another rank. Python would warn of `1.0[i]` on import.
            indexed = self.call("numpy.asarray", indexed)
        return ast.Subscript(indexed, self.index(index), _LOAD)

    def call(self, path: str, *args: ast.expr) -> ast.Call:
        return ast.Call(self.imports.library(path), list(args), [])

    def operation(self, op: Op) -> ast.expr:
        if isinstance(op.detail, Template):
            filled = self.filled(op)
            assert isinstance(filled, ast.expr)
            return filled
        match op.name:
            case "getitem":
                return self.subscript(*op.args)
            case "if":
                return self.ternary(op)
            case "global":
                return self.imports.symbol(op.detail)
            case "literal" | "detached":
                return self.value(op.args[0])
        args = self.values(op.args)
        match op.name:
            case "tuple":
                return ast.Tuple(args, _LOAD)
            case "list":
                return ast.List(args, _LOAD)
            case "dict":
                return ast.Dict(list(args[::2]), args[1::2])
            case "slice":
                return self.call("builtins.slice", *args)
            case "getattr":
                return ast.Attribute(args[0], op.detail, _LOAD)
            case "keys":
                return ast.Call(ast.Attribute(args[0], "keys", _LOAD), [], [])
            case "new" if op.detail.home and not args:
                return self.call(
                    "builtins.object.__new__", self.imports.symbol(op.detail)
                )
            case "new":
                return ast.Call(self.imports.symbol(op.detail), args, [])
            case "operator.contains":
                return ast.Compare(args[1], [ast.In()], [args[0]])
            case runtime.KEEP_ZEROS if is_conditional(op):
                return ast.IfExp(args[1], args[0], ast.Constant(0.0))
        if op.name in STRUCTURAL:
            return self.structural(op, args)
        return (
            self.operator(op, args)
            if op.name in OPERATOR_NODES
            else self.library_call(op, args)
        )

    def operator(self, op: Op, args: list[ast.expr]) -> ast.expr:
        kind = OPERATOR_NODES[op.name]
        operator = kind()
        if isinstance(operator, ast.operator):
            return ast.BinOp(args[0], operator, args[1])
        if isinstance(operator, ast.cmpop):
            return ast.Compare(args[0], [operator], [args[1]])
        assert isinstance(operator, ast.unaryop)
        if isinstance(operator, ast.Not) and isinstance(args[0], ast.Compare):
            return negation(args[0])
        return (
            _minus(args[0])
            if op.name == NEG and op.sweep and _leads_with_float(op.args[0])
            else ast.UnaryOp(operator, args[0])
        )

    def structural(self, op: Op, args: list[ast.expr]) -> ast.expr:
        word = op.name.removeprefix("container.")
        if word in ("list", "tuple"):
            return self.call(f"builtins.{word}", *args)
        if op.spelling.startswith("."):
            word = op.spelling[1:-2]
        if op.spelling == "spread":
            return ast.List([ast.Starred(arg, _LOAD) for arg in args], _LOAD)
        if word in ("concat", "repeat"):
            return ast.BinOp(
                args[0], ast.Add() if word == "concat" else ast.Mult(), args[1]
            )
        return ast.Call(ast.Attribute(args[0], word, _LOAD), args[1:], [])

    def library_call(self, op: Op, args: list[ast.expr]) -> ast.expr:
        count = len(args) - len(op.keywords)
        keywords = [
            ast.keyword(name, arg) for name, arg in zip(op.keywords, args[count:])
        ]
        spelling = op.spelling if op.spelling.startswith(".") else ""
        if (
            op.sweep
            and not spelling
            and len(args) == 1
            and op.name in _ATTRIBUTES
            and op.args[0].type.only(Kind.ARRAY)
        ):
            spelling = f".{_ATTRIBUTES[op.name]}"
        if (
            op.name == runtime.SNAPSHOT
            and op.args[0].type.only(Kind.ARRAY)
            and op.sweep
        ):
            spelling = ".copy()"
        if op.name == "numpy.zeros_like" and op.sweep and _is_named_vector(op, args):
            # A fifth of the time, which shows on a short vector.
            parts = [ast.Attribute(self.value(op.args[0]), a, _LOAD) for a in _LAYOUT]
            return self.call("numpy.zeros", *parts)
        if spelling.endswith("()"):
            return ast.Call(
                ast.Attribute(args[0], spelling[1:-2], _LOAD), args[1:count], keywords
            )
        if spelling:
            return ast.Attribute(args[0], spelling[1:], _LOAD)
        return ast.Call(self.imports.library(op.name), args[:count], keywords)

    def ternary(self, op: Op) -> ast.expr:
        condition = op.args[0]
        then, otherwise = (arm.results[0] for arm in op.blocks)
        for kept, other, operator in (
            (otherwise, then, ast.And),
            (then, otherwise, ast.Or),
        ):
            if kept is condition:
                first = self.value(condition)
                if isinstance(first, ast.BoolOp) and isinstance(first.op, operator):
                    return ast.BoolOp(operator(), [*first.values, self.value(other)])
                return ast.BoolOp(operator(), [first, self.value(other)])
        return ast.IfExp(self.value(condition), self.value(then), self.value(otherwise))

    def filled(self, op: Op) -> ast.AST:
        """A template with its placeholders replaced."""
        node = copy.deepcopy(op.detail.node)
        deferred = any(
            isinstance(n, ast.Lambda | ast.FunctionDef | ast.GeneratorExp)
            for n in ast.walk(node)
        )
        inner = {
            n.id
            for n in ast.walk(node)
            if isinstance(n, ast.Name) and not n.id.startswith("§")
        }
        inner |= {n.arg for n in ast.walk(node) if isinstance(n, ast.arg)}
        expressions = self

        class Filler(ast.NodeTransformer):
            def visit_Name(self, name: ast.Name) -> ast.expr:
                if name.id.startswith("§r"):
                    filled = local(expressions.variable(op.results[int(name.id[2:])]))
                    filled.ctx = name.ctx
                    return filled
                return (
                    expressions.value(op.args[int(name.id[1:])])
                    if name.id.startswith("§")
                    else name
                )

        result: ast.AST = Filler().visit(node)
        for variable in variables_in(result):
            variable.exclusive |= deferred
            variable.unlike |= inner
        return result
