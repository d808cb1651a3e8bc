// Dropped files: a row for each, with what was read or what the service needs to know.

import { button, byId, field, fill, make, select } from "../dom.js";
import { sentence } from "../format.js";
import * as editor from "./editor.js";
import { READERS, TABLES, guessKind, merge, remainder } from "./files.js";
import { typedText } from "./json-text.js";

const MOST_FAULTS = 5;
// By the pointer of a refusal: the query parameter's label, and its choices if it has any.
const QUESTIONS = {
  "/quadratic": [
    "Which column is the quadratic term?",
    [
      ["a", "a: cost = a·P² + b·P + c"],
      ["c", "c: cost = a + b·P + c·P²"],
    ],
  ],
  "/decimal": [
    "Which is the decimal mark?",
    [
      ["point", "Point: 1,234.5"],
      ["comma", "Comma: 1.234,5"],
    ],
  ],
  "/sheet": ["Name of the sheet"],
  "/column": ["Header of the demand column"],
  "/base_mva": ["Base in MVA"],
};

const OLD_LOSSES = {
  pointer: "/problem/losses",
  message: "The loss coefficients did not come with these units. Check that they belong to them, in this order.",
};

let rows = [];
let reading = Promise.resolve();
let interest = new AbortController();

/** The warnings of the files that made up the problem, to be shown with its result. */
export function importWarnings() {
  const own = (row) => (isPassedOver(row) ? [{ message: `${passedOverText(row)}.` }] : row.warnings);
  const named = (row) => own(row).map(({ code, message }) => ({ code, message: `${row.file.name}: ${message}` }));
  return [...rows.flatMap(named), ...(remainder().hasOldLosses ? [OLD_LOSSES] : [])];
}

/** Resolves to the names of files that are not in the problem yet, once all reading is over. */
export async function unreadFiles() {
  // Reading one file can queue another.
  for (let awaited = null; awaited !== reading;) await (awaited = reading);
  return rows.filter((row) => !isSettled(row)).map(({ file }) => file.name);
}

/** A workbook need not hold demand or losses, so a refusal of those is reported but stops nothing. */
function isPassedOver({ optional, busy, summary, faults }) {
  return optional && !busy && !summary && !faults.some(({ pointer }) => pointer in QUESTIONS && pointer !== "/sheet");
}

const passedOverText = ({ kind }) => `No ${kind === "demand" ? "demand profile" : "loss matrix"} was read from it`;

const isAsking = ({ kind, faults }) => !kind || faults.some(({ pointer }) => pointer in QUESTIONS);

const isSettled = (row) => row.summary || isPassedOver(row);

function answerControls([label, choices], onAnswer) {
  if (choices) {
    const buttons = choices.map(([value, text]) => button(text, () => onAnswer(value)));
    return make("fieldset", make("legend", label), make("div.actions", buttons));
  }
  const answer = () => onAnswer(input.value.trim());
  const onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    answer();
  };
  const input = make("input", { onkeydown });
  return make("div.answer", field(label, input), button("Use", answer));
}

function questions(row) {
  const retry = (name) => (value) => read(Object.assign(row, { query: { ...row.query, [name]: value } }));
  const pointers = new Set(row.faults.map(({ pointer }) => pointer).filter((pointer) => pointer in QUESTIONS));
  const asked = [...pointers].map((pointer) => answerControls(QUESTIONS[pointer], retry(pointer.slice(1))));
  const doWithout = row.faults.some(({ detail }) => detail.includes("losses=false"));
  return [asked, doWithout && button("Import without losses", () => retry("losses")(false))];
}

function kindQuestion(row) {
  const choices = TABLES.map((kind) => [kind, sentence(kind)]);
  return answerControls(["What does this file hold?", choices], (kind) =>
    read(Object.assign(row, { kind, query: {} })),
  );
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
    hidden > 0 &&
      make(
        "details",
        make("summary", `${hidden} more`),
        row.faults.slice(MOST_FAULTS).map(({ detail }) => make("p", detail)),
      ),
    questions(row),
    TABLES.includes(row.kind) && !isAsking(row) && field("Read it as", select(kinds, row.kind, { onchange })),
  ];
}

function warningList(warnings) {
  const lines = warnings.map(({ message }) => make("p.caution", message));
  return lines.length > 2 ? make("details", make("summary.caution", `${lines.length} warnings`), lines) : lines;
}

function rowView(row) {
  const tone = row.summary ? ".good" : row.busy || isPassedOver(row) ? "" : isAsking(row) ? ".warn" : ".bad";
  const dismiss = () => {
    rows = rows.filter((other) => other !== row);
    render();
  };
  const skip = !row.busy && !row.summary && button("Skip", dismiss, ".link");
  const body = isPassedOver(row) ? make("details", make("summary", passedOverText(row)), rowBody(row)) : rowBody(row);
  return make(`div.upload${tone}`, make("header", make("b", row.file.name), skip), body);
}

function demandQuestion() {
  const give = (typed) => {
    if (typed) merge({ demand_mw: JSON.parse(typedText(typed)) });
    render();
  };
  return make(
    "div.upload.warn",
    make("p", "Drop a demand profile, or give one period's demand."),
    answerControls(["Demand (MW)"], give),
  );
}

function footnotes() {
  const { kept, lacksDemand } = remainder();
  const note = kept.length > 0 && make("p.upload", `Kept from the problem before: ${kept.join(", ")}.`);
  return [note, lacksDemand && demandQuestion()];
}

function render() {
  const settled = rows.length > 0 && rows.every(isSettled);
  const hadFocus = byId("uploads").contains(document.activeElement);
  fill(byId("uploads"), rows.map(rowView), settled && footnotes());
  if (hadFocus) byId("uploads").focus({ preventScroll: true });
}

async function readNow(row) {
  if (!rows.includes(row)) return;
  try {
    Object.assign(row, await READERS[row.kind]({ ...row, signal: interest.signal }));
  } catch (error) {
    row.faults = error.errors?.length ? error.errors : [{ pointer: "", detail: error.message }];
  }
  row.busy = false;
  if (row.summary) dropReplaced(row);
  else if (isPassedOver(row) && rows.some(({ kind, summary }) => summary && kind === row.kind))
    rows.splice(rows.indexOf(row), 1);
  if (row.summary && row.kind === "units") rematchLosses();
  render();
}

function dropReplaced(row) {
  const isWhole = !TABLES.includes(row.kind);
  const isReplaced = (other) =>
    (other.kind === row.kind && !other.busy) || (isWhole && other.batch !== row.batch && !other.busy);
  rows = rows.filter((other) => other === row || !isReplaced(other));
}

/** A labelled loss matrix is put in the units' order, so new units need it read again. */
function rematchLosses() {
  const matrices = rows.filter(({ kind }) => kind === "losses");
  if (!matrices.some(({ busy }) => busy)) matrices.forEach(read);
}

function read(row) {
  Object.assign(row, { busy: true, summary: null, faults: [], warnings: [] });
  render();
  reading = reading.then(() => readNow(row));
}

function rowsFor(file, _, batch) {
  const kind = guessKind(file.name);
  const row = { file, batch, kind, query: {}, faults: [], warnings: [] };
  return kind === "workbook" ? TABLES.map((table) => ({ ...row, kind: table, optional: table !== "units" })) : row;
}

function receive(files) {
  const order = Object.keys(READERS);
  const added = [...files].flatMap(rowsFor).sort((one, other) => order.indexOf(one.kind) - order.indexOf(other.kind));
  // A corrected file takes the place of its refused self.
  const isRetried = (row) =>
    !row.summary && added.some(({ file, kind }) => file.name === row.file.name || (kind && kind === row.kind));
  rows = [...rows.filter((row) => !isRetried(row)), ...added];
  added.filter(({ kind }) => kind).forEach(read);
  render();
  byId("uploads").scrollIntoView({ block: "nearest" });
}

editor.onChange((cause) => {
  if (!["example", "job", "restored"].includes(cause)) return;
  interest.abort();
  interest = new AbortController();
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
