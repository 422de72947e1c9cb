"""Lowering each kind of expression."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from functools import partial

from s2s_ad.frontend import (
    attributes,
    calls,
    control,
    iteration,
    names,
    operators,
    passthrough,
)
from s2s_ad.frontend.context import Context
from s2s_ad.frontend.library_calls import call_library
from s2s_ad.ir.nodes import Const, Value
from s2s_ad.ir.operators import NOT, OPERATOR_NAMES
from s2s_ad.ir.types import Kind
from s2s_ad.reading.modules import UserFunction
from s2s_ad.reading.scopes import defaults


def lower_expression(cx: Context, node: ast.expr) -> Value:
    match node:
        case ast.Constant(constant):
            return Const(constant)
        case ast.Name(name):
            value = names.load_name(cx, name)
            iteration.use_once(cx, value)
            return value
        case ast.BinOp(left, operator, right):
            operands = cx.expression(left), cx.expression(right)
            return operators.binary(cx, OPERATOR_NAMES[type(operator)], *operands)
        case ast.UnaryOp(ast.Not(), operand):
            return cx.build.call(NOT, operators.truth(cx, cx.expression(operand)))
        case ast.UnaryOp(operator, operand):
            return operators.unary(
                cx, OPERATOR_NAMES[type(operator)], cx.expression(operand)
            )
        case ast.Compare(left, comparisons, comparators):
            return _compare(
                cx, cx.expression(left), list(zip(comparisons, comparators))
            )
        case ast.BoolOp(operator, values):
            return _short_circuit(cx, isinstance(operator, ast.And), values)
        case ast.IfExp(test, then, otherwise):
            arms = partial(cx.expression, then), partial(cx.expression, otherwise)
            return control.branch(
                cx, operators.truth(cx, cx.expression(test)), *arms, "expression"
            )
        case ast.NamedExpr(target, source):
            cx.assign(target, value := cx.expression(source))
            return value
        case ast.Attribute(base, name):
            return attributes.get_attribute(cx, cx.expression(base), name, base)
        case ast.Subscript(base, index):
            return _subscript(cx, node, base, index)
        case ast.Slice(lower, upper, step):
            bounds = [
                cx.expression(b) if b else Const(None) for b in (lower, upper, step)
            ]
            return cx.build.value("slice", bounds)
        case ast.Tuple(items) | ast.List(items):
            return _sequence(
                cx, "tuple" if isinstance(node, ast.Tuple) else "list", items
            )
        case ast.Dict():
            return _dict(cx, node)
        case ast.Call():
            return calls.lower_call(cx, node)
        case ast.Lambda():
            return closure(cx, node)
        case ast.ListComp() | ast.DictComp() | ast.SetComp() | ast.GeneratorExp():
            return iteration.comprehension(cx, node)
        case ast.JoinedStr():
            return passthrough.expression(cx, node, **operators.TEXT_TRAITS)
    cause = f"`{ast.unparse(node)[:40]}` has no derivative"
    return passthrough.expression(
        cx, node, cause=cause, remedy="use a list or an array"
    )


def closure(cx: Context, node: ast.FunctionDef | ast.Lambda) -> Value:
    outer = cx.frame.function
    function = cx.facts.nested.setdefault(
        (node, outer.scope),
        UserFunction(
            node,
            outer.file,
            outer.scope,
            outer.home,
            "",
            decorated=False,
            importable=False,
        ),
    )
    given = {
        name: cx.expression(default) for name, default in defaults(node.args).items()
    }
    frame = cx.frame
    while frame:
        frame.captured = True
        if not frame.parent:
            break
        frame = frame.parent
    value = passthrough.define(cx, node, given)
    made = names.Closure(
        value, cx.build.block, cx.loop_depth > 0, function, cx.frame, given
    )
    return names.function_value(cx, cx.key("closure"), made)


def _compare(
    cx: Context, left: Value, links: list[tuple[ast.cmpop, ast.expr]]
) -> Value:
    (operator, node), *rest = links
    right = cx.expression(node)
    if isinstance(operator, ast.In | ast.NotIn):
        result = _contains(cx, right, left)
        result = (
            cx.build.call(NOT, result) if isinstance(operator, ast.NotIn) else result
        )
    else:
        result = operators.binary(cx, OPERATOR_NAMES[type(operator)], left, right)
    if not rest:
        return result
    return control.branch(
        cx, result, lambda: _compare(cx, right, rest), lambda: result, "expression"
    )


def _contains(cx: Context, container: Value, item: Value) -> Value:
    literal = container.made_by("tuple")
    choices = (
        [each.value for each in literal.args if isinstance(each, Const)]
        if literal
        else []
    )
    if literal and len(choices) == len(literal.args) and isinstance(item, Const):
        return Const(item.value in choices)
    return cx.build.call("operator.contains", container, item)


def _short_circuit(cx: Context, conjunction: bool, nodes: Sequence[ast.expr]) -> Value:
    value = cx.expression(nodes[0])
    for node in nodes[1:]:
        arms = [partial(cx.expression, node), partial(lambda kept: kept, value)]
        arms = arms if conjunction else arms[::-1]
        value = control.branch(
            cx, operators.truth(cx, value), arms[0], arms[1], "expression"
        )
    return value


def _subscript(cx: Context, node: ast.expr, base: ast.expr, index: ast.expr) -> Value:
    path = names.library_path(cx, base)
    if path in ("numpy.s_", "numpy.index_exp"):
        return cx.expression(index)
    if path in ("numpy.r_", "numpy.c_", "numpy.mgrid", "numpy.ogrid"):
        items = index.elts if isinstance(index, ast.Tuple) else [index]
        plain = not any(
            isinstance(i, ast.Slice) or isinstance(getattr(i, "value", 0), str)
            for i in items
        )
        if not plain or not any(
            v.type.active for v in passthrough.inputs_of(cx, index)
        ):
            cause = f"`{path}` has no derivative rule for slices or strings"
            return passthrough.expression(
                cx, node, cause=cause, remedy="use np.concatenate or np.linspace"
            )
        return call_library(cx, path, [_sequence(cx, "tuple", items)], {})
    return operators.get_item(cx, cx.expression(base), cx.expression(index))


def _sequence(cx: Context, kind: str, nodes: Sequence[ast.expr]) -> Value:
    """A tuple or list display. Stars of unknown length join it piece by piece."""
    pieces: list[Value] = []
    items: list[Value] = []
    for node in nodes:
        if not isinstance(node, ast.Starred):
            items.append(cx.expression(node))
            continue
        spread = cx.expression(node.value)
        if spread.type.length is not None:
            items += iteration.unpack(cx, spread, spread.type.length)
            continue
        pieces += [cx.build.value(kind, items)] if items else []
        pieces.append(cx.build.call(f"container.{kind}", operators.as_list(cx, spread)))
        items = []
    pieces += [cx.build.value(kind, items)] if items or not pieces else []
    joined = pieces[0]
    for piece in pieces[1:]:
        joined = cx.build.call("container.concat", joined, piece)
    return joined


def _dict(cx: Context, node: ast.Dict) -> Value:
    count = next((i for i, key in enumerate(node.keys) if key is None), len(node.keys))
    literals = {key.value for key in node.keys[:count] if isinstance(key, ast.Constant)}
    if len(literals) < count:  # a later key may equal an earlier one, and overwrite it
        count = min(count, 1)
    pairs = [(key, value) for key, value in zip(node.keys[:count], node.values) if key]
    made = cx.build.value(
        "dict", [cx.expression(each) for pair in pairs for each in pair]
    )
    for given in made.op.args[::2] if made.op else ():
        operators.as_key(cx, given)
    for key, source in zip(node.keys[count:], node.values[count:]):
        if key:
            operators.set_item(cx, made, cx.expression(key), cx.expression(source))
            continue
        other = cx.expression(source)
        if not other.type.only(Kind.DICT):
            other = cx.call_library("builtins.dict", [other], {})
        cx.build.effect("container.update", made, other)
    return made
