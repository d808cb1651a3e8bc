"""Solve a QP with PIQP, and stop when asked.

PIQP holds the interpreter and has no time limit, so a long solve runs in a child process that can be killed.
"""

import pickle
import subprocess
import sys
import tempfile
from typing import Any

import numpy as np

from gridmerit.solvers.control import Control
from gridmerit.solvers.exact.convex import interior
from gridmerit.solvers.exact.convex.assembly import Quadratic, Solution

MOST_WORK_IN_PROCESS = 3e7  # about a second; see `factoring_work`
POLL_SECONDS = 0.05


def solve_quadratic(qp: Quadratic, work: float, control: Control) -> Solution | None:
    """PIQP's last point and multipliers, solved or not. None if stopped, or if they are not numbers."""
    if not len(qp.cost):
        is_met = bool((qp.row_low <= 1e-9).all() and (qp.row_high >= -1e-9).all())
        return Solution(qp.cost, (qp.row_high < -1e-9) * 1.0 - (qp.row_low > 1e-9), qp.cost, is_met)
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


def piqp_arguments(qp: Quadratic) -> tuple[tuple[Any, ...], dict[str, float]]:
    """The arguments of PIQP's `setup`, and its settings. Each column's cost is near 1, so the gap is relative."""
    equal = qp.row_low == qp.row_high
    equalities = qp.matrix[equal].tocsc(), qp.row_low[equal]
    inequalities = qp.matrix[~equal].tocsc(), qp.row_low[~equal], qp.row_high[~equal]
    settings = {
        "eps_abs": 1e-9,
        "eps_rel": 1e-11,
        "eps_duality_gap_abs": 1e-10 * len(qp.cost),
        "eps_duality_gap_rel": 1e-11,
        "max_iter": 100,
    }
    return (qp.hessian, qp.cost, *equalities, *inequalities, qp.low, qp.high), settings


def factoring_work(qp: Quadratic, periods: int, units: int, is_dense: bool) -> float:
    """Roughly the operations in one factoring: each column fills in across the periods or across the units."""
    width = units if is_dense else min(periods, units)
    return float(len(qp.cost) * (400 + width**2))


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
                    return pickle.loads(answer) if child.returncode == 0 else None  # type: ignore[no-any-return]
            finally:
                child.kill()
    return None
