"""The SCIP process: reads tasks from its standard input and writes findings to its standard output."""

import os
import pickle
import queue
import signal
import sys
import threading

from gridmerit.solvers.exact.scip.search import search
from gridmerit.solvers.exact.scip.task import Finding, Task


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what SCIP prints must not mix with the answers

    def answer(message: Finding | Exception | None) -> None:
        pickle.dump(message, answers)
        answers.flush()

    tasks: queue.SimpleQueue[tuple[Task, float]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    while True:
        answer(None)
        try:
            search(*tasks.get(), answer)
        except Exception as error:  # PySCIPOpt raises plain Exception
            answer(RuntimeError(repr(error)))


def _listen(tasks: queue.SimpleQueue[tuple[Task, float]]) -> None:
    """Keep reading while SCIP works, so as to end with the parent."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
