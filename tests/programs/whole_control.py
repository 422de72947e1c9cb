"""Whole programs that filter signals and simulate dynamical systems."""

import math
from dataclasses import dataclass

import numpy as np


class KalmanFilter:
    def __init__(self, F, H, Q, R):
        self.F, self.H, self.Q, self.R = F, H, Q, R
        self.x = np.zeros(F.shape[0])
        self.P = np.eye(F.shape[0])

    def predict(self):
        self.x = self.F @ self.x
        self.P = self.F @ self.P @ self.F.T + self.Q

    def update(self, z):
        """Take in a measurement, and return its log likelihood."""
        y = z - self.H @ self.x
        S = self.H @ self.P @ self.H.T + self.R
        K = self.P @ self.H.T @ np.linalg.inv(S)
        self.x += K @ y
        self.P = (np.eye(len(self.x)) - K @ self.H) @ self.P
        return -0.5 * (y @ np.linalg.solve(S, y) + np.log(np.linalg.det(2 * np.pi * S)))


def kalman_nll(log_noise, measurements, dt=0.5):
    q, r = np.exp(log_noise)
    kf = KalmanFilter(
        F=np.array([[1, dt], [0, 1]]),
        H=np.array([[1.0, 0.0]]),
        Q=q * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]),
        R=np.array([[r]]),
    )
    nll = 0
    for z in measurements:
        kf.predict()
        if not np.isnan(z):
            nll -= kf.update(z)
    return nll


def peaking_biquad(frequency, gain_db, quality, rate):
    A = 10 ** (gain_db / 40)
    w0 = 2 * math.pi * frequency / rate
    alpha = math.sin(w0) / (2 * quality)
    b = [1 + alpha * A, -2 * math.cos(w0), 1 - alpha * A]
    a = [1 + alpha / A, -2 * math.cos(w0), 1 - alpha / A]
    return [c / a[0] for c in b], [c / a[0] for c in a]


def biquad_filter(b, a, signal):
    out = np.empty_like(signal)
    z1 = z2 = 0.0
    for n, x in enumerate(signal):
        out[n] = y = b[0] * x + z1
        z1 = b[1] * x - a[1] * y + z2
        z2 = b[2] * x - a[2] * y
    return out


def equaliser(bands, signal, wanted, rate=48.0):
    """Error in decibels after a cascade of IIR sections."""
    for band in bands:
        b, a = peaking_biquad(*band, rate=rate)
        signal = biquad_filter(b, a, signal)
    return 10 * np.log10(np.mean(np.square(signal - wanted)))


def rk4(f, y0, times, args=()):
    ys = [np.asarray(y0, dtype=float)]
    for t0, t1 in zip(times[:-1], times[1:]):
        h, y = t1 - t0, ys[-1]
        k1 = f(t0, y, *args)
        k2 = f(t0 + h / 2, y + h / 2 * k1, *args)
        k3 = f(t0 + h / 2, y + h / 2 * k2, *args)
        k4 = f(t1, y + h * k3, *args)
        ys.append(y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
    return np.array(ys)


def sir_rates(t, y, params):
    S, infected, _ = y
    beta = params["beta"] * (params["lockdown"] if t >= 3 else 1.0)
    infections = beta * S * infected / y.sum()
    recoveries = params["gamma"] * infected
    return np.array([-infections, infections - recoveries, recoveries])


def sir_fit(params, cases, population=1000):
    """Poisson negative log likelihood of daily case counts."""
    seed = params.get("seed", 1.0)
    days = np.arange(len(cases) + 1)
    solution = rk4(sir_rates, [population - seed, seed, 0], days, args=(params,))
    expected = -np.diff(solution[:, 0])
    return np.sum(expected - cases * np.log(expected))


@dataclass
class Gains:
    kp: float
    ki: float
    kd: float


@dataclass
class PID:
    gains: Gains
    limit: float = 4.0
    integral: float = 0.0
    last_error: float | None = None

    def __call__(self, error, dt):
        rate = 0.0 if self.last_error is None else (error - self.last_error) / dt
        self.last_error = error
        g = self.gains
        command = g.kp * error + g.ki * self.integral + g.kd * rate
        if abs(command) < self.limit:  # no windup while saturated
            self.integral += error * dt
        return max(-self.limit, min(self.limit, command))


def pid_cost(gains, setpoint=1.0, duration=2.0, dt=0.1):
    """Time-weighted error and overshoot of a mass on a spring."""
    controller = PID(gains)
    position = velocity = cost = 0.0
    history = []
    for step in range(int(round(duration / dt))):
        error = setpoint - position
        force = controller(error, dt)
        velocity += dt * (force - 0.5 * velocity - position)
        position += dt * velocity
        cost += step * dt * abs(error) * dt
        history.append(position)
    return cost + 10 * max(0.0, max(history) - setpoint) ** 2


rng = np.random.default_rng(2)
CASES = {
    "kalman_nll": (np.array([-1.0, -0.5]), np.array([0.3, 0.9, np.nan, 2.2, 2.4])),
    "equaliser": (
        [(2.0, 3.0, 0.7), (9.0, -4.0, 1.5)],
        rng.normal(size=10),
        rng.normal(size=10),
    ),
    "sir_fit": (
        {"beta": 0.9, "gamma": 0.2, "lockdown": 0.5, "seed": 4.0},
        np.array([5, 9, 22, 15, 21]),
    ),
    "pid_cost": (Gains(6.0, 2.0, 1.1),),
}
