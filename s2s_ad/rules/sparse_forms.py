"""What the composites for sparse matrices ask of the compiler, which answers each."""

from typing import Any


def stored(a: Any) -> Any:
    """(pattern, entries) of a sparse matrix or a dense array."""


def to_look_at(a: Any) -> Any:
    """The pattern of a matrix, or the matrix itself, to be read at once and not kept."""


def all_entries(blocks: Any) -> Any:
    """The entries of a matrix, or of a nested list of them, in one flat array."""


def result(pattern: Any, data: Any) -> Any:
    """The matrix with these entries: sparse, dense or either, as the caller expects."""


def shared_result(layout: Any, data: Any, source: Any) -> Any:
    """A `result` that SciPy may have made around the memory of `source`."""


def plain(value: Any) -> Any:
    """A value that is refused if it is sparse."""


def perhaps_sparse(a: Any) -> Any:
    """A value that may well be sparse, or hold what is, even if nothing says so."""


def surely_sparse(a: Any) -> Any:
    """The same, where a dense one would be a mistake."""


def is_matrix(value: Any) -> bool:
    """Whether a value is expected to be sparse."""
    return False


def is_sure(value: Any) -> bool:
    """Whether a value is known to be sparse."""
    return False


def has_rank(value: Any, rank: int) -> bool:
    """Whether a value is known to be dense, and of this rank."""
    return False


def is_tuple(value: Any) -> bool:
    return False


def factors(solver: Any, pattern: Any, data: Any) -> Any:
    """An object that solves with the matrix that has these entries."""


def action_of(operator: Any) -> Any:
    """The `matvec` of a LinearOperator that depends on a variable, or else None."""


def run_as_written(function: Any, *args: Any) -> Any:
    """A call through whose result no derivative may pass."""


def here() -> str:
    """The file and line of the user's call, for an error."""
    return ""
