// The review page's box and its list of answers.
//
// Every printable key goes into the box, and none decides. Only Enter on a marked row decides, or a
// click on a row. A new item has no row marked, and for a moment it takes neither.

import { byId, element, named, say } from "./common.js";
import { offerFor } from "./offers.js";

const SETTLING = 500; // milliseconds, in which nobody can have read what has just appeared
const RECHECK = 1000; // milliseconds between attempts to check a text while the server is away

const [box, code, list] = ["typed", "code", "choices"].map(byId);
let item, onAnswer, isGone, offer, chosen, remark, settling;
let pending; // a promise while the offer for the latest text is on its way
let edits = 0; // so that what was asked about an earlier text or item is dropped

/** Empty the box for an item, or for none. `answered` is given the answer, or null if it is gone. */
export function startAnswering(next, isVisible, answered) {
  [item, onAnswer, isGone] = [next, answered, false];
  unsettle(isVisible);
  clearBox();
}

/** Say whether the item has gone to someone else. It stays on the screen, and takes no answer. */
export function setGone(hasGone) {
  if (hasGone === isGone) return;
  isGone = hasGone;
  refresh();
}

/** Go back to the reader's own choices. Returns whether anything had been typed. */
export function clearBox() {
  const hadText = Boolean(box.value);
  [box.value, code.value, code.hidden] = ["", "", true];
  offer = { rows: [] };
  // On a touch screen, the keyboard would cover the scan.
  if (matchMedia("(pointer: fine)").matches && byId("login").hidden) box.focus({ preventScroll: true });
  refresh();
  return hadText;
}

function unsettle(isVisible) {
  const own = (settling = Promise.resolve(isVisible).then(() => new Promise((done) => setTimeout(done, SETTLING))));
  list.ariaBusy = "true";
  own.then(() => {
    if (settling === own) [settling, list.ariaBusy] = [undefined, "false"];
  });
}

function refresh() {
  const asked = ++edits;
  chosen = remark = pending = undefined;
  if (item && !isGone) {
    pending = offerFor(item, box.value.trim(), code.hidden ? undefined : code.value).then((found) => {
      if (asked !== edits) return;
      [offer, chosen, pending] = [found, found.chosen, undefined];
      if (found.isProvisional) setTimeout(() => asked === edits && chosen === undefined && refresh(), RECHECK);
      drawAnswers();
    });
  }
  drawAnswers();
}

function rows() {
  if (isGone) return [{ note: "next", answer: null }];
  const mismatch = item.pair.length ? [{ note: `mismatch:${item.kind}`, answer: { mismatch: true } }] : [];
  return [...offer.rows, ...mismatch, { note: "illegible", answer: { illegible: true } }];
}

export function drawAnswers() {
  if (!item) return list.replaceChildren();
  box.placeholder = box.ariaLabel = say(item.reads_names ? "search" : "type");
  code.placeholder = code.ariaLabel = say("code");
  byId("hint").textContent = isGone ? say("gone") : [offer.hint?.(), remark && say(remark)].filter(Boolean).join(" ");
  list.replaceChildren(...rows().map(drawRow));
  for (const each of [box, code]) each.setAttribute("aria-activedescendant", chosen === undefined ? "" : `row-${chosen}`);
}

function drawRow(row, place) {
  const shown = row.name ? { label: row.name } : row.answer;
  const parts = [...(shown?.label ? named(shown, item.kind) : []), ...(row.note ? [element("span", "note", say(row.note))] : [])];
  const made = element("li", place === chosen ? "chosen" : "", ...parts);
  Object.assign(made, { id: `row-${place}`, role: "option", ariaSelected: place === chosen });
  made.onmousedown = (event) => {
    event.preventDefault(); // the box keeps the focus
    made.onclick = settling || event.detail > 1 ? null : () => take(row);
  };
  return made;
}

function take(row) {
  if (!row.name) return onAnswer(row.answer);
  code.hidden = false;
  code.focus();
  unsettle(); // so that a second Enter does not store the name without its code
  refresh();
}

async function onEnter(wantsNewName) {
  const [asked, isEarly] = [edits, Boolean(settling)];
  await pending; // a quick typist's Enter belongs to all that was typed before it
  if (asked !== edits) return;
  const row = wantsNewName ? rows().find((each) => each.name) : rows()[isGone ? 0 : chosen];
  if (row && !isEarly) return take(row);
  remark = row ? "tooSoon" : offer.hint && !offer.rows.length ? undefined : "markOne";
  drawAnswers();
}

function onArrow(step) {
  if (pending || settling) return; // nobody has seen these rows yet
  const count = rows().length;
  chosen = chosen === undefined ? (step > 0 ? 0 : count - 1) : (chosen + step + count) % count;
  remark = undefined;
  drawAnswers();
  byId(`row-${chosen}`).scrollIntoView({ block: "nearest" });
}

/** Handle a key that was pressed anywhere on the page. */
export function onKey(event) {
  if (!item || event.isComposing) return;
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const isOnControl = event.target.matches("button, a");
  if (step) onArrow(step);
  else if (event.key === "Escape") clearBox();
  else if (event.key === "Enter" && !isOnControl) event.repeat || onEnter(event.shiftKey);
  else {
    const isText = /^(\S|لا|ل[أإآ])$/u.test(event.key) && !event.ctrlKey && !event.metaKey;
    if (isText && !event.target.matches("input")) (code.hidden ? box : code).focus(); // where it then lands
    return;
  }
  event.preventDefault();
}

box.oninput = () => {
  [code.value, code.hidden] = ["", true];
  refresh();
};
code.oninput = refresh;
