"""The front that a trade-off's runs have found: schedules that none of the others beats on both counts."""

from collections.abc import Sequence
from typing import NamedTuple

from gridmerit.model import Problem, Result, Solver
from gridmerit.model.study import Study, StudyRow, TradeOff
from gridmerit.solvers.studies.runs import Run

# Positions among a trade-off's runs. The probe finds the least amount whatever the cost, and is no point itself.
CHEAPEST, PROBE = 0, 1
# Amounts or costs that differ by less than these shares of their size are the same.
SAME_AMOUNT, SAME_COST = 1e-7, 1e-10


class Point(NamedTuple):
    """`amount` is the second objective: MWh lost, or emissions. `cost` is the objective without a price on it."""

    amount: float
    cost: float
    run: Run


def point_solver(trade_off: TradeOff) -> Solver:
    return Solver(time_limit_seconds=trade_off.time_limit_seconds, gap=trade_off.gap)


def amount_of(result: Result, trade_off: TradeOff) -> float:
    return (result.total_loss_mwh if trade_off.against == "losses" else result.total_emissions) or 0.0


def efficient_points(trade_off: TradeOff, runs: Sequence[Run]) -> list[Point]:
    """By rising amount, and so by falling cost."""
    found = []
    for position, run in enumerate(runs):
        if position != PROBE and run.result is not None and run.objective is not None:
            amount = amount_of(run.result, trade_off)
            priced = run.levers.loss_price * amount if trade_off.against == "losses" else 0.0
            found.append(Point(amount, run.objective - priced, run))
    kept: list[Point] = []
    for point in sorted(found, key=lambda each: each[:2]):
        if kept and point.cost >= kept[-1].cost - SAME_COST * abs(point.cost):
            continue
        if kept and point.amount <= kept[-1].amount + SAME_AMOUNT * abs(point.amount):
            kept.pop()
        kept.append(point)
    return kept


def filled(study: Study, problem: Problem, trade_off: TradeOff, runs: Sequence[Run]) -> Study:
    points = efficient_points(trade_off, runs)
    rows = [_row(point, trade_off) for point in reversed(points)]
    if not rows:  # the first job's row says why there is no front, or none yet
        rows = [runs[CHEAPEST].row(point_solver(trade_off))]
    message = None if study.state in ("queued", "running") else " ".join(_remarks(problem, trade_off, runs, points))
    return study.model_copy(update={"rows": rows, "against": trade_off.against, "message": message or None})


def _row(point: Point, trade_off: TradeOff) -> StudyRow:
    schedule = [period.output_mw for period in point.run.result.periods] if point.run.result else None
    return point.run.row(point_solver(trade_off)).model_copy(update={"objective": point.cost, "output_mw": schedule})


def _remarks(problem: Problem, trade_off: TradeOff, runs: Sequence[Run], points: list[Point]) -> list[str]:
    first = runs[CHEAPEST].result
    if first is not None and first.diagnosis is not None:
        return [f"No schedule exists. {first.diagnosis.message}"]
    remarks = []
    if any(run.state != "succeeded" for run in runs):
        remarks.append("Some of its jobs failed, or were cancelled or deleted, so the front may be incomplete.")
    elif any(run.result is None or run.result.status in ("feasible", "unsolved") for run in runs):
        remarks.append("Some solves were not proven, so the true front may be better; raise time_limit_seconds.")
    if 0 < len(points) < trade_off.points and all(run.state == "succeeded" for run in runs):
        remarks.append(_shortfall(problem, trade_off, len(points)))
    if first is not None and any(period.shortage_mw or period.surplus_mw for period in first.periods):
        remarks.append("Even the cheapest schedule misses the demand at a price, so compare objective, not total_cost.")
    return remarks


def _shortfall(problem: Problem, trade_off: TradeOff, count: int) -> str:
    if count == 1:
        return f"No schedule was found with lower {trade_off.against} than the cheapest, so the front is one point."
    if trade_off.against == "losses" and problem.period_count > 1:
        return (
            f"Only {count} distinct points were found. Over several periods they are found by pricing the losses, "
            "which passes over any stretch of the front that is straight or hollow."
        )
    return f"Only {count} distinct points were found: the front jumps between them."
