"""Jacobians, Hessians, and transforms of transforms."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from support import (
    assert_close,
    differences,
    flatten,
    generated,
    generated_text,
    load,
    thinned,
    unflatten,
)

import s2s_ad
from s2s_ad import grad, hessian, hvp, jacobian, jvp, vjp

V = np.array([0.7, 1.3, 0.4])
PROGRAMS = Path(__file__).parent / "programs"
SECOND = grad(math.sin)


def quartic(x):
    return np.sum(x**4) + x[0] * x[1]


def quartic_hessian(x):
    return np.diag(12 * x**2) + [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


def test_derivatives_of_any_order():
    function = lambda x: math.exp(2.0 * x) + x**5  # noqa: E731
    for order, power_part in enumerate([5, 20, 60, 120], 1):
        function = grad(function)
        assert function(1.0) == pytest.approx(2**order * math.exp(2) + power_part)


def test_hessian_and_its_product():
    assert_close(hessian(quartic)(V), quartic_hessian(V))
    assert_close(hvp(quartic)(V, x_dot=V), quartic_hessian(V) @ V)
    assert hessian(lambda m: np.sum(m**3))(np.ones((2, 3))).shape == (2, 3, 2, 3)
    assert hessian(lambda x: x**3)(2) == 12.0


def test_transforms_inside_differentiated_code():
    want = quartic_hessian(V) @ V
    assert_close(grad(lambda x: np.vdot(grad(quartic)(x), V))(V), want)
    assert_close(grad(lambda x: jvp(quartic)(x, x_dot=V)[1])(V), want)
    assert_close(grad(lambda x: vjp(quartic)(x)[1](1.0) @ V)(V), want)
    assert_close(grad(lambda x: np.trace(hessian(quartic)(x)))(V), 24 * V)
    assert_close(grad(lambda x: SECOND(x) * 2.0)(0.3), -2 * math.sin(0.3))


def test_inner_and_outer_variables_are_not_confused():
    assert grad(lambda x: x * grad(lambda y: x + y)(1.0))(1.0) == 1.0
    assert grad(lambda x: x * grad(lambda y: x * y)(x))(3.0) == 6.0


def test_a_gradient_inside_a_loop():
    def descend(rate):
        x = V
        for _ in range(3):
            x = x - rate * grad(quartic)(x)
        return quartic(x)

    s2s_ad.check(descend, 0.02)


def test_curvature_where_the_adjoint_is_zero():
    assert_close(
        hessian(lambda x: (np.sin(x)[0] - math.sin(0.7)) ** 2)(V)[0, 0],
        2 * math.cos(0.7) ** 2,
    )


@pytest.mark.parametrize("mode", ["auto", "forward", "reverse"])
def test_jacobian(mode, capsys):
    def tall(x):
        print("ran")
        return np.outer(np.sqrt(x), x[:2])

    found = jacobian(tall, mode=mode)(V)
    assert capsys.readouterr().out == "ran\n"
    assert found.shape == (3, 2, 3)
    assert_close(found, differences(tall, (V,)))


def test_jacobian_at_special_points():
    with np.errstate(all="ignore"):
        assert jacobian(np.sqrt)(np.array([0.0, 4.0])).tolist() == [
            [np.inf, 0],
            [0, 0.25],
        ]
    assert jacobian(np.sin)(np.zeros(0)).shape == (0, 0)
    assert jacobian(np.sin)(V.astype("f4")).dtype == "f4"
    assert_close(jacobian(lambda x, a: a * x, (1, 0))(V, 2.0), (V, 2 * np.eye(3)))


def test_hessian_by_several_variables():
    def f(x, a):
        return a**3 * quartic(x)

    (xx, xa), (ax, aa) = hessian(f, (0, 1))(V, 2)
    assert (xx.shape, xa.shape, ax.shape, aa.shape) == ((3, 3), (3,), (3,), ())
    slope = 12 * (4 * V**3 + [V[1], V[0], 0])
    assert_close(
        (xx, xa, ax, aa), (8 * quartic_hessian(V), slope, slope, 12 * quartic(V))
    )


def test_hessian_through_an_array_made_from_a_list():
    found = hessian(lambda x: np.sum(np.array([v * v for v in x]) ** 2))(V)
    assert_close(found, np.diag(12 * V**2))


def trajectory(rate, start, noise=None):
    states = [start]
    for _ in range(5):
        states.append(states[-1] * rate + (0.0 if noise is None else noise.random()))
    return np.array(states)


def test_a_tall_jacobian_through_a_list_goes_by_columns_if_it_has_no_effects():
    of, powers = jacobian(trajectory, (0, 1)), np.arange(6)
    assert_close(of(2.0, 3.0), (3 * powers * 2.0 ** (powers - 1), 2.0**powers))
    assert "rate_dot" in s2s_ad.source(of)
    noise, twin = np.random.default_rng(0), np.random.default_rng(0)
    states = trajectory(2.0, 3.0, twin)
    by_rate = of(2.0, 3.0, noise)[0]
    assert_close(by_rate[1:], 2 * by_rate[:-1] + states[:-1])
    assert noise.random() == twin.random()


def test_a_forward_jacobian_ignores_the_loser_of_a_maximum():
    with np.errstate(all="ignore"):
        found = jacobian(lambda x: np.maximum(np.sqrt(x), 1.0), mode="forward")(0.0)
    assert found == 0.0


def looped(x):
    return np.sin(x)


@s2s_ad.vjp_rule(looped)
def looped_pullback(y_bar, y, x):
    return (np.array([a * math.cos(b) for a, b in zip(y_bar, x)]),)


def remote(x):
    return np.sin(x)


@s2s_ad.vjp_rule(remote)
def remote_pullback(y_bar, y, x):
    return (np.array(json.loads(json.dumps((y_bar * np.cos(x)).tolist()))),)


@pytest.mark.parametrize(
    "f", [looped, remote, s2s_ad.finite_difference(lambda x: np.sin(x))]
)
def test_a_jacobian_through_any_custom_rule(f):
    found = jacobian(lambda x: np.tile(f(x), 2))(V)
    assert_close(found, np.tile(np.diag(np.cos(V)), (2, 1)))


def test_curvature_through_a_rule_that_loops_over_its_seed():
    def twice(x):
        for _ in range(2):
            x = looped(x)
        return x @ x

    assert_close(hessian(twice)(V), differences(grad(twice), (V,)))


def programs(*files):
    return [
        pytest.param(PROGRAMS / file, name, args, id=name)
        for file in files
        for name, args in load(PROGRAMS / file).CASES.items()
        if isinstance(args[0], float | np.ndarray)
        if not any(map(callable, args))  # its slope is looked up, and has no slope
    ]


@pytest.mark.parametrize(
    "path, name, args",
    thinned(programs("arithmetic_and_control.py", "array_writes.py", "language.py"), 2),
)
def test_second_derivatives_of_programs(path, name, args):
    """The gradient is tested against the function elsewhere; here it is differenced."""
    module = generated(path, name, kinds=["grad", "hvp", "hessian"])
    want = differences(getattr(module, f"{name}_grad"), args)
    direction = np.random.default_rng(0).standard_normal(len(want))
    seed = {
        f"{getattr(load(path), name).__code__.co_varnames[0]}_dot": unflatten(
            direction, args[0]
        )
    }
    assert_close(getattr(module, f"{name}_hvp")(*args, **seed), want @ direction)
    assert_close(getattr(module, f"{name}_hessian")(*args), want)


@pytest.mark.parametrize(
    "file, name",
    thinned(
        [
            ("containers_and_objects.py", "named_tuple_state"),
            ("containers_and_objects.py", "recursion_that_writes"),
            ("everyday_styles.py", "gauss"),
        ],
        2,
    ),
)
def test_second_derivatives_through_containers_and_tapes(file, name):
    path = PROGRAMS / file
    test_second_derivatives_of_programs(path, name, load(path).CASES[name])


def test_a_networks_hvp_leaves_out_the_gradient_and_the_inputs_adjoint(tmp_path):
    path = tmp_path / "network.py"
    path.write_text(
        "import numpy as np\n"
        "def loss(layers, h):\n"
        "    for W in layers:\n"
        "        h = np.tanh(h @ W)\n"
        "    return np.sum(h * h)\n"
    )
    text = generated_text(path, "loss", kinds=["hvp"])
    assert "if i:" in text and " W_bar = " not in text

    module = generated(path, "loss", kinds=["grad", "hvp"])
    normal = np.random.default_rng(0).standard_normal
    layers, direction = ([normal((2, 3)), normal((3, 2))] for _ in range(2))
    for h in (normal(2), normal((4, 2))):
        hessian = differences(module.loss_grad, (layers, h))
        product = module.loss_hvp(layers, h, layers_dot=direction)
        assert_close(flatten(product), hessian @ flatten(direction))


@pytest.mark.parametrize(
    "square, curvature",
    [
        (lambda r: 0.5 * np.linalg.norm(r) ** 2, np.eye(3)),
        (lambda r: (np.linalg.norm(r, 2) / 2.0) ** 2, np.eye(3) / 2),
        (lambda r: 3.0 * (d := np.linalg.norm(r)) * d, 6 * np.eye(3)),
        (lambda r: np.sum(np.square(np.linalg.norm([r, r], axis=0))), 4 * np.eye(3)),
        (lambda r: np.sum(abs(r) ** 2), 2 * np.eye(3)),
        (lambda r: np.sum(np.abs(np.fft.fft(r)) ** 2), 6 * np.eye(3)),
        (lambda r: np.std(r, ddof=1) ** 2, np.eye(3) - 1 / 3),
        (lambda r: math.hypot(r[0], r[1], r[2]) ** 2, 2 * np.eye(3)),
    ],
)
def test_the_square_of_a_kink_is_smooth(square, curvature):
    for r in (np.zeros(3), V):
        assert_close(hessian(square)(r), curvature)
    assert_close(hvp(square)(np.zeros(3), r_dot=V), curvature @ V)


def test_a_norm_is_squared_as_it_was_taken():
    def f(x):
        r = x.copy()
        size = np.linalg.norm(r)
        r *= 2.0
        return size**2 + r[0] ** 2

    assert_close(hessian(f)(np.zeros(3)), np.diag([10.0, 2.0, 2.0]))


def test_custom_rules_differentiate_again():
    module = load(PROGRAMS / "custom_rules.py")
    s2s_ad.check(module.by_a_pullback, V, order=2)
    s2s_ad.check(module.by_a_pushforward, V, order=2)
    with pytest.raises(s2s_ad.DifferentiationError, match="custom_rules.py"):
        hessian(module.by_differences)(V)


@pytest.mark.parametrize(
    "pullback, error, message",
    [
        (lambda y_bar, y, x: (3.0 * x * y_bar,), AssertionError, "wrong custom rule"),
        (lambda y_bar, y, x: 2.0 * x * y_bar, TypeError, "must return a tuple"),
        (
            lambda y_bar, y, x: (y_bar[:1],),
            ValueError,
            "adjoint 1 from the custom rule must have shape",
        ),
    ],
)
def test_a_wrong_custom_rule_is_found(pullback, error, message):
    def square(x):
        return x * x

    s2s_ad.vjp_rule(square)(pullback)
    with pytest.raises(error, match=message):
        s2s_ad.check(lambda x: np.sum(square(x)), V)
