"""Reading a frozen distribution of scipy.stats."""

from typing import Any


def frozen_parameters(frozen: Any, family: str, names: Any, where: str) -> Any:
    """The values of these parameters. `names` has pairs of a name and its default."""
    if family == "multivariate_normal" == type(frozen).__name__.removesuffix("_frozen"):
        return frozen.mean, frozen.cov, frozen.allow_singular
    if getattr(getattr(frozen, "dist", None), "name", "") != family:
        raise TypeError(f"{where}: error: this must be a frozen scipy.stats.{family}")
    given = dict(zip(dict(names), frozen.args)) | frozen.kwds
    return tuple(given.get(name, default) for name, default in names)
