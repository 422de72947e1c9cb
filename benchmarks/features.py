"""What factorisations, second derivatives, checkpoints, dispatch and gen itself cost."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import by_hand
import numpy as np
import programs
import sparse_matrices
from contenders import flat, generated
from measuring import best_times, duration, figure, peak_bytes, print_table

import s2s_ad


def factorisations() -> None:
    rows = []
    for name in ("solve", "lyapunov"):
        args = programs.inputs()[name]
        function, both = getattr(programs, name), generated(name, "value_and_grad")
        times = best_times({f: partial(f, *args) for f in (function, both)})
        rows.append({"workload": name, "ratio": figure(times[both] / times[function])})
    print_table("Value and gradient, as a multiple of the function's time.", rows)


def scaled(value, factor: float):
    if isinstance(value, (list, tuple)):
        return [scaled(part, factor) for part in value]
    return value * factor


def change_of_gradient(name: str, variable, *rest, step: float = 1e-6) -> np.ndarray:
    """The Hessian times the variable, by differences of the written-out adjoint."""
    gradient = getattr(by_hand, f"{name}_grad")
    above, below = (
        flat(gradient(scaled(variable, 1 + h), *rest)) for h in (step, -step)
    )
    return (above - below) / (2 * step)


def hessian_products() -> None:
    rows = []
    for name, args in programs.inputs().items():
        function = getattr(programs, name)
        seed = {f"{function.__code__.co_varnames[0]}_dot": args[0]}
        row, want = {"workload": name}, change_of_gradient(name, *args)
        for way, gradient, product in (
            ("gen", generated(name), generated(name, "hvp")),
            ("API", s2s_ad.grad(function), s2s_ad.hvp(function)),
        ):
            calls = [partial(gradient, *args), partial(product, *args, **seed)]
            _, got = (flat(call()) for call in calls)
            np.testing.assert_allclose(got, want, atol=1e-5 * np.max(np.abs(want)))
            once, twice = best_times(dict(enumerate(calls))).values()
            row[way] = figure(twice / once)
        rows.append(row)
    print_table("A Hessian-vector product, as a multiple of a gradient's time.", rows)


def burgers(u0, steps):
    u = u0.copy()
    for _ in range(steps):
        u[1:-1] += 0.1 * u[1:-1] * (u[:-2] - u[2:]) + 0.2 * np.diff(u, 2)
    return np.sum(u * u)


def checkpoints() -> None:
    wave = np.sin(np.linspace(0.0, np.pi, 1000))
    rows = []
    for function, start in ((burgers, wave), (programs.pendulum, 1.3)):
        calls = {
            room: partial(s2s_ad.grad(function, checkpoint=room), start, 10_000)
            for room in (None, 200, 50, 20)
        }
        for call in calls.values():
            np.testing.assert_array_equal(flat(call()), flat(calls[None]()))
        times, most = best_times(calls), peak_bytes(calls.pop(None))
        rows += [
            {
                "workload": function.__name__,
                "N": str(room),
                "memory": f"1/{figure(most / peak_bytes(call))}",
                "time": figure(times[room] / times[None]),
            }
            for room, call in calls.items()
        ]
    print_table("Checkpointing 10,000 steps, against the plain gradient.", rows)


def double(x):
    return 2.0 * x


def dispatch() -> None:
    gradient, namespace = s2s_ad.grad(double), {}
    gradient(1.0)
    exec(s2s_ad.source(gradient), namespace)
    calls = {f: partial(f, 1.0) for f in (gradient, namespace["double_grad"])}
    through, direct = best_times(calls).values()
    print(f"The Python API adds {duration(through - direct)} to a call.\n")


def straight_line(lines: int) -> str:
    """A function in which each line reads the two before it."""
    body = ["def f(x):", "v0 = x", "v1 = np.cos(x)"]
    body += [f"v{i} = np.sin(v{i - 1}) * v{i - 2} + 0.5" for i in range(2, lines - 1)]
    return "\n    ".join([*body, f"return np.sum(v{lines - 2})"])


def compile_time() -> None:
    terms = " + ".join(f"np.sin({i + 2} * x[{i}])" for i in range(300))
    workloads = Path(programs.__file__).read_text().partition("def inputs")[0]
    examples = Path(__file__).parents[1] / "generated_examples"
    sources = {"generated_examples/heat.py": (examples / "heat.py").read_text()}
    sources[f"the ten workloads, {workloads.count(chr(10))} lines"] = workloads
    sources |= {f"one function of {n:,} lines": straight_line(n) for n in (100, 1000)}
    sources["a sum of 300 terms"] = f"def f(x):\n    return {terms}"
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.py")
        # With bytecode, as an installed package has it. The first run writes that.
        variables = os.environ | {"PYTHONPYCACHEPREFIX": folder}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)
        for label, text in sources.items():
            path.write_text(f"import numpy as np\n{text}\n")
            command, taken = [sys.executable, "-m", "s2s_ad_cli", "gen", path], []
            while len(taken) < 4 and sum(taken[1:]) < 10:
                start = time.perf_counter()
                subprocess.run(command, check=True, capture_output=True, env=variables)
                taken.append(time.perf_counter() - start)
            lines = path.with_name("model_ad.py").read_text().count("\n")
            rows.append(
                {
                    "source": label,
                    "gen": f"{min(taken):.2f} s",
                    "lines out": f"{lines:,}",
                }
            )
    print_table("Wall time of s2sad gen in a new process, with four kinds.", rows)


PARTS = {
    "factorisations": factorisations,
    "sparse": sparse_matrices.report,
    "hvp": hessian_products,
    "checkpoints": checkpoints,
    "dispatch": dispatch,
    "gen": compile_time,
}
