// Sends decisions to the server in order. Each stays in the browser's storage until the server has
// stored it, so none is lost if the server dies or the page is closed.

import { call } from "./common.js";

const PREFIX = "hwr-unsent-";
const RETRY = 1000; // milliseconds
const FINAL = [400, 409]; // statuses that trying again would not change

let count = 0;
let sending, release; // a promise while this page's calls are on their way, and what fulfils it

export function unsent() {
  return Object.keys(localStorage).filter((key) => key.startsWith(PREFIX)).sort();
}

/** Queue a call. `action` is "decide" or "undo". */
export function post(item, action, body) {
  const key = `${PREFIX}${Date.now()}-${String(count++).padStart(9, "0")}-${body.reviewer}`;
  localStorage.setItem(key, JSON.stringify({ item, action, body }));
  sending ??= new Promise((resolve) => (release = resolve));
}

/** Return once the server has had every queued call, or has proved to be out of reach. */
export async function sent() {
  await sending;
}

function settle() {
  release?.();
  sending = release = undefined;
}

/** Send all that waits, and return once it has gone. `onRefusal` hears of each that is turned down. */
export async function send(onRefusal, onDelay) {
  for (let key; (key = unsent()[0]); ) {
    const entry = JSON.parse(localStorage.getItem(key));
    try {
      if (entry) await call(`review/${entry.item}/${entry.action}`, entry.body);
    } catch (error) {
      if (!FINAL.includes(error.status)) {
        settle();
        onDelay(error);
        await new Promise((resolve) => setTimeout(resolve, RETRY));
        continue;
      }
      onRefusal(entry, error);
    }
    localStorage.removeItem(key);
  }
  settle();
}
