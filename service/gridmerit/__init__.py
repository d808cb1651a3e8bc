"""Economic dispatch: the cheapest schedule, with a proof."""

from typing import Any

from gridmerit.model import Cost, Emission, Fuel, InvalidInput, Losses, Problem, Request, Result, Solver, Unit
from gridmerit.model.parsing import as_plain as _as_plain

__all__ = [
    "Cost",
    "Emission",
    "Fuel",
    "InvalidInput",
    "Losses",
    "Problem",
    "Request",
    "Result",
    "Solver",
    "Unit",
    "solve",
]


def solve(problem: Problem | dict[str, Any], solver: Solver | dict[str, Any] | None = None) -> Result:
    """Solve in this process, with no server or database. Raises `InvalidInput`, which lists every fault."""
    from gridmerit import solvers  # a client of a service needs no solver

    return solvers.run(solvers.accept(_as_plain({"problem": problem, "solver": solver})))
