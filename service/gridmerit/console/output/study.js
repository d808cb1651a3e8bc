// A study: methods side by side, or the front of a trade-off.

import { follow, post } from "../api.js";
import { comparisonChart, frontChart, frontValue, racingChart } from "../charts/studies.js";
import { clearPlots } from "../charts/plot.js";
import { card, fill, make } from "../dom.js";
import { amount, count, duration, percent, sentence } from "../format.js";
import { describe } from "./job.js";
import { warningNotice } from "./notices.js";
import * as stage from "./stage.js";
import { table } from "./table.js";
import { badge, banner, runningBanner } from "./verdict.js";

const jobLink = ({ job_id: id }, text) => (id ? make("a", { href: `#/jobs/${id}` }, text) : text);

const statusColumn = {
  title: "Status",
  text: true,
  cell: ({ status, state, error }) => [
    badge(status ?? state),
    status && state === "cancelled" && " cancelled",
    error && make("p.hint", error),
  ],
};

function methodCell(row) {
  const options = Object.entries(row.solver.options ?? {}).map(([name, value]) => `${name} ${value}`);
  return [jobLink(row, row.solver.method), options.length > 0 && make("p.hint", options.join(", "))];
}

function comparison({ rows: listed, exact }) {
  const rows = exact && !listed.some((row) => row.job_id === exact.job_id) ? [exact, ...listed] : listed;
  const hasTrials = rows.some((row) => row.trials);
  const statistic = (title, name) => hasTrials && { title, cell: ({ trials }) => amount(trials?.[name]) };
  const columns = [
    { title: "Method", text: true, cell: methodCell },
    statusColumn,
    { title: "Objective", cell: (row) => amount(row.objective) },
    { title: "Above exact", cell: (row) => percent(row.above_exact) },
    statistic("Mean", "mean"),
    statistic("Worst", "worst"),
    statistic("Deviation", "std"),
    { title: "Time", cell: (row) => duration(row.solve_seconds) },
  ];
  const unproven =
    exact?.status === "feasible" &&
    make("p.caution", "The exact run is not proven best, so a method may lie below it.");
  const measured = rows.filter((row) => row.above_exact != null && row.job_id !== exact?.job_id);
  const searches = measured.filter((row) => row.history?.length > 1);
  return [
    card("Methods", unproven, table("Comparison", columns, rows)),
    measured.length > 0 && card("Distance above exact", comparisonChart(measured)),
    searches.length > 0 && card("Convergence", racingChart(searches, exact.objective)),
  ];
}

function front({ rows, against }) {
  const found = rows.filter((row) => row.total_cost != null);
  const title = against === "losses" ? "Losses (MWh)" : "Emissions";
  const columns = [
    { title: "Schedule", text: true, cell: (row) => jobLink(row, `Point ${rows.indexOf(row) + 1}`) },
    statusColumn,
    { title: "Total cost", cell: (row) => amount(row.total_cost) },
    { title, cell: (row) => amount(frontValue(row, against)) },
    { title: "Time", cell: (row) => duration(row.solve_seconds) },
  ];
  const open = (row) => row.job_id && (location.hash = `#/jobs/${row.job_id}`);
  return [
    found.length > 0 && card(`Cost against ${against}`, frontChart(found, against, title, open)),
    rows.length > 0 && card("Points", table("Front", columns, rows)),
  ];
}

const body = (study) => (study.against ? front(study) : comparison(study));

function tally({ rows, against }) {
  if (against) return count(rows.filter((row) => row.total_cost != null).length, "point");
  return `${rows.filter((row) => row.status).length} of ${count(rows.length, "method")}`;
}

function head(study, about) {
  const kind = study.against ? "Trade-off" : "Comparison";
  const unsolvable = [study.exact, ...study.rows].find((row) => row?.status === "infeasible");
  const lines = [study.message && make("p.lead", study.message), make("p.hint", about)];
  if (unsolvable) {
    return banner(
      "infeasible",
      "Infeasible: no schedule exists",
      make("p", jobLink(unsolvable, "See the diagnosis")),
      lines,
    );
  }
  const ending = study.state === "succeeded" ? "" : ` ${study.state}`;
  return banner(study.state, sentence(`${kind}${ending}: ${tally(study)}`), lines);
}

export async function showStudy({ path, problem, warnings, signal }) {
  const running = runningBanner(() => post(`${path}/cancel`));
  const soFar = make("div");
  let drawn = "";
  function onUpdate(study) {
    running.update(study.state, `${tally(study)} so far.`);
    const states = JSON.stringify(study.rows.map((row) => [row.job_id, row.state]));
    if (states === drawn) return;
    drawn = states;
    clearPlots(soFar);
    fill(soFar, body(study));
  }
  running.update("queued");
  stage.show(make("div.appear", running.node, warningNotice(warnings), soFar));
  const study = await follow(path, { signal, onUpdate, onConnection: running.onConnection });
  stage.show(head(study, describe(problem, study.label)), warningNotice(warnings), body(study));
}
