"""Checkpointing gives the same numbers from less memory, and repeats no effect."""

import math
import tracemalloc
from dataclasses import dataclass, field

import numpy as np
import pytest
from support import assert_close, differences, generated

import s2s_ad
from s2s_ad import checkpoint, grad, hvp, value_and_grad, vjp
from s2s_ad.runtime.checkpoints import Checkpoints

U = np.array([0.7, 1.3, 0.4, -0.2, 0.9])


def rebinding(u, steps):
    for i in range(2, 2 * steps + 2, 2):
        u = u + 0.1 * np.sin(u * u[::-1] + i)
    return np.sum(u * u)


def in_place(u0, steps):
    u = u0.copy()
    inner = u[1:-1]
    for _ in range(steps):
        inner += 0.02 * np.sin(u[2:] * u[:-2] - 3.0 * inner)
    u[0] = u[2] * u[1]
    return np.sum(u * u)


def swapping(u0, steps):
    old, new = u0.copy(), np.zeros_like(u0)
    for _ in range(steps):
        for j in range(len(old)):
            new[j] = old[j] + 0.1 * math.sin(old[j - 1])
        old, new = new, old
    return old @ new


def advanced(u):
    new = u.copy()
    new[1:] += 0.1 * np.sin(u[:-1])
    return new


def fresh_arrays(u, steps):
    for _ in range(steps):
        u = advanced(u)
        u[0] *= np.cos(u[-1])
    return np.sum(u * u)


@dataclass
class Solver:
    u: np.ndarray
    energy: float = 0.0
    history: list = field(default_factory=list)

    def step(self):
        self.u = self.u + 0.1 * np.cos(self.u * self.energy)
        self.energy += 0.01 * self.u @ self.u


def with_an_object(u, steps):
    solver = Solver(u)
    for _ in range(steps):
        solver.step()
    return solver.energy * solver.u[0]


def with_a_history(u, steps):
    states = [u]
    for _ in range(steps):
        states.append(np.sin(states[-1]) + 0.3 * states[len(states) // 2])
    return sum(np.sum(state * state) for state in states)


def until_done(u, steps):
    time = 0
    while time < 3 * steps:
        u = u + 0.1 * np.sin(u)
        time += 1
        if time >= steps:
            break
    return np.sum(u * u)


def over_data(u, steps):
    for i, level in enumerate([0.1 * k for k in range(steps)]):
        u = np.tanh(u + level) if i % 3 else u * np.cos(u)
    return np.sum(u * u)


PROGRAMS = [
    *(rebinding, in_place, swapping, fresh_arrays),
    *(with_an_object, with_a_history, until_done, over_data),
]


@pytest.mark.parametrize("f", PROGRAMS)
def test_same_numbers(f):
    derived = generated(__file__, f.__name__, kinds=["vjp"], checkpoint=3)
    for steps in (0, 1, 4, 5, 37):
        value, pullback = getattr(derived, f"{f.__name__}_vjp")(U, steps)
        assert value == f(U, steps)
        for _ in range(2):
            assert_close(pullback(1.0), differences(f, (U, steps)))


@pytest.mark.parametrize("room", [1, 2, 3, 10, 200])
@pytest.mark.parametrize("known", [True, False])
def test_schedule(room, known):
    count, states = 120, Checkpoints(room, range(120) if known else None, "v")
    for step in range(count):
        states.offer((step,))
    states.finish((count,))
    undone, advanced = [], 0
    for lead_up, stretch in states.backwards():
        assert states.restore() == (lead_up.start,)
        for step in (*lead_up, stretch.start):
            states.offer((step,))
        assert len(states.stored) <= room and 0 < len(stretch) <= room + 1
        undone += stretch[::-1]
        advanced += len(lead_up)
    assert undone == list(range(count))[::-1]
    sweeps = next(t for t in range(count) if math.comb(room + t, t) >= count)
    assert advanced <= (sweeps - known) * count


def peak(call):
    call()
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("f", [rebinding, in_place, fresh_arrays])
def test_memory(f):
    u = np.linspace(0.0, 1.0, 500)
    plain, saving = grad(f), grad(f, checkpoint=15)
    (want, most), (got, least) = peak(lambda: plain(u, 800)), peak(
        lambda: saving(u, 800)
    )
    assert_close(got, want, 1e-12)
    assert least < most / 15


def noisy(u, rng, said):
    order = np.arange(len(u))
    for i in range(12):
        said.append(i)
        rng.shuffle(order)
        noise = rng.normal(size=len(u))
        noise *= u
        while rng.random() < 0.5:
            u = np.sin(u) + 0.1 * noise[order]
        print(i)
    return np.sum(u * u)


def test_effects_happen_once(capsys):
    results = []
    for room in (None, 2):
        rng = np.random.default_rng(5)
        results += [(*value_and_grad(noisy, checkpoint=room)(U, rng, []), rng.random())]
        assert capsys.readouterr().out.split() == list(map(str, range(12)))
    assert_close(results[1], results[0], 1e-14)
    want = differences(lambda u: noisy(u, np.random.default_rng(5), []), (U,))
    assert_close(results[1][1], want)


def test_pullback_outlives_a_change_to_the_argument():
    u = U.copy()
    _, pullback = vjp(rebinding, checkpoint=2)(u, 9)
    u[:] = 0.0
    assert_close(pullback(1.0), differences(rebinding, (U, 9)))


@pytest.mark.parametrize("f", [rebinding, in_place])
def test_hessian_times_a_vector(f):
    name = f.__code__.co_varnames[0]
    product = hvp(f, checkpoint=2)
    want = differences(grad(f), (U, 9)) @ U[::-1]
    assert_close(product(U, 9, **{f"{name}_dot": U[::-1]}), want)
    assert "_Checkpoints" in s2s_ad.source(product)


@checkpoint
def block(u, rng):
    u[0] *= u[1]
    for _ in range(50):
        u = np.sin(u) + 0.01 * rng.normal()
    return u, u[2] * u[3]


def blocks(u, seed):
    rng, total = np.random.default_rng(seed), 0.0
    for _ in range(20):
        u, part = block(u * 1.5, rng)
        total += part
    return total + np.sum(u)


def test_a_marked_function():
    want = differences(blocks, (U, 3))
    assert_close(generated(__file__, "blocks").blocks_grad(U, 3), want)
    assert_close(grad(blocks, checkpoint=2)(U, 3), want)
    assert_close(s2s_ad.jvp(blocks)(U, 3, u_dot=U)[1], want @ U)
    u, gradient = np.linspace(0.0, 1.0, 2000), grad(blocks)
    assert peak(lambda: gradient(u, 3))[1] < 200 * u.nbytes  # of 1,000 steps


@pytest.mark.parametrize("count", [0, -1, 2.5, True])
def test_bad_counts(count):
    with pytest.raises(ValueError, match="positive integer"):
        grad(rebinding, checkpoint=count)


def test_a_sparse_matrix_that_the_loop_fills():
    from sparse_programs import P, elements_in_lil

    want = differences(elements_in_lil, (P,))
    assert_close(grad(elements_in_lil, checkpoint=2)(P), want)
