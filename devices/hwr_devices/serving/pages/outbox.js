// Sends decisions to the server in order. Each stays in the browser's storage until the server has
// stored it, so none is lost if the server dies or the page is closed.
//
// All tabs share that storage. A tab claims its own decisions, so that it alone sends them and hears
// of a refusal. Those of a tab that has closed or crashed are claimed by another.

import { call } from "./server.js";

const [UNSENT, CLAIM] = ["hwr-unsent-", "hwr-claim-"];
const RETRY = 1000; // milliseconds
const STALE = 150_000; // milliseconds; a hidden tab's timers may run only once a minute
const FINAL = [400, 409]; // statuses that trying again would not change

export const reviewer = crypto.getRandomValues(new Uint32Array(4)).join("-");
let count = 0;
let sending, release; // a promise while this page's calls are on their way, and what fulfils it

const stored = (key) => JSON.parse(localStorage.getItem(key));
const keys = (prefix) => Object.keys(localStorage).filter((key) => key.startsWith(prefix)).sort();
const claim = (author) => localStorage.setItem(CLAIM + author, JSON.stringify({ by: reviewer, time: Date.now() }));

/** How many of this tab's calls the server does not have yet. */
export function unsent() {
  return keys(UNSENT).filter((key) => key.endsWith(reviewer)).length;
}

/** Queue a call. `action` is "decide" or "undo". */
export function post(item, action, body) {
  claim(reviewer);
  const key = `${UNSENT}${Date.now()}-${String(count++).padStart(9, "0")}-${reviewer}`;
  localStorage.setItem(key, JSON.stringify({ item, action, body: { reviewer, ...body } }));
  sending ??= new Promise((resolve) => (release = resolve));
}

/** Return once the server has had every queued call, or has proved to be out of reach. */
export async function sent() {
  await sending;
}

/** Leave whatever is unsent to other tabs. */
export function dropClaims() {
  for (const key of keys(CLAIM)) if (stored(key)?.by === reviewer) localStorage.removeItem(key);
}

function settle() {
  release?.();
  sending = release = undefined;
}

/** Claim all that this tab may send, and return the key of the oldest. */
function claimAll() {
  const mine = keys(UNSENT).filter((key) => {
    const author = stored(key)?.body.reviewer;
    const { by, time = 0 } = stored(CLAIM + author) ?? {};
    const isFree = author === reviewer || by === reviewer || Date.now() - time > STALE;
    if (author && isFree) claim(author);
    return author && isFree;
  });
  return mine[0];
}

/** Send all that waits, and return once it has gone. `onRefusal` hears of each that is turned down. */
export async function send(onRefusal, onDelay) {
  for (let key; (key = claimAll()); ) {
    const entry = stored(key);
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
  dropClaims();
  settle();
}
