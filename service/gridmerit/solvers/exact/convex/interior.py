"""One call of PIQP. Run as a script, it reads the call from standard input and writes the answer.

It imports nothing of gridmerit, so that a child process starts quickly.
"""

import pickle
import sys
from typing import Any

import piqp

RESULT_FIELDS = ("x", "y", "z_l", "z_u", "z_bl", "z_bu")


def call_piqp(matrices: tuple[Any, ...], settings: dict[str, float]) -> dict[str, Any]:
    solver = piqp.SparseSolver()
    for name, value in settings.items():
        setattr(solver.settings, name, value)
    solver.setup(*matrices)
    is_solved = solver.solve() == piqp.PIQP_SOLVED
    return {name: getattr(solver.result, name).copy() for name in RESULT_FIELDS} | {"is_solved": is_solved}


if __name__ == "__main__":
    pickle.dump(call_piqp(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
