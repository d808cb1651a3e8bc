import runpy
from pathlib import Path

import pytest

from gridmerit import Client

DOCS = Path(__file__).parents[1] / "docs"


def test_the_loop_rides_through_a_derating_a_trip_and_a_return(sqlite_service):
    script = runpy.run_path(str(DOCS / "ems_loop.py"))
    with Client(sqlite_service.url) as client:
        results = list(script["run"](client))
    assert {result.status for result in results} == {"optimal"}
    now = [result.periods[0] for result in results]
    coal, gas, _ = zip(*(period.output_mw for period in now), strict=True)
    assert coal[2:4] == pytest.approx((400, 330))
    assert gas[7:13] == pytest.approx((0, 0, 0, 0, 60, 90))
    assert [cycle for cycle, period in enumerate(now) if period.shortage_mw] == [7]
    widened = [cycle for cycle, result in enumerate(results) if "ramp_widened" in [w.code for w in result.warnings]]
    assert widened == [3, 11]
    lines = [f"{5 * cycle:2} min  {script['describe'](result)}" for cycle, result in enumerate(results)]
    shown = [line for line in (DOCS / "ems.md").read_text().splitlines() if " min  coal" in line]
    assert shown
    assert set(shown) <= set(lines)
