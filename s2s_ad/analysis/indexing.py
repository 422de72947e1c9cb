"""What an index expression selects, as far as the types of its parts tell."""

from __future__ import annotations

from s2s_ad.ir.nodes import Const, Value, is_const
from s2s_ad.ir.types import Dtype, Kind, Type

_BASIC = Kind.SLICE | Kind.NONE


def index_parts(index: Value) -> list[Value]:
    literal = index.made_by("tuple")
    return literal.args if literal else [index]


def is_basic(index: Value) -> bool:
    """Whether it holds only integers, slices, None and the ellipsis."""
    return all(p.type.integer or p.type.only(_BASIC) for p in index_parts(index))


def never_repeats(index: Value) -> bool:
    """Whether it surely names no entry twice."""

    def safe(part: Type) -> bool:
        mask = part.only(Kind.NUMERIC) and part.dtypes == Dtype.BOOL
        return mask or part.only(_BASIC | Kind.NUMBER | Kind.TEXT)

    return all(safe(part.type) for part in index_parts(index))


def is_fancy(index: Value) -> bool:
    """Whether it surely holds an array or a list, so that the result is a copy."""
    return any(
        part.type.only(Kind.LIST) or part.type.only(Kind.ARRAY) and bool(part.type.rank)
        for part in index_parts(index)
    )


def gives_array(index: Value) -> bool:
    """Whether indexing an array with it surely gives an array, not a number."""
    return is_fancy(index) or any(p.type.only(_BASIC) for p in index_parts(index))


def rank_after(rank: int | None, index: Value) -> int | None:
    if rank is None:
        return None
    fancy = 0
    for part in index_parts(index):
        kind = part.type
        if is_const(part, None):
            rank += 1
        elif kind.only(Kind.NUMERIC) and kind.rank is not None:
            if kind.dtypes == Dtype.BOOL:
                rank, fancy = rank - kind.rank, max(fancy, 1)
            elif kind.dtypes & Dtype.BOOL:
                return None
            else:
                rank, fancy = rank - 1, max(fancy, kind.rank)
        elif not kind.only(Kind.SLICE):
            return None
    return rank + fancy if rank >= 0 else None


def is_container_access(base: Type, index: Value) -> bool:
    """Whether `base[index]` names a slot that holds an object, not part of an array."""
    keyed = (
        index.type.only(Kind.TEXT)
        or isinstance(index, Const)
        and index.value is None
        and base.only(Kind.DICT)
    )
    return keyed or is_surely_container(base)


def is_surely_container(kind: Type) -> bool:
    """What is a list on one path and unknown on another may well be an array there."""
    undecided = kind.may_be(Kind.SEQUENCE) and kind.may_be(Kind.UNKNOWN)
    return kind.may_be(Kind.CONTAINER) and not kind.may_be(Kind.ARRAY) and not undecided
