"""Instances of the user's classes: making them, and finding their methods."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from s2s_ad.frontend import control, inlining, names, passthrough, sparse_values
from s2s_ad.frontend.context import Context, Keywords
from s2s_ad.frontend.effects import class_effects
from s2s_ad.frontend.library_calls import check_writable
from s2s_ad.ir.nodes import Const, Symbol, Value
from s2s_ad.ir.operators import ADD, MUL, SUB
from s2s_ad.ir.types import Kind, reachable
from s2s_ad.reading import classes
from s2s_ad.reading.modules import UserClass, UserFunction


def exact_classes(value: Value) -> list[UserClass] | None:
    """The classes of a value, if it is surely an instance of one of them."""
    sites = value.type.sites
    if not value.type.only(Kind.OBJECT | Kind.TUPLE | Kind.NONE) or not sites:
        return None
    if any(site.outside or not isinstance(site.target, UserClass) for site in sites):
        return None
    return sorted({site.target for site in sites}, key=lambda cls: cls.path)


def candidate_classes(cx: Context, value: Value) -> list[UserClass]:
    """The user's classes that the value may be an instance of."""
    sites = value.type.sites
    found = {site.target for site in sites if isinstance(site.target, UserClass)}
    candidates = sorted(found, key=lambda cls: cls.path)
    if any(site.outside for site in sites):
        scopes = [f.home for f in (*cx.stack, cx.frame.function) if not f.home.internal]
        candidates += classes.visible_classes(list(dict.fromkeys(scopes)))
    return candidates


def possible_methods(
    cx: Context, value: Value, name: str, setter: bool = False
) -> list[UserFunction]:
    """The user's methods or properties of this name that the value may have."""
    candidates = candidate_classes(cx, value)
    found = (classes.find_method(cls, name, setter=setter) for cls in candidates)
    return list(dict.fromkeys(method for method in found if method))


def with_method(
    cx: Context,
    value: Value,
    methods: list[UserFunction],
    use: Callable[[UserFunction], Value],
    otherwise: Callable[[], Value],
) -> Value:
    """Use whichever of these methods the value turns out to have."""
    known = exact_classes(value)
    stored = {name for site in value.type.sites for name in site.fields}
    cached = all(map(classes.is_cached, methods))  # those store themselves
    if (
        known
        and (cached or stored.isdisjoint(m.name for m in methods))
        and all(any(classes.inherits(cls, m) for m in methods) for cls in known)
    ):
        *methods, last = methods
        otherwise = partial(use, last)

    def has(method: UserFunction) -> Value:
        assert method.owner
        lookup = names.library(cx, "inspect.getattr_static")
        # An attribute of the instance hides a method.
        holder = cx.build.call("builtins.type", value) if cached else value
        args = [lookup, holder, Const(method.name), names.value_of(cx, method.owner)]
        return passthrough.snippet(
            cx, "_0(_1, _2, None) is _3.__dict__[_2]", args, pinned=False, eager=False
        )

    cases = [(partial(has, method), partial(use, method)) for method in methods]
    return control.dispatch(cx, cases, otherwise)


def check_not_bound(cx: Context, value: Value, name: str) -> None:
    """A function that was assigned to the class would be handed the object unseen."""
    held = [site.target for site in value.type.sites if name not in site.fields]
    known = [
        site.target for site in value.type.sites if isinstance(site.target, UserClass)
    ]
    if not held and not any(
        name in classes.assigned(c) for k in known for c in classes.ancestry(k)
    ):
        return
    if not cx.must_trace(cx.key("bound"), [value]):
        return
    test = [
        names.library(cx, "s2s_ad.runtime.boundary.is_bound_to"),
        value,
        Const(name),
    ]
    refuse = partial(
        passthrough.raise_when_run,
        cx,
        f"the method `{name}` was assigned to its class, where the compiler cannot follow it",
        "define it with `def`, directly in the class",
    )
    control.branch(
        cx, passthrough.question(cx, "_0(_1, _2)", test), refuse, lambda: None
    )


def read_property(cx: Context, value: Value, method: UserFunction) -> Value:
    compute = partial(cx.call_function, method, [value], {})
    if not classes.is_cached(method):
        return compute()
    if not cx.constructed.issuperset(value.type.sites):
        # What an argument has cached would hide how the result depends on its fields.
        result = compute()
        own = result.type.sites - reachable([value.type])
        cause = f"`{method.name}` is cached on an argument, and is written to"
        cx.unwritable |= dict.fromkeys(own, (cause, "make it a plain attribute"))
        return result

    def fill() -> None:
        cx.build.emit(
            "setattr",
            [value, compute()],
            results=0,
            detail=method.name,
            spelling=_store_spelling(value),
        )

    empty = passthrough.question(
        cx, "_0 not in _1.__dict__", [Const(method.name), value]
    )
    control.branch(cx, empty, fill, lambda: None)
    return cx.build.value("getattr", [value], detail=method.name)


def call_method(
    cx: Context,
    receiver: Value,
    method: UserFunction,
    args: list[Value],
    keywords: Keywords,
) -> Value:
    kind = classes.method_kind(method)
    if kind == "property":
        return cx.call(read_property(cx, receiver, method), args, keywords)
    if kind == "classmethod":
        known = exact_classes(receiver)
        if not known or len(known) > 1:
            raise cx.refusal(
                f"the class of this object is not known, and `{method.name}` needs it",
                "call the method on the class itself",
            )
        receiver = names.value_of(cx, known[0])
    return cx.call_function(
        method, args if kind == "staticmethod" else [receiver, *args], keywords
    )


def overrides(value: Value, other: Value, name: str) -> bool:
    """Whether it is of a subclass with its own reflected operator, which goes first."""
    match exact_classes(value), exact_classes(other):
        case [cls], [base] if base in classes.ancestry(cls):
            return classes.find_method(cls, name) is not classes.find_method(base, name)
    return False


def call_special(
    cx: Context, value: Value, name: str, args: list[Value]
) -> Value | None:
    """Call a method such as `__add__`, if the value is known to be an object with one."""
    if not value.type.may_be(Kind.OBJECT) and not exact_classes(value):
        return None
    methods = possible_methods(cx, value, name)
    if not methods:
        return None

    def missing() -> Value:
        return passthrough.raise_when_run(
            cx,
            f"`{name}` of this object has no derivative",
            "use one of the classes in the source",
        )

    return with_method(
        cx, value, methods, lambda m: cx.call_function(m, [value, *args], {}), missing
    )


def set_attribute(cx: Context, target: Value, name: str, value: Value) -> None:
    sparse_values.check_attribute_store(cx, target, name, value)
    array_only = (
        name in ("real", "imag", "flat")
        or name == "shape"
        and target.type.may_be(Kind.NUMERIC)
    )
    if (
        target.type.only(Kind.NUMERIC)
        or array_only
        and not target.type.may_be(Kind.OBJECT)
    ):
        return _set_array_attribute(cx, target, name, value)

    def store() -> Value:
        holder = names.as_data(cx, target)
        check_writable(cx, holder, value)
        cx.build.emit(
            "setattr",
            [holder, value],
            results=0,
            detail=name,
            spelling=_store_spelling(target),
        )
        return Const(None)

    if setters := possible_methods(cx, target, name, setter=True):
        with_method(
            cx,
            target,
            setters,
            lambda m: cx.call_function(m, [target, value], {}),
            store,
        )
    else:
        store()


def _set_array_attribute(cx: Context, array: Value, name: str, value: Value) -> None:
    build = cx.build
    if name == "real":
        value = build.call(
            ADD, value, build.call(SUB, array, build.call("numpy.real", array))
        )
    elif name == "imag":
        value = build.call(
            ADD, build.call("numpy.real", array), build.call(MUL, Const(1j), value)
        )
    else:
        raise cx.refusal(
            f"assigning to `.{name}` changes an array behind its aliases",
            "make a new array, as with reshape",
        )
    check_writable(cx, array, value)
    build.effect("setitem", array, Const(...), value)


def _store_spelling(target: Value) -> str:
    """A frozen dataclass, and its tangent, take attributes only the long way round."""
    for cls in (site.target for site in target.type.sites):
        if isinstance(cls, UserClass):
            if any(
                classes.class_flag(c, "frozen", False) for c in classes.ancestry(cls)
            ):
                return "frozen"
    return ""


def construct(
    cx: Context, cls: UserClass, args: list[Value], keywords: Keywords
) -> Value:
    key, values = cx.key("construct"), [*args, *keywords.values()]
    symbol = names.value_of(cx, cls)
    if not classes.is_transparent(cls) or not cx.must_trace(key, values):
        effects = class_effects(cls)
        made = passthrough.opaque_call(
            cx, symbol, args, keywords, effects,
            cause=f"`{cls.path}` has a base, decorator or attribute hook that the compiler cannot follow",
            remedy="use a plain class, a dataclass or a named tuple",
        )  # fmt: skip
        return cx.made_by(key, made)
    assert isinstance(symbol, Symbol)
    if classes.is_named_tuple(cls):
        given = _field_values(cx, cls, args, keywords)
        return cx.build.value("new", list(given.values()), list(given), detail=symbol)
    made = cx.build.value("new", [], detail=symbol)
    cx.constructed |= made.type.sites
    for each in classes.ancestry(cls):
        if "__init__" in each.methods:
            cx.call_function(each.methods["__init__"][-1], [made, *args], keywords)
            break
        if classes.is_dataclass(each) and classes.class_flag(each, "init", True):
            given = _field_values(cx, each, args, keywords)
            passed = [
                given.pop(f.name)
                for f in classes.fields(each)
                if classes.is_init_only(f)
            ]
            for name, value in given.items():
                set_attribute(cx, made, name, value)
            if finish := classes.find_method(cls, "__post_init__"):
                cx.call_function(finish, [made, *passed], {})
            break
    return made


def _field_values(
    cx: Context, cls: UserClass, args: list[Value], keywords: Keywords
) -> Keywords:
    fields = classes.fields(cls)
    taken = {f.name: f for f in fields if classes.field_flag(f, "init", True)}
    ordered = [n for n, f in taken.items() if not f.keyword_only]
    given = dict(zip(ordered, args)) | keywords
    if len(given) != len(args) + len(keywords) or given.keys() - taken:
        raise cx.refusal(
            f"these arguments do not fit the fields of `{cls.path}`", "correct the call"
        )
    values: Keywords = {}
    for field in fields:
        if field.name in given:
            values[field.name] = given[field.name]
        elif default := default_of(cx, field):
            values[field.name] = default()
        elif field.name in taken:
            raise cx.refusal(f"`{cls.path}` needs `{field.name}`", "correct the call")
    return values


def default_of(cx: Context, field: classes.Field) -> Callable[[], Value] | None:
    """What lowers the default of a field, if it has one."""
    options = classes.field_options(field)
    node = options.get("default") or options.get("default_factory")
    if not node:
        return None
    lower = partial(inlining.in_scope_of, cx, field.owner.scope, field.owner.file, node)
    if "default" not in options:
        return lambda: cx.call(lower(), [], {})
    if inlining.is_settled(field.owner.scope, node):
        return lower

    def stored() -> Value:
        """As it was worked out when the class was made."""
        named_tuple = classes.is_named_tuple(field.owner)
        text = (
            "_0._field_defaults[_1]"
            if named_tuple
            else "_0.__dataclass_fields__[_1].default"
        )
        given = [names.value_of(cx, field.owner), Const(field.name)]
        return passthrough.snippet(cx, text, given, pinned=False, foreign=True)

    return stored


def replaced(cx: Context, record: Value, changes: Keywords) -> Value:
    """dataclasses.replace, and `_replace` of a named tuple."""
    known = exact_classes(record)
    if not known or len(known) > 1:
        cx.trace_makers(record)
        raise cx.refusal(
            "the class of this record is not known", "annotate it, or call its class"
        )
    kept = [
        f.name for f in classes.fields(known[0])
        if f.name not in changes and classes.field_flag(f, "init", True)
    ]  # fmt: skip
    old = {name: cx.build.value("getattr", [record], detail=name) for name in kept}
    return construct(cx, known[0], [], old | changes)
