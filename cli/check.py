"""`s2sad check`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from s2s_ad.api.checking import largest_errors
from s2s_ad.errors import DifferentiationError
from s2s_ad.generate import named_function
from s2s_ad.reading.modules import open_module

from .arguments import chosen_variables, example_arguments, names_in
from .running import bound_arguments, failure, imported, line_raising


def run(options: argparse.Namespace) -> int:
    examples = example_arguments(options)
    path = Path(options.file)
    module = open_module(path)
    name = names_in(options.function)[0]
    source = named_function(module, name)
    variables = chosen_variables(source, options.wrt)
    try:
        function = getattr(imported(module, path), name)
        bound_arguments(function, source, examples)
        errors = largest_errors(function, (), examples, variables)
    except DifferentiationError:
        raise
    except Exception as error:
        if isinstance(error, AssertionError) and not line_raising(error, path):
            print(f"{name}: {error}.", file=sys.stderr)
            return 1
        raise failure(error, path, source) from None
    for variable, largest in errors.items():
        print(
            f"{name} by {variable}: ok. Both modes agree with differences to {max(largest, 1e-16):.0e}."
        )
    return 0
