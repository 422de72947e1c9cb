"""Sweeps as functions that exist at run time. `rules/sweeps.py` names each form.

A colouring or a Krylov solver decides while running which sweeps it needs, so these
cannot be spliced in. They are never differentiated again.
"""

from __future__ import annotations

import ast

from s2s_ad.analysis.memory import is_pinned, written_by
from s2s_ad.errors import DifferentiationError
from s2s_ad.frontend import names, passthrough, transforms
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import Effects
from s2s_ad.ir.nodes import (
    Block,
    Const,
    Function,
    Op,
    Symbol,
    Value,
    is_const,
)
from s2s_ad.ir.rewrite import Copier, uses_in
from s2s_ad.ir.types import Dtype, Kind, Site, Type, reachable
from s2s_ad.rules.table import rule_of
from s2s_ad.runtime import KEEP_ZEROS

FROZEN = "s2s_ad.runtime.implicit.frozen"
_RESIDUAL = "s2s_ad.runtime.residuals.Residual"
_MARKED_PRODUCT = "s2s_ad.runtime.jacobians.marked_product"
_PRODUCTS = ("operator.matmul", "numpy.matmul", "numpy.dot")
_DOCS = {"jvp": "its tangent along that", "vjp": "the pullback to the adjoint"}


def compiled_residual(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    callee, y, both = args
    order, cx.order = cx.order, 0
    try:
        inner, captured = transforms.lower_inner(cx, callee, [y], {}, [0], [y])
    finally:
        cx.order = order
    derived: dict[str, Function] = {}
    for kind in ("jvp", "vjp"):
        if not derived or is_const(both, True):
            try:
                derived[kind] = cx.facts.differentiate(
                    Copier().function(inner), kind, False, True, cx.where, False
                )
            except DifferentiationError:  # a custom rule may give only the other mode
                if kind == "vjp" and not derived:
                    raise
    given = _drop_unused(list(derived.values()), captured)
    functions: list[Value] = [Const(None), Const(None)]
    for kind, function in derived.items():
        function.name = f"residual_{kind}"
        function.doc = f"A solver's residual, and {_DOCS[kind]} of its unknowns."
        functions[kind == "vjp"] = Symbol(function.name, None, function)
    made = passthrough.opaque_call(
        cx,
        names.library(cx, _RESIDUAL),
        [Const(cx.where), *functions, y, *given],
        {},
        Effects(aliases=False),
        quiet=True,
    )
    return cx.build.call(FROZEN, made)


def _drop_unused(functions: list[Function], captured: list[Value]) -> list[Value]:
    """Remove the parameters for what none of them reads, such as an inlined closure."""
    uses = uses_in(function.body for function in functions)
    kept = list(captured)
    for position in range(len(captured), 0, -1):
        if not any(function.body.params[position] in uses for function in functions):
            del kept[position - 1]
            for function in functions:
                del function.body.params[position]
                function.specs = [
                    spec for i, spec in enumerate(function.specs) if i != position
                ]
    return kept


def transposed(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    (pullback,) = names.targets_of(args[0])
    assert isinstance(pullback, transforms.Pullback)
    if not is_const(transforms.is_pure(cx, args[:1], {}), True):
        return Const(None)
    body = _selecting(cx, pullback.body)
    callee = transforms.made_function(cx, transforms.Pullback, body)
    how = transforms.Derivative("vjp", callee, (0,), False, unit_seeds=True)
    try:
        with cx.build.inside(Block()) as block:
            pair = transforms.call_derivative(cx, how, args[1:], {})
    except DifferentiationError:  # it calls a rule that is opaque
        return Const(None)
    cx.build.block.ops += block.ops
    return cx.build.call("getitem", pair, 1)


def _selecting(cx: Context, pullback: Block) -> Block:
    """A copy whose zero slopes, as for the loser of a maximum, also stop a tangent's NaN."""
    body = Copier().block(pullback)
    seeded = _seeded(cx, body)
    for op in body.walk():
        if op.name == KEEP_ZEROS and [a in seeded for a in op.args] == [True, False]:
            op.name, op.args = "numpy.where", [op.args[1], op.args[0], Const(0.0)]
    return body


def repeatable(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    with cx.heap.undone(), cx.build.inside(Block()):
        inner, _ = transforms.lower_inner(cx, args[0], args[1:], {}, [0], args[1:])
        outside = reachable(param.type for param in inner.body.params[1:])
        outside.add(cx.heap.module_state)
        return Const(
            not any(
                _has_effect(op) or written_by(op, cx.heap) & outside
                for op in inner.walk()
            )
        )


def _has_effect(op: Op) -> bool:
    if op.name == "for":  # an iterator would be used up
        return op.args[0].type.may_be(Kind.UNKNOWN) and not op.args[0].type.active
    checks = isinstance(getattr(op.detail, "node", None), ast.Raise | ast.Assert)
    return is_pinned(op) and not checks and not rule_of(op)


def as_sweep(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    seed = Value("seed", cx.heap.unknown(cx.key("seed")), True)
    marking = Value("marking", Type(Kind.NUMBER, 0, Dtype.BOOL), True)
    with cx.build.inside(Block([seed, marking])) as block:
        block.results.append(cx.call(args[0], [seed], {}))
    seeded = _seeded(cx, block)
    for inner in list(block.blocks()):
        ops, inner.ops = inner.ops, []
        with cx.build.inside(inner):
            for op in ops:
                _let_marks_through(cx, op, seeded, marking)
                inner.ops.append(op)
    sweep = Value(getattr(args[1], "value", ""), Type(Kind.FUNCTION), named=True)
    return cx.build.append(Op("function", [], (), [sweep], [block])).result


def _seeded(cx: Context, block: Block) -> set[Value]:
    """The values that may depend on the block's first parameter."""
    values = {block.params[0]}
    sites: set[Site] = set()
    known = 0
    while known != len(values) + len(sites):
        known = len(values) + len(sites)
        for op in block.walk():
            values.update(a for a in op.args if reachable([a.type]) & sites)
            inputs = [*op.args, *(r for inner in op.blocks for r in inner.results)]
            rule = rule_of(op)
            if not values.isdisjoint(inputs) and (not rule or rule.form != "constant"):
                values.update(op.results, *(inner.params for inner in op.blocks))
                sites |= written_by(op, cx.heap)
    return values


def _let_marks_through(cx: Context, op: Op, seeded: set[Value], marking: Value) -> None:
    """A choice passes marks to both its arms, and a constant matrix none by its zeros."""
    call, moved = cx.build.call, [arg in seeded for arg in op.args]
    if op.name == "numpy.where" and moved == [False, True, False]:
        op.args[0] = call("numpy.logical_or", op.args[0], marking)
    elif op.name == "numpy.where" and moved == [False, False, True]:
        op.args[0] = call(
            "numpy.logical_and", op.args[0], call("operator.not_", marking)
        )
    elif op.name == KEEP_ZEROS and moved == [True, False]:
        op.args[1] = call("numpy.logical_or", op.args[1], marking)
    elif op.name in _PRODUCTS and sorted(moved) == [False, True]:
        if not op.args[moved.index(False)].type.active:
            product = names.library(cx, op.name)
            op.args = [product, *op.args, Const(moved.index(True)), marking]
            op.name, op.spelling = _MARKED_PRODUCT, ""
