"""`deque` and `defaultdict`, as a list and a dict whose sites carry their setting."""

from __future__ import annotations

from collections.abc import Callable

from s2s_ad.frontend import control, iteration, operators
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.ir.nodes import Const, Leaf, Value, is_const
from s2s_ad.ir.types import Kind


def _with_setting(cx: Context, made: Value, setting: Value) -> Value:
    for site in made.type.sites:
        cx.settings[site] = setting, cx.build.block, cx.stack
    return made


def _setting(cx: Context, value: Value, kind: int) -> Value | None:
    if not cx.settings or not value.type.may_be(kind):
        return None
    sites = [site for site in value.type.sites if site.kind == kind]
    found = [cx.settings[site] for site in sites if site in cx.settings]
    if not found:
        return None
    setting, block, stack = found[0]
    agree = len(found) == len(sites) and all(control.same(setting, f[0]) for f in found)
    in_reach = block in cx.build.open_blocks and stack is cx.stack
    if not agree or not in_reach and not isinstance(setting, Leaf):
        raise cx.refusal(
            "the compiler cannot tell the `maxlen` or the factory of this collection",
            "make it in one place, before the loop or the branch",
        )
    return setting


def deque(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    given = dict(zip(("iterable", "maxlen"), args)) | keywords
    made = _with_setting(
        cx, cx.build.value("list", []), given.get("maxlen", Const(None))
    )
    if "iterable" in given:
        call_method(cx, made, "extend", [given["iterable"]])
    return made


def defaultdict(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    made = cx.build.value("dict", [])
    if args[1:] or keywords:
        initial = cx.call_library("builtins.dict", args[1:], keywords)
        cx.build.effect("container.update", made, initial)
    return (
        made
        if not args or is_const(args[0], None)
        else _with_setting(cx, made, args[0])
    )


def fill_missing(cx: Context, mapping: Value, key: Value) -> None:
    """Reading a key that a defaultdict lacks stores a new item."""
    if factory := _setting(cx, mapping, Kind.DICT):

        def store() -> None:
            zero = {"builtins.float": 0.0, "builtins.int": 0}.get(
                getattr(factory, "path", "")
            )
            item = cx.call(factory, [], {}) if zero is None else Const(zero)
            cx.store(mapping, key, item)

        held = cx.build.call("operator.contains", mapping, key)
        control.branch(cx, held, lambda: None, store)


def call_method(
    cx: Context, queue: Value, name: str, args: list[Value]
) -> Value | None:
    """A method in which a deque differs from a list."""
    if name == "copy" and _setting(cx, queue, Kind.DICT):
        raise cx.refusal("a copy of a defaultdict has no derivative", "use dict()")
    limit = _setting(cx, queue, Kind.LIST)
    if limit is None:
        return None
    build = cx.build

    def trim(end: int) -> None:
        def drop() -> None:
            pop(end)

        def drop_if_over() -> None:
            over = build.call("operator.gt", build.call("builtins.len", queue), limit)
            control.branch(cx, over, drop, lambda: None)

        bounded = build.call("operator.is_not", limit, None)
        control.branch(cx, bounded, drop_if_over, lambda: None)

    def pop(end: int) -> Value:
        return build.call("container.pop", queue, end)

    def append(item: Value) -> None:
        build.effect("container.append", queue, item)
        trim(0)

    def append_left(item: Value) -> None:
        build.effect("container.insert", queue, 0, item)
        trim(-1)

    adders: dict[str, Callable[[Value], None]] = {"": append, "left": append_left}
    if name == "popleft":
        return pop(0)
    if name == "copy":
        return _with_setting(cx, build.call("container.copy", queue), limit)
    if name in ("append", "appendleft") and len(args) == 1:
        adders[name.removeprefix("append")](args[0])
    elif name in ("extend", "extendleft") and len(args) == 1:
        items = build.call("container.list", operators.as_list(cx, args[0]))
        add = adders[name.removeprefix("extend")]
        iteration.run(cx, iteration.plan_value(cx, items, indexed=True), add)
    else:
        return None
    return Const(None)
