// The review page's box for typing: a search of the lexicon, a new name with its code, or a value.

import { byId, call, element, named, notify, say } from "./common.js";
import { sent } from "./outbox.js";

const [search, code, list] = ["search", "code", "matches"].map(byId);
let item, decide;
let matches = [];
let chosen = 0; // among the matches, or one past them for a new name
let searching = Promise.resolve();
let edits = 0; // of the box, so that what was asked about an earlier text is dropped

/** Empty the box for an item. `onAnswer` is given {label, code}. */
export function startTyping(next, onAnswer) {
  [item, decide, matches, chosen] = [next, onAnswer, [], 0];
  edits++;
  search.value = code.value = "";
  search.placeholder = search.ariaLabel = say(item?.reads_names ? "search" : "type");
  code.placeholder = code.ariaLabel = say("code");
  code.hidden = true;
  document.activeElement.blur();
  draw();
}

function draw() {
  const typed = search.value.trim();
  const rows = matches.map(named);
  if (typed && item.reads_names) rows.push([element("span", "quiet", say("newName")), element("bdi", "label", typed)]);
  list.replaceChildren(
    ...rows.map((parts, place) => {
      const button = element("button", place === chosen ? "chosen" : "", ...parts);
      Object.assign(button, { tabIndex: -1, onclick: () => choose(place) });
      return element("li", "", button);
    }),
  );
}

function choose(place) {
  if (matches[place]) return decide(matches[place]);
  if (!search.value.trim()) return;
  if (!item.reads_names) return decide({ label: search.value });
  [chosen, code.hidden] = [matches.length, false];
  draw();
  code.focus();
}

async function find(text) {
  const asked = edits;
  await sent(); // a name that was given a moment ago must be found too
  if (asked !== edits) return;
  const found = await call(`review/lexicon?${new URLSearchParams({ q: text })}`).catch((error) => notify(error.message));
  if (asked !== edits) return;
  [matches, chosen] = [found?.names ?? [], 0];
  draw();
}

search.oninput = () => {
  edits++;
  code.hidden = true;
  if (item.reads_names) searching = find(search.value);
};
search.onkeydown = async (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.isComposing || !(step || event.key === "Enter") || (event.repeat && !step)) return;
  event.preventDefault();
  const asked = edits;
  await searching; // a quick typist must not choose among the matches of fewer letters
  if (asked !== edits) return;
  if (!step) return choose(event.shiftKey ? matches.length : chosen);
  chosen = (chosen + step + matches.length + 1) % (matches.length + 1);
  draw();
};
code.onkeydown = (event) => {
  if (event.key === "Enter" && !event.repeat) decide({ label: search.value, code: code.value });
};
