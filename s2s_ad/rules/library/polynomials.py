"""Polynomials, as arrays of coefficients."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite
from s2s_ad.runtime.arrays import unsupported


@composite(np.polyval)
def polyval(p: Any, x: Any) -> Any:
    points = np.asarray(x)
    value = np.zeros_like(points)
    for coefficient in np.asarray(p):
        value = value * points + coefficient
    return value


@composite(np.polyder)
def polyder(p: Any, m: Any = 1) -> Any:
    coefficients = np.asarray(p)
    for _ in range(m):
        coefficients = coefficients[:-1] * np.arange(len(coefficients) - 1, 0, -1)
    return coefficients


@composite(np.polyint)
def polyint(p: Any, m: Any = 1, k: Any = None) -> Any:
    coefficients = np.asarray(p)
    constants = np.resize(0.0 if k is None else k, m)
    for order in range(m):
        raised = coefficients / np.arange(len(coefficients), 0, -1)
        coefficients = np.append(raised, constants[order])
    return coefficients


def widened(p: Any, other: Any) -> Any:
    return np.pad(np.atleast_1d(p), (max(np.size(other) - np.size(p), 0), 0))


@composite(np.polyadd)
def polyadd(a1: Any, a2: Any) -> Any:
    return widened(a1, a2) + widened(a2, a1)


@composite(np.polysub)
def polysub(a1: Any, a2: Any) -> Any:
    return widened(a1, a2) - widened(a2, a1)


@composite(np.polymul)
def polymul(a1: Any, a2: Any) -> Any:
    # NumPy drops leading zeros, and with them their derivatives.
    if (
        np.ravel(a1)[0] == 0
        and np.size(a1) > 1
        or np.ravel(a2)[0] == 0
        and np.size(a2) > 1
    ):
        unsupported("np.polymul with a leading coefficient of zero")
    return np.convolve(a1, a2)


@composite(np.vander, rank=2)
def vander(x: Any, N: Any = None, increasing: Any = False) -> Any:
    powers = np.arange(len(x) if N is None else N)
    return np.asarray(x)[:, None] ** (powers if increasing else powers[::-1])


@composite(np.polyfit)
def polyfit(x: Any, y: Any, deg: Any, *, w: Any = None) -> Any:
    powers, targets = np.vander(np.asarray(x) + 0.0, deg + 1), np.asarray(y) + 0.0
    if w is not None:
        weights = np.asarray(w)
        powers, targets = powers * weights[:, None], (targets.T * weights).T
    # Columns of length one, as NumPy has them, so that the same cutoff applies.
    lengths = np.sqrt(np.sum(powers * powers, axis=0))
    return (np.linalg.lstsq(powers / lengths, targets)[0].T / lengths).T


def series(x: Any, c: Any, tensor: Any) -> Any:
    """The coefficients, lowest first, each in a shape to broadcast with the points."""
    coefficients = np.atleast_1d(c)
    if not tensor or np.ndim(coefficients) == 1:
        return coefficients
    return np.reshape(coefficients, np.shape(coefficients) + (1,) * np.ndim(x))


@composite(np.polynomial.polynomial.polyval)
def power_series(x: Any, c: Any, tensor: Any = True) -> Any:
    return np.polyval(series(x, c, tensor)[::-1], x)


@composite(np.polynomial.chebyshev.chebval)
def chebyshev_series(x: Any, c: Any, tensor: Any = True) -> Any:
    points, coefficients = np.asarray(x), series(x, c, tensor)
    # Clenshaw's recurrence.
    latest, earlier = np.zeros_like(points), np.zeros_like(points)
    for coefficient in coefficients[:0:-1]:
        latest, earlier = coefficient + 2.0 * points * latest - earlier, latest
    return coefficients[0] + points * latest - earlier
