"""Branches and loops, with the variables that they change made SSA values.

`break`, `continue` and `return` set flags, which are variables like any other.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from s2s_ad.analysis.infer import iterated_type
from s2s_ad.frontend.context import Context, Variable
from s2s_ad.ir.nodes import UNDEFINED, Block, Const, Loop, Op, Value, is_const
from s2s_ad.ir.types import NOTHING, Type

MAX_LOOP_DEPTH = 16  # Python itself stops at 20
MAX_BLOCK_DEPTH = 60
FALSE, TRUE = Const(False), Const(True)
Arm = Callable[[], Value | None]
_FLAG_NAMES = {"return value": "result", "has returned": "returned"}


@contextmanager
def _nested(cx: Context, block: Block, levels: int = 1) -> Iterator[None]:
    cx.depth += levels
    try:
        if cx.depth > MAX_BLOCK_DEPTH or cx.loop_depth > MAX_LOOP_DEPTH:
            raise cx.refusal(
                f"with its calls inlined, this nests deeper than the limit of "
                f"{MAX_LOOP_DEPTH} loops or {MAX_BLOCK_DEPTH} blocks",
                "flatten the nesting",
            )
        with cx.build.inside(block):
            yield
    finally:
        cx.depth -= levels


def _fresh(variable: Variable, cx: Context) -> Value:
    name = _FLAG_NAMES.get(variable[1], variable[1].replace(" ", "_"))
    return Value(name, named=not cx.internal)


def same(a: Value, b: Value) -> bool:
    if isinstance(a, Const) and isinstance(b, Const):
        return a.type == b.type and repr(a.value) == repr(b.value)
    return a is b


def branch(
    cx: Context, condition: Value, then: Arm, otherwise: Arm, spelling: str = ""
) -> Value:
    """Lower two alternatives, and merge the variables and the values they give."""
    if isinstance(condition, Const):
        return (then if condition.value else otherwise)() or UNDEFINED
    before = cx.variables
    op = Op("if", [condition], blocks=[Block(), Block()], spelling=spelling)
    outcomes: list[dict[Variable, Value] | None] = []
    value_key = (op, "")
    try:
        for arm, block in zip((then, otherwise), op.blocks):
            cx.variables, cx.unreachable = dict(before), False
            with _nested(cx, block):
                value = arm()
            cx.variables[value_key] = value or UNDEFINED
            outcomes.append(None if cx.unreachable else cx.variables)
    finally:
        cx.variables = before
    cx.build.append(op)
    reached = [outcome for outcome in outcomes if outcome is not None]
    cx.unreachable = not reached
    cx.variables = {}
    for variable in dict.fromkeys(name for outcome in reached for name in outcome):
        values = [outcome.get(variable, UNDEFINED) for outcome in reached]
        old = before.get(variable)
        if all(value is old for value in values):
            cx.variables[variable] = values[0]
            continue
        pair = [o.get(variable, UNDEFINED) if o else UNDEFINED for o in outcomes]
        if len(reached) == 1 and isinstance(values[0], Const):
            pair = values * 2
        cx.variables[variable] = _merge(cx, op, pair, _fresh(variable, cx))
    return cx.variables.pop(value_key, UNDEFINED)


def _merge(cx: Context, op: Op, pair: list[Value], result: Value) -> Value:
    if same(*pair):
        return pair[0]
    tuples = [value.made_by("tuple") for value in pair if value is not UNDEFINED]
    lengths = {len(each.args) if each else -1 for each in tuples}
    if len(lengths) == 1 and -1 not in lengths:  # several results stay separate values
        columns = [v.op.args if v.op else [UNDEFINED] * max(lengths) for v in pair]
        parts = [_merge(cx, op, list(each), Value()) for each in zip(*columns)]
        return cx.build.value("tuple", parts)
    result.named = result.named and bool(result.name) and result.name != "result"
    result.type = pair[0].type.join(pair[1].type)
    for block, value in zip(op.blocks, pair):
        block.results.append(value)
    return op.add_result(result)


def dispatch(
    cx: Context, cases: Sequence[tuple[Callable[[], Value], Arm]], last: Arm
) -> Value:
    """An if/elif chain of (test, arm) pairs."""
    if not cases:
        return last() or UNDEFINED
    (test, arm), *rest = cases
    return branch(cx, test(), arm, lambda: dispatch(cx, rest, last))


def exit_flag(cx: Context) -> Value:
    """Whether the statements that follow are to be skipped."""
    frame = cx.frame
    variable = (frame.loops[-1], "skip") if frame.loops else (frame.key, "has returned")
    return cx.variables.get(variable, FALSE)


def leave_iteration(cx: Context, stop: Value, skip: Value = TRUE) -> None:
    if cx.frame.loops:
        cx.variables[cx.frame.loops[-1], "skip"] = skip
        cx.variables[cx.frame.loops[-1], "stop"] = stop


def loop(
    cx: Context,
    iterable: Value | None,
    body: Callable[[Value], None],
    assigned: Iterable[str] = (),
    test: Callable[[], Value] | None = None,
) -> Value:
    """Lower a `for`, or with no iterable a `while`. Returns whether it was broken off.

    The body is lowered again until the types of the carried variables, and the heap,
    have stopped growing.
    """
    key, frame, before = cx.key("loop"), cx.frame, cx.variables
    types = cx.carried.setdefault(key, {})
    for name in assigned:
        if owner := frame.owner(name):
            types.setdefault((owner.key, name), NOTHING)
    cx.loop_depth += 1
    frame.loops.append(key)
    try:
        settled = False
        while not settled:
            version = cx.heap.version
            with cx.scope(key):
                op, variables = _lower_body(cx, key, iterable, body, test, before)
            settled = _widen(cx, types, before) and version == cx.heap.version
        after = cx.variables
    finally:
        cx.variables, cx.unreachable = before, False
        cx.loop_depth -= 1
        frame.loops.pop()

    stop = after.get((key, "stop"), FALSE)
    op.blocks[0].results.append(stop)
    for variable in variables:
        op.args.append(before.get(variable, UNDEFINED))
        op.blocks[0].results.append(after.get(variable, UNDEFINED))
        result = op.add_result(_fresh(variable, cx))
        result.type = types[variable]
        before[variable] = result
    broken: Value = FALSE
    if not is_const(stop, False):
        broken = Value("stopped", stop.type)
        Loop(op).carry(FALSE, Value("stopped", stop.type), stop, broken)
    cx.build.append(op)
    if (frame.key, "has returned") in variables:
        returned = before[frame.key, "has returned"]
        leave_iteration(cx, returned, returned)
    return broken


def _lower_body(
    cx: Context,
    key: Hashable,
    iterable: Value | None,
    body: Callable[[Value], None],
    test: Callable[[], Value] | None,
    before: dict[Variable, Value],
) -> tuple[Op, list[Variable]]:
    types = cx.carried[key]
    op = Op("for" if iterable else "while", [iterable] if iterable else [])
    block = Block()
    item = Value(type=iterated_type(iterable, cx.heap, key) if iterable else NOTHING)
    block.params += [item] if iterable else []
    cx.variables = {**before, (key, "skip"): FALSE, (key, "stop"): FALSE}
    for variable in types:
        types[variable] = types[variable].join(before.get(variable, UNDEFINED).type)
        cx.variables[variable] = param = _fresh(variable, cx)
        param.type = types[variable]
        block.params.append(param)
    op.blocks.append(block)
    if not iterable:
        op.blocks.append(Block())
        with _nested(cx, op.blocks[1]):
            op.blocks[1].results.append(test() if test else TRUE)
    with _nested(cx, block):
        body(item)
    if cx.unreachable:
        cx.variables = {}
    return op, list(types)


def _widen(
    cx: Context, types: dict[Variable, Type], before: dict[Variable, Value]
) -> bool:
    """Take in what the body assigned. Returns whether that was all foreseen."""
    foreseen = True
    for variable, value in cx.variables.items():
        if variable in types or before.get(variable, value) is not value:
            wider = types.get(variable, NOTHING).join(value.type)
            foreseen &= wider == types.get(variable)
            types[variable] = wider
    return foreseen
