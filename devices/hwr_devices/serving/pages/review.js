// The review page. It holds a few items ahead, so the next is shown as soon as a key is pressed.

import { byId, call, drawBoxes, element, named, notify, percent, say, translate } from "./common.js";
import { post, send, unsent } from "./outbox.js";
import { startTyping } from "./typing.js";

const AHEAD = 4;
const UNDOABLE = 20;
const RENEW = 5000; // milliseconds between renewals of the hold, which also bring new items
const LETTER = /^(\p{L}|ل[اأإآ])$/u; // lam-alef has a key of its own
const TYPING = 450; // milliseconds, in which nobody can have read another amount
const SHORTEST_SIDE = 160; // pixels to which a small crop is enlarged

const reviewer = crypto.getRandomValues(new Uint32Array(4)).join("-");
let items = []; // held and undecided; the first is on the screen
let decided = []; // [item, answer], for undoing
let shown, rates, isSyncing, isOffline;
let changes = 0;
let lastDigit = {};

/** An item's best candidates, with one for each code of a name that several places share. */
function choices({ result }) {
  const own = Object.values(result.fields ?? {}).filter((each) => each.label && !result.candidates.length);
  const rows = [...result.candidates, ...own.slice(0, 1)].flatMap(({ label, code, codes }) =>
    (code || !codes ? [code] : codes).map((each) => ({ label, code: each })),
  );
  return rows.slice(0, 9);
}

function showItem() {
  shown = items[0];
  byId("desk").hidden = !shown;
  byId("desk").dataset.item = shown?.id ?? "";
  startTyping(shown, decide);
  if (!shown) return;
  // Whether the reader accepted it is not shown, since that would sway the check.
  byId("question").replaceChildren(say(shown.kind), " ", element("bdi", "", shown.field ?? ""));
  byId("scan").src = `data:image/png;base64,${shown.png}`;
  byId("candidates").replaceChildren(
    ...choices(shown).map((each, place) => {
      const button = element("button", "", element("kbd", "", place + 1), ...named(each));
      button.onclick = () => decide(each);
      return element("li", "", button);
    }),
  );
}

function show() {
  if (items[0] !== shown) showItem();
  const [, answer] = decided.at(-1) ?? [];
  const waiting = unsent().length;
  byId("empty").hidden = Boolean(shown || !rates || isSyncing);
  byId("undo").disabled = !answer;
  byId("last").textContent = answer ? (answer.label ?? say("illegible")) : "";
  byId("saving").textContent = waiting ? say("saving", waiting) : answer ? say("saved") : "";
  if (!rates) return;
  const interval = rates.error_interval && say("interval", rates.wrong, rates.checked, ...rates.error_interval.map(percent));
  byId("waiting").textContent = rates.waiting;
  byId("read-rate").textContent = percent(rates.read_rate);
  byId("error-rate").replaceChildren(percent(rates.error_rate), " ", element("span", "quiet", interval ?? ""));
}

function decide(answer) {
  if (!shown) return;
  post(shown.id, "decide", { reviewer, ...answer });
  decided = [...decided, [items.shift(), answer]].slice(-UNDOABLE);
  changed();
}

function undo() {
  const [item] = decided.pop() ?? [];
  if (!item) return;
  post(item.id, "undo", { reviewer });
  items.unshift(item);
  changed();
}

function changed() {
  changes++;
  if (!isOffline) notify(null);
  sync();
  show();
}

function onRefusal({ item, body }, error) {
  const [own] = decided.find(([each]) => each.id === item) ?? [];
  decided = decided.filter(([each]) => each !== own);
  // It comes back after the one on the screen, whose answer may be on its way.
  if (own && error.status === 400) items.splice(1, 0, own);
  isOffline = false;
  notify(`${say("refused")} ${body.label ?? ""} (${error.message})`);
  show();
}

function onDelay(error) {
  isOffline = true;
  notify(error.status === 404 ? `${say("noQueue")} \u2066--queue DIR\u2069` : error.message);
  show();
}

/** Send the decisions, then renew the hold and fetch more items. One runs at a time. */
async function sync() {
  if (isSyncing) return;
  isSyncing = true;
  try {
    for (let seen; seen !== changes; ) {
      seen = changes;
      await send(onRefusal, onDelay);
      const have = items.map((each) => each.id).slice(0, 10);
      const taken = await call("review/take", { reviewer, count: Math.max(AHEAD, have.length), have });
      const known = new Set([...items, ...decided.map(([each]) => each)].map((each) => each.id));
      if (seen === changes) items = items.filter((each) => taken.held.includes(each.id));
      items.push(...taken.items.filter((each) => !known.has(each.id)));
      show();
      rates = await call("review/rates");
    }
    if (isOffline) notify(null);
    isOffline = false;
  } catch (error) {
    onDelay(error);
  }
  isSyncing = false;
  show();
}

/** Choose a candidate. Two digits in quick succession are the start of a typed number instead. */
function onDigit(digit, time) {
  const isTyping = time - lastDigit.time < TYPING;
  if (isTyping) undo();
  if (!shown) return;
  const choice = digit === "0" ? { illegible: true } : choices(shown)[digit - 1];
  const isValue = !shown.reads_names;
  if (isTyping || (isValue && !choice)) {
    byId("search").value = (isTyping ? lastDigit.digit : "") + digit;
    byId("search").focus();
  } else if (choice) decide(choice);
  lastDigit = isValue && choice && !isTyping ? { digit, time } : {};
}

document.onkeydown = (event) => {
  if (event.key === "Escape") return startTyping(shown, decide);
  if (event.target.matches("input") || event.altKey || event.repeat) return;
  // By its place, since the same key gives ١ or & on another keyboard.
  const digit = event.code.match(/^(?:Digit|Numpad)(\d)$/)?.[1];
  const hasControl = event.ctrlKey || event.metaKey;
  if (hasControl ? event.code === "KeyZ" : event.key === "Backspace") undo();
  else if (digit && !hasControl) onDigit(digit, event.timeStamp);
  else if (hasControl || !shown) return;
  else if (event.key === " " && !event.target.matches("button")) byId("search").focus();
  else if (LETTER.test(event.key)) return byId("search").focus(); // where the letter then lands
  else return;
  event.preventDefault();
};
byId("scan").onload = ({ target }) => {
  const { naturalWidth: width, naturalHeight: height } = target;
  target.style.width = height < SHORTEST_SIDE ? `${(width * SHORTEST_SIDE) / height}px` : "";
  drawBoxes(shown?.result.fields && shown.result, width, height);
};
byId("illegible").onclick = () => decide({ illegible: true });
byId("undo").onclick = undo;
window.onpagehide = () => {
  if (!unsent().length) call("review/take", { reviewer, count: 0 }, { keepalive: true }).catch(() => {});
};

translate(() => {
  showItem();
  show();
});
setInterval(sync, RENEW);
sync();
