"""One tester for the whole rule table."""

import copy
import warnings

import numpy as np
import pytest
from rule_samples import all_samples
from support import generated, load, thinned

from s2s_ad.rules.table import all_rules

IMPORTS = """\
import builtins, cmath, functools, itertools, math, operator
import numpy, scipy, s2s_ad
import numpy as np
import s2s_ad.runtime.exponentials, s2s_ad.runtime.jacobians
import s2s_ad.runtime.arrays, s2s_ad.runtime.boundary
"""
SAMPLES = [
    pytest.param(sample, id=f"{family}-{sample.rule}-{number}")
    for family, found in all_samples().items()
    for number, sample in enumerate(found)
]


def is_variable(value):
    return (
        isinstance(value, float)
        or isinstance(value, np.ndarray)
        and value.dtype.kind == "f"
    )


def leaves(tree):
    if isinstance(tree, (list, tuple)):
        return [leaf for part in tree for leaf in leaves(part)]
    return [] if tree is None else [np.asarray(tree)]


def flat(tree):
    return np.concatenate([np.zeros(0), *(leaf.ravel() for leaf in leaves(tree))])


def random_like(tree, rng):
    if isinstance(tree, (list, tuple)):
        return [random_like(part, rng) for part in tree]
    if tree is None:
        return None
    values = rng.standard_normal(np.shape(tree))
    if np.iscomplexobj(tree):
        values = values + 1j * rng.standard_normal(np.shape(tree))
    return values


def assert_agree(got, want, tolerance):
    got, want = flat(got), flat(want)
    scale = max(np.abs(want).max(initial=0.0), 1e-2)
    np.testing.assert_allclose(
        got, want, rtol=0, atol=tolerance * scale, equal_nan=False
    )


def along(function, arguments, direction, h=1e-4):
    """A directional derivative, by extrapolated central differences."""

    def at(step):
        moved = {name: arguments[name] + step * dot for name, dot in direction.items()}
        moved = {
            name: float(v) if isinstance(arguments[name], float) else v
            for name, v in moved.items()
        }
        return flat(function(**copy.deepcopy(arguments | moved)))

    return (8 * (at(h) - at(-h)) - (at(2 * h) - at(-2 * h))) / (12 * h)


def as_tuple(adjoints, variables):
    return adjoints if len(variables) > 1 else (adjoints,)


def check_first_order(f, derived, arguments, variables, rng):
    value = f(**copy.deepcopy(arguments))
    result, pullback = derived.f_vjp(**arguments)
    assert_agree(result, value, 1e-9)
    weights = random_like(value, rng)
    adjoints = as_tuple(pullback(weights), variables)
    for name, adjoint in zip(variables, adjoints):
        assert np.shape(adjoint) == np.shape(arguments[name])
        direction = {name: random_like(arguments[name], rng)}
        seeds = {
            f"{n}_dot": direction.get(n, np.zeros_like(arguments[n])) for n in variables
        }
        result, tangent = derived.f_jvp(**arguments, **seeds)
        assert [leaf.shape for leaf in leaves(tangent)] == [
            leaf.shape for leaf in leaves(value)
        ]
        assert_agree(tangent, along(f, arguments, direction), 1e-6)
        # <y_bar, y_dot> = <x_bar, x_dot>, which needs no step size.
        terms = flat(weights) * flat(tangent)
        right = flat(adjoint) @ flat(direction[name])
        assert abs(terms.sum().real - right) <= 1e-9 * max(np.abs(terms).sum(), 1e-2)
    return weights, adjoints


def check_float32(derived, arguments, variables, weights, adjoints):
    narrow = {name: np.float32(arguments[name]) for name in variables}
    _, pullback = derived.f_vjp(**arguments | narrow)
    for got, want in zip(as_tuple(pullback(weights), variables), adjoints):
        assert got.dtype == np.float32
        assert_agree(got, want, 5e-3)


def written(sample, tmp_path, more=""):
    *statements, result = sample.call.replace("{f}", sample.rule).split("\n")
    lines = [f"def f({', '.join(sample.arguments)}):", *statements, f"return {result}"]
    path = tmp_path / "sample.py"
    path.write_text(IMPORTS + "\n    ".join(lines) + "\n" + more)
    return path


@pytest.mark.parametrize("sample", SAMPLES)
def test_rule(sample, tmp_path):
    path = written(sample, tmp_path)
    f, arguments = load(path).f, sample.arguments
    variables = [name for name, value in arguments.items() if is_variable(value)]
    rng = np.random.default_rng(0)
    how = {"wrt": variables, "kinds": ("jvp", "vjp")}

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.simplefilter("error", np.exceptions.ComplexWarning)
        any_shapes = generated(path, "f", **how)
        for rule in sample.also:
            assert rule.rpartition(".")[2] + "(" in sample.call + any_shapes.text
        weights, adjoints = check_first_order(f, any_shapes, arguments, variables, rng)
        if sample.float32:
            check_float32(any_shapes, arguments, variables, weights, adjoints)
        known_ranks = generated(path, "f", at=arguments, **how)
        check_first_order(f, known_ranks, arguments, variables, rng)


def one_for_each_formula():
    """Aliases share their formulas, and one sample of each is enough at second order."""
    chosen = {}
    for param in SAMPLES:
        (sample,) = param.values
        rule = all_rules().get(sample.rule)
        if rule and rule.form != "constant" and sample.second_order:
            formulas = (
                rule.definition,
                *rule.partials.values(),
                *rule.adjoints.values(),
            )
            chosen.setdefault(formulas, param)
    return list(chosen.values())


@pytest.mark.parametrize("sample", thinned(one_for_each_formula(), 4))
def test_rule_to_second_order(sample, tmp_path):
    """Both modes, over the reverse mode that the test above has checked."""
    arguments = sample.arguments
    variables = [name for name, value in arguments.items() if is_variable(value)]
    listed = ", ".join(arguments)
    pulled = f"""
def pulled({listed}):
    value, pullback = s2s_ad.vjp(f, {tuple(variables)})({listed})
    return pullback(value)
"""
    path = written(sample, tmp_path, pulled)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        first = generated(path, "f", at=arguments, wrt=variables, kinds=["vjp"]).f_vjp
        second = generated(
            path, "pulled", at=arguments, wrt=variables, kinds=["jvp", "vjp"]
        )
        second.f_jvp, second.f_vjp = second.pulled_jvp, second.pulled_vjp

        def f(**given):
            value, pullback = first(**given)
            return as_tuple(pullback(value), variables)

        check_first_order(f, second, arguments, variables, np.random.default_rng(0))


def test_every_rule_has_a_sample():
    found = [sample for family in all_samples().values() for sample in family]
    sampled = {rule for sample in found for rule in (sample.rule, *sample.also)}
    assert sorted(all_rules().keys() - sampled) == []
    assert sorted(sampled - all_rules().keys()) == []
