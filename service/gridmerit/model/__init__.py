"""The problem, request and result types, and their validation."""

from gridmerit.model.audit import Audit, AuditedPeriod, Violation
from gridmerit.model.base import Model, Report
from gridmerit.model.faults import Fault, InvalidInput
from gridmerit.model.limits import DEFAULT_LIMITS, Limits
from gridmerit.model.parsing import parse
from gridmerit.model.problem import Cost, Emission, Fuel, Losses, Problem, Unit
from gridmerit.model.request import AuditRequest, Request, Solver
from gridmerit.model.result import (
    Alternative,
    Diagnosis,
    HistoryPoint,
    InputWarning,
    MethodInfo,
    Period,
    Progress,
    Result,
    Trials,
)

__all__ = [
    "DEFAULT_LIMITS",
    "Alternative",
    "Audit",
    "AuditRequest",
    "AuditedPeriod",
    "Cost",
    "Diagnosis",
    "Emission",
    "Fault",
    "Fuel",
    "HistoryPoint",
    "InputWarning",
    "InvalidInput",
    "Limits",
    "Losses",
    "MethodInfo",
    "Model",
    "Period",
    "Problem",
    "Progress",
    "Report",
    "Request",
    "Result",
    "Solver",
    "Trials",
    "Unit",
    "Violation",
    "parse",
]
