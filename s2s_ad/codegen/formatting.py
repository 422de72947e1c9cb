"""Formatting with black.

Black would take a third of `gen`'s time, mostly to parse short statements that it then
leaves as they are. So each run of those is held back, and a name stands in for it.
"""

from __future__ import annotations

import re

_WIDTH = 88
_STATEMENT = r"(?=del \w|[\w.]+(?:[(\[,]| [-+*/]?= ))"
# No strings, powers, slices, exponents or trailing commas: black respells those.
_TOKEN = (
    r"(?>[A-Za-z_]\w*|\d+(?:\.\d+)?(?!\w| ?\.)|\.(?=[A-Za-z_])|\*(?!\*)|,(?= [^=])"
    r"|=(?! \(.*\)$)|[-+/@<>()\[\] ])"
)
_PLAIN = rf"(?=.{{,{_WIDTH}}}$)(?P=indent){_STATEMENT}{_TOKEN}+$"
_COMMENT = r"(?P=indent)# \d+: .*"
_RUN = re.compile(
    rf"^(?=(?P<indent> +)){_PLAIN}(?:\n(?:{_COMMENT}\n)?{_PLAIN})*", re.M | re.ASCII
)


def formatted(text: str) -> str:
    """What black makes of a text that `ast.unparse` has spelled."""
    import black  # slow to import, and not every command needs it
    from black.mode import TargetVersion

    runs: list[str] = []
    prefix = "_run"
    while prefix in text:
        prefix += "_x"

    def hold_back(run: re.Match[str]) -> str:
        runs.append(run[0])
        return f"{run['indent']}{prefix}{len(runs) - 1}"

    mode = black.Mode(target_versions={TargetVersion.PY311}, line_length=_WIDTH)
    rest = black.format_str(_RUN.sub(hold_back, text), mode=mode)
    return re.sub(rf" +{prefix}(\d+)", lambda name: runs[int(name[1])], rest)
