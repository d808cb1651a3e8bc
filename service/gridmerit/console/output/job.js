// One job: its progress while it runs, then its result.

import { follow, getBlob, post } from "../api.js";
import { dispatchChart } from "../charts/dispatch.js";
import { groupUnits } from "../charts/groups.js";
import { periodCharts } from "../charts/periods.js";
import { searchChart } from "../charts/search.js";
import { button, card, download, fill, make } from "../dom.js";
import { amount, count, duration, gapPercent } from "../format.js";
import { errorNotice, warningNotice } from "./notices.js";
import * as stage from "./stage.js";
import { pager, table } from "./table.js";
import { unitCards } from "./units.js";
import { figures, runningBanner, shortfallNotice, totals, verdict } from "./verdict.js";

function liveView(path, signal) {
  const head = runningBanner(() => post(`${path}/cancel`));
  const [numbers, chart] = [make("div"), make("div")];
  const points = [];
  let search = null;
  function onUpdate({ state, progress }) {
    head.update(state, progress ? "Cancel keeps the best schedule so far." : "No schedule yet.");
    if (!progress || progress.seconds === points.at(-1)?.seconds) return;
    // A job whose solver was lost starts again.
    if (progress.seconds < points.at(-1)?.seconds) points.length = 0;
    points.push(progress);
    const { objective, lower_bound: bound, gap, seconds } = progress;
    fill(
      numbers,
      figures([
        ["Best so far", amount(objective)],
        ["Lower bound", amount(bound)],
        ["Gap", gap == null ? "–" : gapPercent(gap)],
        ["Last improved at", duration(seconds)],
      ]),
    );
    if (search) return search.update(points);
    search = searchChart(points);
    fill(chart, card("Search", search.node));
  }
  head.update("queued");
  stage.show(make("div.appear", head.node, numbers, chart));
  return follow(path, { signal, onUpdate, onConnection: head.onConnection });
}

function downloads(job, path) {
  const trouble = make("div");
  const name = `schedule-${job.id.slice(-8)}`;
  const saveCsv = () =>
    getBlob(`${path}/schedule.csv`).then(
      (blob) => download(blob, `${name}.csv`),
      (error) => fill(trouble, errorNotice(error)),
    );
  const saveJson = () => download(new Blob([JSON.stringify(job.result)], { type: "application/json" }), `${name}.json`);
  return [make("div.actions.corner", button("Download CSV", saveCsv), button("JSON", saveJson)), trouble];
}

function trialsCard({ count: runs, best, mean, worst, std, mean_seconds: seconds }) {
  const spread = [
    ["Best", best],
    ["Mean", mean],
    ["Worst", worst],
    ["Deviation", std],
  ];
  return card(
    count(runs, "trial"),
    figures([...spread.map(([label, value]) => [label, amount(value)]), ["Mean time", duration(seconds)]]),
  );
}

function alternativesCard({ alternatives, periods, unit_names: names }) {
  const showsOutputs = periods.length === 1 && names.length <= 12;
  const outputs = names.map((name, index) => ({ title: name, cell: (other) => amount(other.output_mw[0][index]) }));
  const columns = [
    { title: "Objective", cell: (other) => amount(other.objective) },
    { title: "Cost", cell: (other) => amount(other.total_cost) },
    { title: "Losses (MWh)", cell: (other) => amount(other.total_loss_mwh) },
    ...(showsOutputs ? outputs : []),
  ];
  return card(
    "Other schedules found",
    pager("schedules", 10, alternatives, (page) => table("Other schedules", columns, page)).node,
  );
}

function scheduleCards(job, path, problem) {
  const { result } = job;
  const { groups, colours } = groupUnits(result, (problem.period_minutes ?? 60) / 60);
  const units = unitCards({ problem, result, colours });
  return [
    totals(result),
    card("Dispatch", downloads(job, path), dispatchChart(result, groups, units.showPeriod)),
    result.periods.length > 1 && periodCharts(result),
    units.nodes,
    result.trials && trialsCard(result.trials),
    result.alternatives?.length > 0 && alternativesCard(result),
  ];
}

export function describe(problem, label) {
  const periods = Array.isArray(problem.demand_mw) ? problem.demand_mw.length : 1;
  const parts = [
    label !== problem.name && label,
    problem.name,
    `${count(problem.units.length, "unit")}, ${count(periods, "period")}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

/** `warnings` are the console's own, about how the problem was put together. */
export async function showJob({ path, problem, warnings, signal }) {
  const job = await liveView(path, signal);
  const { result } = job;
  stage.show(
    verdict(job, describe(problem, job.label)),
    result && shortfallNotice(result),
    warningNotice([...(result?.warnings ?? []), ...warnings]),
    result?.periods.length > 0 && scheduleCards(job, path, problem),
    result?.history.length > 1 && card("Search", searchChart(result.history).node),
  );
}
