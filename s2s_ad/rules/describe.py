"""Rules as text, for `s2sad rules` and the reference page."""

from __future__ import annotations

import ast
import copy
import textwrap
from itertools import groupby

from s2s_ad.reading.modules import UserFunction
from s2s_ad.reading.scopes import free_names, parameters
from s2s_ad.rules.model import Rule
from s2s_ad.rules.table import all_rules

_SHORT_NAMES = {"np.": "numpy.", "special.": "scipy.special."}


def public_rules() -> dict[str, Rule]:
    return {
        name: rule
        for name, rule in all_rules().items()
        if not name.endswith(".fallback")
        if not name.startswith("s2s_ad.")
        or name.count(".") == 1
        and not name.endswith("_of")
    } | {
        f"builtins.{word}": all_rules()[f"s2s_ad.{word}_of"] for word in ("max", "min")
    }


def find_public(name: str) -> tuple[str, Rule] | None:
    """A rule by its full name, or by a usual short one such as `np.sin` or `sin`."""
    rules = public_rules()
    for short, full in _SHORT_NAMES.items():
        name = full + name.removeprefix(short) if name.startswith(short) else name
    choices = (name, f"numpy.{name}", f"builtins.{name}", f"scipy.{name}")
    return next(
        ((choice, rules[choice]) for choice in choices if choice in rules), None
    )


def modes(rule: Rule) -> str:
    return "forward reverse" + " (zero derivative)" * (rule.form == "constant")


def _bare(function: UserFunction) -> ast.FunctionDef | ast.Lambda:
    node = copy.deepcopy(function.node)
    for arg in parameters(node.args):
        arg.annotation = None
    if isinstance(node, ast.FunctionDef):
        node.returns, node.decorator_list = None, []
    return node


def signature(rule: Rule) -> str:
    if rule.definition:
        return ast.unparse(_bare(rule.definition).args)
    return "..." if rule.signature is None else rule.signature


def formulas(name: str, rule: Rule) -> str:
    mentioned: list[UserFunction] = []

    def written(formula: UserFunction) -> str:
        mentioned.append(formula)
        if isinstance(formula.node, ast.Lambda):
            return ast.unparse(formula.node.body)
        return f"{formula.name}({ast.unparse(_bare(formula).args)})"

    lines = [f"y = {name}({signature(rule)})"]
    if rule.form == "constant":
        lines.append("Its derivative is zero wherever it has one.")
    elif rule.definition:
        lines.append(
            f"Both modes differentiate its definition, {written(rule.definition)}."
        )
    elif rule.form == "elementwise":
        slopes = {key: written(formula) for key, formula in rule.partials.items()}
        lines.append(
            "tangent: y_dot = "
            + " + ".join(f"{key}_dot * ({s})" for key, s in slopes.items())
        )
        lines += [f"adjoint: {key}_bar += y_bar * ({s})" for key, s in slopes.items()]
    else:
        lines.append(
            "tangent: y_dot = "
            + " + ".join(
                _tangent_terms(name, rule) or map(written, rule.tangents.values())
            )
        )
        lines += [
            f"adjoint: {key}_bar += {written(f)}" for key, f in rule.adjoints.items()
        ]
    for formula in mentioned:
        found = (formula.scope.find(each.id) for each in free_names(formula.node))
        mentioned += [
            f
            for f in dict.fromkeys(found)
            if isinstance(f, UserFunction) and f not in mentioned
        ]
    definitions = [
        ast.unparse(_bare(f))
        for f in dict.fromkeys(mentioned)
        if isinstance(f.node, ast.FunctionDef)
    ]
    return "\n\n".join(
        ["\n".join(lines), *(textwrap.indent(text, "    ") for text in definitions)]
    )


def _tangent_terms(name: str, rule: Rule) -> list[str]:
    groups = {
        "linear": [list(rule.adjoints)],
        "multilinear": [[key] for key in rule.adjoints],
    }
    return [
        f"{name}({', '.join(p + '_dot' * (p in varied) for p in rule.parameters)})"
        for varied in groups.get(rule.form, [])
    ]


def reference_page() -> str:
    rules = sorted(
        public_rules().items(), key=lambda item: item[0].rpartition(".")[::2]
    )
    varying = sum(rule.form != "constant" for _, rule in rules)
    lines = [
        "# Functions with a rule",
        "",
        "This page is generated from the rule table by `s2sad rules --markdown`.",
        f"{varying} functions have a derivative in both modes, and {len(rules) - varying} more are",
        "declared to have none. A call with a parameter that is not listed is refused,",
        "except for `out=`. `s2sad rules NAME` shows the formulas of one rule.",
    ]
    for package, members in groupby(rules, key=lambda item: item[0].rpartition(".")[0]):
        lines += ["", f"## {package}", ""]
        constants = []
        for name, rule in members:
            short = name.rpartition(".")[2]
            if rule.form == "constant":
                constants.append(f"`{short}`")
            else:
                lines.append(f"- `{short}({signature(rule)})`")
        if constants:
            lines += textwrap.wrap(
                f"- Zero derivative: {', '.join(constants)}", 88, subsequent_indent="  "
            )
    return "\n".join(lines) + "\n"
