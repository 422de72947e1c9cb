"""What the table says of each step: its formula, its tangent and its adjoints."""

from __future__ import annotations

import ast
from dataclasses import replace

from s2s_ad.codegen.imports import dotted
from s2s_ad.differentiate.common import Pass
from s2s_ad.differentiate.references import is_slot_access
from s2s_ad.ir.nodes import Const, Op, Value
from s2s_ad.ir.operators import OPERATOR_NODES, STRUCTURAL, SUB
from s2s_ad.rules.model import Rule
from s2s_ad.rules.table import rule_of
from s2s_ad.teaching.formulas import RuleFormulas, has_slope, parameters_given
from s2s_ad.teaching.spelling import Speller, is_expression, shortened
from s2s_ad.teaching.steps import Link, Role, Step

Links = dict[Value, Link]
_WIDEST = 48  # of a constant's formula
_STORES = ("setitem", "update", "inplace", "setattr")


class Wording:
    def __init__(self, differentiator: Pass, speller: Speller, mode: str) -> None:
        self.differentiator = differentiator
        self.speller = speller
        self.mode = mode

    def operation(self, step: Step, op: Op, subject: Value | Op, links: Links) -> None:
        varied = {value: link for value, link in links.items() if link.varies}
        if isinstance(subject, Op):
            step.name = self.speller.text(op.args[0])
            if op.name in _STORES:
                return self.store(step, op, varied)
        elif op.name == "unpack":
            position = Const(op.results.index(subject))
            op = replace(op, name="getitem", args=[op.args[0], position], results=[])
        assigns = isinstance(subject, Value)
        if not is_expression(op):
            step.formula = step.name
        else:
            step.formula = f"{step.name} = " * assigns + self.speller.text(op)
        if step.role == Role.CONSTANT:
            step.formula = step.formula if len(step.formula) <= _WIDEST else step.name
            return
        rule = rule_of(op)
        if not varied or not (op.active or op.name in STRUCTURAL):
            tangent = "0"
        elif rule:
            tangent = self.by_rule(step, op, rule, varied)
        elif op.name == "opaque":
            tangent = self.by_custom_rule(step, op, varied)
        else:
            tangent = self.move(step, op, links)
        step.tangent = f"{step.name}_dot = " * assigns + tangent

    def by_rule(self, step: Step, op: Op, rule: Rule, varied: Links) -> str:
        formulas = RuleFormulas(self.differentiator, self.speller, op, rule)
        step.broadcasts = rule.form == "elementwise"
        operands = [value for value in varied if parameters_given(op, rule, value)]
        for operand in operands:
            link = varied[operand]
            if has_slope(op, rule, operand):
                link.slope = f"d{step.name}/d{link.name} = {formulas.slope(operand)}"
            if self.mode == "reverse" and not (rule.writes and operand is op.args[0]):
                link.adjoint = f"{link.name}_bar += {formulas.adjoint(operand)}"
        return (
            formulas.tangent(operands) if operands and self.mode == "forward" else "0"
        )

    def by_custom_rule(self, step: Step, op: Op, varied: Links) -> str:
        source = f"the rule for {self.speller.text(op.args[0])}"
        for link in varied.values():
            link.adjoint = f"{link.name}_bar += what {source} makes of {step.name}_bar"
        dots = ", ".join(f"{link.name}_dot" for link in varied.values())
        return f"what {source} makes of {dots}"

    def move(self, step: Step, op: Op, links: Links) -> str:
        """The tangent is the same move of the tangents, and the adjoint its opposite."""
        dots: dict[Value, ast.expr] = {
            value: dotted(f"{link.name}_dot" if link.varies else "0")
            for value, link in links.items()
        }
        seed = f"{step.name}_bar"
        for value, link in links.items():
            if not link.varies:
                continue
            target, position = f"{link.name}_bar", op.args.index(value)
            if op.name in ("getitem", "getattr"):
                link.adjoint = f"{target}{self.index(op)} += {seed}"
            elif op.name in ("tuple", "list", "new", "dict"):
                keyed = op.name == "dict"
                link.adjoint = f"{target} += " + " + ".join(
                    seed + self.speller.brackets(op.args[i - 1] if keyed else Const(i))
                    for i, arg in enumerate(op.args)
                    if arg is value
                )
            elif op.name not in STRUCTURAL:
                link.adjoint = f"{target} += {seed}"
            elif STRUCTURAL[op.name].returns == "item":
                link.adjoint = f"that item of {target} += {seed}"
            elif position or op.results:
                link.adjoint = f"{target} += its part of {seed}"
        return self.speller.text(op, dots)

    def index(self, op: Op) -> str:
        if op.name in ("getattr", "setattr"):
            return f".{op.detail}"
        return "" if op.name == "inplace" else self.speller.brackets(op.args[1])

    def store(self, step: Step, op: Op, varied: Links) -> None:
        step.index, step.broadcasts, value = self.index(op), True, op.args[-1]
        replaces = op.name in ("setitem", "setattr")
        sign = "=" if replaces else _augmented(op.detail)
        step.formula = shortened(f"{step.named()} {sign} {self.speller.text(value)}")
        link = varied.get(value)
        dot = f"{link.name}_dot" if link else "0"
        step.tangent = f"{step.named('_dot')} {sign} {dot}"
        if link:
            adds = "-=" if op.detail == SUB else "+="
            link.adjoint = f"{link.name}_bar {adds} {step.named('_bar')}"
        if replaces and not is_slot_access(op):
            step.afterwards = f"{step.named('_bar')} = 0"

    def merge(self, step: Step, pattern: str) -> None:
        """`pattern` says how the step chooses among its links, as `{0} at first`."""
        names = [link.name or "None" for link in step.links]
        step.formula = f"{step.name} = {pattern.format(*names)}"
        dots = map(tangent_along, step.links)
        step.tangent = f"{step.name}_dot = {pattern.format(*dots)}"
        for link in step.links:
            if link.varies:
                link.adjoint = f"{link.name}_bar += {step.name}_bar"


def tangent_along(link: Link) -> str:
    return f"{link.name}_dot" if link.varies else "0"


def _augmented(operator: str) -> str:
    kind = OPERATOR_NODES[operator]()
    assert isinstance(kind, ast.operator)
    return ast.unparse(ast.BinOp(dotted("a"), kind, dotted("b"))).split()[1] + "="
