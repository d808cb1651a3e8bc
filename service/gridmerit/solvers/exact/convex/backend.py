"""Solve a QP with PIQP, and stop when asked.

PIQP holds the interpreter and has no time limit, so a long solve runs in a child process that can be killed.
"""

import pickle
import subprocess
import sys
import tempfile
from typing import Any

import numpy as np
from scipy import sparse

from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.convex import interior
from gridmerit.solvers.exact.convex.assembly import Quadratic, Solution

MOST_WORK_IN_PROCESS = 2.5e7  # under a second; see `factoring_work`
POLL_SECONDS = 0.05
LARGEST_LIMIT = 1e29  # PIQP prints a complaint about a row with both limits past 1e30
WIDE_COST_RATIO = 1e4
PROHIBITIVE_COST_RATIO = 1e6
LEAST_COLUMNS_TO_FOLD = 10_000


def solve_quadratic(qp: Quadratic, work: float, control: Control) -> Solution | None:
    """PIQP's last point and multipliers, solved or not. None if stopped, or if they are not numbers."""
    if not len(qp.cost):
        is_met = bool((qp.row_low <= 1e-9).all() and (qp.row_high >= -1e-9).all())
        return Solution(qp.cost, (qp.row_high < -1e-9) * 1.0 - (qp.row_low > 1e-9), qp.cost, is_met)
    dearest = float(np.abs(qp.cost).max())
    if dearest > PROHIBITIVE_COST_RATIO and (unused := _solve_without_dearest(qp, work, control)) is not None:
        return unused
    solution = _solve_once(qp, work, control)
    if (solution is None or not solution.is_solved) and dearest > WIDE_COST_RATIO and not control.stopped():
        # A penalty far above the units' costs can put the tolerances out of reach: meet it halfway.
        scale = dearest**0.5
        again = _solve_once(qp._replace(hessian=qp.hessian / scale, cost=qp.cost / scale), work, control)
        if again is not None and again.is_solved:
            return again._replace(on_rows=again.on_rows * scale, on_columns=again.on_columns * scale)
    return solution


def _solve_without_dearest(qp: Quadratic, work: float, control: Control) -> Solution | None:
    """A column that goes unused at a capped cost does so at its own, which would swamp all other costs in rounding."""
    capped = np.clip(qp.cost, -WIDE_COST_RATIO, WIDE_COST_RATIO)
    solution = _solve_once(qp._replace(cost=capped), work, control)
    if solution is None or not solution.is_solved:
        return None
    is_capped, rest = capped != qp.cost, np.where(qp.cost > 0, qp.low, qp.high)
    if not (np.abs(solution.x - rest)[is_capped] <= 1e-9).all():
        return None
    return solution._replace(x=np.where(is_capped, rest, solution.x), on_columns=solution.on_columns + capped - qp.cost)


def _solve_once(qp: Quadratic, work: float, control: Control) -> Solution | None:
    call = piqp_arguments(qp)
    answer = interior.call_piqp(*call) if work <= MOST_WORK_IN_PROCESS else _call_in_child(call, control)
    if answer is None:
        return None
    is_equality = qp.row_low == qp.row_high
    on_rows = np.empty(len(is_equality))
    on_rows[is_equality], on_rows[~is_equality] = answer["y"], answer["z_u"] - answer["z_l"]
    if not (np.isfinite(answer["x"]).all() and np.isfinite(on_rows).all()):
        return None
    return Solution(answer["x"], on_rows, answer["z_bu"] - answer["z_bl"], answer["is_solved"])


def piqp_arguments(qp: Quadratic) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """The arguments of PIQP's `setup`, and its settings. Each column's cost is near 1, so the gap is relative."""
    equal = qp.row_low == qp.row_high
    equalities = qp.matrix[equal].tocsc(), qp.row_low[equal]
    row_low, row_high = qp.row_low[~equal], qp.row_high[~equal]
    row_high = np.where(row_low > -LARGEST_LIMIT, row_high, np.minimum(row_high, LARGEST_LIMIT))
    inequalities = qp.matrix[~equal].tocsc(), row_low, row_high
    settings: dict[str, Any] = {
        "eps_abs": 1e-9,
        "eps_rel": 1e-11,
        "eps_duality_gap_abs": 1e-10 * len(qp.cost),
        "eps_duality_gap_rel": 1e-11,
        "max_iter": 100,
    }
    # Folding the inequalities into the Hessian is faster on large fleets, unless one of them joins many units.
    if len(qp.cost) >= LEAST_COLUMNS_TO_FOLD and np.diff(qp.matrix.indptr)[~equal].max(initial=0) <= 2:
        settings["kkt_solver"] = "sparse_ldlt_ineq_cond"
    matrices: tuple[Any, ...] = (qp.hessian, qp.cost, *equalities, *inequalities, qp.low, qp.high)
    if _is_full(qp):
        return tuple(part.toarray(order="F") if sparse.issparse(part) else part for part in matrices), settings
    return matrices, settings


def _is_full(qp: Quadratic) -> bool:
    """Whether dense algebra is the faster, as it is for one period with a large loss matrix."""
    return bool(50 <= len(qp.cost) < LEAST_COLUMNS_TO_FOLD and qp.hessian.nnz > len(qp.cost) ** 2 / 5)


def factoring_work(qp: Quadratic, periods: int, units: int, is_dense: bool) -> float:
    """Roughly the operations in one factoring: each column fills in across the periods or across the units."""
    if _is_full(qp):
        return len(qp.cost) ** 3 / 30
    fill = units**2 if is_dense else min(periods, units) ** 2 / 20
    return float(len(qp.cost) * (400 + fill))


def _call_in_child(call: tuple[Any, ...], control: Control) -> dict[str, Any] | None:
    with tempfile.TemporaryFile() as question:
        pickle.dump(call, question)
        question.seek(0)
        command = [sys.executable, "-P", interior.__file__]
        with subprocess.Popen(command, stdin=question, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            try:
                while not control.stopped():
                    try:
                        answer = child.communicate(timeout=POLL_SECONDS)[0]
                    except subprocess.TimeoutExpired:
                        continue
                    return pickle.loads(answer) if child.returncode == 0 else None
            finally:
                child.kill()
    return None
