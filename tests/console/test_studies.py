"""Comparisons and trade-offs."""

from tests.console.driver import expect


def test_a_comparison_has_a_row_for_each_method_that_can_take_the_problem(console, sqlite_service):
    console.pick("valve-3")
    console.field("Compare").check()
    for box in console.page.get_by_role("checkbox").all():
        box.set_checked(box.get_attribute("value") in ("newton", "de", "pso"))
    console.field("Trials").fill("2")
    assert console.run("Compare methods") == "succeeded"
    expect(console.field("Warnings")).to_contain_text("newton")
    study = sqlite_service.http.get(f"/v1/studies/{console.job_id()}").json()
    rows = console.rows("Comparison")
    assert [row[:2] for row in rows] == [["exact", "✓ optimal"], ["de", "≈ feasible"], ["pso", "≈ feasible"]]
    assert [row[2] for row in rows] == [f"{row['objective']:,.2f}" for row in study["rows"]]
    assert rows[1][4] == f"{study['rows'][1]['trials']['mean']:,.2f}"
    assert list(console.series("Each method's distance above the exact result, over time")) == ["de", "pso"]

    console.page.reload()
    assert console.rows("Comparison") == rows
    expect(console.stale).to_be_hidden()
    console.page.get_by_role("link", name="pso").click()
    expect(console.verdict).to_contain_text("Feasible, not proven best")


def test_a_front_trades_cost_for_losses_and_its_link_shows_the_original_problem(console, sqlite_service):
    console.pick("two-units-losses")
    console.field("Trade-off").check()
    console.field("Points").fill("4")
    assert console.run("Trace the front") == "succeeded"
    problem = console.problem()
    rows = sqlite_service.http.get(f"/v1/studies/{console.job_id()}").json()["rows"]
    (front,) = console.traces("Cost against losses")
    assert len(rows) == 4
    assert front["y"] == sorted(row["total_cost"] for row in rows)
    assert front["x"] == sorted((row["total_loss_mwh"] for row in rows), reverse=True)

    console.page.get_by_role("link", name="Point 4").click()
    assert console.figure("Total cost") == f"{rows[3]['total_cost']:,.2f}"
    console.page.go_back()
    console.page.reload()
    assert len(console.rows("Front")) == 4
    assert console.problem() == problem
