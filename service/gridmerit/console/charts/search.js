// The objective and the bound closing in on each other.

import { fill, make } from "../dom.js";
import { BLUE, GREEN, legend, plot } from "./plot.js";

const SERIES = [
  { key: "objective", name: "Best schedule", colour: BLUE, shape: "line" },
  { key: "lower_bound", name: "Lower bound", colour: GREEN, shape: "line" },
];

function figure(points) {
  const traces = SERIES.map(({ key, name, colour }) => ({
    name,
    x: points.map((point) => point.seconds),
    y: points.map((point) => point[key]),
    mode: "lines+markers",
    line: { color: colour, width: 2, shape: "hv" },
    marker: { size: 5 },
    hovertemplate: `${name}: %{y:,.3f}<extra></extra>`,
  }));
  const xaxis = { title: "Seconds", rangemode: "tozero", hoverformat: ".3~g" };
  return { traces, layout: { xaxis, yaxis: { title: "Objective" }, hovermode: "x unified" } };
}

export function searchChart(points) {
  const chart = plot("Objective and lower bound over time", 240, figure(points));
  const key = make("div");
  function update(latest) {
    chart.update(figure(latest));
    fill(key, legend(SERIES.filter((series) => latest.some((point) => point[series.key] != null))));
  }
  update(points);
  return { node: make("div", chart.node, key), update };
}
