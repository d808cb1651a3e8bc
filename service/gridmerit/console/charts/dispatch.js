// Outputs stacked against demand.

import { make } from "../dom.js";
import { count, rough } from "../format.js";
import { timeAxis } from "./periods.js";
import { INK, PALETTE, RED, legend, literal, plot } from "./plot.js";

// Cheap to dear.
const BAND_COLOURS = ["#1f4571", "#2f6fad", "#58a3cf", "#7cc4b2", "#b5d381", "#f0d264", "#f0a63c", "#dd7444"];
const CONSUMER_COLOUR = "#8d6cc0";
const IDLE_COLOUR = "#7d8b99";
const MOST_BARS = 200;

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Producers in merit order, cut into bands of about equal energy. */
function meritBands(producers) {
  const total = sum(producers.map(({ energy }) => energy));
  const bands = BAND_COLOURS.map((colour) => ({ colour, members: [] }));
  let before = 0;
  for (const unit of producers.sort((one, other) => one.price - other.price)) {
    bands[Math.min(Math.floor((bands.length * before) / total), bands.length - 1)].members.push(unit);
    before += unit.energy;
  }
  return bands.filter(({ members }) => members.length);
}

function bandName(members) {
  const [low, high] = [members[0], members.at(-1)].map(({ price }) => rough(price));
  return `${low === high ? low : `${low} – ${high}`} · ${members.length > 1 ? count(members.length, "unit") : members[0].name}`;
}

/** The layers of the stack, and each unit's colour. A large fleet is banded by average cost per MWh. */
export function groupUnits({ periods, unit_names: names }, hours) {
  if (names.length <= PALETTE.length) {
    return { groups: names.map((name, index) => ({ name, colour: PALETTE[index], indices: [index] })), colours: PALETTE };
  }
  const units = names.map((name, index) => {
    const energy = hours * sum(periods.map((period) => period.output_mw[index]));
    const consumes = periods.some((period) => period.output_mw[index] < 0);
    return { name, index, energy, consumes, price: sum(periods.map((period) => period.unit_cost[index])) / energy };
  });
  const bands = meritBands(units.filter(({ consumes, energy }) => !consumes && energy > 0));
  const consumers = units.filter(({ consumes }) => consumes);
  const groups = [
    ...bands.map((band) => ({ ...band, name: bandName(band.members), isBand: true })),
    ...(consumers.length ? [{ name: `Pumps and loads · ${count(consumers.length, "unit")}`, colour: CONSUMER_COLOUR, members: consumers }] : []),
  ].map(({ members, ...group }) => ({ ...group, indices: members.map(({ index }) => index) }));
  const colours = names.map(() => IDLE_COLOUR);
  groups.forEach(({ indices, colour }) => indices.forEach((index) => (colours[index] = colour)));
  return { groups, colours };
}

/** Each group gives a layer above zero and one below, so that a pump never hides a generator. */
function layers(periods, groups) {
  const side = (group, pick) => ({
    ...group,
    values: periods.map((period) => sum(group.indices.map((index) => pick(0, period.output_mw[index])))),
  });
  const missed = (name, colour, value) => ({ name, colour, shape: "hatched", values: periods.map(value) });
  return [
    ...groups.flatMap((group) => [side(group, Math.max), side(group, Math.min)]),
    missed("Shortage", RED, (period) => period.shortage_mw),
    missed("Surplus", IDLE_COLOUR, (period) => -period.surplus_mw),
  ].filter(({ values }) => values.some((value) => Math.abs(value) > 1e-6));
}

function demandLines(periods) {
  const line = (name, shape, value) => ({ name, shape, colour: INK, values: periods.map(value) });
  const lossy = periods.some((period) => period.loss_mw);
  const withLosses = line("Demand + losses", "dotted", (period) => period.demand_mw + period.loss_mw);
  return [line("Demand", "line", (period) => period.demand_mw), ...(lossy ? [withLosses] : [])];
}

const pattern = ({ shape, colour }) => (shape ? { shape: "/", fgcolor: colour, bgcolor: "#fff", size: 7, solidity: 0.45 } : {});
const bar = (layer) => ({ type: "bar", name: literal(layer.name), marker: { color: layer.colour, pattern: pattern(layer) } });
const stroke = ({ shape }) => ({ color: INK, width: shape === "line" ? 2 : 1.5, dash: shape === "line" ? "solid" : "dot" });
const hover = (axis) => `%{fullData.name}: %{${axis}:,.2f} MW<extra></extra>`;

function onePeriod(stack, lines) {
  const label = (layer) => ({ text: layer.isBand || layer.shape ? "" : literal(layer.name), textposition: "inside", insidetextanchor: "middle", textangle: 0 });
  const traces = [
    ...stack.map((layer) => ({ ...bar(layer), ...label(layer), orientation: "h", x: layer.values, y: [0], width: 0.7 })),
    ...lines.map((line) => ({ name: line.name, mode: "lines", line: stroke(line), x: [...line.values, ...line.values], y: [-0.5, 0.5] })),
  ].map((trace) => ({ ...trace, hovertemplate: hover("x") }));
  const yaxis = { visible: false, range: [-0.5, 0.5], fixedrange: true };
  return { traces, layout: { barmode: "relative", xaxis: { title: "MW" }, yaxis, uniformtext: { mode: "hide", minsize: 11 } } };
}

/** Thousands of bars are slow to draw and too thin to see, so a long horizon is drawn as areas. */
const area = (layer) => ({
  name: literal(layer.name),
  stackgroup: layer.values.some((value) => value < 0) ? "below" : "above",
  line: { width: 0, shape: "hvh", color: layer.colour },
  fillcolor: layer.colour,
  fillpattern: pattern(layer),
});

function manyPeriods(periods, stack, lines) {
  const { x, xaxis } = timeAxis(periods);
  const draw = periods.length > MOST_BARS ? area : bar;
  const traces = [
    ...stack.map((layer) => ({ ...draw(layer), y: layer.values })),
    ...lines.map((line) => ({ name: line.name, mode: "lines", line: { ...stroke(line), shape: "hvh" }, y: line.values })),
  ].map((trace) => ({ ...trace, x, hovertemplate: hover("y") }));
  const bargap = periods.length > 48 ? 0 : 0.1;
  const layout = { barmode: "relative", bargap, xaxis, yaxis: { title: "MW", fixedrange: true }, hovermode: "x unified" };
  return { traces, layout: { ...layout, legend: { traceorder: "reversed" } } };
}

export function dispatchChart({ periods }, groups, onPeriod) {
  const [stack, lines] = [layers(periods, groups), demandLines(periods)];
  const label = "Outputs stacked against demand";
  const chart =
    periods.length === 1
      ? plot(label, 130, onePeriod(stack, lines))
      : plot(label, 310, manyPeriods(periods, stack, lines), ({ pointIndex }) => onPeriod(pointIndex));
  const banded = groups.some(({ isBand }) => isBand) && make("p.hint", "Units are banded by their average cost per MWh.");
  return [chart.node, legend([...groups, ...stack.filter(({ shape }) => shape), ...lines]), banded];
}
