"""Exact zeros, ties and overflow. The derivative exists, or a convention fixes it."""

import math

import numpy as np

DATA = np.array([1.0, np.nan, 3.0])


def root_in_the_other_arm(x):
    return np.sum(np.where(x > 0, np.sqrt(x), 0.0))


def logarithm_in_the_other_arm(x):
    return np.sum(np.where(x > 0, x * np.log(x), 0.0))


def masked_after_the_fact(x):
    return np.sum(((x * DATA) ** 2)[~np.isnan(DATA)])


def overwritten_after_the_fact(x):
    d = np.sqrt((x[:, None] - x) ** 2)
    np.fill_diagonal(d, 1.0)
    return np.sum(1.0 / d)


def left_out_of_a_slice(x):
    return np.sum(np.log(x)[1:])


def unused_in_a_branch(x):
    root = np.sqrt(x)
    return root if x > 0 else 3.0 * x


def unused_logarithm_of_a_float(x):
    logarithm = np.log(x)
    return logarithm if x > 0 else 3.0 * x


def unused_root_of_a_float(x):
    root = math.sqrt(x) + x**0.5
    return root if x > 0 else 3.0 * x


def unused_in_the_last_iteration(x):
    total, root = 0.0, 1.0
    for k in (1.0, 0.0):
        total, root = total + root, np.sqrt(k * x)
    return total


def root_of_a_clipped_value(x):
    return np.sum(np.sqrt(np.maximum(x, 0.0)))


def root_of_a_partly_filled_buffer(x):
    buffer = np.zeros(3)
    buffer[1] = x
    return np.sum(np.sqrt(buffer))


def masked_row_of_a_product(x):
    rows = np.array([[1.0, 2.0], [np.nan, 1.0]])
    return np.sum((rows @ x)[np.array([True, False])])


def saturated_sigmoid(x):
    return x + 1.0 / (1.0 + np.exp(-x))


def double_exponential(x):
    return x + np.exp(-np.exp(x)) + np.tanh(np.exp(x))


def powers_at_zero(x):
    return np.sum(x ** np.arange(4))


def zero_base(x):
    return np.sum(np.array([0.0, 2.0]) ** x)


def ties(x):
    return np.max(x) + np.sum(np.minimum(x, 2.0)) + abs(x[1] - 1.0)


def first_of_equals(x):
    return max(x[0], x[2])


EXACT = {
    "root_in_the_other_arm": ((np.array([0.0, -1.0, 4.0]),), [0, 0, 0.25]),
    "logarithm_in_the_other_arm": ((np.array([0.0, 1.0]),), [0, 1]),
    "masked_after_the_fact": ((np.ones(3),), [2, 0, 18]),
    "overwritten_after_the_fact": ((np.array([0.0, 2.0]),), [0.5, -0.5]),
    "left_out_of_a_slice": ((np.array([0.0, 2.0]),), [0, 0.5]),
    "unused_in_a_branch": ((0.0,), 3),
    "unused_logarithm_of_a_float": ((0.0,), 3),
    "unused_root_of_a_float": ((0.0,), 3),
    "unused_in_the_last_iteration": ((4.0,), 0.25),
    "root_of_a_clipped_value": ((np.array([-1.0, 4.0]),), [0, 0.25]),
    "root_of_a_partly_filled_buffer": ((4.0,), 0.25),
    "masked_row_of_a_product": ((np.ones(2),), [1, 2]),
    "saturated_sigmoid": ((-800.0,), 1),
    "double_exponential": ((800.0,), 1),
    "powers_at_zero": ((0.0,), 1),
    "zero_base": ((2.0,), 4 * np.log(2)),
    "ties": ((np.array([2.0, 1.0, 2.0]),), [1, 1, 1]),
    "first_of_equals": ((np.array([2.0, 1.0, 2.0]),), [1, 0, 0]),
}
