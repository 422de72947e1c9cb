"""The frontend's entry points: a whole function, or one formula of a rule."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.infer import type_parameters
from s2s_ad.errors import DifferentiationError, Refusal
from s2s_ad.frontend import (
    builtin_calls,
    calls,
    custom_calls,
    inlining,
    names,
    operators,
    sparse_calls,
    sparse_checks,
    transforms,
    unknown_calls,
)
from s2s_ad.frontend.context import Context, Differentiate, Facts, Frame, Keywords
from s2s_ad.frontend.expressions import lower_expression
from s2s_ad.frontend.statements import lower_assignment, lower_statements
from s2s_ad.ir.nodes import Block, Function, Op, Template, Value
from s2s_ad.ir.types import UNKNOWN, Kind, Spec
from s2s_ad.reading.custom import CustomRules
from s2s_ad.reading.modules import Library, UserFunction
from s2s_ad.reading.scopes import parameters


class Lowering(Context):
    def expression(self, node: ast.expr) -> Value:
        with self.at(node):
            return lower_expression(self, node)

    def statements(self, nodes: Sequence[ast.stmt]) -> None:
        lower_statements(self, nodes)

    def assign(self, target: ast.expr, value: Value) -> None:
        with self.at(target):
            lower_assignment(self, target, value)

    def store(self, base: Value, index: Value, value: Value) -> None:
        operators.set_item(self, base, index, value)

    def call(self, callee: Value, args: list[Value], keywords: Keywords) -> Value:
        return calls.call_value(self, callee, args, keywords)

    def call_function(
        self, function: UserFunction, args: list[Value], keywords: Keywords
    ) -> Value:
        custom = custom_calls.call_with_rule(self, function, args, keywords)
        return custom or calls.call_function(self, function, args, keywords)

    def call_library(self, path: str, args: list[Value], keywords: Keywords) -> Value:
        custom = custom_calls.call_with_rule(self, Library(path), args, keywords)
        return (
            custom
            or sparse_calls.call(self, path, args, keywords)
            or builtin_calls.call(self, path, args, keywords)
        )

    def call_unknown(
        self, callee: Value, args: list[Value], keywords: Keywords, known: list[object]
    ) -> Value:
        return unknown_calls.call_unknown(self, callee, args, keywords, known)


def lower_function(
    source: UserFunction,
    specs: list[Spec],
    variables: tuple[int, ...],
    differentiate: Differentiate,
    custom_rules: CustomRules,
    outermost: tuple[str, bool, str] | None = None,
) -> Function:
    """The IR of a function, given what is known of each parameter.

    With `outermost` as (kind, several, mode), it is the IR of that derivative instead.
    Each round may find static code that has to be traced after all, or a function
    that cannot be inlined. The round that finds nothing new is the result.
    """
    facts = Facts(sparse_checks.settling_first(differentiate), custom_rules)
    known = -1
    while known != facts.size:
        known = facts.size
        params = [Value(arg.arg, named=True) for arg in parameters(source.node.args)]
        function = Function(
            source.name, Block(params), specs=specs, variables=variables
        )
        cx = Lowering(Builder(Heap(), function.body), facts, False)
        cx.build.next_key = cx.key
        type_parameters(function, cx.heap)
        try:
            if outermost:
                result = _lower_derivative(cx, source, function, *outermost)
            else:
                result = _lower_entry(cx, source, params)
        except DifferentiationError as error:  # which another round may resolve
            result = cx.build.value("refusal", [], detail=error)
        function.body.results.append(result)
        if result.op and not result.name:
            result.name, result.named = "value", not outermost
        facts.traced.update(
            key for key, types in cx.watched if any(t.active for t in types)
        )
    _report_refusals(function)
    for op in function.walk():
        op.key = None
    sparse_checks.settle(function)
    return function


def _lower_entry(cx: Context, source: UserFunction, params: list[Value]) -> Value:
    bound = {param.name: param for param in params}
    with cx.within(Frame("entry", source, set())):
        if not calls.opaque_decorators(source) and source not in cx.facts.custom_rules:
            return inlining.run_body(cx, source, bound, None, "body")
        signature = source.node.args
        count = len(signature.posonlyargs) + len(signature.args)
        keywords = {arg.arg: bound[arg.arg] for arg in signature.kwonlyargs}
        with cx.at(source.node):
            return cx.call_function(source, params[:count], keywords)


def _lower_derivative(
    cx: Context,
    source: UserFunction,
    function: Function,
    kind: str,
    several: bool,
    mode: str,
) -> Value:
    params, signature = function.body.params, source.node.args
    count = len(signature.posonlyargs) + len(signature.args)
    wrt = tuple(params[position].name for position in function.variables)
    keywords = {
        p.name: p
        for p in params[count + bool(signature.vararg) :][: len(signature.kwonlyargs)]
    }
    cx.nested, cx.order = False, 0
    with cx.within(Frame("entry", source, set())), cx.at(source.node):
        if signature.vararg or signature.kwarg:
            raise cx.refusal(
                f"`{kind}` does not take a function with * or ** parameters",
                "name them",
            )
        args = params[:count]
        for name in wrt if kind == "hvp" else ():
            params.append(Value(f"{name}_dot", cx.heap.unknown(name), named=True))
            function.specs = [*function.specs, UNKNOWN]
            keywords[params[-1].name] = params[-1]
        how = transforms.Derivative(
            kind, names.value_of(cx, source), wrt, several, mode
        )
        return transforms.call_derivative(cx, how, args, keywords)


def _report_refusals(function: Function) -> None:
    """Raise what lowering refused, with the calls that would be refused after it."""
    refused = [op for op in function.walk() if op.name == "refusal"]
    if not refused:
        return
    refusals = [refusal for op in refused for refusal in op.detail.refusals]
    tainted: set[Value] = set()
    for op in function.walk():
        if op.name == "refusal" or any(arg in tainted for arg in op.args):
            tainted.update(op.results)
        elif _lacks_rule(op):
            refusals.append(Refusal(op.origin, op.detail.cause, op.detail.remedy))
    raise DifferentiationError(
        sorted(refusals, key=lambda r: r.origin.line if r.origin else 0)
    )


def _lacks_rule(op: Op) -> bool:
    opaque = isinstance(op.detail, Template) and op.active and "rule" in op.detail.cause
    return opaque and any(
        not r.type.only(Kind.TEXT) and "print" not in op.detail.cause
        for r in op.results
    )


def lower_formula(
    builder: Builder,
    formula: UserFunction,
    available: Keywords,
    inline_helpers: bool,
    differentiate: Differentiate,
    custom_rules: CustomRules,
) -> Value:
    """Append a rule's formula, giving it the values that its parameters name."""
    cx = Lowering(builder, Facts(differentiate, custom_rules), inline_helpers)
    cx.nested = inline_helpers
    keywords = {arg.arg: available[arg.arg] for arg in parameters(formula.node.args)}
    unnamed = [value for value in keywords.values() if not value.name]
    outer, builder.next_key = builder.next_key, cx.key
    try:
        with cx.within(Frame("formula", formula, set())):
            result = cx.call_function(formula, list(keywords.values()), {})
    finally:
        builder.next_key = outer
    for value in unnamed:
        value.name = ""
    return result
