"""`grad` and its kin: the compiler, run on a live function for each kind of call."""

from __future__ import annotations

import functools
import inspect
import itertools
import linecache
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from types import FunctionType, MethodType
from typing import Any

from s2s_ad.api.markers import REGISTERED
from s2s_ad.codegen.module import ModuleWriter
from s2s_ad.compiler import Request, compile_function, deep_stack, parameter_names
from s2s_ad.differentiate.common import Options
from s2s_ad.errors import DifferentiationError, Origin, refuse
from s2s_ad.ir.types import Spec
from s2s_ad.reading import locating
from s2s_ad.reading.custom import CustomRules
from s2s_ad.reading.files import parse_source
from s2s_ad.reading.live import LiveNamespace, World, fingerprint
from s2s_ad.reading.modules import Transform, UserFunction

Wrt = int | str | Sequence[int | str]
_MOST_VERSIONS = 64  # of one derivative, each for other ranks and dtypes
_SERIALS = itertools.count(1)
_SEEDED = ("jvp", "hvp")


@dataclass(frozen=True)
class _Version:
    function: Callable[..., Any]
    text: str
    world: World
    registered: int  # how many custom rules there were


class Derived:
    """A derivative function. It compiles on the first call with each kind of argument."""

    def __init__(
        self, function: Callable[..., Any], kind: str, wrt: Wrt, mode: str = "auto"
    ) -> None:
        if not callable(function):
            raise TypeError(f"{kind} takes a function, not a {type(function).__name__}")
        self._given = function, kind, wrt, mode
        self._kind = kind
        self._several = not isinstance(wrt, int | str)
        self._primal = _signature_of(function)
        self._variables = _variables(function, self._primal, wrt)
        self._seeds = [f"{name}_dot" for name in self._variables if kind in _SEEDED]
        self._function, self._leading, self._keywords = _unwrapped(function)
        self._versions: dict[Hashable, _Version] = {}
        self._latest: _Version | None = None
        self._lock = threading.Lock()
        name = getattr(self._function, "__name__", "function").strip("<>")
        self.__name__ = self.__qualname__ = f"{name}_{kind}"
        self.__signature__ = _with_seeds(self._primal, self._seeds)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if self._leading or self._keywords:
            args, keywords = self._leading + args, self._keywords | keywords
        key: tuple[Hashable, ...] = tuple(map(fingerprint, args))
        if keywords:
            key += tuple(
                (k, k in self._seeds or fingerprint(v)) for k, v in keywords.items()
            )
        version = self._versions.get(key)
        if (
            version is None
            or version.registered != len(REGISTERED)
            or not version.world.still_holds()
        ):
            version = self._compile(args, keywords)
            with self._lock:
                if len(self._versions) >= _MOST_VERSIONS:
                    del self._versions[next(iter(self._versions))]
                self._versions[key] = version
        self._latest = version
        return version.function(*args, **keywords)

    def __repr__(self) -> str:
        return f"<s2s_ad function {self.__name__}{self.__signature__}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Derived, self._given

    def as_transform(self, world: World) -> Transform:
        """This function, as the compiler sees it inside other code."""
        function, kind, _, mode = self._given
        inner = world.binding(function, world.holder("function", function), "function")
        names = list(self._primal.parameters)
        return Transform(
            kind,
            inner,
            tuple(self._variables),
            self._several,
            tuple(names),
            mode,
            world.holder(self.__name__, self),
            self.__name__,
        )

    def _compile(
        self, args: tuple[Any, ...] | None, keywords: dict[str, Any]
    ) -> _Version:
        world = World()
        source = _source_of(self._function, world)
        specs = self._specs(source, world, args, keywords) if args is not None else {}
        request = Request(
            source,
            self._variables,
            [self._kind],
            specs,
            self._several,
            args is not None,
            world.narrow,
            self._given[3],
            Options(custom_rules=_custom_rules(world)),
        )
        (derivative,) = compile_function(request)
        with deep_stack():
            writer = ModuleWriter([derivative])
            text = writer.text()
        namespace = {
            alias: home.view()
            for home, alias in writer.imports.homes.items()
            if isinstance(home, LiveNamespace)
        }
        namespace["__name__"] = "s2s_ad_generated"
        # In the line cache, where tracebacks and pdb look for source.
        path = f"<s2s_ad {self.__name__} #{next(_SERIALS)}>"
        linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
        exec(compile(text, path, "exec"), namespace)
        function = namespace[derivative.function.name]
        assert callable(function)
        return _Version(function, text, world, len(REGISTERED))

    def _specs(
        self,
        source: UserFunction,
        world: World,
        args: tuple[Any, ...],
        keywords: dict[str, Any],
    ) -> dict[str, Spec]:
        given = {
            name: value for name, value in keywords.items() if name not in self._seeds
        }
        bound = _signature_of(self._function).bind(*args, **given)
        bound.apply_defaults()
        names = parameter_names(source)
        return {
            n: world.spec(v, n in self._variables)
            for n, v in bound.arguments.items()
            if n in names
        }


def _custom_rules(world: World) -> CustomRules:
    rules: CustomRules = {}
    for function, kind, rule in REGISTERED:
        try:
            target, found = world.callable(function), world.callable(rule)
        except DifferentiationError:  # its file has changed, and it may well be unused
            continue
        if target and isinstance(found, UserFunction):
            rules.setdefault(target, {})[kind] = found
    return rules


def _signature_of(function: Callable[..., Any]) -> inspect.Signature:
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


def _with_seeds(signature: inspect.Signature, seeds: list[str]) -> inspect.Signature:
    added = [
        inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY)
        for n in seeds
        if n not in signature.parameters
    ]
    parameters = sorted([*signature.parameters.values(), *added], key=lambda p: p.kind)
    return inspect.Signature(parameters)


def _place_of(function: object) -> Origin | None:
    code = getattr(_unwrapped(function)[0], "__code__", None)
    return Origin(code.co_filename, code.co_firstlineno) if code else None


def _variables(function: object, signature: inspect.Signature, wrt: Wrt) -> list[str]:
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


def _unwrapped(function: Any) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
    """The plain function behind a callable, and the arguments that it supplies itself."""
    if isinstance(function, functools.partial):
        inner, leading, keywords = _unwrapped(function.func)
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


def _source_of(function: Any, world: World) -> UserFunction:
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
    for each in _signature_of(function).parameters.values():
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


def grad(f: Callable[..., Any], wrt: Wrt = 0) -> Callable[..., Any]:
    """The gradient of a scalar function.

    `wrt` is a parameter's position or name. A tuple of them gives a tuple of gradients.
    """
    return Derived(f, "grad", wrt)


def value_and_grad(f: Callable[..., Any], wrt: Wrt = 0) -> Callable[..., Any]:
    """A function giving `(value, gradient)`, as `minimize(..., jac=True)` takes it."""
    return Derived(f, "value_and_grad", wrt)


def jvp(f: Callable[..., Any], wrt: Wrt = 0) -> Callable[..., Any]:
    """A function giving `(value, tangent)`. It takes `<name>_dot=` for each variable."""
    return Derived(f, "jvp", wrt)


def vjp(f: Callable[..., Any], wrt: Wrt = 0) -> Callable[..., Any]:
    """A function giving `(value, pullback)`. The pullback may be called many times."""
    return Derived(f, "vjp", wrt)


def hvp(f: Callable[..., Any], wrt: Wrt = 0) -> Callable[..., Any]:
    """A function giving the Hessian of a scalar function times `<name>_dot=`."""
    return Derived(f, "hvp", wrt)


def hessian(f: Callable[..., Any], wrt: Wrt = 0) -> Callable[..., Any]:
    """The Hessian of a scalar function, of shape `x.shape + x.shape`."""
    return Derived(f, "hessian", wrt)


def jacobian(
    f: Callable[..., Any], wrt: Wrt = 0, *, mode: str = "auto"
) -> Callable[..., Any]:
    """The Jacobian, of shape `value.shape + x.shape`. The function runs once.

    `mode` is "forward", "reverse", or "auto" for whichever takes fewer sweeps.
    """
    if mode not in ("auto", "forward", "reverse"):
        raise ValueError(f"mode must be 'auto', 'forward' or 'reverse', not {mode!r}")
    return Derived(f, "jacobian", wrt, mode)


def source(df: Callable[..., Any]) -> str:
    """The code behind a derivative function.

    That is the code of its latest call, or before any call, code for any shapes.
    """
    if not isinstance(df, Derived):
        raise TypeError(
            "source takes a function made by s2s_ad.grad or another transform"
        )
    return (df._latest or df._compile(None, {})).text
