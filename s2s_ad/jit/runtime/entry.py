"""Compiling a module's functions, and explaining it when Numba cannot."""

import contextlib
import linecache
import re
import sys
import warnings
from typing import Any

import numba
import numpy as np
from numba.core import compiler_lock, errors
from numba.extending import overload


def jitted(function: Any, inner: bool = True) -> Any:
    """An `inner` function is for compiled callers only, so it may return anything."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("these derivatives need Numba: unset NUMBA_DISABLE_JIT")
    callers = {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True, "nogil": True}
    return numba.njit(error_model="numpy", boundscheck=True, **callers)(function)


def compiled(function: Any, place: str, inner: bool = False) -> Any:
    """`function` under Numba, with its machine code kept on disk if there is room."""
    # A cache can be read back only under the module name that wrote it.
    function.__qualname__ = f"{function.__module__}.{function.__name__}"
    kernel, module = jitted(function, inner), sys.modules.get(function.__module__)
    if not inner and getattr(module, "__dict__", None) is function.__globals__:
        with contextlib.suppress(RuntimeError):
            kernel.enable_caching()
    compile_for = kernel.compile

    def compile_or_refuse(signature: Any) -> Any:
        try:
            with compiler_lock.global_compiler_lock, warnings.catch_warnings():
                warnings.simplefilter("ignore", errors.NumbaWarning)
                return compile_for(signature)
        except Exception as error:  # parts of Numba give up with errors of any class
            if re.match(r"[^\n]+?:\d+(:\d+)?: ", str(error)):  # it names its place
                raise error.with_traceback(None) from None
            raise refusal(*explained(error, function, signature, place)) from None

    kernel.compile = compile_or_refuse
    return kernel


def refusal(place: str, text: str, cause: str, remedy: str) -> Exception:
    excerpt = f"\n    {text}" if text else ""
    return TypeError(f"{place}: error: {cause}{excerpt}\n  remedy: {remedy}")


def explained(error: Any, function: Any, signature: Any, place: str) -> Any:
    """The place and text of the user's line behind an error, a cause and a remedy."""
    code, other = function.__code__, "or use the NumPy back end"
    for name, kind in zip(code.co_varnames, getattr(signature, "args", signature)):
        if "pyobject" in str(kind):
            cause = f"Numba has no type for the value of `{name}`"
            return place, "", cause, f"pass numbers, arrays and tuples, {other}"
    report = re.sub(r"\x1b\[\d+m", "", str(error))
    line = getattr(getattr(error, "loc", None), "line", None) or code.co_firstlineno
    text = ""
    for number in range(line, code.co_firstlineno, -1):
        comment = linecache.getline(code.co_filename, number)
        if found := re.match(r"\s*# (?:(\S+):)?(\d+): (.*)", comment):
            place = f"{found[1] or place.rpartition(':')[0]}:{found[2]}"
            text = found[3]
            break
    if found := re.search(r"Cannot unify (.*) for '([^.']*)", report):
        name = f"`{found[2]}`" if found[2].isidentifier() else "a value here"
        cause = f"Numba needs one type for {name}, which has {found[1]}"
        return place, text, cause, f"give it one rank and dtype throughout, {other}"
    if found := re.search(r">>> _?(.*)", report):
        detail = f"it has no {found[1]}"
    else:
        lines = [each for each in report.splitlines() if "mode pipeline" not in each]
        detail = next(filter(None, lines), type(error).__name__)
    cause = f"Numba cannot compile this or its derivative: {detail:.200}"
    return place, text, cause, f"write it with loops and simpler calls, {other}"


def callable_from_numba(function: Any) -> None:
    """Numba knows no keyword-only parameters, so it gets a twin without them."""
    code, named = function.__code__, function.__kwdefaults__ or {}
    count = code.co_argcount + code.co_kwonlyargcount
    keywords = code.co_varnames[code.co_argcount : count]
    defaults = (*(function.__defaults__ or ()), *map(named.get, keywords))
    flat = code.replace(co_argcount=count, co_kwonlyargcount=0, co_posonlyargcount=0)
    twin = type(function)(flat, function.__globals__, None, defaults)
    overload(function, strict=False)(lambda *args, **keywords: twin)


def only_in_python(check: Any) -> Any:
    overload(check, strict=False)(lambda *args: lambda *args: None)
    return check


@only_in_python
def require_plain(where: str, *values: Any) -> None:
    """Numba would take a matrix for an array, whose operators mean something else."""
    for value in values:
        if type(value) is not np.ndarray and isinstance(value, np.matrix):
            raise TypeError(f"{where} is given a matrix: convert it with np.asarray")
