// JSON as text. The service gets what the user wrote, because parsing it here would hide
// faults that the service refuses, such as a repeated key.

const TOKEN = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|[{}[\]:,]|[^\s{}[\]:,"]+|"/g;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const DEEPEST = 64;
const LINE_WIDTH = 64;

/** Text that is not JSON; `start` and `end` mark the place. */
export class BadJson extends Error {
  constructor(text, start, end, problem) {
    const lines = text.slice(0, start).split("\n");
    super(`Line ${lines.length}, column ${lines.at(-1).length + 1}: ${problem}.`);
    Object.assign(this, { start, end });
  }
}

function isScalar(token) {
  if (token[0] !== '"') return NUMBER.test(token) || ["true", "false", "null"].includes(token);
  try {
    return typeof JSON.parse(token) === "string";
  } catch {
    return false;
  }
}

/** Calls `visit(path, {keyStart, start, end})` for every value, innermost first. Throws `BadJson`. */
function walk(text, visit) {
  const tokens = text.matchAll(TOKEN);
  const path = [];
  let token = "";
  let at = 0;
  let passed = 0;

  function advance() {
    passed = at + token.length;
    const match = tokens.next().value;
    [token, at] = match ? [match[0], match.index] : ["", text.length];
  }
  function fail(expected) {
    const found = token ? token.slice(0, 30) : "the end of the text";
    throw new BadJson(text, at, at + token.length, `expected ${expected}, but found ${found}`);
  }
  function take(mark, expected) {
    if (token !== mark) fail(expected);
    advance();
  }
  function key() {
    if (token[0] !== '"' || !isScalar(token)) fail("a field name in double quotes");
    const name = JSON.parse(token);
    advance();
    take(":", "a colon");
    return name;
  }
  function members(close) {
    if (path.length > DEEPEST) fail("less nesting");
    advance();
    for (let index = 0; token !== close; index++) {
      if (index) take(",", `a comma or ${close}`);
      const keyStart = at;
      path.push(close === "}" ? key() : String(index));
      value(keyStart);
      path.pop();
    }
  }
  function value(keyStart) {
    const start = at;
    if (token === "{" || token === "[") members(token === "{" ? "}" : "]");
    else if (!isScalar(token)) fail("a number, text in double quotes, a list or an object");
    advance();
    visit(path, { keyStart, start, end: passed });
  }

  advance();
  value(at);
  if (token) fail("nothing more");
}

export function parse(text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    // Browsers word this differently, and not all give a place.
    walk(text, () => {});
    throw new BadJson(text, 0, 0, error.message);
  }
}

/** The place of the value at a JSON pointer or, where that is missing, of the nearest value around it. */
export function locate(text, pointer) {
  const steps = pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  let best = { depth: -1 };
  walk(text, (path, place) => {
    const leadsThere = path.length >= best.depth && path.every((step, index) => step === steps[index]);
    if (leadsThere) best = { ...place, depth: path.length };
  });
  return best;
}

/** An object's members as [name, text] pairs, repeats included. */
export function memberTexts(text) {
  const found = [];
  walk(text, (path, { start, end }) => path.length === 1 && found.push([path[0], text.slice(start, end)]));
  return found;
}

export const objectText = (members) => `{${members.map(([name, text]) => `${JSON.stringify(name)}: ${text}`)}}`;

/** What was typed in a field, as JSON. Anything but a number goes as text, for the service to judge. */
export function typedText(typed) {
  const number = typed.replace(/^(-?)\./, "$10.");
  return NUMBER.test(number) ? number : JSON.stringify(typed);
}

/** Lays JSON out with short groups on one line. Every token stays as it was written. */
export function layOut(text) {
  const open = [{ items: [], key: "" }];
  for (const [token] of text.matchAll(TOKEN)) {
    const group = open.at(-1);
    if (token === "{" || token === "[") open.push({ items: [], key: "", opener: token });
    else if (token === "}" || token === "]") add(open.at(-2), joined(open.pop(), token, open.length - 1));
    else if (token === ":") group.key = `${group.items.pop()}: `;
    else if (token !== ",") add(group, token);
  }
  return open[0].items[0];
}

function add(group, item) {
  group.items.push(group.key + item);
  group.key = "";
}

function joined({ opener, items }, closer, depth) {
  const line = items.join(", ");
  const isRow = opener === "[" && items.every((item) => !"{[".includes(item[0]));
  if (isRow || (depth > 0 && line.length <= LINE_WIDTH && !line.includes("\n"))) return opener + line + closer;
  const indent = `\n${"  ".repeat(depth)}`;
  return `${opener}${indent}  ${items.join(`,${indent}  `)}${indent}${closer}`;
}

/** A file's text, in UTF-8 or UTF-16. */
export async function decode(blob) {
  const bytes = new Uint8Array(await blob.arrayBuffer());
  const [first, second] = bytes;
  const encoding = first === 0xff || second === 0 ? "utf-16le" : first === 0xfe || first === 0 ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error("The file is not text in UTF-8 or UTF-16; save it as UTF-8.");
  }
}
