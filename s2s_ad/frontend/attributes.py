"""Attributes and method calls, on arrays, containers, objects and unknown values."""

from __future__ import annotations

import ast
from functools import lru_cache, partial

from s2s_ad.frontend import (
    control,
    distributions,
    iteration,
    names,
    objects,
    operators,
    outputs,
    passthrough,
    queues,
    sparse_methods,
)
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import (
    LOGGING_METHODS,
    Effects,
    function_effects,
    method_effects,
)
from s2s_ad.frontend.library_calls import call_library, check_writable
from s2s_ad.ir.nodes import Const, Symbol, Value
from s2s_ad.ir.types import Kind, Spec
from s2s_ad.reading import classes
from s2s_ad.reading.modules import Data, UserClass, UserFunction, member
from s2s_ad.rules.table import find_rule, rule_of

_ARRAY_ATTRIBUTES = {
    "T": "numpy.transpose",
    "mT": "numpy.matrix_transpose",
    "real": "numpy.real",
    "imag": "numpy.imag",
    "shape": "numpy.shape",
    "size": "numpy.size",
    "ndim": "numpy.ndim",
    "dtype": "numpy.ndarray.dtype",
}
_RAW_MEMORY = ("base", "data", "ctypes")
_LAYOUT = ("flags", "strides", "nbytes", "itemsize")
# Methods that take the arguments of the NumPy function of the same name.
_ARRAY_METHODS = (
    """all any argmax argmin argsort argpartition astype clip conj conjugate
copy cumprod cumsum diagonal dot max mean min nonzero prod ravel repeat reshape round
searchsorted squeeze std sum swapaxes take trace transpose var""".split()
)
_LIST_METHODS = ("append", "extend", "insert", "pop", "reverse", "clear")


def _array_method(name: str) -> str | None:
    if find_rule(f"numpy.ndarray.{name}") and name not in _ARRAY_ATTRIBUTES:
        return f"numpy.ndarray.{name}"
    return f"numpy.{name}" if name in _ARRAY_METHODS else None


def _looks_like_object(cx: Context, node: ast.expr) -> bool:
    """Whether the function asks this same expression for something that no array has."""
    if not isinstance(node, ast.Name):
        return False
    return node.id == "self" or node.id in _object_names(cx.frame.function.node)


@lru_cache(maxsize=256)
def _object_names(function: ast.AST) -> set[str]:
    known = (*_ARRAY_ATTRIBUTES, *_RAW_MEMORY, *_LAYOUT, "flat")
    return {
        each.value.id
        for each in ast.walk(function)
        if isinstance(each, ast.Attribute) and isinstance(each.value, ast.Name)
        if each.attr not in known and not _array_method(each.attr)
    }


def _is_array(cx: Context, value: Value, node: ast.expr | None) -> bool:
    if value.type.may_be(Kind.NUMERIC):
        return True
    return value.type.only(Kind.UNKNOWN | Kind.NONE) and not (
        node and _looks_like_object(cx, node)
    )


def get_attribute(
    cx: Context, base: Value, name: str, node: ast.expr | None = None
) -> Value:
    plain = partial(_get_attribute, cx, name, node)
    return sparse_methods.get_attribute(cx, base, name, plain)


def _get_attribute(cx: Context, name: str, node: ast.expr | None, base: Value) -> Value:
    if isinstance(base, Symbol) and not base.type.may_be(Kind.NUMBER):
        return _static_member(cx, base, name)
    rule = rule_of(base.op) if base.op else None
    if rule and name in rule.fields:
        return cx.build.call("getitem", base, rule.fields.index(name))
    if name in _ARRAY_ATTRIBUTES and _is_array(cx, base, node):
        path = _ARRAY_ATTRIBUTES[name]
        # Any object may have a `size`; only the variable is sure to be an array.
        if (
            base.type.active
            or not base.type.may_be(Kind.UNKNOWN)
            or name != "size"
            or not _has_field(cx, name)
        ):
            return call_library(cx, path, [base], {}, f".{name}")
    array = _is_array(cx, base, node) and not (
        base.type.may_be(Kind.UNKNOWN)
        and name in (*_RAW_MEMORY, "flat")
        and _has_field(cx, name)
    )
    if name == "flat" and array:
        entries = cx.build.value(
            "numpy.ndarray.flatten",
            [cx.build.call("numpy.asarray", base)],
            spelling=".flatten()",
        )
        cx.flats[entries] = base
        return iteration.one_shot(cx, entries)
    if name in _LAYOUT and array:
        return passthrough.snippet(
            cx, f"_0.{name}", [base], pinned=False, result=Spec(Kind.UNKNOWN)
        )
    if name == "__dict__" or name in _RAW_MEMORY and array:
        if cx.must_trace(cx.key("raw"), [base]):
            raise cx.refusal(
                f"`.{name}` hides an alias from the compiler",
                "name the attribute or the array itself",
            )
    if name in _RAW_MEMORY and base.type.may_be(Kind.UNKNOWN) and base.type.active:
        hidden = partial(
            passthrough.raise_when_run,
            cx,
            f"`.{name}` of an array hides an alias",
            "name the array itself",
        )
        is_array = cx.build.call(
            "builtins.isinstance", base, names.library(cx, "numpy.ndarray")
        )
        control.branch(cx, is_array, hidden, lambda: None)
    if base.type.only(Kind.NUMERIC):
        return call_library(cx, f"numpy.ndarray.{name}", [base], {}, f".{name}")

    def plain() -> Value:
        known = objects.exact_classes(base)
        unset = not any(name in site.fields for site in base.type.sites)
        if known and unset:  # it belongs to the class
            return passthrough.snippet(
                cx,
                f"_0.{name}",
                [cx.build.call("builtins.type", base)],
                pinned=False,
                foreign=True,
            )
        return cx.build.value("getattr", [base], detail=name)

    methods = objects.possible_methods(cx, base, name)
    properties = [m for m in methods if classes.method_kind(m) == "property"]
    if properties and cx.must_trace(cx.key("property"), [base]):
        return objects.with_method(
            cx, base, properties, partial(objects.read_property, cx, base), plain
        )
    if (
        methods
        and not properties
        and (
            objects.exact_classes(base)
            or base.type.may_be(Kind.UNKNOWN)
            and not _has_field(cx, name)
        )
    ):
        bound = passthrough.snippet(
            cx,
            f"_0.{name}",
            [base],
            pinned=False,
            cause="this method is handed to code that has no derivative",
        )
        made = names.BoundMethod(bound, cx.build.block, cx.loop_depth > 0, base, name)
        return names.function_value(cx, cx.key("method"), made)
    return cx.build.value("getattr", [base], detail=name) if properties else plain()


def _has_field(cx: Context, name: str) -> bool:
    """Whether some class in sight stores an attribute of this name."""
    for cls in classes.visible_classes([cx.frame.function.home]):
        for node in ast.walk(cls.node):
            stored = isinstance(getattr(node, "ctx", None), ast.Store)
            if stored and name in (getattr(node, "attr", ""), getattr(node, "id", "")):
                return True
    return False


def _static_member(cx: Context, base: Symbol, name: str) -> Value:
    target = base.target
    if isinstance(target, UserClass) and (method := classes.find_method(target, name)):
        function = names.value_of(cx, method)
        if classes.method_kind(method) != "classmethod":
            return function
        bound = passthrough.snippet(cx, f"_0.{name}", [base], pinned=False)
        made = names.Partial(
            bound, cx.build.block, cx.loop_depth > 0, function, [base], {}
        )
        return names.function_value(cx, cx.key("method"), made)
    if isinstance(target, UserClass | UserFunction):
        return names.value_of(cx, Data(base.home, f"{base.path}.{name}"))
    found = member(target, name)
    if found is None:
        raise cx.refusal(
            f"the module has no `{name}`", "define it at the top level of that module"
        )
    return names.value_of(cx, found)


def call_method(
    cx: Context,
    receiver: Value,
    name: str,
    args: list[Value],
    keywords: Keywords,
    node: ast.expr | None = None,
) -> Value:
    if found := distributions.call_method(cx, receiver, name, args, keywords):
        return found
    if found := queues.call_method(cx, receiver, name, args):
        return found
    plain = partial(_call_method, cx, name, args, keywords, node)
    return sparse_methods.call_method(cx, receiver, name, args, keywords, plain)


def _call_method(
    cx: Context,
    name: str,
    args: list[Value],
    keywords: Keywords,
    node: ast.expr | None,
    receiver: Value,
) -> Value:
    kind = receiver.type
    if isinstance(receiver, Symbol) and not kind.may_be(Kind.NUMBER):
        return cx.call(_static_member(cx, receiver, name), args, keywords)
    values = [receiver, *args, *keywords.values()]
    if (
        kind.only(Kind.TEXT)
        or name in LOGGING_METHODS
        and not kind.active
        and not objects.possible_methods(cx, receiver, name)
    ):
        traits = operators.TEXT_TRAITS if name in ("format", "join") else {}
        return passthrough.opaque_call(
            cx, receiver, args, keywords, Effects(aliases=False), name, **traits
        )
    key = cx.key("method")
    known = not kind.may_be(Kind.UNKNOWN | Kind.OBJECT) or objects.exact_classes(
        receiver
    )
    methods = objects.possible_methods(cx, receiver, name)
    path = _array_method(name)
    if not known and not cx.must_trace(key, values):
        given = outputs.names_from_output(path, len(args) + 1) if path else []
        effects = method_effects(name, [*keywords, *given])
        if methods:
            effects = Effects() if path else Effects(aliases=True)
            for method in methods:
                effects |= function_effects(method)
        return cx.made_by(
            key, passthrough.opaque_call(cx, receiver, args, keywords, effects, name)
        )
    if not known:
        cx.trace_makers(receiver)

    def builtin() -> Value:
        if (
            kind.only(Kind.CONTAINER | Kind.UNKNOWN | Kind.NONE)
            and not keywords.keys() - {"key", "reverse"}
            or name in ("update", "_replace")
        ):
            if found := _container_method(cx, receiver, name, args, keywords):
                return found
        if (
            name == "view"
            and not args
            and not keywords
            and _is_array(cx, receiver, node)
        ):
            return cx.build.call("getitem", receiver, Const(...))
        if name == "copy" and kind.only(Kind.UNKNOWN) and not args:
            return _copy_of_unknown(cx, receiver)
        if path and _is_array(cx, receiver, node):
            packed = name in ("reshape", "transpose") and len(args) > 1
            given = [cx.build.value("tuple", args)] if packed else args
            return call_library(cx, path, [receiver, *given], keywords, f".{name}()")
        if (
            kind.may_be(Kind.OBJECT)
            or any(name in site.fields for site in kind.sites)
            or kind.may_be(Kind.UNKNOWN)
            and _has_field(cx, name)
        ):
            objects.check_not_bound(cx, receiver, name)
            return cx.call(
                cx.build.value("getattr", [receiver], detail=name), args, keywords
            )
        if methods:
            return passthrough.raise_when_run(
                cx,
                f"`.{name}()` of this object has no derivative",
                "use one of the classes in the source",
            )
        effects = method_effects(name, keywords)
        return passthrough.opaque_call(
            cx, receiver, args, keywords, effects, name,
            cause=f"the method `.{name}()` has no derivative rule",
            remedy=f"use what `s2sad rules` lists, or {passthrough.STOP_GRADIENT}",
        )  # fmt: skip

    if (
        not methods
        or path
        and kind.only(Kind.UNKNOWN)
        and node
        and not _looks_like_object(cx, node)
        and kind.active
    ):
        return builtin()
    use = partial(objects.call_method, cx, receiver, args=args, keywords=keywords)
    return objects.with_method(
        cx, receiver, methods, lambda method: use(method=method), builtin
    )


def _copy_of_unknown(cx: Context, receiver: Value) -> Value:
    """An array, unless the statement's variable is later used as a dict or a list."""
    targets = getattr(cx.statement, "targets", [])
    assigned = targets and getattr(cx.statement, "value", None) is cx.node
    name = getattr(targets[0], "id", None) if assigned else None
    for node in ast.walk(cx.frame.function.node):
        match node:
            case ast.Subscript(ast.Name(found), ast.Constant(str())) if found == name:
                return cx.call_library("builtins.dict", [receiver], {})
            case ast.Attribute(ast.Name(found), method) if found == name and method in (
                *_LIST_METHODS,
                "update",
                "items",
            ):
                return cx.call_library(
                    f"builtins.{'list' if method in _LIST_METHODS else 'dict'}",
                    [receiver],
                    {},
                )
    return call_library(cx, "numpy.copy", [receiver], {}, ".copy()")


def _container_method(
    cx: Context, receiver: Value, name: str, args: list[Value], keywords: Keywords
) -> Value | None:
    build, kind = cx.build, receiver.type
    if name == "_replace":
        return objects.replaced(cx, receiver, keywords)
    if kind.only(Kind.OBJECT):
        return None
    if name == "copy" and not kind.may_be(Kind.UNKNOWN):
        return build.call("container.copy", receiver)
    if name == "sort" and kind.only(Kind.LIST):
        ordered = cx.call_library("builtins.sorted", [receiver], keywords)
        operators.set_item(cx, receiver, build.call("slice", None, None, None), ordered)
        return Const(None)
    if name in ("keys", "values", "items") and not args:
        if name == "keys":
            return build.value("keys", [receiver])
        return iteration.one_shot(
            cx, iteration.collect(cx, iteration.dict_plan(cx, receiver, name))
        )
    if (
        name in ("get", "setdefault")
        and 1 <= len(args) <= 2
        or name == "pop"
        and len(args) == 2
    ):
        return _with_default(
            cx, receiver, name, args[0], args[1] if args[1:] else Const(None)
        )
    if name not in (*_LIST_METHODS, "update"):
        return None
    check_writable(cx, receiver, *args, *keywords.values())
    if name == "pop":
        return build.call("container.pop", receiver, *args)
    if name == "update":
        if args:
            build.effect(
                "container.update", receiver, cx.call_library("builtins.dict", args, {})
            )
        for field, value in keywords.items():
            build.effect("setitem", receiver, field, value)
    else:
        given = [operators.as_list(cx, args[0])] if name == "extend" and args else args
        build.effect(f"container.{name}", receiver, *given)
    return Const(None)


def _with_default(
    cx: Context, mapping: Value, name: str, key: Value, default: Value
) -> Value:
    def present() -> Value:
        return cx.build.call(
            "container.pop" if name == "pop" else "getitem", mapping, key
        )

    def absent() -> Value:
        if name == "setdefault":
            operators.set_item(cx, mapping, key, default)
        return default

    held = cx.build.call("operator.contains", mapping, key)
    return control.branch(cx, held, present, absent, "expression")
