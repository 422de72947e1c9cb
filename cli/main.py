"""Parsing the command line. Each command imports the compiler only when it runs."""

from __future__ import annotations

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from s2s_ad import DifferentiationError, __version__

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_AT_HELP = "example arguments, as 'x=[1, 2], n=3' or the path of an .npz file"


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a positive integer, not {text!r}")
    return int(text)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="s2sad",
        description="Write readable derivatives of plain NumPy and SciPy functions.",
    )
    parser.add_argument("--version", action="version", version=f"s2sad {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name, help=summary, description=summary.capitalize() + "."
        )
        added.set_defaults(usage_error=added.error)
        return added

    gen = command("gen", "write a module of derivatives, without running the source")
    gen.add_argument("file", metavar="FILE", help="the Python source")
    gen.add_argument(
        "-f",
        "--function",
        action="append",
        default=[],
        metavar="NAME[:P,Q]",
        help="a function, and its variables; may be repeated (default: all public ones)",
    )
    gen.add_argument(
        "--wrt", metavar="P,Q|all", help="the variables (default: the first parameter)"
    )
    gen.add_argument(
        "--emit",
        metavar="KIND,...",
        help="what to write: grad, value_and_grad, jvp, vjp (the default), jacobian, hvp, hessian",
    )
    gen.add_argument(
        "-o",
        "--output",
        metavar="PATH|-",
        help="where to write, or - to print (default: FILE with _ad added)",
    )
    gen.add_argument(
        "--at", metavar="ARGS", help=f"{_AT_HELP}; they fix ranks and dtypes"
    )
    gen.add_argument(
        "--backend",
        choices=("numpy", "numba"),
        help="what runs the output (default: numpy)",
    )
    gen.add_argument(
        "--checkpoint",
        type=_positive,
        metavar="N",
        help="reverse each outermost loop from at most N stored states",
    )
    gen.add_argument(
        "--no-optimize", action="store_true", help="leave out the optimiser"
    )
    gen.add_argument(
        "--check",
        action="store_true",
        help="write nothing; exit 1 if the output is missing or stale",
    )
    gen.add_argument(
        "--force", action="store_true", help="replace a file that s2sad did not write"
    )

    check = command(
        "check", "run a function, and compare its derivatives with differences"
    )
    check.add_argument(
        "file", metavar="FILE", help="the Python source, which is imported"
    )
    check.add_argument(
        "-f", "--function", required=True, metavar="NAME", help="the function"
    )
    check.add_argument("--at", required=True, metavar="ARGS", help=_AT_HELP)
    check.add_argument(
        "--wrt", metavar="P,Q|all", help="the variables (default: the first parameter)"
    )

    explain = command("explain", "show each step of a function's derivative")
    _add_lesson_arguments(explain)
    explain.add_argument(
        "--stage",
        choices=("ssa", "tangent", "adjoint", "python"),
        help="print the program at this stage of the compiler, and run nothing",
    )
    explain.add_argument(
        "--html", metavar="PATH", help="write a page that steps through the sweeps"
    )

    graph = command("graph", "draw a function's computation graph")
    _add_lesson_arguments(graph)
    graph.add_argument(
        "-o", "--output", required=True, metavar="PATH", help="a .svg or .dot file"
    )

    rules = command("rules", "list the functions that have a rule, or show one rule")
    rules.add_argument("name", nargs="?", metavar="NAME", help="such as numpy.tanh")
    rules.add_argument(
        "--markdown", action="store_true", help="print the reference page of the manual"
    )
    return parser


def _add_lesson_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="the Python source, which only --at imports"
    )
    parser.add_argument(
        "-f", "--function", required=True, metavar="NAME", help="the function"
    )
    parser.add_argument(
        "--wrt", metavar="P,Q|all", help="the variables (default: the first parameter)"
    )
    parser.add_argument(
        "--at", metavar="ARGS", help=f"{_AT_HELP}; the function is run on them"
    )
    parser.add_argument(
        "--mode",
        choices=("forward", "reverse"),
        help="tangents or adjoints (default: reverse)",
    )
    parser.add_argument(
        "--force", action="store_true", help="replace a file that s2sad did not write"
    )


def main(argv: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(argv)
    try:
        status: int = import_module(f"{__package__}.{options.command}").run(options)
        sys.stdout.flush()
        return status
    except DifferentiationError as error:
        print(error, file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130


def script() -> int:
    """`main`, as a process of its own."""
    # Nearly all that the compiler makes lives to the end, so collecting is wasted time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    return status
