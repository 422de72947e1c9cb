"""Library functions that are part of the language: they build containers or functions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

from s2s_ad import runtime
from s2s_ad.frontend import (
    attributes,
    control,
    distributions,
    iteration,
    names,
    objects,
    operators,
    passthrough,
    queues,
    transforms,
)
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import Effects
from s2s_ad.frontend.library_calls import call_library
from s2s_ad.ir.nodes import Const, Symbol, Value, is_const
from s2s_ad.ir.operators import BINARY, UNARY
from s2s_ad.ir.types import Kind, Spec, join_all, reachable
from s2s_ad.reading import classes
from s2s_ad.reading.modules import UserClass

Form = Callable[[Context, list[Value], Keywords], Value | None]


def call(cx: Context, path: str, args: list[Value], keywords: Keywords) -> Value:
    form = _FORMS.get(path)
    if distributions.is_distribution(path):
        return distributions.freeze(cx, path, args, keywords)
    return (form and form(cx, args, keywords)) or call_library(cx, path, args, keywords)


def _traced(form: Form, path: str) -> Form:
    """A form for active data. On static data the call runs as written."""

    def apply(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
        key, values = cx.key("builtin"), [*args, *keywords.values()]
        known = all(v.type.only(Kind.SEQUENCE) for v in values) and path in _CONVERSIONS
        if known or cx.internal or cx.must_trace(key, values):
            return form(cx, args, keywords)
        callee = names.library(cx, path)
        return cx.made_by(
            key, passthrough.opaque_call(cx, callee, args, keywords, Effects())
        )

    return apply


def _sequence(kind: str, cx: Context, args: list[Value], keywords: Keywords) -> Value:
    if not args:
        return cx.build.value(kind, [])
    if kind == "tuple" and args[0].made_by("tuple"):
        return args[0]
    items = operators.as_list(cx, args[0])
    fresh = items is not args[0] or items in cx.one_shots
    cx.one_shots.pop(items, None)
    return (
        items if fresh and kind == "list" else cx.build.call(f"container.{kind}", items)
    )


def _dict(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    if args and args[0].type.only(Kind.DICT):
        made = cx.build.call("container.copy", args[0])
    else:
        made = cx.build.value("dict", [])

        def store(pair: Value) -> None:
            cx.store(made, *iteration.unpack(cx, pair, 2))

        if args and args[0].type.only(Kind.UNKNOWN):
            iteration.run(cx, iteration.dict_plan(cx, args[0], "items"), store)
        elif args:
            iteration.run(cx, iteration.plan_value(cx, args[0]), store)
    for name, value in keywords.items():
        cx.build.effect("setitem", made, name, value)
    return made


def _adapter(
    path: str, cx: Context, args: list[Value], keywords: Keywords
) -> Value | None:
    if not args:
        return None
    if path == "builtins.map":
        zipped = iteration.adapt_values(cx, "builtins.zip", args[1:], {})

        def mapped(raw: Value) -> Value:
            return cx.call(
                args[0], iteration.unpack(cx, zipped.item(raw), len(args) - 1), {}
            )

        walk = iteration.Plan(zipped.iterable, mapped, zipped.length)
    elif path == "itertools.cycle":
        return None
    else:
        walk = iteration.adapt_values(cx, path, args, keywords)
    return iteration.one_shot(cx, iteration.collect(cx, walk))


def _extreme(
    name: str, cx: Context, args: list[Value], keywords: Keywords
) -> Value | None:
    """Python's max and min return the first of equal arguments."""
    if not cx.must_trace(cx.key("extreme"), [*args, *keywords.values()]):
        numbers = join_all(arg.type for arg in args)
        if len(args) < 2 or keywords or not numbers.only(Kind.NUMBER):
            return None
        if all(isinstance(arg, Const) for arg in args):
            return (max if name == "max" else min)(
                args, key=lambda a: getattr(a, "value", 0)
            )
        callee, spec = names.library(cx, f"builtins.{name}"), Spec(
            Kind.NUMBER, 0, numbers.dtypes
        )
        return passthrough.opaque_call(
            cx, callee, args, {}, Effects(), pinned=False, result=spec
        )
    if len(args) < 2 or keywords:
        items = args[0] if len(args) == 1 else cx.build.value("tuple", args)
        return call_library(cx, f"s2s_ad.{name}_of", [items], keywords)

    def better(best: Value, other: Value) -> Value:
        beats = operators.binary(
            cx, "operator.gt" if name == "max" else "operator.lt", other, best
        )
        return control.branch(cx, beats, lambda: other, lambda: best, "expression")

    return reduce(better, args)


def _partial(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
    if not args:
        return None
    callee = names.library(cx, "functools.partial")
    value = passthrough.opaque_call(
        cx, callee, args, keywords, Effects(), pinned=False, quiet=True,
        cause="this function is handed to code that has no derivative",
    )  # fmt: skip
    made = names.Partial(
        value, cx.build.block, cx.loop_depth > 0, args[0], args[1:], keywords
    )
    return names.function_value(cx, cx.key("partial"), made)


def _operator(
    name: str, cx: Context, args: list[Value], keywords: Keywords
) -> Value | None:
    values = [*args, *(keywords[k] for k in ("base", "exp") if k in keywords)]
    if len(values) == 2:
        return operators.binary(cx, name, *values)
    return operators.unary(cx, name, values[0]) if len(values) == 1 else None


def _special(
    name: str, cx: Context, args: list[Value], keywords: Keywords
) -> Value | None:
    return objects.call_special(cx, args[0], name, args[1:]) if args else None


def _iterator(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
    return (
        iteration.one_shot(cx, _sequence("list", cx, args, {}))
        if len(args) == 1
        else None
    )


def _slice(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    bounds = [Const(None)] * (len(args) == 1) + [
        operators.as_key(cx, arg) for arg in args
    ]
    return cx.build.value("slice", bounds + [Const(None)] * (3 - len(bounds)))


def _getattr(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
    if (
        len(args) < 2
        or not isinstance(name := args[1], Const)
        or not str(name.value).isidentifier()
    ):
        return None
    fetch = partial(attributes.get_attribute, cx, args[0], name.value)
    if len(args) == 2:
        return fetch()
    present = cx.build.call("builtins.hasattr", args[0], name)
    return control.branch(cx, present, fetch, lambda: args[2], "expression")


def _setattr(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
    if (
        len(args) != 3
        or not isinstance(name := args[1], Const)
        or not str(name.value).isidentifier()
    ):
        return None
    objects.set_attribute(cx, args[0], name.value, args[2])
    return Const(None)


def _type(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
    known = objects.exact_classes(args[0]) if len(args) == 1 else None
    return names.value_of(cx, known[0]) if known and len(known) == 1 else None


def _isinstance(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
    if (
        len(args) != 2
        or not isinstance(args[1], Symbol)
        or not isinstance(cls := args[1].target, UserClass)
    ):
        return None
    if known := objects.exact_classes(args[0]):
        answers = {cls in classes.ancestry(each) for each in known}
        return (
            Const(answers.pop())
            if len(answers) == 1 and not args[0].type.may_be(Kind.NONE)
            else None
        )
    return Const(False) if args[0].type.only(Kind.NUMERIC) else None


def _copy(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
    if args and args[0].type.only(Kind.LIST | Kind.DICT):
        return cx.build.call("container.copy", args[0])
    if args and args[0].type.only(Kind.NUMERIC):
        return cx.build.call(runtime.SNAPSHOT, args[0])
    if args and args[0].type.only(Kind.NUMERIC | Kind.UNKNOWN) and args[0].type.active:
        wanted = f"{cx.where}: copy.copy has a derivative rule for an array"
        cx.build.effect(
            runtime.REQUIRE_KIND, args[0], names.library(cx, "numpy.ndarray"), wanted
        )
        return cx.build.call("numpy.copy", args[0])
    return None


def _deep_copy(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    targets = (site.target for site in reachable([args[0].type]))
    if any(
        isinstance(t, UserClass) and classes.find_method(t, "__deepcopy__")
        for t in targets
    ):
        raise cx.refusal(
            "`__deepcopy__` has no derivative", "copy it in a plain method"
        )
    if not args[0].type.only(
        Kind.NUMERIC
    ):  # it would keep aliases that a snapshot does not
        cx.build.effect(
            runtime.REQUIRE_APART, f"{cx.where}: a part of this copy", args[0]
        )
    return cx.build.call(runtime.SNAPSHOT, args[0])


def _pad(cx: Context, args: list[Value], keywords: Keywords) -> Value | None:
    """The modes that compute their padding have a definition of their own."""
    mode = keywords.get("mode") or (args[2] if args[2:] else Const(None))
    if is_const(mode, *_COMPUTED_PADDING) and args and args[0].type.active:
        return call_library(cx, "numpy.pad.fallback", args, keywords)
    return None


def _unsupported(cx: Context, args: list[Value], keywords: Keywords) -> Value:
    """A composite says that it does not cover this call."""
    reason = args[0].value if isinstance(args[0], Const) else ""
    cause, remedy = (
        f"there is no derivative rule for {reason}",
        "see `s2sad rules` for what is covered",
    )
    if cx.depth > cx.frame.depth:  # only the running program knows whether it gets here
        return passthrough.raise_when_run(cx, cause, remedy)
    raise cx.refusal(cause, remedy)


_COMPUTED_PADDING = "linear_ramp maximum mean median minimum".split()
_CONVERSIONS = ("builtins.list", "builtins.tuple")
_FORMS: dict[str, Form] = {
    "builtins.list": _traced(partial(_sequence, "list"), "builtins.list"),
    "builtins.tuple": _traced(partial(_sequence, "tuple"), "builtins.tuple"),
    "builtins.dict": _traced(_dict, "builtins.dict"),
    "builtins.max": partial(_extreme, "max"),
    "builtins.min": partial(_extreme, "min"),
    "builtins.pow": partial(_operator, "operator.pow"),
    "builtins.iter": _traced(_iterator, "builtins.iter"),
    "builtins.slice": _slice,
    "builtins.getattr": _getattr,
    "builtins.setattr": _setattr,
    "builtins.object.__setattr__": _setattr,
    "builtins.type": _type,
    "builtins.isinstance": _isinstance,
    "collections.deque": _traced(queues.deque, "collections.deque"),
    "collections.defaultdict": _traced(queues.defaultdict, "collections.defaultdict"),
    "numpy.pad": _pad,
    "copy.copy": _copy,
    "copy.deepcopy": _traced(_deep_copy, "copy.deepcopy"),
    "functools.partial": _partial,
    "s2s_ad.rules.declare.derivative_order": lambda cx, args, _: Const(cx.order),
    "s2s_ad.rules.declare.transposes": transforms.is_pure,
    **{f"s2s_ad.{k}": partial(transforms.transform, k) for k in transforms.KINDS},
    "dataclasses.replace": _traced(
        lambda cx, args, changes: objects.replaced(cx, args[0], changes),
        "dataclasses.replace",
    ),
    "operator.getitem": lambda cx, args, _: operators.get_item(cx, *args),
    "s2s_ad.runtime.arrays.unsupported": _unsupported,
    **{path: _traced(partial(_adapter, path), path) for path in iteration.LAZY},
    **{f"builtins.{n}": partial(_special, f"__{n}__") for n in ("abs", "len", "float")},
    **{
        f"operator.{n}": partial(_operator, f"operator.{n}")
        for n in (BINARY | UNARY).values()
    },
}
