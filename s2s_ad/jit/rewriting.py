"""Rewriting a function's statements so that Numba runs them as NumPy would."""

from __future__ import annotations

import ast
import copy
from collections.abc import Hashable

from s2s_ad import runtime
from s2s_ad.codegen.printing import Comment
from s2s_ad.ir.types import Dtype, Kind, reachable
from s2s_ad.jit.fusion import formula_of, is_elementwise, is_literal
from s2s_ad.jit.nodes import (
    called,
    describe,
    helper_call,
    library_name,
    op_of,
    type_of,
    value_of,
)

_SIGNS: dict[type, str] = {
    ast.Add: "+=",
    ast.Sub: "-=",
    ast.Mult: "*=",
    ast.Div: "/=",
    ast.FloorDiv: "//=",
    ast.Mod: "%=",
    ast.Pow: "**=",
    ast.BitAnd: "&=",
    ast.BitOr: "|=",
    ast.BitXor: "^=",
}


class ArrayRewriter(ast.NodeTransformer):
    """Fuses arithmetic on slices, and gives writes NumPy's checks.

    Numba's own `+=` minds neither the shape of its right side nor an overlap with it.
    """

    def __init__(self) -> None:
        self.slices: set[Hashable] = set()  # variables that hold one, or come from one
        self.counters: set[Hashable] = set()  # variables that run over a range

    def visit_For(self, node: ast.For) -> ast.AST:
        if called(node.iter) == "builtins.range" and isinstance(node.target, ast.Name):
            self.counters.add(_identity(node.target))
        return self.generic_visit(node)

    def is_integer(self, node: ast.expr) -> bool:
        if value_of(node):
            return type_of(node).integer
        match node:
            case ast.Constant(value):
                return type(value) is int
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult(), right):
                return self.is_integer(left) and self.is_integer(right)
            case ast.UnaryOp(ast.USub(), operand):
                return self.is_integer(operand)
        return isinstance(node, ast.Name) and _identity(node) in self.counters

    def is_view(self, node: ast.Subscript) -> bool:
        """Whether, of an array, it surely gives a view with axes."""
        parts = [part for part in _parts(node.slice) if not self.is_integer(part)]
        return _may_be_array(node.value) and bool(parts) and all(map(_is_slice, parts))

    def is_sliced(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Subscript):
            of_shape = getattr(node.value, "attr", "") == "shape"
            sliced = any(isinstance(part, ast.Slice) for part in _parts(node.slice))
            return sliced and _may_be_array(node.value) and not of_shape
        if is_elementwise(node):
            operands = formula_of(node).operands
            return operands != [node] and any(map(self.is_sliced, operands))
        return isinstance(node, ast.Name) and _identity(node) in self.slices

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.expr) and is_elementwise(node) and self.is_sliced(node):
            formula = formula_of(node)
            return self.helper(node, "loops.fused", formula.text, *formula.operands)
        rewritten: ast.AST = super().visit(node)
        return rewritten

    def helper(self, node: ast.AST, name: str, *args: ast.expr | str) -> ast.Call:
        """A call that takes the place of a node, with its arguments rewritten."""
        call = helper_call(name, *args)
        describe(call, value_of(node) or op_of(node))
        self.generic_visit(call)
        return call

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        if isinstance(node.ctx, ast.Load) and _may_be_array(node.value):
            if _is_whole(node):
                return self.visit(node.value)
            if _is_empty(node.slice) or any(map(_needs_care, _parts(node.slice))):
                return self.helper(node, "indexing.take", node.value, _index(node))
        return self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        match node.targets:
            case [ast.Name() as target] if self.is_sliced(node.value):
                self.slices.add(_identity(target))
            case [ast.Subscript(base) as target] if _may_be_array(base):
                if self.is_view(target):
                    return self.store(node, _loaded(target), base, "=")
                entry = all(map(self.is_integer, _parts(target.slice)))
                if not entry or type_of(node.value).only(Kind.ARRAY):
                    return ast.Expr(
                        self.helper(
                            node, "indexing.put", base, _index(target), node.value
                        )
                    )
        return self.generic_visit(node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if type(node.op) not in _SIGNS:
            return self.generic_visit(node)
        if isinstance(node.target, ast.Subscript):
            return self.update_part(node, node.target, _SIGNS[type(node.op)])
        return self.update_whole(node, _SIGNS[type(node.op)])

    def update_part(
        self, node: ast.AugAssign, target: ast.Subscript, sign: str
    ) -> ast.AST:
        base, parts = target.value, _parts(target.slice)
        kind = type_of(base)
        if _is_whole(target) and not kind.only(Kind.ARRAY):
            call = self.helper(node, "indexing.in_place", base, sign, node.value)
            return ast.Expr(call)
        if self.is_view(target) and (kind.only(Kind.ARRAY) or not _is_adjoint(node)):
            return self.store(node, _loaded(target), base, sign)
        if self.is_view(target) and (parts[1:] or self.is_sliced(node.value)):
            return self.store(node, _loaded(target), base, sign)
        in_tuple = kind.may_be(Kind.TUPLE | Kind.UNKNOWN) and is_literal(target.slice)
        if all(map(self.is_integer, parts)) and not in_tuple and _surely_fits(node):
            return self.generic_visit(node)
        index = _index(target)
        return ast.Expr(
            self.helper(node, "indexing.update", base, index, sign, node.value)
        )

    def update_whole(self, node: ast.AugAssign, sign: str) -> ast.AST:
        op, target = op_of(node), _loaded(node.target)
        if op and op.name == "inplace" and not op.results:
            if not type_of(target).only(Kind.ARRAY):
                call = self.helper(node, "indexing.in_place", target, sign, node.value)
                return ast.Expr(call)
            named = isinstance(target, ast.Name)  # a record's field cannot be assigned
            if self.is_sliced(node.value) or not (named and _surely_fits(node)):
                return self.store(node, target, target, sign)
        elif (not op or op.name == "inplace") and not _surely_fits(node):
            call = self.helper(node, "indexing.updated", target, sign, node.value)
            return ast.Assign([node.target], call)
        elif op and op.name != "inplace" and type_of(node.value).may_be(Kind.ARRAY):
            if op.args[0].type.only(Kind.NUMBER):  # Numba adds no box to it in place
                total = ast.BinOp(target, node.op, node.value)
                return self.generic_visit(ast.Assign([node.target], total))
        return self.generic_visit(node)

    def store(
        self, node: ast.Assign | ast.AugAssign, out: ast.expr, base: ast.expr, sign: str
    ) -> ast.stmt:
        formula = formula_of(node.value, op_of(node))
        overlaps = any(_may_share(base, each) for each in formula.operands)
        name = "loops.store_overlapping" if overlaps else "loops.store"
        text = f"{sign} {formula.text}"
        return ast.Expr(self.helper(node, name, out, text, *formula.operands))

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        left, right = node.left, node.right
        if isinstance(node.op, ast.MatMult):
            return self.helper(node, "products.matmul", left, right)
        if isinstance(node.op, ast.Pow) and not any(map(_is_float, (left, right))):
            if isinstance(right, ast.UnaryOp) and isinstance(right.op, ast.USub):
                node.left = ast.BinOp(ast.Constant(1.0), ast.Mult(), left)
            elif not is_literal(right):
                return self.helper(node, "arrays.power", left, right)
        return self.generic_visit(node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        if called(node.value) == runtime.REQUIRE_PLAIN:  # Python has checked that
            return ast.Pass()
        return self.generic_visit(node)


def without_passes(body: list[ast.stmt]) -> list[ast.stmt]:
    kept = [node for node in body if not isinstance(node, ast.Pass)]
    return kept if any(not isinstance(node, Comment) for node in kept) else body


def _identity(node: ast.Name) -> Hashable:
    return getattr(node, "variable", node.id)


def _parts(index: ast.expr) -> list[ast.expr]:
    return index.elts if isinstance(index, ast.Tuple) and index.elts else [index]


def _is_whole(node: ast.Subscript) -> bool:
    return isinstance(node.slice, ast.Constant) and node.slice.value is ...


def _is_empty(index: ast.expr) -> bool:
    return isinstance(index, ast.Tuple) and not index.elts


def _is_slice(part: ast.expr) -> bool:
    if isinstance(part, ast.Constant):
        return part.value is None or part.value is ...
    return isinstance(part, ast.Slice) or type_of(part).only(Kind.SLICE)


def _needs_care(part: ast.expr) -> bool:
    """Numba takes no list for an index, and does not check the shape of a mask."""
    kind = type_of(part)
    return (
        isinstance(part, ast.List | ast.Compare)
        or kind.only(Kind.LIST)
        or kind.dtypes == Dtype.BOOL
        and not kind.scalar
    )


def _may_be_array(node: ast.expr) -> bool:
    return type_of(node).may_be(Kind.ARRAY | Kind.UNKNOWN)


def _is_float(node: ast.expr) -> bool:
    if isinstance(node, ast.Constant):
        return isinstance(node.value, float)
    kind = type_of(node)
    return kind.varied or kind.floating


def _is_adjoint(node: ast.stmt) -> bool:
    op = op_of(node)
    return bool(op and op.sweep)


def _surely_fits(node: ast.AugAssign) -> bool:
    """Whether the right side can neither have the wrong shape nor overlap the left."""
    kind = type_of(node.value)
    if is_literal(node.value) or kind.only(Kind.NUMBER):
        return True
    return _is_adjoint(node) and not any(site.written for site in kind.sites)


def _may_share(one: ast.expr, other: ast.expr) -> bool:
    if is_literal(other) or type_of(other).only(Kind.NUMBER):
        return False
    if not value_of(one) or not value_of(other):
        return True
    mine, theirs = reachable([type_of(one)]), reachable([type_of(other)])
    return any(site.shared for site in mine) or not mine.isdisjoint(theirs)


def _loaded(target: ast.expr) -> ast.expr:
    loaded = copy.copy(target)
    loaded.ctx = ast.Load()  # type: ignore[attr-defined]
    return loaded


def _index(node: ast.Subscript) -> ast.expr:
    """A subscript's index as a value."""

    def spelled(part: ast.expr) -> ast.expr:
        if isinstance(part, ast.Tuple):
            return ast.Tuple(list(map(spelled, part.elts)), ast.Load())
        if not isinstance(part, ast.Slice):
            return part
        bounds = [part.lower, part.upper, *filter(None, [part.step])]
        given = [bound or ast.Constant(None) for bound in bounds]
        return ast.Call(library_name("builtins.slice"), given, [])

    return spelled(node.slice)
