"""Turning a compiled derivative into a function of this process."""

from __future__ import annotations

import itertools
import linecache
from collections.abc import Callable
from typing import Any

from s2s_ad.codegen.module import Derivative, ModuleWriter
from s2s_ad.compiler import deep_stack
from s2s_ad.reading.live import LiveNamespace

_SERIALS = itertools.count(1)


def load(
    derivative: Derivative, name: str, backend: str
) -> tuple[Callable[..., Any], str]:
    """The function, and the text of its module."""
    with deep_stack():
        writer = ModuleWriter([derivative])
        text = writer.text()
    namespace = {
        alias: home.view()
        for home, alias in writer.imports.homes.items()
        if isinstance(home, LiveNamespace)
    }
    namespace["__name__"] = "s2s_ad_generated"
    # In the line cache, where tracebacks and pdb look for source.
    path = f"<s2s_ad {name} #{next(_SERIALS)}>"
    linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
    exec(compile(text, path, "exec"), namespace)
    function = namespace[derivative.function.name]
    assert callable(function)
    return function, text
