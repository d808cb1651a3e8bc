// What each kind of file does to the problem.

import { post } from "../api.js";
import { amount, count } from "../format.js";
import * as editor from "./editor.js";
import { BadJson, decode, layOut, memberTexts, objectText, parse } from "./json-text.js";
import { loadRequest, split } from "./request.js";

export const TABLES = ["units", "demand", "losses"];
// Proxies refuse longer URLs.
const LONGEST_NAME_QUERY = 6000;

// The fields that came from the user's tables, while the rest of the problem is an example's.
let ownFields = null;

editor.onChange((cause) => {
  if (cause === "example") ownFields = new Set();
  else if (cause !== "typed" && cause !== "table") ownFields = null;
});

/** What a file's name says that it holds; "" where it does not say. */
export function guessKind(name) {
  if (/\.json$/i.test(name)) return "json";
  if (/\.m$/i.test(name)) return "matpower";
  if (/loss|kron|b[-_ ]?(matrix|coef)/i.test(name)) return "losses";
  if (/demand|load(?<!(down|up)load)|profile|forecast/i.test(name)) return "demand";
  if (/\.xls[xm]$/i.test(name)) return "workbook";
  return /unit|gen|fleet|plant/i.test(name) ? "units" : "";
}

function currentMembers() {
  if (!editor.text().trim()) return [];
  try {
    const { problem } = split(editor.text());
    return problem[0] === "{" ? memberTexts(problem) : [];
  } catch (error) {
    throw new Error(`The JSON in the editor has to be corrected first. ${error.message}`);
  }
}

/** Sets fields of the problem; null removes one. New units replace an example, but join the user's own problem. */
export function merge(fields) {
  const replacesExample = ownFields && "units" in fields && !ownFields.has("units");
  const kept = currentMembers().filter(([name]) => !replacesExample || ownFields.has(name));
  const members = kept.map(([name, text]) => [name, name in fields ? JSON.stringify(fields[name]) : text]);
  const added = Object.keys(fields).filter((name) => !kept.some(([other]) => other === name));
  for (const name of added) members[name === "units" ? "unshift" : "push"]([name, JSON.stringify(fields[name])]);
  editor.load(layOut(objectText(members.filter(([, text]) => text !== "null"))), "table");
  Object.keys(fields).forEach((name) => ownFields?.add(name));
  return kept.map(([name]) => name).filter((name) => !(name in fields));
}

export function lacksDemand() {
  try {
    const problem = parse(editor.text());
    return Array.isArray(problem.units) && problem.demand_mw == null;
  } catch {
    return false;
  }
}

const upload = (kind, file, query) => post(`imports/${kind}`, file, { query, type: "application/octet-stream" });

async function readJson(file) {
  const text = await decode(file);
  try {
    return { summary: "Loaded.", warnings: loadRequest(split(text), "file") };
  } catch (error) {
    if (!(error instanceof BadJson)) throw error;
    editor.load(text, "file");
    return { summary: "Loaded, but it is not valid JSON.", warnings: [{ message: error.message }] };
  }
}

async function readCase(file, query) {
  const { problem, warnings, load_flow: flow } = await upload("matpower", file, query);
  editor.load(layOut(JSON.stringify(problem)), "file");
  const losses = flow
    ? `Losses: ${amount(flow.loss_mw)} MW by load flow, ${amount(flow.formula_loss_mw)} MW by the formula.`
    : "Losses are left out.";
  return { summary: `${count(problem.units.length, "unit")}. ${losses}`, warnings };
}

async function readUnits(file, query) {
  const { units, warnings } = await upload("units", file, query);
  if (merge({ units }).includes("losses")) {
    const message = "The loss coefficients from before were kept. Check that they belong to these units, in this order.";
    warnings.push({ code: "losses_kept", pointer: "/problem/losses", message });
  }
  return { summary: `${count(units.length, "unit")}.`, warnings };
}

async function readDemand(file, query) {
  const { demand_mw, period_minutes, start_time, warnings } = await upload("demand", file, query);
  const kept = merge({ demand_mw, ...(period_minutes && { period_minutes }), ...(start_time && { start_time }) });
  const timing = kept.filter((name) => name === "period_minutes" || name === "start_time");
  if (timing.length) warnings.push({ message: `The file gives no ${timing.join(" or ")}, so the problem keeps its own.` });
  return { summary: `${count(demand_mw.length, "period")}.`, warnings };
}

async function readLosses(file, query) {
  const fleet = JSON.parse(new Map(currentMembers()).get("units") ?? "[]");
  const names = Array.isArray(fleet) ? fleet.map((unit, index) => unit?.name ?? `G${index + 1}`) : [];
  const fits = names.map((name) => `&units=${encodeURIComponent(name)}`).join("").length <= LONGEST_NAME_QUERY;
  const { losses, unit_names: labels, warnings } = await upload("losses", file, { ...query, units: fits ? names : [] });
  merge({ losses: fits || !labels ? losses : reordered(losses, labels, names) });
  return { summary: "Loss coefficients.", warnings };
}

/** Puts a labelled matrix in the fleet's order, where the names were too many to send along. */
function reordered(losses, labels, names) {
  const order = names.map((name) => labels.indexOf(name));
  if (order.includes(-1) || labels.length !== names.length) {
    throw new Error("The labels in the file are not the units' names. Make them the same, or remove them.");
  }
  const pick = (row) => order.map((index) => row[index]);
  return { ...losses, ...(losses.b && { b: pick(losses.b).map(pick) }), ...(losses.b0 && { b0: pick(losses.b0) }) };
}

/** By kind, `(file, query) → {summary, warnings}`, in the order in which files dropped together are read. */
export const READERS = { json: readJson, matpower: readCase, units: readUnits, demand: readDemand, losses: readLosses };
