"""Each mode from a user's rule for either. Both are linear, so each transposes the other."""

from typing import Any

import s2s_ad
from s2s_ad.runtime import differences
from s2s_ad.runtime.trees import zero_tangent


def tangent_by_jvp(rule: Any, seed: Any, y: Any, args: Any) -> Any:
    return rule(seed, y, *args)


def adjoints_by_vjp(rule: Any, seed: Any, y: Any, args: Any) -> Any:
    return rule(seed, y, *args)


def tangent_by_vjp(rule: Any, seed: Any, y: Any, args: Any) -> Any:
    pullback = s2s_ad.vjp(lambda y_bar: rule(y_bar, y, *args))(zero_tangent(y))[1]
    return pullback(seed)


def adjoints_by_jvp(rule: Any, seed: Any, y: Any, args: Any) -> Any:
    pullback = s2s_ad.vjp(lambda dots: rule(dots, y, *args))(zero_tangent(args))[1]
    return pullback(seed)


def tangent_by_difference(rule: Any, varied: Any, seed: Any, y: Any, args: Any) -> Any:
    return differences.difference_tangent(rule, varied, seed, y, args)


def adjoints_by_difference(rule: Any, varied: Any, seed: Any, args: Any) -> Any:
    return differences.difference_adjoints(rule, varied, seed, args)
