// Plotly with the console's look. It is large, so it loads beside the page and charts appear when it has.

import { fill, make } from "../dom.js";

export const INK = "#16212e";
export const BLUE = "#1b5e9b";
export const AMBER = "#c77700";
export const RED = "#c0322b";
export const GREEN = "#19744a";
export const PALETTE = [
  "#2f6fad",
  "#f0a63c",
  "#3aa58b",
  "#8d6cc0",
  "#e07a5f",
  "#6cb8e0",
  "#9ab648",
  "#d67fb1",
  "#8a6f55",
  "#26476b",
  "#e3cb58",
  "#7d8b99",
  "#1f6f5c",
  "#b9a6e0",
  "#f2b8a2",
  "#a8d8c9",
];

const CONFIG = { displayModeBar: false, typesetMath: false, showTips: false, doubleClick: "reset" };
const AXIS = {
  gridcolor: "#e9edf2",
  zerolinecolor: "#aab4c0",
  automargin: true,
  ticklabelstandoff: 4,
  exponentformat: "none",
  separatethousands: true,
};
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#4d5b6b" };

const library = new Promise((resolve) => {
  const [onload, onerror] = [() => resolve(window.Plotly), () => resolve(null)];
  document.head.append(make("script", { src: "console/plotly.min.js", onload, onerror }));
});
const painters = new WeakMap();
// Fires once a chart is in the page, and whenever its size changes.
const sizes = new ResizeObserver((entries) => entries.forEach(({ target }) => painters.get(target)?.()));

/** Plotly reads tags, entities and %{templates} in text. Every name from a user passes through here. */
export const literal = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function fullLayout({ xaxis, yaxis, ...rest }, node) {
  const axis = ({ title, ...given } = {}) => ({ ...AXIS, ...given, title: { text: title, standoff: 8, font: FONT } });
  return {
    width: node.clientWidth,
    height: node.clientHeight,
    margin: { t: 8, r: 12, b: 8, l: 8 },
    font: FONT,
    showlegend: false,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    hoverlabel: { bgcolor: "#fff", bordercolor: "#c9d1db", font: { ...FONT, color: INK }, namelength: -1 },
    // On a touch screen a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    uirevision: "keep the zoom",
    ...rest,
    xaxis: axis(xaxis),
    yaxis: axis(yaxis),
  };
}

/** A chart of `figure` ({traces, layout}), named by `label` for those who cannot see it. */
export function plot(label, height, figure, onClick) {
  const node = make("div.plot", { role: "img", "aria-label": label, style: { height: `${height}px` } });
  async function paint() {
    const Plotly = await library;
    if (!painters.has(node) || !node.clientWidth) return;
    if (!Plotly) return fill(node, make("p.hint", "The chart library did not load. Reload the page."));
    const isFirst = !node.data;
    await Plotly.react(node, figure.traces, fullLayout(figure.layout, node), CONFIG);
    if (isFirst && onClick) node.on?.("plotly_click", ({ points }) => onClick(points[0]));
  }
  painters.set(node, paint);
  sizes.observe(node);
  function update(next) {
    figure = next;
    paint();
  }
  return { node, update };
}

/** Frees the charts inside a part of the page that is about to be replaced. */
export function clearPlots(container) {
  for (const node of container.querySelectorAll(".plot")) {
    sizes.unobserve(node);
    painters.delete(node);
    window.Plotly?.purge(node);
  }
}

/** Entries are {name, colour, shape?}. It is plain HTML, so it wraps on a phone and names stay text. */
export function legend(entries) {
  const item = ({ name, colour, shape = "box" }) => make("li", make(`i.${shape}`, { style: { color: colour } }), name);
  return make("ul.legend", entries.filter(Boolean).map(item));
}
