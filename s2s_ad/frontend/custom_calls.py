"""Calls to a function that the user has given a rule, or marked `@checkpoint`."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from s2s_ad.frontend import calls, control, inlining, names, passthrough
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import Effects
from s2s_ad.ir.nodes import CHECKPOINTED, UNDEFINED, Value
from s2s_ad.reading.modules import Library, UserFunction
from s2s_ad.reading.scopes import assigned_names, body_of, parameters


def call_with_rule(
    cx: Context, function: Library | UserFunction, args: list[Value], keywords: Keywords
) -> Value | None:
    rules = dict(cx.facts.custom_rules.get(function, {}))
    if not rules or cx.internal and isinstance(function, Library):
        return None
    if not any(value.type.active for value in (*args, *keywords.values())):
        return None
    if rules.pop("checkpoint", None) and not rules:
        if isinstance(function, Library):
            return None
        return _checkpointed(
            cx, partial(calls.call_function, cx, function, args, keywords)
        )
    if isinstance(function, UserFunction):
        args, keywords = _by_position(cx, function, args, keywords)
    if keywords:
        raise cx.refusal(
            "a custom rule would not see these keywords",
            "pass them by position, or give the rule to a function that takes them so",
        )
    if isinstance(function, UserFunction) and _stores_in_argument(function):
        raise cx.refusal(
            f"`{function.name}` writes to an argument, which its rule cannot describe",
            "have it work on a copy",
        )
    result = passthrough.opaque_call(
        cx, names.value_of(cx, function), args, {}, Effects(aliases=False)
    )
    assert result.op
    result.op.detail = replace(result.op.detail, rules=tuple(rules.items()))
    return result


def _checkpointed(cx: Context, call: Callable[[], Value]) -> Value:
    """The call as a loop of one step, which the tape reverses from its start."""
    key, before = cx.key("checkpoint"), cx.variables
    count: list[int | None] = [None]  # of the results, if they are a tuple

    def step(_: Value) -> None:
        result = call()
        several = result.made_by("tuple")
        count[0] = len(several.args) if several else None
        for position, value in enumerate(several.args if several else [result]):
            before.setdefault(((key, position), "result"), UNDEFINED)
            cx.variables[(key, position), "result"] = value

    control.loop(cx, cx.build.call("builtins.range", 1), step)
    cx.build.block.ops[-1].spelling = CHECKPOINTED
    positions = range(1 if count[0] is None else count[0])
    results = [cx.variables.pop(((key, i), "result"), UNDEFINED) for i in positions]
    for result in filter(lambda value: value.op, results):
        result.name, result.named = "", False
    return results[0] if count[0] is None else cx.build.value("tuple", results)


def _stores_in_argument(function: UserFunction) -> bool:
    """What it hands to other libraries is the rule's business, and is not judged."""
    own = {arg.arg for arg in parameters(function.node.args)} - set(
        assigned_names(body_of(function.node))
    )
    stores = (
        n
        for n in ast.walk(function.node)
        if isinstance(n, ast.Subscript) and isinstance(n.ctx, ast.Store)
    )
    return any(getattr(node.value, "id", "") in own for node in stores)


def _by_position(
    cx: Context, function: UserFunction, args: list[Value], keywords: Keywords
) -> tuple[list[Value], Keywords]:
    signature: ast.arguments = function.node.args
    if signature.vararg or signature.kwarg:
        return args, keywords
    bound = inlining.match_arguments(cx, function, args, keywords)
    given = set(bound)
    bound = inlining.with_defaults(cx, function, bound, None)
    ordered = [bound[arg.arg] for arg in (*signature.posonlyargs, *signature.args)]
    return ordered, {
        arg.arg: bound[arg.arg] for arg in signature.kwonlyargs if arg.arg in given
    }
