"""Running the instrumented derivative at a point, once for each seed."""

from __future__ import annotations

import contextlib
import io
import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from s2s_ad.codegen.module import Derivative, ModuleWriter
from s2s_ad.compiler import Request, deep_stack, deriver_for, variables_of
from s2s_ad.differentiate.checkpoints import unwrap_calls
from s2s_ad.differentiate.derive import Deriver
from s2s_ad.reading.live import LiveNamespace, World
from s2s_ad.runtime.trees import is_numeric, parts_of, rebuilt
from s2s_ad.teaching.probes import RECORDER, Probes, RecordingAdjoint, RecordingTangent
from s2s_ad.teaching.recorder import Fault, Recorder
from s2s_ad.teaching.spelling import shortened
from s2s_ad.teaching.steps import Outline

MOST_SEEDS = 3  # with more entries than this, one sweep seeds them all with 1


@dataclass(frozen=True)
class Point:
    """A call of the user's function."""

    args: tuple[Any, ...]
    keywords: Mapping[str, Any]
    by_name: Mapping[str, Any]  # every argument, with the defaults


@dataclass
class Sweep:
    recorder: Recorder
    seeded: str = ""  # the one entry whose seed is 1, if it is not all of them
    value: Any = None
    derivative: Any = (
        None  # the result's tangent, or a tuple of the variables' adjoints
    )
    failure: Fault | None = None  # where the derivative's arithmetic raised


def executable(derivative: Derivative) -> tuple[Callable[..., Any], dict[str, Any]]:
    """The function that the code generator prints, and its globals."""
    with deep_stack():
        writer = ModuleWriter([derivative])
        code = compile(writer.text(format=False), "<s2s_ad explain>", "exec")
    namespace: dict[str, Any] = {
        alias: home.view()
        for home, alias in writer.imports.homes.items()
        if isinstance(home, LiveNamespace)
    }
    namespace["__name__"] = "s2s_ad_generated"
    exec(code, namespace)
    return namespace[derivative.function.name], namespace


@contextlib.contextmanager
def hushed(prints: bool = False) -> Iterator[None]:
    """We report NaN ourselves, and what the function prints is wanted only once."""
    muted = contextlib.redirect_stdout(io.StringIO())
    with contextlib.nullcontext() if prints else muted, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def leaves(value: Any, name: str, counts: bool = True) -> Iterator[tuple[str, Any]]:
    """The numbers and arrays that have a derivative. A record's integers have none."""
    if is_numeric(value):
        if counts or np.asarray(value).dtype.kind in "fc":
            yield name, value
        return
    sequence = isinstance(value, list | tuple)
    for key, part in parts_of(value).items():
        path = f"[{key!r}]" if sequence or isinstance(value, dict) else f".{key}"
        plain = counts and sequence and not hasattr(value, "_fields")
        yield from leaves(part, name + path, plain)


def entry_count(values: Mapping[str, Any]) -> int:
    return sum(np.size(a) for n, v in values.items() for _, a in leaves(v, n))


def _seeds(values: Mapping[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """A unit seed for each of a few entries, or else one seed of ones."""
    if not 1 < entry_count(values) <= MOST_SEEDS:
        return [("", {name: _filled(v, name, None) for name, v in values.items()})]
    return [
        (
            shortened(path + str([*index]) * bool(index), 30),
            {name: _filled(v, name, (path, index)) for name, v in values.items()},
        )
        for name, value in values.items()
        for path, leaf in leaves(value, name)
        for index in np.ndindex(np.shape(leaf))
    ]


def _filled(value: Any, name: str, unit: tuple[str, Any] | None) -> Any:
    if is_numeric(value):
        seed = np.full(np.shape(value), float(unit is None))
        if unit and unit[0] == name:
            seed[unit[1]] = 1.0
        return seed[()]
    keyed = isinstance(value, list | tuple | dict)
    return rebuilt(
        value,
        lambda key, part: _filled(
            part, name + (f"[{key!r}]" if keyed else f".{key}"), unit
        ),
    )


def as_written(request: Request) -> Deriver:
    """With every step that the user wrote, and each of them run once."""
    options = replace(request.options, optimize=False, checkpoint=None)
    deriver = deriver_for(replace(request, options=options))
    unwrap_calls(deriver.primal)
    return deriver


def _exact(request: Request, point: Point) -> Request:
    """With the ranks of what containers hold too, which makes the formulas plainer."""
    if request.trusted:
        return replace(request, several=True)
    world, variables = World(), variables_of(request.source, request.wrt)
    specs = {
        name: world.spec(value, name in variables)
        for name, value in point.by_name.items()
        if name in request.specs or name in variables
    }
    return replace(request, specs=specs, trusted=True, several=True)


def record(request: Request, point: Point, mode: str) -> tuple[Outline, list[Sweep]]:
    found: list[Probes] = []
    with deep_stack():
        deriver = as_written(_exact(request, point))
        deriver.tangent = partial(RecordingTangent, found.append)
        deriver.adjoint = partial(RecordingAdjoint, found.append)
        function = deriver.derive("jvp" if mode == "forward" else "vjp")
    function.name, (probes,) = "_recorded", found
    run, namespace = executable(Derivative(function, request.source))
    run = partial(run, *point.args, **point.keywords)
    variables = variables_of(request.source, request.wrt)
    seeds = _seeds({name: point.by_name[name] for name in variables})
    sweeps: list[Sweep] = []
    for number in itertools.count():
        sweeps.append(sweep := Sweep(Recorder(probes.parts)))
        namespace[RECORDER] = sweep.recorder
        with hushed(prints=not number):
            if mode == "forward":
                sweep.seeded, seed = seeds[number]
                with _noting_failure(sweep):
                    dots = {f"{name}_dot": dot for name, dot in seed.items()}
                    sweep.value, sweep.derivative = run(**dots)
            else:
                sweep.value, pullback = run()
                name = probes.outline.result.name
                seeds = seeds if number else _seeds({name: sweep.value})
                sweep.seeded, seed = seeds[number]
                with _noting_failure(sweep):
                    sweep.derivative = pullback(seed[name])
        if len(sweeps) == len(seeds):
            break
    return probes.outline, sweeps


@contextlib.contextmanager
def _noting_failure(sweep: Sweep) -> Iterator[None]:
    """Where NumPy gives an infinite slope, Python's own floats raise."""
    try:
        yield
    except (ArithmeticError, ValueError) as error:
        ours = isinstance(error, ArithmeticError) or "domain" in str(error)
        if not ours or not sweep.recorder.current:
            raise
        sweep.failure = sweep.recorder.fault(f"{type(error).__name__} ({error})")
