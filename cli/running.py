"""Running the user's code, for the commands that do."""

from __future__ import annotations

import importlib
import importlib.machinery
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from s2s_ad.errors import DifferentiationError, Origin, refuse
from s2s_ad.reading.modules import SourceModule, UserFunction


def imported(module: SourceModule, path: Path) -> ModuleType:
    sys.path.insert(0, str(module.project.root))
    if "." in module.name and module.name.replace(".", "").isidentifier():
        return importlib.import_module(module.name)
    loader = importlib.machinery.SourceFileLoader(module.name, str(path))
    spec = importlib.util.spec_from_loader(module.name, loader)
    assert spec
    loaded = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(module.name, loaded)
    loader.exec_module(loaded)
    return loaded


def bound_arguments(
    function: Callable[..., Any], source: UserFunction, examples: dict[str, Any]
) -> inspect.BoundArguments:
    """The arguments of `--at`, with the defaults for the rest."""
    signature = inspect.signature(function)
    by_position = [
        name
        for name, parameter in signature.parameters.items()
        if parameter.kind is parameter.POSITIONAL_ONLY and name in examples
    ]
    by_name = {name: v for name, v in examples.items() if name not in by_position}
    try:
        bound = signature.bind(*map(examples.get, by_position), **by_name)
    except TypeError as error:
        cause = f"--at does not fit `{source.path}`: {error}"
        raise refuse(source.file.origin(source.node), cause) from None
    bound.apply_defaults()
    return bound


def line_raising(error: BaseException, path: Path) -> int | None:
    """The last line of this file on the way to an error."""
    lines = [
        frame.lineno
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).resolve() == path.resolve()
    ]
    return lines[-1] if lines else None


def failure(
    error: BaseException, path: Path, source: UserFunction
) -> DifferentiationError:
    return refuse(
        Origin(str(path), line_raising(error, path) or source.node.lineno),
        f"running it raised {type(error).__name__}: {error}",
    )
