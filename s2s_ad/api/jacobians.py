"""Jacobians whose sweeps are chosen at run time: sparse ones, and those spread out."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy.sparse

from s2s_ad.api.callables import Wrt
from s2s_ad.api.derived import Derived, Settings
from s2s_ad.api.sweeps import Array, Sweeps
from s2s_ad.frontend.transforms import SPARSE, SWEEPS
from s2s_ad.reading.live import World
from s2s_ad.reading.modules import Transform
from s2s_ad.runtime.coloured_jacobians import Plan, planned_jacobian
from s2s_ad.runtime.patterns import find_pattern, random_marks

_MOST_PLANS = 16  # one for each shape
_MOST_CANDIDATES = 20_000_000  # in a search, unless the matrix is larger still
_CANDIDATES_PER_LINE = 128


class SweptJacobian:
    """The function runs once, and leaves sweeps that are then called as needed."""

    def __init__(
        self,
        function: Callable[..., Any],
        wrt: Wrt,
        mode: str,
        sparse: Any,
        executor: Executor | None,
    ) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(
                "executor must be a concurrent.futures executor, "
                f"not a {type(executor).__name__}"
            )
        self._linearise = Derived(function, "jacobian", wrt, Settings(mode=SWEEPS))
        self._several = not isinstance(wrt, int | str)
        self._mode, self._executor = mode, executor
        flag = isinstance(sparse, bool | np.bool_)
        self._sparse = bool(sparse) if flag else True
        self._pattern = None if flag else _as_pattern(sparse)
        self.__name__ = self.__qualname__ = self._linearise.__name__
        self.__signature__ = self._linearise.__signature__
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        """An executor belongs to one process, so a copy does its own sweeps."""
        return vars(self) | {"_executor": None, "_kept": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._kept: Callable[..., list[Plan | None]] = lru_cache(_MOST_PLANS)(
            lambda *shapes: [None]
        )

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        sweeps = Sweeps(self._linearise, self._several, args, keywords)
        matrix = self._coloured(sweeps) if self._sparse else self._dense(sweeps)
        blocks = []
        for end, x in zip(sweeps.ends, sweeps.variables):
            block = matrix[:, end - x.size : end] if self._several else matrix
            dtype = np.result_type(x, 1.0)
            if self._sparse:  # SciPy has no sparse float16
                blocks.append(block.astype(np.promote_types(dtype, "f4"), copy=False))
            else:
                blocks.append(block.astype(dtype).reshape(sweeps.value.shape + x.shape))
        return tuple(blocks) if self._several else blocks[0]

    def __repr__(self) -> str:
        return repr(self._linearise)

    def text(self) -> str:
        return self._linearise.text()

    def as_transform(self, world: World) -> Transform:
        return replace(
            self._linearise.as_transform(world),
            mode=SPARSE if self._sparse else self._mode,
            home=world.holder(self.__name__, self),
        )

    def _modes(self, sweeps: Sweeps) -> tuple[bool, bool]:
        forward = sweeps.has_forward and self._mode != "reverse"
        return forward, not forward or self._mode != "forward"

    def _by_colour(self, sweeps: Sweeps, *which: Any) -> Iterable[Array]:
        if self._executor is None:
            return sweeps.coloured(*which)
        return sweeps.spread(self._executor, *which)

    def _dense(self, sweeps: Sweeps) -> Array:
        (height, width), (forward, reverse) = sweeps.shape, self._modes(sweeps)
        reverse = reverse and (height <= width or not forward)
        matrix = np.empty(sweeps.shape)
        lines = matrix if reverse else matrix.T
        each = range(len(lines))
        for i, line in enumerate(
            self._by_colour(sweeps, reverse, np.array(each), each)
        ):
            lines[i] = line
        return matrix

    def _coloured(self, sweeps: Sweeps) -> Any:
        modes = self._modes(sweeps)
        kept = self._kept(
            modes, sweeps.value.shape, *(x.shape for x in sweeps.variables)
        )
        searches = [partial(_structure, sweeps), partial(_nonzeros, sweeps)]
        if self._pattern is not None:
            searches = [partial(self._given_pattern, sweeps)]
            kept[0] = kept[0] or Plan(self._fitted_pattern(sweeps), *modes)
        plan, matrix = planned_jacobian(
            kept[0],
            sweeps.pair(),
            searches,
            modes,
            sweeps.epsilon,
            lambda _, *which: self._by_colour(sweeps, *which),
        )
        if plan is None:
            raise ValueError(
                f"{self.__name__}: this {sweeps.shape[0]} by {sweeps.shape[1]} Jacobian "
                "is not sparse, or is not finite: use jvp or vjp for products with it"
            )
        kept[0] = plan
        return matrix

    def _fitted_pattern(self, sweeps: Sweeps) -> Any:
        assert self._pattern is not None
        if self._pattern.shape != sweeps.shape:
            raise ValueError(
                f"{self.__name__}: the pattern has shape {self._pattern.shape}, "
                f"and the Jacobian {sweeps.shape}"
            )
        return self._pattern

    def _given_pattern(self, sweeps: Sweeps) -> Any:
        """For when the check has failed: either an entry is missing, or it was rounding."""
        found = _nonzeros(sweeps)
        missing = [] if found is None else list(zip(*(found > self._pattern).nonzero()))
        if missing:
            raise ValueError(
                f"{self.__name__}: the pattern lacks {len(missing)} of the Jacobian's "
                f"entries, first at row {missing[0][0]}, column {missing[0][1]}: "
                "add them, or pass sparse=True"
            )
        return found


def _as_pattern(given: Any) -> Any:
    """The stored entries of a sparse array, or the true ones of a dense array."""
    if isinstance(given, tuple) and all(np.ndim(each) == 2 for each in given):
        given = scipy.sparse.hstack([_as_pattern(each) for each in given])
    if np.ndim(given) != 2:
        raise TypeError("sparse must be True, False, or a pattern with two dimensions")
    matrix: Any = given if scipy.sparse.issparse(given) else np.asarray(given, bool)
    stored = scipy.sparse.coo_array(matrix)
    entries = np.ones(stored.nnz, bool), stored.coords
    return scipy.sparse.csr_array(entries, shape=stored.shape)


def _limit(sweeps: Sweeps) -> int:
    return max(_MOST_CANDIDATES, _CANDIDATES_PER_LINE * sum(sweeps.shape))


def _structure(sweeps: Sweeps) -> Any:
    """The entries that NaN reaches, which include those that are zero only here."""
    marks = partial(np.full, fill_value=np.nan)
    try:
        with np.errstate(all="ignore"):
            return find_pattern(sweeps.pair(True), sweeps.shape, marks, _limit(sweeps))
    except (ValueError, ArithmeticError, RuntimeError):  # some solvers reject NaN
        return None


def _nonzeros(sweeps: Sweeps) -> Any:
    with np.errstate(all="ignore"):
        return find_pattern(sweeps.pair(), sweeps.shape, random_marks, _limit(sweeps))
