"""What the rules for solvers ask of the compiler. `rules/declare.py` names each."""

from __future__ import annotations

import ast
from collections.abc import Callable

from s2s_ad.analysis.memory import written_by
from s2s_ad.frontend import names, passthrough, sweeps
from s2s_ad.frontend.context import Context, Keywords, Variable
from s2s_ad.frontend.effects import Effects, function_effects, syntax_effects
from s2s_ad.frontend.names import Closure
from s2s_ad.ir.nodes import Block, Const, Symbol, Value
from s2s_ad.ir.rewrite import free_in
from s2s_ad.ir.types import Kind, reachable
from s2s_ad.reading.modules import Binding, Library, UserFunction
from s2s_ad.reading.scopes import body_of, free_names, local_names, parameters
from s2s_ad.rules.table import own_module

_ON_COPY = "s2s_ad.runtime.implicit.solve_on_copy"
_NUDGE = "s2s_ad.runtime.integration.nudge"
_WRITES = "a function that is handed to a solver may write to memory outside itself"
_REMEDY = "have it work on copies, and keep no record of its calls"


def _captures(cx: Context, value: Value) -> dict[Variable, Value]:
    """The variables that a closure reads, as they are now."""
    return {
        (owner.key, name.id): cx.variables[owner.key, name.id]
        for closure in names.targets_of(value)
        if isinstance(closure, Closure)
        for name in free_names(closure.function.node)
        if (owner := closure.frame.owner(name.id))
        and (owner.key, name.id) in cx.variables
    }


def varies(cx: Context, value: Value, seen: tuple[Value, ...] = ()) -> bool:
    return value.type.active or any(
        varies(cx, each, (*seen, value))
        for each in _captures(cx, value).values()
        if each not in seen
    )


def _rebuilt(
    cx: Context,
    value: Value,
    change: Callable[[Value], Value],
    seen: tuple[Value, ...] = (),
) -> Value:
    """A value for unseen code, with `change` applied to all that varies in it."""
    match names.targets_of(value):
        case [Closure() as closure] if value not in seen:
            old = _captures(cx, value)
            new = {k: _rebuilt(cx, v, change, (*seen, value)) for k, v in old.items()}
            cx.variables.update(new)
            outer, cx.frame = cx.frame, closure.frame
            try:
                return passthrough.define(cx, closure.function.node, closure.defaults)
            finally:
                cx.frame = outer
                cx.variables.update(old)
    return change(value) if value.type.active else value


def _may_write(
    cx: Context, value: Value, to_arguments: bool, seen: tuple[Value, ...] = ()
) -> bool:
    """Whether a function may write to what it captures, or also to its arguments."""
    match names.targets_of(value):
        case [UserFunction() as function]:
            return to_arguments and function_effects(function).writes
        case [Closure(function=function)] if value not in seen:
            captured = {name: v for (_, name), v in _captures(cx, value).items()}
        case _:
            return value not in seen and passthrough.may_write(value)
    own = {*local_names(function.node), *captured}

    def resolve(node: ast.expr) -> Binding | None:
        if isinstance(node, ast.Name) and (inner := captured.get(node.id)):
            if names.targets_of(inner) and not _may_write(
                cx, inner, True, (*seen, value)
            ):
                return Library("numpy.asarray")  # it only reads, and may return a view
        local = any(isinstance(n, ast.Name) and n.id in own for n in ast.walk(node))
        return None if local else function.scope.resolve(node)

    given = [arg.arg for arg in parameters(function.node.args) if to_arguments]
    return syntax_effects(body_of(function.node), [*captured, *given], resolve).writes


def _untraced(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    callee, *given = args
    others = [callee, *given[1:], *keywords.values()]
    copies = getattr(callee, "path", "") == _ON_COPY
    if any(_may_write(cx, value, not copies) for value in others):
        raise cx.refusal(_WRITES, _REMEDY)

    def current(value: Value) -> Value:
        if any(isinstance(t, Closure) for t in names.targets_of(value)):
            passthrough.check_no_nonlocal(cx, value)
            return _rebuilt(cx, value, lambda each: each)
        return value

    result = passthrough.opaque_call(
        cx,
        current(callee),
        [current(value) for value in given],
        {name: current(value) for name, value in keywords.items()},
        Effects(aliases=False),
        quiet=True,
    )
    return cx.build.call(sweeps.FROZEN, result)


def _nudged(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    return _rebuilt(cx, args[0], lambda value: cx.build.call(_NUDGE, value))


def _call_pure(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    with cx.build.inside(Block()) as block:
        result = cx.call(args[0], args[1:], keywords)
    outside = reachable(value.type for value in free_in(block))
    if any(written_by(op, cx.heap) & outside for op in block.walk()):
        raise cx.refusal(_WRITES, _REMEDY)
    cx.build.block.ops += block.ops
    return result


def _as_arguments(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    if args[0].type.only(Kind.TUPLE):
        return args[0]
    if args[0].type.may_be(Kind.TUPLE | Kind.UNKNOWN):
        check = names.library(cx, "s2s_ad.runtime.implicit.check_single")
        given = [args[0], Const(cx.where)]
        passthrough.opaque_call(cx, check, given, {}, Effects(aliases=False))
    return cx.build.value("tuple", args)


def _is_true(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    if isinstance(args[0], Const):
        return Const(args[0].value is True)
    if args[0].type.only(Kind.FUNCTION | Kind.TEXT | Kind.NONE):
        return Const(False)
    return cx.build.call("operator.is_", args[0], Const(True))


def _solver_result(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    module = "s2s_ad.runtime.implicit"
    cls = Symbol(
        f"{module}.SolverResult", None, own_module(module).find("SolverResult")
    )
    made = cx.build.value("new", [], detail=cls)
    for name, value in keywords.items():
        cx.build.emit("setattr", [made, value], results=0, detail=name)
    return made


FORMS: dict[str, Callable[[Context, list[Value], Keywords], Value]] = {
    "s2s_ad.rules.declare.untraced": _untraced,
    "s2s_ad.rules.declare.solver_result": _solver_result,
    "s2s_ad.rules.declare.as_arguments": _as_arguments,
    "s2s_ad.rules.declare.is_true": _is_true,
    "s2s_ad.rules.declare.nudged": _nudged,
    "s2s_ad.rules.declare.call_pure": _call_pure,
    "s2s_ad.rules.declare.varies": lambda cx, args, _: Const(varies(cx, args[0])),
    "s2s_ad.rules.sweeps.place": lambda cx, args, _: Const(cx.where),
    "s2s_ad.rules.sweeps.compiled_residual": sweeps.compiled_residual,
    "s2s_ad.rules.sweeps.transposed": sweeps.transposed,
    "s2s_ad.rules.sweeps.repeatable": sweeps.repeatable,
    "s2s_ad.rules.sweeps.as_sweep": sweeps.as_sweep,
}
