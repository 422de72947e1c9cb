"""Calls to functions whose source is at hand: inlined, or compiled on their own."""

from __future__ import annotations

import ast
from collections.abc import Hashable
from dataclasses import dataclass, field

from s2s_ad.analysis.heap import state_of
from s2s_ad.frontend import generators, names
from s2s_ad.frontend.context import Context, Frame, Keywords, Variable
from s2s_ad.frontend.control import FALSE
from s2s_ad.frontend.names import Closure
from s2s_ad.ir.nodes import UNDEFINED, Block, Const, Function, Op, Value
from s2s_ad.ir.types import NOTHING, Kind, Type
from s2s_ad.reading.files import SourceFile
from s2s_ad.reading.modules import Namespace, UserFunction
from s2s_ad.reading.scopes import body_of, defaults, free_names, local_names, walk_scope

# A function that lowers to more operations than this is inlined only if it is called
# once, which keeps the output linear in the source.
INLINE_LIMIT = 400
REST = "*"  # among keywords: a tuple of unknown length, with which `*args` ends
MAX_CALL_DEPTH = 100


def always_exits(body: list[ast.stmt], jumps: tuple[type, ...] = (ast.Return,)) -> bool:
    """Whether control never runs off the end of these statements."""
    match body[-1] if body else None:
        case ast.If(body=then, orelse=otherwise):
            return always_exits(then, jumps) and always_exits(otherwise, jumps)
        case ast.While(ast.Constant(True), inner):
            return not any(isinstance(n, ast.Break) for n in walk_scope(inner))
        case last:
            return isinstance(last, (ast.Raise, *jumps))


def match_arguments(
    cx: Context, function: UserFunction, args: list[Value], keywords: Keywords
) -> Keywords:
    """The value of each parameter that the call gives one."""
    signature = function.node.args
    ordered = [arg.arg for arg in (*signature.posonlyargs, *signature.args)]
    by_name = [arg.arg for arg in (*signature.args, *signature.kwonlyargs)]
    bound, keywords = dict(zip(ordered, args)), dict(keywords)
    rest = keywords.pop(REST, None)
    extra = {name: value for name, value in keywords.items() if name not in by_name}
    given = {name: value for name, value in keywords.items() if name in by_name}
    missing = {*ordered, *by_name} - {*bound, *given, *defaults(signature)}
    fault = ""
    if len(args) > len(ordered) and not signature.vararg:
        fault = f"with {len(args)} positional arguments"
    elif unexpected := [*(() if signature.kwarg else extra), *(given.keys() & bound)]:
        fault = f"with the keyword `{unexpected[0]}`"
    elif missing:
        fault = f"without the argument `{min(missing)}`"
    if fault:
        raise cx.refusal(
            f"`{function.name}` cannot be called {fault}", "correct the call"
        )
    if signature.vararg:
        items = cx.build.value("tuple", surplus := args[len(ordered) :])
        if rest:
            items = cx.build.call("container.concat", items, rest) if surplus else rest
        bound[signature.vararg.arg] = items
    if signature.kwarg:
        pairs = [each for name, value in extra.items() for each in (Const(name), value)]
        bound[signature.kwarg.arg] = cx.build.value("dict", pairs)
    return bound | given


def in_scope_of(
    cx: Context, scope: Namespace, file: SourceFile, node: ast.expr
) -> Value:
    """Lower an expression that stands outside any function."""
    wrapper = ast.Lambda(ast.arguments([], [], None, [], [], None, []), node)
    function = UserFunction(wrapper, file, scope, scope, "", importable=False)
    with cx.within(Frame(cx.key("outside"), function, set(), caller=cx.build.origin)):
        return cx.expression(node)


def is_settled(scope: Namespace, default: ast.expr) -> bool:
    """Whether working a default out again gives what it gave when it was defined."""
    syntax = (
        ast.Constant,
        ast.UnaryOp,
        ast.BinOp,
        ast.Tuple,
        ast.operator,
        ast.unaryop,
        ast.Load,
    )
    if scope.internal or all(isinstance(each, syntax) for each in ast.walk(default)):
        return True
    binding = not scope.is_rebound_after(default) and scope.resolve(default)
    return bool(binding) and not hasattr(binding, "spec")


def default_of(
    cx: Context, function: UserFunction, name: str, closure: Closure | None
) -> Value:
    """A default as the function holds it: evaluated once, when it was defined."""
    if closure:
        return closure.defaults[name]
    node = defaults(function.node.args)[name]
    if function.defaults and (live := function.defaults.find(name)):
        held = function.defaults.variables[name]
        if (
            isinstance(node, ast.Constant)
            and type(held) is type(node.value)
            and held == node.value
        ):
            return Const(held)
        return names.value_of(cx, live)
    if is_settled(function.scope, node):
        return in_scope_of(cx, function.scope, function.file, node)
    signature = function.node.args
    holder = names.value_of(cx, function)
    if node in signature.defaults:
        attribute, key = "__defaults__", Const(signature.defaults.index(node))
    else:
        attribute, key = "__kwdefaults__", Const(name)
    held = cx.build.value("getattr", [names.as_data(cx, holder)], detail=attribute)
    return cx.build.call("getitem", held, key)


def with_defaults(
    cx: Context, function: UserFunction, bound: Keywords, closure: Closure | None
) -> Keywords:
    for name in defaults(function.node.args):
        if name not in bound:
            bound[name] = default_of(cx, function, name, closure)
    return bound


def run_body(
    cx: Context,
    function: UserFunction,
    bound: Keywords,
    parent: Frame | None,
    key: Hashable,
) -> Value:
    """Lower a function's body in a frame of its own."""
    body = body_of(function.node)
    if any(
        isinstance(n, ast.Yield | ast.YieldFrom | ast.Await) for n in walk_scope(body)
    ):
        return generators.run_eagerly(
            cx, function, lambda: _run(cx, function, bound, parent, key), key
        )
    return _run(cx, function, bound, parent, key)


def _run(
    cx: Context,
    function: UserFunction,
    bound: Keywords,
    parent: Frame | None,
    key: Hashable,
) -> Value:
    body = body_of(function.node)
    if len(cx.stack) > MAX_CALL_DEPTH:
        raise cx.refusal(
            f"calls nest deeper than the limit of {MAX_CALL_DEPTH}", "flatten them"
        )
    frame = Frame(key, function, local_names(function.node), parent, cx.build.origin)
    frame.in_loop = cx.loop_depth > 0
    frame.depth = (
        cx.frame.depth
        if function.scope.internal and cx.stack and cx.internal
        else cx.depth
    )
    cx.stack.append(function)
    try:
        with cx.within(frame):
            cx.variables[key, "has returned"] = FALSE
            cx.variables[key, "return value"] = (
                UNDEFINED if always_exits(body) else Const(None)
            )
            for name, value in bound.items():
                if isinstance(value, Const):
                    cx.variables[key, name] = value
                else:
                    cx.bind(name, value)
            cx.statements(body)
            return cx.variables.get((key, "return value"), UNDEFINED)
    finally:
        cx.stack.pop()


def enter(
    cx: Context,
    function: UserFunction,
    args: list[Value],
    keywords: Keywords,
    closure: Closure | None = None,
) -> Value:
    """Call a function in a way that can be differentiated."""
    bound = match_arguments(cx, function, args, keywords)
    bound = with_defaults(cx, function, bound, closure)
    key = cx.key("frame")
    if not function.scope.internal and not closure:
        first_key, size = cx.sizes.get(function, (key, 0))
        plain = not any(names.targets_of(value) for value in bound.values())
        if size > INLINE_LIMIT and first_key != key and plain:
            cx.facts.outlined.add(function)
    if function in cx.stack and not function.scope.internal:
        # A closure that calls another closure of the same text is no recursion.
        if not closure or closure.frame in cx.closure_frames:
            cx.facts.outlined.add(function)
    if function in cx.facts.outlined:
        return _invoke(cx, function, bound, closure)
    start = cx.emitted
    cx.closure_frames.append(closure.frame if closure else None)
    try:
        result = run_body(cx, function, bound, closure.frame if closure else None, key)
    finally:
        cx.closure_frames.pop()
    if not cx.loop_depth or function not in cx.sizes:
        cx.sizes[function] = key, cx.emitted - start
    return result


@dataclass(eq=False)
class _Outline:
    function: Function
    parameters: dict[Hashable, Type] = field(default_factory=dict)
    returns: Type = NOTHING
    settled: object = None
    recursive: bool = False
    running: bool = False


def captured(cx: Context, closures: list[Closure]) -> dict[Variable, Value]:
    """The variables that these closures read, which become extra parameters."""
    found: dict[Variable, Value] = {}
    for closure in closures:
        for name in free_names(closure.function.node):
            owner = closure.frame.owner(name.id)
            if owner and (variable := (owner.key, name.id)) not in found:
                found[variable] = value = cx.variables.get(variable, UNDEFINED)
                closures += [
                    t for t in names.targets_of(value) if isinstance(t, Closure)
                ]
    return found


def _invoke(
    cx: Context, function: UserFunction, bound: Keywords, closure: Closure | None
) -> Value:
    targets = [t for value in bound.values() for t in names.targets_of(value)]
    closures = [t for t in (closure, *targets) if isinstance(t, Closure)]
    outer = captured(cx, closures)
    inputs: dict[Hashable, Value] = {name: bound[name] for name in sorted(bound)}
    inputs.update((variable, value) for variable, value in outer.items())
    functions = frozenset(
        s for v in bound.values() for s in v.type.sites if s.kind == Kind.FUNCTION
    )
    identity = (function, closure and closure.frame.key, functions)
    outline = cx.outlines.setdefault(
        identity, _Outline(Function(function.name.strip("_") or "function"))
    )
    for name, value in inputs.items():
        old = outline.parameters.get(name)
        outline.parameters[name] = value.type.join(old or NOTHING)
        cx.heap.version += outline.parameters[name] != old
    outline.recursive |= outline.running

    def state() -> object:
        waiting = [
            o.returns
            for o in cx.outlines.values()
            if o.recursive and (o.running or o is outline)
        ]
        return state_of([*outline.parameters.values(), *waiting])

    while not outline.running and outline.settled != (now := state()):
        outline.settled = now
        _lower_outline(cx, outline, function, closure, identity)
    args = [inputs.get(name, UNDEFINED) for name in outline.parameters]
    op = Op(
        "invoke", args, results=[Value(type=outline.returns)], detail=outline.function
    )
    return cx.build.append(op).result


def _lower_outline(
    cx: Context,
    outline: _Outline,
    function: UserFunction,
    closure: Closure | None,
    identity: Hashable,
) -> None:
    params = {
        name: Value(str(name[1] if isinstance(name, tuple) else name), kind, named=True)
        for name, kind in outline.parameters.items()
    }
    captured = {
        name: value for name, value in params.items() if isinstance(name, tuple)
    }
    bound = {name: value for name, value in params.items() if isinstance(name, str)}
    outline.function.body = body = Block(list(params.values()))
    saved = cx.variables, cx.loop_depth, cx.depth, cx.unreachable, cx.stack
    cx.variables, cx.loop_depth, cx.depth, cx.stack = dict(captured), 0, 0, []
    outline.running = True
    try:
        with cx.build.inside(body):
            key = cx.facts.key((function, list(cx.outlines).index(identity)))
            result = run_body(
                cx, function, bound, closure.frame if closure else None, key
            )
        if any(
            cx.variables.get(name, value) is not value
            for name, value in captured.items()
        ):
            raise cx.refusal(
                f"the recursive function `{function.name}` assigns to a nonlocal variable",
                "return the value, or keep it in a list",
            )
    finally:
        cx.variables, cx.loop_depth, cx.depth, cx.unreachable, cx.stack = saved
        outline.running = False
    body.results.append(result)
    wider = outline.returns.join(result.type)
    cx.heap.version += wider != outline.returns
    outline.returns = wider
