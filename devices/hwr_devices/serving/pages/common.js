// What both pages share: the language, notices, and showing labels and boxes.
// Whatever comes from the server is put into a page as text, and never as markup.

import { FIELD_NAMES, WORDS } from "./words.js";

export const byId = (id) => document.getElementById(id);

const preferred = localStorage.getItem("hwr-language") ?? navigator.language;
export let isArabic = preferred.startsWith("ar");
const notices = new Map();

export const knows = (key) => Object.hasOwn(WORDS, key);

/** The words for a key in the page's language, with {0}, {1} and so on filled in. */
export function say(key, ...values) {
  const text = knows(key) ? WORDS[key][Number(isArabic)] : key;
  return text.replace(/\{(\d)\}/g, (_, place) => isolated(values[place]));
}

/** Text that keeps its own order within a sentence of the other direction. */
export const isolated = (text) => `\u2068${text}\u2069`;

export function percent(share) {
  return share == null ? "–" : `\u2066${(100 * share).toFixed(1)}\u00a0%\u2069`;
}

/** What to call a field. A name that a form's author made up comes after its kind. */
export function fieldTitle(name, kind) {
  if (Object.hasOwn(FIELD_NAMES, name)) return FIELD_NAMES[name][Number(isArabic)];
  return name && name !== kind ? `${say(kind)} (${isolated(name)})` : say(kind);
}

/** Put the page in its language, and again, with `redraw`, whenever that is switched. */
export function translate(redraw) {
  const apply = () => {
    Object.assign(document.documentElement, isArabic ? { lang: "ar", dir: "rtl" } : { lang: "en", dir: "ltr" });
    for (const each of document.querySelectorAll("[data-text]")) each.textContent = say(each.dataset.text);
    for (const each of document.querySelectorAll("[data-title]")) each.title = each.ariaLabel = say(each.dataset.title);
  };
  byId("language").onclick = (event) => {
    isArabic = !isArabic;
    localStorage.setItem("hwr-language", isArabic ? "ar" : "en");
    event.target.blur();
    apply();
    drawNotices();
    redraw();
  };
  apply();
}

/** Show a notice in place of any on the same topic, or with no `words` remove that one.
 * `words` is a function, so that the notice follows the language. */
export function notify(topic, words, isClosable = false) {
  if (words) notices.set(topic, { words, isClosable });
  else notices.delete(topic);
  drawNotices();
}

function drawNotices() {
  const box = byId("notice");
  const lines = [...notices].map(([topic, { words, isClosable }]) => {
    const close = Object.assign(element("button", "", say("close")), { onclick: () => notify(topic) });
    return element("p", "", element("span", "", words()), ...(isClosable ? [close] : []));
  });
  // A screen reader would announce an unchanged notice again at each poll.
  if (box.textContent !== lines.map((each) => each.textContent).join("")) box.replaceChildren(...lines);
  box.hidden = !lines.length;
}

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** A label as people read it: an amount has its thousands apart, and a date its month by name. */
export function readable(label, kind) {
  if (/^(amount|cheque)/.test(kind)) return label.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, "\u202f"));
  if (kind !== "date" || Number.isNaN(Date.parse(label))) return label;
  return new Date(label).toLocaleDateString(isArabic ? "ar-u-nu-latn" : "en-GB", { dateStyle: "long", timeZone: "UTC" });
}

/** The elements that show a label and its codes. */
export function named({ label, code, codes }, kind) {
  const shown = element("bdi", "label", label ? readable(label, kind) : "–");
  return [shown, element("bdi", "code", code === label ? "" : (code ?? codes?.join(", ") ?? ""))];
}

/** Outline a result's fields, or its own writing, on an image of this size. */
export function drawBoxes(result, width, height) {
  const svg = byId("boxes");
  svg.setAttribute("viewBox", `0 0 ${width || 1} ${height || 1}`);
  const parts = result?.fields ? Object.values(result.fields) : [result];
  svg.replaceChildren();
  for (const [left, top, right, bottom] of parts.map((each) => each?.box).filter(Boolean)) {
    const sizes = { x: left - 7, y: top - 7, width: right - left + 14, height: bottom - top + 14 };
    const outline = svg.appendChild(document.createElementNS(svg.namespaceURI, "rect"));
    for (const [key, value] of Object.entries(sizes)) outline.setAttribute(key, value);
  }
}
