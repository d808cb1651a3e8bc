"""From one JSON document to another. These are the steps that a large body takes in a helper process."""

from gridmerit import solvers
from gridmerit.jobs.records import Draft
from gridmerit.model import AuditRequest, Limits, Result, parse
from gridmerit.model.decoding import decode_json
from gridmerit.model.job import Validation
from gridmerit.schedule_csv import schedule_csv


def draft_job(body: bytes, limits: Limits) -> Draft:
    return Draft.of(solvers.accept(decode_json(body), limits))


def validate(body: bytes, limits: Limits) -> bytes:
    warnings = solvers.review(solvers.accept(decode_json(body), limits))
    return Validation(warnings=warnings).model_dump_json().encode()


def audit(body: bytes, limits: Limits) -> bytes:
    return solvers.audit(parse(AuditRequest, decode_json(body), limits)).model_dump_json().encode()


def schedule_file(stored_result: bytes) -> bytes | None:
    """None if the result has no schedule. The byte-order mark tells Excel that the file is UTF-8."""
    result = Result.model_validate_json(stored_result)
    return schedule_csv(result).encode("utf-8-sig") if result.periods else None
