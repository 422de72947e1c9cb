"""Calls to a function that arrives as data, so that only the running program knows it.

The output tests for each function that it may be, and differentiates that one. Any
other function raises an error that names the line.
"""

from __future__ import annotations

import ast
import itertools
from collections.abc import Callable, Iterator
from functools import partial

from s2s_ad.errors import DifferentiationError
from s2s_ad.frontend import (
    arguments,
    calls,
    control,
    inlining,
    objects,
    passthrough,
    transforms,
)
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.ir.nodes import Block, Value
from s2s_ad.ir.types import Kind
from s2s_ad.reading.modules import Library, SourceModule, UserFunction
from s2s_ad.reading.scopes import body_of, parameters
from s2s_ad.rules.table import find_rule

_MOST_CANDIDATES = 6
_SHORT_BODY = (
    3  # statements: a longer function is a candidate only if it is passed around
)
UFUNC = "s2s_ad.runtime.ufuncs.apply_ufunc"


def call_unknown(
    cx: Context,
    callee: Value,
    args: list[Value],
    keywords: Keywords,
    known: list[object],
) -> Value:
    if callee.type.only(Kind.OBJECT) and (
        found := _live_wrapper(cx, callee, args, keywords)
    ):
        return found
    if not callee.type.may_be(Kind.UNKNOWN | Kind.OBJECT):
        raise cx.refusal("this is not a function", "call a function here")
    if callee.made_by("opaque") or any(
        site.maker is not None for site in callee.type.sites
    ):
        raise cx.refusal(
            "this function comes from code that the compiler cannot see into",
            "call a function of the module by its name, or one that `s2sad rules` lists",
        )
    if (made := _made_at_top_level(cx, callee)) is not None:
        return cx.call(made, args, keywords)

    guessed = (
        _candidates(cx, callee, args, keywords)
        if callee.type.may_be(Kind.UNKNOWN)
        else []
    )
    candidates = [*known, *(c for c in guessed if c not in known)]
    cases = [
        (partial(calls.is_target, cx, callee, target), attempt)
        for target in candidates
        if _compiles(
            cx,
            attempt := partial(calls.call_target, cx, callee, target, args, keywords),
        )
        or target in known
    ]

    def otherwise() -> Value:
        if len(args) == 1 and not keywords and callee.type.may_be(Kind.UNKNOWN):
            return cx.build.call(UFUNC, args[0], callee, cx.where)
        return passthrough.raise_when_run(
            cx,
            "this function has no derivative here",
            "call a plain function, which gen must find in the source and s2s_ad.grad need not",
        )

    def other_objects() -> Value:
        methods = objects.possible_methods(cx, callee, "__call__")
        use = partial(objects.call_method, cx, callee, args=args, keywords=keywords)
        if callee.type.may_be(Kind.UNKNOWN):  # these are guesses too
            methods = [
                m
                for m in methods
                if m not in cx.stack and _compiles(cx, partial(use, method=m))
            ]
        if not cases and not methods and (len(args) != 1 or keywords):
            raise cx.refusal(
                "the compiler cannot tell which function this is",
                "define it in this file, or use s2s_ad.grad, which compiles whichever it is given",
            )
        return (
            objects.with_method(cx, callee, methods, lambda m: use(method=m), otherwise)
            if methods
            else otherwise()
        )

    return control.dispatch(cx, cases, other_objects)


def _live_wrapper(
    cx: Context, callee: Value, args: list[Value], keywords: Keywords
) -> Value | None:
    """A bound method or a partial that the API was handed."""

    def part(name: str) -> Value:
        return cx.build.value("getattr", [callee], detail=name)

    targets = {site.target for site in callee.type.sites}
    if targets == {"bound method"}:
        return cx.call(part("__func__"), [part("__self__"), *args], keywords)
    if targets == {"partial"}:
        leading, named = part("args"), part("keywords")
        keys = arguments.keyword_names(named)
        if leading.type.length is not None and keys is not None:
            given = [
                cx.build.call("getitem", leading, i) for i in range(leading.type.length)
            ]
            return cx.call(
                part("func"),
                given + args,
                {k: cx.build.call("getitem", named, k) for k in keys} | keywords,
            )
    return None


def _made_at_top_level(cx: Context, callee: Value) -> Value | None:
    """A global such as `scaled = partial(f, k=2)`, whose definition says what it is."""
    home, node = _definition(callee) or (None, None)
    if not home or not isinstance(node, ast.Call) or not callee.made_by("global"):
        return None
    makers = ["functools.partial", *(f"s2s_ad.{kind}" for kind in transforms.KINDS)]
    if home.resolve(node.func) not in [Library(path) for path in makers]:
        return None
    plain = (ast.Constant, ast.Name, ast.Attribute, ast.UnaryOp, ast.Tuple)
    if not all(
        isinstance(arg, plain)
        for arg in (*node.args, *(k.value for k in node.keywords))
    ):
        return None
    return inlining.in_scope_of(cx, home, home.file, node)


def _definition(value: Value) -> tuple[SourceModule, ast.expr] | None:
    """The expression for the global that a value is, or is an item of."""
    while value.op and value.op.name in ("getitem", "getattr", "unpack"):
        value = value.op.args[0]
    symbol = value.op.detail if value.op and value.op.name == "global" else None
    node = (
        getattr(symbol.home.find(symbol.path), "definition", None) if symbol else None
    )
    return (symbol.home, node) if symbol and node else None


def _passed_around(home: SourceModule, tree: ast.AST) -> list[object]:
    """What a piece of source names without calling it."""
    nodes = list(ast.walk(tree))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    called |= {node.value for node in nodes if isinstance(node, ast.Attribute)}
    named = (
        n for n in nodes if isinstance(n, ast.Name | ast.Attribute) and n not in called
    )
    return [home.resolve(node) for node in named if isinstance(node.ctx, ast.Load)]


def _default_lambdas(cx: Context) -> Iterator[UserFunction]:
    """Lambdas that are defaults of the function being differentiated."""
    for function in cx.stack[:1]:
        for position, node in enumerate(function.node.args.defaults):
            if isinstance(node, ast.Lambda) and function.importable:
                path = f"{function.path}.__defaults__[{position}]"
                default = UserFunction(
                    node, function.file, function.scope, function.home, path
                )
                yield cx.facts.nested.setdefault(node, default)


def _candidates(
    cx: Context, callee: Value, args: list[Value], keywords: Keywords
) -> list[object]:
    """The functions in sight that could take these arguments, the likeliest first."""
    homes = dict.fromkeys(f.home for f in (*cx.stack, cx.frame.function))
    modules = [
        home for home in homes if isinstance(home, SourceModule) and not home.internal
    ]
    if definition := _definition(callee):
        found = _passed_around(*definition)
    else:
        found = [
            each for home in modules for each in _passed_around(home, home.file.tree)
        ]
        defined = (home.find(name) for home in modules for name in home.names())
        found += [
            f
            for f in defined
            if isinstance(f, UserFunction) and len(body_of(f.node)) <= _SHORT_BODY
        ]
    found = [*_default_lambdas(cx), *found]
    fitting = (
        each for each in dict.fromkeys(found) if _could_be(cx, each, args, keywords)
    )
    return list(itertools.islice(fitting, _MOST_CANDIDATES))


def _could_be(
    cx: Context, target: object, args: list[Value], keywords: Keywords
) -> bool:
    if isinstance(target, Library):
        rule = (
            find_rule(target.path) if not target.path.startswith("builtins.") else None
        )
        return bool(
            rule
            and rule.form != "constant"
            and len(rule.parameters) - len(rule.optional)
            <= len(args)
            <= len(rule.parameters)
        )
    if not isinstance(target, UserFunction) or target in cx.stack:
        return False
    # One that calls its own parameters would have candidates of its own, without end.
    own = {arg.arg for arg in parameters(target.node.args)}
    if any(
        isinstance(n, ast.Call) and getattr(n.func, "id", "") in own
        for n in ast.walk(target.node)
    ):
        return False
    try:
        with cx.build.inside(Block()):
            inlining.match_arguments(cx, target, args, keywords)
    except DifferentiationError:
        return False
    return True


def _compiles(cx: Context, attempt: Callable[[], object]) -> bool:
    """Whether this lowers with no refusal. It leaves no trace."""
    saved = cx.variables, cx.unreachable, cx.outlines, cx.facts.outlined, cx.watched
    cx.variables, cx.outlines, cx.watched = dict(cx.variables), {}, []
    cx.facts.outlined = set(cx.facts.outlined)
    try:
        with (
            cx.heap.undone(),
            cx.build.inside(Block()) as trial,
            cx.scope(cx.key("trial")),
        ):
            attempt()
            return not any(
                op.name in ("refusal", "invoke")
                or op.name == "opaque"
                and op.active
                and any(r.type.may_be(Kind.UNKNOWN) for r in op.results)
                for op in trial.walk()
            )
    except DifferentiationError:
        return False
    finally:
        cx.variables, cx.unreachable, cx.outlines, cx.facts.outlined, cx.watched = saved
