"""Which arguments and globals are sparse matrices, as far as can be told without running.

Static data keeps the kind UNKNOWN, and a hint rides on its dtype bits, which pass through
branches, loops and containers. No derivative relies on a hint: the output checks it.
"""

from __future__ import annotations

import ast
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from s2s_ad.ir.types import UNKNOWN, Dtype, Kind, Spec
from s2s_ad.reading.files import SourceFile
from s2s_ad.reading.modules import Data, Library, Namespace, SourceModule, UserFunction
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
KEEPING_METHODS = "astype conj conjugate copy reshape transpose".split()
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
    data = Spec(Kind.ARRAY, None, dtypes)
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
    found = (
        scope.resolve(getattr(annotation, "value", None) or annotation)
        if isinstance(annotation, ast.Subscript)
        else scope.resolve(annotation)
    )
    names = (*CLASSES, "sparray", "spmatrix")
    return found in [Library(f"scipy.sparse.{name}") for name in names]


@lru_cache(maxsize=64)
def _imports_sparse(tree: ast.AST) -> bool:
    imports = (n for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom))
    return any("sparse" in ast.unparse(node) for node in imports)


def imports_sparse(file: SourceFile) -> bool:
    return "sparse" in file.text and _imports_sparse(file.tree)


def of_global(data: Data, depth: int = 0) -> int:
    home = data.home
    if not isinstance(home, SourceModule):
        return data.spec.dtypes & HINTS
    last = home.statements_binding(data.name)[-1:]
    source = data.definition or (getattr(last[0], "value", None) if last else None)
    if not isinstance(source, ast.expr):
        return 0
    own = {data.name: EITHER} if len(home.statements_binding(data.name)) > 1 else {}
    if own and not imports_sparse(home.file):
        return 0
    reader = _Reader(home, {}, depth + 1)
    found = reader.hint(source) if not own else 0
    for statement in home.statements_binding(data.name) if own else ():
        if isinstance(statement, ast.Assign):
            reader.known = {data.name: found}
            found = reader.hint(statement.value)
    return found


def of_result(function: UserFunction, given: Sequence[int], depth: int = 0) -> int:
    """The hint for what a function returns, given those of its first arguments."""
    if depth > 6 or not any(given) and not imports_sparse(function.file):
        return 0
    names = [arg.arg for arg in parameters(function.node.args)]
    nodes = list(walk_scope(body_of(function.node)))
    known = dict.fromkeys([*names, *assigned_names(body_of(function.node))], 0)
    reader = _Reader(function.scope, known | dict(zip(names, given)), depth + 1)
    found = 0
    for node in sorted(nodes, key=lambda each: getattr(each, "lineno", 0)):
        if isinstance(node, ast.Assign | ast.AugAssign):
            hint = reader.hint(node.value)
            for name in assigned_names(getattr(node, "targets", None) or [node]):
                reader.known = {**reader.known, name: reader.known.get(name, 0) | hint}
        elif isinstance(node, ast.Return) and node.value:
            found |= reader.hint(node.value)
    return found


class _Reader:
    def __init__(self, scope: Namespace, known: Mapping[str, int], depth: int) -> None:
        self.scope, self.known, self.depth = scope, known, depth

    def hint(self, node: ast.expr) -> int:
        match node:
            case ast.Name(name) if name in self.known:
                return self.known[name]
            case ast.Attribute(base, "T" | "solve") | ast.UnaryOp(operand=base):
                return self.hint(base)
            case ast.Name() | ast.Attribute():
                found = self.scope.resolve(node)
                follows = isinstance(found, Data) and self.depth < 6
                return of_global(found, self.depth) if follows else 0  # type: ignore[arg-type]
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
            if node.func.attr in (*CONVERSIONS, "multiply", "power"):
                return SPARSE
            if node.func.attr in KEEPING_METHODS:
                return self.hint(node.func.value)
        return 0
