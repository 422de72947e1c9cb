"""A time-stepping loop: how a damped pendulum's last angle depends on its length."""

import math


def final_angle(length: float, steps: int):
    theta, omega, dt = 1.0, 0.0, 0.001
    for _ in range(steps):
        omega -= dt * (9.81 / length * math.sin(theta) + 0.1 * omega)
        theta += dt * omega
    return theta


if __name__ == "__main__":
    from pendulum_ad import final_angle_grad, final_angle_jvp

    print("reverse mode:", final_angle_grad(1.3, 2000))
    print("forward mode:", final_angle_jvp(1.3, 2000, length_dot=1.0)[1])
