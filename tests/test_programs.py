"""Every program in tests/programs: optimised, not optimised, and with ranks known."""

import re
from pathlib import Path

import pytest
from support import assert_derivatives, flatten, generated, load

import s2s_ad

FILES = sorted((Path(__file__).parent / "programs").glob("*.py"))


def cases(table):
    return [
        pytest.param(path, name, entry, id=f"{path.stem}.{name}")
        for path in FILES
        for name, entry in getattr(load(path), table, {}).items()
    ]


class Live:
    """The API's transforms, under the names that a generated module has."""

    def __init__(self, f):
        for kind in ("grad", "value_and_grad", "jvp", "vjp"):
            setattr(self, f"{f.__name__}_{kind}", getattr(s2s_ad, kind)(f))


def derive(path, name, way):
    f = getattr(load(path), name)
    return (
        Live(f) if way == "live" else generated(path, name, optimize=way == "optimised")
    )


WAYS = pytest.mark.parametrize("way", ["optimised", "plain", "live"])


@WAYS
@pytest.mark.parametrize("path, name, args", cases("CASES"))
def test_against_differences(path, name, args, way):
    assert_derivatives(getattr(load(path), name), derive(path, name, way), args)


@WAYS
@pytest.mark.parametrize("path, name, entry", cases("EXACT"))
def test_against_a_formula(path, name, entry, way):
    args, gradient = entry
    assert_derivatives(
        getattr(load(path), name), derive(path, name, way), args, flatten(gradient)
    )


@pytest.mark.parametrize("way", ["optimised", "live"])
@pytest.mark.parametrize("path, name, args", cases("REFUSABLE"))
def test_right_or_refused(path, name, args, way):
    try:
        assert_derivatives(getattr(load(path), name), derive(path, name, way), args)
    except (s2s_ad.DifferentiationError, TypeError, ValueError) as error:
        assert re.search(rf"{path.name}:\d+", str(error))
