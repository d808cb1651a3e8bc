"""Pydantic's errors, reworded to give the value, the rule and the fix."""

from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from gridmerit.model.base import SERIES_TAGS
from gridmerit.model.faults import Fault, json_pointer, shown, suggestion

Path = tuple[str | int, ...]

_RULES = {
    "float_type": "is not a number; write one, without quotes",
    "int_type": "is not a whole number; write one, without quotes",
    "bool_type": "is not true or false; write one of them, without quotes",
    "string_type": "is not text; put it in quotes",
    "string_unicode": "holds half a surrogate pair; send valid Unicode",
    "list_type": "is not a list; write one, in square brackets",
    "dict_type": "is not an object; write one, in braces",
    "model_type": "is not an object; write one, in braces",
    "finite_number": "is not a finite number; give one, or leave the field out",
    "greater_than": "is too small; give a value above {gt}",
    "greater_than_equal": "is too small; give at least {ge}",
    "less_than": "is too large; give a value below {lt}",
    "less_than_equal": "is too large; give at most {le}",
    "too_short": "is too short; give at least {min_length}",
    "too_long": "is too long; give at most {max_length}",
    "string_too_short": "is empty; give some text, or leave the field out",
    "string_too_long": "is too long; give at most {max_length} characters",
    "literal_error": "is not a choice here; use {expected}",
    "value_error": "{error}",
}
_LETTER_ADVICE = (
    "Books disagree on which letter is the quadratic term, so use the names constant, linear, quadratic, cubic, "
    "valve_amplitude and valve_frequency."
)


def path_of(error: ErrorDetails) -> Path:
    return tuple(step for step in error["loc"] if step not in SERIES_TAGS)


def explain(model: type[BaseModel], error: ErrorDetails) -> Fault:
    path = path_of(error)
    return Fault(json_pointer(*path), _detail(model, path, error))


def _detail(model: type[BaseModel], path: Path, error: ErrorDetails) -> str:
    name = next((step for step in reversed(path) if isinstance(step, str)), "the input")
    if error["type"] == "extra_forbidden":
        known = _fields_at(model, path[:-1])
        is_letter = name.lower() in tuple("abcdef") and "quadratic" in known
        return f"{shown(name)} is not a known field. {_LETTER_ADVICE if is_letter else suggestion(name, known)}"
    if error["type"] == "missing":
        return f"{name} is required; add it."
    subject = f"An entry of {name}" if path and isinstance(path[-1], int) else name
    rule = _RULES.get(error["type"])
    if rule is None:
        return f"{subject} is {shown(error['input'])}: {error['msg']}."
    context = {key: shown(value) if isinstance(value, float) else value for key, value in error.get("ctx", {}).items()}
    return f"{subject} ({shown(error['input'])}) {rule.format(**context)}."


def _fields_at(model: type[BaseModel], path: Path) -> list[str]:
    for step in path:
        if step in model.model_fields:
            model = _model_within(model.model_fields[str(step)].annotation) or model
    return list(model.model_fields)


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)
