"""From the IR to its steps: which values get a row, and what each one reads."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass, field

from s2s_ad import runtime
from s2s_ad.analysis.memory import writes_first_argument
from s2s_ad.codegen.imports import dotted
from s2s_ad.differentiate.common import Pass
from s2s_ad.differentiate.demand import data_inputs
from s2s_ad.differentiate.in_place import flows
from s2s_ad.errors import Origin
from s2s_ad.ir.nodes import UNDEFINED, Block, Function, Leaf, Loop, Op, Value
from s2s_ad.ir.types import Kind, Site, reachable
from s2s_ad.reading.scopes import parameters
from s2s_ad.rules.table import rule_of
from s2s_ad.teaching.naming import Names
from s2s_ad.teaching.spelling import Speller, is_written_out, shortened
from s2s_ad.teaching.steps import Link, Outline, Region, Role, Step
from s2s_ad.teaching.wording import Wording

_ENTRY_COPIES = (runtime.PRIVATE_COPY, runtime.AS_VARIABLE)
_MOST_OPERATIONS = 39  # three, or more if they only make an index
_INDEXES = Kind.SLICE | Kind.TUPLE | Kind.RANGE
_SOLVER_STEP = "s2s_ad.runtime.implicit.solve_frozen"
_WIDEST_TEST = 56
_PLUMBING = Kind.FUNCTION | Kind.SLICE | Kind.NONE | Kind.TEXT


@dataclass
class Places:
    """Where each part of an outline stands in the IR."""

    steps: dict[Value | Op, Step] = field(default_factory=dict)  # an Op for a write
    regions: dict[Block | Op, Region] = field(default_factory=dict)  # an Op for a call
    links: dict[tuple[Op, Value], Link] = field(default_factory=dict)


def outline_of(differentiator: Pass, mode: str) -> tuple[Outline, Places]:
    """The steps of a function that the pass has analysed, and has not yet changed."""
    outliner = _Outliner(differentiator, mode)
    return outliner.run(), outliner.places


class _Outliner:
    def __init__(self, differentiator: Pass, mode: str) -> None:
        self.function = differentiator.function
        self.useful = differentiator.useful
        self.matters = differentiator.demand.matters
        self.is_written = differentiator.references.is_written
        self.speller = Speller(differentiator.heap)
        self.wording = Wording(differentiator, self.speller, mode)
        self.places = Places()
        self.steps = self.places.steps
        self.copies: dict[Value, Step] = {}  # of arguments, taken on entry
        self.bodies: dict[Function, list[Step | Region]] = {}
        self.constants = {
            value
            for op in self.function.walk()
            for operand in self.operands(op)
            for value in self.mentioned(operand)
        }
        self.writers: dict[Site, set[Step]] = {}
        self.reads: list[tuple[Link, Value]] = []
        self.linked: set[Function] = set()

    def run(self) -> Outline:
        items = self.list_function(self.function, None)
        self.link_function(self.function)
        result = self.link(self.function.body.results[0])
        outline = Outline(items, result)
        outline.solvers = [
            step
            for op in self.function.walk()
            if op.name == _SOLVER_STEP and (step := self.steps.get(op.result))
            if step.role != Role.CONSTANT
        ]
        outline.glossary = self.glossary(outline)
        return outline

    def operands(self, op: Op) -> list[Value]:
        if op.blocks:
            return [source for source, to in flows(op) if to in self.useful]
        return op.args if op.name == "invoke" or self.matters(op) else []

    def mentioned(self, value: Value) -> list[Value]:
        """The values that need names in the expression that stands for this one."""
        found, pending, size = [], [value], 0
        while pending and size <= _MOST_OPERATIONS:
            each = pending.pop()
            if isinstance(each, Leaf) or each.type.only(Kind.FUNCTION):
                continue
            op = each.op
            by_helper = (
                op and op.name.startswith("s2s_ad.") and each.name.isidentifier()
            )
            if each in self.useful or not op or by_helper or not is_written_out(each):
                found.append(each)
            else:
                size += 1 if each.type.only(_INDEXES) or each.type.integer else 10
                pending += op.args
        return [value] if size > _MOST_OPERATIONS else found

    # First, the steps and their names.

    def list_function(
        self, function: Function, origin: Origin | None
    ) -> list[Step | Region]:
        if function not in self.bodies:
            items = self.bodies[function] = []
            names, entry = Names(function.body), function is self.function
            for position, param in enumerate(function.body.params):
                if entry and position in function.variables:
                    items.append(self.step(param, Role.INPUT, None, names))
                else:
                    role = Role.CONSTANT if entry else Role.MERGE
                    items += self.listed([param], role, origin, names)
            items += self.list_block(function.body, names)
        return self.bodies[function]

    def step(
        self, value: Value, role: Role, origin: Origin | None, names: Names
    ) -> Step:
        self.steps[value] = step = Step(len(self.steps), names.of(value), role, origin)
        self.speller.known[value] = dotted(step.name)
        return step

    def listed(
        self, values: list[Value], role: Role, origin: Origin | None, names: Names
    ) -> list[Step]:
        return [
            self.step(v, role if v in self.useful else Role.CONSTANT, origin, names)
            for v in values
            if v in self.useful or v in self.constants and not v.type.only(_PLUMBING)
        ]

    def list_block(self, block: Block, names: Names) -> list[Step | Region]:
        items: list[Step | Region] = []
        for op in block.ops:
            role = Role.MERGE
            argument = op.name in _ENTRY_COPIES and self.step_of(op.args[0])
            if argument and op.spelling == "on entry":
                self.copies[op.result] = argument
                self.speller.known[op.result] = dotted(argument.name)
                continue
            if op.name == "invoke":
                body = self.list_function(op.detail, op.origin)
                self.places.regions[op] = Region("call", "", op.origin, body)
                items.append(self.places.regions[op])
            elif op.blocks:
                items += self.list_regions(op, names)
            else:
                by_rule = rule_of(op) or op.name == "opaque"
                role = Role.OPERATION if by_rule else Role.MOVE
                if not op.results and writes_first_argument(op) and self.matters(op):
                    self.steps[op] = Step(len(self.steps), "", role, op.origin)
                    items.append(self.steps[op])
            items += self.listed(op.results, role, op.origin, names)
        return items

    def list_regions(self, op: Op, names: Names) -> list[Region]:
        inner = (each for block in op.blocks for each in block.walk())
        if self.useful.isdisjoint(op.results) and not any(
            each.name == "invoke" or self.matters(each) for each in inner
        ):
            return []
        if op.name == "if":
            regions = [
                Region("arm", "", op.origin, self.list_block(arm, names))
                for arm in op.blocks
            ]
        else:
            loop = Loop(op)
            carried = self.listed(loop.params, Role.MERGE, op.origin, names)
            items = [*carried, *self.list_block(loop.body, names)]
            regions = [Region("loop", "", op.origin, items)]
            if op.name == "for" and (item := loop.body.params[0]).name != "_":
                regions[0].counter = item.name if item.name.isidentifier() else "item"
                self.speller.known[item] = dotted(regions[0].counter)
        self.places.regions.update(zip(op.blocks, regions))
        return regions

    def step_of(self, value: Value) -> Step | None:
        return self.steps.get(value) or self.copies.get(value)

    # Then, in the order in which they run, what they read.

    def link(self, value: Value, note: str = "") -> Link:
        step = self.step_of(value)
        name = "" if value is UNDEFINED else self.speller.text(value)
        link = Link(name, [], value in self.useful, note=note)
        if step:
            link.sources = self.writes_seen(value, step.number) or [step]
            self.reads.append((link, value))
        else:
            link.sources = list(filter(None, map(self.step_of, self.mentioned(value))))
        return link

    def writes_seen(self, value: Value, since: int) -> list[Step]:
        sites = reachable([value.type]) if self.is_written(value) else ()
        found = {step for site in sites for step in self.writers.get(site, ())}
        return sorted((s for s in found if s.number > since), key=lambda s: s.number)

    def link_function(self, function: Function) -> None:
        if function not in self.linked:
            self.linked.add(function)
            for param in function.body.params:
                if step := self.steps.get(param):
                    step.formula = step.name
            self.link_block(function.body)

    def link_block(self, block: Block) -> None:
        for op in block.ops:
            if op.name == "invoke":
                self.link_call(op)
            elif op.blocks and op.blocks[0] in self.places.regions:
                (self.link_branch if op.name == "if" else self.link_loop)(op)
            else:
                self.link_operation(op)

    def link_operation(self, op: Op) -> None:
        subjects: list[Value | Op] = [*op.results, op]
        for subject in subjects:
            if not (step := self.steps.get(subject)):
                continue
            operands = data_inputs(op) if step.role != Role.CONSTANT else []
            if op.name == "opaque" and not op.active:
                operands = []
            links = {value: self.link(value) for value in operands}
            step.links = list(links.values())
            self.places.links.update({(op, v): link for v, link in links.items()})
            self.wording.operation(step, op, subject, links)
            if writes_first_argument(op):
                self.writers.update({site: {step} for site in op.args[0].type.sites})

    def merge(
        self, value: Value, pattern: str, *choices: tuple[Value, str]
    ) -> Step | None:
        step = self.steps.get(value)
        if step and step.role == Role.CONSTANT:
            step.formula = step.name
            return None
        if step:
            step.links = [self.link(*choice) for choice in choices]
            self.wording.merge(step, pattern)
        return step

    def link_branch(self, op: Op) -> None:
        then, otherwise = (self.places.regions[arm] for arm in op.blocks)
        test = shortened(self.speller.text(op.args[0]), _WIDEST_TEST)
        then.title, otherwise.title = f"if {test}", "else"
        otherwise.alone = "" if then.items else f"if not ({test})"
        pattern = "{} if " + test.replace("{", "{{").replace("}", "}}") + " else {}"
        before, self.writers = self.writers, dict(self.writers)
        self.link_block(op.blocks[0])
        first, self.writers = self.writers, before
        self.link_block(op.blocks[1])
        self.also_written(first)
        for position, result in enumerate(op.results):
            choices = [(arm.results[position], "") for arm in op.blocks]
            if step := self.merge(result, pattern, *choices):
                step.after = then

    def also_written(self, writers: dict[Site, set[Step]]) -> None:
        for site, steps in writers.items():
            self.writers[site] = steps | self.writers.get(site, set())

    def link_loop(self, op: Op) -> None:
        loop, text = Loop(op), self.speller.text
        region = self.places.regions[loop.body]
        if op.name == "for":
            steps = shortened(text(op.args[0]), _WIDEST_TEST)
            region.title = f"for {region.counter or '_'} in {steps}"
        else:
            test = shortened(text(op.blocks[1].results[0]), _WIDEST_TEST)
            region.title = f"while {test}"
        start = len(self.reads)
        self.link_block(loop.body)
        inside = {self.steps[each] for each in loop.body.walk() if each in self.steps}
        for link, value in self.reads[start:]:  # the next iteration sees these writes
            defined = self.step_of(value)
            for write in self.writes_seen(value, defined.number if defined else 0):
                if write in inside and inside.isdisjoint(link.sources):
                    link.sources.append(write)
        for initial, param, yielded, result in loop.carried():
            first, again = (initial, "before the loop"), (
                yielded,
                "the iteration before",
            )
            if step := self.merge(param, "{}, then {}", first, again):
                step.carried = True
            last = yielded, "the last iteration"
            if step := self.merge(result, "the last {1}", first, last):
                step.after = region

    def link_call(self, op: Op) -> None:
        callee: Function = op.detail
        arguments = ", ".join(map(self.speller.text, op.args))
        self.places.regions[op].title = shortened(f"call {callee.name}({arguments})")
        for arg, param in zip(op.args, callee.body.params):
            if step := self.steps.get(param):
                step.links.append(self.link(arg))
        self.link_function(callee)
        for returned, result in zip(callee.body.results, op.results):
            self.merge(result, f"the {{}} of {callee.name}", (returned, "the call"))

    def glossary(self, outline: Outline) -> dict[str, str]:
        text = " ".join(
            " ".join([s.formula, s.tangent, *(k.slope + k.adjoint for k in s.links)])
            for s in outline.steps()
        )
        found = {}
        for name in dict.fromkeys(re.findall(r"(?<![\w.])(\w+)\(", text)):
            node = getattr(self.speller.helpers.get(name), "node", None)
            if isinstance(node, ast.FunctionDef) and (doc := ast.get_docstring(node)):
                names = ", ".join(arg.arg for arg in parameters(node.args))
                found[f"{name}({names})"] = doc.split("\n")[0]
        return found
