// The schedule unit by unit: cost curves and figures for one period, and the table of all periods.

import { costCurve, curveLegend } from "../charts/curves.js";
import { card, field, make } from "../dom.js";
import { amount, clockTime, fixed, utcOffset, words } from "../format.js";
import { pager, table } from "./table.js";

const CURVES_A_PAGE = 6;
const ROWS_A_PAGE = 24;
const COLUMNS_A_PAGE = 10;

const inPeriod = (series, period) => (Array.isArray(series) ? series[period] : series);

/** A unit as it stands in one period. */
function standing({ problem, result, colours }, index, period) {
  const unit = problem.units[index];
  const figures = result.periods[period];
  const online = figures.limited_by[index] !== "offline";
  return {
    unit,
    online,
    name: result.unit_names[index],
    colour: colours[index],
    floor: online ? Math.max(unit.min_mw, inPeriod(unit.must_run_mw, period) ?? -Infinity) : null,
    ceiling: online ? Math.min(unit.max_mw, inPeriod(unit.available_mw, period) ?? Infinity) : null,
    output: figures.output_mw[index],
    cost: figures.unit_cost[index],
    costPerHour: (figures.unit_cost[index] * 60) / (problem.period_minutes ?? 60),
    penalty: figures.penalty_factor[index],
    limit: words(figures.limited_by[index] ?? ""),
  };
}

function rangeBar({ online, floor, ceiling, output, colour }) {
  const share = ceiling > floor ? (output - floor) / (ceiling - floor) : 1;
  return (
    online &&
    make(
      "span.range",
      { "aria-hidden": "true" },
      make("i", { style: { width: `${100 * share}%`, background: colour } }),
    )
  );
}

function unitTable({ problem }, standings) {
  const columns = [
    { title: "Unit", text: true, cell: ({ name }) => name },
    { title: "Output (MW)", cell: ({ output }) => make("b", fixed(output, 3)) },
    { title: "Floor", cell: ({ floor }) => fixed(floor, 1) },
    { title: make("span.unseen", "Place between floor and ceiling"), cell: rangeBar },
    { title: "Ceiling", cell: ({ ceiling }) => fixed(ceiling, 1) },
    { title: "Cost", cell: ({ cost }) => amount(cost) },
    problem.losses && { title: "Penalty factor", cell: ({ penalty }) => fixed(penalty, 4) },
    { title: "Held by", text: true, cell: ({ limit }) => limit },
  ];
  return table("Set-points", columns, standings);
}

function periodColumns({ periods }) {
  const ifUsed = (title, name) =>
    periods.some((period) => period[name]) && { title, cell: (at) => amount(periods[at][name]) };
  const start = periods[0].start_time;
  return [
    { title: "Period", cell: String },
    start && { title: `Start (${utcOffset(start)})`, text: true, cell: (at) => clockTime(periods[at].start_time) },
    { title: "Demand", cell: (at) => amount(periods[at].demand_mw) },
    ifUsed("Loss", "loss_mw"),
    ifUsed("Shortage", "shortage_mw"),
    ifUsed("Surplus", "surplus_mw"),
    ifUsed("Reserve up short", "reserve_up_shortage_mw"),
    ifUsed("Reserve down short", "reserve_down_shortage_mw"),
    { title: "Price", cell: (at) => amount(periods[at].marginal_price) },
    { title: "Cost", cell: (at) => amount(periods[at].cost) },
  ];
}

/** Periods down and units across, paged both ways. */
function scheduleTable(result, indices) {
  const shared = periodColumns(result);
  const unitColumn = (index) => ({
    title: make("span.name", result.unit_names[index]),
    cell: (at) => fixed(result.periods[at].output_mw[index]),
  });
  let across = [];
  const down = pager("periods", ROWS_A_PAGE, [...result.periods.keys()], (page) =>
    table("Schedule", [...shared, ...across], page),
  );
  return pager("columns of units", COLUMNS_A_PAGE, indices, (page) => {
    across = page.map(unitColumn);
    down.redraw();
    return down.node;
  });
}

function periodPicker(periods, onPick) {
  const name = (at) => `${at}${periods[at].start_time ? ` · ${clockTime(periods[at].start_time)}` : ""}`;
  const shown = make("span.hint");
  const slider = make("input", { type: "range", min: 0, max: periods.length - 1, value: 0 });
  const describe = () => {
    shown.textContent = `Period ${name(slider.value)} · ${amount(periods[slider.value].demand_mw)} MW`;
    slider.setAttribute("aria-valuetext", shown.textContent);
  };
  let frame = 0;
  const pick = (period) => {
    slider.value = period;
    describe();
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => onPick(period));
  };
  slider.oninput = () => pick(Number(slider.value));
  describe();
  const node = field("Period", slider);
  node.classList.add("period");
  node.append(shown);
  return { node, pick };
}

/** `view` is {problem, result, colours}. Returns the cards, and a function that turns them to a period. */
export function unitCards(view) {
  const { periods, unit_names: names } = view.result;
  const everyUnit = [...names.keys()];
  let period = 0;
  const standings = (page) => page.map((index) => standing(view, index, period));
  const curves = pager("curves", CURVES_A_PAGE, everyUnit, (page) =>
    page.length ? make("div.curves", standings(page).map(costCurve)) : make("p.hint", "No unit has that in its name."),
  );
  const rows = pager("units", ROWS_A_PAGE, everyUnit, (page) => unitTable(view, standings(page)));
  const schedule = periods.length > 1 ? scheduleTable(view.result, everyUnit) : null;
  const picker = periodPicker(periods, (picked) => {
    period = picked;
    [curves, rows].forEach((part) => part.redraw());
  });
  const oninput = ({ target }) => {
    const found = everyUnit.filter((index) => names[index].toLowerCase().includes(target.value.trim().toLowerCase()));
    [curves, rows, schedule].forEach((part) => part?.redraw(found));
  };
  const finder = names.length > CURVES_A_PAGE && field("Find a unit", make("input", { type: "search", oninput }));
  const controls = (schedule || finder) && make("div.controls", schedule && picker.node, finder);
  const nodes = [
    card("Units", controls, curveLegend(view.problem.units), curves.node, rows.node),
    schedule && card("Schedule", make("p.hint", "Power in MW, prices per MWh, costs per period."), schedule.node),
  ];
  return { nodes, showPeriod: picker.pick };
}
