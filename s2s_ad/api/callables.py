"""The signature and the source of a live function, whatever wraps it."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from types import FunctionType, MethodType
from typing import Any

from s2s_ad.errors import Origin, refuse
from s2s_ad.reading import locating
from s2s_ad.reading.files import parse_source
from s2s_ad.reading.live import LiveNamespace, World
from s2s_ad.reading.modules import UserFunction

Wrt = int | str | Sequence[int | str]


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """A wrapper's own parameters, unless it only passes on whatever it gets."""
    function = getattr(function, "py_func", function)
    if hasattr(function, "nin"):  # a ufunc
        names = (
            ["x"] if function.nin == 1 else [f"x{i + 1}" for i in range(function.nin)]
        )
        return inspect.Signature(
            [
                inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD)
                for n in names
            ]
        )
    try:
        own = inspect.signature(function, follow_wrapped=False)
        return inspect.signature(function) if _passes_on(own) else own
    except ValueError:
        raise refuse(
            None, f"{function!r} has no signature", "call it from a lambda"
        ) from None


def _passes_on(signature: inspect.Signature) -> bool:
    kinds = {p.kind for p in signature.parameters.values()}
    return bool(kinds) and kinds <= {
        inspect.Parameter.VAR_POSITIONAL,
        inspect.Parameter.VAR_KEYWORD,
    }


def with_seeds(signature: inspect.Signature, seeds: list[str]) -> inspect.Signature:
    added = [
        inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY)
        for n in seeds
        if n not in signature.parameters
    ]
    parameters = sorted([*signature.parameters.values(), *added], key=lambda p: p.kind)
    return inspect.Signature(parameters)


def _place_of(function: object) -> Origin | None:
    code = getattr(unwrapped(function)[0], "__code__", None)
    return Origin(code.co_filename, code.co_firstlineno) if code else None


def variables_named(
    function: object, signature: inspect.Signature, wrt: Wrt
) -> list[str]:
    names = list(signature.parameters)
    chosen = []
    for each in [wrt] if isinstance(wrt, int | str) else wrt:
        if each not in names and not (
            isinstance(each, int) and -len(names) <= each < len(names)
        ):
            cause = f"the function has no parameter {each!r}"
            raise refuse(
                _place_of(function), cause, f"choose from {', '.join(names) or 'none'}"
            )
        chosen.append(names[each] if isinstance(each, int) else each)
    if not chosen:
        raise refuse(_place_of(function), "wrt is empty", "name a parameter")
    return chosen


def unwrapped(function: Any) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
    """The plain function behind a callable, and the arguments that it supplies itself."""
    if isinstance(function, functools.partial):
        inner, leading, keywords = unwrapped(function.func)
        return inner, leading + function.args, keywords | function.keywords
    function = getattr(function, "py_func", function)
    if isinstance(function, MethodType) and not locating.is_library(
        function.__module__
    ):
        return function.__func__, (function.__self__,), {}
    if not isinstance(function, type) and not locating.is_library(
        type(function).__module__
    ):
        if isinstance(call := type(function).__call__, FunctionType):
            return call, (function,), {}
    return function, (), {}


def source_of(function: Any, world: World) -> UserFunction:
    found = world.callable(function)
    if found is None:
        raise refuse(
            _place_of(function),
            f"cannot find the source of {getattr(function, '__name__', function)!r}",
            "define it in a file or a notebook cell, with no caching decorator",
        )
    if isinstance(found, UserFunction) and not _passes_on(
        inspect.signature(function, follow_wrapped=False)
    ):
        return found
    return _calling(function, world)


def _calling(function: Any, world: World) -> UserFunction:
    """A function that only calls this one, with the same parameters."""
    parameters, passed = [], []
    defaults: dict[str, Any] = {}
    for each in signature_of(function).parameters.values():
        optional = each.default is not each.empty
        if optional and locating.library_path(function):
            break  # a library's options are given by calling it from a lambda
        defaults |= {each.name: each.default} if optional else {}
        parameters.append(
            each.replace(
                annotation=each.empty, default=None if optional else each.empty
            )
        )
        stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(each.kind.name, "")
        passed.append(
            f"{each.name}={each.name}"
            if each.kind is each.KEYWORD_ONLY
            else stars + each.name
        )
    name = getattr(function, "__name__", "")
    name = name if name.isidentifier() and name not in passed else "function"
    text = f"def {name}{inspect.Signature(parameters)}:\n    return {name}({', '.join(passed)})\n"
    file, scope = parse_source(text, f"<{name}>"), world.holder(name, function)
    node: Any = file.tree.body[0]
    return UserFunction(
        node,
        file,
        scope,
        scope,
        name,
        defaults=LiveNamespace(world, "defaults", defaults),
    )
