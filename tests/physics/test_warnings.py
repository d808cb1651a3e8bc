import pytest

import gridmerit
from gridmerit import examples, solvers
from tests.support.fleets import problem, unit


def warnings_of(data, **request):
    return [(each.code, each.pointer) for each in solvers.review(solvers.accept({"problem": data} | request))]


@pytest.mark.parametrize(
    ("first", "fields", "code", "pointer"),
    [
        (unit(), {"losses": {"b": [[1e-4, 1e-5], [0, 1e-4]]}}, "asymmetric_losses", "/losses/b/0/1"),
        (unit(), {"losses": {"b": [[0.02, 0], [0, 0.02]]}}, "implausible_losses", "/losses"),
        (unit(initial_mw=120), {}, "initial_outside_limits", "/units/0/initial_mw"),
        (unit(ramp=10, available_mw=[100, 40]), {}, "ramp_widened", "/units/0/ramp_down_mw_per_hour"),
        (unit(ramp=10, must_run_mw=[0, 40]), {}, "ramp_widened", "/units/0/ramp_up_mw_per_hour"),
        (unit(cost={"linear": 0.007, "quadratic": 7}), {}, "swapped_cost_terms", "/units/0/cost"),
        (unit(), {"max_emissions": 5}, "no_effect", "/max_emissions"),
        (unit(), {"loss_price": 5}, "no_effect", "/loss_price"),
    ],
)
def test_a_probable_mistake_draws_one_warning(first, fields, code, pointer):
    assert warnings_of(problem([first, unit()], [100, 100], **fields)) == [(code, "/problem" + pointer)]


@pytest.mark.parametrize("name", [name for name in examples.names() if name != "day-6-as-printed"])
def test_sound_data_draws_none(name):
    assert warnings_of(examples.load(name)["problem"]) == []


def test_a_microgrid_with_a_large_quadratic_term_is_not_called_swapped():
    assert warnings_of(problem([unit(0, 0.05, cost={"linear": 200, "quadratic": 900})], 0.02)) == []


def test_trials_of_a_deterministic_method_draw_a_warning():
    assert warnings_of(problem([unit()], 50), solver={"trials": 5}) == [("no_effect", "/solver/trials")]


def test_warnings_come_with_an_infeasible_result():
    result = gridmerit.solve(problem([unit()], 90, losses={"b": [[0.02]]}))
    assert (result.status, [each.code for each in result.warnings]) == ("infeasible", ["implausible_losses"])
    assert "base_mva" in result.warnings[0].message


def test_a_schedule_that_burns_power_in_the_loss_formula_draws_a_warning():
    result = gridmerit.solve(problem([unit(20, 100)], 9, losses={"b": [[0.01]]}))
    assert result.periods[0].output_mw == pytest.approx([90])
    assert [each.code for each in result.warnings] == ["implausible_losses"]
    assert "wholly lost" in result.warnings[0].message
