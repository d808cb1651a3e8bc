"""How bad input is reported."""

import json
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple

MOST_FAULTS = 1000


class Fault(NamedTuple):
    """A JSON pointer to a bad value, and a sentence with the value, the rule and the fix."""

    pointer: str
    detail: str


class InvalidInput(ValueError):
    """Input that cannot be accepted. `errors` lists every fault."""

    def __init__(self, errors: Iterable[Fault]) -> None:
        self.errors = list(errors)
        if len(self.errors) > MOST_FAULTS + 1:
            rest = Fault("", f"{len(self.errors) - MOST_FAULTS} more faults are not listed; fix these first.")
            self.errors[MOST_FAULTS:] = [rest]
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "\n".join(f"{pointer}: {detail}" if pointer else detail for pointer, detail in self.errors)


def json_pointer(*steps: str | int) -> str:
    return "".join("/" + encodable(str(step)[:200]).replace("~", "~0").replace("/", "~1") for step in steps)


def encodable(text: str) -> str:
    """The text with NUL and lone surrogates spelt out, so that it can go into any answer or database."""
    return text.encode("utf-8", "backslashreplace").decode().replace("\0", "\\u0000")


def shown(value: Any) -> str:
    """A value as a message quotes it: short, and in JSON's spelling."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of over 30 digits"
    if isinstance(value, str):
        return encodable(json.dumps(value if len(value) <= 60 else value[:60] + "…", ensure_ascii=False))
    return json.dumps(value) if value is None or isinstance(value, int) else f"a {type(value).__name__}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest known name, or all of them where none is near."""
    names = list(known)
    lowered = name[:200].lower()
    nearest = get_close_matches(lowered, names, n=1) or [other for other in names if other.startswith(lowered + "_")]
    if nearest:
        return f"Did you mean {shown(nearest[0])}?"
    return f"Use one of: {', '.join(names)}." if names else "Remove it: none is taken here."
