"""Helpers that specialise on types, and the type of a variable that is not yet set."""

import hashlib
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, lower_cast, models, overload, register_model


def generic(choose: Any) -> Any:
    """Numba calls `choose` with the types of the arguments, to get the code for them."""
    options = {"error_model": "numpy", "boundscheck": True, "no_cfunc_wrapper": True}

    def once_set(*args: Any, **keywords: Any) -> Any:
        # Numba infers types in rounds, and will ask again.
        waits = any(isinstance(each, Unset) or not is_settled(each) for each in args)
        return None if waits else choose(*args, **keywords)

    overload(choose, jit_options=options, strict=False)(once_set)
    return choose


def is_settled(kind: Any) -> bool:
    """Whether Numba knows by now what each list in a value holds."""
    if isinstance(kind, types.BaseTuple):
        return all(map(is_settled, kind))
    return (
        is_settled(kind.dtype)
        if isinstance(kind, types.List)
        else kind != types.undefined
    )


def is_array(kind: Any) -> bool:
    return isinstance(kind, types.Array)


def is_number(kind: Any) -> bool:
    return isinstance(kind, (types.Number, types.Boolean))


def is_sequence(kind: Any) -> bool:
    return isinstance(kind, (types.BaseTuple, types.List, types.ListType))


def is_none(kind: Any) -> bool:
    """Whether an argument is None, or was left out and has None for its default."""
    return kind is None or kind == types.none or kind == types.Omitted(None)


def constant(kind: Any) -> Any:
    """The value of an argument that is written in the call or left out, or else None."""
    if isinstance(kind, types.Type):
        return getattr(kind, "literal_value", getattr(kind, "value", None))
    return kind


def rank(kind: Any) -> int:
    return int(getattr(kind, "ndim", 0))


def entry_type(kind: Any) -> Any:
    return kind.dtype if is_array(kind) else types.unliteral(kind)


def written(lines: list[str], **names: Any) -> Any:
    """The function that these lines define."""
    # Numba links code by name, so different code must never share one.
    called = [getattr(each, "__name__", "") for each in names.values()]
    name = f"code_{hashlib.sha256(repr(lines + called).encode()).hexdigest()[:16]}"
    names |= {"__name__": generic.__module__, "np": np}
    exec("\n".join([f"def {name}{lines[0]}", *lines[1:]]), names)
    return names[name]


def unset_type(cls: Any) -> Any:
    register_model(cls)(models.OpaqueModel)
    for target in (types.Any, types.Boolean, types.Optional):
        lower_cast(cls, target)(lambda *cast: cast[0].get_constant_null(cast[3]))
    return cls


@unset_type
class Unset(types.Type):
    """It gives way to whatever type the variable has on another path."""

    def unify(self, context: Any, other: Any) -> Any:
        return other


@intrinsic
def unset(context: Any) -> Any:
    """What a variable holds on a path that never reads it."""
    return Unset("unset")(), lambda target, *_: target.get_dummy_value()
