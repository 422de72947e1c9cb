"""Which arguments and globals are sparse matrices, as far as can be told without running.

Static data keeps the kind UNKNOWN, and a hint rides on its dtype bits, which pass through
branches, loops and containers. No derivative relies on a hint: the output checks it.
"""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from s2s_ad.ir.types import UNKNOWN, Dtype, Kind, Spec
from s2s_ad.reading.files import SourceFile
from s2s_ad.reading.modules import (
    Data,
    Library,
    Namespace,
    SourceModule,
    UserClass,
    UserFunction,
)
from s2s_ad.reading.scopes import assigned_names, body_of, parameters, walk_scope

SPARSE = 1 << 8  # a sparse matrix, or a collection of them
EITHER = SPARSE | 1 << 9  # or perhaps something dense
SOLVER = 1 << 10  # what `splu` or `factorized` returns
HINTS = EITHER | SOLVER
# The targets of the sites of objects whose entries are followed.
MATRIX, FACTORS = "sparse matrix", "sparse factors"
STATIC = replace(UNKNOWN, dtypes=Dtype.ANY | SPARSE)

FORMATS = "bsr coo csc csr dia dok lil".split()
CLASSES = [f"{name}_{kind}" for name in FORMATS for kind in ("array", "matrix")]
CONVERSIONS = [*(f"to{name}" for name in FORMATS), "asformat"]
_KEEPING_METHODS = "astype conj conjugate copy multiply power reshape transpose".split()
_MAKERS = (
    CLASSES
    + """block_array block_diag bmat diags diags_array eye eye_array hstack identity kron
    kronsum load_npz rand random random_array spdiags tril triu vstack""".split()
)
_OF_CALL = {
    **{f"scipy.sparse.{name}": SPARSE for name in _MAKERS},
    **{f"scipy.sparse.linalg.{n}": SOLVER for n in ("factorized", "spilu", "splu")},
    **{f"scipy.sparse.linalg.{n}": EITHER for n in ("expm", "inv", "matrix_power")},
    "scipy.sparse.csgraph.laplacian": EITHER,
    "scipy.io.mmread": EITHER,
}


def of_call(path: str) -> int:
    return _OF_CALL.get(path, 0)


def matrix_spec(dtypes: int) -> Spec:
    """A sparse matrix whose entries are followed: a record of `data` alone."""
    data = Spec(Kind.ARRAY, 1, dtypes)
    return Spec(Kind.OBJECT, None, 0, (("data", data),), target=MATRIX, exact=True)


def live_spec(value: Any, variable: bool) -> Spec | None:
    sparse = sys.modules.get("scipy.sparse")
    if sparse and sparse.issparse(value):
        return replace(matrix_spec(Dtype.REAL), promotes=True) if variable else STATIC
    if type(getattr(value, "__self__", value)).__name__ == "SuperLU" and not variable:
        return replace(UNKNOWN, dtypes=Dtype.ANY | SOLVER)
    return None


def holds_sparse(spec: Spec) -> bool:
    return bool(spec.dtypes & HINTS) or any(holds_sparse(s) for _, s in spec.fields)


def is_sparse_class(annotation: ast.expr, scope: Namespace) -> bool:
    if isinstance(annotation, ast.BinOp):
        sides = annotation.left, annotation.right
        return all(is_sparse_class(side, scope) for side in sides)
    bare = annotation.value if isinstance(annotation, ast.Subscript) else annotation
    found = scope.resolve(bare)
    names = (*CLASSES, "sparray", "spmatrix")
    return found in [Library(f"scipy.sparse.{name}") for name in names]


@lru_cache(maxsize=64)
def _imports_sparse(tree: ast.AST) -> bool:
    imports = (n for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom))
    return any("sparse" in ast.unparse(node) for node in imports)


def imports_sparse(file: SourceFile) -> bool:
    return "sparse" in file.text and _imports_sparse(file.tree)


def of_global(data: Data, depth: int = 0) -> int:
    if isinstance(data.home, SourceModule):
        return _of_definition(data.home, data.name, data.definition, depth)
    return data.spec.dtypes & HINTS


@lru_cache(maxsize=256)
def _of_definition(
    home: SourceModule, name: str, definition: ast.expr | None, depth: int
) -> int:
    found = 0
    for statement in home.statements_binding(name):
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            reader = _Reader(home, {name: found}, depth + 1)
            found = reader.hint(definition or statement.value)
    return found


def of_attribute(classes: Iterable[UserClass], name: str) -> int:
    """The hint for what these classes' methods store in `self.name`."""
    found = 0
    for cls in classes:
        reader = _Reader(cls.scope, {}, 1)
        for methods in cls.methods.values():
            reader.follow(methods[-1])
        found |= reader.known.get(f"self.{name}", 0)
        for node in cls.node.body:
            if isinstance(node, ast.AnnAssign) and ast.unparse(node.target) == name:
                found |= SPARSE * is_sparse_class(node.annotation, cls.scope)
    return found and (found if found & SOLVER else EITHER)


def of_result(function: UserFunction, given: Sequence[int], depth: int = 0) -> int:
    """The hint for what a function returns, given those of its first arguments."""
    if depth > 6 or not any(given) and not imports_sparse(function.file):
        return 0
    return _Reader(function.scope, {}, depth + 1).follow(function, given)


class _Reader:
    def __init__(self, scope: Namespace, known: dict[str, int], depth: int) -> None:
        self.scope, self.known, self.depth = scope, known, depth

    def follow(self, function: UserFunction, given: Sequence[int] = ()) -> int:
        """Note what a function assigns. Returns the hint for its result."""
        body, found = body_of(function.node), 0
        names = [arg.arg for arg in parameters(function.node.args)]
        self.known |= dict.fromkeys([*names, *assigned_names(body)], 0)
        self.known |= zip(names, given)
        for node in sorted(walk_scope(body), key=lambda n: getattr(n, "lineno", 0)):
            if isinstance(node, ast.Assign | ast.AugAssign):
                hint = self.hint(node.value)
                targets = (
                    node.targets if isinstance(node, ast.Assign) else [node.target]
                )
                fields = [
                    ast.unparse(t) for t in targets if isinstance(t, ast.Attribute)
                ]
                for name in (*assigned_names(targets), *fields):
                    self.known[name] = self.known.get(name, 0) | hint
            elif isinstance(node, ast.Return) and node.value:
                found |= self.hint(node.value)
        return found

    def hint(self, node: ast.expr) -> int:
        match node:
            case ast.Name() | ast.Attribute() if ast.unparse(node) in self.known:
                return self.known[ast.unparse(node)]
            case ast.Attribute(base, "T" | "solve") | ast.UnaryOp(operand=base):
                return self.hint(base)
            case ast.Name() | ast.Attribute():
                found = self.scope.resolve(node)
                if isinstance(found, Data) and self.depth < 6:
                    return of_global(found, self.depth)
            case ast.Call():
                return self.call(node)
            case ast.BinOp(left, operator, right):
                a, b = self.hint(left), self.hint(right)
                if isinstance(operator, ast.MatMult):
                    return a and b and a | b
                number = isinstance(left, ast.Constant) or isinstance(
                    right, ast.Constant
                )
                sure = a and b or number or isinstance(operator, ast.Div)
                return a | b if sure else (a | b) and EITHER
            case ast.Subscript(base):
                return self.hint(base) and EITHER
            case ast.ListComp(item) | ast.DictComp(value=item):
                return self.hint(item) and EITHER
            case ast.Tuple(items) | ast.List(items) | ast.Dict(values=items):
                hints = [self.hint(item) for item in items]
                sparse = any(hint & SPARSE for hint in hints)
                return EITHER * sparse | SOLVER * any(hint & SOLVER for hint in hints)
            case ast.IfExp(body=then, orelse=otherwise):
                return self.hint(then) | self.hint(otherwise)
        return 0

    def call(self, node: ast.Call) -> int:
        callee = self.scope.resolve(node.func)
        if isinstance(callee, Library):
            return of_call(callee.path)
        if isinstance(callee, UserFunction):
            return of_result(callee, [self.hint(arg) for arg in node.args], self.depth)
        if isinstance(node.func, ast.Attribute):
            if node.func.attr in CONVERSIONS:
                return SPARSE
            if node.func.attr in _KEEPING_METHODS:
                return self.hint(node.func.value)
        return 0
