from rule_samples import binary, unary

SAMPLES = [
    *unary("numpy.sin math.sin"),
    *binary("numpy.arctan2"),
]
