// The review page. It holds a few items ahead, so the next is shown as soon as one is decided.
// The item on the screen changes only at the reviewer's own wish.

import { clearBox, drawAnswers, onKey, setGone, startAnswering } from "./answering.js";
import { byId, element, fieldTitle, isolated, notify, percent, readable, say, translate } from "./common.js";
import { dropClaims, post, reviewer, send, unsent } from "./outbox.js";
import { call } from "./server.js";
import { drawScan, showScan, zoomIn, zoomOut } from "./viewer.js";

const [AHEAD, MOST_HELD, UNDOABLE] = [4, 10, 20];
const RENEW = 5000; // milliseconds between renewals of the hold, which also bring new items

let items = []; // held and undecided; the first is on the screen
let decided = []; // {item, answer}, for undoing
let last; // the latest of those, even if it was refused
let elsewhere; // how many items other reviewers hold, once it is known that none is left for this one
let shown, rates, isSyncing;
let changes = 0;

function wordsFor({ label, code, mismatch }, kind) {
  if (!label) return say(mismatch ? "mismatch" : "illegible");
  return [readable(label, kind), code !== label && code].filter(Boolean).map(isolated).join(" ");
}

/** Whether the reader accepted an item is not shown, since that would sway the check. So neither
 * is the plain reason "unsure". */
function drawQuestion() {
  const { reason, region } = shown.result;
  byId("question").textContent = fieldTitle(shown.field, shown.kind);
  byId("reason").textContent = reason && reason !== "unsure" ? say(reason) : "";
  byId("region").textContent = region ? `${say("region")}: ${isolated(region)}` : "";
}

function drawRates() {
  const interval = rates.error_interval && say("interval", rates.wrong, rates.checked, ...rates.error_interval.map(percent));
  byId("waiting").textContent = rates.waiting;
  byId("read-rate").textContent = percent(rates.read_rate);
  byId("error-rate").replaceChildren(percent(rates.error_rate), " ", element("span", "quiet", interval ?? ""));
}

function show() {
  if (items[0] !== shown) {
    shown = items[0];
    byId("desk").hidden = !shown;
    Object.assign(byId("desk").dataset, { item: shown?.id ?? "", pair: Boolean(shown?.pair.length) });
    startAnswering(shown, showScan(shown), decide);
  }
  if (shown) drawQuestion();
  if (rates) drawRates();
  const waiting = unsent();
  byId("empty").hidden = Boolean(shown);
  byId("empty").textContent = say(elsewhere === undefined ? "fetching" : elsewhere ? "elsewhere" : "empty", elsewhere);
  byId("undo").disabled = !decided.length;
  byId("last").textContent = last ? wordsFor(last.answer, last.item.kind) : "";
  byId("saving").textContent = last?.isRefused ? say("notSaved") : waiting ? say("saving", waiting) : last ? say("saved") : "";
}

/** Store an answer to the item on the screen, or with null pass over one that has gone. */
function decide(answer) {
  if (answer) {
    post(shown.id, "decide", answer);
    decided = [...decided, (last = { item: shown, answer })].slice(-UNDOABLE);
  }
  items.shift();
  changed();
}

function undo() {
  const { item } = decided.pop() ?? {};
  if (!item) return;
  post(item.id, "undo", {});
  items.unshift(item);
  last = undefined;
  changed();
}

function changed() {
  changes++;
  elsewhere = undefined;
  sync();
  show();
}

function onRefusal({ item, action, body }, error) {
  const own = decided.find((each) => each.item.id === item);
  decided = decided.filter((each) => each !== own);
  if (own) own.isRefused = true;
  // It comes back after the one on the screen, whose answer may be under way.
  if (own && error.status === 400) items.splice(1, 0, own.item);
  const what = () => (action === "undo" ? say("undo") : wordsFor(body, own?.item.kind));
  const key = body.reviewer === reviewer ? "refused" : "refusedElsewhere";
  notify(item, () => `${say(key, what())} ${error.words()}`, true);
  show();
}

function onDelay(error) {
  notify("server", error.words);
  show();
}

/** Renew the hold, and fetch more items. What the server says is stale if anything has changed. */
async function take(seen) {
  const have = items.map((each) => each.id).slice(0, MOST_HELD);
  const { held, items: fresh } = await call("review/take", { reviewer, count: Math.max(AHEAD, have.length), have });
  if (seen === changes) {
    items = items.filter((each) => each === shown || held.includes(each.id));
    if (shown) setGone(!held.includes(shown.id));
  }
  const known = new Set([...items, ...decided.map((each) => each.item)].map((each) => each.id));
  items.push(...fresh.filter((each) => !known.has(each.id)));
  show();
  rates = await call("review/rates");
  if (seen === changes) elsewhere = items.length ? undefined : rates.waiting;
}

/** Send the decisions, then take items. One runs at a time. */
async function sync() {
  if (isSyncing) return;
  isSyncing = true;
  try {
    for (let seen; seen !== changes; ) {
      seen = changes;
      await send(onRefusal, onDelay);
      await take(seen);
    }
    notify("server");
  } catch (error) {
    onDelay(error);
  }
  isSyncing = false;
  show();
}

document.onkeydown = (event) => {
  if (!byId("login").hidden) return;
  const zoom = { PageUp: zoomIn, PageDown: zoomOut }[event.key];
  // By its place too, since the same key gives ئ on an Arabic keyboard.
  const isZ = /^[a-z]$/i.test(event.key) ? event.key.toLowerCase() === "z" : event.code === "KeyZ";
  if (isZ && (event.ctrlKey || event.metaKey)) event.repeat || clearBox() || undo();
  else if (zoom && shown && !event.ctrlKey) zoom();
  else return onKey(event);
  event.preventDefault();
};
byId("undo").onclick = (event) => event.detail > 1 || undo();
window.onpagehide = () => {
  dropClaims();
  if (!unsent()) call("review/take", { reviewer, count: 0 }, { keepalive: true }).catch(() => {});
};

translate(() => {
  show();
  drawAnswers();
  drawScan();
});
setInterval(sync, RENEW);
show();
sync();
