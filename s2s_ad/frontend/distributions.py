"""Frozen distributions: `norm(loc, scale).logpdf(x)` is `norm.logpdf(x, loc, scale)`."""

from __future__ import annotations

import ast
from dataclasses import dataclass

from s2s_ad import runtime
from s2s_ad.frontend import iteration, names, passthrough
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import Effects
from s2s_ad.ir.nodes import Const, Value
from s2s_ad.ir.types import Kind
from s2s_ad.reading.modules import Library
from s2s_ad.rules.model import Rule
from s2s_ad.rules.table import find_rule

_PACKAGE = "scipy.stats."
_MOMENTS = ("entropy", "mean", "median", "std", "var")  # which take no point


@dataclass(eq=False)
class Frozen(names.Made):
    path: str
    args: list[Value]
    keywords: Keywords


def _density(path: str) -> Rule | None:
    if not path.startswith(_PACKAGE):
        return None
    return find_rule(f"{path}.logpdf") or find_rule(f"{path}.logpmf")


def is_distribution(path: str) -> bool:
    return _density(path) is not None


def freeze(cx: Context, path: str, args: list[Value], keywords: Keywords) -> Value:
    value = passthrough.opaque_call(
        cx, names.library(cx, path), args, keywords, Effects(), pinned=False,
        cause="only those methods of a distribution that `s2sad rules` lists have a derivative",
    )  # fmt: skip
    if path.endswith(
        "multivariate_normal"
    ):  # it factorises now, where others look later
        args = [*args[:1], *(_as_it_is(cx, arg) for arg in args[1:])]
        keywords = {
            k: _as_it_is(cx, v) if k == "cov" else v for k, v in keywords.items()
        }
    made = Frozen(value, cx.build.block, cx.loop_depth > 0, path, args, keywords)
    return names.function_value(cx, cx.key("frozen"), made)


def _as_it_is(cx: Context, value: Value) -> Value:
    return cx.build.call(runtime.SNAPSHOT, value) if value.type.sites else value


def call_method(
    cx: Context, receiver: Value, name: str, args: list[Value], keywords: Keywords
) -> Value | None:
    """None unless this is a distribution's method, and has a rule that is needed."""
    values = [receiver, *args, *keywords.values()]
    match names.targets_of(receiver):
        case [Frozen() as frozen] if receiver.type.only(Kind.FUNCTION):
            in_scope = not frozen.in_loop and frozen.block in cx.build.open_blocks
            path, parameters = frozen.path, [*frozen.args, *frozen.keywords.values()]
            active = any(value.type.active for value in (*values, *parameters))
            if not active or not find_rule(f"{path}.{name}"):
                fresh = Effects(aliases=False)
                return passthrough.opaque_call(
                    cx, receiver, args, keywords, fresh, name,
                    cause=f"`{path}.{name}` has no derivative rule",
                )  # fmt: skip
            if receiver is frozen.value or in_scope:
                return cx.call_library(
                    f"{path}.{name}", [*args, *frozen.args], keywords | frozen.keywords
                )
            if any(value.type.active for value in parameters):
                raise cx.refusal(
                    "this distribution was frozen in a loop or a branch",
                    "freeze it where it is used",
                )
        case _:
            path = _family_of_global(receiver)
    density = _density(path)
    if not density or not find_rule(f"{path}.{name}"):
        return None
    if not any(value.type.active for value in values) or name in _MOMENTS:
        return None
    wanted = density.parameters[1:]
    pairs = [
        cx.build.value("tuple", [Const(each), density.defaults.get(each, Const(None))])
        for each in wanted
    ]
    found = cx.build.call(
        "s2s_ad.runtime.distributions.frozen_parameters",
        receiver,
        path.removeprefix(_PACKAGE),
        cx.build.value("tuple", pairs),
        cx.where,
    )
    given = iteration.unpack(cx, found, len(wanted))
    return cx.call_library(f"{path}.{name}", [*args, *given], keywords)


def _family_of_global(value: Value) -> str:
    loaded = value.made_by("global")
    if not loaded or not loaded.detail.home:
        return ""
    home, name = loaded.detail.home, loaded.detail.path
    definition = getattr(home.find(name), "definition", None)
    if isinstance(definition, ast.Call):
        callee = home.resolve(definition.func)
        return callee.path if isinstance(callee, Library) else ""
    live = home.variables.get(name)
    if not type(live).__module__.startswith(_PACKAGE):
        return ""
    family = type(live).__name__.removesuffix("_frozen")
    return _PACKAGE + str(getattr(getattr(live, "dist", None), "name", family))
