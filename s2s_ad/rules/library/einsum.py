"""np.einsum. Each adjoint is another einsum, of the other operands."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import helper, multilinear


@helper
def spelled_out(spec: Any, ranks: Any) -> Any:
    """The letters of each operand and then of the result, with no ellipsis."""
    inputs, arrow, output = spec.replace(" ", "").partition("->")
    if not arrow:
        once = [c for c in sorted(inputs) if c.isalpha() and inputs.count(c) == 1]
        output = "..." + "".join(once)
    alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
    spare = "".join([letter for letter in alphabet if letter not in spec])
    terms, most = [], 0
    for term, rank in zip(inputs.split(","), ranks):
        hidden = rank - len(term.replace("...", ""))
        terms.append(term.replace("...", spare[:hidden][::-1]))
        most = max(most, hidden)
    return [*terms, output.replace("...", spare[:most][::-1])]


@helper
def transposed_spec(spec: Any, position: Any, shape: Any, ranks: Any) -> Any:
    """How to get one operand's adjoint from that of the result.

    Returns the subscripts, the axes that they leave out, the lengths of the operand's
    distinct letters, and which of those letters each of its axes has.
    """
    terms = spelled_out(spec, [*ranks[:position], len(shape), *ranks[position:]])
    own = terms[position]
    inputs = ",".join([terms[-1], *terms[:position], *terms[position + 1 : -1]])
    letters = [c for axis, c in enumerate(own) if own.index(c) == axis]
    return (
        inputs + "->" + "".join([c for c in letters if c in inputs]),
        tuple([axis for axis, c in enumerate(letters) if c not in inputs]),
        tuple([shape[own.index(c)] for c in letters]),
        [letters.index(c) for c in own],
    )


@helper
def einsum_adjoint(
    spec: Any, position: Any, shape: Any, y_bar: Any, others: Any, optimize: Any
) -> Any:
    """The adjoint of the operand at a position, which has this shape."""
    ranks = [np.ndim(other) for other in others]
    backwards, absent, lengths, axes = transposed_spec(spec, position, shape, ranks)
    part = np.einsum(backwards, y_bar, *others, optimize=bool(optimize))
    if np.shape(part) != lengths:
        # An axis of length one broadcasts, in this operand or in the others.
        ones = tuple([axis for axis, length in enumerate(lengths) if length == 1])
        part = np.full(
            lengths, np.sum(np.expand_dims(part, absent), ones, keepdims=True)
        )
    if len(lengths) == len(shape):
        return part
    # A repeated letter reads a diagonal.
    grid = np.indices(lengths, sparse=True)
    whole = np.zeros(shape, part.dtype)
    whole[tuple([grid[axis] for axis in axes])] = part
    return whole


def adjoint_of(
    position: Any, operand: Any, rest: Any, y_bar: Any, spec: Any, optimize: Any
) -> Any:
    """`rest` holds the other operands, and then None for each that the call lacks."""
    a, b, c, d, e = rest
    shape = np.shape(operand)
    if e is not None:
        return einsum_adjoint(spec, position, shape, y_bar, rest, optimize)
    if d is not None:
        return einsum_adjoint(spec, position, shape, y_bar, (a, b, c, d), optimize)
    if c is not None:
        return einsum_adjoint(spec, position, shape, y_bar, (a, b, c), optimize)
    if b is not None:
        return einsum_adjoint(spec, position, shape, y_bar, (a, b), optimize)
    if "," in spec:
        return einsum_adjoint(spec, position, shape, y_bar, (a,), optimize)
    return einsum_adjoint(spec, position, shape, y_bar, (), optimize)


# The first parameter is not called `subscripts`, so that an operand there is refused.
multilinear(
    np.einsum,
    "spec, a, b=None, c=None, d=None, e=None, f=None, *, optimize=False",
    {
        "a": lambda y_bar, spec, a, b, c, d, e, f, optimize: adjoint_of(
            0, a, (b, c, d, e, f), y_bar, spec, optimize
        ),
        "b": lambda y_bar, spec, a, b, c, d, e, f, optimize: adjoint_of(
            1, b, (a, c, d, e, f), y_bar, spec, optimize
        ),
        "c": lambda y_bar, spec, a, b, c, d, e, f, optimize: adjoint_of(
            2, c, (a, b, d, e, f), y_bar, spec, optimize
        ),
        "d": lambda y_bar, spec, a, b, c, d, e, f, optimize: adjoint_of(
            3, d, (a, b, c, e, f), y_bar, spec, optimize
        ),
        "e": lambda y_bar, spec, a, b, c, d, e, f, optimize: adjoint_of(
            4, e, (a, b, c, d, f), y_bar, spec, optimize
        ),
        "f": lambda y_bar, spec, a, b, c, d, e, f, optimize: adjoint_of(
            5, f, (a, b, c, d, e), y_bar, spec, optimize
        ),
    },
    view="maybe",
    selects="spec",
)
