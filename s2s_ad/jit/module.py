"""Assembling a module for Numba: plain functions that call compiled kernels."""

from __future__ import annotations

import ast
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.infer import analyse
from s2s_ad.codegen.formatting import formatted
from s2s_ad.codegen.imports import Imports, dotted
from s2s_ad.codegen.inlining import Inlining
from s2s_ad.codegen.module import Derivative, ModuleWriter
from s2s_ad.codegen.printing import function_text
from s2s_ad.codegen.statements import definition, plain_arguments
from s2s_ad.codegen.tidy import tidy
from s2s_ad.codegen.variables import (
    Definition,
    Local,
    Variable,
    local,
    name_variables,
    variables_in,
)
from s2s_ad.errors import DifferentiationError, Origin, Refusal
from s2s_ad.ir.nodes import Function, Symbol, Value
from s2s_ad.ir.rewrite import Copier
from s2s_ad.ir.types import Kind
from s2s_ad.jit import library
from s2s_ad.jit.boundary import adjust_boundary, needs_widening
from s2s_ad.jit.calls import CallRewriter, join_tuples
from s2s_ad.jit.fusion import gather_stencils
from s2s_ad.jit.kernels import Kernel, pass_readings, static_body
from s2s_ad.jit.nodes import ClassName, FunctionName, Reading, op_of
from s2s_ad.jit.recursion import recompute_recursion
from s2s_ad.jit.rewriting import ArrayRewriter, without_passes
from s2s_ad.jit.statements import Postponed, TypedStatements
from s2s_ad.jit.tapes import reserve_tapes
from s2s_ad.reading.modules import UserClass, UserFunction
from s2s_ad.reading.scopes import assigned_names

_formatted_helper = lru_cache(maxsize=512)(formatted)
_NOTICE = "# Helpers, written in so that this module needs Numba but not s2s_ad.\n"
_ENDING = "# Numba compiles each kernel on its first call with each kind of argument."
_SWEEPS = {"forward": "Forward sweep", "reverse": "Reverse sweep"}


class _Imports(Imports):
    def library(self, path: str, shadowed: bool = True) -> ast.expr:
        if path.startswith(library.RUNTIME):
            name = path.removeprefix(f"{library.RUNTIME}.")
            return dotted(self.helper(library.own(name)))
        return super().library(path, shadowed)


@dataclass
class _Entry:
    """A function of the module, and the kernel that does its work."""

    function: Function
    source: UserFunction
    kernel: Kernel
    passed: list[Value]
    widens_readings: bool
    start: int  # where in the kernel's body arguments may first be converted


class JitWriter(ModuleWriter):
    def __init__(self, derivatives: list[Derivative], package: str = "") -> None:
        library.require_numba()
        names = {p.name for d in derivatives for p in d.function.body.params}
        self.imports = _Imports(names | {d.function.name for d in derivatives}, package)
        self.kernels: dict[str, Kernel] = {}
        self.static_names: dict[UserFunction, str] = {}
        self.refusals: list[Refusal] = []
        self.optional: set[Variable] = set()  # parameters that are tested for None
        self.classes: dict[UserClass, str] = {}
        entries = [self._lower(derivative) for derivative in derivatives]
        if self.refusals:
            raise DifferentiationError(self.refusals)
        pass_readings(self.kernels, self.imports.used)
        # The name of the function that makes the error when Numba gives up.
        self.refusal_helper = self._own("entry.refusal")
        self.functions = []
        self.ending = [_ENDING]
        for cls, name in self.classes.items():
            # The fields are named so that code cached for other fields is not reused.
            fields = ", ".join(assigned_names(cls.node.body))
            spelled = ast.unparse(self.imports.symbol(Symbol(cls.path, cls.home)))
            self.ending.insert(0, f"{name} = {spelled}  # {fields or 'no fields'}")
        for entry in entries:
            self._write_entry(entry)
        for name, kernel in self.kernels.items():
            if all(kernel is not entry.kernel for entry in entries):
                self.functions.append(function_text(self._named(kernel)))
                self.ending.append(f"{name} = {self._own('entry.jitted')}({name})")

    def text(self, heading: str = "", format: bool = True) -> str:
        def position(helper: UserFunction | UserClass) -> tuple[bool, str, int]:
            file = helper.file.path  # decorators must come before their uses
            return not file.endswith(".kinds"), file, helper.node.lineno

        helpers = [
            self.imports.helpers[h] for h in sorted(self.imports.helpers, key=position)
        ]
        lines = [heading, *self.imports.lines(), "", "", "\n\n".join(self.functions)]
        main, ending = "\n".join(lines), "\n".join(self.ending) + "\n"
        if format:
            main, ending = formatted(main), formatted(ending)
            helpers = list(map(_formatted_helper, helpers))
        return "\n\n".join([main, _NOTICE, *helpers, ending])

    def _own(self, name: str) -> str:
        return self.imports.helper(library.own(name))

    def _lower(self, derivative: Derivative) -> _Entry:
        source, copier = derivative.source, Copier()
        origin = source.file.origin(source.node)
        entry = copier.function(derivative.function)
        for member in entry.family():
            member.reverses = member.reverses and copier.functions.get(member.reverses)
        recompute_recursion(entry, origin)
        for member in entry.family():
            reserve_tapes(member)
        analyse(entry)
        join_tuples(entry)
        first = adjust_boundary(entry)
        heap = analyse(entry)
        inlining = Inlining(entry, heap)
        names = {
            member: self.imports.claim(f"_{entry.name}" + f"_{member.name}" * bool(k))
            for k, member in enumerate(entry.family())
        }
        for member in reversed(names):
            writer = TypedStatements(inlining, Postponed(()), names, source.file.path)
            if any(op.sweep == "reverse" for op in member.body.walk()):
                writer.headings = dict(_SWEEPS) if member is entry else {}
            params = [writer.variable(param) for param in member.body.params]
            body = writer.function_body(member.body)
            start = 1 + sum(op_of(node) in first for node in body)
            doc = f"The compiled part of {entry.name}."
            if member is not entry:
                doc = f"A part of {entry.name}: {member.name.replace('_', ', ')}."
            node = definition(names[member], plain_arguments([]), doc, body)
            static = {p for p in entry.body.params if not p.type.active}
            self._rewrite(node, heap, static, source, origin)
            self.kernels[node.name] = kernel = Kernel(node, params)

        used = set(variables_in(node))
        passed = [
            p for p, variable in zip(entry.body.params, params) if variable in used
        ]
        kernel.params = [writer.variable(param) for param in passed]
        later = node.body[start:]
        node.body[start:start] = [
            self._widening(variable, later)
            for param, variable in zip(passed, kernel.params)
            if needs_widening(param, inlining.uses)
        ]
        for variable in kernel.params:
            variable.name = variable.wish
        return _Entry(
            entry, source, kernel, passed, not heap.module_state.written, start
        )

    def _widening(self, param: Variable, later: list[ast.stmt]) -> ast.stmt:
        """Numba drops the branch that `is None` rules out only for a bare parameter."""
        nodes = [node for statement in later for node in ast.walk(statement)]
        tested = [
            node.left
            for node in nodes
            if isinstance(node, ast.Compare)
            and isinstance(node.ops[0], ast.Is | ast.IsNot)
            and getattr(node.left, "variable", None) is param
        ]
        wide = Variable(param.wish) if tested else param
        if tested:
            param.exclusive = True
            self.optional.add(param)
        for node in nodes:
            if (
                isinstance(node, Local)
                and node.variable is param
                and node not in tested
            ):
                node.variable = wide
        return ast.Assign([local(wide, store=True)], self._widened(local(param)))

    def _widened(self, value: ast.expr) -> ast.expr:
        return ast.Call(dotted(self._own("boundary.widened")), [value], [])

    def _rewrite(
        self,
        node: Definition,
        heap: Heap,
        static: set[Value],
        source: UserFunction,
        origin: Origin,
    ) -> None:
        ArrayRewriter().generic_visit(node)
        gather_stencils(node)
        calls = CallRewriter(self.imports, heap, static, origin)
        calls.generic_visit(node)
        node.body = without_passes(node.body)
        self.refusals += calls.refusals
        for each in ast.walk(node):
            if isinstance(each, FunctionName):
                each.id = self._static(each.function, heap, source)
            elif isinstance(each, ClassName):
                cls = each.symbol.target
                if cls not in self.classes:
                    self.classes[cls] = self.imports.claim(f"_{cls.node.name}")
                each.id = self.classes[cls]
            else:
                continue
            each.__class__ = ast.Name  # type: ignore[assignment]

    def _static(self, function: UserFunction, heap: Heap, source: UserFunction) -> str:
        """Write in a function of the user's that is called with nothing active."""
        if function not in self.static_names:
            name = self.imports.claim(f"_{function.name.strip('_')}")
            self.static_names[function] = name
            signature = self._signature(function, Function(name))
            signature.args = (
                signature.posonlyargs + signature.args + signature.kwonlyargs
            )
            signature.defaults += [
                d or ast.Constant(None) for d in signature.kw_defaults
            ]
            signature.posonlyargs, signature.kwonlyargs, signature.kw_defaults = (
                [],
                [],
                [],
            )
            body = static_body(function, source.file.path)
            node = definition(name, signature, f"A copy of {function.name}.", body)
            self.kernels[name] = Kernel(node)
            self._rewrite(
                node, heap, set(), source, function.file.origin(function.node)
            )
        return self.static_names[function]

    def _named(self, kernel: Kernel) -> ast.FunctionDef:
        node = kernel.node
        if node.name not in self.static_names.values():
            assert isinstance(node, Definition)
            added = [ast.arg("") for _ in kernel.params]
            node.args.args += added
            node.binders = [(arg, "arg", v) for arg, v in zip(added, kernel.params)]
            reserved = {*self.imports.used, *kernel.readings.values(), "_"}
            name_variables(node, kernel.params, reserved)
            node.body = tidy(node.body)
        return node

    def _looked_up(self, reading: Reading) -> ast.expr:
        node = (
            self.imports.symbol(Symbol(reading.name, reading.home))
            if reading.home
            else dotted(reading.name)
        )
        for kind, key in reading.steps:
            node = (
                ast.Attribute(node, key, ast.Load())
                if kind == "."
                else ast.Subscript(node, ast.Constant(key), ast.Load())
            )
        return node

    def _write_entry(self, entry: _Entry) -> None:
        function, source, kernel = entry.function, entry.source, entry.kernel
        origin = source.file.origin(source.node)
        place = f"{Path(origin.path).name}:{origin.line}"
        kernel.node.body[entry.start : entry.start] = [
            ast.Assign([dotted(name)], self._widened(dotted(name)))
            for name in kernel.readings.values()
            if entry.widens_readings
        ]
        nodes = [self._named(kernel)]
        readings = list(map(self._looked_up, kernel.readings))
        args = [*readings, *(dotted(param.name) for param in entry.passed)]
        call = ast.Call(dotted(kernel.node.name), args, [])
        body: list[ast.stmt] = [ast.Return(call)]
        optional = [param.name for param in kernel.params if param in self.optional]
        if reverse := self._split_pullback(kernel.node, optional):
            names = ", ".join(arg.arg for arg in reverse.args.args)
            value = "value_" if "value" in optional else "value"
            saved, *_, seed = names.split(", ")
            nodes += [keeper := self._keeper(kernel.node), reverse]
            call.func = dotted(keeper.name)
            body = ast.parse(
                f"{value}, {saved} = {ast.unparse(call)}\n"
                f"return {value}, lambda {seed}: {reverse.name}({names})"
            ).body
        unchecked = [
            dotted(param.name)
            for param in function.body.params
            if param.type.may_be(Kind.UNKNOWN | Kind.ARRAY) and param in entry.passed
        ]
        if unchecked:
            about = ast.Constant(f"{place}: {source.name}")
            check = dotted(self._own("entry.require_plain"))
            body.insert(0, ast.Expr(ast.Call(check, [about, *unchecked], [])))
        signature = self._signature(source, function)
        wrapper = definition(function.name, signature, function.doc, body)
        self.functions += map(function_text, [wrapper, *nodes])
        for node in nodes:
            compiled = self._own("entry.compiled")
            inner = ", inner=True" if reverse and node is kernel.node else ""
            line = f"{node.name} = {compiled}({node.name}, {place!r}{inner})"
            self.ending.append(line)
        if not reverse and not (signature.vararg and signature.kwonlyargs):
            self.ending.append(
                f"{self._own('entry.callable_from_numba')}({function.name})"
            )

    def _keeper(self, forward: ast.FunctionDef) -> ast.FunctionDef:
        """A kernel of its own, as the handle can be typed only once its contents are."""
        names = [arg.arg for arg in forward.args.args]
        body = ast.parse(
            f"value, saved = {forward.name}({', '.join(names)})\n"
            f"return value, {self._own('tapes.kept')}(saved)"
        ).body
        doc = "The forward sweep, with a handle to what it saved."
        name = self.imports.claim(f"{forward.name}_kept")
        return definition(name, plain_arguments(names), doc, body)

    def _split_pullback(
        self, forward: ast.FunctionDef, optional: list[str]
    ) -> ast.FunctionDef | None:
        """Numba returns no closure, so what it captures goes to Python and back."""
        closure = next((n for n in forward.body if isinstance(n, Definition)), None)
        if closure is None:
            return None
        own = {arg.arg for arg in forward.args.args}
        inner = {n.id for n in ast.walk(closure) if isinstance(n, ast.Name)}
        captured = sorted(
            {v.name for v in closure.captured} | own & inner - _bound(closure)
        )
        direct = [name for name in captured if name in optional]
        captured = [name for name in captured if name not in direct]
        names = "".join(f"{name}, " for name in captured) or "0, "
        kept = f"{closure.name} = ({names})"
        forward.body[forward.body.index(closure)] = ast.parse(kept).body[0]
        saved = "saved"
        while saved in inner:
            saved += "_"
        start = ast.parse(f"{names} = {saved}[0]" if captured else "").body
        closure.body[1:] = start + [
            n for n in closure.body[1:] if not isinstance(n, ast.Nonlocal)
        ]
        closure.name = self.imports.claim(f"{forward.name}_reverse")
        closure.args.args[:0] = map(ast.arg, [saved, *direct])
        return closure


def _bound(function: ast.FunctionDef) -> set[str]:
    stored = {variable.name for variable in variables_in(*function.body, stored=True)}
    return stored | {arg.arg for arg in function.args.args}
