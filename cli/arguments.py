"""The values of `--at` and `--wrt`."""

from __future__ import annotations

import argparse
import ast
import unicodedata
import zipfile
from typing import Any

from s2s_ad.compiler import parameter_names, variables_of
from s2s_ad.reading.modules import UserFunction


def names_in(text: str) -> list[str]:
    """A list with commas, spelled as Python spells identifiers."""
    return [unicodedata.normalize("NFKC", name.strip()) for name in text.split(",")]


def chosen_variables(function: UserFunction, wrt: str | None) -> list[str]:
    names = parameter_names(function)
    if wrt == "all" and "all" not in names:
        return variables_of(function, names)
    return variables_of(function, names_in(wrt) if wrt is not None else ())


def example_arguments(options: argparse.Namespace) -> dict[str, Any]:
    text = options.at
    if text is None:
        return {}
    try:
        return _from_archive(text) if text.endswith(".npz") else _from_literals(text)
    except OSError as error:
        options.usage_error(f"--at: cannot read {text}: {error.strerror or error}")
    except (
        SyntaxError,
        ValueError,
        TypeError,
        EOFError,
        RecursionError,
        MemoryError,
        zipfile.BadZipFile,
    ):
        options.usage_error(
            "--at takes literals by name, as in 'x=[1, 2], n=3', or an .npz file of plain arrays"
        )
    return {}


def _from_archive(path: str) -> dict[str, Any]:
    import numpy as np

    with np.load(path, allow_pickle=False) as archive:
        return {
            name: array if array.ndim else array.item()
            for name, array in archive.items()
        }


def _from_literals(text: str) -> dict[str, Any]:
    call = ast.parse(f"f({text}\n)", mode="eval").body
    if (
        not isinstance(call, ast.Call)
        or call.args
        or not isinstance(call.func, ast.Name)
    ):
        raise ValueError(text)
    found = {
        k.arg: _with_arrays(ast.literal_eval(k.value)) for k in call.keywords if k.arg
    }
    if len(found) != len(call.keywords):
        raise ValueError(text)
    return found


def _with_arrays(value: Any) -> Any:
    """Lists of numbers become arrays, wherever they stand."""
    import numpy as np

    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    if not isinstance(value, list | tuple):
        return value
    items = [_with_arrays(item) for item in value]
    numeric = all(
        isinstance(item, int | float | complex | np.ndarray) for item in items
    )
    if (
        isinstance(value, list)
        and numeric
        and len({np.shape(item) for item in items}) < 2
    ):
        return np.array(items)
    return type(value)(items)
