// Dropped files: a row for each, with what was read or what the service needs to know.

import { button, byId, field, fill, make, select } from "../dom.js";
import { sentence } from "../format.js";
import * as editor from "./editor.js";
import { READERS, TABLES, guessKind, lacksDemand, merge } from "./files.js";

const MOST_FAULTS = 5;
// By the pointer of a refusal: the query parameter's label, and its choices if it has any.
const QUESTIONS = {
  "/quadratic": ["Which column is the quadratic term?", [["a", "a: cost = a·P² + b·P + c"], ["c", "c: cost = a + b·P + c·P²"]]],
  "/decimal": ["Which is the decimal mark?", [["point", "Point: 1,234.5"], ["comma", "Comma: 1.234,5"]]],
  "/sheet": ["Name of the sheet"],
  "/column": ["Header of the demand column"],
  "/base_mva": ["Base in MVA"],
};

let rows = [];
let reading = Promise.resolve();

/** The warnings of the files that made up the problem, to be shown with its result. */
export const importWarnings = () =>
  rows.flatMap(({ file, warnings = [] }) => warnings.map(({ message }) => ({ message: `${file.name}: ${message}` })));

/** Resolves to the names of files that are not in the problem yet, once all reading is over. */
export const unreadFiles = () => reading.then(() => rows.filter((row) => !row.summary).map(({ file }) => file.name));

function answerControls(label, choices, onAnswer) {
  if (choices) {
    const buttons = choices.map(([value, text]) => button(text, () => onAnswer(value)));
    return make("fieldset", make("legend", label), make("div.actions", buttons));
  }
  const answer = () => onAnswer(input.value.trim());
  const input = make("input", { onkeydown: (event) => event.key === "Enter" && (event.preventDefault(), answer()) });
  return make("div.answer", field(label, input), button("Use", answer));
}

function questions(row) {
  const retry = (name) => (value) => read(Object.assign(row, { query: { ...row.query, [name]: value } }));
  const pointers = new Set(row.faults.map(({ pointer }) => pointer).filter((pointer) => pointer in QUESTIONS));
  const asked = [...pointers].map((pointer) => answerControls(QUESTIONS[pointer][0], QUESTIONS[pointer][1], retry(pointer.slice(1))));
  const doWithout = row.faults.some(({ detail }) => detail.includes("losses=false"));
  return [asked, doWithout && button("Import without losses", () => retry("losses")(false))];
}

function kindQuestion(row) {
  const choices = TABLES.map((kind) => [kind, sentence(kind)]);
  return answerControls("What does this file hold?", choices, (kind) => read(Object.assign(row, { kind, query: {} })));
}

function rowBody(row) {
  if (row.busy) return make("p.hint", "Reading…");
  if (row.summary) return [make("p", row.summary), warningList(row.warnings)];
  if (!row.kind) return kindQuestion(row);
  const hidden = row.faults.length - MOST_FAULTS;
  const kinds = TABLES.map((kind) => [kind, sentence(kind)]);
  const onchange = ({ target }) => read(Object.assign(row, { kind: target.value, query: {} }));
  return [
    row.faults.slice(0, MOST_FAULTS).map(({ detail }) => make("p", detail)),
    hidden > 0 && make("details", make("summary", `${hidden} more`), row.faults.slice(MOST_FAULTS).map(({ detail }) => make("p", detail))),
    questions(row),
    TABLES.includes(row.kind) && field("Read it as", select(kinds, row.kind, { onchange })),
  ];
}

function warningList(warnings) {
  const lines = warnings.map(({ message }) => make("p.caution", message));
  return lines.length > 2 ? make("details", make("summary.caution", `${lines.length} warnings`), lines) : lines;
}

function rowView(row) {
  const asks = !row.kind || row.faults?.some(({ pointer }) => pointer in QUESTIONS);
  const tone = row.busy ? "" : row.summary ? ".good" : asks ? ".warn" : ".bad";
  const dismiss = () => {
    rows = rows.filter((other) => other !== row);
    render();
  };
  const skip = !row.busy && !row.summary && button("Skip", dismiss, ".link");
  return make(`div.upload${tone}`, make("header", make("b", row.file.name), skip), rowBody(row));
}

function demandQuestion() {
  const give = (typed) => {
    merge({ demand_mw: typed && Number.isFinite(Number(typed)) ? Number(typed) : typed || null });
    render();
  };
  return make("div.upload.warn", make("p", "Drop a demand profile, or give one period's demand."), answerControls("Demand (MW)", null, give));
}

function render() {
  const settled = rows.length > 0 && rows.every((row) => row.summary);
  const hadFocus = byId("uploads").contains(document.activeElement);
  fill(byId("uploads"), rows.map(rowView), settled && lacksDemand() && demandQuestion());
  if (hadFocus) byId("uploads").focus({ preventScroll: true });
}

async function readNow(row) {
  if (!rows.includes(row)) return;
  try {
    Object.assign(row, await READERS[row.kind](row.file, row.query));
  } catch (error) {
    row.faults = error.errors?.length ? error.errors : [{ pointer: "", detail: error.message }];
    if (row.optional && isAbsent(row)) rows = rows.filter((other) => other !== row);
  }
  row.busy = false;
  if (row.summary) settle(row);
  render();
}

/** Whether a workbook was refused only because no sheet holds this kind of table. */
const isAbsent = ({ faults }) => faults.every(({ pointer }) => pointer === "" || pointer === "/sheet");

/** Drops the rows that this one has replaced, and reads a loss matrix again to match it to new units. */
function settle(row) {
  const replaces = (other) => other.summary && (other.kind === row.kind || !TABLES.includes(row.kind));
  rows = rows.filter((other) => other === row || !replaces(other));
  const losses = row.kind === "units" && rows.find(({ kind, busy }) => kind === "losses" && !busy);
  if (!losses) return;
  row.warnings = row.warnings.filter(({ code }) => code !== "losses_kept");
  read(losses);
}

function read(row) {
  Object.assign(row, { busy: true, summary: null, faults: [], warnings: [] });
  render();
  reading = reading.then(() => readNow(row));
}

function rowsFor(file) {
  const kind = guessKind(file.name);
  if (kind !== "workbook") return { file, kind, query: {} };
  return TABLES.map((table) => ({ file, kind: table, query: {}, optional: table !== "units" }));
}

function receive(files) {
  const order = Object.keys(READERS);
  const added = [...files].flatMap(rowsFor).sort((one, other) => order.indexOf(one.kind) - order.indexOf(other.kind));
  // A corrected file takes the place of its refused self.
  const isRetried = (row) => !row.summary && added.some(({ file, kind }) => file.name === row.file.name || kind === row.kind);
  rows = [...rows.filter((row) => !isRetried(row)), ...added];
  added.filter(({ kind }) => kind).forEach(read);
  render();
  byId("uploads").scrollIntoView({ block: "nearest" });
}

editor.onChange((cause) => {
  if (!["example", "job", "restored"].includes(cause)) return;
  rows = [];
  render();
});

byId("files").addEventListener("change", ({ target }) => {
  receive(target.files);
  target.value = "";
});
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") receive(event.dataTransfer.files);
  });
}
