"""Engine 4: a search and lower bounds for any costs under ramps. See docs/engines/horizon.md."""

import math
from contextlib import suppress

from gridmerit.model import Problem
from gridmerit.physics import System, build_system
from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.horizon.ledger import Finished, Ledger
from gridmerit.solvers.exact.horizon.plan import run_plan
from gridmerit.solvers.outcome import Outcome

__all__ = ["applies", "solve", "warm_up"]


def applies(system: System) -> bool:
    """Any problem in which a unit has a choice."""
    return bool((system.ceiling > system.floor).any())


def solve(system: System, control: Control, gap: float, seed: int, start: Outcome) -> Outcome:
    """The best schedule and bound, no worse than those of `start`. Ends by itself when neither gains any more."""
    ledger = Ledger(system, control, gap)
    if start.output is not None:
        ledger.offer(start.output)
    ledger.prove(start.lower_bound)
    with suppress(Finished):
        ledger.check()
        run_plan(ledger, seed, start)
    return ledger.outcome()


def warm_up() -> None:
    """Compile or load every kernel, on the smallest day that needs them all."""
    cost = {"linear": 10, "valve_amplitude": 100, "valve_frequency": 0.05}
    unit = {"min_mw": 0, "max_mw": 100, "cost": cost, "ramp_up_mw_per_hour": 30}
    day = Problem.model_validate({"units": [unit, unit], "demand_mw": [90] * 10})
    solve(build_system(day), Control(math.inf), 0.0, 0, Outcome())
