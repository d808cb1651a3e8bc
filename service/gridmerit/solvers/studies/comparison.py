"""A comparison: a row for each solver entry, measured from a run of `exact`."""

from collections.abc import Sequence

from gridmerit.model import Solver
from gridmerit.model.study import Study, StudyRequest, StudyRow
from gridmerit.solvers.studies.runs import Run


def solvers_to_run(request: StudyRequest) -> list[Solver]:
    """The entries, and after them `exact`, unless one of them is that already with at least the default effort."""
    entries, default = request.solvers or [], Solver()
    for each in entries:
        if each.method == "exact" and each.gap <= default.gap and each.time_limit_seconds >= default.time_limit_seconds:
            return entries
    return [*entries, Solver(time_limit_seconds=max(each.time_limit_seconds for each in (default, *entries)))]


def filled(study: Study, request: StudyRequest, runs: Sequence[Run]) -> Study:
    rows = [run.row(solver) for run, solver in zip(runs, solvers_to_run(request), strict=True)]
    exact = min((row for row in rows if row.solver.method == "exact"), key=_authority)
    for row, run in zip(rows, runs, strict=True):
        row.history = [] if run.result is None else run.result.history
        if row.objective is not None and exact.objective is not None:
            row.above_exact = (row.objective - exact.objective) / max(abs(exact.objective), 1.0)
    diagnosis = next((run.result.diagnosis for run in runs if run.result and run.result.diagnosis), None)
    message = f"No schedule exists. {diagnosis.message}" if diagnosis else _caveat(exact)
    return study.model_copy(update={"rows": rows[: len(request.solvers or ())], "exact": exact, "message": message})


def _authority(row: StudyRow) -> tuple[bool, float, bool]:
    return row.objective is None, row.objective or 0.0, row.status is None


def _caveat(exact: StudyRow) -> str | None:
    if exact.state in ("queued", "running") or exact.status == "optimal":
        return None
    if exact.objective is None:
        return "There is no schedule from exact to measure from, so above_exact is null."
    return (
        "exact did not prove its schedule optimal, so above_exact is measured from the best that it found. "
        "List exact with a longer time_limit_seconds to close its gap."
    )
