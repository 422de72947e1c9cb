"""What the source of a user's class says: its bases, methods and fields."""

from __future__ import annotations

import ast
from dataclasses import dataclass, replace

from s2s_ad.reading.modules import Library, Namespace, UserClass, UserFunction
from s2s_ad.reading.scopes import assigned_names

_TUPLE_BASES = ("typing.NamedTuple", "collections.namedtuple")
_CACHED = "functools.cached_property"
_PLAIN_BASES = (
    "builtins.object",
    "abc.ABC",
    "typing.Generic",
    "typing.Protocol",
    *_TUPLE_BASES,
)


@dataclass(frozen=True)
class Field:
    name: str
    annotation: ast.expr
    default: ast.expr | None
    owner: UserClass
    keyword_only: bool = False


def _path(scope: Namespace, node: ast.expr) -> str:
    node = node.func if isinstance(node, ast.Call) else node
    found = scope.resolve(node.value if isinstance(node, ast.Subscript) else node)
    return found.path if isinstance(found, Library) else ""


def decorator_paths(function: UserFunction) -> list[str]:
    """The library name of each decorator, or the empty string."""
    return [_path(function.scope, node) for node in function.decorators]


def ancestry(cls: UserClass) -> list[UserClass]:
    """The class and its user-defined bases, in the order that Python searches them."""
    bases = [
        b
        for node in cls.node.bases
        if isinstance(b := cls.scope.resolve(node), UserClass) and b is not cls
    ]
    chains = [*map(ancestry, bases), bases]
    order = [cls]
    while chains := [chain for chain in chains if chain]:
        heads = (c[0] for c in chains if not any(c[0] in other[1:] for other in chains))
        order.append(next(heads, chains[0][0]))
        chains = [[each for each in chain if each is not order[-1]] for chain in chains]
    return order


def is_transparent(cls: UserClass) -> bool:
    """Whether the source shows all that happens to an instance's attributes."""
    for each in ancestry(cls):
        node, scope = each.node, each.scope
        hooks = {
            "__new__",
            "__getattr__",
            "__getattribute__",
            "__setattr__",
        } & each.methods.keys()
        foreign = [
            b
            for b in node.bases
            if not isinstance(scope.resolve(b), UserClass)
            and _path(scope, b) not in _PLAIN_BASES
        ]
        foreign += [b for b in node.bases if isinstance(b, ast.Call)]
        decorated = [
            d for d in node.decorator_list if _path(scope, d) != "dataclasses.dataclass"
        ]
        if hooks or foreign or decorated or node.keywords:
            return False
        values = (
            s.value for s in node.body if isinstance(s, ast.Assign | ast.AnnAssign)
        )
        if any(value and _is_descriptor(scope, value) for value in values):
            return False
    return True


def assigned(cls: UserClass) -> set[str]:
    """The attributes that the class has other than by a plain `def`."""
    valued = (s for s in cls.node.body if getattr(s, "value", True))
    return {*assigned_names(valued), *cls.patched} - cls.methods.keys()


def _is_descriptor(scope: Namespace, node: ast.expr) -> bool:
    maker = scope.resolve(node.func) if isinstance(node, ast.Call) else None
    if isinstance(maker, UserClass):
        return any(find_method(maker, name) for name in ("__get__", "__set__"))
    return getattr(maker, "path", "") in ("builtins.property", _CACHED)


def is_named_tuple(cls: UserClass) -> bool:
    return any(
        _path(c.scope, b) in _TUPLE_BASES for c in ancestry(cls) for b in c.node.bases
    )


def is_dataclass(cls: UserClass) -> bool:
    return any(
        _path(cls.scope, d) == "dataclasses.dataclass" for d in cls.node.decorator_list
    )


def class_flag(cls: UserClass, option: str, default: bool) -> bool:
    """A keyword of its `@dataclass(...)`."""
    for decorator in cls.node.decorator_list:
        for keyword in getattr(decorator, "keywords", []):
            if keyword.arg == option:
                return bool(getattr(keyword.value, "value", True))
    return default


def fields(cls: UserClass) -> list[Field]:
    """The fields of a dataclass or named tuple, those of its bases first."""
    found: dict[str, Field] = {}
    for each in reversed(ancestry(cls)):
        if not is_dataclass(each) and not is_named_tuple(each):
            continue
        by_keyword = class_flag(each, "kw_only", False)
        for node in each.node.body:
            if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                if ast.unparse(node.annotation).endswith("KW_ONLY"):
                    by_keyword = True
                elif "ClassVar" not in ast.unparse(
                    node.annotation
                ):  # perhaps in quotes
                    field = Field(node.target.id, node.annotation, node.value, each)
                    only = field_flag(field, "kw_only", by_keyword)
                    found[field.name] = replace(field, keyword_only=only)
    return list(found.values())


def field_options(field: Field) -> dict[str, ast.expr]:
    """The keywords of its `field(...)`, where a plain default counts as `default=`."""
    default = field.default
    if (
        isinstance(default, ast.Call)
        and _path(field.owner.scope, default) == "dataclasses.field"
    ):
        return {
            keyword.arg: keyword.value for keyword in default.keywords if keyword.arg
        }
    return {"default": default} if default else {}


def field_flag(field: Field, option: str, default: bool) -> bool:
    node = field_options(field).get(option)
    return bool(node.value) if isinstance(node, ast.Constant) else default


def is_init_only(field: Field) -> bool:
    return _path(field.owner.scope, field.annotation) == "dataclasses.InitVar"


def is_cached(method: UserFunction) -> bool:
    return _CACHED in decorator_paths(method)


def inherits(cls: UserClass, method: UserFunction) -> bool:
    """Whether the class has this method, or a nearer one of its name."""
    return method.owner in ancestry(cls) and bool(find_method(cls, method.name))


def method_kind(method: UserFunction) -> str:
    for node, path in zip(method.decorators, decorator_paths(method)):
        if isinstance(node, ast.Attribute) and node.attr in ("setter", "deleter"):
            return node.attr
        if path in (
            "builtins.property",
            "builtins.staticmethod",
            "builtins.classmethod",
        ):
            return path.removeprefix("builtins.")
        if path == _CACHED:
            return "property"
    return "method"


def find_method(
    cls: UserClass, name: str, after: UserClass | None = None, setter: bool = False
) -> UserFunction | None:
    order = ancestry(cls)
    for each in order[order.index(after) + 1 if after in order else 0 :]:
        for method in reversed(each.methods.get(name, [])):
            kind = method_kind(method)
            if kind != "deleter" and (kind == "setter") == setter:
                return method
        if name in assigned(each):
            break  # it hides the methods of the bases
    return None


def visible_classes(scopes: list[Namespace]) -> list[UserClass]:
    """The user's classes that these modules define or import, with their bases."""
    found: dict[UserClass, None] = {}
    for scope in scopes:
        for name in scope.names():
            binding = scope.find(name)
            if isinstance(binding, UserClass):
                found.update(dict.fromkeys(ancestry(binding)))
            elif isinstance(binding, Namespace) and binding not in scopes:
                scopes.append(binding)
    return list(found)
