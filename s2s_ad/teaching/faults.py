"""Where a NaN or an infinity first enters a derivative."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from s2s_ad.errors import Origin
from s2s_ad.teaching.glimpses import is_finite, shown
from s2s_ad.teaching.recorder import Fault
from s2s_ad.teaching.running import Sweep
from s2s_ad.teaching.steps import Link, Outline, Role, Step


@dataclass(frozen=True)
class Finding:
    origin: Origin | None
    headline: str
    details: list[str]
    step: Step | None = None
    harmless: bool = False


def first_finding(outline: Outline, sweeps: list[Sweep], mode: str) -> Finding | None:
    found = [f for sweep in sweeps if (f := _finding(outline, sweep, mode))]
    return min(found, key=lambda finding: finding.harmless, default=None)


def _finding(outline: Outline, sweep: Sweep, mode: str) -> Finding | None:
    faults = sweep.recorder.bad_derivatives
    if failure := sweep.failure:
        headline = f"the derivative is infinite or undefined here{_when(failure)}"
        outcome = f"Working it out raises {failure.what}, so the sweep stops."
        details = [*_causes(failure, sweep), outcome]
        return Finding(failure.step.origin, headline, details, failure.step)
    harmless = is_finite(sweep.derivative)
    if not faults and not harmless:
        details = ["Each term of the derivative is finite, but a sum of them is not."]
        return Finding(None, "the derivative overflows", details)
    if not faults:
        if is_finite(sweep.value) or not (first := _first_bad_value(sweep)):
            return None
        headline = f"the value is first not finite here{_when(first)}"
        details = [
            f"{first.step.formula} gives {first.what}",
            "Its derivative is finite.",
        ]
        return Finding(first.step.origin, headline, details, first.step, harmless)
    reaching = _reaching(outline, faults, mode)
    part = next((each for each in faults if each in reaching), next(iter(faults)))
    fault = faults[part]
    if isinstance(part, Link):
        effect = f"{part.adjoint} adds {fault.what}"
    else:
        effect = f"{part.tangent} gives {fault.what}"
    what = "a NaN" if "nan" in fault.what.split()[0] else "an infinity"
    headline = f"{what} first enters the derivative here{_when(fault)}"
    details = [*_causes(fault, sweep), effect]
    if harmless:
        details.append("It does not reach the result, whose derivative is finite.")
    return Finding(fault.step.origin, headline, details, fault.step, harmless)


def _reaching(
    outline: Outline, faults: dict[Step | Link, Fault], mode: str
) -> set[Step | Link]:
    """The faults with a way to the end of the sweep on which nothing stops them."""
    reached: set[Step | Link] = set()
    if mode == "forward":
        pending = list(outline.result.sources)
        while pending:
            step = pending.pop()
            if step not in reached and (step in faults or step.role != Role.OPERATION):
                reached.add(step)
                pending += [source for link in step.links for source in link.sources]
        return reached
    readers: defaultdict[Step, list[tuple[Step, Link]]] = defaultdict(list)
    for step in outline.steps():
        for link in step.links:
            for source in link.sources:
                readers[source].append((step, link))
    pending = [step for step in outline.steps() if step.role == Role.INPUT]
    while pending:
        for step, link in readers.pop(pending.pop(), []):
            if link in faults or step.role != Role.OPERATION or not link.adjoint:
                reached.add(link)
                pending.append(step)
    return reached


def _when(fault: Fault) -> str:
    return "".join(
        f", in iteration {visit.number:,} of the loop on line {region.origin.line}"
        for visit in fault.path
        if (region := visit.region) and region.kind == "loop"
        if region.origin and visit.number
    )


def _causes(fault: Fault, sweep: Sweep) -> list[str]:
    """The step with its numbers, and any value that had gone wrong before it."""
    step, values = fault.step, fault.path[-1].values
    seen = {part: v for visit in fault.path for part, v in visit.values.items()}
    operands = [
        f"{link.name} = {shown(seen[source])}"
        for link in step.links
        for source in link.sources[:1]
        if source in seen and source.named() == link.name
    ]
    lines = [step.formula + f", with {' and '.join(operands)}" * bool(operands)]
    lines += [
        f"{link.slope} is {shown(values[link])}"
        for link in step.links
        if link in values
    ]
    if first := _first_bad_value(sweep):
        line = f" on line {first.step.origin.line}" if first.step.origin else ""
        lines.append(
            f"The first value that is not finite is {first.step.named()}{line}"
            f"{_when(first)}: {first.what}"
        )
    return lines


def _first_bad_value(sweep: Sweep) -> Fault | None:
    faults = sweep.recorder.bad_values.items()
    return next((fault for part, fault in faults if isinstance(part, Step)), None)
