"""The words in which the rule files speak. docs/adding-a-rule.md shows them at work.

A rule file is read, not run: the loader calls these with each function replaced by
its dotted name, and each formula by its source. A formula is a lambda or a function
whose parameters name what it needs: any of the rule's parameters, the result `y`,
its adjoint `y_bar`, or a tangent `<parameter>_dot`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from s2s_ad.rules.model import Rule

Formula = Callable[..., Any]
_F = TypeVar("_F", bound=Formula)


def _rules(functions: Any, form: str, signature: str | None, **rest: Any) -> list[Rule]:
    names = functions if isinstance(functions, tuple) else (functions,)
    return [Rule(name, form, signature, **rest) for name in names]


def elementwise(
    functions: Any, *partials: Formula | None, signature: str = "", **traits: Any
) -> list[Rule]:
    """A function that broadcasts, by its partial derivative in each argument."""
    signature = signature or ("x" if len(partials) == 1 else "x1, x2")
    names = Rule("", "", signature).parameters
    given = {name: partial for name, partial in zip(names, partials) if partial}
    traits = {"rank": "broadcast", "shape": "broadcast", "dtype": "float", **traits}
    rules = _rules(functions, "elementwise", signature, partials=given, **traits)
    return [
        replace(r, scalars=True) if r.name.startswith("math.") else r for r in rules
    ]


def linear(
    functions: Any, signature: str, adjoints: dict[str, Formula], **traits: Any
) -> list[Rule]:
    """A function that is linear in these arguments together, by its transposes."""
    return _rules(functions, "linear", signature, adjoints=adjoints, **traits)


def multilinear(
    functions: Any, signature: str, adjoints: dict[str, Formula], **traits: Any
) -> list[Rule]:
    """A product: linear in each of these arguments while the others are fixed."""
    return _rules(functions, "multilinear", signature, adjoints=adjoints, **traits)


def primitive(
    functions: Any,
    signature: str,
    tangents: dict[str, Formula],
    adjoints: dict[str, Formula],
    **traits: Any,
) -> list[Rule]:
    """Any other function, by what each argument adds to the tangent, and its adjoint."""
    formulas = {"tangents": tangents, "adjoints": adjoints}
    return _rules(functions, "primitive", signature, **formulas, **traits)


def constant(functions: Any, signature: str | None = None, **traits: Any) -> list[Rule]:
    """A function whose derivative is zero wherever it has one."""
    return _rules(functions, "constant", signature, **traits)


def composite(*functions: Any, **traits: Any) -> Callable[[_F], _F]:
    """Decorates a definition of these functions in terms of others."""
    return lambda definition: definition


def helper(function: _F) -> _F:
    """Decorates a part of a formula that may be written into the output whole.

    That happens when the ranks do not settle its branches and loops.
    """
    return function


def transposes(pullback: Formula) -> bool:
    """In a composite, whether a pullback can be differentiated by its seed.

    The compiler answers it: one that writes to the forward sweep's memory cannot.
    """
    return False


def derivative_order() -> int:
    """In a composite, how many times it will be differentiated. The compiler answers."""
    return 0


def untraced(function: Any, *args: Any, **keywords: Any) -> Any:
    """In a composite, a call that runs as written, and whose result is constant.

    If the first argument is a function, the rule must also give it to `call_pure`.
    """


def call_pure(function: Any, *args: Any) -> Any:
    """In a composite, a call that is refused if it writes to memory outside itself."""


def nudged(value: Any) -> Any:
    """For `untraced`: a value or a closure, with all that varies in it moved a little."""


def varies(value: Any) -> bool:
    """In a composite, whether a value or a closure depends on a variable."""
    return False


def as_arguments(args: Any) -> Any:
    """In a composite, SciPy's `args`: a tuple, or else the only argument."""


def is_true(option: Any) -> bool:
    """In a composite, whether an option that may be a function is the flag True."""
    return False


def solver_result(**fields: Any) -> Any:
    """In a composite, an object with these attributes. Reading any other is an error."""


def remember_factors(factor: Any, detail: Any, matrix: Any) -> None:
    """In a composite, notes which matrix these factors, with their pivots or flag, are of."""


def matrix_behind(factor: Any, detail: Any) -> Any:
    """In a composite, the matrix that these are the factors of, or None if that is lost."""


def unpacked(lu: Any) -> Any:
    """In a composite, unchanged LU factors as SciPy made them, which spares a copy."""
