"""`s2sad check`."""

from __future__ import annotations

import argparse
import importlib
import importlib.machinery
import importlib.util
import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType

from s2s_ad.api.checking import largest_errors
from s2s_ad.errors import DifferentiationError, Origin, refuse
from s2s_ad.generate import named_function
from s2s_ad.reading.modules import SourceModule, open_module

from .arguments import chosen_variables, example_arguments, names_in


def run(options: argparse.Namespace) -> int:
    examples = example_arguments(options)
    path = Path(options.file)
    module = open_module(path)
    name = names_in(options.function)[0]
    source = named_function(module, name)
    variables = chosen_variables(source, options.wrt)
    try:
        function = getattr(_imported(module, path), name)
        try:
            inspect.signature(function).bind(**examples)
        except TypeError as error:
            raise refuse(
                source.file.origin(source.node), f"--at does not fit `{name}`: {error}"
            ) from None
        errors = largest_errors(function, (), examples, variables)
    except DifferentiationError:
        raise
    except Exception as error:
        frames = [
            f
            for f in traceback.extract_tb(error.__traceback__)
            if Path(f.filename).resolve() == path.resolve()
        ]
        if isinstance(error, AssertionError) and not frames:
            print(f"{name}: {error}.", file=sys.stderr)
            return 1
        line = frames[-1].lineno or 1 if frames else source.node.lineno
        raise refuse(
            Origin(str(path), line),
            f"running it raised {type(error).__name__}: {error}",
        ) from None
    for variable, largest in errors.items():
        print(
            f"{name} by {variable}: ok. Both modes agree with differences to {max(largest, 1e-16):.0e}."
        )
    return 0


def _imported(module: SourceModule, path: Path) -> ModuleType:
    sys.path.insert(0, str(module.project.root))
    if "." in module.name and module.name.replace(".", "").isidentifier():
        return importlib.import_module(module.name)
    loader = importlib.machinery.SourceFileLoader(module.name, str(path))
    spec = importlib.util.spec_from_loader(module.name, loader)
    assert spec
    imported = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(module.name, imported)
    loader.exec_module(imported)
    return imported
