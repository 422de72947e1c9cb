"""A function's sweeps at one point, on flat arrays, run here or by an executor."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pickle import loads
from typing import Any

import numpy as np
from numpy.typing import NDArray

from s2s_ad.api.pickling import dumps
from s2s_ad.runtime.patterns import random_marks

Array = NDArray[Any]
Sweep = Callable[[Array], Array]
_SWEEPS_PER_TASK = 8  # which repay running the function again in another process


class Sweeps:
    """`linearise(*args, **keywords)` runs the function, and gives its two sweeps."""

    def __init__(
        self,
        linearise: Callable[..., Any],
        several: bool,
        args: tuple[Any, ...],
        keywords: dict[str, Any],
    ) -> None:
        value, given, *sweeps, shared = linearise(*args, **keywords)
        self._pushforward, self._pullback = sweeps
        self._linearise, self._call = linearise, (several, args, keywords)
        self._several = several
        self.value = np.asarray(value)
        self.variables = [np.asarray(each) for each in (given if several else [given])]
        arrays = self.value, *self.variables
        if any(each.dtype.kind not in "biuf" for each in arrays):
            raise TypeError(
                "a Jacobian needs a real array for its variable and its result"
            )
        self.ends = np.cumsum([each.size for each in self.variables])
        self.shape = self.value.size, int(self.ends[-1])
        self.epsilon = max(float(np.finfo(np.result_type(a, 1.0)).eps) for a in arrays)
        self.has_forward = self._pushforward is not None
        # Some pullbacks write to what the function left behind.
        self._lock = nullcontext() if shared else threading.Lock()

    def pair(self, marking: bool = False) -> tuple[Sweep | None, Sweep]:
        push = partial(self._push, marking=marking) if self.has_forward else None
        return push, partial(self._pull, marking=marking)

    def _push(self, seed: Array, marking: bool = False) -> Array:
        parts = np.split(seed, self.ends[:-1])
        dots = [part.reshape(x.shape) for part, x in zip(parts, self.variables)]
        return np.ravel(self._pushforward(dots if self._several else dots[0], marking))

    def _pull(self, seed: Array, marking: bool = False) -> Array:
        with self._lock:
            found = self._pullback(seed.reshape(self.value.shape), marking)
        if self._several:
            return np.concatenate([np.ravel(each) for each in found])
        return np.ravel(found)

    def coloured(self, reverse: bool, colours: Array, wanted: range) -> Iterator[Array]:
        sweep = self._pull if reverse else self._push
        return (sweep(1.0 * (colours == colour)) for colour in wanted)

    def spread(
        self, executor: Executor, reverse: bool, colours: Array, wanted: range
    ) -> Iterator[Array]:
        tasks = max(os.cpu_count() or 1, len(wanted) // _SWEEPS_PER_TASK)
        size = max(1, -(-len(wanted) // tasks))
        futures = [
            executor.submit(_run, self, reverse, colours, wanted[start : start + size])
            for start in range(0, len(wanted), size)
        ]
        try:
            for future in futures:
                yield from future.result()
        except BaseException:
            for future in futures:
                future.cancel()
            raise

    def signature(self) -> list[Array]:
        """What another run must repeat, if its sweeps are to be of the same Jacobian."""
        return [self.value, self._pull(random_marks(self.shape[0]))]

    @cached_property
    def _packed(self) -> tuple[bytes, bytes, list[Array]]:
        return dumps(self._linearise), dumps(self._call), self.signature()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Elsewhere, self._packed


@dataclass(frozen=True)
class _Elsewhere:
    """Sweeps as they arrive in another process, which has to run the function again."""

    linearise: bytes
    call: bytes
    signature: list[Array]

    def coloured(self, reverse: bool, colours: Array, wanted: range) -> Iterable[Array]:
        sweeps = Sweeps(_unpacked(self.linearise), *loads(self.call))
        tolerance = sweeps.epsilon**0.5
        for here, there in zip(sweeps.signature(), self.signature):
            scale = np.abs(1.0 * there[np.isfinite(there)]).max(initial=0.0)
            if here.shape != there.shape or not np.allclose(
                here, there, 0.0, tolerance * scale, equal_nan=True
            ):
                raise RuntimeError(
                    "the function gives another result in the executor's worker: "
                    "pass random draws, and globals that change, as arguments"
                )
        return sweeps.coloured(reverse, colours, wanted)


_unpacked = lru_cache(maxsize=8)(loads)  # so that a worker compiles once


def _run(
    sweeps: Sweeps | _Elsewhere, reverse: bool, colours: Array, wanted: range
) -> list[Array]:
    return list(sweeps.coloured(reverse, colours, wanted))
