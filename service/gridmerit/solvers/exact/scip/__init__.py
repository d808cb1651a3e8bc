"""Engine 5: any mix of cost forms and constraints, by SCIP's spatial branch and bound.

SCIP runs in a child process, so importing this package does not load it.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridmerit.physics import Floats, System, evaluate
from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.scip.feasibility import find_schedule
from gridmerit.solvers.exact.scip.process import run
from gridmerit.solvers.exact.scip.task import Finding, Task
from gridmerit.solvers.outcome import Outcome, relative_gap

# Past these sizes SCIP would spend the time on building the model and its first relaxation.
MOST_TERMS = 1_000_000
TERMS_PER_SECOND = 10_000
BOUND_TOLERANCE = 1e-7  # relative: a bound this little above a schedule is rounding, and further above is an error


@dataclass
class _Part:
    """Periods that nothing ties to the others, with their best schedule and bound."""

    system: System
    output: Floats
    objective: float
    bound: float = -math.inf
    settled: bool = False

    def take(self, output: Floats | None) -> None:
        if output is not None and (objective := evaluate(self.system, output).objective) < self.objective:
            self.output, self.objective = output, objective

    def believes(self, bound: float) -> bool:
        return bound <= self.objective + BOUND_TOLERANCE * max(abs(self.objective), 1.0)


def solve(system: System, control: Control, gap: float, start: Outcome) -> Outcome:
    """The best schedule and bound that SCIP reaches, from `start.output` if there is one."""
    spans = _independent_spans(system)
    windows = [system.window(span.start, span.stop) for span in spans]
    parts = []
    for span, window in zip(spans, windows, strict=True):
        found = Outcome(None if start.output is None else start.output[span])
        if found.output is None and _terms(window) <= MOST_TERMS:
            found = find_schedule(window, control, None if start.hint is None else start.hint[span])
        if found.output is None:
            return found
        parts.append(_Part(window, found.output, evaluate(window, found.output).objective))
    _report(parts, control)
    if sum(map(_terms, windows)) <= min(MOST_TERMS, TERMS_PER_SECOND * (control.remaining() + 1)):
        _improve(parts, control, gap, start.lower_bound)
    return Outcome(np.concatenate([part.output for part in parts]), _bound(parts))


def _independent_spans(system: System) -> list[slice]:
    """Cut the horizon wherever no ramp can bind: branching on the parts adds their work, rather than multiplying it."""
    may_bind = (system.rise[1:] < system.ceiling[1:] - system.floor[:-1]) | (
        system.fall[1:] < system.ceiling[:-1] - system.floor[1:]
    )
    cuts = [] if system.max_emissions is not None else (1 + np.flatnonzero(~may_bind.any(axis=1))).tolist()
    return [slice(*ends) for ends in pairwise([0, *cuts, system.period_count])]


def _terms(system: System) -> int:
    """Roughly the size of the model."""
    products = 0 if system.losses is None or system.losses.b is None else int(np.count_nonzero(system.losses.b)) // 4
    return system.period_count * (2 * len(system.segments.low) + len(system.zones.low) + products)


def _improve(parts: list[_Part], control: Control, gap: float, known_bound: float) -> None:
    """Share the time among the parts. What the quick ones leave goes to the others in a further round."""
    seconds_tried = 0.0
    while waiting := [part for part in parts if not part.settled]:
        if control.remaining() / len(waiting) <= seconds_tried:
            return
        seconds_tried = control.remaining() / len(waiting)
        for position, part in enumerate(waiting):
            if control.stopped() or relative_gap(_objective(parts), max(_bound(parts), known_bound)) <= gap / 2:
                return
            _search(part, parts, control.within(control.remaining() / (len(waiting) - position)), gap)


def _search(part: _Part, parts: list[_Part], control: Control, gap: float) -> None:
    """Run SCIP on one part, and once more, carefully, if its bound is wrong or too coarse."""

    def note(finding: Finding) -> None:
        part.take(finding.output)
        if not part.believes(part.bound):
            part.bound = -math.inf
        if part.believes(finding.bound):
            part.bound = max(part.bound, finding.bound)
        _report(parts, control)

    for careful in (False, True):
        # Costs of opposite signs cancel, and leave each part less room than its own objective suggests.
        whole = max(abs(_objective(parts)), 1.0)
        relative = gap / 4 * min(whole / max(sum(abs(each.objective) for each in parts), 1.0), 1.0)
        absolute = gap / 4 / len(parts)
        run(Task(part.system, "cost", relative, absolute, part.output, careful), control, note)
        if part.objective - part.bound <= 2 * max(relative * abs(part.objective), absolute):
            break
        if control.stopped():
            return
    part.settled = True


def _objective(parts: list[_Part]) -> float:
    return sum(part.objective for part in parts)


def _bound(parts: list[_Part]) -> float:
    return sum(min(part.bound, part.objective) for part in parts)


def _report(parts: list[_Part], control: Control) -> None:
    control.report(_objective(parts), _bound(parts))
