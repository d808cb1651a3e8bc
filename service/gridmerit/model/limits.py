"""The largest requests that are accepted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gridmerit.model.faults import Fault


@dataclass(frozen=True)
class Limits:
    units: int = 10_000
    units_with_b: int = 1_500
    periods: int = 2_016
    unit_periods: int = 500_000
    valve_points: int = 2_000
    time_limit_seconds: float = 3_600
    trials: int = 10_000


DEFAULT_LIMITS = Limits()


def size_faults(problem: Any, pointer: str, limits: Limits) -> Iterator[Fault]:
    """Check a problem's size before it is validated, so that a refusal is quick."""
    units = _length(_member(problem, "units"))
    periods = _length(_member(problem, "demand_mw")) or 1
    if units > limits.units:
        yield Fault(f"{pointer}/units", f"{units} units pass the limit of {limits.units} units; merge or drop some.")
    elif units > limits.units_with_b and _member(_member(problem, "losses"), "b") is not None:
        detail = f"{units} units pass the limit of {limits.units_with_b} units with a loss matrix; use b0 alone."
        yield Fault(f"{pointer}/losses/b", detail)
    if periods > limits.periods:
        detail = f"{periods} periods pass the limit of {limits.periods} periods; split the horizon."
        yield Fault(f"{pointer}/demand_mw", detail)
    elif units <= limits.units and units * periods > limits.unit_periods:
        detail = f"{units} units × {periods} periods pass the limit of {limits.unit_periods}; split the horizon."
        yield Fault(f"{pointer}/demand_mw", detail)


def _member(holder: Any, name: str) -> Any:
    return holder.get(name) if isinstance(holder, dict) else getattr(holder, name, None)


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list) else 0
