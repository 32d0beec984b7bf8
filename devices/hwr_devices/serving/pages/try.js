// The page that reads a dropped scan, or what is written on its pad.
// Its readings are trials. Only its button sends an image to the queue, and only once.

import { byId, drawBoxes, element, fieldTitle, isolated, notify, say, translate } from "./common.js";
import { clearPad, pad, watchPad } from "./pad.js";
import { call, Refusal, request } from "./server.js";
import { verdictOn } from "./verdict.js";

const REFRESH = 5000; // milliseconds between looks at the model, which an update may replace
const DOCUMENT = "document=true";

const [scan, subject, page] = ["scan", "subject", "page"].map(byId);
const wished = {}; // the subject that the user chose for a `scan`, and for the `pad`
let model, image, result, isWritten, isBusy, isQueued;
let asked = 0; // only the answer to the latest question is shown

/** What the model can read, as [query, title, kind]. */
function subjects() {
  const { document, labels, fields } = model;
  return [
    ...(document ? [[DOCUMENT, say(document), document]] : []),
    ...(labels ? [["", say("word"), "word"]] : []),
    ...Object.entries(fields).map(([name, kind]) => [`${new URLSearchParams({ field: name })}`, fieldTitle(name, kind), kind]),
  ];
}

/** What is written on the pad is no whole page, and has a choice of its own. */
function listSubjects() {
  if (!model) return;
  const listed = subjects().filter(([query]) => !(isWritten && query === DOCUMENT));
  const wishes = [isWritten ? wished.pad : undefined, wished.scan];
  subject.replaceChildren(...listed.map(([query, title]) => new Option(title, query)));
  subject.value = wishes.find((wish) => listed.some(([query]) => query === wish)) ?? listed[0][0];
}

function show() {
  drawBoxes(result, ...(scan.hidden ? [pad.width, pad.height] : [scan.naturalWidth, scan.naturalHeight]));
  const kind = model && subjects().find(([query]) => query === subject.value)?.[2];
  const parts = isBusy ? [element("p", "busy", say("reading"))] : result ? verdictOn(result, kind, model.fields) : [];
  byId("answer").replaceChildren(...parts);
  byId("answer").ariaBusy = Boolean(isBusy);
  Object.assign(byId("keep"), {
    hidden: !(model?.queue && result && !result.accepted),
    disabled: isQueued,
    textContent: say(isQueued ? "kept" : "keep"),
  });
}

/** Do some work in place of any that is under way. It is given a test of whether it still counts. */
async function attempt(work) {
  const turn = ++asked;
  [result, isBusy] = [null, true];
  notify("reading");
  show();
  try {
    await work(() => turn === asked);
  } catch (error) {
    const name = image?.name ? `${isolated(image.name)}: ` : "";
    const words = error instanceof Refusal ? error.words : () => say("error:unreadable-image");
    if (turn === asked) notify("reading", () => name + words());
  }
  if (turn !== asked) return;
  isBusy = false;
  show();
}

function reading(keep) {
  const query = [subject.value, `rotate=${byId("rotate").checked}`, `page=${page.value}`, `keep=${keep}`];
  return call(`read?${query.filter(Boolean).join("&")}`, image);
}

async function read(isCurrent) {
  await describeModel();
  const answer = isCurrent() && (await reading(false));
  if (isCurrent()) result = answer;
}

async function previewAndRead(isCurrent) {
  const response = await request(`preview?page=${page.value}`, image);
  const png = await response.blob();
  if (!isCurrent()) return;
  page.max = response.headers.get("Page-Count");
  byId("page-count").textContent = `/ ${page.max}`;
  byId("paging").hidden = page.max === "1";
  URL.revokeObjectURL(scan.src);
  scan.src = URL.createObjectURL(png);
  await scan.decode();
  if (!isCurrent()) return;
  [pad.hidden, scan.hidden] = [true, false];
  await read(isCurrent);
}

function clear() {
  asked++;
  image = result = isWritten = isBusy = isQueued = null;
  [pad.hidden, scan.hidden, byId("paging").hidden, page.value] = [false, true, true, 1];
  clearPad();
  notify("reading");
  listSubjects();
  show();
}

async function open([file, ...others], isFolder) {
  clear();
  const turn = asked;
  // A folder, or a file that has gone, fails only as it is sent, and just as a lost server does.
  const isReadable = file && !isFolder && (await file.slice(0, 1).arrayBuffer().catch(() => null));
  if (turn !== asked) return;
  if (!isReadable) return notify("reading", () => (file ? say("notAFile", file.name) : say("noFile")));
  image = file;
  await attempt(previewAndRead);
  if (others.length && image === file && result) notify("reading", () => say("firstOnly", file.name), true);
}

async function describeModel() {
  const found = await call("model");
  notify("server");
  if (JSON.stringify(found) === JSON.stringify(model)) return false;
  model = found;
  listSubjects();
  return true;
}

const readAgain = () => image && attempt(isWritten || !scan.hidden ? read : previewAndRead);

async function followModel() {
  const hasChanged = await describeModel().catch((error) => notify("server", error.words));
  if (hasChanged && !isBusy) readAgain();
  setTimeout(followModel, REFRESH);
}

watchPad(
  () => {
    asked++;
    [image, result, isWritten, isBusy, isQueued] = [null, null, true, false, false];
    listSubjects();
    show();
  },
  (png) => {
    image = png;
    readAgain();
  },
);
subject.onchange = () => {
  wished[isWritten ? "pad" : "scan"] = subject.value;
  readAgain();
};
page.onchange = () => {
  page.value = Math.min(Math.max(Math.round(page.value), 1), page.max);
  isQueued = false;
  attempt(previewAndRead);
};
byId("keep").onclick = () => {
  isQueued = true;
  show();
  reading(true).catch((error) => {
    isQueued = false;
    notify("reading", error.words);
    show();
  });
};
byId("rotate").onchange = readAgain;
byId("choose").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => {
  if (target.files.length) open([...target.files]);
  target.value = "";
};
byId("clear").onclick = clear;
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  open([...event.dataTransfer.files], event.dataTransfer.items[0]?.webkitGetAsEntry()?.isDirectory);
};
document.onpaste = ({ clipboardData }) => clipboardData.files.length && open([...clipboardData.files]);

translate(() => {
  listSubjects();
  show();
});
clear();
followModel();
