"""What stands for each library function under Numba: itself, a twin, or nothing."""

from __future__ import annotations

import ast
import importlib
import importlib.util
from functools import cache, reduce
from typing import Any

from s2s_ad.errors import refuse
from s2s_ad.reading.modules import UserClass, UserFunction
from s2s_ad.reading.scopes import defaults, parameters
from s2s_ad.rules.table import own_module

RUNTIME = "s2s_ad.jit.runtime"
_OURS, _RULES = "s2s_ad.runtime", "s2s_ad.rules.library"
_KNOWN_ROOTS = ("builtins", "cmath", "math", "numba", "numpy", "operator", "random")

# For each file of twins, the modules whose functions they stand for. `a=b` says that
# the twin of `a` is called `b`.
_STAND_INS = {
    "arrays": {
        "numpy": """asarray asanyarray=asarray array copy shape ndim size where ravel
            reshape transpose expand_dims stack broadcast=broadcast_together
            astype result_type""",
        "builtins": "reversed=backwards float=to_float pow=power tuple=to_tuple",
        "operator": "index",
        "math": "log",
        "scipy.special": "expit=logistic",
        f"{_OURS}.arrays": "as_float real_like is_view",
        f"{_OURS}.jacobians": "unit_array",
        f"{_OURS}.shapes": "broadcast unbroadcast",
        f"{_OURS}.exponentials": "logistic",
    },
    "loops": {f"{_OURS}.arrays": "keep_zeros"},
    "reductions": {
        "numpy": "sum=sum_ prod mean var std max=amax amax min=amin amin",
        "numpy.linalg": "norm",
        f"{_RULES}.reductions": "entries_along",
        f"{_RULES}.linalg_norms": "norm_slope vector_slope=norm_slope",
    },
    "lanes": {
        "numpy": "cumsum flip roll argsort",
        f"{_OURS}.trees": "ranking",
        f"{_RULES}.joining": "split_like split_stacked",
        f"{_RULES}.reductions": "product_of_others",
        f"{_RULES}.running": "recurrence",
    },
    "products": {
        "numpy": "matmul dot tensordot",
        "numpy.multiply": "outer=multiply_outer",
        "operator": "matmul",
        f"{_RULES}.products": """matmul_by_left matmul_by_right dot_by_left
            dot_by_right cross_adjoint""",
    },
    "matrices": {
        "numpy": "matrix_transpose",
        f"{_OURS}.linalg_matrices": "cofactors onto_triangle",
        f"{_OURS}.linalg_solves": "factorize solve_with",
        f"{_RULES}.gathering": "diag_adjoint",
        f"{_RULES}.linalg_matrices": "per_matrix",
        f"{_RULES}.linalg_solves": """solve_like times_solution outer_of_solutions
            summed_like""",
    },
    "indexing": {
        "numpy.add": "at=add_at",
        f"{_OURS}.arrays": "add_at written_part unless_integer",
    },
    "trees": {
        "s2s_ad": "stop_gradient=snapshot",
        f"{_OURS}.arrays": "buffer_like",
        f"{_OURS}.trees": """zero_adjoint zero_tangent snapshot same_leaves accumulate
            clear""",
    },
    "boundary": {f"{_OURS}.boundary": """as_variable as_array as_seed array_seed=as_seed
            shaped_like array_like=shaped_like private_copy require_apart require_array
            require_scalar"""},
}
_TWINS = {
    f"{module}.{entry.partition('=')[0]}": f"{file}.{entry.rpartition('=')[2]}"
    for file, modules in _STAND_INS.items()
    for module, entries in modules.items()
    for entry in entries.split()
}


def require_numba() -> None:
    if importlib.util.find_spec("numba") is None:
        raise refuse(
            None,
            "the Numba back end needs Numba, which is not installed",
            "run `pip install numba`, or use the NumPy back end",
        )


def own(name: str) -> UserFunction | UserClass:
    """A helper of this back end, by its file and name."""
    file, _, name = name.partition(".")
    found = own_module(f"{RUNTIME}.{file}").find(name)
    assert isinstance(found, UserFunction | UserClass), name
    return found


def twin_for(path: str, call: ast.Call) -> str | None:
    """The helper that takes the place of a library function in this call, if any."""
    if path not in _TWINS:
        return None
    twin = own(_TWINS[path])
    assert isinstance(twin, UserFunction)
    signature = twin.node.args
    names = [arg.arg for arg in parameters(signature) if arg is not signature.vararg]
    given = names[: len(call.args)] + [keyword.arg or "" for keyword in call.keywords]
    fits = (
        (len(call.args) <= len(names) or signature.vararg)
        and set(given) <= set(names)
        and set(names) <= {*given, *defaults(signature)}
    )
    # Where our reductions take `keepdims`, NumPy's take a dtype or an output.
    misread = names[1:3] == ["axis", "keepdims"] and len(call.args) > 2
    return _TWINS[path] if fits and not misread else None


@cache
def _typing_context() -> Any:
    target = importlib.import_module("numba.core.registry").cpu_target
    target.target_context.refresh()  # loads all that Numba implements
    target.typing_context.refresh()
    return target.typing_context


@cache
def numba_knows(path: str) -> bool:
    root, *attributes = path.split(".")
    if root not in _KNOWN_ROOTS:
        return False
    context = _typing_context()
    try:
        context.resolve_value_type(
            reduce(getattr, attributes, importlib.import_module(root))
        )
    except (AttributeError, TypeError, ValueError):  # TypeError: an abstract dtype
        return False
    return True
