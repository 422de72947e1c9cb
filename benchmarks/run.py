"""Time generated gradients against written-out adjoints and autograd."""

import os

if __name__ == "__main__":
    # BLAS reads these once, when NumPy is imported.
    os.environ.update(
        OMP_NUM_THREADS="1",
        OPENBLAS_NUM_THREADS="1",
        MKL_NUM_THREADS="1",
        VECLIB_MAXIMUM_THREADS="1",
    )

import argparse
import contextlib
import importlib.util
import inspect
import io
import runpy
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import by_hand
import numpy as np
import programs

import s2s_ad
from s2s_ad_cli.main import main as s2sad

ROUNDS = 9
BATCH_SECONDS = 0.02
BUDGET_SECONDS = 1.5
OURS = ("gen", "gen --at", "s2s_ad.grad")


def gen(source: Path, output: Path, *options: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        status = s2sad(["gen", str(source), "-o", str(output), *options])
    if status:
        raise SystemExit(f"s2sad gen failed on {source}")


def generated_gradient(name: str, *options: str) -> Callable:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "programs_ad.py")
        gen(Path(programs.__file__), output, "-f", name, *options)
        return runpy.run_path(str(output))[f"{name}_grad"]


def example(function: Callable, args: tuple) -> str:
    """A value for --at. Only ranks and dtypes matter, so arrays are cut short."""
    short = [
        arg[(slice(3),) * arg.ndim].tolist() if isinstance(arg, np.ndarray) else arg
        for arg in args
    ]
    names = inspect.signature(function).parameters
    return ", ".join(f"{name}={value}" for name, value in zip(names, short))


def gradients(name: str, args: tuple) -> dict[str, Callable]:
    """Every implementation of one workload's gradient."""
    function = getattr(programs, name)
    found = {
        "written out": getattr(by_hand, f"{name}_grad"),
        "gen": generated_gradient(name),
        "gen --at": generated_gradient(name, "--at", example(function, args)),
        "s2s_ad.grad": s2s_ad.grad(function),
    }
    if importlib.util.find_spec("autograd"):
        import with_autograd

        found["autograd"] = getattr(with_autograd, f"{name}_grad")
    return found


def check_agreement(name: str, found: dict[str, Callable], args: tuple) -> None:
    want = found["written out"](*args)
    for label, gradient in found.items():
        np.testing.assert_allclose(
            gradient(*args),
            want,
            rtol=0,
            atol=1e-10 * np.max(np.abs(want)),
            equal_nan=False,
            strict=True,
            err_msg=f"{name}: {label} disagrees with the written-out adjoint",
        )


def seconds(call: Callable, repeats: int = 1) -> float:
    # CPU time leaves out what other processes take.
    start = time.process_time()
    for _ in range(repeats):
        call()
    return time.process_time() - start


def best_times(calls: dict[str, Callable], rounds: int = ROUNDS) -> dict[str, float]:
    """Seconds a call. The calls take turns, so that a slow spell hits them alike."""
    repeats, best = dict.fromkeys(calls, 1), {}
    for label, call in calls.items():
        while (taken := seconds(call, repeats[label])) < BATCH_SECONDS:
            repeats[label] *= 2
        best[label] = taken / repeats[label]
    for number in range(1, rounds):
        for label, n in repeats.items():
            # A call that takes seconds gets fewer rounds.
            if number * n * best[label] < BUDGET_SECONDS:
                best[label] = min(best[label], seconds(calls[label], n) / n)
    return best


def peak_bytes(call: Callable) -> int:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(value: float) -> str:
    return f"{value * 1e6:.1f} us" if value < 1e-3 else f"{value * 1e3:.1f} ms"


def print_table(rows: Sequence[dict[str, str]]) -> None:
    widths = {key: max(len(key), *(len(row[key]) for row in rows)) for key in rows[0]}
    head = {key: key for key in widths}
    rule = {key: "-" * width for key, width in widths.items()}
    for row in (head, rule, *rows):
        print("|", " | ".join(row[key].ljust(widths[key]) for key in widths), "|")


def speed() -> None:
    cases = programs.inputs()
    found = {name: gradients(name, args) for name, args in cases.items()}
    for name, args in cases.items():
        check_agreement(name, found[name], args)

    rows, misses = [], []
    for name, args in cases.items():
        calls = {"function": getattr(programs, name), **found[name]}
        times = best_times({label: partial(f, *args) for label, f in calls.items()})
        function, unit = times.pop("function"), times.pop("written out")
        rows.append(
            {
                "workload": name,
                "function": duration(function),
                "written out": duration(unit),
                **{label: f"{value / unit:.2f}x" for label, value in times.items()},
            }
        )
        limit = min(2 * unit, times.get("autograd", float("inf")))
        misses += [f"{name} ({label})" for label in OURS if times[label] > limit]

    print("Gradient times as multiples of the written-out adjoint's.\n")
    print_table(rows)
    print("\nOver 2x, or slower than autograd:", ", ".join(misses) or "none")
    if "autograd" not in rows[0]:
        print("autograd was not timed: pip install -e '.[benchmarks]'")


def scaling() -> None:
    rows = []
    for name in programs.inputs():
        function, gradient = getattr(programs, name), generated_gradient(name)
        for size in (1, 10):
            args = programs.inputs(size)[name]
            written_out = getattr(by_hand, f"{name}_grad")
            check_agreement(name, {"written out": written_out, "gen": gradient}, args)
            calls = {
                "function": partial(function, *args),
                "gradient": partial(gradient, *args),
            }
            times = best_times(calls, rounds=5)
            rows.append(
                {
                    "workload": name,
                    "work": f"{size}x",
                    **{label: duration(value) for label, value in times.items()},
                    "ratio": f"{times['gradient'] / times['function']:.2f}x",
                    **{
                        f"{label} peak": f"{peak_bytes(call) / 1e3:,.1f} kB"
                        for label, call in calls.items()
                    },
                }
            )
    print("Time and peak memory of each function and of its gradient from gen.\n")
    print_table(rows)


def straight_line(lines: int) -> str:
    """A function in which each line reads the two before it."""
    body = ["v0 = x", "v1 = np.cos(x)"]
    body += [f"v{i} = np.sin(v{i - 1}) * v{i - 2} + 0.5" for i in range(2, lines - 1)]
    return "\n    ".join([*body, f"return np.sum(v{lines - 2})"])


def long_sum(terms: int) -> str:
    return "return " + " + ".join(f"np.sin({i + 2} * x[{i}])" for i in range(terms))


def compile_time() -> None:
    bodies = {f"{n:,} lines": straight_line(n) for n in (100, 300, 1000)}
    bodies["sum of 300 terms"] = long_sum(300)
    generated_gradient("rosenbrock")  # so that no row pays for the imports
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for number, (label, body) in enumerate(bodies.items()):
            source = Path(folder, f"long{number}.py")
            output = Path(folder, f"long{number}_ad.py")
            source.write_text(f"import numpy as np\n\n\ndef f(x):\n    {body}\n")
            taken = seconds(partial(gen, source, output))
            lines = len(output.read_text().splitlines())
            rows.append(
                {"function": label, "gen": f"{taken:.1f} s", "lines out": f"{lines:,}"}
            )
    print("Time for s2sad gen to write the four default derivatives.\n")
    print_table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--scaling", action="store_true", help="time and memory at 1x and 10x the work"
    )
    mode.add_argument(
        "--compile-time", action="store_true", help="time s2sad gen on long functions"
    )
    options = parser.parse_args()
    if options.scaling:
        scaling()
    elif options.compile_time:
        compile_time()
    else:
        speed()


if __name__ == "__main__":
    main()
