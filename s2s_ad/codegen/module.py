"""Assembling derivative functions, their imports and their helpers into one text."""

from __future__ import annotations

import ast
import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from s2s_ad.analysis.infer import analyse
from s2s_ad.codegen.expressions import constant
from s2s_ad.codegen.formatting import formatted
from s2s_ad.codegen.freeing import with_deletions
from s2s_ad.codegen.imports import Imports
from s2s_ad.codegen.inlining import Inlining
from s2s_ad.codegen.printing import function_text
from s2s_ad.codegen.statements import Statements, definition, plain_arguments
from s2s_ad.codegen.tidy import tidy
from s2s_ad.codegen.variables import name_variables
from s2s_ad.ir.nodes import Function, Symbol
from s2s_ad.reading.modules import Library, UserClass, UserFunction
from s2s_ad.reading.scopes import defaults, parameters

_formatted_helper = lru_cache(maxsize=512)(formatted)
_NOTICE = "# Helpers, written in so that this module needs no compiler to run.\n"
_SWEEPS = {"forward": "Forward sweep", "reverse": "Reverse sweep"}
_CALLEE_DOCS = {
    "forward": "The forward sweep of {}, which also returns what it saved.",
    "reverse": "The reverse sweep of {}.",
    "tangent": "The value and the tangent of {}.",
}


@dataclass
class Derivative:
    """One function of the output, and the user's function whose signature it takes."""

    function: Function
    source: UserFunction


class ModuleWriter:
    statements: Callable[..., Statements] = Statements

    def __init__(self, derivatives: list[Derivative], package: str = "") -> None:
        names = {p.name for d in derivatives for p in d.function.body.params}
        self.imports = Imports(names | {d.function.name for d in derivatives}, package)
        self.functions: list[str] = []
        for derivative in derivatives:
            self._write(derivative)

    def text(self, heading: str = "", format: bool = True) -> str:
        helpers = list(self.imports.helpers.values())
        main = "\n".join(
            [heading, *self.imports.lines(), "", "", "\n\n".join(self.functions)]
        )
        if format:  # piece by piece, since the same helpers come again and again
            main, helpers = formatted(main), [
                _formatted_helper(text) for text in helpers
            ]
        return "\n\n".join([main, *[_NOTICE] * bool(helpers), *helpers])

    def _write(self, derivative: Derivative) -> None:
        entry, source = derivative.function, derivative.source
        inlining = Inlining(entry, analyse(entry))
        callees = entry.family()[1:]
        names = {
            callee: self.imports.claim(f"_{entry.name}_{callee.name}")
            for callee in callees
        } | self.imports.compiled
        self._write_compiled(entry, source)
        for function in (entry, *callees):
            writer = self.statements(inlining, self.imports, names, source.file.path)
            sweeps = {op.sweep for op in function.body.walk()}
            writer.annotates = (
                "forward"
                if "tangent" in sweeps and "reverse" not in sweeps
                else "reverse"
            )
            if function is entry and "reverse" in sweeps:
                writer.headings = dict(_SWEEPS)
            params = [writer.variable(param) for param in function.body.params]
            body = writer.function_body(function.body)
            if function not in names:
                node = definition(
                    entry.name, self._signature(source, entry), entry.doc, body
                )
                for variable in params:
                    variable.name = variable.wish
            else:
                subject, _, sweep = function.name.rpartition("_")
                doc = function.doc or _CALLEE_DOCS.get(sweep, "A part of {}.").format(
                    subject or entry.name
                )
                node = definition(
                    names[function], plain_arguments([""] * len(params)), doc, body
                )
                node.binders = [
                    (arg, "arg", v) for arg, v in zip(node.args.args, params)
                ]
            name_variables(node, params, {*self.imports.used, "_"})
            if "reverse" in sweeps:
                node.body = with_deletions(node.body, writer.bulky())
            node.body = tidy(node.body)
            self.functions.append(function_text(node))

    def _write_compiled(self, entry: Function, source: UserFunction) -> None:
        """Finished derivatives that the entry hands to helpers, as a solver's rule does."""
        for symbol in (a for op in entry.walk() for a in op.args):
            target = symbol.target if isinstance(symbol, Symbol) else None
            if isinstance(target, Function) and target not in self.imports.compiled:
                self.imports.compiled[target] = self.imports.claim(f"_{target.name}")
                self._write(Derivative(target, source))

    def _signature(self, source: UserFunction, function: Function) -> ast.arguments:
        """The user's own parameters, and then the seeds by keyword."""
        original = source.node.args
        arguments = copy.deepcopy(original)
        for arg in parameters(arguments):
            arg.annotation = self._relocated(arg.annotation, source, annotation=True)
        given = {
            name: self._default(source, name, node)
            for name, node in defaults(original).items()
        }
        positional = [arg.arg for arg in (*original.posonlyargs, *original.args)]
        arguments.defaults = [given[name] for name in positional if name in given]
        arguments.kw_defaults = [given.get(arg.arg) for arg in original.kwonlyargs]
        for seed in function.body.params[len(parameters(original)) :]:
            arguments.kwonlyargs.append(ast.arg(seed.name))
            arguments.kw_defaults.append(None)
        return arguments

    def _default(self, source: UserFunction, name: str, node: ast.expr) -> ast.expr:
        if source.defaults:
            held = source.defaults.variables[name]
            plain = (
                held is None
                or type(held) in (bool, int, str)
                or type(held) is float
                and math.isfinite(held)
            )
            return (
                constant(held)
                if plain
                else self.imports.symbol(Symbol(name, source.defaults))
            )
        if written := self._relocated(node, source):
            return written
        signature = source.node.args
        holder = self.imports.symbol(Symbol(source.path, source.home))
        by_position = node in signature.defaults
        held = ast.Attribute(
            holder, "__defaults__" if by_position else "__kwdefaults__", ast.Load()
        )
        return ast.Subscript(
            held,
            ast.Constant(signature.defaults.index(node) if by_position else name),
            ast.Load(),
        )

    def _relocated(
        self, node: ast.expr | None, source: UserFunction, annotation: bool = False
    ) -> ast.expr | None:
        """A simple default or annotation, as the generated module has to spell it."""
        match node:
            case ast.Constant(value) if not (annotation and isinstance(value, str)):
                return node
            case ast.Name() | ast.Attribute():
                found = source.scope.resolve(node)
                if isinstance(found, Library) and (
                    not annotation
                    or found.path.startswith("builtins.")
                    or found.path == "numpy.ndarray"
                ):
                    return self.imports.library(found.path)
                if (
                    isinstance(found, UserFunction | UserClass)
                    and found.path
                    and not annotation
                ):
                    return self.imports.symbol(Symbol(found.path, found.home))
            case ast.UnaryOp(operator, operand) if inner := self._relocated(
                operand, source, annotation
            ):
                return ast.UnaryOp(operator, inner)
            case ast.BinOp(left, operator, right) if not annotation and all(
                isinstance(n, ast.Constant) for n in (left, right)
            ):
                return node
            case ast.Tuple(items) if all(
                isinstance(item, ast.Constant) for item in items
            ):
                return node
        return None
