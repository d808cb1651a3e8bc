// Price and losses by period.

import { card, make } from "../dom.js";
import { clockTime, utcOffset } from "../format.js";
import { AMBER, BLUE, plot } from "./plot.js";

/** The periods' places on a chart, and the axis for them. */
export function timeAxis(periods) {
  const start = periods[0].start_time;
  if (start) {
    const x = periods.map((period) => clockTime(period.start_time));
    return { x, xaxis: { type: "date", title: `Start of period (${utcOffset(start)})`, showgrid: false } };
  }
  const ticks = periods.length <= 12 ? { dtick: 1 } : {};
  const range = [-0.5, periods.length - 0.5];
  return { x: [...periods.keys()], xaxis: { title: "Period", showgrid: false, zeroline: false, range, ...ticks } };
}

function seriesCard(title, unit, periods, name, colour) {
  const { x, xaxis } = timeAxis(periods);
  const y = periods.map((period) => period[name]);
  const trace = {
    x,
    y,
    // Markers keep a lone value between two gaps in sight.
    mode: periods.length <= 48 || y.includes(null) ? "lines+markers" : "lines",
    line: { color: colour, width: 2, shape: "hvh" },
    marker: { size: 4 },
    hovertemplate: `%{y:,.3f} ${unit}<extra></extra>`,
  };
  const layout = { xaxis, yaxis: { title: unit, fixedrange: true, ...steadyRange(y) }, hovermode: "x unified" };
  const gaps = y.includes(null) && make("p.hint", "A gap is a period with no price: no more can be served in it.");
  return card(title, plot(`${title} by period`, 200, { traces: [trace], layout }).node, gaps);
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
