"""`s2sad gen`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from s2s_ad.codegen.module import Derivative
from s2s_ad.compiler import Request, compile_function, parameter_names
from s2s_ad.differentiate.common import Options
from s2s_ad.differentiate.derive import DEFAULT_KINDS
from s2s_ad.errors import DifferentiationError, Origin, refuse
from s2s_ad.frontend.transforms import KINDS
from s2s_ad.generate import (
    check_writable,
    is_current,
    module_text,
    named_function,
    public_functions,
    write_module,
)
from s2s_ad.reading.modules import SourceModule, UserFunction, open_module
from s2s_ad.reading.specs import from_example

from .arguments import chosen_variables, example_arguments, names_in
from .progress import Progress


def run(options: argparse.Namespace) -> int:
    kinds = (
        list(dict.fromkeys(names_in(options.emit)))
        if options.emit is not None
        else DEFAULT_KINDS
    )
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        options.usage_error(
            f"--emit: no kind {unknown[0]!r}; choose from {', '.join(KINDS)}"
        )
    if options.check and options.output == "-":
        options.usage_error("--check compares a file, so it cannot go with -o -")
    examples = example_arguments(options)
    path = Path(options.file)
    module = open_module(path)
    chosen = _chosen(module, options)
    _check_examples([function for function, _ in chosen], examples)

    derivatives: list[Derivative] = []
    failed = False
    backend = options.backend or "numpy"
    check_writable([], backend)
    progress = Progress(len(chosen) + 1)
    for function, wrt in chosen:
        try:
            variables = chosen_variables(function, wrt)
            specs = {n: from_example(v, n in variables) for n, v in examples.items()}
            how = Options(
                not options.no_optimize, backend=backend, checkpoint=options.checkpoint
            )
            with progress.step(f"differentiating {function.path}"):
                made = compile_function(
                    Request(function, variables, kinds, specs, options=how)
                )
                check_writable(made, backend)
            derivatives += made
        except DifferentiationError as error:
            failed = True
            print(error, file=sys.stderr)
            if not options.function:
                print(f"  skipped: {function.path}", file=sys.stderr)
    if not derivatives or failed and options.function:
        return 1

    output = Path(options.output or path.with_name(f"{path.stem}_ad.py"))
    beside = options.output == "-" or output.absolute().parent == path.absolute().parent
    with progress.step("writing the module"):
        text = module_text(module, derivatives, _flags(options), beside, backend)
    if options.output == "-":
        sys.stdout.buffer.write(text.encode())
    elif not options.check:
        write_module(output, text, path, options.force)
        print(
            f"wrote {output}: {len(derivatives)} function{'s' * (len(derivatives) > 1)}"
        )
    elif not is_current(output, text):
        print(
            f"{output} is {'stale' if output.exists() else 'missing'}: run this command without --check",
            file=sys.stderr,
        )
        return 1
    return 0


def _chosen(
    module: SourceModule, options: argparse.Namespace
) -> list[tuple[UserFunction, str]]:
    if not options.function:
        if not (functions := public_functions(module)):
            raise refuse(
                Origin(module.file.path, 1),
                "the file has no public function",
                "name a private one with -f",
            )
        return [(function, options.wrt) for function in functions]
    chosen: dict[UserFunction, str] = {}
    for request in options.function:
        name, _, wrt = request.partition(":")
        function = named_function(
            module, names_in(name)[0] if "," not in name else name
        )
        if chosen.setdefault(function, wrt or options.wrt) != (wrt or options.wrt):
            options.usage_error(f"-f: {name} is named twice, with different variables")
    return list(chosen.items())


def _check_examples(functions: list[UserFunction], examples: dict[str, Any]) -> None:
    known = {name: None for function in functions for name in parameter_names(function)}
    for name in examples:
        if name not in known:
            origin = functions[0].file.origin(functions[0].node)
            raise refuse(
                origin,
                f"--at names `{name}`, which is not a parameter",
                f"choose from {', '.join(known)}",
            )


def _flags(options: argparse.Namespace) -> list[str]:
    """The flags that decide what is written, as opposed to where or whether."""
    flags = [word for name in options.function for word in ("-f", name)]
    for flag in ("wrt", "emit", "at", "backend", "checkpoint"):
        if (value := getattr(options, flag)) is not None:
            flags += [
                f"--{flag}",
                Path(value).name if str(value).endswith(".npz") else str(value),
            ]
    return flags + ["--no-optimize"] * options.no_optimize
