"""Turning a compiled derivative into a function of this process."""

from __future__ import annotations

import hashlib
import itertools
import linecache
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from s2s_ad.codegen.module import Derivative
from s2s_ad.compiler import deep_stack
from s2s_ad.errors import DifferentiationError, Origin, refuse
from s2s_ad.generate import writer_for
from s2s_ad.reading.live import LiveNamespace

_SERIALS = itertools.count(1)


def load(
    derivative: Derivative, name: str, backend: str
) -> tuple[Callable[..., Any], str]:
    """The function, and the text of its module."""
    with deep_stack():
        writer = writer_for(backend)([derivative])
        text = writer.text()
    module = ModuleType("s2s_ad_generated")
    namespace = vars(module)
    namespace |= {
        alias: home.view()
        for home, alias in writer.imports.homes.items()
        if isinstance(home, LiveNamespace)
    }
    path = _on_disk(module, text) if backend == "numba" else None
    if path is None:  # in the line cache, where tracebacks and pdb look for source
        path = f"<s2s_ad {name} #{next(_SERIALS)}>"
        linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
    exec(compile(text, path, "exec"), namespace)
    if refusal := getattr(writer, "refusal_helper", None):
        namespace[refusal] = _refusal
    function = namespace[derivative.function.name]
    assert callable(function)
    return function, text


def _refusal(place: str, text: str, cause: str, remedy: str) -> DifferentiationError:
    path, _, line = place.rpartition(":")
    return refuse(Origin(path, int(line), text=text), cause, remedy)


def _on_disk(module: ModuleType, text: str) -> str | None:
    """Numba caches only code from a file, in a module that it can find by name."""
    data = text.encode()
    module.__name__ = f"s2s_ad_{hashlib.sha256(data).hexdigest()[:24]}"
    sys.modules[module.__name__] = module
    try:
        path = _cache_folder() / f"{module.__name__}.py"
        if not path.is_file() or path.read_bytes() != data:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                (draft := Path(folder) / path.name).write_bytes(data)
                os.replace(draft, path)
    except (OSError, RuntimeError):  # with no folder to write to, each process compiles
        return None
    return str(path)


def _cache_folder() -> Path:
    if chosen := os.environ.get("S2SAD_CACHE_DIR"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "s2s_ad"
