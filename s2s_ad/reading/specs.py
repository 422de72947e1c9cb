"""What annotations and example arguments say about a parameter."""

from __future__ import annotations

import ast
from typing import Any

from s2s_ad.ir.types import ANY_KEY, UNKNOWN, Dtype, Kind, Spec
from s2s_ad.reading import classes, sparsity
from s2s_ad.reading.modules import Library, Namespace, UserClass

FLOAT = Spec(Kind.NUMBER, 0, Dtype.REAL)
INT = Spec(Kind.NUMBER, 0, Dtype.INT)
_CONTAINERS = {"list": Kind.LIST, "tuple": Kind.TUPLE, "dict": Kind.DICT}


def container_spec(kind: int) -> Spec:
    """A container of which only the class is relied on, since only that is checked."""
    return Spec(kind, dtypes=0, fields=((ANY_KEY, UNKNOWN),))


def from_annotation(node: ast.expr | None, scope: Namespace, variable: bool) -> Spec:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        try:
            node = ast.parse(node.value, mode="eval").body
        except (SyntaxError, ValueError):
            return UNKNOWN
    if node is None:
        return UNKNOWN
    if sparsity.is_sparse_class(node, scope):
        return sparsity.matrix_spec(Dtype.REAL) if variable else sparsity.STATIC
    found = scope.resolve(node.value if isinstance(node, ast.Subscript) else node)
    if isinstance(found, UserClass) and variable and classes.is_transparent(found):
        if classes.is_named_tuple(found):
            return UNKNOWN
        return Spec(Kind.OBJECT, dtypes=0, target=found)
    package, _, name = (
        found.path.rpartition(".") if isinstance(found, Library) else ("", "", "")
    )
    if package == "builtins" and name in ("float", "int"):
        return FLOAT if variable or name == "float" else INT
    if package in ("builtins", "typing") and name.lower() in _CONTAINERS:
        return container_spec(_CONTAINERS[name.lower()])
    if package.startswith("numpy") and name in ("ndarray", "NDArray") and variable:
        return Spec(Kind.ARRAY, None, Dtype.REAL)
    return UNKNOWN


def from_example(value: Any, variable: bool) -> Spec:
    """What `--at` may rely on: rank and the class of dtype, never a size or a value."""
    if isinstance(value, bool):
        return UNKNOWN
    if isinstance(value, int | float):
        return FLOAT if variable or isinstance(value, float) else INT
    if type(value).__name__ in _CONTAINERS:
        return container_spec(_CONTAINERS[type(value).__name__])
    code = value.dtype.kind if type(value).__name__ == "ndarray" else "?"
    if code in "iuf" or code == "b" and not variable:
        dtypes = (
            Dtype.REAL
            if variable
            else Dtype.BOOL if code == "b" else Dtype.INT | Dtype.REAL
        )
        return Spec(Kind.ARRAY, value.ndim, dtypes)
    return UNKNOWN


def from_use(name: str, function: ast.FunctionDef | ast.Lambda) -> Spec:
    """A parameter that is appended to is a list."""
    nodes = list(ast.walk(function))
    if any(
        isinstance(n, ast.Name) and n.id == name and isinstance(n.ctx, ast.Store)
        for n in nodes
    ):
        return UNKNOWN
    for node in nodes:
        match node:
            case ast.Attribute(ast.Name(found), "append" | "extend" | "insert") if (
                found == name
            ):
                return container_spec(Kind.LIST)
    return UNKNOWN
