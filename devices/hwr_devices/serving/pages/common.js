// What both pages share: the language, calls to the server, and showing labels and boxes.
// Whatever comes from the server is put into a page as text, and never as markup.

import { WORDS } from "./words.js";

export const byId = (id) => document.getElementById(id);

const preferred = localStorage.getItem("hwr-language") ?? navigator.language;
let isArabic = preferred.startsWith("ar");

/** The words for a key in the page's language, with {0}, {1} and so on filled in. */
export function say(key, ...values) {
  const text = Object.hasOwn(WORDS, key) ? WORDS[key][Number(isArabic)] : key;
  return text.replace(/\{(\d)\}/g, (_, place) => values[place]);
}

/** A share as a percentage, isolated so that it keeps its order within Arabic. */
export function percent(share) {
  return share == null ? "–" : `\u2066${(100 * share).toFixed(1)}\u00a0%\u2069`;
}

/** Put the page in its language, and again, with `redraw`, whenever that is switched. */
export function translate(redraw) {
  const apply = () => {
    Object.assign(document.documentElement, isArabic ? { lang: "ar", dir: "rtl" } : { lang: "en", dir: "ltr" });
    for (const each of document.querySelectorAll("[data-text]")) each.textContent = say(each.dataset.text);
  };
  byId("language").onclick = (event) => {
    isArabic = !isArabic;
    localStorage.setItem("hwr-language", isArabic ? "ar" : "en");
    event.target.blur();
    apply();
    redraw();
  };
  apply();
}

export function notify(text) {
  byId("notice").textContent = text ?? "";
  byId("notice").hidden = !text;
}

/** A failed call. Its `status` is 0 if the server was not reached. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

let hasDeclined = false;

/** Call the API, with a file or an object as the body of a POST. It asks for a token if need be. */
export async function call(path, body, options = {}) {
  const token = sessionStorage.getItem("hwr-token");
  const response = await fetch(`api/v1/${path}`, {
    method: body ? "POST" : "GET",
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: body instanceof Blob ? body : JSON.stringify(body),
    signal: AbortSignal.timeout(60_000),
    ...options,
  }).catch(() => {
    throw new Refusal(say("offline"), 0);
  });
  if (response.status === 401 && !hasDeclined) {
    const known = sessionStorage.getItem("hwr-token");
    const given = known === token ? prompt(say("token"))?.replace(/[^!-~]/g, "") : known;
    hasDeclined = !given;
    if (given) {
      sessionStorage.setItem("hwr-token", given);
      return call(path, body, options);
    }
  }
  if (!response.ok) {
    const { error } = await response.json().catch(() => ({}));
    throw new Refusal(error ?? say("offline"), response.status);
  }
  return response.headers.get("Content-Type") === "application/json" ? response.json() : response.blob();
}

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** The elements that show a label and its codes. */
export function named({ label, code, codes }) {
  return [element("bdi", "label", label ?? "–"), element("bdi", "quiet", code ?? codes?.join(", ") ?? "")];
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
