"""Rules across the fields of a request."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

from gridmerit.model.faults import Fault, shown
from gridmerit.model.limits import Limits
from gridmerit.model.problem import Losses, Problem
from gridmerit.model.unit_rules import length_faults, unit_faults


def under(prefix: str, faults: Iterable[Fault]) -> Iterator[Fault]:
    return (Fault(prefix + pointer, detail) for pointer, detail in faults)


def problem_faults(problem: Problem, period_count: int | None, limits: Limits) -> Iterator[Fault]:
    """Pointers are relative to the problem. `period_count` is None where the demand could not be read."""
    for index, unit in enumerate(problem.units):
        for pointer, detail in unit_faults(unit, period_count, limits):
            yield Fault(f"/units/{index}{pointer}", detail)
    yield from _name_faults(problem)
    yield from length_faults(problem, ("reserve_up_mw", "reserve_down_mw"), period_count)
    if problem.losses is not None:
        yield from under("/losses", _loss_faults(problem.losses, len(problem.units)))
    if problem.start_time is not None:
        try:
            problem.start_time + timedelta(minutes=problem.period_minutes * problem.period_count)
        except OverflowError:
            yield Fault("/start_time", f"From {problem.start_time} the horizon passes the year 9999; start earlier.")


def schedule_faults(problem: Problem, output_mw: list[list[float]]) -> Iterator[Fault]:
    if len(output_mw) != problem.period_count:
        detail = f"output_mw has {len(output_mw)} rows but demand_mw has {problem.period_count}; give a row per period."
        yield Fault("/output_mw", detail)
    for period, row in enumerate(output_mw):
        yield from _per_unit_faults(row, f"/output_mw/{period}", "outputs", len(problem.units))


def _name_faults(problem: Problem) -> Iterator[Fault]:
    first_use: dict[str, int] = {}
    for index, name in enumerate(problem.unit_names):
        other = first_use.setdefault(name, index)
        if other != index:
            how = "" if problem.units[index].name and problem.units[other].name else " (one of them by default)"
            yield Fault(f"/units/{index}/name", f"Units {other} and {index} are both {shown(name)}{how}; rename one.")


def _loss_faults(losses: Losses, unit_count: int) -> Iterator[Fault]:
    if losses.b is not None:
        yield from _per_unit_faults(losses.b, "/b", "rows", unit_count)
        if len(losses.b) == unit_count:
            for index, row in enumerate(losses.b):
                yield from _per_unit_faults(row, f"/b/{index}", "numbers", unit_count)
    if losses.b0 is not None:
        yield from _per_unit_faults(losses.b0, "/b0", "numbers", unit_count)


def _per_unit_faults(entries: list[float] | list[list[float]], pointer: str, noun: str, count: int) -> Iterator[Fault]:
    if len(entries) != count:
        yield Fault(pointer, f"The count of {noun} is {len(entries)} but that of units is {count}; give one per unit.")
