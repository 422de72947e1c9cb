"""What a derivative function does to its arguments on entry, and its results on exit.

`where` is always the place in the user's source that an error should name.
"""

import functools
import numbers
from typing import Any

import numpy as np

from s2s_ad.runtime.trees import is_numeric, parts_of, rebuilt, snapshot


def as_array(value: Any, ndim: int | None, where: str) -> Any:
    """A variable as a real floating-point array, of the rank that the code expects."""
    if type(value) is np.ndarray and value.dtype.kind == "f" and value.ndim == ndim:
        return value
    if np.ndim(value) and type(value) not in (np.ndarray, np.memmap, list, tuple):
        raise TypeError(
            f"{where} must be a plain NumPy array, not a {type(value).__name__}"
        )
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{where} must be real, not {array.dtype}")
    if ndim not in (None, array.ndim):
        raise ValueError(f"{where} must have rank {ndim}, not {array.ndim}")
    return array if array.dtype.kind == "f" else array.astype(float)


def require_kind(value: Any, kind: Any, where: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{where}, not {value!r:.60}")


def require_array(value: Any, ndim: int, where: str, codes: str = "iuf") -> None:
    """Check the rank and the class of dtype that the code was written for."""
    plain = type(value) in (np.ndarray, np.memmap)
    if not plain or value.ndim != ndim or value.dtype.kind not in codes:
        entries = "booleans" if codes == "b" else "real numbers"
        raise TypeError(f"{where} must be an array of {entries}, of rank {ndim}")


@functools.cache
def guarded(cls: Any, where: str) -> Any:
    """A list or tuple class that refuses to be joined, repeated or assigned to.

    The code takes `+` and `*` for arithmetic where it cannot tell a list from an array.
    """

    def operator(name: str) -> Any:
        def apply(self: Any, *args: Any) -> Any:
            joins = "add" in name and isinstance(args[0], (list, tuple))
            if joins or ("mul" in name and isinstance(args[0], int)) or "item" in name:
                raise TypeError(
                    f"{where} holds a {cls.__name__} that is joined, repeated or "
                    "assigned to: annotate it as one, or pass an array"
                )
            return getattr(np.array(self), name)(*args)

        return apply

    def getitem(self: Any, index: Any) -> Any:
        part = cls.__getitem__(self, index)
        kind: Any = type(part)
        return guarded(kind, where)(part) if isinstance(index, slice) else part

    names = "add radd iadd sub rsub mul rmul imul truediv rtruediv pow rpow neg setitem"
    methods = {f"__{name}__": operator(f"__{name}__") for name in names.split()}
    return type(cls.__name__, (cls,), {**methods, "__getitem__": getitem, "plain": cls})


def as_variable(
    value: Any, where: str, guard_from: int = 0, promote: bool = True
) -> Any:
    """A variable of any structure, with integers promoted to floats.

    The code knows what it holds down to the depth `guard_from`, and guesses below it.
    """
    kind: Any = type(value)
    if kind is np.ndarray and value.dtype.kind == "f" or kind is np.float64:
        return value
    if kind is float:  # Python raises at a pole, where NumPy gives inf
        return value or np.float64(value)
    guard = guard_from <= 0
    if is_numeric(value):
        if not promote and np.asarray(value).dtype.kind != "c":
            return value
        array = as_array(value, None, where)
        return array if isinstance(value, np.ndarray) else array[()]
    sequence = isinstance(value, (list, tuple))
    operators = (
        "__add__",
        "__mul__",
        "__matmul__",
        "__getitem__",
        "__array__",
        "__float__",
    )
    if guard and not sequence:
        if isinstance(value, dict):
            unclear = not all(isinstance(key, str) for key in value)
        else:
            unclear = any(hasattr(value, name) for name in operators)
        if unclear and not isinstance(value, (str, bytes, range)):
            raise TypeError(f"{where} holds a {type(value).__name__}: annotate it so")
    # An integer in a record may be a count or an index, so it stays as it is.
    promote = promote and sequence and not hasattr(value, "_fields")
    new = rebuilt(
        value, lambda _, part: as_variable(part, where, guard_from - 1, promote)
    )
    if guard and sequence:
        cls = guarded(getattr(value, "plain", kind), where)
        return getattr(cls, "_make", cls)(new)
    return new


def private_copy(value: Any) -> Any:
    """A copy for the function to write to, in place of the caller's argument."""
    return snapshot(value) if is_numeric(value) or owns_data(value) else value


def owns_data(value: Any) -> bool:
    """Whether this is a container or a record, unlike a file or a random generator."""
    module = type(value).__module__.partition(".")[0]
    library = module in ("numpy", "scipy", "logging", "random", "_io", "tempfile")
    sparse = hasattr(type(value), "tocsr")
    return isinstance(value, (list, tuple, dict)) or sparse or not library


def arrays_in(value: Any) -> list[Any]:
    if is_numeric(value):
        return [value] if isinstance(value, np.ndarray) else []
    parts = parts_of(value).values() if owns_data(value) else ()
    return [array for part in parts for array in arrays_in(part)]


def require_apart(where: str, written: Any, *others: Any) -> None:
    """A copy of an argument would hide its writes from whatever shares its memory."""
    own, rest = arrays_in(written), arrays_in(others)
    mutable = isinstance(written, (list, dict)) or hasattr(written, "__dict__")
    shared = mutable and not callable(written) and any(written is b for b in others)
    for position, array in enumerate(own):
        shared = shared or any(
            np.shares_memory(array, b) for b in own[:position] + rest
        )
    if shared:
        raise ValueError(
            f"{where} may be written to, and shares memory with another argument or part: pass a copy"
        )


def is_bound_to(value: Any, name: str) -> bool:
    """Whether looking a function up on an object hands that object to it."""
    found = getattr(value, name)
    return getattr(getattr(found, "func", found), "__self__", None) is value


def require_scalar(where: str, *values: Any) -> None:
    """Only a scalar has a gradient. These values decide the shape of the result."""
    for value in values:
        if not isinstance(value, float) and (
            np.ndim(value) or np.asarray(value).dtype.kind not in "biuf"
        ):
            raise ValueError(
                f"{where} must return a real scalar to have a gradient: "
                "sum its result, or use its _vjp"
            )


def array_seed(seed: Any, value: Any, where: str) -> Any:
    """A tangent or adjoint from the caller, checked against its value's shape."""
    if seed is None:
        raise TypeError(f"{where} is None, where a derivative is needed")
    if np.shape(seed) != np.shape(value):
        raise ValueError(
            f"{where} must have shape {np.shape(value)}, not {np.shape(seed)}"
        )
    if type(value) is float:
        return float(seed)
    dtype = np.asarray(value).dtype
    array = np.asarray(seed, dtype=dtype if dtype.kind in "fc" else float)
    if array.ndim > 1 and array.strides != value.strides:  # so that both reshape alike
        array, given = np.empty_like(value, dtype=array.dtype), array
        array[...] = given
    return array if isinstance(value, np.ndarray) else array[()]


def as_seed(seed: Any, value: Any, where: str) -> Any:
    """A tangent or adjoint from the caller, checked against its value's structure."""
    if is_numeric(value):
        return array_seed(seed, value, where)
    if hasattr(value, "tocoo") and hasattr(seed, "tocoo"):
        layout = ("format", "shape", "indices", "indptr", "coords", "offsets")
        seed = seed.tocsr() if seed.format in ("lil", "dok") else seed
        if not all(
            np.array_equal(getattr(seed, n, 0), getattr(value, n, 0)) for n in layout
        ):
            raise ValueError(
                f"{where} must store the same entries as its sparse value, in the same format"
            )
    parts = parts_of(list(seed) if isinstance(seed, np.ndarray) and seed.ndim else seed)
    if parts_of(value).keys() != parts.keys() and parts_of(value):
        raise ValueError(f"{where} must have the structure of its value")
    return rebuilt(value, lambda key, part: as_seed(parts[key], part, where))


def array_like(derivative: Any, value: Any, fresh: bool = False) -> Any:
    """A derivative in memory of its own, with the shape and float dtype of its value."""
    if type(derivative) is type(value) is np.ndarray:
        if derivative.dtype == value.dtype and derivative.shape == value.shape:
            return derivative if fresh else derivative.copy()
    dtype = np.asarray(value).dtype
    real = derivative if dtype.kind == "c" else np.real(derivative)
    array = np.array(real, dtype=dtype if dtype.kind in "fc" else float)
    array = array.reshape(np.shape(value))
    return array if isinstance(value, np.ndarray) else array[()]


def shaped_like(derivative: Any, value: Any, fresh: bool = False) -> Any:
    """A derivative in memory of its own, with the structure of its value."""
    if is_numeric(value):
        return array_like(derivative, value, fresh)
    if isinstance(value, (list, tuple)):
        cls = getattr(value, "plain", type(value))
        # A buffer of the reverse sweep owns all its parts.
        own = fresh and type(derivative).__name__.strip("_") == "Adjoints"
        items = (shaped_like(*pair, own) for pair in zip(derivative, value))
        return getattr(cls, "_make", cls)(items)
    if not isinstance(value, dict) and not parts_of(value):
        return None
    parts = parts_of(derivative)
    return rebuilt(value, lambda key, part: shaped_like(parts[key], part))


def require_plain(
    where: str, *values: Any, keys: tuple[Any, ...] = (), depth: int = 6
) -> None:
    """Static operands must do arithmetic as arrays do, entry by entry.

    So must the items of a list, and those of a record's parts that `keys` names.
    """
    for value in values:
        if type(value) in (np.ndarray, float, int):
            continue
        if isinstance(value, (list, tuple)) and not (
            keys and hasattr(value, "_fields")
        ):
            parts = [part for part in value if type(part) not in (float, np.ndarray)]
        elif isinstance(value, dict):
            parts = [
                v for k, v in value.items() if not keys or ... in keys or k in keys
            ]
        else:
            kinds = ("__dict__", "__slots__", "_fields")
            held = [name for kind in kinds for name in getattr(value, kind, ())]
            parts = [getattr(value, key) for key in keys if key in held]
            foreign = hasattr(value, "__mul__") and not hasattr(value, "__array__")
            special = isinstance(value, (np.matrix, np.ma.MaskedArray))
            if (
                special
                or hasattr(value, "tocoo")
                or (
                    foreign
                    and not parts
                    and not isinstance(value, (numbers.Number, str, tuple))
                )
            ):
                raise TypeError(
                    f"{where} does arithmetic with a {type(value).__name__}, whose "
                    "operators have no derivative rule: convert it with np.asarray, "
                    "or if it is sparse, annotate the parameter with its class"
                )
        if depth:  # a record may hold itself
            require_plain(where, *parts, keys=keys, depth=depth - 1)
