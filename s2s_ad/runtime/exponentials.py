"""The slopes of logaddexp and logsumexp, which are worth a name of their own."""

from typing import Any

import numpy as np


def logistic(gap: Any) -> Any:
    """1 / (1 + exp(-gap)), with no overflow. Equal infinities, whose gap is NaN, tie."""
    own = np.exp(np.fmin(gap, 0.0))
    return own / (own + np.exp(np.fmin(-gap, 0.0)))


def softmax(a: Any, axis: Any) -> Any:
    """Each term's share of a sum of exponentials, and zero if the sum is zero."""
    top = np.max(np.real(a) + 0.0, axis, keepdims=True, initial=-np.inf)
    empty = top == -np.inf
    terms = np.exp(a - np.where(empty, 0.0, top))
    return terms / (np.sum(terms, axis, keepdims=True) + empty)
