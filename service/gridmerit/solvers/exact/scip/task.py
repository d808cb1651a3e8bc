"""What the SCIP process is asked, and what it answers."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Literal, NamedTuple

import numpy as np

from gridmerit.physics import Floats, System

MOST_TERMS = 500_000  # past this a model takes gigabytes, and SCIP would not finish its first relaxation

# What to minimise. "balance", "reserve" and "loss_limit" are the MW by which the last period misses that constraint.
# "repair" only polishes the start, and answers with the outcome whether or not that is a schedule.
Goal = Literal["cost", "nothing", "repair", "balance", "reserve", "loss_limit"]


class Care(Enum):
    """SCIP's feasibility tolerance. The tighter two also do next to no presolve, and so give a second opinion."""

    USUAL = 1e-7
    CAREFUL = 1e-8
    UTMOST = 1e-9  # the LP solver may struggle


@dataclass(frozen=True)
class Task:
    """One run of SCIP. It ends once either gap is closed; `absolute_gap` is in the goal's own unit."""

    system: System
    goal: Goal
    relative_gap: float = 0.0
    absolute_gap: float = 0.0
    start: Floats | None = None
    care: Care = Care.USUAL


class Finding(NamedTuple):
    """The state of a run. The bound is SCIP's word alone; +inf means that it calls the model infeasible."""

    output: Floats | None = None
    bound: float = -math.inf
    finished: bool = False  # SCIP closed the gap, rather than failing or being stopped


def term_count(system: System) -> int:
    """Roughly the size of the model."""
    products = 0 if system.losses is None or system.losses.b is None else int(np.count_nonzero(system.losses.b)) // 4
    return system.period_count * (2 * len(system.segments.low) + len(system.zones.low) + products)
