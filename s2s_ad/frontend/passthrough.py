"""Code that the output runs as it was written."""

from __future__ import annotations

import ast
import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from s2s_ad.frontend import names
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import (
    INTROSPECTION,
    Effects,
    function_effects,
    syntax_effects,
)
from s2s_ad.frontend.names import Closure, Partial
from s2s_ad.ir.nodes import UNDEFINED, Const, Op, Symbol, Template, Value
from s2s_ad.ir.types import Dtype, Kind, Spec, reachable
from s2s_ad.reading.modules import UserFunction
from s2s_ad.reading.scopes import assigned_names, free_names

STOP_GRADIENT = (
    "if no derivative should pass here, wrap the value in s2s_ad.stop_gradient"
)


def placeholder(position: int) -> ast.Name:
    return ast.Name(f"§{position}", ast.Load())


def snippet(cx: Context, text: str, args: Sequence[Value], **traits: Any) -> Value:
    """An expression or statement of our own, with `_0`, `_1`... for the arguments."""
    statement = ast.parse(text).body[0]
    for name in ast.walk(statement):
        if isinstance(name, ast.Name):
            name.id = name.id.replace("_", "§")
    node = statement.value if isinstance(statement, ast.Expr) else statement
    template = Template(node, **{"eager": True, "aliases": False, **traits})
    op = cx.build.emit(
        "opaque", args, results=int(node is not statement), detail=template
    )
    return op.result if op.results else UNDEFINED


def question(cx: Context, text: str, args: Sequence[Value]) -> Value:
    """A snippet that serves as a condition, and changes nothing."""
    return snippet(
        cx, text, args, pinned=False, result=Spec(Kind.NUMBER, 0, Dtype.BOOL)
    )


def raise_when_run(cx: Context, cause: str, remedy: str) -> Value:
    """A refusal that only the running program can decide on."""
    message = Const(f"{cx.where}: error: {cause}: {remedy}")
    snippet(cx, "raise _0(_1)", [names.library(cx, "builtins.TypeError"), message])
    cx.unreachable = True
    return UNDEFINED


def opaque_call(
    cx: Context,
    callee: Value,
    args: list[Value],
    keywords: Keywords,
    effects: Effects,
    method: str = "",
    quiet: bool = False,
    **traits: Any,
) -> Value:
    """Call a function, or with `method` a method of `callee`, without looking inside.

    A `quiet` call is known not to call the functions that it is given.
    """
    values = [
        v if quiet else _current(cx, v) for v in (callee, *args, *keywords.values())
    ]
    _follow_files(cx, method or getattr(callee, "path", ""), values, keywords)
    function: ast.expr = placeholder(0)
    if method:
        function = ast.Attribute(function, method, ast.Load())
    given: list[ast.expr] = [placeholder(i) for i in range(1, len(values))]
    pairs = [ast.keyword(k, node) for k, node in zip(keywords, given[len(args) :])]
    node = ast.Call(function, given[: len(args)], pairs)
    if not quiet and any(map(may_write, values[1:])):
        effects = Effects(True, True)
    return _emit(cx, values, 1, Template(node, eager=True, **traits), effects).result


def _follow_files(
    cx: Context, name: str, values: list[Value], keywords: Keywords
) -> None:
    """Saving active values is fine, so long as nothing is read back afterwards."""
    word = name.rpartition(".")[2]
    if (
        word.startswith(("save", "tofile", "dump"))
        or word == "print"
        and "file" in keywords
    ):
        cx.has_saved |= any(value.type.active for value in values)
    elif cx.has_saved and word.startswith(
        ("load", "read", "getvalue", "getbuffer", "fromfile", "genfromtxt")
    ):
        raise cx.refusal(
            "this may read back values that were saved above, and a file carries no derivative",
            f"keep them in a variable, or where they are saved: {STOP_GRADIENT}",
        )


def may_write(value: Value) -> bool:
    """Whether this is a function that may write to memory when it is called."""
    for target in names.targets_of(value):
        if isinstance(target, Closure) and target.value.op:
            return target.value.op.spelling == "writes"
        if isinstance(target, UserFunction):
            return function_effects(target).writes
    return False


def _emit(
    cx: Context, values: list[Value], results: int, template: Template, effects: Effects
) -> Op:
    if effects.writes and any(value.type.active for value in values):
        raise cx.refusal(template.cause, template.remedy or STOP_GRADIENT)
    template = replace(
        template,
        writes=effects.writes,
        foreign=effects.foreign,
        aliases=effects.aliases,
    )
    if effects.writes:  # a closure writes to what it captured
        values = values + [v for value in values for v in _captured(value)]
        template = replace(
            template, eager=template.eager and not any(map(_captured, values))
        )
    return cx.build.emit("opaque", values, results=results, detail=template)


def _captured(value: Value) -> list[Value]:
    made = [t for t in names.targets_of(value) if isinstance(t, Closure | Partial)]
    return [arg for t in made if t.value is value and value.op for arg in value.op.args]


def check_no_nonlocal(cx: Context, value: Value) -> None:
    for closure in names.targets_of(value):
        if isinstance(closure, Closure) and any(
            isinstance(n, ast.Nonlocal) for n in ast.walk(closure.function.node)
        ):
            raise cx.refusal(
                f"`{closure.function.name}` assigns to a nonlocal variable, and is "
                "handed to code that the compiler does not see",
                "keep its state in a list or an object, or call it directly",
            )


def _current(cx: Context, value: Value) -> Value:
    """A value fit for unseen code: its closures see their variables as they are now."""
    for site in reachable([value.type]):
        closure = site.target
        if not isinstance(closure, Closure) or not closure.value.op:
            continue
        check_no_nonlocal(cx, closure.value)
        if closure.value is value:
            outer, cx.frame = cx.frame, closure.frame
            try:
                fresh = define(cx, closure.function.node, closure.defaults)
            finally:
                cx.frame = outer
            return names.function_value(
                cx,
                cx.key("closure"),
                replace(closure, value=fresh, block=cx.build.block),
            )
        for name in free_names(closure.function.node):
            owner = closure.frame.owner(name.id)
            now = cx.variables.get((owner.key, name.id)) if owner else None
            if (
                now
                and now is not closure.value
                and now not in closure.value.op.args
                or now
                and now.type.active
            ):
                raise cx.refusal(
                    f"a stored closure reads `{name.id}`, which varies, and is handed "
                    "to code that the compiler does not see",
                    "pass the closure itself, or give it the value as an argument",
                )
    return value


def inputs_of(cx: Context, node: ast.AST) -> list[Value]:
    """The local values that a piece of syntax reads, through closures too."""
    found: dict[Value, None] = {}
    pending = [(node, cx.frame)]
    while pending:
        syntax, frame = pending.pop()
        for name in free_names(syntax):
            owner = frame.owner(name.id)
            value = cx.variables.get((owner.key, name.id)) if owner else None
            if value and value not in found:
                found[value] = None
                closures = [
                    t for t in names.targets_of(value) if isinstance(t, Closure)
                ]
                pending += [(each.function.node, each.frame) for each in closures]
    return list(found)


def _abstract(
    cx: Context, node: ast.AST, outputs: Sequence[str] = (), fresh: bool = True
) -> tuple[Any, list[Value], Effects]:
    """A copy of the syntax with placeholders for its free names, and their values."""
    local = [name.id for name in free_names(node) if cx.local(name.id)]
    effects = syntax_effects([node], local, lambda each: names.resolve(cx, each))
    node = copy.deepcopy(node)
    values: list[Value] = []
    positions: dict[str, int] = {}
    for name in list(free_names(node)):
        if name.id in outputs:
            name.id = f"§r{outputs.index(name.id)}"
            continue
        if name.id not in positions:
            if cx.frame.owner(name.id) and not cx.local(name.id):
                if not fresh:  # a closure may name what is assigned after it
                    positions[name.id] = len(values)
                    values.append(UNDEFINED)
                    name.id = f"§{len(values) - 1}"
                continue
            value = names.load_name(cx, name.id)
            if isinstance(value, Symbol) and value.path in INTROSPECTION:
                raise introspection_refusal(cx, value.path)
            positions[name.id] = len(values)
            values.append(_current(cx, value) if fresh else value)
        name.id = f"§{positions[name.id]}"
    return node, values, effects


def introspection_refusal(cx: Context, path: str) -> Exception:
    return cx.refusal(
        f"`{path.rpartition('.')[2]}` reaches variables by name, out of the compiler's sight",
        "write the expression out",
    )


def expression(cx: Context, node: ast.expr, **traits: Any) -> Value:
    if assigned_names([node]):
        raise cx.refusal(
            "`:=` is not supported here", "assign in a statement before it"
        )
    copied, values, effects = _abstract(cx, node)
    return _emit(cx, values, 1, Template(copied, **traits), effects).result


def define(
    cx: Context, node: ast.FunctionDef | ast.Lambda, defaults: Keywords
) -> Value:
    """A nested function as a value at run time. Most are inlined, and this is dropped."""
    bare = copy.copy(node)
    bare.args = copy.deepcopy(node.args)
    for arg in ast.walk(bare.args):
        if isinstance(arg, ast.arg):
            arg.annotation = None
    bare.args.defaults = [ast.Constant(None) for _ in bare.args.defaults]
    bare.args.kw_defaults = [d and ast.Constant(None) for d in bare.args.kw_defaults]
    outputs = []
    if isinstance(bare, ast.FunctionDef):
        bare.decorator_list, bare.returns, outputs = [], None, [bare.name]
    copied, values, effects = _abstract(cx, bare, outputs, fresh=False)
    positional = [*copied.args.posonlyargs, *copied.args.args]
    for given, args in (
        (
            copied.args.defaults,
            positional[len(positional) - len(copied.args.defaults) :],
        ),
        (copied.args.kw_defaults, copied.args.kwonlyargs),
    ):
        for position, arg in enumerate(args):
            if arg.arg in defaults:
                given[position] = placeholder(len(values))
                values.append(defaults[arg.arg])
    if outputs:
        copied.name = "§r0"
    template = Template(
        copied,
        pinned=False,
        cause="this function is handed to code that has no derivative",
        remedy=STOP_GRADIENT,
    )
    spelling = "writes" if effects.writes else ""
    return cx.build.emit("opaque", values, detail=template, spelling=spelling).result


def statement(cx: Context, node: ast.stmt, cause: str, remedy: str) -> list[Value]:
    """Run a statement as written, and rebind the variables that it assigns."""
    private = {n.name for n in ast.walk(node) if isinstance(n, ast.ExceptHandler)}
    outputs = [name for name in assigned_names([node]) if name not in private]
    if _jumps_out(node) or not all(cx.frame.owner(name) for name in outputs):
        raise cx.refusal(
            "a statement that runs as written cannot return, break, continue or "
            "assign to a global",
            "move it into a function of its own",
        )
    copied, values, effects = _abstract(cx, node, outputs)
    initial = []
    for position, name in enumerate(outputs):
        if old := cx.local(name):
            initial.append((position, len(values)))
            values.append(old)
    for each in ast.walk(copied):
        _rename_binder(each, outputs)
    template = Template(copied, initial=tuple(initial), cause=cause, remedy=remedy)
    op = _emit(cx, values, len(outputs), template, effects)
    for name, result in zip(outputs, op.results):
        cx.bind(name, result)
    return op.results


def _rename_binder(node: ast.AST, outputs: list[str]) -> None:
    """Rename what a statement binds other than through a Name."""
    if isinstance(node, ast.alias):
        bound = node.asname or node.name
        node.asname = f"§r{outputs.index(bound)}" if bound in outputs else node.asname
    elif isinstance(node, ast.FunctionDef | ast.ClassDef | ast.MatchAs | ast.MatchStar):
        if node.name in outputs:
            node.name = f"§r{outputs.index(node.name)}"


def _jumps_out(node: ast.AST, in_loop: bool = False) -> bool:
    if isinstance(node, ast.FunctionDef | ast.Lambda | ast.ClassDef):
        return False
    if (
        isinstance(node, ast.Return)
        or isinstance(node, ast.Break | ast.Continue)
        and not in_loop
    ):
        return True
    in_loop = in_loop or isinstance(node, ast.For | ast.While)
    return any(_jumps_out(child, in_loop) for child in ast.iter_child_nodes(node))


def check(cx: Context, node: ast.Raise | ast.Assert) -> None:
    """Run `raise` or `assert` as written. Neither hands a value back."""
    if assigned_names([node]):
        raise cx.refusal(
            "`:=` is not supported here", "assign in a statement before it"
        )
    copied, values, _ = _abstract(cx, node)
    cx.build.emit("opaque", values, results=0, detail=Template(copied))
