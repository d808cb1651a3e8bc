"""Whether any schedule exists. Costs have no say in that, so the model has the constraints alone."""

import math

from gridmerit.physics import TOLERANCE_MW, Floats, System
from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.scip.process import run
from gridmerit.solvers.exact.scip.task import Care, Finding, Goal, Task
from gridmerit.solvers.outcome import Outcome


def find_schedule(system: System, control: Control, hint: Floats | None = None) -> Outcome:
    """Any schedule, or the proof that there is none, or neither.

    SCIP's presolve now and then calls a feasible model infeasible, so a run without presolve has to agree.
    """
    first = run(Task(system, "nothing", start=(system.floor + system.ceiling) / 2 if hint is None else hint), control)
    if first.output is not None:
        return Outcome(first.output)
    for care in (Care.CAREFUL, Care.UTMOST):
        second = run(Task(system, "nothing", care=care), control)
        if second.output is not None:
            return Outcome(second.output)
        if second.finished and second.bound == math.inf:
            return Outcome(lower_bound=math.inf)
    return Outcome()


def nearest_outputs(system: System, constraint: Goal, control: Control, seconds: float) -> Finding:
    """The outputs at which the last period misses one constraint by the fewest MW, while all others hold."""
    return run(Task(system, constraint, 1e-8, TOLERANCE_MW / 100, care=Care.UTMOST), control, seconds)
