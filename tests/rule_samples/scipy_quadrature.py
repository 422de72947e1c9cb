import numpy as np

from rule_samples import numbers, samples

GRID = {"y": numbers(4, 5), "x": np.cumsum(np.cumsum(numbers(4, 5, low=0.2), 0), 1)}

SAMPLES = [
    *samples(
        "scipy.integrate.trapezoid scipy.integrate.cumulative_trapezoid scipy.integrate.simpson",
        "{f}(y, x)",
        "{f}(y, x, axis=0)",
        "{f}(y, x[:, 0], axis=0)",
        "{f}(y[:2], dx=x[0, 0], axis=0)",
        "{f}(y[:, 0], dx=x[0, 0])",
        **GRID,
    ),
    *samples(
        "scipy.integrate.cumulative_trapezoid", "{f}(y, x, axis=0, initial=0)", **GRID
    ),
]
