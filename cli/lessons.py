"""What `explain` and `graph` share: the function asked for, and the file to write."""

from __future__ import annotations

import argparse
import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any

from s2s_ad.compiler import Request, parameter_names
from s2s_ad.errors import DifferentiationError, refuse
from s2s_ad.generate import named_function, write_module
from s2s_ad.reading.modules import open_module
from s2s_ad.reading.specs import from_example
from s2s_ad.teaching.graph import SIGNATURE
from s2s_ad.teaching.lesson import Lesson
from s2s_ad.teaching.running import Point, hushed

from .arguments import chosen_variables, example_arguments, names_in
from .running import bound_arguments, failure, imported, line_raising


class Subject:
    """The function of a command line. Nothing of the user's runs until `lesson`."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.examples = example_arguments(options)
        self.path = Path(options.file)
        self.module = open_module(self.path)
        self.name = names_in(options.function)[0]
        source = named_function(self.module, self.name)
        variables, names = chosen_variables(source, options.wrt), parameter_names(
            source
        )
        for name in self.examples:
            if name not in names and not source.node.args.kwarg:
                raise refuse(
                    source.file.origin(source.node),
                    f"--at names `{name}`, which is not a parameter",
                    f"choose from {', '.join(names)}",
                )
        specs = {n: from_example(v, n in variables) for n, v in self.examples.items()}
        self.request = Request(source, variables, specs=specs)

    def lesson(self) -> Lesson:
        mode, source = self.options.mode or "reverse", self.request.source
        if self.options.at is None:
            return Lesson(self.request, None, mode)
        point = None
        try:
            function = getattr(imported(self.module, self.path), self.name)
            bound = bound_arguments(function, source, self.examples)
            point = Point(bound.args, bound.kwargs, bound.arguments)
            return Lesson(self.request, point, mode)
        except DifferentiationError:
            raise
        except Exception as error:
            if point and not line_raising(error, self.path):
                error = _raised_by(function, point) or error
            raise failure(error, self.path, source) from None

    def write(self, output: Path, text: str) -> None:
        """As for `gen`, only --force replaces a file that is not ours."""
        write_module(output, text, self.path, self.options.force or _is_ours(output))
        print(f"wrote {output}")


def _is_ours(path: Path) -> bool:
    """Whether it is an earlier graph or page, or has nothing to lose."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            start = stream.read(80)
    except OSError:
        return False
    return not start or SIGNATURE.encode() in start


def _raised_by(function: Callable[..., Any], point: Point) -> Exception | None:
    """Generated code has other lines, so the function itself must show which fails."""
    try:
        with hushed():
            function(*copy.deepcopy(point.args), **copy.deepcopy(point.keywords))
    except Exception as error:
        return error
    return None
