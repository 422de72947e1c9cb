"""Rules as text, for `s2sad rules` and the reference page."""

from __future__ import annotations

import ast
import copy
import textwrap
from itertools import groupby

from s2s_ad.reading.modules import Library, UserFunction
from s2s_ad.reading.scopes import free_names, parameters
from s2s_ad.rules.model import Rule
from s2s_ad.rules.table import all_rules, find_rule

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
    choices = [name, f"numpy.{name}", f"builtins.{name}", f"scipy.{name}"]
    choices += [full for full in rules if full.endswith(f".{name}")]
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
        # A definition that serves several functions is first told which one it is.
        return ast.unparse(_bare(rule.definition).args).removeprefix("function, /, ")
    return "..." if rule.signature is None else rule.signature


def formulas(name: str, rule: Rule) -> str:
    """A rule, the rules that its definition rests on, and the functions they name."""
    mentioned: list[UserFunction] = []
    parts, stated = [_statement(name, rule, mentioned)], _own_formulas(rule)
    _add_helpers(mentioned)
    if rule.definition:
        for path, inner in _rules_called(mentioned).items():
            short = path.rpartition(".")[2] if path.startswith("s2s_ad.") else path
            parts.append(_statement(short, inner, mentioned))
            stated += _own_formulas(inner)
        _add_helpers(mentioned)
    definitions = [
        textwrap.indent(ast.unparse(_bare(f)), "    ")
        for f in dict.fromkeys(mentioned)
        if isinstance(f.node, ast.FunctionDef)
        if f not in stated or not _expression(f)
    ]
    return "\n\n".join(parts + definitions)


def _own_formulas(rule: Rule) -> list[UserFunction]:
    return [*rule.partials.values(), *rule.tangents.values(), *rule.adjoints.values()]


def _expression(formula: UserFunction) -> ast.expr | None:
    """What a lambda, or a function of one `return`, gives."""
    match formula.node:
        case ast.Lambda(body=body) | ast.FunctionDef(body=[ast.Return(body)]):
            return body
    return None


def _statement(name: str, rule: Rule, mentioned: list[UserFunction]) -> str:
    def written(formula: UserFunction) -> str:
        mentioned.append(formula)
        if expression := _expression(formula):
            return ast.unparse(expression)
        return f"{formula.name}({ast.unparse(_bare(formula).args)})"

    lines = [f"y = {name}({signature(rule)})"]
    if rule.form == "constant":
        lines.append("Its derivative is zero wherever it has one.")
    elif rule.definition:
        mentioned.append(rule.definition)
        lines.append(
            f"Its tangent and adjoint are those of its definition, {rule.definition.name}, below."
        )
    elif rule.form == "elementwise":
        slopes = {key: written(formula) for key, formula in rule.partials.items()}
        lines.append(
            "tangent: y_dot = "
            + " + ".join(f"{key}_dot * ({s})" for key, s in slopes.items())
        )
        lines += [f"adjoint: {key}_bar += y_bar * ({s})" for key, s in slopes.items()]
    else:
        terms = _tangent_terms(name, rule) or [*map(written, rule.tangents.values())]
        plus = " + " if sum(map(len, terms)) < 64 else "\n               + "
        lines.append(f"tangent: y_dot = {plus.join(terms)}")
        lines += [
            f"adjoint: {key}_bar += {written(f)}" for key, f in rule.adjoints.items()
        ]
    return "\n".join(lines)


def _add_helpers(mentioned: list[UserFunction]) -> None:
    for formula in mentioned:
        found = (formula.scope.find(each.id) for each in free_names(formula.node))
        mentioned += [
            f
            for f in dict.fromkeys(found)
            if isinstance(f, UserFunction) and f not in mentioned
        ]


def _rules_called(functions: list[UserFunction]) -> dict[str, Rule]:
    """The calls in these functions whose derivative is stated, and is no plain move."""
    called = (
        function.scope.resolve(node.func)
        for function in functions
        for node in ast.walk(function.node)
        if isinstance(node, ast.Call)
    )
    paths = (found.path for found in called if isinstance(found, Library))
    return {
        path: rule
        for path in paths
        if (rule := find_rule(path)) and rule.differentiable and not rule.view
    }


def _tangent_terms(name: str, rule: Rule) -> list[str]:
    groups = {
        "linear": [list(rule.adjoints)],
        "multilinear": [[key] for key in rule.adjoints],
    }
    by_keyword = [arg.arg for arg in rule.arguments.kwonlyargs]

    def argument(parameter: str, varied: list[str]) -> str:
        keyword = f"{parameter}=" * (parameter in by_keyword)
        return keyword + parameter + "_dot" * (parameter in varied)

    return [
        f"{name}({', '.join(argument(p, varied) for p in rule.parameters)})"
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
