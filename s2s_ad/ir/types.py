"""What the compiler knows about a value, and about the memory that it points to."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any


class Kind:
    """Bits for what a value may be. Plain integers, as enum.Flag is slow."""

    NUMBER = 1
    ARRAY = 2
    LIST = 4
    TUPLE = 8
    DICT = 16
    OBJECT = 32
    FUNCTION = 64
    TEXT = 128
    NONE = 256
    SLICE = 512  # also the ellipsis
    RANGE = 1024
    UNKNOWN = 2048  # whatever the caller or static code hands us
    NUMERIC = NUMBER | ARRAY
    SEQUENCE = LIST | TUPLE
    CONTAINER = LIST | TUPLE | DICT | OBJECT


class Dtype:
    """Bits for what the entries of a numeric value may be."""

    BOOL = 1
    INT = 2
    REAL = 4
    COMPLEX = 8
    FOREIGN = 16  # static data that nothing describes: real as a rule, but not surely
    DISCRETE = BOOL | INT
    ANY = BOOL | INT | REAL | FOREIGN


ANY_KEY = object()  # the field of a site that stands for every key


class Site:
    """All the arrays, containers or functions that one operation creates."""

    def __init__(self, kind: int, outside: bool = False) -> None:
        self.kind = kind
        self.outside = outside  # not made by code that the compiler has seen
        self.fields: dict[Hashable, Type] = {}
        self.length: int | None = None  # of a sequence whose length cannot change
        self.target: Any = None  # the class of an object, or what a function runs
        self.maker: Hashable = None  # the static call that returned it
        self.original = self  # the site that this one is a copy of
        self.holders: set[Site] = set()
        self.active = False
        self.written = False
        self.shared = False  # module state, which outlives the call


@dataclass(frozen=True, slots=True)
class Type:
    """A set of possible values. With no kinds it is empty: the type of no value."""

    kinds: int = 0
    rank: int | None = None
    dtypes: int = 0
    sites: frozenset[Site] = frozenset()
    varied: bool = False  # computed from a variable

    def only(self, kinds: int) -> bool:
        return bool(self.kinds) and not self.kinds & ~kinds

    def may_be(self, kinds: int) -> bool:
        return bool(self.kinds & kinds)

    @property
    def active(self) -> bool:
        """Whether the value, or anything stored in it so far, depends on a variable."""
        if self.varied:
            return True
        for site in self.sites:  # a generator would take a tenth of the compiler's time
            if site.active:
                return True
        return False

    @property
    def scalar(self) -> bool:
        return self.rank == 0 and self.only(Kind.NUMERIC)

    @property
    def discrete(self) -> bool:
        return self.only(Kind.NUMERIC) and not self.dtypes & ~Dtype.DISCRETE

    @property
    def floating(self) -> bool:
        return self.only(Kind.NUMERIC) and not self.dtypes & Dtype.DISCRETE

    @property
    def integer(self) -> bool:
        """Whether it is surely one integer, and so a basic index."""
        return self.kinds == Kind.NUMBER and self.dtypes == Dtype.INT

    @property
    def length(self) -> int | None:
        lengths = {site.length for site in self.sites}
        known = self.only(Kind.SEQUENCE) and len(lengths) == 1
        return lengths.pop() if known else None

    def join(self, other: Type) -> Type:
        if not self.kinds or self == other:
            return other
        if not other.kinds:
            return self
        ranks = {t.rank for t in (self, other) if t.kinds != Kind.NONE}
        return Type(
            self.kinds | other.kinds,
            ranks.pop() if len(ranks) == 1 else None,
            self.dtypes | other.dtypes,
            self.sites | other.sites,
            self.varied or other.varied,
        )

    def varying(self, varied: bool) -> Type:
        if varied == self.varied:
            return self
        return Type(self.kinds, self.rank, self.dtypes, self.sites, varied)


NOTHING = Type()
INTEGER = Type(Kind.NUMBER, 0, Dtype.INT)
BOOLEAN = Type(Kind.NUMBER, 0, Dtype.BOOL)


def join_all(types: Iterable[Type]) -> Type:
    joined = NOTHING
    for each in types:
        joined = joined.join(each)
    return joined


def reachable(types: Iterable[Type]) -> set[Site]:
    """The sites of these types, and of everything stored in them."""
    found: set[Site] = set()
    for each in types:
        found |= each.sites
    pending = list(found)
    while pending:
        for field in pending.pop().fields.values():
            fresh = field.sites - found
            found |= fresh
            pending += fresh
    return found


def leaves_of(value: Type) -> set[Site]:
    """The arrays that adding to a value in place writes: its own, or its items'."""
    found = reachable([value]) if value.may_be(~Kind.NUMERIC) else value.sites
    return {site for site in found if site.kind & (Kind.ARRAY | Kind.UNKNOWN)}


@dataclass(frozen=True, slots=True)
class Spec:
    """A description of an argument or a global, from which its Type is made."""

    kinds: int = Kind.UNKNOWN
    rank: int | None = None
    dtypes: int = Dtype.ANY
    fields: tuple[tuple[Hashable, Spec], ...] = ()
    length: int | None = None
    target: Any = None
    promotes: bool = False  # the argument holds integers where the spec says floats
    exact: bool = False  # the fields are all that a container holds


UNKNOWN = Spec()


def promote_to_float(dtypes: int) -> int:
    return dtypes if dtypes == Dtype.COMPLEX else dtypes & ~Dtype.DISCRETE | Dtype.REAL
