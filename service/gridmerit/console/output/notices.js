// Refusals and warnings, each with the way to its place in the input.

import { announce, button, make } from "../dom.js";
import { count } from "../format.js";
import * as editor from "../input/editor.js";
import { BadJson } from "../input/json-text.js";
import * as settings from "../input/settings.js";

const SHOWN_AT_FIRST = 4;

function placeLink(pointer, note, solvers) {
  const inProblem = /^\/problem(\/|$)/.test(pointer);
  const go = () => (inProblem ? editor.reveal(pointer.slice("/problem".length), note) : settings.reveal(pointer, solvers));
  return button(pointer, go, ".link.pointer");
}

function list(items, shownAtFirst) {
  const rest = items.slice(shownAtFirst);
  const more = rest.length > 0 && make("details", make("summary", `${rest.length} more`), make("ul", rest));
  return [make("ul", items.slice(0, shownAtFirst)), more];
}

export function warningNotice(warnings) {
  if (!warnings.length) return null;
  const item = ({ pointer, message }) => make("li", message, " ", pointer && placeLink(pointer, message));
  const title = count(warnings.length, "warning");
  return make("section.notice.warn", { "aria-label": "Warnings" }, make("h3", title), list(warnings.map(item), SHOWN_AT_FIRST));
}

function faultItems(error) {
  if (error instanceof BadJson) {
    return [make("li", error.message, " ", button("Show the place", () => editor.mark(error), ".link"))];
  }
  const item = ({ pointer, detail }) => make("li", pointer && placeLink(pointer, detail, error.solvers), " ", detail);
  return (error.errors ?? []).map(item);
}

/** What went wrong. `retry` is offered where the input was not the cause. */
export function errorNotice(error, retry) {
  const items = faultItems(error);
  const title = items.length ? `${count(items.length, "fault")} in the input` : "That did not work";
  const canRetry = retry && !items.length && error.status !== 404;
  announce(title);
  return make(
    "section.notice.bad",
    { role: "alert" },
    make("h2", title),
    items.length ? list(items, 5 * SHOWN_AT_FIRST) : make("p", error.message),
    canRetry && button(error.status === 401 ? "Enter a key" : "Try again", retry),
  );
}
