"""From a function's IR to the IR of each kind of derivative."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from s2s_ad import runtime
from s2s_ad.analysis.builder import Builder
from s2s_ad.analysis.heap import Heap
from s2s_ad.analysis.infer import analyse
from s2s_ad.differentiate.adjoint import Adjoint
from s2s_ad.differentiate.boundary import Boundary, written_parameters
from s2s_ad.differentiate.checkpoints import chosen_loops, unwrap_calls
from s2s_ad.differentiate.common import Options
from s2s_ad.differentiate.in_place import rebind_unshared, split_updates
from s2s_ad.differentiate.squares import smooth_squares
from s2s_ad.differentiate.tangent import Tangent
from s2s_ad.differentiate.tape import lay_out_tapes
from s2s_ad.frontend.context import Differentiate
from s2s_ad.ir.nodes import Block, Const, Function, Op, Value
from s2s_ad.ir.rewrite import Copier, free_in, substitute
from s2s_ad.ir.types import UNKNOWN, Kind, Type, reachable
from s2s_ad.ir.verify import verify
from s2s_ad.optimize.adjoints import skip_unused_last_products, store_into_zeros
from s2s_ad.optimize.hoisting import hoist_invariants
from s2s_ad.optimize.pipeline import optimize, prune
from s2s_ad.optimize.simplify import simplify

DEFAULT_KINDS = ("grad", "value_and_grad", "jvp", "vjp")


class Deriver:
    def __init__(
        self, primal: Function, boundary: Boundary, options: Options, several: bool
    ) -> None:
        self.boundary = boundary
        self.options = options = replace(options, differentiate=nested(options))
        self.several = several  # derivatives come as a tuple, even of one
        self.primal = primal
        # `explain` puts passes here that also record what they do.
        self.tangent: Callable[..., Tangent] = Tangent
        self.adjoint: Callable[..., Adjoint] = Adjoint
        self.check(primal)
        heap = prune(primal)
        written = written_parameters(primal)
        if options.optimize:
            hoist_invariants(primal, heap)
            simplify(primal, heap)
            heap = prune(primal)
        boundary.check_operands(primal, heap)
        if rebind_unshared(primal, heap):
            heap = analyse(primal)
        if boundary.protect_arguments(primal, heap):
            heap = analyse(primal)
        boundary.require_apart(primal, heap, written)
        split_updates(primal, heap)
        if options.inline_helpers and smooth_squares(primal, heap):
            prune(primal)
        self.check(primal)

    def check(self, function: Function, scoped: bool = True) -> None:
        if self.options.verify:
            verify(function, scoped)

    def derive(self, kind: str) -> Function:
        function = Copier().function(self.primal)
        heap = analyse(function)
        if kind == "jvp":
            heap = self.push_forward(function, heap)
        else:
            heap = self.pull_back(function, heap, kind)
        unwrap_calls(function)
        self.boundary.admit_arguments(function, heap)
        prune(function)
        reject_unwritten(function)
        self.check(function)
        return function

    def tidy(self, function: Function) -> Heap:
        self.check(function, scoped=False)
        return optimize(function) if self.options.optimize else prune(function)

    def variables(self, function: Function) -> list[Value]:
        return [function.body.params[position] for position in function.variables]

    def push_forward(self, function: Function, heap: Heap) -> Heap:
        body, start = function.body, Builder(heap)
        seeds = {}
        for variable in self.variables(function):
            body.params.append(
                Value(f"{variable.name}_dot", heap.unknown(variable), named=True)
            )
            seeds[variable] = self.boundary.seed(start, body.params[-1], variable)
        function.specs = function.specs + [UNKNOWN] * len(seeds)
        body.results.append(self.tangent(function, heap, self.options).run(seeds))
        for op in start.block.ops:
            op.spelling = "on entry"
        body.ops[:0] = start.block.ops
        heap = self.tidy(function)
        body.results[1] = self.boundary.delivered(
            Builder(heap, body), body.results[1], body.results[0]
        )
        if body.results[1].made_by(runtime.ARRAY_LIKE, runtime.SHAPED_LIKE):
            body.results[1].name, body.results[1].named = "value_dot", True
        return heap

    def pull_back(self, function: Function, heap: Heap, kind: str) -> Heap:
        body, reusable = function.body, kind == "vjp"
        (value,) = body.results
        adjoint = self.adjoint(function, heap, self.options, not reusable, reusable)
        build, reverse = Builder(heap, body), Block()
        if reusable:
            reverse.params.append(Value("value_bar", heap.unknown(reverse), named=True))
            seed = self.boundary.seed(Builder(heap, reverse), reverse.params[0], value)
        else:
            self.boundary.require_scalar(build, value)
            seed = Const(1.0)
        possible = (
            reusable
            or value.type.may_be(Kind.NUMERIC | Kind.UNKNOWN)
            and not value.type.rank
        )
        reverse.results = (
            adjoint.run(seed, reverse)
            if possible
            else [Const(None)] * len(function.variables)
        )

        if reusable:
            pullback = Value("pullback", Type(Kind.FUNCTION), named=True)
            body.ops.append(Op("function", [], (), [pullback], [reverse]))
            body.results.append(pullback)
        else:
            body.ops += reverse.ops
            body.results = body.results[: kind == "value_and_grad"] + reverse.results
            reverse = body
        heap = self.tidy(function)
        self.deliver_gradients(function, reverse, heap)
        if self.options.optimize and not self.options.inline_helpers:
            store_into_zeros(function, heap)
        if self.options.optimize:
            skip_unused_last_products(function, heap)
        # A derivative that is differentiated again has to keep its whole tape.
        rooms = chosen_loops(function, self.options.checkpoint)
        rooms = {} if self.boundary.inner else rooms
        # In compiled code a store is cheaper than a sine.
        lay_out_tapes(function, heap, reusable, rooms, self.options.backend == "numpy")
        if reusable and not self.boundary.inner:
            _detach(function, reverse, heap := analyse(function))
        return heap

    def deliver_gradients(self, function: Function, block: Block, heap: Heap) -> None:
        build, variables = Builder(heap, block), self.variables(function)
        first = len(block.results) - len(variables)
        gradients = [
            self.boundary.delivered(
                build, *pair, alone=block.results.count(pair[0]) == 1
            )
            for pair in zip(block.results[first:], variables)
        ]
        for position, (gradient, variable) in enumerate(zip(gradients, variables)):
            if self.several and gradient in function.body.params:
                # `y_bar = x` says what `return x_bar, x` would hide.
                gradients[position] = gradient = build.value("literal", [gradient])
            if len(block.results) > 1 and gradient not in block.results:
                gradient.name, gradient.named = f"{variable.name}_bar", True
        block.results[first:] = (
            [build.value("tuple", gradients)] if self.several else gradients
        )


def nested(options: Options) -> Differentiate:
    """How the frontend gets the derivative of an inner function."""

    def differentiate(
        function: Function,
        kind: str,
        several: bool,
        unit_seeds: bool,
        where: str,
        again: bool,
    ) -> Function:
        inner = replace(options, inline_helpers=again, unit_seeds=unit_seeds)
        boundary = Boundary(where, "the function", trusted=True, inner=True)
        return Deriver(function, boundary, inner, several).derive(kind)

    return differentiate


def hvp_by_reversal(
    primal: Function, boundary: Boundary, options: Options, several: bool
) -> Function:
    """The gradient of a tangent. With the reverse sweep outermost, it can checkpoint."""
    tangent = nested(options)(primal, "jvp", several, False, boundary.where, True)
    del tangent.body.results[0]
    for op in tangent.walk():  # to the adjoint pass it is the user's code
        op.sweep, op.spelling = "", "" if op.spelling == "on entry" else op.spelling
    return Deriver(tangent, boundary, options, several).derive("grad")


def finish(function: Function, boundary: Boundary, options: Options) -> Function:
    """Complete a derivative that the frontend has put together from nested ones."""
    heap = optimize(function) if options.optimize else prune(function)
    boundary.admit_arguments(function, heap)
    reject_unwritten(function)
    if options.verify:
        verify(function)
    return function


def reject_unwritten(function: Function) -> None:
    for op in function.walk():
        if op.name == "unwritten":
            raise op.detail


def _detach(function: Function, pullback: Block, heap: Heap) -> None:
    """The caller may change its arguments or the result before it calls the pullback."""
    body = function.body
    captured = free_in(pullback)
    inspected = set(captured)
    for op in pullback.walk():
        inspected.difference_update(
            op.args[
                : 1 if op.name in _DELIVERS else 0 if op.name in _INSPECTS else None
            ]
        )
    inspected.difference_update(v for block in pullback.blocks() for v in block.results)
    held = reachable(value.type for value in captured if value not in inspected)
    start = Builder(heap)
    copies = {}
    for param in body.params:
        if not held.isdisjoint(reachable([param.type])):
            copies[param] = copy = start.call(runtime.PRIVATE_COPY, param)
            copy.name, copy.named = param.name, True
    substitute(body, copies)
    for op in start.block.ops:
        op.spelling = "on entry"
    body.ops[:0] = start.block.ops
    if not held.isdisjoint(reachable([body.results[0].type])):
        body.results[0] = Builder(heap, body).call(runtime.SNAPSHOT, body.results[0])


_DELIVERS = (
    runtime.SHAPED_LIKE,
    runtime.ARRAY_LIKE,
    runtime.AS_SEED,
    runtime.ARRAY_SEED,
)
_INSPECTS = ("numpy.shape", "numpy.size", "numpy.zeros_like", runtime.ZERO_ADJOINT)
