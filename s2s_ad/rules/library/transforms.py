"""Jacobians, written in terms of the other transforms. The function runs once."""

from typing import Any

import numpy as np

import s2s_ad
from s2s_ad.rules.declare import composite, constant, transposes
from s2s_ad.rules.sweeps import as_sweep, transposed
from s2s_ad.runtime.jacobians import unit_array

constant(
    unit_array, "like, position", returns="like like", dtype="float", inspects=("like",)
)


@composite("s2s_ad.jacobian_of")
def jacobian(f: Any, x: Any, mode: Any) -> Any:
    value, pullback = s2s_ad.vjp(f)(x)
    shape = np.shape(value) + np.shape(x)
    wide = np.size(x) < np.size(value) if mode == "auto" else mode == "forward"
    if transposes(pullback) and wide:
        # The pullback is linear, so its own pullback is the pushforward.
        pushforward = s2s_ad.vjp(pullback)(unit_array(value, -1))[1]
        columns = [pushforward(unit_array(x, j)) for j in range(np.size(x))]
        matrix = np.transpose(np.reshape(columns, (np.size(x), np.size(value))))
    else:
        matrix = np.asarray(
            [pullback(unit_array(value, i)) for i in range(np.size(value))]
        )
    return np.astype(np.reshape(matrix, shape), np.result_type(np.asarray(x), 1.0))


@composite("s2s_ad.jacobians_of")
def jacobians(f: Any, variables: Any) -> Any:
    value, pullback = s2s_ad.vjp(f)(variables)
    rows = [pullback(unit_array(value, i)) for i in range(np.size(value))]
    blocks = [
        np.reshape([row[k] for row in rows], np.shape(value) + np.shape(variables[k]))
        for k in range(len(variables))
    ]
    return tuple(blocks)


def hessian_blocks(f: Any, variables: Any) -> Any:
    def gradient(at: Any) -> Any:
        return np.concatenate([np.ravel(part) for part in s2s_ad.grad(f)(at)])

    columns = jacobians(gradient, variables)
    blocks, start = [], 0
    for x in variables:
        end = start + np.size(x)
        row = [np.reshape(c[start:end], np.shape(x) + np.shape(c)[1:]) for c in columns]
        blocks.append(tuple(row))
        start = end
    return tuple(blocks)


def sweeps(f: Any, x: Any) -> Any:
    """For the API: the value, the variable, the pushforward or None, and the pullback."""
    value, pullback = s2s_ad.vjp(f)(x)
    pushforward = transposed(pullback, unit_array(value, -1))
    if pushforward is None:
        return value, x, None, as_sweep(pullback, "pullback")
    return (
        value,
        x,
        as_sweep(pushforward, "pushforward"),
        as_sweep(pullback, "pullback"),
    )
