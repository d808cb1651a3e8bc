"""Read JSON as people and programs really write it, and refuse what is ambiguous."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from gridmerit.model.faults import Fault, InvalidInput, json_pointer, shown

DEEPEST_NESTING = 32


class _Repeating(dict[str, Any]):
    """An object in which the keys `repeated` came more than once."""

    repeated: list[str]


def decode_json(raw: bytes) -> Any:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark. Raises `InvalidInput`.

    NaN and infinities pass through, so that validation can refuse them with a pointer.
    """
    repeats = False

    def build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal repeats
        members = dict(pairs)
        if len(members) == len(pairs):
            return members
        repeats, marked = True, _Repeating(members)
        marked.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
        return marked

    try:
        data = json.loads(raw, object_pairs_hook=build_object)
        if repeats:
            raise InvalidInput(_repeated_keys(data, ()))
    except InvalidInput:
        raise
    except (ValueError, RecursionError) as error:
        raise InvalidInput([Fault("", _reason(raw, error))]) from None
    return data


def _reason(raw: bytes, error: Exception) -> str:
    if not raw.strip():
        return "The input is empty; send a JSON object."
    if isinstance(error, json.JSONDecodeError):
        return f"The input is not JSON at line {error.lineno}, column {error.colno} ({error.msg}); correct it there."
    if isinstance(error, UnicodeError):
        return "The input is not text in UTF-8 or UTF-16; save it as UTF-8."
    if isinstance(error, RecursionError):
        return "The JSON is nested too deeply; no request needs more than 8 levels."
    return "The JSON holds a number with too many digits; shorten it."


def _repeated_keys(value: Any, path: tuple[str | int, ...]) -> Iterator[Fault]:
    if len(path) > DEEPEST_NESTING:
        raise RecursionError
    if isinstance(value, _Repeating):
        for key in value.repeated:
            yield Fault(json_pointer(*path, key), f"The key {shown(key)} is repeated; keep the one that you mean.")
    children = value.items() if isinstance(value, dict) else enumerate(value)
    for step, child in children:
        if isinstance(child, dict | list):
            yield from _repeated_keys(child, (*path, step))
