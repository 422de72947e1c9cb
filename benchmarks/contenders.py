"""Every implementation of a workload's gradient, ready to be called."""

import contextlib
import importlib
import importlib.util
import io
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import by_hand
import numpy as np
import programs
from measuring import seconds

import s2s_ad
from s2s_ad_cli.main import main as s2sad

UNIT = "written out"
COMPILED = ("rosenbrock", "pendulum", "heat", "seidel")
# A new folder each run, so that Numba finds nothing in its cache.
FOLDER = tempfile.TemporaryDirectory()


def gen(source: Path, output: Path, *options: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        status = s2sad(["gen", str(source), "-o", str(output), *options])
    if status:
        raise SystemExit(f"s2sad gen failed on {source}")


def generated(name: str, kind: str = "grad", *options: str) -> Callable:
    output = Path(tempfile.mkdtemp(dir=FOLDER.name), f"{name}_ad.py")
    gen(Path(programs.__file__), output, "-f", name, "--emit", kind, *options)
    spec = importlib.util.spec_from_file_location(output.stem, output)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, f"{name}_{kind}")


def with_numba(name: str, args: tuple) -> Callable | None:
    if name not in COMPILED:
        return None
    return partial(generated(name, "grad", "--backend", "numba"), *args)


def by_hand_with_numba(name: str, args: tuple) -> Callable | None:
    import by_hand_numba

    gradient = getattr(by_hand_numba, f"{name}_grad", None)
    return gradient and partial(gradient, *args)


def peer(module: str) -> Callable:
    return lambda name, args: importlib.import_module(module).prepared(name, args)


# label: (the package that it needs, how to make a call from a name and arguments)
CONTENDERS = {
    UNIT: ("numpy", lambda n, args: partial(getattr(by_hand, f"{n}_grad"), *args)),
    "gen": ("numpy", lambda n, args: partial(generated(n), *args)),
    "API": ("numpy", lambda n, args: partial(s2s_ad.grad(getattr(programs, n)), *args)),
    "gen, Numba": ("numba", with_numba),
    "written out, Numba": ("numba", by_hand_with_numba),
    "autograd": ("autograd", peer("with_autograd")),
    "PyTorch": ("torch", peer("with_torch")),
    "jax.jit": ("jax", peer("with_jax")),
}


def installed(without: Iterable[str] = ()) -> list[str]:
    return [
        label
        for label, (needs, _) in CONTENDERS.items()
        if needs not in without and importlib.util.find_spec(needs)
    ]


def flat(gradient) -> np.ndarray:
    if isinstance(gradient, (list, tuple)):
        return np.concatenate([flat(part) for part in gradient])
    return np.asarray(gradient).ravel()


def gradients(
    name: str, args: tuple, labels: Iterable[str]
) -> tuple[dict[str, Callable], dict[str, float]]:
    """Calls that agree with the written-out adjoint, and the time to each first result."""
    want = flat(CONTENDERS[UNIT][1](name, args)())
    calls, first = {}, {}
    for label in labels:
        results = []

        def start():
            if call := CONTENDERS[label][1](name, args):
                calls[label] = call
                results.append(call())

        taken = seconds(start)
        for result in results:
            first[label] = taken
            np.testing.assert_allclose(
                flat(result),
                want,
                rtol=0,
                atol=1e-10 * np.max(np.abs(want)),
                equal_nan=False,
                strict=True,
                err_msg=f"{name}: {label} disagrees with the written-out adjoint",
            )
    return calls, first
