"""Jacobians, written in terms of the other transforms. The function runs once."""

from typing import Any

import numpy as np

import s2s_ad
from s2s_ad.rules.declare import composite, constant, transposes
from s2s_ad.rules.sweeps import as_sweep, repeatable, transposed
from s2s_ad.runtime.jacobians import unit_array

constant(
    unit_array, "like, position", returns="like like", dtype="float", inspects=("like",)
)


def pushforward_of(f: Any, x: Any, value: Any, pullback: Any) -> Any:
    """A function from a tangent of x to that of the value, or None."""
    pushforward = transposed(pullback, unit_array(value, -1))
    if pushforward is None and repeatable(f, x):  # no one can tell that it runs again
        return lambda dot: s2s_ad.jvp(lambda at: f(at))(x, at_dot=dot)[1]
    return pushforward


def from_columns(columns: Any, value: Any, x: Any) -> Any:
    return np.transpose(np.reshape(columns, (np.size(x), np.size(value))))


def shaped(matrix: Any, value: Any, x: Any) -> Any:
    shape = np.shape(value) + np.shape(x)
    return np.astype(np.reshape(matrix, shape), np.result_type(np.asarray(x), 1.0))


@composite("s2s_ad.jacobian_of")
def jacobian(f: Any, x: Any, mode: Any) -> Any:
    value, pullback = s2s_ad.vjp(f)(x)
    if np.size(x) < np.size(value) if mode == "auto" else mode == "forward":
        pushforward = pushforward_of(f, x, value, pullback)
        if pushforward is not None:
            columns = [pushforward(unit_array(x, j)) for j in range(np.size(x))]
            return shaped(from_columns(columns, value, x), value, x)
    rows = [pullback(unit_array(value, i)) for i in range(np.size(value))]
    return shaped(rows, value, x)


@composite("s2s_ad.jacobians_of")
def jacobians(f: Any, variables: Any, mode: Any) -> Any:
    value, pullback = s2s_ad.vjp(f)(variables)
    size = sum([np.size(x) for x in variables])
    if size < np.size(value) if mode == "auto" else mode == "forward":
        pushforward = pushforward_of(f, variables, value, pullback)
        if pushforward is not None:
            blocks = []
            for k, x in enumerate(variables):
                each = range(np.size(x))
                columns = [pushforward(unit_arrays(variables, k, j)) for j in each]
                blocks.append(shaped(from_columns(columns, value, x), value, x))
            return tuple(blocks)
    rows = [pullback(unit_array(value, i)) for i in range(np.size(value))]
    return tuple(
        [shaped([row[k] for row in rows], value, x) for k, x in enumerate(variables)]
    )


def unit_arrays(variables: Any, chosen: Any, position: Any) -> Any:
    return [
        unit_array(variables[k], position if k == chosen else -1)
        for k in range(len(variables))
    ]


def hessian_blocks(f: Any, variables: Any) -> Any:
    def gradient(at: Any) -> Any:
        return np.concatenate([np.ravel(part) for part in s2s_ad.grad(f)(at)])

    columns = jacobians(gradient, variables, "reverse")
    blocks, start = [], 0
    for x in variables:
        end = start + np.size(x)
        row = [np.reshape(c[start:end], np.shape(x) + np.shape(c)[1:]) for c in columns]
        blocks.append(tuple(row))
        start = end
    return tuple(blocks)


def sweeps(f: Any, x: Any) -> Any:
    """For the API: the value, x, both sweeps, and whether threads may share them."""
    value, pullback = s2s_ad.vjp(f)(x)
    pushforward = pushforward_of(f, x, value, pullback)
    push = None if pushforward is None else as_sweep(pushforward, "pushforward")
    return value, x, push, as_sweep(pullback, "pullback"), transposes(pullback)
