"""Engine 5: any mix of cost forms and constraints, by SCIP's spatial branch and bound.

SCIP runs in a child process, so importing this package does not load it.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gridmerit.physics import Floats, System, evaluate
from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.scip.feasibility import find_schedule
from gridmerit.solvers.exact.scip.process import run
from gridmerit.solvers.exact.scip.task import Care, Finding, Task
from gridmerit.solvers.outcome import Outcome, relative_gap

# Past these sizes SCIP would spend the time on building the model and its first relaxation.
MOST_TERMS = 1_000_000
TERMS_PER_SECOND = 10_000
BOUND_TOLERANCE = 1e-7  # relative: a bound this little above a schedule is rounding, and further above is an error
LEAST_CHECK_SECONDS = 0.5


@dataclass
class _Part:
    """Periods that nothing ties to the others, with their best schedule and bound."""

    system: System
    output: Floats
    objective: float
    bound: float = -math.inf
    settled: bool = False
    unchecked_seconds: float = 0.0  # what it took to prove a bound that has had no second opinion

    def with_finding(self, finding: Finding) -> "_Part":
        """The better schedule, and the better of the bounds that it does not contradict."""
        part = replace(self)
        if finding.output is not None and (found := evaluate(self.system, finding.output).objective) < self.objective:
            part.output, part.objective = finding.output, found
        most = part.objective + BOUND_TOLERANCE * max(abs(part.objective), 1.0)
        part.bound = max((bound for bound in (self.bound, finding.bound) if bound <= most), default=-math.inf)
        return part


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
        _check_bounds(parts, control, gap)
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
    while waiting := [index for index, part in enumerate(parts) if not part.settled]:
        if control.remaining() / len(waiting) <= seconds_tried:
            return
        seconds_tried = control.remaining() / len(waiting)
        for position, index in enumerate(waiting):
            if control.stopped() or relative_gap(_objective(parts), known_bound) <= gap:
                return
            _settle(parts, index, control.within(control.remaining() / (len(waiting) - position)), gap)


def _settle(parts: list[_Part], index: int, control: Control, gap: float) -> None:
    """Run SCIP on one part, and again with more care if its bound is wrong or too coarse."""
    started = control.elapsed()
    if _search(parts, index, control, gap, Care.USUAL):
        parts[index].settled, parts[index].unchecked_seconds = True, control.elapsed() - started
    else:
        is_closed = any(_search(parts, index, control, gap, care) for care in (Care.CAREFUL, Care.UTMOST))
        parts[index].settled = is_closed or not control.stopped()


def _search(parts: list[_Part], index: int, control: Control, gap: float, care: Care) -> bool:
    """Replace one part as SCIP gains. Returns whether its share of the gap is closed."""
    before, task = parts[index], _task(parts, index, gap, care)

    def note(finding: Finding) -> None:
        parts[index] = before.with_finding(finding)
        _report(parts, control)

    run(task, control, note)
    after = parts[index]
    return after.objective - after.bound <= 2 * max(task.relative_gap * abs(after.objective), task.absolute_gap)


def _task(parts: list[_Part], index: int, gap: float, care: Care) -> Task:
    # Costs of opposite signs cancel, and leave each part less room than its own objective suggests.
    room = max(abs(_objective(parts)), 1.0) / max(sum(abs(part.objective) for part in parts), 1.0)
    return Task(parts[index].system, "cost", gap / 4 * room, gap / 4 / len(parts), parts[index].output, care)


def _check_bounds(parts: list[_Part], control: Control, gap: float) -> None:
    """Give a careful run as long as each proof took, to find a schedule below its bound."""
    for index, part in enumerate(parts):
        if part.unchecked_seconds:
            budget = control.within(max(part.unchecked_seconds, LEAST_CHECK_SECONDS))
            checked = part.with_finding(Finding(run(_task(parts, index, gap, Care.CAREFUL), budget).output))
            if checked.bound < part.bound:
                parts[index] = checked
                _search(parts, index, control, gap, Care.CAREFUL)


def _objective(parts: list[_Part]) -> float:
    return sum(part.objective for part in parts)


def _bound(parts: list[_Part]) -> float:
    return sum(min(part.bound, part.objective) for part in parts)


def _report(parts: list[_Part], control: Control) -> None:
    control.report(_objective(parts), _bound(parts))
