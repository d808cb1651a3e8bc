import math
import pickle
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridmerit
from gridmerit import InvalidInput, solvers
from gridmerit.model import AuditRequest, Limits, Request, parse
from tests.support.fleets import problem, unit


def faults_of(request, limits=Limits()):  # noqa: B008
    with pytest.raises(InvalidInput) as caught:
        solvers.accept(request, limits)
    return dict(caught.value.errors)


def fuel(low, high, **terms):
    return {"min_mw": low, "max_mw": high, "linear": 1} | terms


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"min_mw": 120}, "/min_mw", ["120", "100", "swap"]),
        ({"min_mw": "5"}, "/min_mw", ['"5"', "without quotes"]),
        ({"min_mw": True}, "/min_mw", ["true", "not a number"]),
        ({"max_mw": math.nan}, "/max_mw", ["finite"]),
        ({"max_mw": 10**400}, "/max_mw", ["30 digits"]),
        ({"ramp_up_mw_per_hr": 5}, "/ramp_up_mw_per_hr", ['"ramp_up_mw_per_hour"']),
        ({"ramp_up_mw_per_hr": None}, "/ramp_up_mw_per_hr", ["not a known field"]),
        ({"ramp_up_mw_per_hour": -1}, "/ramp_up_mw_per_hour", ["-1", "at least 0"]),
        ({"a/b~": 1}, "/a~1b~0", ["not a known field"]),
        ({"name": "a\0b"}, "/name", ["NUL"]),
        ({"name": "\ud800"}, "/name", ["surrogate"]),
        ({"cost": {"a": 1}}, "/cost/a", ["quadratic"]),
        ({"cost": {"linear": 1, "points": [[0, 0], [100, 1]]}}, "/cost", ["mixes linear and points"]),
        ({"cost": {"points": [[0, 0], [50, 500]]}}, "/cost/points", ["0 to 50", "0 to 100"]),
        ({"cost": {"points": [[0, 0], [0, 5], [100, 9]]}}, "/cost/points/1", ["rising"]),
        ({"cost": {"points": [[0, 0], [100]]}}, "/cost/points/1", ["at least 2"]),
        ({"cost": {"fuels": [fuel(0, 40), fuel(50, 100)]}}, "/cost/fuels/1/min_mw", ["50", "40", "adjoin"]),
        ({"cost": {"fuels": [fuel(0, 90)]}}, "/cost/fuels", ["0 to 90"]),
        ({"cost": {"fuels": [fuel(0, 100, lineer=1)]}}, "/cost/fuels/0/lineer", ['"linear"']),
        ({"cost": {"cubic": 1e17}}, "/cost", ["larger unit"]),
        ({"cost": {"valve_amplitude": 1, "valve_frequency": 100}}, "/cost/valve_frequency", ["2000"]),
        ({"emission": {"exp_amplitude": 1, "exp_rate": 8}}, "/emission/exp_rate", ["overflow", "per MW"]),
        ({"available_mw": [50, 60, 70]}, "/available_mw", ["3 values", "has 2"]),
        ({"available_mw": [50, "x"]}, "/available_mw/1", ['"x"']),
        ({"min_mw": 40, "available_mw": [50, 20]}, "/available_mw/1", ["period 1", "20", "40", "online"]),
        ({"must_run_mw": 120}, "/must_run_mw", ["120", "100"]),
        ({"prohibited_zones_mw": [[70, 40]]}, "/prohibited_zones_mw/0", ["[70, 40]"]),
    ],
)
def test_a_bad_unit_gets_one_fault_with_the_value_and_the_fix(fields, pointer, words):
    faults = faults_of({"problem": problem([unit() | fields], [50, 50])})
    assert list(faults) == ["/problem/units/0" + pointer]
    for word in words:
        assert word in faults["/problem/units/0" + pointer]


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"units": []}, "/units"),
        ({"units": [unit(name="G2"), unit()]}, "/units/1/name"),
        ({"demand_mw": []}, "/demand_mw"),
        ({"demand_mw": None}, "/demand_mw"),
        ({"losses": {"b": [[1e-4], [1e-4]]}}, "/losses/b"),
        ({"losses": {"b": [[1e-4, 0]]}}, "/losses/b/0"),
        ({"losses": {"b0": []}}, "/losses/b0"),
        ({"losses": {"base_mva": 0}}, "/losses/base_mva"),
        ({"max_loss_fraction": 5}, "/max_loss_fraction"),
        ({"reserve_up_mw": [1, 2]}, "/reserve_up_mw"),
        ({"shortage_price": -1}, "/shortage_price"),
        ({"period_minutes": 0}, "/period_minutes"),
        ({"start_time": "2026-01-01T00:00:00"}, "/start_time"),
        ({"start_time": 1700000000}, "/start_time"),
        ({"start_time": "9999-12-31T23:30:00Z"}, "/start_time"),
    ],
)
def test_a_bad_problem_field_is_pointed_at(fields, pointer):
    assert list(faults_of({"problem": problem([unit()], 50) | fields})) == ["/problem" + pointer]


def test_faults_of_every_kind_come_back_at_once():
    units = [unit(min_mw="low"), unit(min_mw=120, colour="red"), unit(available_mw=[1, 2, 3]), 7]
    request = {
        "problem": problem(units, [50, 60], losses={"b0": [0]}, period_minutes=-1),
        "solver": {"method": "exakt", "trials": 10**6},
        "lable": "x",
    }
    assert set(faults_of(request)) == {
        "/problem/units/0/min_mw",
        "/problem/units/1/colour",
        "/problem/units/1/min_mw",
        "/problem/units/2/available_mw",
        "/problem/units/3",
        "/problem/losses/b0",
        "/problem/period_minutes",
        "/solver/method",
        "/solver/trials",
        "/lable",
    }


def test_exact_takes_no_options():
    request = {"problem": problem([unit()], 50), "solver": {"options": {"population": 5}}}
    assert list(faults_of(request)) == ["/solver/options/population"]


@pytest.mark.parametrize(
    ("limits", "pointer"),
    [
        (Limits(units=2), "/problem/units"),
        (Limits(units_with_b=2), "/problem/losses/b"),
        (Limits(periods=3), "/problem/demand_mw"),
        (Limits(unit_periods=11), "/problem/demand_mw"),
        (Limits(time_limit_seconds=5), "/solver/time_limit_seconds"),
    ],
)
def test_each_limit_is_named(limits, pointer):
    request = {"problem": problem([unit()] * 3, [50] * 4, losses={"b": np.zeros((3, 3)).tolist()}), "solver": {}}
    assert "limit" in faults_of(request, limits)[pointer]


def test_null_means_absent():
    bare = problem([unit()], 50)
    nulls = problem([unit(cost={"linear": 10, "cubic": None}, online=None)], 50, period_minutes=None, losses=None)
    assert solvers.accept({"problem": nulls, "solver": None, "priority": None}) == solvers.accept({"problem": bare})


def test_an_offline_unit_may_have_crossed_limits():
    units = [unit(40, available_mw=[0, 50], online=[False, True]), unit()]
    assert gridmerit.solve(problem(units, [50, 50])).status == "optimal"


def test_a_request_survives_a_round_trip_through_json():
    offer = unit(cost={"points": [[0, 0], [100, 900]]}, online=[True])
    request = solvers.accept({"problem": problem([offer], [50], start_time="2026-03-29T00:30:00+01:00")})
    assert Request.model_validate_json(request.model_dump_json()) == request
    assert solvers.accept(request.model_dump(mode="json")) == request


def test_python_callers_may_pass_models_tuples_and_arrays():
    cheap = gridmerit.Unit(min_mw=0, max_mw=100, cost=gridmerit.Cost(linear=10))
    dear = unit(max_mw=np.int64(100), linear=np.float32(50), online=np.array([True, True]))
    data = problem((cheap, dear), np.array([50, 150]), start_time=datetime(2026, 1, 1, tzinfo=UTC))
    assert gridmerit.solve(data, gridmerit.Solver(seed=1)).objective == pytest.approx(4000)


def test_models_built_in_python_still_meet_the_rules():
    inverted = gridmerit.Problem(units=[gridmerit.Unit(min_mw=9, max_mw=1, cost=gridmerit.Cost())], demand_mw=5)
    with pytest.raises(InvalidInput, match="/problem/units/0/min_mw"):
        gridmerit.solve(inverted)


def test_an_audit_needs_a_row_per_period_and_an_output_per_unit():
    with pytest.raises(InvalidInput) as caught:
        parse(AuditRequest, {"problem": problem([unit()], [50, 50]), "output_mw": [[25, 25]]})
    assert [fault.pointer for fault in caught.value.errors] == ["/output_mw", "/output_mw/0"]


def test_a_flood_of_faults_is_cut_short_and_says_so():
    with pytest.raises(InvalidInput) as caught:
        solvers.accept({"problem": problem([unit()], ["x"] * 1500)})
    errors = pickle.loads(pickle.dumps(caught.value)).errors
    assert len(errors) == 1001
    assert errors[-1].detail.startswith("500 more")


JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(st.characters(), max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(st.characters(), max_size=3), inner, max_size=2)
    ),
    max_leaves=5,
)


def places(value):
    for key, child in list(value.items() if isinstance(value, dict) else enumerate(value)):
        yield value, key
        if isinstance(child, dict | list):
            yield from places(child)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_junk_anywhere_is_accepted_or_explained(data):
    units = [
        unit(name="A", ramp=5, initial_mw=9, online=[True, False], emission={"exp_amplitude": 1, "exp_rate": 0.01}),
        unit(cost={"points": [[0, 0], [100, 9]]}, available_mw=[50, 60], prohibited_zones_mw=[[1, 2]]),
        unit(cost={"fuels": [fuel(0, 50), fuel(50, 100, valve_amplitude=1, valve_frequency=0.1)]}),
    ]
    losses = {"b": np.eye(3).tolist(), "b0": [0, 0, 0], "base_mva": 100}
    request = {
        "problem": problem(units, [50, 60], losses=losses, start_time="2026-01-01T00:00:00Z"),
        "solver": {"method": "exact", "options": {}},
    }
    for _ in range(2):
        holder, key = data.draw(st.sampled_from(list(places(request))))
        holder[key] = data.draw(JUNK)
    try:
        texts = [warning.message for warning in solvers.review(solvers.accept(request))]
    except InvalidInput as invalid:
        texts = [pointer + detail for pointer, detail in invalid.errors]
        assert texts
    assert all(b"\0" not in text.encode() for text in texts)
