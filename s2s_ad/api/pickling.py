"""What a derivative function needs in another process, besides its function.

cloudpickle sends the code of a lambda, a closure or a function of `__main__`, but not
its source, the name of its file, or the custom rules that were registered beside it.
"""

from __future__ import annotations

import functools
import linecache
import pickle
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from types import CodeType, FunctionType, MethodType
from typing import Any

from s2s_ad.api.markers import REGISTERED
from s2s_ad.reading.locating import is_library

Rule = tuple[object, str, object]


def dumps(value: object) -> bytes:
    """Bytes from which `pickle.loads` gives a value whose functions can be compiled."""
    module = import_module("cloudpickle") if find_spec("cloudpickle") else pickle
    try:
        packed: bytes = module.dumps(_Carried(value))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            f"the function or an argument cannot be sent to another process ({error}): "
            "install cloudpickle for lambdas and closures, or use threads"
        ) from error
    return packed


@dataclass
class _Carried:
    value: object

    def __reduce__(self) -> tuple[Any, ...]:
        return reduction(_itself, (self.value,))


def _itself(value: object) -> object:
    return value


def reduction(make: Callable[..., Any], given: tuple[Any, ...]) -> tuple[Any, ...]:
    """A `__reduce__` for `make(*given)`, where `given[0]` holds the user's functions."""
    reach = _Reach(given[0])
    rules: list[Rule] = []
    while more := [r for r in REGISTERED if reach.uses(r[0]) and not _among(r, rules)]:
        rules += more
        reach.follow(more)
    paths = {_mark(f.__code__): f.__code__.co_filename for f in reach.functions}
    sources = {
        f.__code__.co_filename: linecache.getlines(
            f.__code__.co_filename, f.__globals__
        )
        for f in reach.functions
    }
    return _restored, (make, given, rules, paths, sources)


def _restored(
    make: Callable[..., Any],
    given: tuple[Any, ...],
    rules: list[Rule],
    paths: dict[Hashable, str],
    sources: dict[str, list[str]],
) -> Any:
    for function in _Reach([given[0], rules]).functions:
        code, home = function.__code__, function.__globals__
        path = paths.get(_mark(code))
        if path and sources[path] and "__loader__" not in home:  # it came by value
            function.__code__ = code.replace(co_filename=_filed(path, sources[path]))
    REGISTERED.extend([rule for rule in rules if not _among(rule, REGISTERED)])
    return _made(make, given) if isinstance(given[0], FunctionType) else make(*given)


def _mark(code: CodeType) -> Hashable:
    """What tells a function from others, once the name of its file is gone."""
    constants = [c for c in code.co_consts if isinstance(c, int | float | str)]
    place = code.co_qualname, code.co_firstlineno, code.co_linetable
    return *place, code.co_code, code.co_names, code.co_varnames, *constants


def _filed(path: str, lines: list[str]) -> str:
    """A name under which the line cache has these lines."""
    while linecache.getlines(path) not in ([], lines):
        path += "'"
    linecache.cache[path] = sum(map(len, lines)), None, lines, path
    return path


def _made(make: Callable[..., Any], given: tuple[Any, ...]) -> Any:
    """A function that came by name arrives as one object, so it is compiled once."""
    if not all(isinstance(each, Hashable) for each in given):
        return make(*given)
    return _remembered(make, given)


@functools.lru_cache(maxsize=32)
def _remembered(make: Callable[..., Any], given: tuple[Any, ...]) -> Any:
    return make(*given)


def _among(rule: Rule, rules: list[Rule]) -> bool:
    return any(r[0] is rule[0] and r[1] == rule[1] and r[2] is rule[2] for r in rules)


class _Reach:
    """The user's functions that a callable may come to, and the names that they read."""

    def __init__(self, start: object) -> None:
        self.seen: dict[int, object] = {}
        self.names: set[str] = set()
        self.functions: list[FunctionType] = []
        self.follow(start)

    def uses(self, function: Any) -> bool:
        if id(function) in self.seen:
            return True
        # It may be read as an attribute, of a library or of another module.
        local = "<" in getattr(function, "__qualname__", "")
        return not local and getattr(function, "__name__", None) in self.names

    def follow(self, start: object) -> None:
        pending = [start]
        while pending:
            value = pending.pop()
            if type(value) not in (int, float, str) and id(value) not in self.seen:
                self.seen[id(value)] = value
                pending += self._parts(value)

    def _parts(self, value: Any) -> list[object]:
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, dict):
            return list(value.values())
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            own = not is_library(value.__module__)
            return [*vars(value).values(), *value.__bases__] if own else []
        if is_library(type(value).__module__):
            return [value.py_func] if hasattr(value, "py_func") else []
        return [type(value), *getattr(value, "__dict__", {}).values()]

    def _function_parts(self, function: FunctionType) -> list[object]:
        home = function.__globals__
        code = function.__code__
        installed = "-packages" in code.co_filename and "<" not in code.co_qualname
        if is_library(home.get("__name__")) or installed and self.functions:
            return []
        self.functions.append(function)
        names = list(_names_in(code))
        self.names.update(names)
        parts = [home[name] for name in names if name in home]
        for cell in function.__closure__ or ():
            try:
                parts.append(cell.cell_contents)
            except ValueError:  # not assigned yet
                pass
        return [*parts, function.__defaults__, function.__kwdefaults__]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
