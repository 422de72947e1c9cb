"""`match`, rewritten as the tests and assignments that it stands for."""

from __future__ import annotations

import ast
from collections.abc import Callable
from functools import partial

from s2s_ad.frontend import attributes, control, iteration, names, operators
from s2s_ad.frontend.context import Context
from s2s_ad.frontend.control import FALSE, TRUE
from s2s_ad.ir.nodes import Const, Value
from s2s_ad.reading import classes
from s2s_ad.reading.modules import Library, UserClass

Test = Callable[[], Value]


def lower_match(cx: Context, node: ast.Match) -> None:
    subject = cx.expression(node.subject)

    def accepts(case: ast.match_case) -> Value:
        tests = [partial(_matches, cx, case.pattern, subject)]
        return _all(
            cx, [*tests, *([partial(cx.expression, case.guard)] if case.guard else [])]
        )

    cases = [
        (partial(accepts, case), partial(cx.statements, case.body))
        for case in node.cases
    ]
    control.dispatch(cx, cases, lambda: None)


def _all(cx: Context, tests: list[Test]) -> Value:
    if len(tests) < 2:
        return tests[0]() if tests else TRUE
    first = tests[0]()
    return control.branch(
        cx, first, lambda: _all(cx, tests[1:]), lambda: first, "expression"
    )


def _matches(cx: Context, pattern: ast.pattern, subject: Value) -> Value:
    def part(inner: ast.pattern, fetch: Test) -> Test:
        return lambda: _matches(cx, inner, fetch())

    def instance(*paths: str) -> Value:
        kinds = cx.build.value("tuple", [names.library(cx, path) for path in paths])
        return cx.build.call("builtins.isinstance", subject, kinds)

    match pattern:
        case ast.MatchValue(node):
            return operators.binary(cx, "operator.eq", subject, cx.expression(node))
        case ast.MatchSingleton(constant):
            return cx.build.call("operator.is_", subject, Const(constant))
        case ast.MatchAs(inner, name):

            def capture() -> Value:
                if name:
                    cx.bind(name, subject)
                return TRUE

            return _all(
                cx, [part(inner, lambda: subject), capture] if inner else [capture]
            )
        case ast.MatchOr(choices):
            cases = [
                (part(choice, lambda: subject), lambda: TRUE) for choice in choices
            ]
            return control.dispatch(cx, cases, lambda: FALSE)
        case ast.MatchStar(name):
            return _matches(cx, ast.MatchAs(None, name), subject)
        case ast.MatchSequence(items):
            stars = [
                i for i, item in enumerate(items) if isinstance(item, ast.MatchStar)
            ]

            def contents() -> Value:
                values = (
                    operators.around_star(
                        cx, subject, stars[0], len(items) - stars[0] - 1
                    )
                    if stars
                    else iteration.unpack(cx, subject, len(items))
                )
                return _all(
                    cx, [partial(_matches, cx, p, v) for p, v in zip(items, values)]
                )

            def sized() -> Value:
                length = cx.build.call("builtins.len", subject)
                fits = "operator.ge" if stars else "operator.eq"
                return cx.build.call(fits, length, len(items) - len(stars))

            return _all(
                cx,
                [partial(instance, "builtins.list", "builtins.tuple"), sized, contents],
            )
        case ast.MatchMapping(keys, items, None):
            tests: list[Test] = [partial(instance, "builtins.dict")]
            for key, item in zip(map(cx.expression, keys), items):
                tests.append(partial(cx.build.call, "operator.contains", subject, key))
                tests.append(part(item, partial(operators.get_item, cx, subject, key)))
            return _all(cx, tests)
        case ast.MatchClass(node, positional, keywords, items):
            cls = names.resolve(cx, node)
            fields = (
                [f.name for f in classes.fields(cls) if not f.keyword_only]
                if isinstance(cls, UserClass)
                and not any(
                    "__match_args__" in classes.assigned(c)
                    for c in classes.ancestry(cls)
                )
                else []
            )
            tests = [
                lambda: cx.call_library(
                    "builtins.isinstance", [subject, cx.expression(node)], {}
                )
            ]
            if (
                isinstance(cls, Library)
                and cls.path.startswith("builtins.")
                and len(positional) == 1
            ):
                return _all(cx, [*tests, part(positional[0], lambda: subject)])
            if len(positional) <= len(fields):
                for field, item in (*zip(fields, positional), *zip(keywords, items)):
                    tests.append(
                        part(
                            item, partial(attributes.get_attribute, cx, subject, field)
                        )
                    )
                return _all(cx, tests)
    raise cx.refusal(
        "this kind of pattern is not supported", "write the case as an `if`"
    )
