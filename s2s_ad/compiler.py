"""The stages in order, from a function's source to the IR of its derivatives."""

from __future__ import annotations

import gc
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from s2s_ad.codegen.module import Derivative
from s2s_ad.differentiate.boundary import Boundary
from s2s_ad.differentiate.common import Options
from s2s_ad.differentiate.derive import (
    DEFAULT_KINDS,
    Deriver,
    finish,
    hvp_by_reversal,
    nested,
)
from s2s_ad.errors import refuse
from s2s_ad.frontend.lowering import lower_function
from s2s_ad.ir.nodes import Function
from s2s_ad.ir.types import UNKNOWN, Kind, Spec
from s2s_ad.reading import specs
from s2s_ad.reading.custom import rules_in_source
from s2s_ad.reading.modules import SourceModule, UserFunction
from s2s_ad.reading.scopes import defaults, parameters

_STACK_DEPTH = 30_000  # enough for source at the limits of nesting
_LOCK = threading.RLock()
_DOCS = {
    "grad": "Gradient of {} by {}.",
    "value_and_grad": "Value of {}, and its gradient by {}.",
    "jvp": "Value of {}, and its derivative by {} along the given direction.",
    "vjp": "Value of {}, and a function that pulls an adjoint back to {}.",
    "jacobian": "Jacobian of {} by {}.",
    "hvp": "Hessian of {} by {}, times a vector.",
    "hessian": "Hessian of {} by {}.",
}


@dataclass(frozen=True)
class Request:
    source: UserFunction
    wrt: Sequence[str] = ()  # the first parameter, if empty
    kinds: Sequence[str] = DEFAULT_KINDS
    specs: Mapping[str, Spec] = field(default_factory=dict)
    several: bool = False  # derivatives come as a tuple, even of one
    trusted: bool = False  # the caller checks each call's arguments against the specs
    narrow: bool = False
    mode: str = "auto"  # of a Jacobian
    options: Options = Options()


@contextmanager
def deep_stack() -> Iterator[None]:
    """Room for the compiler's recursion. The limit is global, hence the lock."""
    with _LOCK:
        limit, collects = sys.getrecursionlimit(), gc.isenabled()
        gc.disable()  # it would search the growing IR again and again, to no purpose
        sys.setrecursionlimit(max(limit, _STACK_DEPTH))
        try:
            yield
        finally:
            sys.setrecursionlimit(limit)
            if collects:
                gc.enable()


def parameter_names(source: UserFunction) -> list[str]:
    return [arg.arg for arg in parameters(source.node.args)]


def variables_of(source: UserFunction, wrt: Sequence[str]) -> list[str]:
    names, origin = parameter_names(source), source.file.origin(source.node)
    if not names:
        raise refuse(
            origin,
            f"`{source.name}` has no parameter to differentiate by",
            "make the variable a parameter",
        )
    for name in wrt:
        if name not in names:
            raise refuse(
                origin,
                f"`{source.name}` has no parameter `{name}`",
                f"choose from {', '.join(names)}",
            )
        if list(wrt).count(name) > 1:
            raise refuse(
                origin, f"the parameter `{name}` is named twice", "name each once"
            )
    return list(wrt) or names[:1]


def _specs(request: Request, variables: list[str]) -> list[Spec]:
    source = request.source
    signature, found = source.node.args, []
    optional = {
        name
        for name, node in defaults(signature).items()
        if getattr(node, "value", 0) is None
    }
    for arg in parameters(signature):
        spec = request.specs.get(arg.arg)
        if arg in (signature.vararg, signature.kwarg) and not request.trusted:
            spec = specs.container_spec(
                Kind.TUPLE if arg is signature.vararg else Kind.DICT
            )
        elif spec is None and arg.arg not in optional:
            spec = specs.from_annotation(
                arg.annotation, source.scope, arg.arg in variables
            )
            spec = specs.from_use(arg.arg, source.node) if spec == UNKNOWN else spec
        found.append(spec or UNKNOWN)
    return found


def _setting(
    request: Request,
) -> tuple[Callable[..., Function], Boundary, Options, bool]:
    source, names = request.source, parameter_names(request.source)
    variables = variables_of(source, request.wrt)
    origin = source.file.origin(source.node)
    boundary = Boundary(
        f"{Path(origin.path).name}:{origin.line}",
        source.name,
        request.trusted,
        request.narrow,
    )
    options = request.options
    if isinstance(source.home, SourceModule):
        options = replace(options, custom_rules=rules_in_source(source.home))
    several = request.several or len(variables) > 1
    lower = partial(
        lower_function,
        source,
        _specs(request, variables),
        tuple(map(names.index, variables)),
        nested(options),
        options.custom_rules,
    )
    return lower, boundary, options, several


def deriver_for(request: Request) -> Deriver:
    """The lowered function, ready for either pass. Call it within `deep_stack`."""
    lower, boundary, options, several = _setting(request)
    return Deriver(lower(), boundary, options, several)


def compile_function(request: Request) -> list[Derivative]:
    """The derivatives that a request asks for, or a DifferentiationError."""
    source, names = request.source, parameter_names(request.source)
    variables = variables_of(source, request.wrt)
    origin = source.file.origin(source.node)
    for name in variables if {"jvp", "hvp"} & set(request.kinds) else ():
        if f"{name}_dot" in names:
            raise refuse(
                origin,
                f"the tangent of `{name}` would clash with the parameter `{name}_dot`",
                "rename that parameter, or leave jvp out of --emit",
            )
    listed = " and ".join(filter(None, [", ".join(variables[:-1]), variables[-1]]))
    name = (
        source.path
        if source.path.isidentifier()
        else source.name.replace("lambda", "function")
    )
    lower, boundary, options, several = _setting(request)
    derivatives = []
    with deep_stack():
        deriver = None
        for kind in request.kinds:
            if kind in DEFAULT_KINDS:
                deriver = deriver or Deriver(lower(), boundary, options, several)
                function = deriver.derive(kind)
            elif kind == "hvp" and options.checkpoint:
                function = hvp_by_reversal(lower(), boundary, options, several)
            else:
                function = finish(
                    lower((kind, several, request.mode)), boundary, options
                )
            function.name, function.doc = f"{name}_{kind}", _DOCS[kind].format(
                name, listed
            )
            derivatives.append(Derivative(function, source))
    return derivatives
