// Calls to the service. Every URL is relative, so the page works behind any path prefix.

import { askForKey, currentKey } from "./key.js";

const POLL_SECONDS = 0.5;
const RETRY_MILLISECONDS = 1500;

/** A refusal. `errors` are the service's {pointer, detail} pairs; `status` is 0 where no answer came. */
export class Refusal extends Error {
  constructor(status, detail, errors = []) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

async function refusal(response) {
  const report = await response.json().catch(() => null);
  const detail = typeof report?.detail === "string" ? report.detail : `The service answered ${response.status}.`;
  return new Refusal(response.status, detail, report?.errors ?? []);
}

/** A promise for something on the wire, with a broken connection turned into a `Refusal`. */
const received = (promise) =>
  promise.catch((error) => {
    if (error.name === "AbortError") throw error;
    throw new Refusal(0, "The service did not answer. Check that it is running, then try again.");
  });

async function send(path, { query = {}, type, ...options } = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const search = String(new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "")));
  for (;;) {
    const key = currentKey();
    const headers = { ...(key && { Authorization: `Bearer ${key}` }), ...(type && { "Content-Type": type }) };
    const response = await received(fetch(`v1/${path}${search && "?"}${search}`, { ...options, headers }));
    if (response.ok) return response;
    if (response.status !== 401) throw await refusal(response);
    if (key === currentKey() && (await askForKey({ refused: Boolean(key) })) !== "use") {
      throw new Refusal(401, "This service needs an API key.");
    }
  }
}

export const getJson = async (path, options) => received((await send(path, options)).json());

export const getBlob = async (path, options) => received((await send(path, options)).blob());

export const post = (path, body, options) =>
  getJson(path, { method: "POST", body, type: "application/json", ...options });

export const hasEnded = ({ state }) => state !== "queued" && state !== "running";

const isPassing = (error) => [0, 502, 503, 504].includes(error.status);

/** Long-polls a job or a study to its end, through restarts of the service, and returns it. */
export async function follow(path, { signal, onUpdate, onConnection }) {
  for (let wait = null; ; wait = POLL_SECONDS) {
    try {
      const latest = await getJson(path, { query: { wait }, signal });
      signal.throwIfAborted();
      if (hasEnded(latest)) return latest;
      onConnection(true);
      onUpdate(latest);
    } catch (error) {
      if (!isPassing(error)) throw error;
      onConnection(false);
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}
