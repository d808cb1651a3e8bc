"""The `exact` method: the optimum with a proof, from the fastest engine that is valid for the problem."""

from gridmerit.solvers.exact.chooser import solve
from gridmerit.solvers.exact.engines import warm_up
from gridmerit.solvers.method import Method

METHOD = Method(
    name="exact",
    summary="The optimum with a proof, or the best schedule found with a proven bound. Takes every problem.",
    solve=lambda system, solver, options, control: solve(system, control, solver.gap, solver.seed),
)

__all__ = ["METHOD", "warm_up"]
