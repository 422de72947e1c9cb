"""Generator functions, run to their end into a list.

That is right only if the generator and its consumer cannot see each other's writes, so
whatever might is refused.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Hashable, Iterator, Sequence

from s2s_ad.analysis.memory import may_alias_argument, read_by, written_by
from s2s_ad.frontend import iteration, operators
from s2s_ad.frontend.context import Context
from s2s_ad.ir.nodes import LOOPS, Block, Const, Op, Template, Value, is_const
from s2s_ad.ir.rewrite import free_in
from s2s_ad.ir.types import reachable
from s2s_ad.reading.modules import UserFunction
from s2s_ad.reading.scopes import assigned_names, body_of, walk_scope

_ITEMS = "yielded items"
_REMEDY = "collect its values in a list, and return that"
_ENDLESS = ("itertools.count", "itertools.cycle", "itertools.repeat")


def _fault(cx: Context, function: UserFunction) -> str:
    nodes = list(walk_scope(body_of(function.node)))
    statements = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        match node:
            case ast.Await() | ast.Nonlocal() | ast.Global() | ast.Try() | ast.With():
                return f"has a `{type(node).__name__.lower()}`"
            case ast.Yield() | ast.YieldFrom() if node not in statements:
                return "uses the value of a `yield`"
            case ast.While(ast.Constant(), body) if not any(
                isinstance(each, ast.Break | ast.Return) for each in walk_scope(body)
            ):
                return "never ends"
            case ast.Call(callee) if (
                getattr(function.scope.resolve(callee), "path", "") in _ENDLESS
            ):
                return "may never end"
    return "calls itself" if function in cx.facts.outlined else ""


def run_eagerly(
    cx: Context, function: UserFunction, run: Callable[[], Value], frame: Hashable
) -> Value:
    fault = (
        _fault(cx, function) if cx.stack else "is itself the function to differentiate"
    )
    if fault:
        raise cx.refusal(f"the generator `{function.name}` {fault}", _REMEDY)
    items = cx.variables[frame, _ITEMS] = cx.build.value("list", [])
    items.name = "items"
    with cx.build.inside(Block()) as body:
        run()
    cx.variables.pop((frame, _ITEMS), None)
    if _writes_in_sight(cx, body, items):
        raise cx.refusal(
            f"the generator `{function.name}` writes to memory that its caller can see",
            "yield copies, or " + _REMEDY,
        )
    cx.build.block.ops += body.ops
    cx.generators[items] = body, function.path == ""
    return iteration.one_shot(cx, items)


def _ordered(
    block: Block, loops: tuple[Op, ...] = ()
) -> Iterator[tuple[Op, tuple[Op, ...]]]:
    for op in block.ops:
        yield op, loops
        for inner in op.blocks:
            yield from _ordered(inner, (*loops, op) if op.name in LOOPS else loops)


def _writes_in_sight(cx: Context, body: Block, items: Value) -> bool:
    """Whether a write may reach the caller's memory, or what has been yielded."""
    outside = reachable(v.type for v in free_in(body) if v is not items)
    yielded = reachable([items.type]) - items.type.sites
    loops = dict(_ordered(body))
    order = list(loops)
    yields = [op for op in order if op.args and op.args[0] is items]
    for op in order:
        written = set() if op in yields else written_by(op, cx.heap)
        if op.name == "invoke":
            written = {s for s in reachable(a.type for a in op.args) if s.written}
        if not written & (outside | yielded) and not any(s.shared for s in written):
            continue
        root = op.args[0]
        while root.op and root.op.args and may_alias_argument(root):
            root = root.op.args[0]
        maker = root.op
        if op.detail and op.name in ("opaque", "invoke") or maker not in loops:
            return True
        # New memory may be written until the next yield.
        between = order[order.index(maker) : order.index(op)]
        repeats = set(loops[op]) - set(loops[maker])
        if maker.blocks or any(y in between or repeats & set(loops[y]) for y in yields):
            return True
    return False


def lower_yield(cx: Context, node: ast.Yield | ast.YieldFrom) -> None:
    items = cx.variables[cx.frame.key, _ITEMS]
    value = cx.expression(node.value) if node.value else Const(None)
    if isinstance(node, ast.YieldFrom):
        cx.build.effect("container.extend", items, operators.as_list(cx, value))
    else:
        cx.build.effect("container.append", items, value)


def check_consumer(cx: Context, sources: Sequence[Value], loop: Op) -> None:
    """Nothing that a loop does may tell that its generator has already finished."""
    for items in cx.generators.keys() & sources:
        body, is_nested = cx.generators[items]
        inputs = [value for value in free_in(body) if value is not items]
        read = reachable(value.type for value in (*inputs, items)) - items.type.sites
        read |= {
            site for op in body.walk() for site in read_by(op, cx.heap) if site.shared
        }
        ops = list(loop.blocks[0].walk())
        writes = any(
            op.name == "invoke" or written_by(op, cx.heap) & read for op in ops
        )
        rebinds = is_nested and any(value in loop.args[1:] for value in inputs)
        stops = not is_const(loop.blocks[0].results[0], False)
        interleaves = any(map(_has_effect, body.walk())) and (
            stops or any(map(_has_effect, ops))
        )
        if writes or rebinds or interleaves:
            raise cx.refusal(
                "this loop and its generator may each see what the other does",
                "make the generator's values a list first",
            )


def check_may_stop(cx: Context, items: Value, call: ast.Call) -> None:
    """`any` and `all` stop early, which shows if the rest would have done something."""
    if items in cx.generators:
        body = cx.generators[items][0]
        effects = _writes_in_sight(cx, body, items) or any(
            map(_has_effect, body.walk())
        )
        if effects or assigned_names([call]):
            raise cx.refusal(
                "this may stop before its generator has done all that it does",
                "write it as a loop with `break`",
            )


def _has_effect(op: Op) -> bool:
    """Such as a random draw."""
    return isinstance(op.detail, Template) and op.detail.pinned
