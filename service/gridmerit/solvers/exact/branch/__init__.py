"""Engine 3: branch and bound on the Lagrangian dual, for any cost form, one period at a time."""

from gridmerit.model import Problem
from gridmerit.physics import build_system
from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.branch.apart import solve

__all__ = ["solve", "warm_up"]


def warm_up() -> None:
    """Compile the kernels, or load them from the cache. Each has one signature, so any problem does."""
    unit = {"min_mw": 0, "max_mw": 1, "cost": {}}
    solve(build_system(Problem.model_validate({"units": [unit], "demand_mw": 1})), Control(3600), 1e-6)
