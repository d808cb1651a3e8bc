"""One call of PIQP. Run as a script, it reads the call from standard input and writes the answer.

It imports nothing of gridmerit, so that a child process starts quickly.
"""

import pickle
import sys
from typing import Any

import numpy as np
import piqp

RESULT_FIELDS = ("x", "y", "z_l", "z_u", "z_bl", "z_bu")


def call_piqp(matrices: tuple[Any, ...], settings: dict[str, Any]) -> dict[str, Any]:
    solver = piqp.DenseSolver() if isinstance(matrices[0], np.ndarray) else piqp.SparseSolver()
    for name, value in settings.items():
        setattr(solver.settings, name, getattr(piqp.KKTSolver, value) if name == "kkt_solver" else value)
    solver.setup(*matrices)
    status, info = solver.solve(), solver.result.info
    # On a degenerate problem PIQP can stall just short of its tolerances. The caller checks every answer anyway.
    is_near = info.primal_res <= 1e-7 and info.dual_res <= 1e-5 and info.duality_gap <= 1e-6 * len(matrices[1])
    is_solved = status == piqp.PIQP_SOLVED or (status == piqp.PIQP_MAX_ITER_REACHED and is_near)
    return {name: getattr(solver.result, name).copy() for name in RESULT_FIELDS} | {"is_solved": is_solved}


if __name__ == "__main__":
    pickle.dump(call_piqp(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
