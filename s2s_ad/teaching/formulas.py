"""The derivative of one call as text, from its rule, lowered as the passes lower it."""

from __future__ import annotations

import ast
import copy
from collections.abc import Callable
from functools import reduce

from s2s_ad.codegen.imports import dotted
from s2s_ad.codegen.printing import unparse
from s2s_ad.differentiate.common import Pass
from s2s_ad.ir.nodes import Block, Const, Function, Leaf, Op, Value
from s2s_ad.ir.operators import ADD
from s2s_ad.ir.types import Dtype, Kind
from s2s_ad.optimize.simplify import simplify
from s2s_ad.reading.modules import UserFunction
from s2s_ad.reading.scopes import free_names, parameters
from s2s_ad.rules.model import Rule
from s2s_ad.teaching.spelling import Speller, is_expression, shortened

Lookup = Callable[[str], Value]
_ABSOLUTE = ("builtins.abs", "numpy.abs", "numpy.absolute")  # elementwise, if real
_WIDEST = 64  # a longer formula is shown as its rule states it


def parameters_given(op: Op, rule: Rule, operand: Value) -> list[str]:
    """The differentiable parameters that get this operand: two, in `x * x`."""
    arguments = rule.bind(op)
    return [name for name in rule.differentiable if arguments[name] is operand]


def has_slope(op: Op, rule: Rule, operand: Value) -> bool:
    """Whether the local derivative is an array like the operand, and not a linear map."""
    if rule.form == "elementwise":
        return True
    real = operand.type.only(Kind.NUMERIC) and not operand.type.dtypes & Dtype.COMPLEX
    return real and not rule.writes and (op.result.type.scalar or op.name in _ABSOLUTE)


def emit_slope(
    differentiator: Pass, op: Op, rule: Rule, operand: Value, lookup: Lookup
) -> Value:
    """Append the operations for the local derivative by one operand."""
    stated = rule.partials or rule.adjoints
    terms = [
        differentiator.formula(
            stated[name], lambda n: Const(1.0) if n == "y_bar" else lookup(n)
        )
        for name in parameters_given(op, rule, operand)
    ]
    return reduce(lambda a, b: differentiator.build.call(ADD, a, b), terms)


class RuleFormulas:
    """The formulas of one operation, in the names of the table."""

    def __init__(
        self, differentiator: Pass, speller: Speller, op: Op, rule: Rule
    ) -> None:
        self.differentiator = differentiator
        self.speller = speller
        self.op = op
        self.rule = rule
        self.values = rule.bind(op) | {"y": op.results[0] if op.results else op.args[0]}
        # Values with no definition, so that the optimiser cannot look behind them.
        self.stand_ins: dict[tuple[Value, str], Value] = {}
        self.spelled: dict[Value, ast.expr] = {}

    def lookup(self, name: str) -> Value:
        suffix = name[-4:] if name.endswith(("_bar", "_dot")) else ""
        value = self.values[name.removesuffix(suffix)]
        if isinstance(value, Leaf) and not suffix:
            return value
        if (value, suffix) not in self.stand_ins:
            self.stand_ins[value, suffix] = new = Value(type=value.type)
            self.spelled[new] = (
                dotted(self.speller.text(value) + suffix)
                if suffix
                else self.speller.tree(value)
            )
        return self.stand_ins[value, suffix]

    def slope(self, operand: Value) -> str:
        stated = self.rule.partials or self.rule.adjoints
        names = parameters_given(self.op, self.rule, operand)
        return self.lowered(
            lambda: emit_slope(
                self.differentiator, self.op, self.rule, operand, self.lookup
            )
        ) or " + ".join(self.as_stated(stated[n], ast.Constant(1.0)) for n in names)

    def adjoint(self, operand: Value) -> str:
        names = parameters_given(self.op, self.rule, operand)
        if self.rule.form == "elementwise":
            return self.scaled([(name, "y_bar") for name in names])
        return self.summed([self.rule.adjoints[name] for name in names])

    def tangent(self, operands: list[Value]) -> str:
        rule, op = self.rule, self.op
        names = [n for each in operands for n in parameters_given(op, rule, each)]
        if rule.form == "elementwise":
            return self.scaled([(name, f"{name}_dot") for name in names])
        if rule.form == "linear":
            return self.repeated(names, zeros=list(rule.adjoints))
        if rule.form == "multilinear":
            return " + ".join(self.repeated([name], zeros=[]) for name in names)
        return self.summed([rule.tangents[name] for name in names])

    def repeated(self, dotted_names: list[str], zeros: list[str]) -> str:
        """The call itself, on the tangents of some arguments."""
        op = copy.copy(self.op)
        op.args = [
            (
                self.lookup(f"{name}_dot")
                if name in dotted_names
                else Const(0.0) if name in zeros else arg
            )
            for name, arg in zip(self.rule.argument_names(op), op.args)
        ]
        return self.speller.text(op, self.spelled)

    def scaled(self, seeds: list[tuple[str, str]]) -> str:
        partials, scale = self.rule.partials, self.differentiator.scaled
        return self.lowered(
            lambda: self.total(
                [scale(self.lookup(s), partials[n], self.lookup)[0] for n, s in seeds]
            )
        ) or " + ".join(
            f"{unparse(self.spelled[self.lookup(s)])} * ({self.as_stated(partials[n])})"
            for n, s in seeds
        )

    def summed(self, formulas: list[UserFunction]) -> str:
        return self.lowered(
            lambda: self.total(
                [self.differentiator.formula(f, self.lookup) for f in formulas]
            )
        ) or " + ".join(map(self.as_stated, formulas))

    def total(self, terms: list[Value]) -> Value:
        return reduce(lambda a, b: self.differentiator.build.call(ADD, a, b), terms)

    def lowered(self, emit: Callable[[], Value]) -> str:
        """The optimised operations as one expression, or "" if they make no short one."""
        build, scratch = self.differentiator.build, Function("formula")
        sweep, build.sweep = build.sweep, "reverse"
        with build.inside(scratch.body):
            scratch.body.results.append(emit())
        build.sweep = sweep
        if not _is_one_expression(scratch.body):
            return ""
        simplify(scratch, self.differentiator.heap)
        text = self.speller.text(scratch.body.results[0], self.spelled)
        return text if len(text) <= _WIDEST else ""

    def as_stated(self, formula: UserFunction, seed: ast.expr | None = None) -> str:
        node = formula.node
        given = {
            arg.arg: self.speller.tree(self.lookup(arg.arg), self.spelled)
            for arg in parameters(node.args)
        } | ({"y_bar": seed} if seed else {})
        if isinstance(node, ast.FunctionDef):
            self.speller.helpers[node.name] = formula
            arguments = [given[arg.arg] for arg in parameters(node.args)]
            return shortened(unparse(ast.Call(dotted(node.name), arguments, [])))
        for name in free_names(node):
            if isinstance(found := formula.scope.find(name.id), UserFunction):
                self.speller.helpers[name.id] = found

        class Filler(ast.NodeTransformer):
            def visit_Name(self, name: ast.Name) -> ast.expr:
                return given.get(name.id, name)

        return shortened(unparse(Filler().visit(copy.deepcopy(node.body))))


def _is_one_expression(block: Block) -> bool:
    return all(len(op.results) == 1 and is_expression(op) for op in block.walk())
