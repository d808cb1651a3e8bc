// The API key: asked for when the service wants one, and kept for this tab only.

import { byId } from "./dom.js";

// Services behind different path prefixes share one origin, and so one storage.
const SLOT = `gridmerit key ${location.pathname}`;
let key = "";
let asking = null;

try {
  key = sessionStorage.getItem(SLOT) ?? "";
} catch {
  // Storage is switched off: the key then lasts until the page is reloaded.
}

export const currentKey = () => key;

function keep(secret) {
  key = secret;
  try {
    sessionStorage.setItem(SLOT, key);
  } catch {
    // As above.
  }
}

/** Resolves to "use", "forget" or "". Requests that are refused together share one dialog. */
export function askForKey({ refused }) {
  asking ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    byId("change-key").hidden = false;
    byId("key-refused").hidden = !refused;
    byId("forget-key").hidden = !key;
    dialog.returnValue = "";
    dialog.onclose = () => {
      if (dialog.returnValue) keep(dialog.returnValue === "use" ? byId("key").value.trim() : "");
      byId("key").value = "";
      asking = null;
      resolve(dialog.returnValue);
    };
    dialog.showModal();
  });
  return asking;
}

export function watchKey(onChange) {
  byId("change-key").hidden = !key;
  byId("change-key").onclick = async () => (await askForKey({ refused: false })) && onChange();
}
