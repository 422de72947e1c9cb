"""A derivative function: the compiler, run on a live function for each kind of call."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from s2s_ad.api.callables import (
    Wrt,
    signature_of,
    source_of,
    unwrapped,
    variables_named,
    with_seeds,
)
from s2s_ad.api.loading import load
from s2s_ad.api.markers import REGISTERED
from s2s_ad.api.pickling import reduction
from s2s_ad.compiler import Request, compile_function, parameter_names
from s2s_ad.differentiate.common import BACKENDS, Options
from s2s_ad.errors import DifferentiationError
from s2s_ad.ir.types import Spec
from s2s_ad.reading.custom import CustomRules
from s2s_ad.reading.live import World, fingerprint
from s2s_ad.reading.modules import Transform, UserFunction

_MOST_VERSIONS = 64  # of one derivative, each for other ranks and dtypes
_SEEDED = ("jvp", "hvp")


@dataclass(frozen=True)
class Settings:
    backend: str = "numpy"
    checkpoint: int | None = None
    mode: str = "auto"  # of a Jacobian

    def __post_init__(self) -> None:
        if self.backend not in BACKENDS:
            raise ValueError(f"backend must be one of {BACKENDS}, not {self.backend!r}")
        count = self.checkpoint
        if count is not None and not (type(count) is int and count > 0):
            raise ValueError(f"checkpoint must be a positive integer, not {count!r}")


_DEFAULTS = Settings()


@dataclass(frozen=True)
class _Version:
    function: Callable[..., Any]
    text: str
    world: World
    registered: int  # how many custom rules there were


class Derived:
    """A derivative function. It compiles on the first call with each kind of argument."""

    def __init__(
        self,
        function: Callable[..., Any],
        kind: str,
        wrt: Wrt,
        settings: Settings = _DEFAULTS,
    ) -> None:
        if not callable(function):
            raise TypeError(f"{kind} takes a function, not a {type(function).__name__}")
        self._given = function, kind, wrt, settings
        self._kind = kind
        self._several = not isinstance(wrt, int | str)
        self._primal = signature_of(function)
        self._variables = variables_named(function, self._primal, wrt)
        self._seeds = [f"{name}_dot" for name in self._variables if kind in _SEEDED]
        self._function, self._leading, self._keywords = unwrapped(function)
        self._versions: dict[Hashable, _Version] = {}
        self._latest: _Version | None = None
        self._lock = threading.Lock()
        name = getattr(self._function, "__name__", "function").strip("<>")
        self.__name__ = self.__qualname__ = f"{name}_{kind}"
        self.__signature__ = with_seeds(self._primal, self._seeds)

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
        return reduction(Derived, self._given)

    def as_transform(self, world: World) -> Transform:
        """This function, as the compiler sees it inside other code."""
        function, kind, _, settings = self._given
        inner = world.binding(function, world.holder("function", function), "function")
        names = list(self._primal.parameters)
        return Transform(
            kind,
            inner,
            tuple(self._variables),
            self._several,
            tuple(names),
            settings.mode,
            world.holder(self.__name__, self),
            self.__name__,
        )

    def text(self) -> str:
        return (self._latest or self._compile(None, {})).text

    def request(
        self, world: World, args: tuple[Any, ...] | None, keywords: dict[str, Any]
    ) -> Request:
        """What to compile for a call of the unwrapped function, or for any call."""
        settings = self._given[3]
        source = source_of(self._function, world)
        specs = self._specs(source, world, args, keywords) if args is not None else {}
        return Request(
            source,
            self._variables,
            [self._kind],
            specs,
            self._several,
            args is not None,
            world.narrow,
            settings.mode,
            Options(
                custom_rules=_custom_rules(world),
                backend=settings.backend,
                checkpoint=settings.checkpoint,
            ),
        )

    def _compile(
        self, args: tuple[Any, ...] | None, keywords: dict[str, Any]
    ) -> _Version:
        world, settings = World(), self._given[3]
        (derivative,) = compile_function(self.request(world, args, keywords))
        function, text = load(derivative, self.__name__, settings.backend)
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
        bound = signature_of(self._function).bind(*args, **given)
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
