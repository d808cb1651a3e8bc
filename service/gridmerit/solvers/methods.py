"""The table of methods, and the check that a method can take a request."""

from collections.abc import Iterator

from gridmerit.model import DEFAULT_LIMITS, Fault, InvalidInput, Limits, MethodInfo, Problem, Solver, parse
from gridmerit.model.faults import shown, suggestion
from gridmerit.model.rules import under
from gridmerit.solvers import classic, exact

METHODS = {method.name: method for method in (exact.METHOD, *classic.METHODS)}


def describe_methods() -> list[MethodInfo]:
    return [method.describe() for method in METHODS.values()]


def method_faults(
    problem: Problem | None, solver: Solver, pointer: str = "/solver", limits: Limits = DEFAULT_LIMITS
) -> Iterator[Fault]:
    """Why the solver entry at `pointer` cannot run. Without a problem, the entry is checked alone."""
    for name in ("time_limit_seconds", "trials"):
        value, limit = getattr(solver, name), getattr(limits, name)
        if value > limit:
            yield Fault(f"{pointer}/{name}", f"{name} ({shown(value)}) passes the limit of {shown(limit)}; lower it.")
    method = METHODS.get(solver.method)
    if method is None:
        yield Fault(
            f"{pointer}/method", f"{shown(solver.method)} is not a method. {suggestion(solver.method, METHODS)}"
        )
        return
    if solver.options:
        try:
            parse(method.options, solver.options)
        except InvalidInput as invalid:
            yield from under(f"{pointer}/options", invalid.errors)
    if problem is not None:
        yield from method.refusals(problem)
