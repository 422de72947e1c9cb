"""Derivatives of random programs agree with their finite differences.

For a long search, set S2SAD_PROGRAMS to the count and S2SAD_SEED to any text.
"""

import itertools
import os
import re
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, assume, given, seed, settings
from random_programs import programs
from support import assert_derivatives, differences, flatten, generated, load

from s2s_ad import DifferentiationError

COUNT = int(os.environ.get("S2SAD_PROGRAMS", 204))
SEED = os.environ.get("S2SAD_SEED", "0")
WAYS = ("optimised", "plain", "ranked", "checkpointed")
SHARDS = 3


def trusted_jacobian(f, args):
    """The differences of f, or None where it overflows or is near a kink or a jump."""
    try:
        with np.errstate(all="raise", under="ignore"):
            value = flatten(f(*(arg.copy() for arg in args)))
            coarse, fine = differences(f, args, 5e-4), differences(f, args, 2e-4)
    except (ArithmeticError, RecursionError):
        return None
    scale = max(np.abs(fine).max(), 1e-3)
    if np.abs(value).max() > 1e4 or np.abs(coarse - fine).max() > 1e-8 * scale:
        return None
    return fine


def derive(path, args, way):
    at = dict(zip("xc", args)) if way == "ranked" else None
    room = 1 + int(args[0][0] > 0.5) if way == "checkpointed" else None
    return generated(path, "f", optimize=way != "plain", at=at, checkpoint=room)


def with_marks(source):
    marked = re.sub(r"^def (?!f\()", "@checkpoint\ndef ", source, flags=re.MULTILINE)
    return f"from s2s_ad import checkpoint\n{marked}"


@pytest.mark.parametrize("shard", range(SHARDS))
@pytest.mark.parametrize("way", WAYS)
def test_random_programs(way, shard, tmp_path):
    salt, numbers = f"{SEED}/{way}/{shard}", itertools.count()
    count, refusals = max(1, COUNT // (SHARDS * len(WAYS))), []

    @seed(salt)
    @settings(
        max_examples=count,
        database=None,
        deadline=None,
        # A smaller seed does not give a smaller program, so shrinking is no use.
        phases=[Phase.generate],
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(programs(salt))
    def check(program):
        path = tmp_path / f"random_program_{next(numbers)}.py"
        marks = way == "checkpointed" and shard
        path.write_text(with_marks(program.source) if marks else program.source)
        try:
            f, args = load(path).f, program.args
            jacobian = trusted_jacobian(f, args)
            assume(jacobian is not None)
            assert_derivatives(f, derive(path, args, way), args, jacobian)
        except DifferentiationError as error:
            refusals.append(str(error))
        finally:
            del sys.modules[path.stem]

    check()
    # A refusal is no wrong answer, but refusing everything must not pass.
    assert len(refusals) <= 1 + count // 10, "\n".join(refusals)
