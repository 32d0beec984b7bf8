// What the review page offers for an item, given what has been typed. The server says what a text
// means, so that what is shown is exactly what would be stored.
//
// An offer has `rows`, the place of any that is `chosen` in advance, and any `hint`, a function that
// gives words. A row has an `answer`, or else leads to a new name. Only an answer that is the one
// meaning of all that was typed, and raises no doubt, is chosen in advance.

import { say } from "./common.js";
import { reviewer, sent } from "./outbox.js";
import { call, Refusal } from "./server.js";

const rowsOf = (answers) => answers.map(({ label, code }) => ({ answer: { label, code } }));

/** `code` is undefined unless a new name's code is being typed. */
export async function offerFor(item, text, code) {
  if (!text) return { rows: rowsOf(item.choices) };
  try {
    await sent(); // a name that was given a moment ago must be known too
    return await (item.reads_names && code === undefined ? searched(item, text) : checked(item, text, code));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.status === 400 || error.status === 409) return { rows: [], hint: error.words };
    return { rows: [], hint: () => `${error.words()} ${say("unchecked")}`, isProvisional: true };
  }
}

async function checked(item, label, code) {
  const { meanings, warnings } = await call(`review/${item.id}/check`, { reviewer, label, code });
  const rows = rowsOf(meanings);
  if (meanings.length > 1) return { rows, hint: () => say("whichMeaning") };
  if (warnings.length) {
    const hint = () => warnings.map(({ cause, values }) => say(`warning:${cause}`, ...values)).join(" ");
    return { rows: [{ ...rows[0], note: "anyway" }], hint };
  }
  return item.kind === "address" && !meanings[0].code ? { rows: [{ ...rows[0], note: "noCode" }] } : { rows, chosen: 0 };
}

async function searched(item, text) {
  const { names } = await call(`review/lexicon?${new URLSearchParams({ q: text })}`);
  const [rows, whole] = [rowsOf(names), names.filter((each) => each.whole)];
  const chosen = whole.length === 1 ? names.indexOf(whole[0]) : undefined;
  if (item.kind !== "address" || /\p{L}/u.test(text)) {
    return { rows: [...rows, { note: "newName", name: text }], chosen: names.length ? chosen : 0 };
  }
  return names.length ? { rows, chosen } : checked(item, text);
}
