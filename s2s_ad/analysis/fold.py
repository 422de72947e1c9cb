"""Operations whose result is known while compiling."""

from __future__ import annotations

import math
import operator
from typing import Any

from s2s_ad.ir.nodes import Const, Op, Symbol, Value, is_const
from s2s_ad.ir.types import Dtype, Kind

_KINDS_OF_CLASS = {
    "builtins.tuple": Kind.TUPLE,
    "builtins.list": Kind.LIST,
    "builtins.dict": Kind.DICT,
    "builtins.str": Kind.TEXT,
    "builtins.slice": Kind.SLICE,
    "numpy.ndarray": Kind.ARRAY,
}


def fold(op: Op) -> Value | None:
    """A constant or an earlier value that equals the operation's result."""
    args = op.args
    if op.name.startswith("operator."):
        if all(isinstance(arg, Const) and arg.type.kinds for arg in args):
            values = [arg.value for arg in args if isinstance(arg, Const)]
            return _evaluate(op.name.removeprefix("operator."), values)
        if op.name in ("operator.eq", "operator.ne"):
            numbers = [_infinity_or_constant(arg) for arg in args]
            if all(numbers):
                return Const((numbers[0] == numbers[1]) == (op.name == "operator.eq"))
        if op.name in ("operator.is_", "operator.is_not") and is_const(args[1], None):
            kind = args[0].type
            if kind.only(Kind.NONE) or kind.only(~(Kind.NONE | Kind.UNKNOWN)):
                return Const(kind.only(Kind.NONE) == (op.name == "operator.is_"))
    elif op.name == "getitem":
        literal, index = args[0].made_by("tuple"), args[1]
        if literal and isinstance(index, Const) and index.type.integer:
            if -len(literal.args) <= index.value < len(literal.args):
                found: Value = literal.args[index.value]
                return found
    elif op.name == "builtins.len" and args and args[0].type.only(Kind.TUPLE):
        if (length := args[0].type.length) is not None:
            return Const(length)
    elif op.name == "numpy.ndim" and args and args[0].type.only(Kind.NUMERIC):
        if (rank := args[0].type.rank) is not None:
            return Const(rank)
    elif op.name.startswith("numpy.atleast_") and len(args) == 1:
        if args[0].type.only(Kind.ARRAY) and (args[0].type.rank or 0) >= int(
            op.name[-2]
        ):
            return args[0]
    elif op.name == "numpy.iscomplexobj" and args and args[0].type.only(Kind.NUMERIC):
        dtypes = args[0].type.dtypes
        if dtypes == Dtype.COMPLEX or not dtypes & (Dtype.COMPLEX | Dtype.FOREIGN):
            return Const(dtypes == Dtype.COMPLEX)
    elif op.name == "builtins.isinstance" and len(args) == 2:
        return _is_instance(*args)
    return None


def _infinity_or_constant(value: Value) -> list[Any]:
    """The value in a list, if it is known. `np.inf` keeps its name in the output."""
    if negation := value.made_by("operator.neg"):
        return [-each for each in _infinity_or_constant(negation.args[0])]
    if isinstance(value, Symbol) and value.path in ("numpy.inf", "math.inf"):
        return [math.inf]
    return [value.value] if isinstance(value, Const) and value.type.kinds else []


def _evaluate(name: str, values: list[Any]) -> Value | None:
    grows = name in ("pow", "lshift", "mul") and not all(
        isinstance(v, float) or isinstance(v, int) and abs(v) < 1000 for v in values
    )
    if grows:
        return None
    try:
        result = getattr(operator, name)(*values)
    except (ArithmeticError, TypeError, ValueError):
        return None  # it fails when, and if, it runs
    # `1 / 3` reads better than its digits.
    if isinstance(result, float) and (
        not math.isfinite(result) or len(repr(result)) > 10
    ):
        return Const(result) if name in ("neg", "pos") else None
    too_long = isinstance(result, int) and abs(result) > 10**12
    return None if too_long or isinstance(result, complex) else Const(result)


def _is_instance(value: Value, classes: Value) -> Value | None:
    literal = classes.made_by("tuple")
    kinds = 0
    for each in literal.args if literal else [classes]:
        if not isinstance(each, Symbol) or each.path not in _KINDS_OF_CLASS:
            return None
        kinds |= _KINDS_OF_CLASS[each.path]
    if value.type.only(kinds):
        return Const(True)
    return Const(False) if value.type.only(~(kinds | Kind.UNKNOWN)) else None
