"""Source-to-source automatic differentiation for plain NumPy and SciPy code."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from s2s_ad.errors import DifferentiationError

if TYPE_CHECKING:
    from s2s_ad.api.checking import check
    from s2s_ad.api.explaining import explain
    from s2s_ad.api.markers import (
        checkpoint,
        finite_difference,
        jvp_rule,
        stop_gradient,
        vjp_rule,
    )
    from s2s_ad.api.transforms import (
        grad,
        hessian,
        hvp,
        jacobian,
        jvp,
        source,
        value_and_grad,
        vjp,
    )
    from s2s_ad.runtime.implicit import implicit
    from s2s_ad.runtime.qp import solve_qp

__version__ = "0.1.0"
__all__ = [
    "DifferentiationError",
    "check",
    "checkpoint",
    "explain",
    "finite_difference",
    "grad",
    "hessian",
    "hvp",
    "implicit",
    "jacobian",
    "jvp",
    "jvp_rule",
    "solve_qp",
    "source",
    "stop_gradient",
    "value_and_grad",
    "vjp",
    "vjp_rule",
]
_HOMES = {
    "check": "api.checking",
    "explain": "api.explaining",
    "implicit": "runtime.implicit",
    "solve_qp": "runtime.qp",
    **dict.fromkeys(
        ("checkpoint", "finite_difference", "jvp_rule", "stop_gradient", "vjp_rule"),
        "api.markers",
    ),
}


def __getattr__(name: str) -> Any:
    """Load the compiler on first use, so that importing the package is quick."""
    if name not in __all__:
        raise AttributeError(f"module 's2s_ad' has no attribute {name!r}")
    found = getattr(import_module(f"s2s_ad.{_HOMES.get(name, 'api.transforms')}"), name)
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
