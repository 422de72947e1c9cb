"""The arguments of a call, with its stars spread out."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import takewhile

from s2s_ad.frontend import (
    control,
    inlining,
    iteration,
    names,
    objects,
    operators,
    passthrough,
)
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.names import Closure
from s2s_ad.ir.nodes import Const, Value
from s2s_ad.ir.types import Kind
from s2s_ad.reading import classes
from s2s_ad.reading.modules import UserClass, UserFunction
from s2s_ad.reading.scopes import defaults
from s2s_ad.rules.table import find_rule


@dataclass(frozen=True)
class _Parameter:
    name: str
    default: Callable[[], Value] | None
    is_coefficient: bool  # as opposed to an option, which had better stay static


def stars(node: ast.Call) -> list[ast.expr]:
    starred = [arg.value for arg in node.args if isinstance(arg, ast.Starred)]
    return starred + [keyword.value for keyword in node.keywords if keyword.arg is None]


def keyword_names(mapping: Value) -> list[str] | None:
    """The keys of a dict that surely has them all."""
    sites = list(mapping.type.sites)
    if not mapping.type.only(Kind.DICT) or len(sites) != 1 or sites[0].written:
        return None
    keys = [key for key in sites[0].fields if isinstance(key, str)]
    return keys if len(keys) == len(sites[0].fields) else None


def _may_be_number(default: ast.expr | None) -> bool:
    return not isinstance(default, ast.Constant) or type(default.value) in (int, float)


def _is_only_computed_with(function: UserFunction, name: str) -> bool:
    """Whether a parameter is never called, indexed with, or given as an option."""
    for node in ast.walk(function.node):
        inner = list(ast.iter_child_nodes(node))
        if not any(isinstance(each, ast.Name) and each.id == name for each in inner):
            continue
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") != name:
            callee = function.scope.resolve(node.func)
            rule = find_rule(getattr(callee, "path", ""))
            if (
                not isinstance(callee, UserFunction)
                and getattr(rule, "form", "") != "elementwise"
            ):
                return False
        elif isinstance(node, ast.Call | ast.keyword | ast.Slice | ast.Subscript):
            return False
    return True


def _sole_target(callee: Value | None) -> tuple[object, Closure | None]:
    targets = names.targets_of(callee) if callee else []
    target = targets[0] if len(targets) == 1 else None
    return (target.function, target) if isinstance(target, Closure) else (target, None)


def _open_parameters(
    cx: Context,
    callee: Value | None,
    taken: int,
    given: set[str],
    by_name: bool = False,
) -> list[_Parameter] | None:
    """The parameters that are left for a star to fill, or `by_name` for two stars."""
    function, closure = _sole_target(callee)
    if isinstance(function, UserClass):
        found = [
            _Parameter(
                field.name,
                objects.default_of(cx, field),
                _may_be_number(classes.field_options(field).get("default"))
                and ast.unparse(field.annotation) != "int",
            )
            for field in sorted(classes.fields(function), key=lambda f: f.keyword_only)
            if classes.field_flag(field, "init", True)
            and (by_name or not field.keyword_only)
        ]
        if initialiser := classes.find_method(function, "__init__"):
            function, taken = initialiser, taken + 1
    if isinstance(function, UserFunction):
        signature = function.node.args
        if signature.vararg or signature.kwarg:
            return None
        nodes, found = defaults(signature), []
        args = [
            *signature.posonlyargs,
            *signature.args,
            *signature.kwonlyargs * by_name,
        ]
        for name in (arg.arg for arg in args):
            default = partial(inlining.default_of, cx, function, name, closure)
            varies = _may_be_number(nodes.get(name)) and _is_only_computed_with(
                function, name
            )
            found.append(_Parameter(name, default if name in nodes else None, varies))
    elif not isinstance(function, UserClass):
        return None
    return [each for each in found[taken:] if each.name not in given]


def _before_vararg(callee: Value | None) -> int | None:
    """How many parameters a plain function has before its `*args`, if all need a value."""
    function, _ = _sole_target(callee)
    if not isinstance(function, UserFunction) or function.decorators:
        return None
    signature = function.node.args
    if not signature.vararg or signature.defaults:
        return None
    return len(signature.posonlyargs) + len(signature.args)


def _spread(
    cx: Context, items: Value, wanted: list[_Parameter], after: int
) -> list[Value]:
    """Items whose number only the running program knows, with `after` arguments to come.

    A coefficient that has a default takes its item if there is one.
    """
    build = cx.build
    fewest = max(sum(not each.default for each in wanted) - after, 0)
    optional = (
        [] if after else [*takewhile(lambda p: p.is_coefficient, wanted[fewest:])]
    )
    if not items.type.only(Kind.ARRAY | Kind.UNKNOWN):
        items = operators.as_list(cx, items)
    length = build.call("builtins.len", items)
    most = fewest + len(optional)
    misfit = partial(
        passthrough.raise_when_run,
        cx,
        f"the derivative expects {fewest}{f' to {most}' * bool(optional)} starred arguments here",
        "unpack them into names first",
    )
    control.branch(cx, build.call("operator.gt", length, most), misfit, lambda: None)
    values = [build.call("getitem", items, position) for position in range(fewest)]
    for position, parameter in enumerate(optional, fewest):
        assert parameter.default
        present = build.call("operator.gt", length, position)
        item = partial(build.call, "getitem", items, position)
        values.append(
            control.branch(cx, present, item, parameter.default, "expression")
        )
    return values


def _spread_by_name(cx: Context, mapping: Value, wanted: list[_Parameter]) -> Keywords:
    """The items of a dict whose keys only the running program knows."""
    build = cx.build
    if mapping.type.active:
        wanted = [each for each in wanted if each.is_coefficient or not each.default]
    keys = build.value("tuple", [Const(each.name) for each in wanted])
    others = passthrough.question(cx, "_0.keys() - _1", [mapping, keys])
    misfit = partial(
        passthrough.raise_when_run,
        cx,
        f"the derivative expects no keys here but {[each.name for each in wanted]}",
        "write the keywords out",
    )
    control.branch(cx, others, misfit, lambda: None)

    def given(parameter: _Parameter) -> Value:
        item = partial(build.call, "getitem", mapping, parameter.name)
        if not parameter.default:
            return item()
        present = build.call("operator.contains", mapping, parameter.name)
        return control.branch(cx, present, item, parameter.default, "expression")

    return {each.name: given(each) for each in wanted}


def of_call(
    cx: Context, node: ast.Call, callee: Value | None = None
) -> tuple[list[Value], Keywords]:
    args: list[Value] = []
    keywords: Keywords = {}
    named = {keyword.arg for keyword in node.keywords if keyword.arg}
    for position, arg in enumerate(node.args):
        if not isinstance(arg, ast.Starred):
            args.append(cx.expression(arg))
            continue
        spread = cx.expression(arg.value)
        count, after = spread.type.length, len(node.args[position + 1 :])
        if count is None and len(stars(node)) == 1:
            varies = any(value.type.active for value in (*args, spread))
            if (
                varies
                and not after
                and (named_first := _before_vararg(callee)) is not None
            ):
                first = max(named_first - len(args), 0)
                *leading, rest = operators.around_star(cx, spread, first, 0)
                args += leading
                keywords[inlining.REST] = cx.build.call("container.tuple", rest)
                continue
            wanted = _open_parameters(cx, callee, len(args), named)
            if wanted and any(each.default for each in wanted):
                args += _spread(cx, spread, wanted, after)
                continue
            # Any other number of items fails when they are unpacked.
            count = None if wanted is None else len(wanted) - after
        if count is None or count < 0:
            cx.trace_makers(spread)
            raise cx.refusal(
                "the number of starred arguments is not known",
                "unpack them into names first, or pass a tuple",
            )
        args += iteration.unpack(cx, spread, count)
    for keyword in node.keywords:
        value = cx.expression(keyword.value)
        if keyword.arg:
            keywords[keyword.arg] = value
            continue
        if (keys := keyword_names(value)) is not None:
            literal = value.made_by("dict")
            pairs = zip(literal.args[::2], literal.args[1::2]) if literal else ()
            held = {getattr(key, "value", None): item for key, item in pairs}
            keywords |= {
                k: held.get(k) or cx.build.call("getitem", value, k) for k in keys
            }
            continue
        wanted = _open_parameters(
            cx, callee, len(args), named | set(keywords), by_name=True
        )
        if wanted is None:
            cx.trace_makers(value)
            raise cx.refusal(
                "the keys of this `**` argument are not known", "write the keywords out"
            )
        keywords |= _spread_by_name(cx, value, wanted)
    return args, keywords
