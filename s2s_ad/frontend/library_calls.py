"""Calls into libraries: by a rule where one fits, and otherwise as written."""

from __future__ import annotations

import ast
from functools import partial
from typing import Any

from s2s_ad import runtime
from s2s_ad.analysis.heap import promote
from s2s_ad.analysis.memory import may_alias_argument
from s2s_ad.analysis.results import named_dtype, rank_of
from s2s_ad.frontend import (
    control,
    factorisations,
    inlining,
    names,
    outputs,
    passthrough,
    solver_calls,
    sparse_values,
)
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import (
    INTROSPECTION,
    NUMERICAL,
    Effects,
    library_effects,
    method_effects,
)
from s2s_ad.ir.nodes import Block, Const, Op, Symbol, Value, is_const
from s2s_ad.ir.types import Dtype, Kind, Spec, Type, reachable
from s2s_ad.reading import classes
from s2s_ad.reading.modules import UserClass, UserFunction
from s2s_ad.rules.model import Mismatch, Rule
from s2s_ad.rules.table import find_rule

_MAKES_TEXT = ("builtins.str", "builtins.repr", "builtins.format")
# These take a function, and run as written unless it or an argument varies.
_SOLVERS = {
    *(f"scipy.integrate.{name}" for name in ("odeint", "quad", "solve_ivp")),
    *(
        f"scipy.optimize.{name}"
        for name in """bisect brenth brentq fixed_point fsolve least_squares minimize
        minimize_scalar newton ridder root root_scalar""".split()
    ),
}
_IMAGINARY_VIEW = (
    "this writes through a view of an imaginary part",
    "assign to it as `z.imag[index] = value`",
)
# By these NumPy and `math` would reach into an object, out of the compiler's sight.
_CONVERSIONS = (
    "__array__",
    "__array_ufunc__",
    "__array_function__",
    "__float__",
    "__complex__",
    "__getitem__",
)
_REPORTS = ("builtins.print", "warnings.warn", "logging.", "numpy.testing.")


def check_writable(cx: Context, target: Value, *values: Value) -> None:
    """Refuse a write that would be lost, or would make a derivative outlive the call."""
    for site in target.type.sites & cx.unwritable.keys():
        if target.type.only(Kind.ARRAY | Kind.CONTAINER):
            raise cx.refusal(*cx.unwritable[site])
        # `+=` on a number only rebinds it.
        is_number = passthrough.question(
            cx, "_0(_1)", [names.library(cx, "numpy.isscalar"), target]
        )
        refuse = partial(passthrough.raise_when_run, cx, *cx.unwritable[site])
        control.branch(cx, is_number, lambda: None, refuse)
        break
    if any(value.type.active for value in values):
        if any(site.shared for site in target.type.sites):
            cx.trace_makers(target)
            raise cx.refusal(
                "this stores a value that depends on the variable in a global, or in "
                "memory that may be one",
                "write to a local copy, or " + passthrough.STOP_GRADIENT,
            )


def call_library(
    cx: Context, path: str, args: list[Value], keywords: Keywords, spelling: str = ""
) -> Value:
    """`spelling` is `.name()` or `.name` for a method or an attribute of args[0]."""
    if path in INTROSPECTION or path == "builtins.vars" and not args:
        raise passthrough.introspection_refusal(cx, path)
    if path in solver_calls.FORMS:
        return solver_calls.FORMS[path](cx, args, keywords)
    if path in factorisations.FORMS:
        return factorisations.FORMS[path](cx, *args)
    rule = find_rule(path)
    args, keywords = _with_output_named(cx, path, args, keywords)
    if rule and path.startswith("scipy.linalg."):
        keywords = _without_idle_overwrites(cx, rule, args, keywords)
    if any(map(sparse_values.holds_matrix, (*args, *keywords.values()))):
        args, keywords = sparse_values.for_library(cx, path, rule, args, keywords)
    if rule is None:
        return _without_rule(cx, path, args, keywords, spelling)
    if any(
        getattr(v, "path", "") == "builtins.object" or is_const(v, "O", "object")
        for v in (*args, *keywords.values())
    ) and path.startswith("numpy."):
        cause = "an array of objects has no derivative"
        return _as_written(
            cx,
            path,
            args,
            keywords,
            spelling,
            Effects(foreign=True),
            cause=cause,
            remedy="use a list",
        )
    args, keywords = list(args), dict(keywords)
    if "out" in keywords and "out" not in rule.parameters:
        return _into(cx, path, args, keywords, spelling)
    if rule.form == "composite":
        return _composite(cx, rule, args, keywords, spelling)
    fallback = find_rule(f"{path}.fallback")
    try:
        if rule.signature is not None:
            rule.names_for(len(args), list(keywords))
    except Mismatch as fault:
        if fallback and any(value.type.active for value in (*args, *keywords.values())):
            return _composite(cx, fallback, args, keywords, spelling)
        return _without_rule(cx, path, args, keywords, spelling, f" {fault}")
    if fallback and rule.form == "constant" and args and args[0].type.active:
        # It is constant only on the real line, as `sign` is.
        if args[0].type.dtypes & Dtype.COMPLEX and (
            cx.inline_helpers or cx.build.sweep == ""
        ):
            if fallback.definition not in cx.stack:
                return _composite(cx, fallback, args, keywords, spelling)
    values = [
        names.as_data(cx, v) if _is_data(rule) and v in args[:2] else v
        for v in (*args, *keywords.values())
    ]
    if rule.writes:
        check_writable(cx, values[0], *values[1:])
    if rule.returns == "nothing":
        cx.build.emit(path, values, list(keywords), results=0, spelling=spelling)
        return Const(None)
    result = cx.build.value(path, values, list(keywords), spelling=spelling)
    if result.op and result.op.name == path:
        _check_operands(cx, rule, result.op)
    if path == "numpy.imag":
        cx.unwritable |= dict.fromkeys(result.type.sites, _IMAGINARY_VIEW)
    if result.op and result.op.name == path and not rule.returns.startswith("like"):
        sparse_values.hinted(result, 0)
    if (
        rule.tuple_if
        and result.op
        and not isinstance(rule.bind(result.op)[rule.tuple_if], Const)
    ):
        wanted = f"{cx.where}: `{rule.tuple_if}` is not written out, so this must give a tuple"
        cx.build.effect(
            runtime.REQUIRE_KIND, result, names.library(cx, "builtins.tuple"), wanted
        )
    return result


def _with_output_named(
    cx: Context, path: str, args: list[Value], keywords: Keywords
) -> tuple[list[Value], Keywords]:
    """`np.clip(a, 0, 1, a)` as `np.clip(a, 0, 1, out=a)`."""
    rule = find_rule(path)
    described = rule and (rule.signature is not None or rule.definition)
    if (
        rule
        and described
        and (
            rule.arguments.vararg
            or len(args) <= len(rule.arguments.posonlyargs + rule.arguments.args)
        )
    ):
        return args, keywords
    if cx.internal or not any(
        a.type.may_be(Kind.ARRAY | Kind.UNKNOWN) for a in args[1:]
    ):
        return args, keywords
    named = outputs.names_from_output(path, len(args))
    first = len(args) - len(named)
    if named.count("out") > 1:
        return args[:first], {"out": cx.build.value("tuple", args[first:]), **keywords}
    return args[:first], dict(zip(named, args[first:])) | keywords


def _check_operands(cx: Context, rule: Rule, op: Op) -> None:
    """A rule is for numbers, and would take no derivative from an object."""
    if rule.name.partition(".")[0] not in (*NUMERICAL, "builtins"):
        return
    for name, value in zip(rule.argument_names(op), op.args):
        if name in rule.differentiable and (cls := _class_within(value.type)):
            raise cx.refusal(
                f"`{rule.name}` has no derivative rule for an instance of `{cls.path}`",
                "pass the attribute that holds the numbers",
            )


def _class_within(kind: Type, depth: int = 8) -> UserClass | None:
    """The class of an active object that is in an array-like value, or may be converted."""
    for site in kind.sites:
        if (
            site.active
            and site.kind == Kind.OBJECT
            and isinstance(site.target, UserClass)
        ):
            converts = any(classes.find_method(site.target, n) for n in _CONVERSIONS)
            if converts or kind.only(Kind.OBJECT):
                return site.target
        elif site.kind & Kind.SEQUENCE and depth:
            for item in site.fields.values():
                if found := _class_within(item, depth - 1):
                    return found
    return None


def _without_idle_overwrites(
    cx: Context, rule: Rule, args: list[Value], keywords: Keywords
) -> Keywords:
    """`overwrite_a=True` changes nothing that shows, if `a` is never read again."""
    given = dict(zip(rule.parameters, args)) | keywords

    def idle(name: str, flag: Value) -> bool:
        value = given.get(name.removeprefix("overwrite_"))
        if not name.startswith("overwrite_") or not value:
            return False
        return is_const(flag, False) or _is_last_use(cx, value)

    return {name: flag for name, flag in keywords.items() if not idle(name, flag)}


def _is_last_use(cx: Context, value: Value) -> bool:
    """Whether this is a new array that nothing but the present call can reach."""
    sites, function = value.type.sites, cx.frame.function.node
    own = value.op in cx.build.block.ops and not may_alias_argument(value)
    if not own or any(site.holders or site.outside for site in sites):
        return False
    holders = [k for k, held in cx.variables.items() if held.type.sites & sites]
    if (
        any(frame != cx.frame.key for frame, _ in holders)
        or holders
        and cx.frame.captured
    ):
        return False
    held, statement = {name for _, name in holders}, cx.statement
    first = statement.lineno if statement and not cx.loop_depth else 0
    reads = [
        node
        for node in ast.walk(function)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
        if node.id in held and node.lineno >= first
    ]
    return len(reads) <= 1


def _is_data(rule: Rule) -> bool:
    return rule.form == "elementwise"


def _into(
    cx: Context, path: str, args: list[Value], keywords: Keywords, spelling: str
) -> Value:
    """`out=` is the same call, and then a write."""
    target = keywords.pop("out")
    if (several := target.made_by("tuple")) and len(several.args) == 1:
        target = several.args[0]
    elif target.type.may_be(Kind.TUPLE):
        raise cx.refusal(
            "a tuple for `out` has no derivative rule", "assign the results"
        )
    if is_const(target, None):
        return call_library(cx, path, args, keywords, spelling)
    mask = (
        keywords.pop("where")
        if "where" in keywords and outputs.is_ufunc(path)
        else None
    )
    result = call_library(cx, path, args, keywords, spelling)
    if mask:
        result = cx.build.call("numpy.where", mask, result, target)
    check_writable(cx, target, result)
    cx.build.effect("setitem", target, Const(...), result)
    return target


def _composite(
    cx: Context, rule: Rule, args: list[Value], keywords: Keywords, spelling: str
) -> Value:
    assert rule.definition
    key, values = cx.key("composite"), [*args, *keywords.values()]
    fresh = (
        rule.name.partition(".")[0] in NUMERICAL and not rule.view and not rule.writes
    )
    closures = any(
        isinstance(t, names.Made) for v in values for t in names.targets_of(v)
    )
    if closures and rule.name in _SOLVERS:
        closures = any(solver_calls.varies(cx, v) for v in values)
    traced = any(v.type.active for v in values) if fresh else cx.must_trace(key, values)
    if traced or closures:
        if rule.name in _SOLVERS:
            _check_options(cx, rule, args, keywords)
        signature = rule.arguments
        try:
            if not (signature.vararg or signature.kwarg or rule.name in _SOLVERS):
                rule.names_for(len(args), list(keywords))
        except Mismatch as fault:
            return _without_rule(
                cx,
                rule.name.removesuffix(".fallback"),
                args,
                keywords,
                spelling,
                f" {fault}",
            )
        result = inlining.enter(cx, rule.definition, args, keywords)
        if (
            rule.name == "numpy.broadcast_arrays"
        ):  # it may hand back the arrays themselves
            views = reachable([result.type]) - reachable(v.type for v in values)
            cause = "this writes to what `numpy.broadcast_arrays` returned"
            cx.unwritable |= dict.fromkeys(views, (cause, "write to a copy"))
        return result
    effects = Effects(rule.writes, False, not fresh)
    spec = _static_spec(cx, rule, args, keywords)
    result = _as_written(cx, rule.name, args, keywords, spelling, effects, result=spec)
    return result if fresh else cx.made_by(key, result)


def _check_options(
    cx: Context, rule: Rule, args: list[Value], keywords: Keywords
) -> None:
    signature = rule.arguments
    unknown = [] if signature.kwarg else keywords.keys() - set(rule.parameters)
    if len(args) > len(signature.args):
        raise cx.refusal(
            f"`{rule.name}` has no derivative rule for {len(args)} positional arguments",
            "give the options by keyword",
        )
    if unknown:
        raise cx.refusal(
            f"`{rule.name}` has no derivative rule for a call with `{min(unknown)}`",
            "leave it out",
        )


def _static_spec(
    cx: Context, rule: Rule, args: list[Value], keywords: Keywords
) -> Spec | None:
    """What a composite's traits say of its result, when it is not traced."""
    if rule.rank is None:
        return None
    try:
        given = (
            [str(i) for i in range(len(args))]
            if rule.arguments.vararg
            else rule.names_for(len(args), list(keywords))
        )
    except Mismatch:
        return None
    arguments = dict(zip(given, (*args, *keywords.values())))
    rank = (
        None
        if is_const(arguments.get("axis", args[0] if args else Const(0)), None)
        else rank_of(rule.rank, rule, arguments, cx.heap)
    )
    dtypes = promote([cx.heap.as_array(arg.type)[1] for arg in args]) or Dtype.ANY
    if rule.dtype == "float":
        dtypes = promote([dtypes, Dtype.REAL])
    if "dtype" in keywords:
        dtypes = named_dtype(keywords["dtype"], cx.heap)
    return Spec(Kind.ARRAY if rank else Kind.NUMERIC, rank, dtypes)


def _as_written(
    cx: Context,
    path: str,
    args: list[Value],
    keywords: Keywords,
    spelling: str,
    effects: Effects,
    **traits: Any,
) -> Value:
    if spelling.endswith("()"):
        method = spelling[1:-2]
        return passthrough.opaque_call(
            cx, args[0], args[1:], keywords, effects, method, **traits
        )
    if spelling:
        return passthrough.snippet(cx, f"_0{spelling}", args, aliases=True, **traits)
    callee = names.library(cx, path)
    return passthrough.opaque_call(cx, callee, args, keywords, effects, **traits)


def _without_rule(
    cx: Context,
    path: str,
    args: list[Value],
    keywords: Keywords,
    spelling: str,
    fault: str = "",
) -> Value:
    """The call runs as written. If a derivative must pass through it, that is refused."""
    effects = library_effects(path, keywords)
    if spelling.endswith("()"):
        effects = method_effects(spelling[1:-2], keywords)
    shown = path.removeprefix("builtins.")
    traits: dict[str, Any] = {
        "cause": f"`{shown}` has no derivative rule"
        + (f" for a call{fault}" if fault else ""),
        "remedy": f"use the functions and keywords that `s2sad rules` lists, or {passthrough.STOP_GRADIENT}",
    }
    if path in _MAKES_TEXT:
        effects, traits["result"] = Effects(aliases=False), Spec(Kind.TEXT)
    elif path.startswith("s2s_ad.runtime."):
        effects, traits["pinned"] = Effects(), False
    elif path.startswith(_REPORTS):
        effects = Effects(aliases=False)
    elif path.partition(".")[0] not in NUMERICAL and not path.endswith(
        ("Error", "Exception")
    ):
        # It may keep the value, and hand it back where the compiler cannot see.
        if any(value.type.active for value in (*args, *keywords.values())):
            effects = Effects(writes=not path.startswith("matplotlib."))
    return _as_written(cx, path, args, keywords, spelling, effects, **traits)


def call_helper(
    cx: Context, function: UserFunction, args: list[Value], keywords: Keywords
) -> Value:
    """Inline a part of a formula if the ranks settle its branches, or else call it."""
    trial = Block()
    with cx.build.inside(trial):
        result = inlining.enter(cx, function, args, keywords)
    varied = not cx.build.sweep and result.type.active  # in a composite
    if cx.inline_helpers or varied or not any(op.blocks for op in trial.ops):
        cx.build.block.ops += trial.ops
        return result
    numeric = result.type.only(Kind.NUMERIC)
    spec = (
        Spec(result.type.kinds, result.type.rank, result.type.dtypes)
        if numeric
        else None
    )
    callee = Symbol(f"{function.scope.name}.{function.name}")
    given = reachable(value.type for value in (*args, *keywords.values()))
    effects = Effects(aliases=not reachable([result.type]).isdisjoint(given))
    return passthrough.opaque_call(
        cx, callee, args, keywords, effects, pinned=False, result=spec
    )
