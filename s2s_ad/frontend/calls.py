"""Calls: working out which function the callee is."""

from __future__ import annotations

import ast
from functools import partial

from s2s_ad.frontend import (
    arguments,
    attributes,
    control,
    generators,
    inlining,
    iteration,
    library_calls,
    names,
    objects,
    operators,
    passthrough,
    sparse_methods,
    sparse_values,
    transforms,
)
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import ANYTHING, function_effects
from s2s_ad.frontend.names import BoundMethod, Closure, Made, Partial
from s2s_ad.ir.nodes import Const, Value
from s2s_ad.ir.operators import ADD
from s2s_ad.ir.types import Kind, reachable
from s2s_ad.reading import classes, custom, sparsity
from s2s_ad.reading.modules import Library, Transform, UserClass, UserFunction
from s2s_ad.reading.scopes import body_of, walk_scope

# Decorators that leave what a function computes as it is.
TRANSPARENT = (
    "abc.abstractmethod",
    "builtins.classmethod",
    "builtins.property",
    "builtins.staticmethod",
    "functools.cached_property",
    "functools.wraps",
    "numba.jit",
    "numba.njit",
    *custom.DECORATORS,
    "typing.final",
    "typing.no_type_check",
    "typing.override",
)


def lower_call(cx: Context, node: ast.Call) -> Value:
    function, start = node.func, len(cx.build.block.ops)
    path = names.library_path(cx, function)
    inputs = passthrough.inputs_of(cx, node) if _is_irregular(node, path) else []
    if (
        path == "builtins.sum"
        and any(v.type.active for v in inputs)
        and not node.keywords
    ):
        if isinstance(terms := node.args[0], ast.GeneratorExp | ast.ListComp):
            first = cx.expression(node.args[1]) if node.args[1:] else Const(0)
            return iteration.total(cx, terms, first, partial(operators.binary, cx, ADD))
    if (
        path in iteration.LAZY
        and path != "itertools.cycle"
        and any(v.type.active for v in inputs)
    ):
        if not any(isinstance(arg, ast.Starred) for arg in node.args):
            items = iteration.collect(cx, iteration.plan(cx, node))
            if path == "builtins.map":
                return iteration.run_early(cx, items, start, node.args[0])
            return iteration.one_shot(cx, items)
    if (
        path == "builtins.zip"
        and len(node.args) == 1
        and arguments.stars(node)
        and any(v.type.active for v in inputs)
    ):
        return iteration.transposed(cx, cx.expression(arguments.stars(node)[0]))
    if arguments.stars(node) and not cx.internal:
        key = cx.key("stars")
        if not cx.must_trace(key, inputs) and not all(
            _countable(cx, n) for n in arguments.stars(node)
        ):
            return cx.made_by(key, passthrough.expression(cx, node))
    if isinstance(function, ast.Attribute) and not names.resolve(cx, function):
        if (
            isinstance(function.value, ast.Call)
            and names.library_path(cx, function.value.func) == "builtins.super"
        ):
            return _call_super(
                cx, function.value, function.attr, *arguments.of_call(cx, node)
            )
        receiver = cx.expression(function.value)
        args, keywords = arguments.of_call(cx, node)
        return attributes.call_method(
            cx, receiver, function.attr, args, keywords, function.value
        )
    callee = cx.expression(function)
    args, keywords = arguments.of_call(cx, node, callee)
    if path in ("builtins.any", "builtins.all") and args:
        generators.check_may_stop(cx, args[0], node)
    result = cx.call(callee, args, keywords)
    if path == "builtins.filter" and result.made_by("list"):
        return iteration.run_early(cx, result, start, node.args[0])
    return result


def _is_irregular(node: ast.Call, path: str) -> bool:
    return (
        bool(arguments.stars(node))
        or bool(node.args)
        and (path == "builtins.sum" or path in iteration.LAZY)
    )


def _countable(cx: Context, node: ast.expr) -> bool:
    value = cx.local(node.id) if isinstance(node, ast.Name) else None
    return bool(
        value
        and (
            value.type.length is not None or arguments.keyword_names(value) is not None
        )
    )


def _call_super(
    cx: Context, node: ast.Call, name: str, args: list[Value], keywords: Keywords
) -> Value:
    function = cx.frame.function
    receiver = (
        cx.local(function.node.args.args[0].arg) if function.node.args.args else None
    )
    if not function.owner or not receiver:
        raise cx.refusal(
            "`super()` is supported only in a method", "name the base class"
        )
    after = names.resolve(cx, node.args[0]) if node.args else function.owner
    if not isinstance(after, UserClass):
        raise cx.refusal(
            "the class in this `super()` is not known", "name the base class"
        )
    receiver = cx.expression(node.args[1]) if node.args[1:] else receiver
    known = objects.exact_classes(receiver) or [
        cls
        for cls in (after, *objects.candidate_classes(cx, receiver))
        if after in classes.ancestry(cls)
    ]
    methods = {classes.find_method(cls, name, after=after) for cls in known}
    method = methods.pop()
    if not method and not methods and name == "__init__" and not args and not keywords:
        return Const(None)
    if not method or methods:
        raise cx.refusal(
            f"the compiler cannot tell which `{name}` this is", "name the base class"
        )
    return objects.call_method(cx, receiver, method, args, keywords)


def call_value(
    cx: Context, callee: Value, args: list[Value], keywords: Keywords
) -> Value:
    targets = names.targets_of(callee)
    if not targets or not callee.type.only(Kind.FUNCTION | Kind.NONE):
        return _call_unknown(cx, callee, args, keywords, targets)
    *others, last = targets
    cases = [
        (
            partial(is_target, cx, callee, t),
            partial(call_target, cx, callee, t, args, keywords),
        )
        for t in others
    ]
    return control.dispatch(
        cx, cases, partial(call_target, cx, callee, last, args, keywords)
    )


def _in_scope(cx: Context, callee: Value, made: Made) -> bool:
    return (
        callee is made.value or not made.in_loop and made.block in cx.build.open_blocks
    )


def is_target(cx: Context, callee: Value, target: object) -> Value:
    if isinstance(target, Library | UserFunction | UserClass | Transform):
        return cx.build.call("operator.is_", callee, names.value_of(cx, target))
    if isinstance(target, Made) and _in_scope(cx, callee, target):
        return cx.build.call("operator.is_", callee, target.value)
    raise _lost_function(cx)


def _lost_function(cx: Context) -> Exception:
    return cx.refusal(
        "this function was made in a loop or a branch, and the compiler cannot tell which one it is",
        "define it once, before the loop or the branch, and pass it what varies",
    )


def call_target(
    cx: Context, callee: Value, target: object, args: list[Value], keywords: Keywords
) -> Value:
    match target:
        case Library(path):
            return cx.call_library(path, args, keywords)
        case UserClass():
            return objects.construct(cx, target, args, keywords)
        case UserFunction():
            return cx.call_function(target, args, keywords)
        case Closure():
            stale = (
                target.frame.in_loop
                or target.defaults
                and not _in_scope(cx, callee, target)
            )
            if callee is not target.value and stale:
                raise _lost_function(cx)
            if _is_awkward(target.function):
                inputs = [
                    *args,
                    *keywords.values(),
                    *inlining.captured(cx, [target]).values(),
                ]
                if not cx.must_trace(key := cx.key("call"), inputs):
                    effects = function_effects(target.function)
                    return cx.made_by(
                        key,
                        passthrough.opaque_call(cx, callee, args, keywords, effects),
                    )
            return inlining.enter(cx, target.function, args, keywords, target)
        case Transform():
            return transforms.call_derivative(
                cx, transforms.of_live(cx, target), args, keywords, target.parameters
            )
        case transforms.Transformed() if _in_scope(cx, callee, target):
            return transforms.call_derivative(cx, target.derivative, args, keywords)
        case transforms.Pullback() if _in_scope(cx, callee, target):
            return transforms.splice(cx, target.body, [*args, *keywords.values()])[0]
        case transforms.Fixed() if _in_scope(cx, callee, target):
            return transforms.call_fixed(cx, target, args[0])
        case BoundMethod() if _in_scope(cx, callee, target):
            return attributes.call_method(
                cx, target.receiver, target.name, args, keywords
            )
        case Partial() if _in_scope(cx, callee, target):
            return cx.call(
                target.callee, [*target.args, *args], target.keywords | keywords
            )
    raise _lost_function(cx)


def _call_unknown(
    cx: Context,
    callee: Value,
    args: list[Value],
    keywords: Keywords,
    targets: list[object],
) -> Value:
    if solved := sparse_methods.call_factors(cx, callee, args, keywords):
        return solved
    key = cx.key("call")
    values = [callee, *args, *keywords.values()]
    if not objects.exact_classes(callee) and not cx.must_trace(key, values):
        return cx.made_by(
            key, passthrough.opaque_call(cx, callee, args, keywords, ANYTHING)
        )
    cx.trace_makers(callee)
    if objects.exact_classes(callee):
        return attributes.call_method(cx, callee, "__call__", args, keywords)
    return cx.call_unknown(callee, args, keywords, targets)


def call_function(
    cx: Context, function: UserFunction, args: list[Value], keywords: Keywords
) -> Value:
    """Call a top-level function or a method, looking inside only if that is needed."""
    if function.scope.internal:
        if classes.decorator_paths(function) == ["s2s_ad.rules.declare.helper"]:
            return library_calls.call_helper(cx, function, args, keywords)
        return inlining.enter(cx, function, args, keywords)
    key, values = cx.key("call"), [*args, *keywords.values()]
    sites = reachable(value.type for value in values)
    # Functions and objects that the lowered code made are easier to follow than to hand over.
    followed = any(
        isinstance(s.target, Made | UserClass) and not s.outside for s in sites
    )
    followed |= function.owner is not None
    if _is_awkward(function) and classes.method_kind(function) in (
        "method",
        "staticmethod",
    ):
        followed = False
    if followed or not function.importable or cx.must_trace(key, values):
        return enter_decorated(cx, function, args, keywords)
    callee = names.value_of(cx, function)
    effects = function_effects(function)
    result = passthrough.opaque_call(cx, callee, args, keywords, effects)
    hints = [sparse_values.hint_of(value) for value in values]
    return cx.made_by(
        key, sparse_values.hinted(result, sparsity.of_result(function, hints))
    )


def _is_awkward(function: UserFunction) -> bool:
    """Whether a function is better left opaque for as long as it is static."""
    awkward = (ast.Yield, ast.YieldFrom, ast.Try, ast.ClassDef)
    return any(isinstance(node, awkward) for node in walk_scope(body_of(function.node)))


def enter_decorated(
    cx: Context, function: UserFunction, args: list[Value], keywords: Keywords
) -> Value:
    decorators = opaque_decorators(function)
    if not decorators:
        return inlining.enter(cx, function, args, keywords)
    wrapped = names.value_of(cx, function.undecorated)
    for node in reversed(decorators):
        wrapped = cx.call(_decorator(cx, function, node), [wrapped], {})
    return cx.call(wrapped, args, keywords)


def opaque_decorators(function: UserFunction) -> list[ast.expr]:
    pairs = zip(function.decorators, classes.decorator_paths(function))
    setter = classes.method_kind(function) == "setter"
    return [node for node, path in pairs if path not in TRANSPARENT and not setter]


def _decorator(cx: Context, function: UserFunction, node: ast.expr) -> Value:
    """A decorator that only defines and returns a wrapper can be applied at each call."""
    found = function.scope.resolve(node.func if isinstance(node, ast.Call) else node)
    literal = not isinstance(node, ast.Call) or all(
        isinstance(arg, ast.Constant)
        for arg in (*node.args, *(k.value for k in node.keywords))
    )
    if (
        not isinstance(found, UserFunction)
        or not literal
        or not _only_wraps(found.node)
    ):
        raise cx.refusal(
            f"`{function.name}` has the decorator `@{ast.unparse(node)}`, which may keep state or change what it computes",
            "call the function without its decorator",
        )
    decorator = names.value_of(cx, found.undecorated)
    if isinstance(node, ast.Call):
        args = [Const(ast.literal_eval(arg)) for arg in node.args]
        keywords = {
            k.arg: Const(ast.literal_eval(k.value)) for k in node.keywords if k.arg
        }
        return cx.call(decorator, list(args), dict(keywords))
    return decorator


def _only_wraps(node: ast.FunctionDef | ast.Lambda) -> bool:
    for statement in body_of(node):
        match statement:
            case ast.Expr(ast.Constant()) | ast.Return(ast.Name() | ast.Lambda()):
                pass
            case ast.FunctionDef() if not any(
                isinstance(n, ast.Nonlocal) for n in ast.walk(statement)
            ):
                inner = [n for n in statement.body if isinstance(n, ast.FunctionDef)]
                if inner and not _only_wraps(statement):
                    return False
            case _:
                return False
    return True
