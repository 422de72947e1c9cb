"""Generating modules in process, and judging them against finite differences."""

import copy
import dataclasses
import importlib.util
import os
import sys
import types
import warnings
from pathlib import Path

import numpy as np

from s2s_ad.codegen.module import ModuleWriter
from s2s_ad.compiler import Request, compile_function, deep_stack
from s2s_ad.differentiate.common import Options
from s2s_ad.generate import named_function
from s2s_ad.reading.modules import open_module
from s2s_ad.reading.specs import from_example


def thinned(cases, step):
    """Every few of some slow cases, or all of them if S2SAD_THOROUGH is set."""
    return cases if os.environ.get("S2SAD_THOROUGH") else cases[::step]


def load(path):
    """Import a file under its own name, as its generated module will."""
    path = Path(path).absolute()
    known = sys.modules.get(path.stem)
    if getattr(known, "__file__", None) == str(path):
        return known
    spec = importlib.util.spec_from_file_location(path.stem, path)
    sys.modules[path.stem] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def generated_text(
    path, name, wrt=(), optimize=True, at=None, checkpoint=None, **request
):
    source = named_function(open_module(Path(path)), name)
    variables = wrt or list(at or ())[:1]
    specs = {key: from_example(v, key in variables) for key, v in (at or {}).items()}
    options = Options(optimize=optimize, verify=True, checkpoint=checkpoint)
    derivatives = compile_function(
        Request(source, wrt, specs=specs, options=options, **request)
    )
    with deep_stack():
        return ModuleWriter(derivatives).text(format=False)


def generated(path, name, **how):
    load(path)
    module = types.ModuleType("generated")
    module.text = generated_text(path, name, **how)
    exec(compile(module.text, "<generated>", "exec"), vars(module))
    return module


def parts(tree):
    if isinstance(tree, dict):
        return list(tree.values())
    if dataclasses.is_dataclass(tree):
        return list(vars(tree).values())
    return list(tree) if isinstance(tree, (list, tuple)) else None


def flatten(tree):
    if parts(tree) is None:
        return np.asarray(tree, dtype=float).ravel()
    return np.concatenate([np.zeros(0), *map(flatten, parts(tree))])


def unflatten(flat, like):
    if parts(like) is None:
        return (
            flat.reshape(like.shape).copy()
            if isinstance(like, np.ndarray)
            else float(flat[0])
        )
    ends = np.cumsum([flatten(part).size for part in parts(like)])
    new = list(map(unflatten, np.split(flat, ends[:-1]), parts(like)))
    if isinstance(like, dict):
        return dict(zip(like, new))
    return type(like)(new) if type(like) in (list, tuple) else type(like)(*new)


def structure(tree):
    if parts(tree) is None:
        return np.shape(tree)
    return type(tree), [structure(part) for part in parts(tree)]


def differences(f, args, h=2e-4):
    """The Jacobian by the first argument, from extrapolated central differences."""
    x = flatten(args[0])

    def at(point):
        return flatten(f(unflatten(point, args[0]), *copy.deepcopy(args[1:])))

    def central(step):
        columns = [at(x + step * e) - at(x - step * e) for e in np.eye(x.size)]
        return np.reshape(columns, (x.size, at(x).size)).T / (2 * step)

    return (4 * central(h / 2) - central(h)) / 3


def assert_close(got, want, tolerance=2e-6):
    got, want = flatten(got), flatten(want)
    scale = max(np.abs(want).max(initial=0.0), 1e-3)
    np.testing.assert_allclose(
        got, want, rtol=0, atol=tolerance * scale, equal_nan=False
    )


def assert_derivatives(f, derived, args, jacobian=None):
    """Check all four derivatives of f, and that they leave their arguments alone."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        name, before = f.__name__, repr(args)
        value = f(*copy.deepcopy(args))
        if jacobian is None:
            jacobian = differences(f, args)
        jacobian = np.reshape(jacobian, (flatten(value).size, flatten(args[0]).size))
        rng = np.random.default_rng(1)
        direction, weights = (rng.standard_normal(n) for n in jacobian.shape[::-1])

        if structure(value) == ():
            gradient = getattr(derived, f"{name}_grad")(*args)
            assert structure(gradient) == structure(args[0])
            assert_close(gradient, jacobian)
            both = getattr(derived, f"{name}_value_and_grad")(*args)
            assert_close(both[0], value, 1e-12)
            assert_close(both[1], jacobian)

        seed = {f"{f.__code__.co_varnames[0]}_dot": unflatten(direction, args[0])}
        result, tangent = getattr(derived, f"{name}_jvp")(*args, **seed)
        assert_close(result, value, 1e-12)
        assert structure(tangent) == structure(value)
        assert_close(tangent, jacobian @ direction)

        result, pullback = getattr(derived, f"{name}_vjp")(*args)
        for scale in (2.0, 1.0):
            assert_close(
                pullback(unflatten(scale * weights, value)), scale * weights @ jacobian
            )
        assert_close(result, value, 1e-12)
        assert repr(args) == before
