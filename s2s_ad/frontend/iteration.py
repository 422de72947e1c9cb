"""Loops over data. An active sequence is walked by index, which can be reversed."""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from s2s_ad.analysis.memory import STORES, written_by
from s2s_ad.frontend import (
    control,
    generators,
    names,
    objects,
    passthrough,
    sparse_values,
)
from s2s_ad.frontend.context import Context, Frame
from s2s_ad.ir.nodes import Block, Const, Template, Value
from s2s_ad.ir.operators import STRUCTURAL
from s2s_ad.ir.types import ANY_KEY, Kind
from s2s_ad.reading.scopes import Comprehension, assigned_names

# Adapters that hand on items unchanged: the number of leading arguments that are
# iterables (None for all), and whether an item is a tuple of theirs.
_ADAPTERS: dict[str, tuple[int | None, bool]] = {
    "builtins.zip": (None, True),
    "builtins.enumerate": (1, True),
    "builtins.reversed": (1, False),
    "itertools.product": (None, True),
    "itertools.pairwise": (1, True),
    "itertools.combinations": (1, True),
    "itertools.combinations_with_replacement": (1, True),
    "itertools.permutations": (1, True),
    "itertools.islice": (1, False),
    "itertools.cycle": (1, False),
}
LAZY = frozenset({*_ADAPTERS, "builtins.map"})


@dataclass
class Plan:
    """A static iterable, and how to get from its items to those that the user wants."""

    iterable: Value
    fetch: Callable[[Value], Value] | None = None
    length: Value | None = None  # if the iterable is range(length)
    sources: list[Value] = field(default_factory=list)
    reversible: bool = True
    reads_ahead: bool = False  # of the step that gets the item, as itertools does

    def item(self, raw: Value) -> Value:
        return self.fetch(raw) if self.fetch else raw


def _indices(
    cx: Context, length: Value, fetch: Callable[[Value], Value], sources: list[Value]
) -> Plan:
    return Plan(cx.build.call("builtins.range", length), fetch, length, sources)


def plan_value(cx: Context, value: Value, indexed: bool = False) -> Plan:
    if sparse_values.is_made(value):
        value = sparse_values.as_dense(cx, value)
    kind = value.type
    if kind.may_be(Kind.OBJECT):
        if iterator := objects.call_special(cx, value, "__iter__", []):
            custom = bool(objects.possible_methods(cx, value, "__reversed__"))
            return replace(plan_value(cx, iterator), reversible=not custom)
    if kind.only(Kind.DICT):
        return Plan(cx.build.value("keys", [value]))
    indexable = indexed and kind.only(Kind.SEQUENCE | Kind.ARRAY | Kind.RANGE)
    if not indexable and not cx.must_trace(cx.key("iterate"), [value]):
        return Plan(value)
    opaque = (
        value.op and isinstance(value.op.detail, Template) and kind.may_be(Kind.UNKNOWN)
    )
    if opaque:
        cx.trace_makers(value)
    if kind.may_be(Kind.DICT | Kind.OBJECT):
        raise cx.refusal(
            "the compiler cannot tell what this loop runs over",
            "loop over a list or an array",
        )
    length = cx.build.call("builtins.len", value)
    return _indices(cx, length, partial(cx.build.call, "getitem", value), [value])


def plan(cx: Context, node: ast.expr, indexed: bool = False) -> Plan:
    with cx.at(node):
        if isinstance(node, ast.Call) and not any(k.arg is None for k in node.keywords):
            plain = not any(isinstance(arg, ast.Starred) for arg in node.args)
            path = names.library_path(cx, node.func)
            if path in LAZY and node.args and plain:
                return _adapted(cx, path, node)
            if path == "numpy.ndenumerate" and len(node.args) == 1 and plain:
                return _entries(cx, cx.expression(node.args[0]))
            function = node.func
            if isinstance(function, ast.Attribute) and not path and not node.args:
                if function.attr in ("items", "values", "keys"):
                    if found := _over_dict(cx, function):
                        return found
        return plan_value(cx, cx.expression(node), indexed)


def _entries(cx: Context, value: Value) -> Plan:
    """Each entry is read when its turn comes, and so shows the writes before it."""
    build, array = cx.build, cx.call_library("numpy.asarray", [value], {})
    positions = cx.call_library("numpy.ndindex", [build.call("numpy.shape", array)], {})
    return Plan(
        positions,
        lambda at: build.value("tuple", [at, build.call("getitem", array, at)]),
    )


def _over_dict(cx: Context, node: ast.Attribute) -> Plan | None:
    if not isinstance(node.value, ast.Name | ast.Attribute | ast.Subscript):
        return None
    mapping = cx.expression(node.value)
    if not mapping.type.only(Kind.DICT | Kind.UNKNOWN):
        return None
    if not mapping.type.only(Kind.DICT) and not cx.must_trace(
        cx.key("iterate"), [mapping]
    ):
        return None
    return dict_plan(cx, mapping, node.attr)


def dict_plan(cx: Context, mapping: Value, view: str) -> Plan:
    def fetch(key: Value) -> Value:
        key.name = key.name or "key"
        value = cx.build.call("getitem", mapping, key)
        return value if view == "values" else cx.build.value("tuple", [key, value])

    return Plan(cx.build.value("keys", [mapping]), None if view == "keys" else fetch)


def _adapted(cx: Context, path: str, node: ast.Call) -> Plan:
    if path == "builtins.map":
        function = cx.expression(node.args[0])
        inner = adapt(
            cx, "builtins.zip", [plan(cx, a, True) for a in node.args[1:]], [], {}
        )

        def mapped(raw: Value) -> Value:
            return cx.call(
                function, unpack(cx, inner.item(raw), len(node.args) - 1), {}
            )

        return Plan(inner.iterable, mapped, inner.length, inner.sources)
    count = _ADAPTERS[path][0]
    indexed = any(v.type.active for v in passthrough.inputs_of(cx, node))
    plans = [plan(cx, arg, indexed) for arg in node.args[:count]]
    rest = [cx.expression(arg) for arg in node.args[len(plans) :]]
    keywords = {k.arg: cx.expression(k.value) for k in node.keywords if k.arg}
    return adapt(cx, path, plans, rest, keywords)


def adapt_values(
    cx: Context, path: str, args: list[Value], keywords: dict[str, Value]
) -> Plan:
    plans = [plan_value(cx, arg, True) for arg in args[: _ADAPTERS[path][0]]]
    return adapt(cx, path, plans, args[len(plans) :], keywords)


def adapt(
    cx: Context,
    path: str,
    plans: list[Plan],
    rest: list[Value],
    keywords: dict[str, Value],
) -> Plan:
    build, first = cx.build, plans[0]
    sources = [source for each in plans for source in each.sources]
    lengths = [each.length for each in plans if each.length]
    if path == "builtins.reversed" and not first.reversible:
        raise cx.refusal("`__reversed__` has no derivative", "call it as a method")
    if path == "builtins.reversed" and first.iterable.type.only(Kind.RANGE):
        backwards = build.call("slice", None, None, -1)
        if first.length:
            last = build.call("operator.sub", first.length, 1)
            return Plan(
                first.iterable,
                lambda i: first.item(build.call("operator.sub", last, i)),
                first.length,
                sources,
            )
        return Plan(
            build.call("getitem", first.iterable, backwards), first.fetch, None, sources
        )
    if path == "builtins.enumerate" and first.length:
        start = rest[0] if rest else keywords.get("start")

        def numbered(index: Value) -> Value:
            number = build.call("operator.add", index, start) if start else index
            return build.value("tuple", [number, first.item(index)])

        return Plan(first.iterable, numbered, first.length, sources)
    if path == "builtins.zip" and len(lengths) == len(plans) and not keywords:
        shortest = (
            lengths[0] if len(plans) == 1 else build.call("builtins.min", *lengths)
        )
        return _indices(
            cx,
            shortest,
            lambda i: build.value("tuple", [p.item(i) for p in plans]),
            sources,
        )

    args = [*(each.iterable for each in plans), *rest, *keywords.values()]
    # Pinned, since an iterator has state: it must be made once, where it stands.
    iterable = build.emit(path, args, list(keywords), spelling="iterator").result
    if not any(each.fetch for each in plans):
        return Plan(iterable)
    if not _ADAPTERS[path][1]:
        return Plan(iterable, first.fetch, None, sources)

    def fetch(raw: Value) -> Value:
        if raw.type.length is None:
            raise cx.refusal(
                f"the size of the tuples from `{path}` is not known",
                "write it as a number",
            )
        parts = unpack(cx, raw, raw.type.length)
        if path == "builtins.enumerate":
            return build.value("tuple", [parts[0], first.item(parts[1])])
        return build.value(
            "tuple", [plans[i % len(plans)].item(p) for i, p in enumerate(parts)]
        )

    ahead = path.startswith("itertools.") or any(each.reads_ahead for each in plans)
    return Plan(iterable, fetch, None, sources, reads_ahead=ahead)


def unpack(cx: Context, value: Value, count: int) -> list[Value]:
    if sparse_values.is_made(value):
        value = sparse_values.as_dense(cx, value)
    literal = value.made_by("tuple")
    if literal and len(literal.args) == count:
        return list(literal.args)
    if value.type.may_be(Kind.OBJECT):
        value = collect(cx, plan_value(cx, value))
    return cx.build.emit("unpack", [value], results=count).results


def run(
    cx: Context, walk: Plan, body: Callable[[Value], None], assigned: Sequence[str] = ()
) -> Value:
    """Loop over a plan. Returns whether the loop was broken off."""

    def step(raw: Value) -> None:
        body(walk.item(raw))
        if walk.length and not raw.name:
            raw.name = "i"

    broken = control.loop(cx, walk.iterable, step, assigned)
    generators.check_consumer(
        cx, [walk.iterable, *walk.sources], cx.build.block.ops[-1]
    )
    stores = (op for op in cx.build.block.ops[-1].blocks[0].walk() if op.name in STORES)
    if walk.reads_ahead and any(
        op.args[0] in walk.sources and (op.args[0].type.rank or 1) == 1 for op in stores
    ):
        raise cx.refusal(
            "this loop assigns to items that itertools has already taken",
            "loop over indices, or over a copy",
        )
    resized = {
        site
        for op in cx.build.block.ops[-1].blocks[0].walk()
        if op.name in STRUCTURAL
        for site in written_by(op, cx.heap)
    }
    if any(
        resized & source.type.sites
        for source in walk.sources
        if source.type.only(Kind.LIST)
    ):
        raise cx.refusal(
            "this loop changes the length of the list that it runs over",
            "use a while loop, or loop over a copy",
        )
    return broken


def collect(cx: Context, walk: Plan) -> Value:
    items = cx.build.value("list", [])
    items.name = "items"

    def keep(item: Value) -> None:
        cx.build.effect("container.append", items, item)

    run(cx, walk, keep)
    return items


def transposed(cx: Context, rows: Value) -> Value:
    """`zip(*rows)`, as a tuple of columns."""
    if rows.type.length is not None:
        return one_shot(
            cx,
            collect(
                cx,
                adapt_values(
                    cx, "builtins.zip", unpack(cx, rows, rows.type.length), {}
                ),
            ),
        )
    width = cx.heap.load(rows.type, ANY_KEY).length
    if width is None:
        raise cx.refusal(
            "the length of these rows is not known",
            "take each column in a comprehension",
        )
    columns = [cx.build.value("list", []) for _ in range(width)]

    def deal(row: Value) -> None:
        for column, item in zip(columns, unpack(cx, row, width)):
            cx.build.effect("container.append", column, item)

    run(cx, plan_value(cx, rows), deal)
    return cx.build.value(
        "tuple", [cx.build.call("container.tuple", c) for c in columns]
    )


def comprehend(cx: Context, node: Comprehension, each: Callable[[], None]) -> None:
    """Call `each` for every binding of a comprehension's variables."""
    outer = cx.frame
    bound = assigned_names(generator.target for generator in node.generators)
    frame = Frame(
        cx.key("comprehension"), outer.function, set(bound), outer, outer.caller
    )
    frame.in_loop = cx.loop_depth > 0
    first = plan(cx, node.generators[0].iter)

    def nest(depth: int) -> None:
        if depth == len(node.generators):
            return each()
        generator = node.generators[depth]

        def body(item: Value) -> None:
            cx.assign(generator.target, item)
            admit(generator.ifs)

        def admit(tests: list[ast.expr]) -> None:
            if not tests:
                return nest(depth + 1)
            control.branch(
                cx, cx.expression(tests[0]), lambda: admit(tests[1:]), lambda: None
            )

        walk = plan(cx, generator.iter) if depth else first
        run(
            cx,
            walk,
            body,
            [*assigned_names([generator.target]), *assigned_names([node])],
        )

    with cx.within(frame):
        nest(0)


def comprehension(cx: Context, node: Comprehension) -> Value:
    key = cx.key("comprehension")
    inputs = passthrough.inputs_of(cx, node)
    if isinstance(node, ast.SetComp) or not (
        cx.must_trace(key, inputs) or cx.internal or assigned_names([node])
    ):
        cause = "a set has no derivative"
        return cx.made_by(
            key, passthrough.expression(cx, node, cause=cause, remedy="use a list")
        )
    start = len(cx.build.block.ops)
    made = cx.build.value("dict" if isinstance(node, ast.DictComp) else "list", [])
    made.name = "items"

    def add() -> None:
        if isinstance(node, ast.DictComp):
            cx.store(made, cx.expression(node.key), cx.expression(node.value))
        else:
            cx.build.effect("container.append", made, cx.expression(node.elt))

    comprehend(cx, node, add)
    if not isinstance(node, ast.GeneratorExp):
        return made
    # Only the first iterable is worked out at once.
    first, *inner = node.generators
    later = [ast.comprehension(first.target, ast.Constant(None), first.ifs, 0), *inner]
    return run_early(cx, made, start, ast.GeneratorExp(node.elt, later))


def run_early(cx: Context, items: Value, start: int, lazy: ast.expr) -> Value:
    """The operations from `start` on have listed what Python would make on demand."""
    if not cx.internal:
        cx.generators[items] = Block(ops=cx.build.block.ops[start:]), True
        cx.postponed[items] = cx.frame, lazy, passthrough.inputs_of(cx, lazy)
    return one_shot(cx, items)


def one_shot(cx: Context, items: Value) -> Value:
    """A list that stands in for an iterator, which is right if it is used at once."""
    cx.one_shots[items] = cx.build.block, len(cx.build.block.ops)
    return items


def use_once(cx: Context, value: Value) -> None:
    if value not in cx.one_shots or cx.internal:
        return
    made = cx.one_shots[value]
    cx.one_shots[value] = None
    if made:
        block, position = made
        later = [
            op
            for top in block.ops[position:]
            for op in (top, *(o for b in top.blocks for o in b.walk()))
        ]
        frame, lazy, inputs = cx.postponed.get(value, (None, None, None))
        rebound = (
            frame is cx.frame and lazy and passthrough.inputs_of(cx, lazy) != inputs
        )
        writes = any(written_by(op, cx.heap) for op in later)
        if block is cx.build.block and not writes and not rebound:
            return
    raise cx.refusal(
        "an iterator over active values must be used once, and straight away",
        "make it a list",
    )


def total(
    cx: Context,
    node: Comprehension,
    start: Value,
    combine: Callable[[Value, Value], Value],
) -> Value:
    """`sum` of a comprehension, as a loop with no list."""
    assert not isinstance(node, ast.DictComp)
    variable = (cx.key("total"), "total")
    cx.variables[variable] = start

    def add() -> None:
        term = cx.expression(node.elt)
        cx.variables[variable] = combine(cx.variables[variable], term)

    comprehend(cx, node, add)
    return cx.variables.pop(variable, Const(0))
