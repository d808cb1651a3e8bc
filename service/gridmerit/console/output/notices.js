// Refusals and warnings, each with the way to its place in the input.

import { announce, button, make } from "../dom.js";
import { count } from "../format.js";
import * as editor from "../input/editor.js";
import { BadJson } from "../input/json-text.js";
import * as settings from "../input/settings.js";

const SHOWN_AT_FIRST = 8;

function placeLink(pointer, note, solvers) {
  const inProblem = /^\/problem(\/|$)/.test(pointer);
  const go = () =>
    inProblem ? editor.reveal(pointer.slice("/problem".length), note) : settings.reveal(pointer, solvers);
  return button(pointer, go, ".link.pointer");
}

function list(items) {
  const rest = items.slice(SHOWN_AT_FIRST);
  const more = rest.length > 0 && make("details", make("summary", `${rest.length} more`), make("ul", rest));
  return [make("ul", items.slice(0, SHOWN_AT_FIRST)), more];
}

/** One item for each kind of warning, so that hundreds of one kind cannot bury another. */
export function warningNotice(warnings) {
  if (!warnings.length) return null;
  const kinds = new Map(warnings.map(({ code, message }) => [code ?? message, []]));
  for (const { code, pointer, message } of warnings) {
    kinds.get(code ?? message).push([message, " ", pointer && placeLink(pointer, message)]);
  }
  const alike = (rest) =>
    make(
      "details",
      make("summary", `${rest.length} more like this`),
      rest.map((line) => make("p", line)),
    );
  const items = [...kinds.values()].map(([first, ...rest]) => make("li", first, rest.length > 0 && alike(rest)));
  const title = make("h3", count(warnings.length, "warning"));
  return make("section.notice.warn", { "aria-label": "Warnings" }, title, list(items));
}

function faultItems(error) {
  if (error instanceof BadJson) {
    return [
      make(
        "li",
        error.message,
        " ",
        button("Show the place", () => editor.mark(error), ".link"),
      ),
    ];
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
    items.length ? list(items) : make("p", error.message),
    canRetry && button(error.status === 401 ? "Enter a key" : "Try again", retry),
  );
}
