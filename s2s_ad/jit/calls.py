"""Spelling a function's calls and names for Numba, or refusing them."""

from __future__ import annotations

import ast
import copy
from pathlib import Path

from s2s_ad import runtime
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.memory import may_change
from s2s_ad.codegen.expressions import constant
from s2s_ad.codegen.imports import Imports, dotted
from s2s_ad.errors import Origin, Refusal
from s2s_ad.ir.nodes import Function, Value
from s2s_ad.ir.types import Kind
from s2s_ad.jit import library
from s2s_ad.jit.nodes import (
    ClassName,
    LibraryName,
    Read,
    Reading,
    called,
    helper_call,
    library_name,
    op_of,
    read,
    type_of,
    value_of,
)
from s2s_ad.jit.tapes import is_tape
from s2s_ad.reading import classes

_OTHER = "or use the NumPy back end"
_REDUCTIONS = (
    "sum",
    "mean",
    "prod",
    "max",
    "min",
    "amax",
    "amin",
    "cumsum",
    "var",
    "std",
)
_METHODS = (*_REDUCTIONS, "dot", "ravel", "reshape", "transpose")
_OF_ARRAYS = ("shape", "size", "ndim", "dtype", "T", "real", "imag", "flat", "itemsize")
_JOINS = ("stack", "concatenate", "hstack", "vstack", "column_stack", "dstack")
_DTYPES = {"float": "float64", "int": "int64", "bool": "bool_", "complex": "complex128"}
_STATEMENTS: dict[type, str] = {
    ast.With: "a `with` statement",
    ast.Global: "an assignment to a global",
    ast.Import: "an import inside a function",
    ast.ImportFrom: "an import inside a function",
    ast.ClassDef: "a class",
    ast.GeneratorExp: "a generator expression",
    ast.SetComp: "a set comprehension",
}


def join_tuples(function: Function) -> None:
    """Numba joins the arrays of a tuple but not of a list, so a fixed list becomes one."""
    for op in function.walk():
        if op.name.removeprefix("numpy.") in _JOINS and op.args:
            listed = op.args[0].made_by("list")
            if listed and not any(site.written for site in listed.result.type.sites):
                listed.name = "tuple"


class CallRewriter(ast.NodeTransformer):
    """`static` holds the parameters whose attributes Python may look up beforehand."""

    def __init__(
        self, imports: Imports, heap: Heap, static: set[Value], origin: Origin
    ) -> None:
        self.imports = imports
        self.heap = heap
        self.static = static
        self.origin = origin
        self.refusals: list[Refusal] = []

    def refuse(self, cause: str, remedy: str) -> None:
        self.refusals.append(Refusal(self.origin, cause, f"{remedy}, {_OTHER}"))

    def visit(self, node: ast.AST) -> ast.AST:
        outer, op = self.origin, op_of(node)
        self.origin = vars(node).get("origin") or (op and op.origin) or outer
        if type(node) in _STATEMENTS:
            what = _STATEMENTS[type(node)]
            self.refuse(f"Numba cannot compile {what}", "write this without it")
        rewritten: ast.AST = super().visit(node)
        self.origin = outer
        return rewritten

    def visit_LibraryName(self, node: LibraryName) -> ast.expr:
        path = node.id
        if path.startswith(library.RUNTIME):
            return self.own(path.removeprefix(f"{library.RUNTIME}."))
        if path.startswith("s2s_ad.runtime.checkpoints."):
            cause = "the Numba back end reverses no loop from checkpoints"
            self.refuse(cause, "leave out the checkpoint option")
        elif path.startswith("s2s_ad."):
            cause = "the derivative of this call has no version for Numba"
            self.refuse(cause, "write it with loops and simpler calls")
        elif not library.numba_knows(path):
            shown = path.removeprefix("builtins.")
            whose = (
                ""
                if shown.rpartition(".")[2] in self.origin.text
                else ", which this needs"
            )
            cause = f"Numba cannot compile `{shown}`{whose}"
            self.refuse(cause, "write it with loops and simpler calls")
        else:
            return self.imports.library(path)
        return node

    def own(self, name: str) -> ast.expr:
        return dotted(self.imports.helper(library.own(name)))

    def visit_ClassName(self, node: ClassName) -> ast.expr:
        if not classes.is_named_tuple(node.symbol.target):
            cause = f"Numba cannot compile the class `{node.id}`"
            self.refuse(cause, "use a tuple or a named tuple")
        return node

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        if isinstance(call := node.exc, ast.Call):
            call.args = list(map(_plain_message, call.args))
            if isinstance(call.func, ClassName):  # an exception of the user's is fine
                call.args = list(map(self.visit, call.args))  # type: ignore[arg-type]
                return node
        return self.generic_visit(node)

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        node.msg = node.msg and _plain_message(node.msg)
        return self.generic_visit(node)

    def visit_If(self, node: ast.If | ast.IfExp) -> ast.AST:
        """A branch may be there to test whether a parameter has the attribute."""
        static, self.static = self.static, self.static - _tested(node.test)
        self.generic_visit(node)
        self.static = static
        return node

    visit_IfExp = visit_If

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        return node if node.attr in _OF_ARRAYS else self.step(node, ".", node.attr)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        index = node.slice
        if type_of(node.value).only(Kind.RANGE) and _is_reversal(index):
            return self.visit(helper_call("arrays.backwards", node.value))
        self.generic_visit(node)
        if isinstance(index, ast.Constant) and isinstance(index.value, str):
            return self.step(node, "[]", index.value)
        return node

    def step(self, node: ast.Attribute | ast.Subscript, kind: str, key: str) -> ast.AST:
        """An attribute or a named item of static data is looked up by Python."""
        holder = value_of(node.value)
        if isinstance(node.value, Read) and not self.heap.module_state.written:
            whole = node.value.reading
        elif holder and holder in self.static and not may_change(holder, self.heap):
            whole = Reading(None, holder.name)
        else:
            return node
        if not isinstance(node.ctx, ast.Load):
            return node
        return read(Reading(whole.home, whole.name, (*whole.steps, (kind, key))))

    def visit_keyword(self, node: ast.keyword) -> ast.AST:
        node.value = _dtype(node.value) if node.arg == "dtype" else node.value
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Attribute):
            self.method(node, node.func)
        if isinstance(node.func, ast.Attribute):  # the method is not data to look up
            self.generic_visit(node.func)
            function, node.func = node.func, ast.Constant(None)
            self.generic_visit(node)
            node.func = function
            return node
        return self.generic_visit(self.library_call(node) if called(node) else node)

    def method(self, node: ast.Call, method: ast.Attribute) -> None:
        """Turn the methods that have twins into functions."""
        receiver, name, op = method.value, method.attr, op_of(node)
        taped = value_of(receiver)
        if taped and is_tape(taped) and op and op.sweep and name == "append":
            self.own("tapes.Tape")
            method.attr = "push"
            if getattr(node.args[0], "value", 0) is None:  # it only counts
                node.args = [ast.Constant(False)]
        elif taped and is_tape(taped) and op and op.sweep and name == "pop":
            node.func, node.args = helper_call("tapes.pop").func, [receiver]
        elif op and op.name == runtime.SNAPSHOT and not type_of(receiver).rank:
            node.func, node.args = library_name(op.name), [receiver]
        elif name == "astype":
            node.args = list(map(_dtype, node.args))
        elif name in _METHODS and (node.args or node.keywords or name == "ravel"):
            if name in ("reshape", "transpose") and node.args[1:]:
                node.args = [ast.Tuple(node.args, ast.Load())]
            node.func, node.args = library_name(f"numpy.{name}"), [receiver, *node.args]

    def library_call(self, node: ast.Call) -> ast.expr:
        path, args = called(node), node.args
        name = path.removeprefix("numpy.")
        if path.startswith("numpy."):
            args[1:] = map(_dtype, args[1:])
        match path, args:
            case _, [ast.List(items), *_] if name in _JOINS:
                args[0] = ast.Tuple(items, ast.Load())
            case "builtins.reversed", [ast.Call(_, bounds) as steps] if (
                called(steps) == "builtins.range" and len(bounds) < 3
            ):
                start, stop = bounds if bounds[1:] else (ast.Constant(0), bounds[0])
                bounds = [_less_one(stop), _less_one(start), constant(-1)]
                return ast.Call(steps.func, bounds, [])
            case "builtins.enumerate", [_] if node.keywords:
                node.args, node.keywords = [*args, node.keywords[0].value], []
            case "builtins.isinstance", [value, LibraryName(id="numpy.ndarray")]:
                return helper_call("arrays.is_ndarray", value)
            case runtime.REQUIRE_KIND, [value, _, message]:
                return helper_call("boundary.require_sequence", value, message)
            case "numpy.reshape", [array, shape] if self.may_be_written(node):
                place = f"{Path(self.origin.path).name}:{self.origin.line}"
                return helper_call("arrays.reshape_shared", array, shape, place)
            case _, [only] if name in _REDUCTIONS and not node.keywords:
                if type_of(only).may_be(Kind.ARRAY) and not type_of(only).scalar:
                    return node
        if twin := library.twin_for(path, node):
            node.func = helper_call(twin).func
        return node

    def may_be_written(self, node: ast.Call) -> bool:
        value = value_of(node)
        if value is None or value.op is None:
            return True
        return not value.op.sweep and may_change(value, self.heap)


def _tested(test: ast.expr) -> set[Value]:
    """The values that a condition asks about as a whole, as in `p is not None`."""
    value = value_of(test)
    found = {value} if value else set()
    pending = list(found)
    while pending:
        op = pending.pop().op
        if op and op.name not in ("getattr", "getitem"):
            inner = [
                a for block in op.blocks for each in block.walk() for a in each.args
            ]
            pending += [arg for arg in (*op.args, *inner) if arg not in found]
            found.update(pending)
    return found | {each for n in ast.walk(test) if (each := value_of(n)) and not value}


def _dtype(node: ast.expr) -> ast.expr:
    name = node.id.removeprefix("builtins.") if isinstance(node, LibraryName) else ""
    return library_name(f"numpy.{_DTYPES[name]}") if name in _DTYPES else node


def _plain_message(node: ast.expr) -> ast.expr:
    """Numba formats few values, and takes seconds to compile even those."""
    if not isinstance(node, ast.JoinedStr):
        return node
    pieces = (
        str(p.value) if isinstance(p, ast.Constant) else "..." for p in node.values
    )
    return ast.Constant("".join(pieces))


def _is_reversal(index: ast.expr) -> bool:
    match index:
        case ast.Slice(None, None, ast.UnaryOp(ast.USub(), ast.Constant(1))):
            return True
    return False


def _less_one(node: ast.expr) -> ast.expr:
    match node:
        case ast.Constant(int() as value):
            return constant(value - 1)
        case ast.BinOp(left, ast.Add(), ast.Constant(1)):
            return left
        case ast.BinOp(left, ast.Sub(), ast.Constant(int() as value)):
            return ast.BinOp(left, ast.Sub(), ast.Constant(value + 1))
    return ast.BinOp(copy.copy(node), ast.Sub(), ast.Constant(1))
