from rule_samples import numbers, samples

M = numbers(2, 3)
T = numbers(2, 3, 4)

SAMPLES = [
    *samples(
        "numpy.cumsum numpy.cumprod",
        "{f}(x)",
        "{f}(x, 1)",
        "{f}(x, axis=-1)",
        "{f}([x[0, 0, 0], 2.0])",
        x=T,
    ),
    *samples(
        "numpy.cumulative_sum numpy.cumulative_prod",
        "{f}(x[0])",
        "{f}(x, axis=1, include_initial=True)",
        "{f}(x[0], include_initial=True)",
        x=M,
    ),
]
