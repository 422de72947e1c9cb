"""One rule, and how a call's arguments meet its parameters."""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from s2s_ad.ir.nodes import Const, Op, Value, is_const
from s2s_ad.reading.modules import UserFunction
from s2s_ad.reading.scopes import defaults, parameters

# Parameters that take integers, flags or names wherever NumPy and SciPy use them.
_DISCRETE = frozenset(
    """axis axes axis1 axis2 shape dtype keepdims order offset source destination
    indices repeats reps shift mode copy ndmin subscripts optimize where""".split()
)


class Mismatch(Exception):
    """A call has arguments that its rule does not handle."""


@dataclass(frozen=True)
class Rule:
    """docs/adding-a-rule.md describes each form and each trait."""

    name: str
    form: str
    signature: str | None = None  # None accepts any call
    partials: Mapping[str, UserFunction] = field(default_factory=dict)
    tangents: Mapping[str, UserFunction] = field(default_factory=dict)
    adjoints: Mapping[str, UserFunction] = field(default_factory=dict)
    definition: UserFunction | None = None

    rank: Any = None
    tuple_if: str = ""
    fields: tuple[str, ...] = ()
    shape: str = ""
    dtype: Any = "promote"
    returns: str = ""
    array: bool = False
    view: str = ""
    writes: bool = False
    inspects: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    singular: bool = False
    selects: bool | str = False
    overflows: bool = False
    absorbs: tuple[str, ...] = ()
    scalars: bool = False

    @cached_property
    def arguments(self) -> ast.arguments:
        if self.definition:
            return self.definition.node.args
        parsed = ast.parse(f"lambda {self.signature or ''}: 0", mode="eval").body
        assert isinstance(parsed, ast.Lambda)
        return parsed.args

    @cached_property
    def _calls(self) -> dict[tuple[int, tuple[str, ...]], list[str]]:
        return {}

    @cached_property
    def parameters(self) -> list[str]:
        return [arg.arg for arg in parameters(self.arguments)]

    @cached_property
    def defaults(self) -> dict[str, Value]:
        found = defaults(self.arguments).items()
        return {name: Const(ast.literal_eval(node)) for name, node in found}

    @cached_property
    def optional(self) -> set[str]:
        return set(defaults(self.arguments))

    @property
    def differentiable(self) -> list[str]:
        return list(self.partials or self.adjoints)

    def varies_with(self, name: str) -> bool:
        """Whether the result may have a derivative by this parameter."""
        ignored = name in _DISCRETE or name in self.inspects or name in self.steps
        return self.form != "constant" and not ignored

    def selects_in(self, op: Op) -> bool:
        """Whether this call may leave some entries of an argument out of its result."""
        if isinstance(self.selects, bool):
            return self.selects
        given = self.bind(op)[self.selects]
        if isinstance(given, Const) and isinstance(given.value, str):  # as for einsum
            terms = given.value.partition("->")[0].replace(".", "").split(",")
            return any(len(set(term)) < len(term) for term in terms)
        return not is_const(given, None)

    def names_for(self, count: int, keywords: Sequence[str]) -> list[str]:
        """The parameter that each argument of a call goes to."""
        arguments = self.arguments
        ordered = [arg.arg for arg in (*arguments.posonlyargs, *arguments.args)]
        if count > len(ordered):
            raise Mismatch(f"with {count} positional arguments")
        names = ordered[:count]
        for keyword in keywords:
            if keyword not in self.parameters or keyword in names:
                raise Mismatch(f"with the keyword `{keyword}`")
            names.append(keyword)
        for name in self.parameters:
            if name not in names and name not in self.optional:
                raise Mismatch(f"without the argument `{name}`")
        return names

    def argument_names(self, op: Op) -> list[str]:
        if self.signature is None:
            return [str(position) for position in range(len(op.args))]
        call = len(op.args) - len(op.keywords), op.keywords
        if call not in self._calls:
            self._calls[call] = self.names_for(*call)
        return self._calls[call]

    def bind(self, op: Op) -> dict[str, Value]:
        return self.defaults | dict(zip(self.argument_names(op), op.args))
