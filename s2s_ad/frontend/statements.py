"""Lowering each kind of statement."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from functools import partial

from s2s_ad.analysis.memory import written_by
from s2s_ad.errors import DifferentiationError
from s2s_ad.frontend import (
    attributes,
    calls,
    control,
    generators,
    iteration,
    names,
    objects,
    operators,
    passthrough,
    patterns,
)
from s2s_ad.frontend.context import Context
from s2s_ad.frontend.control import FALSE, TRUE
from s2s_ad.frontend.expressions import closure
from s2s_ad.frontend.inlining import always_exits
from s2s_ad.frontend.jumps import JUMP, RETURNED, with_jumps_after
from s2s_ad.ir.nodes import Block, Const, Value, is_const
from s2s_ad.ir.operators import NOT, OPERATOR_NAMES
from s2s_ad.ir.types import Kind
from s2s_ad.reading.modules import Library
from s2s_ad.reading.scopes import assigned_names, walk_scope

_JUMPS = (ast.Return, ast.Break, ast.Continue)
_MOST_GUARD_NESTING = 12
_PLAIN_CONTEXTS = (
    "numpy.errstate",
    "numpy.printoptions",
    "warnings.catch_warnings",
    "builtins.open",
    "contextlib.nullcontext",
)


def lower_statements(cx: Context, nodes: Sequence[ast.stmt]) -> None:
    """Lower a block. After a jump that may have been taken, the rest is guarded."""
    pending = list(nodes)[::-1]

    def until_a_jump() -> None:
        while pending and not cx.unreachable and is_const(control.exit_flag(cx), False):
            node = pending.pop()
            if isinstance(node, ast.If) and pending and cx.depth < _MOST_GUARD_NESTING:
                node = _absorbing_rest(node, pending)
            _lower_or_refuse(cx, node)

    def resume() -> None:
        control.leave_iteration(cx, FALSE, FALSE)
        cx.variables[cx.frame.key, "has returned"] = FALSE
        until_a_jump()

    until_a_jump()
    while (
        pending
        and not cx.unreachable
        and not is_const(flag := control.exit_flag(cx), True)
    ):
        with cx.at(pending[-1]):
            control.branch(cx, cx.build.call(NOT, flag), resume, lambda: None)


def _absorbing_rest(node: ast.If, pending: list[ast.stmt]) -> ast.If:
    """If one arm always jumps, what follows belongs to the other, and needs no flag."""
    exits = [always_exits(arm, _JUMPS) for arm in (node.body, node.orelse)]
    arm = node.body if exits[0] else node.orelse
    if exits[0] == exits[1] or isinstance(arm[-1], ast.Raise):
        return node
    rest = pending[::-1]
    pending.clear()
    then, otherwise = node.body + rest * exits[1], node.orelse + rest * exits[0]
    merged = ast.copy_location(ast.If(node.test, then, otherwise), node)
    merged.original = node  # type: ignore[attr-defined]
    return merged


def _lower_or_refuse(cx: Context, node: ast.stmt) -> None:
    """A refusal is noted and lowering goes on, so that all are reported at once."""
    with cx.at(getattr(node, "original", node)):
        try:
            _lower(cx, node)
        except DifferentiationError as error:
            if cx.internal:
                raise
            poison = cx.build.value("refusal", [], detail=error)
            for name in assigned_names([node]):
                if cx.frame.owner(name):
                    cx.bind(name, poison)
            if any(isinstance(each, ast.Return) for each in walk_scope([node])):
                cx.variables[cx.frame.key, "return value"] = poison


def _lower(cx: Context, node: ast.stmt) -> None:
    match node:
        case ast.Expr(ast.Constant()) | ast.Pass() | ast.Global() | ast.Nonlocal():
            pass
        case ast.AnnAssign(value=None):
            pass
        case ast.Expr(ast.Yield() | ast.YieldFrom() as given):
            generators.lower_yield(cx, given)
        case ast.Expr(source):
            cx.expression(source)
        case ast.Assign(targets, source):
            value = cx.expression(source)
            for target in targets:
                cx.assign(target, value)
        case ast.AnnAssign(target, value=ast.expr() as source):
            cx.assign(target, cx.expression(source))
        case ast.AugAssign(target, operator, source):
            _augment(cx, target, OPERATOR_NAMES[type(operator)], source)
        case ast.If(test, then, otherwise):
            condition = operators.truth(cx, cx.expression(test))
            control.branch(
                cx,
                condition,
                partial(cx.statements, then),
                partial(cx.statements, otherwise),
            )
        case ast.For():
            _for(cx, node)
        case ast.While():
            _while(cx, node)
        case ast.Break() | ast.Continue():
            control.leave_iteration(cx, TRUE if isinstance(node, ast.Break) else FALSE)
        case ast.Return(source):
            value = cx.expression(source) if source else Const(None)
            cx.variables[cx.frame.key, "return value"] = value
            cx.variables[cx.frame.key, "has returned"] = TRUE
            control.leave_iteration(cx, TRUE)
        case ast.Raise() | ast.Assert():
            passthrough.check(cx, node)
            cx.unreachable = isinstance(node, ast.Raise)
        case ast.FunctionDef():
            _define(cx, node)
        case ast.Import() | ast.ImportFrom():
            for name in assigned_names([node]):
                binding = cx.frame.function.scope.imported(node, name)
                if binding is None:
                    raise cx.refusal(
                        f"cannot find `{name}` to import", "correct the import"
                    )
                cx.bind(name, names.value_of(cx, binding))
        case ast.Delete(targets):
            for target in targets:
                _delete(cx, target)
        case ast.Match():
            patterns.lower_match(cx, node)
        case ast.With() if _is_plain_with(cx, node):
            _with(cx, node)
        case ast.Try() | ast.With() if found := with_jumps_after(
            node, _unused_suffix(cx)
        ):
            cx.frame.names.update(found[1])
            cx.statements(cx.facts.rewritten.setdefault(node, found[0]))
        case _:
            word = ast.unparse(node).replace(":", " ").split()[0]
            cause = f"a derivative cannot pass through this `{word}` statement"
            remedy = "move the differentiated code out of it, and test for the case with `if`"
            passthrough.statement(cx, node, cause, remedy)


def _unused_suffix(cx: Context) -> str:
    """What keeps our own variables apart from every name that the function uses."""
    used = {getattr(node, "id", "") for node in ast.walk(cx.frame.function.node)}
    suffix = ""
    while {JUMP + suffix, RETURNED + suffix} & used:
        suffix += "_"
    return suffix


def lower_assignment(cx: Context, target: ast.expr, value: Value) -> None:
    match target:
        case ast.Name(name) if cx.frame.owner(name):
            cx.bind(name, value)
        case ast.Name(name):
            module = names.value_of(cx, cx.frame.function.scope.holder_of(name))
            objects.set_attribute(cx, module, name, value)
        case ast.Subscript(base, index):
            operators.set_item(cx, cx.expression(base), cx.expression(index), value)
        case ast.Attribute(base, name):
            objects.set_attribute(cx, cx.expression(base), name, value)
        case ast.Tuple(targets) | ast.List(targets):
            for each, part in zip(targets, _split(cx, targets, value)):
                cx.assign(each.value if isinstance(each, ast.Starred) else each, part)


def _split(cx: Context, targets: list[ast.expr], value: Value) -> list[Value]:
    star = next((i for i, t in enumerate(targets) if isinstance(t, ast.Starred)), None)
    if star is None:
        return iteration.unpack(cx, value, len(targets))
    return operators.around_star(cx, value, star, len(targets) - star - 1)


def _augment(cx: Context, target: ast.expr, name: str, source: ast.expr) -> None:
    if isinstance(target, ast.Subscript):
        base, index = cx.expression(target.value), cx.expression(target.slice)
        # Python reads the item first, which shows only if the right side writes to it.
        block, start = cx.build.block, len(cx.build.block.ops)
        old = operators.get_item(cx, base, index)
        operand = cx.expression(source)
        since = Block(ops=block.ops[start:]).walk()
        writes = any(
            op.name == "invoke" or written_by(op, cx.heap) & base.type.sites
            for op in since
        )
        if writes or not operators.update_item(cx, name, base, index, operand):
            operators.set_item(
                cx, base, index, operators.in_place(cx, name, old, operand)
            )
    elif isinstance(target, ast.Attribute):
        base = cx.expression(target.value)
        old = attributes.get_attribute(cx, base, target.attr, target.value)
        apply = operators.binary if old.made_by("numpy.imag") else operators.in_place
        new = apply(cx, name, old, cx.expression(source))
        if not old.type.only(Kind.ARRAY) or base.type.may_be(Kind.NUMERIC):
            objects.set_attribute(cx, base, target.attr, new)
    else:
        assert isinstance(target, ast.Name)
        old = names.load_name(cx, target.id)
        cx.assign(target, operators.in_place(cx, name, old, cx.expression(source)))


def _delete(cx: Context, target: ast.expr) -> None:
    if isinstance(target, ast.Subscript) and not isinstance(target.slice, ast.Slice):
        cx.build.call(
            "container.pop", cx.expression(target.value), cx.expression(target.slice)
        )
    elif not isinstance(target, ast.Name):
        deletion = ast.copy_location(ast.Delete([target]), target)
        passthrough.statement(
            cx, deletion, "this `del` has no derivative", "build a new list"
        )


def _define(cx: Context, node: ast.FunctionDef) -> None:
    value = closure(cx, node)
    for decorator in reversed(node.decorator_list):
        named = decorator.func if isinstance(decorator, ast.Call) else decorator
        if names.library_path(cx, named) not in calls.TRANSPARENT:
            value = cx.call(cx.expression(decorator), [value], {})
    cx.bind(node.name, value)


def _after_loop(cx: Context, broken: Value, otherwise: list[ast.stmt]) -> None:
    def resume() -> None:
        control.leave_iteration(cx, FALSE, FALSE)
        cx.variables[cx.frame.key, "has returned"] = FALSE
        cx.statements(otherwise)

    if otherwise:
        control.branch(cx, cx.build.call(NOT, broken), resume, lambda: None)


def _for(cx: Context, node: ast.For) -> None:
    def body(item: Value) -> None:
        cx.assign(node.target, item)
        cx.statements(node.body)

    jumps = any(
        isinstance(each, (ast.Break, ast.Continue)) for each in walk_scope(node.body)
    )
    if (
        isinstance(node.iter, ast.Name | ast.Tuple | ast.List)
        and not jumps
        and not node.orelse
    ):
        sequence = cx.expression(node.iter)
        if _unrolls(cx, sequence, node):
            assert sequence.op
            for item in sequence.op.args:
                body(item)
            return
        walk = _keys_or_items(cx, node, sequence)
    elif isinstance(node.iter, ast.Name):
        walk = _keys_or_items(cx, node, cx.expression(node.iter))
    else:
        walk = iteration.plan(cx, node.iter)
    broken = iteration.run(cx, walk, body, assigned_names([node.target, *node.body]))
    _after_loop(cx, broken, node.orelse)


def _unrolls(cx: Context, sequence: Value, node: ast.For) -> bool:
    """A loop over a display of functions, or in a rule, is written out item by item."""
    literal = sequence.made_by("tuple", "list")
    if not literal or any(site.written for site in sequence.type.sites):
        return False
    if any(isinstance(each, ast.Return) for each in walk_scope(node.body)):
        return False
    functions = any(item.type.may_be(Kind.FUNCTION) for item in literal.args)
    return (cx.internal or functions) and (
        literal.name == "tuple"
        or not cx.loop_depth
        or sequence.op in cx.build.block.ops
    )


def _keys_or_items(cx: Context, node: ast.For, sequence: Value) -> iteration.Plan:
    """`for k in p: ... p[k]` shows that an undescribed variable is a dict."""
    if sequence.type.only(Kind.UNKNOWN) and sequence.type.active:
        lookup = ast.dump(ast.Subscript(node.iter, node.target, ast.Load())).replace(
            "Store", "Load"
        )
        if any(
            isinstance(n, ast.Subscript) and ast.dump(n) == lookup
            for n in walk_scope(node.body)
        ):
            return iteration.dict_plan(cx, sequence, "keys")
    return iteration.plan_value(cx, sequence)


def _while(cx: Context, node: ast.While) -> None:
    assigned = assigned_names([node.test, *node.body])

    def simple(each: ast.AST) -> bool:
        if isinstance(each, ast.Call):
            return (
                isinstance(names.resolve(cx, each.func), Library)
                and not each.keywords
                or getattr(each.func, "attr", "")
                in ("sum", "max", "min", "any", "all", "mean")
            )
        return not isinstance(each, ast.NamedExpr)

    if all(map(simple, ast.walk(node.test))):
        test = partial(cx.expression, node.test)
        broken = control.loop(
            cx, None, lambda _: cx.statements(node.body), assigned, test
        )
        return _after_loop(cx, broken, node.orelse)

    # A test that may write or assign is part of the body, and is differentiated with it.
    finished = (cx.key("while"), "finished")
    cx.variables[finished] = FALSE

    def finish() -> None:
        cx.variables[finished] = TRUE
        control.leave_iteration(cx, TRUE)

    def body(_: Value) -> None:
        control.branch(
            cx, cx.expression(node.test), partial(cx.statements, node.body), finish
        )

    control.loop(cx, None, body, assigned)
    _after_loop(cx, cx.build.call(NOT, cx.variables.pop(finished)), node.orelse)


def _is_plain_with(cx: Context, node: ast.With) -> bool:
    """Whether its managers surely let exceptions through."""
    managers = [item.context_expr for item in node.items]
    return all(
        isinstance(m, ast.Call) and names.library_path(cx, m.func) in _PLAIN_CONTEXTS
        for m in managers
    )


def _with(cx: Context, node: ast.With) -> None:
    for item in node.items:
        entered = cx.build.call("enter", cx.expression(item.context_expr))
        if item.optional_vars:
            cx.assign(item.optional_vars, entered)
    cx.statements(node.body)
    for _ in node.items:
        cx.build.effect("exit")
