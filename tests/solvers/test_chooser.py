import gridmerit
from benchmarks.fleets import fleet
from gridmerit.solvers.exact import chooser, engines


def test_a_valve_point_day_ends_with_its_search_and_does_not_wait_for_scip(monkeypatch):
    loaded = []
    monkeypatch.setattr(chooser, "load", lambda name, control: loaded.append(name) or engines.load(name, control))
    result = gridmerit.solve(fleet(5, 24, valves=True, ramp_share=0.15), {"time_limit_seconds": 300})
    assert result.status == "feasible"
    assert result.gap < 0.01
    assert loaded == ["convex", "branch", "horizon"]
