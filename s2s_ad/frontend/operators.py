"""Operators and subscripts, whose meaning depends on the kinds of their operands."""

from __future__ import annotations

from functools import partial
from typing import Any

from s2s_ad import runtime
from s2s_ad.analysis.indexing import is_container_access, is_surely_container
from s2s_ad.frontend import (
    iteration,
    names,
    objects,
    passthrough,
    queues,
    sparse_operators,
    sparse_values,
)
from s2s_ad.frontend.context import Context
from s2s_ad.frontend.library_calls import call_library, check_writable
from s2s_ad.ir.nodes import Const, Value
from s2s_ad.ir.operators import ADD, MUL
from s2s_ad.ir.types import Dtype, Kind, Spec

_REFLECTED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}


def _special_name(name: str) -> str:
    return name.removeprefix("operator.").rstrip("_")


def unary(cx: Context, name: str, operand: Value) -> Value:
    return sparse_operators.unary(cx, name, operand, partial(_unary, cx, name))


def _unary(cx: Context, name: str, operand: Value) -> Value:
    special = objects.call_special(cx, operand, f"__{_special_name(name)}__", [])
    return special or call_library(cx, name, [operand], {})


def binary(cx: Context, name: str, left: Value, right: Value) -> Value:
    return sparse_operators.binary(cx, name, left, right, partial(_binary, cx, name))


def _binary(cx: Context, name: str, left: Value, right: Value) -> Value:
    short = _special_name(name)
    reflected = _REFLECTED.get(short, f"r{short}")
    if objects.overrides(right, left, f"__{reflected}__"):
        left, right, short = right, left, reflected
    special = objects.call_special(cx, left, f"__{short}__", [right])
    special = special or objects.call_special(cx, right, f"__{reflected}__", [left])
    if special:
        return special
    if short not in (*_REFLECTED, "is", "is_not", "contains"):
        if any(value.type.may_be(Kind.OBJECT | Kind.DICT) for value in (left, right)):
            if (
                name == "operator.or_"
                and left.type.only(Kind.DICT)
                and right.type.only(Kind.DICT)
            ):
                merged = cx.build.call("container.copy", left)
                cx.build.effect("container.update", merged, right)
                return merged
            if left.type.active or right.type.active:
                raise cx.refusal(
                    "the compiler cannot tell what this operator does to these objects",
                    "call a method or a function",
                )
        if any(value.type.only(Kind.TEXT) for value in (left, right)):
            text = {ADD: "_0 + _1", MUL: "_0 * _1", "operator.mod": "_0 % _1"}.get(name)
            if text:
                return text_of(cx, text, [left, right])
        if name in (ADD, MUL) and (joined := _on_sequences(cx, name, left, right)):
            return joined
        for operand in (left, right):
            if operand.type.may_be(Kind.UNKNOWN) and (
                left.type.active or right.type.active
            ):
                _trace_if_object(cx, operand, short)
    return call_library(cx, name, [left, right], {})


def _trace_if_object(cx: Context, operand: Value, short: str) -> None:
    """Static code may have made an instance of a class that defines this operator."""
    if any(site.maker is not None for site in operand.type.sites):
        if any(
            objects.possible_methods(cx, operand, f"__{p}{short}__") for p in ("", "r")
        ):
            cx.trace_makers(operand)


def text_of(cx: Context, text: str, args: list[Value]) -> Value:
    return passthrough.snippet(cx, text, args, **TEXT_TRAITS)


TEXT_TRAITS: dict[str, Any] = {
    "pinned": False,
    "result": Spec(Kind.TEXT),
    "cause": "a derivative cannot pass through a string",
    "remedy": "keep the value as a number",
}


def _on_sequences(cx: Context, name: str, left: Value, right: Value) -> Value | None:
    """`+` joins lists and `*` repeats them. None where the operator is arithmetic."""
    sequence, other = (
        (left, right) if left.type.may_be(Kind.SEQUENCE) else (right, left)
    )
    key = cx.key("operator")
    if not sequence.type.may_be(Kind.SEQUENCE):
        if not left.type.active and not right.type.active:
            return None
        for operand in (left, right):
            if operand.type.active and operand.type.may_be(Kind.UNKNOWN):
                cx.trace_makers(operand)
        return None
    partner = Kind.SEQUENCE if name == ADD else Kind.NUMBER
    if not other.type.may_be(partner | Kind.UNKNOWN) or other.type.floating:
        return None
    sure = sequence.type.only(Kind.SEQUENCE | Kind.UNKNOWN) and other.type.only(partner)
    if not sure:
        if not cx.must_trace(key, [left, right]):
            return None
        if (
            other.type.active
            and not sequence.type.active
            and other.type.only(Kind.UNKNOWN)
        ):
            return None  # as in `x * [1, 2]`; a list in x is refused when it runs
        if not sequence.type.only(Kind.SEQUENCE | Kind.UNKNOWN):
            raise cx.refusal(
                "this value is a list on some paths and an array on others",
                "convert it with np.asarray where it is made",
            )
    if name == MUL:
        count = (
            other
            if other.type.only(Kind.NUMBER)
            else cx.build.call("operator.index", other)
        )
        return cx.build.call("container.repeat", _surely_sequence(cx, sequence), count)
    return cx.build.call(
        "container.concat", _surely_sequence(cx, left), _surely_sequence(cx, right)
    )


def _surely_sequence(cx: Context, value: Value) -> Value:
    if value.type.only(Kind.SEQUENCE):
        return value
    kinds = cx.build.value(
        "tuple", [names.library(cx, f"builtins.{n}") for n in ("list", "tuple")]
    )
    message = f"{cx.where}: a list is joined to this value, so it must be a list too"
    cx.build.effect(runtime.REQUIRE_KIND, value, kinds, message)
    return cx.build.call("container.list", value)


def as_list(cx: Context, value: Value) -> Value:
    """The items of any iterable, as a sequence."""
    if value.type.only(Kind.SEQUENCE):
        return value
    return iteration.collect(cx, iteration.plan_value(cx, value))


def around_star(cx: Context, value: Value, star: int, after: int) -> list[Value]:
    """The first items, a list of those in the middle, and the last items."""
    items = as_list(cx, value)
    middle = cx.build.call(
        "getitem", items, cx.build.call("slice", star, -after or None, None)
    )
    ends = [
        cx.build.call("getitem", items, i) for i in (*range(star), *range(-after, 0))
    ]
    rest = (
        middle
        if middle.type.only(Kind.LIST)
        else cx.build.call("container.list", middle)
    )
    return [*ends[:star], rest, *ends[star:]]


def in_place(cx: Context, name: str, target: Value, operand: Value) -> Value:
    """The value that `target += operand` binds."""
    plain = partial(_in_place, cx, name)
    return sparse_operators.in_place(cx, name, target, operand, plain)


def _in_place(cx: Context, name: str, target: Value, operand: Value) -> Value:
    special = objects.call_special(cx, target, f"__i{_special_name(name)}__", [operand])
    if special:
        return special
    if name == ADD and queues.call_method(cx, target, "extend", [operand]):
        return target
    if target.type.only(Kind.LIST) and name == ADD:
        check_writable(cx, target, operand)
        cx.build.effect("container.extend", target, as_list(cx, operand))
        return target
    if not target.type.may_be(Kind.ARRAY | Kind.UNKNOWN | Kind.LIST | Kind.DICT):
        return binary(cx, name, target, operand)
    if target.type.may_be(Kind.CONTAINER) and cx.must_trace(
        cx.key("operator"), [target, operand]
    ):
        raise cx.refusal(
            "the compiler cannot tell what this operator does to this container",
            "write it out as `a = a + b`, or call a method",
        )
    if operand.type.may_be(Kind.SEQUENCE):
        cx.trace_makers(target)
    check_writable(cx, target, operand)
    if target.type.only(Kind.ARRAY):
        cx.build.effect("inplace", target, operand, detail=name)
        return target
    return cx.build.value("inplace", [target, operand], detail=name)


def as_key(cx: Context, key: Value) -> Value:
    """Keys and the bounds of slices come back with no derivative."""
    inexact = key.type.dtypes and not key.type.dtypes & Dtype.DISCRETE
    if key.type.active and (inexact or not key.type.only(Kind.NUMERIC | Kind.UNKNOWN)):
        raise cx.refusal(
            "a key that depends on the variable would lose its derivative",
            "store it as a value, or round it with int()",
        )
    return key


def get_item(cx: Context, base: Value, index: Value) -> Value:
    return sparse_operators.get_item(cx, base, index, partial(_get_item, cx, index))


def _get_item(cx: Context, index: Value, base: Value) -> Value:
    queues.fill_missing(cx, base, index)
    special = objects.call_special(cx, base, "__getitem__", [index])
    return special or cx.build.call("getitem", names.as_data(cx, base), index)


def set_item(cx: Context, base: Value, index: Value, value: Value) -> None:
    if objects.call_special(cx, base, "__setitem__", [index, value]):
        return
    if sparse_operators.write(cx, "", base, index, value):
        return
    if part := base.made_by("numpy.imag"):
        base = part.args[0]
        real = cx.build.call("numpy.real", cx.build.call("getitem", base, index))
        value = cx.build.call(
            ADD,
            real,
            cx.build.call(MUL, Const(1j), cx.build.call("numpy.asarray", value)),
        )
    if not is_container_access(base.type, index):
        base, value = sparse_operators.for_dense_write(cx, base, value)
    base, index = _place(cx, base, index)
    _check_store(cx, base, value)
    if base.type.may_be(Kind.DICT):
        as_key(cx, index)
    if base.type.only(Kind.LIST) and index.made_by("slice"):
        value = as_list(cx, value)
    cx.build.effect("setitem", base, index, value)


def update_item(
    cx: Context, name: str, base: Value, index: Value, operand: Value
) -> bool:
    """`base[index] += operand` as one operation, if the base is an array."""
    if sparse_operators.write(cx, name, base, index, operand):
        return True
    if base.made_by("numpy.imag"):
        set_item(cx, base, index, binary(cx, name, get_item(cx, base, index), operand))
        return True
    if is_container_access(base.type, index) and not sparse_values.is_made(base):
        return False
    base, operand = sparse_operators.for_dense_write(cx, base, operand)
    base, index = _place(cx, base, index)
    _check_store(cx, base, operand)
    cx.build.effect("update", base, index, operand, detail=name)
    return True


def _place(cx: Context, base: Value, index: Value) -> tuple[Value, Value]:
    """The array and the index that a write goes to, seen through `.flat`."""
    if base not in cx.flats:
        return names.as_data(cx, base), index
    array, build = cx.flats[base], cx.build
    every = cx.call_library("numpy.arange", [build.call("numpy.size", array)], {})
    positions = build.call("getitem", every, index)
    return array, build.call(
        "numpy.unravel_index", positions, build.call("numpy.shape", array)
    )


def _check_store(cx: Context, base: Value, value: Value) -> None:
    check_writable(cx, base, value)
    mixed = base.type.may_be(Kind.CONTAINER) and not is_surely_container(base.type)
    if mixed and cx.must_trace(cx.key("store"), [base, value]):
        raise cx.refusal(
            "this writes to what is a list on some paths and an array on others",
            "make it one or the other",
        )


def truth(cx: Context, value: Value) -> Value:
    """A condition, known now if the value is a tuple of known length or a function."""
    if value.type.only(Kind.TUPLE) and value.type.length is not None:
        return Const(value.type.length > 0)
    return Const(False) if value.type.only(Kind.NONE) else value
