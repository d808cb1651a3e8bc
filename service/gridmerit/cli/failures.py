"""Exit codes, and how a mistake becomes a sentence instead of a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import typer

from gridmerit.cli.terminal import say
from gridmerit.model import InvalidInput

MOST_FAULTS_SHOWN = 30


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    INVALID = 2
    INFEASIBLE = 3
    UNSOLVED = 4
    INTERRUPTED = 130


EXIT_CODES = "Exit codes: 0 done, 1 service or job failed, 2 invalid input, 3 infeasible, 4 unsolved, 130 interrupted."
EXIT_BY_STATUS = {"optimal": Exit.OK, "feasible": Exit.OK, "infeasible": Exit.INFEASIBLE}


def failure(message: str, code: Exit = Exit.INVALID) -> typer.Exit:
    """Print the message; raise what comes back."""
    say(f"Error: {message}", "red", stderr=True)
    return typer.Exit(code)


@contextmanager
def faults_of(source: str | None = None, flags: dict[str, str] | None = None) -> Iterator[None]:
    """List the faults of invalid input, and exit. `flags` names the flag that stands for a pointer."""
    try:
        yield
    except InvalidInput as invalid:
        lines = []
        for pointer, detail in invalid.errors:
            detail = detail.replace("losses=false", "--no-losses")
            if pointer in (flags or {}):
                lines.append(f"{detail} ({(flags or {})[pointer]})")
            else:
                lines.append(
                    f"{pointer}: {detail}" if pointer and not detail.startswith(("Row ", "Column ")) else detail
                )
        if len(lines) == 1:
            raise failure(f"{source}: {lines[0]}" if source else lines[0]) from None
        error = failure(f"{source or 'The input'} has {len(lines)} faults.")
        for line in lines[:MOST_FAULTS_SHOWN]:
            say(f"  {line}", stderr=True)
        if len(lines) > MOST_FAULTS_SHOWN:
            say(f"  and {len(lines) - MOST_FAULTS_SHOWN} more", stderr=True)
        raise error from None
