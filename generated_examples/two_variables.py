"""The textbook example: a product and a sine, differentiated by both variables."""

import math


def f(x1: float, x2: float):
    return x1 * x2 + math.sin(x1)


if __name__ == "__main__":
    from two_variables_ad import f_grad, f_jvp

    print("gradient at (2, 7):", f_grad(2.0, 7.0))
    print("value and slope along x1:", f_jvp(2.0, 7.0, x1_dot=1.0, x2_dot=0.0))
