"""Whole programs that solve partial differential equations."""

from dataclasses import dataclass

import numpy as np

GRAVITY = 9.81


def thomas(lower, diag, upper, rhs):
    """Solve a tridiagonal system."""
    n = len(rhs)
    c, d = upper.copy(), rhs.copy()
    c[0] /= diag[0]
    d[0] /= diag[0]
    for i in range(1, n):
        pivot = diag[i] - lower[i - 1] * c[i - 1]
        if i < n - 1:
            c[i] /= pivot
        d[i] = (d[i] - lower[i - 1] * d[i - 1]) / pivot
    x = np.empty(n)
    x[-1] = d[-1]
    for i in reversed(range(n - 1)):
        x[i] = d[i] - c[i] * x[i + 1]
    return x


def implicit_heat(conductivity, measured, t_end=0.1, steps=4):
    """Misfit of a rod's temperature, by backward Euler."""
    n = len(conductivity)
    x, dx = np.linspace(0, 1, n, retstep=True)
    r = t_end / steps / dx**2
    k_face = 2 / (1 / conductivity[1:] + 1 / conductivity[:-1])
    lower, upper = -r * k_face, -r * k_face
    diag = np.ones(n)
    diag[1:-1] += r * (k_face[1:] + k_face[:-1])
    upper[0] = lower[-1] = 0.0
    T = np.sin(np.pi * x)
    for _ in range(steps):
        T = thomas(lower, diag, upper, T)
    return np.sqrt(np.mean((T - measured) ** 2))


def ricker(t, frequency):
    arg = (np.pi * frequency * (t - 1 / frequency)) ** 2
    return (1 - 2 * arg) * np.exp(-arg)


def acoustic_wave(velocity, observed, receivers, dt=0.05, dx=0.2):
    """The objective of full-waveform inversion in one dimension."""
    courant = velocity * dt / dx
    assert courant.max() < 1, f"unstable: Courant number {courant.max():.2f}"
    nt, nx = observed.shape[0], velocity.size
    u_prev, u, u_next = (np.zeros(nx) for _ in range(3))
    traces = np.zeros((nt, len(receivers)))
    for it in range(nt):
        u_next[1:-1] = 2 * u[1:-1] - u_prev[1:-1] + courant[1:-1] ** 2 * np.diff(u, 2)
        u_next[nx // 2] += ricker(it * dt, 5.0)
        # Mur's absorbing boundaries.
        for edge, inner in ((0, 1), (-1, -2)):
            k = (courant[edge] - 1) / (courant[edge] + 1)
            u_next[edge] = u[inner] + k * (u_next[inner] - u[edge])
        u_prev, u, u_next = u, u_next, u_prev
        traces[it] = u[receivers]
    return 0.5 * np.linalg.norm(traces - observed) ** 2


def minmod(a, b):
    return np.where(a * b > 0, np.sign(a) * np.minimum(abs(a), abs(b)), 0.0)


def burgers(u0, t_end, nu=0.01, cfl=0.4):
    """Viscous Burgers on a ring: limited slopes, Rusanov fluxes, adaptive steps."""
    dx = 2 * np.pi / len(u0)

    def rhs(u):
        slope = minmod(u - np.roll(u, 1), np.roll(u, -1) - u)
        left, right = u + slope / 2, np.roll(u - slope / 2, -1)
        speed = np.maximum(np.abs(left), np.abs(right))
        flux = 0.25 * (left**2 + right**2) - 0.5 * speed * (right - left)
        diffusion = nu * (np.roll(u, 1) - 2 * u + np.roll(u, -1)) / dx**2
        return diffusion - (flux - np.roll(flux, 1)) / dx

    u, t = np.array(u0, dtype=float), 0.0
    while t < t_end - 1e-12:
        dt = min(cfl * dx / np.max(np.abs(u)), t_end - t)
        stage = u + dt * rhs(u)
        u = 0.5 * (u + stage + dt * rhs(stage))
        t += dt
    return u


def poisson_sor(charge, omega=1.2, tol=1e-11, max_iter=200, verbose=False):
    """Field energy of a charge distribution in a grounded box."""
    ny, nx = charge.shape
    h = 1.0 / (nx - 1)
    phi = np.zeros_like(charge)
    for iteration in range(max_iter):
        change = 0.0
        for j in range(1, ny - 1):
            for i in range(1, nx - 1):
                around = phi[j, i - 1] + phi[j, i + 1] + phi[j - 1, i] + phi[j + 1, i]
                delta = omega * ((around + h * h * charge[j, i]) / 4 - phi[j, i])
                phi[j, i] += delta
                change = max(change, abs(delta))
        if verbose and iteration % 10 == 0:
            print(f"{iteration:4d}  {change:.3e}")
        if change < tol:
            break
    else:
        raise RuntimeError("SOR did not converge")
    ey, ex = np.gradient(-phi, h)
    return 0.5 * (ex**2 + ey**2).sum() * h**2


@dataclass
class Channel:
    length: float = 10.0
    manning: float = 0.03
    dt: float = 0.05
    steps: int = 5


def with_walls(q):
    padded = np.pad(q, ((0, 0), (1, 1)), mode="edge")
    padded[1, [0, -1]] *= -1
    return padded


def water_flux(q):
    h, hu = q
    return np.array([hu, hu**2 / h + 0.5 * GRAVITY * h**2])


def shallow_water(bed, channel):
    """Surface levels after a dam break over an uneven bed, by Lax-Friedrichs."""
    n, dt = bed.size, channel.dt
    dx = channel.length / n
    surface = np.where(np.arange(n) < n // 2, 2.0, 1.0)
    q = np.vstack([surface - bed, np.zeros(n)])
    for _ in range(channel.steps):
        p = with_walls(q)
        f = water_flux(p)
        q = 0.5 * (p[:, 2:] + p[:, :-2]) - dt / (2 * dx) * (f[:, 2:] - f[:, :-2])
        h, hu = q
        hu -= dt * GRAVITY * h * np.gradient(bed, dx)
        hu /= 1 + dt * GRAVITY * channel.manning**2 * np.abs(hu) / h ** (7 / 3)
        if np.any(h <= 0):
            raise ValueError("the channel ran dry")
    return q[0] + bed


rng = np.random.default_rng(0)
CASES = {
    "implicit_heat": (rng.uniform(0.5, 1.5, 6), rng.uniform(0, 0.5, 6)),
    "acoustic_wave": (rng.uniform(1.5, 2.5, 7), rng.normal(size=(10, 2)), [1, 5]),
    "burgers": (0.3 + np.sin(0.2 + np.arange(8) * np.pi / 4), 0.6),
    "poisson_sor": (rng.uniform(5, 20, (4, 5)),),
    "shallow_water": (rng.uniform(0, 0.3, 6), Channel()),
}
