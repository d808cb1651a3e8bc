// Price and losses by period.

import { card, make } from "../dom.js";
import { utcOffset } from "../format.js";
import { AMBER, BLUE, plot } from "./plot.js";

// Plotly shows a time as it is written and ignores offsets, so times go to it on the problem's own clock.
const toNumber = (place) => (typeof place === "string" ? Date.parse(`${place}Z`) : place);

/** The outer edges of the first and the last period. */
function edges(x) {
  const [first, second, last] = [x[0], x[1], x.at(-1)].map(toNumber);
  const ends = [first - (second - first) / 2, last + (second - first) / 2];
  return typeof x[0] === "string" ? ends.map((end) => new Date(end).toISOString().slice(0, -1)) : ends;
}

/** The periods' places on a chart, and the axis for them. */
export function timeAxis(periods) {
  const start = periods[0].start_time;
  const x = start ? periods.map((period) => period.start_time.replace(/Z$|[+-]\d\d:\d\d$/, "")) : [...periods.keys()];
  const kind = start
    ? { type: "date", title: `Start of period (${utcOffset(start)})` }
    : { title: "Period", ...(periods.length <= 12 && { dtick: 1 }) };
  return { x, xaxis: { ...kind, showgrid: false, zeroline: false, range: edges(x) } };
}

/** A stepped line stops in the middle of the first and last periods; this draws the rest. */
export function stepEnds(x, y, line) {
  const [from, to] = edges(x);
  const [first, last] = [y[0], y.at(-1)];
  return {
    x: [from, x[0], null, x.at(-1), to],
    y: [first, first, null, last, last],
    mode: "lines",
    line,
    hoverinfo: "skip",
  };
}

function seriesCard(title, unit, periods, name, colour) {
  const { x, xaxis } = timeAxis(periods);
  const y = periods.map((period) => period[name]);
  const trace = {
    x,
    y,
    // Markers keep a lone value between two gaps in sight.
    mode: y.includes(null) ? "lines+markers" : "lines",
    line: { color: colour, width: 2, shape: "hvh" },
    marker: { size: 4 },
    hovertemplate: `%{y:,.3f} ${unit}<extra></extra>`,
  };
  const layout = { xaxis, yaxis: { title: unit, fixedrange: true, ...steadyRange(y) }, hovermode: "x unified" };
  const gaps = y.includes(null) && make("p.hint", "A gap is a period with no price: no more can be served in it.");
  return card(
    title,
    plot(`${title} by period`, 200, { traces: [trace, stepEnds(x, y, trace.line)], layout }).node,
    gaps,
  );
}

/** Keeps rounding noise in a flat series from filling the chart. */
function steadyRange(values) {
  const known = values.filter((value) => value != null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const room = Math.max(Math.abs(high), 1) / 10;
  return known.length && high - low < room * 1e-4 ? { range: [low - room, high + room] } : {};
}

export const periodCharts = ({ periods }) =>
  make(
    "div.pair",
    seriesCard("Marginal price", "per MWh", periods, "marginal_price", AMBER),
    periods.some((period) => period.loss_mw) && seriesCard("Losses", "MW", periods, "loss_mw", BLUE),
  );
