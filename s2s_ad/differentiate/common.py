"""What the tangent and the adjoint pass share: formulas, products and mirrored ops."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from s2s_ad import runtime
from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.results import mirror
from s2s_ad.analysis.shapes import Shapes
from s2s_ad.differentiate.demand import Demand
from s2s_ad.differentiate.references import References
from s2s_ad.frontend.context import Differentiate
from s2s_ad.frontend.lowering import lower_formula
from s2s_ad.frontend.names import function_symbol
from s2s_ad.ir.naming import suggest
from s2s_ad.ir.nodes import Const, Function, Leaf, Op, Symbol, Value, is_const
from s2s_ad.ir.operators import DIV, MUL, NEG, POW, STRUCTURAL
from s2s_ad.ir.types import Dtype, Kind
from s2s_ad.reading.custom import CustomRules
from s2s_ad.reading.modules import UserFunction
from s2s_ad.reading.scopes import parameters
from s2s_ad.rules.model import Rule
from s2s_ad.rules.table import own_module

BACKENDS = ("numpy", "numba")


@dataclass(frozen=True)
class Options:
    optimize: bool = True
    inline_helpers: bool = False  # the result will be differentiated again
    verify: bool = False
    custom_rules: CustomRules = field(default_factory=dict)
    unit_seeds: bool = False  # the seeds are mostly exact zeros, as for a Jacobian
    differentiate: Differentiate | None = None  # for a formula that takes a derivative
    backend: str = "numpy"
    checkpoint: int | None = None  # the most states that a loop may store


class Pass:
    def __init__(
        self,
        function: Function,
        heap: Heap,
        options: Options,
        scalar_result: bool = False,
    ) -> None:
        self.function = function
        self.heap = heap
        self.options = options
        self.build = Builder(heap)
        assert options.differentiate
        self.differentiate = options.differentiate
        self.demand = Demand(function, options.unit_seeds)
        self.useful = self.demand.useful
        self.references = References(function, heap, self.demand)
        self.shapes = Shapes(function, scalar_result)

    def formula(self, formula: UserFunction, lookup: Callable[[str], Value]) -> Value:
        needs = {arg.arg: lookup(arg.arg) for arg in parameters(formula.node.args)}
        return lower_formula(
            self.build,
            formula,
            needs,
            self.options.inline_helpers,
            self.differentiate,
            self.options.custom_rules,
        )

    def by_custom_rule(
        self, op: Op, wanted: str, seed: Value, y: Value, args: list[Value]
    ) -> Value:
        """The "tangent" or the "adjoints" of a call that has the user's own rule."""
        rules = dict(op.detail.rules)
        preferred = ("jvp", "vjp") if wanted == "tangent" else ("vjp", "jvp")
        kind = next(kind for kind in (*preferred, "difference") if kind in rules)

        def static(value: Value) -> Value:
            """Unless it is differentiated in turn, the rule runs as it was written."""
            plain = self.options.inline_helpers or not value.type.active
            return value if plain else self.build.call("detached", value)

        if self.options.inline_helpers:
            # The seed may vary in the next pass, so no code on it can run as written.
            seed = self.build.call(runtime.SNAPSHOT, seed)
            seed.type = mirror(seed.type, self.heap, seed, True, "float")
        varied = [Const(i) for i, arg in enumerate(op.args[1:]) if arg in self.useful]
        available = {
            "rule": function_symbol(self.heap, rules[kind]),
            "varied": self.build.value("tuple", varied),
            "seed": static(seed),
            "y": static(y),
            "args": self.build.value("tuple", [static(arg) for arg in args]),
        }
        formula = own_module("s2s_ad.rules.library.custom").find(f"{wanted}_by_{kind}")
        assert isinstance(formula, UserFunction)
        return self.formula(formula, available.__getitem__)

    @staticmethod
    def place(op: Op) -> str:
        return f"{Path(op.origin.path).name}:{op.origin.line}: " if op.origin else ""

    def checked(self, op: Op, derivative: Value, value: Value, what: str) -> Value:
        """What a custom rule gave, once its shape is known to be right."""
        return self.build.call(
            runtime.AS_SEED,
            derivative,
            value,
            f"{self.place(op)}{what} from the custom rule",
        )

    def scaled(
        self,
        seed: Value,
        partial: UserFunction,
        lookup: Callable[[str], Value],
        whole: bool = False,
    ) -> tuple[Value, Value]:
        """(seed times a partial derivative, the partial).

        `seed * (1 / x)` comes out as `seed / x`, unless the partial is wanted whole.
        """
        start = len(self.build.block.ops)
        slope = self.formula(partial, lookup)
        own = set() if whole else set(self.build.block.ops[start:])

        def times(factor: Value) -> Value:
            if is_const(factor, 1):
                return seed
            if is_const(factor, -1):
                return self.build.call(NEG, seed)
            if factor.op in own and (op := factor.made_by(NEG, DIV)):
                return self.build.call(op.name, times(op.args[0]), *op.args[1:])
            return self.build.call(MUL, seed, self.as_operand(factor, seed))

        return times(slope), slope

    def as_operand(self, value: Value, partner: Value) -> Value:
        """A value that may be a list, fit for arithmetic with what may be a float."""
        maybe_list = value.type.may_be(Kind.SEQUENCE | Kind.RANGE)
        if not value.type.active and value.type.may_be(Kind.UNKNOWN):
            maybe_list = (
                partner.type.scalar and bool(self.shapes.of(value)) and self.thin
            )
        return self.build.call("numpy.asarray", value) if maybe_list else value

    thin = False  # whether the seed in hand stands for an array full of it

    def array_operand(self, value: Value) -> Value:
        listed = value.type.may_be(Kind.SEQUENCE | Kind.RANGE)
        return self.build.call("numpy.asarray", value) if listed else value

    def operand(self, op: Op, rule: Rule, name: str, value: Value) -> Value:
        """An argument for a formula, which does arithmetic on it and so wants no list."""
        if name not in rule.differentiable or rule.form == "linear":
            return value
        if self.may_wrap_round(op, rule, name, value):
            return self.build.call(runtime.AS_FLOAT, value)
        plain = rule.form != "elementwise" or rule.scalars or op.name in (MUL, DIV)
        if not plain and value.type.may_be(Kind.UNKNOWN) and not value.type.active:
            return (
                self.build.call("numpy.asarray", value)
                if self.shapes.of(value)
                else value
            )
        return self.array_operand(value)

    @staticmethod
    def may_wrap_round(op: Op, rule: Rule, name: str, value: Value) -> bool:
        """Whether a formula may be given narrow or unsigned integers for real numbers."""
        kind = value.type
        integers = kind.dtypes & Dtype.INT and kind.may_be(Kind.ARRAY | Kind.UNKNOWN)
        optional = is_const(rule.defaults.get(name, value), None)
        computes = (
            rule.form == "primitive" or rule.form == "elementwise" and not rule.selects
        )
        base = op.name == POW and value is op.args[0]
        public = base or op.name.startswith(("numpy.", "scipy."))
        return bool(integers and computes and public) and not (kind.active or optional)

    def is_singular(self, op: Op, rule: Rule, name: str) -> bool:
        """Whether this partial may be infinite where the arguments are finite."""
        if op.name in (POW, "numpy.power") and isinstance(op.args[1], Const):
            return not (op.args[1].value >= 0 and op.args[1].value % 1 == 0)
        constant_divisor = op.name == DIV and name == "x1" and is_literal(op.args[1])
        return rule.singular and not constant_divisor

    def may_meet_pole(self, op: Op, rule: Rule, name: str) -> bool:
        """Whether a slope may be infinite for a value that is finite, and may go unused."""
        return (
            (bool(self.demand.level(op.result)) or self.is_clamped(op, rule, name))
            and op.name != DIV
            and self.is_singular(op, rule, name)
        )

    def is_clamped(self, op: Op, rule: Rule, name: str) -> bool:
        """Whether Python's floats may meet a pole at a constant that a selection chose."""
        pythons = rule.scalars or op.name == POW and op.result.type.may_be(Kind.NUMBER)
        return pythons and rule.bind(op)[name] in self.demand.clamped

    def pole_safe(
        self, op: Op, rule: Rule, name: str, find: Callable[[str], Value]
    ) -> Callable[[str], Value]:
        """Python's floats raise at a pole, even one that does not matter. NumPy's do not."""

        def found(wanted: str) -> Value:
            value = find(wanted)
            numpys = (
                value.type.only(Kind.ARRAY)
                or value.op
                and value.op.name.startswith("numpy.")
            )
            return (
                value
                if numpys or not value.type.active
                else self.build.call("numpy.asarray", value)
            )

        return found if self.may_meet_pole(op, rule, name) else find

    def shape_of(self, value: Value) -> Value:
        return self.build.call("numpy.shape", value)

    def unless_integer(self, derivative: Value, stored: Value) -> Value:
        if stored.type.dtypes & Dtype.DISCRETE:
            return self.build.call(runtime.UNLESS_INTEGER, derivative, stored)
        return derivative

    def is_scaled_square(self, op: Op) -> bool:
        """Whether this is `c * u * u`, whose two terms by u are equal."""
        inner = op.args[0].made_by(MUL) if op.name == MUL else None
        if not inner or not self.options.optimize or op.args[0].named:
            return False
        c, u = inner.args
        if u is not op.args[1] or u not in self.useful or c.type.active:
            return False
        return not self.references.timeline.written_between(u.type.sites, inner, op)

    def casts(self, op: Op, rule: Rule) -> bool:
        """Whether the call takes a `dtype` that may be an integer one."""
        return "dtype" in rule.parameters and not is_const(rule.bind(op)["dtype"], None)

    def repeat(self, op: Op, args: Sequence[Value], as_function: bool = False) -> Op:
        """The same operation on other arguments."""
        spelling = (
            ""
            if as_function and not op.name.startswith("numpy.ndarray.")
            else op.spelling
        )
        return self.build.emit(
            op.name,
            args,
            op.keywords,
            results=len(op.results),
            detail=op.detail,
            spelling=spelling,
        )

    def mirror(self, op: Op, counterpart: Callable[[Value], Value]) -> Op:
        """An operation that only moves data, applied to the counterparts of that data."""
        positions: Sequence[int] = range(len(op.args))
        if op.name in STRUCTURAL:
            positions = STRUCTURAL[op.name].payload
        elif op.name in ("getitem", "setitem", "dict"):
            positions = range(op.name == "dict", len(op.args), 2)
        if op.name == "new" and not op.keywords:
            return self.build.emit("new", [], detail=Symbol("types.SimpleNamespace"))
        mirrored = self.repeat(
            op, [counterpart(a) if i in positions else a for i, a in enumerate(op.args)]
        )
        mirrored.spelling = (
            "spread" if op.name == "container.concat" else mirrored.spelling
        )
        return mirrored


def is_literal(value: Value) -> bool:
    """Whether the value is a number written in the source, or arithmetic on such."""
    if isinstance(value, Leaf) or value.made_by("literal"):
        return True
    op = value.op
    arithmetic = op is not None and op.name.startswith(("operator.", "math."))
    return bool(
        op
        and arithmetic
        and not value.type.active
        and all(isinstance(a, Leaf) or a.made_by("literal") for a in op.args)
    )


def name_after(
    derivative: Value, value: Value, suffix: str, final: bool = True
) -> Value:
    """Call a derivative `x_bar` or `x_dot`, unless it already has a better name."""
    fresh = derivative.op is None or bool(derivative.op.sweep)
    if fresh and not isinstance(derivative, Leaf) and not derivative.named:
        if value.named or not derivative.name.endswith(suffix):
            derivative.name = suggest(value) + suffix
        derivative.named = value.named and final
    return derivative
