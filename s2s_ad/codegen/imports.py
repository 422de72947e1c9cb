"""What a generated module imports, and the helpers that are written into it."""

from __future__ import annotations

import ast
import builtins
import importlib.machinery
import re
import sys
from collections.abc import Iterable
from typing import Any

from s2s_ad.codegen.helpers import portable
from s2s_ad.codegen.printing import one_line
from s2s_ad.ir.nodes import Function, Symbol
from s2s_ad.reading.modules import (
    Library,
    Namespace,
    SourceModule,
    UserClass,
    UserFunction,
)
from s2s_ad.rules.table import own_module

_OWN = ("s2s_ad.runtime.", "s2s_ad.rules.library.")
_WRITTEN_IN = {
    "s2s_ad.stop_gradient": "s2s_ad.runtime.trees.snapshot",
    "s2s_ad.implicit": "s2s_ad.runtime.implicit.implicit",
    "s2s_ad.solve_qp": "s2s_ad.runtime.qp.solve_qp",
}
_HELPER_IMPORTS = {
    "np",
    "copy",
    "functools",
    "inspect",
    "types",
    "math",
    "numbers",
    "operator",
    "scipy",
}
# Objects of scipy.* that have attributes, as opposed to packages that need importing.
_SCIPY_PACKAGES = (
    "scipy.sparse.linalg",
    "scipy.sparse.csgraph",
    "scipy.spatial.distance",
    "scipy.spatial.transform",
    "scipy.signal.windows",
    "scipy.linalg.lapack",
    "scipy.linalg.blas",
)


def dotted(root: str, *attributes: str) -> ast.expr:
    node: ast.expr = ast.Name(root, ast.Load())
    for attribute in attributes:
        node = ast.Attribute(node, attribute, ast.Load())
    return node


class Imports:
    """`avoid` holds names that would shadow ours: the functions' own parameters."""

    def __init__(self, avoid: Iterable[str], package: str = "") -> None:
        self.avoid = set(avoid)
        self.package = package  # the one that the output lands in, if any
        self.used: set[str] = set()
        self.statements: dict[str, int] = {}  # each with its group
        self.homes: dict[Namespace, str] = {}
        self.roots: dict[str, str] = {}
        self.helpers: dict[Any, str] = {}
        self.helper_names: dict[Any, str] = {}
        self.compiled: dict[Function, str] = {}  # functions that are used as values

    def claim(self, wish: str, also_avoid: Iterable[str] = ()) -> str:
        while wish in self.avoid or wish in self.used or wish in also_avoid:
            wish += "_"
        self.used.add(wish)
        return wish

    def symbol(self, symbol: Symbol) -> ast.expr:
        if isinstance(symbol.target, Function):
            return dotted(self.compiled[symbol.target])
        if symbol.home is None:
            return self.library(symbol.path)
        return dotted(self.home(symbol.home), *filter(None, symbol.path.split(".")))

    def home(self, home: Namespace) -> str:
        if home not in self.homes:
            package, _, stem = home.name.rpartition(".")
            wish = stem.strip("_") if stem.isidentifier() else "source"
            self.homes[home] = alias = self.claim(
                wish or "source", {*_HELPER_IMPORTS, *dir(builtins)}
            )
            rename = "" if alias == stem else f" as {alias}"
            if not isinstance(home, SourceModule):
                # The caller puts a live module in the namespace.
                self.statements[
                    f"# `{alias}` holds the live variables of: {one_line(home.name)}"
                ] = 4
            elif not stem.isidentifier():
                self.statements[
                    f"{alias} = {ast.unparse(self.library('importlib.import_module'))}({home.name!r})"
                ] = 3
            elif package:
                self.statements[
                    f"from {'.' if package == self.package else package} import {stem}{rename}"
                ] = 2
            else:
                self.statements[f"import {stem}{rename}"] = 2
        return self.homes[home]

    def library(self, path: str, shadowed: bool = True) -> ast.expr:
        """`shadowed` is false inside a helper, where no user's parameter is in scope."""
        path = _WRITTEN_IN.get(path, path)
        root, *rest = path.split(".")
        if path.startswith(_OWN):
            module, _, name = path.rpartition(".")
            return dotted(self.helper(own_module(module).find(name)))
        if root == "builtins" and (rest[0] not in self.avoid or not shadowed):
            self.used.add(rest[0])
            return dotted(*rest)
        if root not in self.roots:
            self.roots[root] = self.claim("np" if root == "numpy" else root)
        alias, module = self.roots[root], _module_of(path)
        group = int(root not in sys.stdlib_module_names)
        if module == root or alias != root:
            self.statements[
                f"import {root}" + (f" as {alias}" if alias != root else "")
            ] = group
        if module != root:
            self.statements[f"import {module}"] = group
        return dotted(alias, *rest)

    def helper(self, found: object) -> str:
        """The private name under which a function or class of ours is written in."""
        assert isinstance(found, UserFunction | UserClass), found
        if found not in self.helper_names:
            self.helper_names[found] = self.claim(f"_{found.path}")
            self.helpers[found] = ""  # before those that it calls
            text, needs = portable(found)
            spelled = [
                (
                    ast.unparse(self.library(need.path, shadowed=False))
                    if isinstance(need, Library)
                    else self.helper(need)
                )
                for need in needs
            ]
            self.helpers[found] = re.sub(r"§(\d+)", lambda m: spelled[int(m[1])], text)
        return self.helper_names[found]

    def lines(self) -> list[str]:
        lines: list[str] = []
        for group in sorted(set(self.statements.values())):
            lines += [
                "",
                *sorted(text for text, g in self.statements.items() if g == group),
            ]
        return lines


def _module_of(path: str) -> str:
    """The part of a dotted path that has to be imported."""
    root, *rest = path.split(".")
    if root == "scipy":
        deep = (name for name in _SCIPY_PACKAGES if f"{path}.".startswith(f"{name}."))
        return next(
            deep,
            (
                ".".join([root, *rest[:1]])
                if rest and not rest[0].startswith("_")
                else root
            ),
        )
    if root in ("numpy", "builtins", "math") or not rest:
        return root
    # Look for submodules on disk: importing a package would run it.
    spec = (
        None
        if root in sys.builtin_module_names
        else importlib.machinery.PathFinder.find_spec(root)
    )
    module = root
    for name in rest:
        locations = spec.submodule_search_locations if spec else None
        spec = (
            importlib.machinery.PathFinder.find_spec(name, list(locations))
            if locations
            else None
        )
        module += f".{name}" if spec else ""
    return module
