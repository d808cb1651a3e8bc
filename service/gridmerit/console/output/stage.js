// The pane that shows one thing at a time, and knows which problem that thing belongs to.

import { clearPlots } from "../charts/plot.js";
import { byId, fill } from "../dom.js";
import * as editor from "../input/editor.js";

let showing = new AbortController();
let owner = null;

function markIfStale() {
  const stale = owner !== null && owner !== editor.text();
  byId("stale").hidden = !stale;
  byId("stage").classList.toggle("stale", stale);
}

/** Stops whatever was filling the pane. Returns a signal that aborts when the pane is next opened. */
export function open(title) {
  showing.abort();
  showing = new AbortController();
  document.title = title ? `${title} · gridmerit` : "gridmerit";
  belongsTo(null);
  return showing.signal;
}

export function show(...nodes) {
  clearPlots(byId("stage"));
  fill(byId("stage"), nodes);
}

/** Ties the pane to a problem's text: from now on any other text in the editor marks it as out of date. */
export function belongsTo(problem) {
  owner = problem;
  markIfStale();
}

/** Brings the pane's top into view and moves the keyboard there. */
export function drawEye() {
  const output = byId("output");
  output.focus({ preventScroll: true });
  const { top } = output.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) output.scrollIntoView();
}

editor.onChange(markIfStale);
byId("revert").onclick = () => editor.load(owner, "job");
