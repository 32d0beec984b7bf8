// The page that reads a dropped scan, or what is written on its pad.

import { byId, call, drawBoxes, element, named, notify, percent, say, translate } from "./common.js";

const PAUSE = 500; // milliseconds after a stroke before the pad is read
const [pad, scan, subject] = ["pad", "scan", "subject"].map(byId);
const pen = pad.getContext("2d");
let model, image, result, timer;
let asked = 0; // only the answer to the latest question is shown

function listSubjects() {
  const options = Object.entries(model.fields).map(
    ([name, kind]) => new Option(`${say(kind)} (${name})`, new URLSearchParams({ field: name })),
  );
  if (model.labels) options.unshift(new Option(say("word"), ""));
  if (model.document) options.unshift(new Option(say(model.document), "document=true"));
  const chosen = Math.max(subject.selectedIndex, 0);
  subject.replaceChildren(...options);
  subject.selectedIndex = chosen;
}

function verdict({ accepted, reason, confidence }) {
  const words = accepted ? say("accepted") : `${say("rejected")}: ${say(reason)}`;
  const sure = element("span", "quiet", ` · ${say("confidence")} ${percent(confidence)}`);
  return element("p", accepted ? "accepted" : "rejected", words, sure);
}

function show() {
  drawBoxes(result, ...(scan.hidden ? [pad.width, pad.height] : [scan.naturalWidth, scan.naturalHeight]));
  if (!result) return byId("answer").replaceChildren();
  const parts = [element("p", "row best", ...named(result)), verdict(result)];
  for (const [name, own] of Object.entries(result.fields ?? {})) {
    const sure = element("span", "quiet score", percent(own.confidence));
    parts.push(element("h2", "", `${say("field")}: `, element("bdi", "", name)));
    parts.push(element("p", "row", ...named(own), sure));
  }
  if (result.candidates.length > 1) parts.push(element("h2", "", say("rivals")));
  for (const each of result.candidates.slice(1)) {
    parts.push(element("p", "row rival", ...named(each), element("span", "quiet score", each.score.toFixed(3))));
  }
  if (result.calibration === "generic") parts.push(element("p", "quiet", say("generic")));
  byId("answer").replaceChildren(...parts);
}

async function read() {
  if (!image) return;
  const turn = ++asked;
  const query = `${subject.value}&rotate=${byId("rotate").checked}&keep=${byId("keep").checked}`;
  const answer = await call(`read?${query}`, image).catch((error) => error);
  if (turn !== asked) return;
  result = answer instanceof Error ? null : answer;
  notify(answer.message);
  show();
}

function clear() {
  asked++;
  clearTimeout(timer);
  image = result = null;
  [pad.hidden, scan.hidden] = [false, true];
  Object.assign(pen, { fillStyle: "white", strokeStyle: "black", lineWidth: 5, lineCap: "round" });
  pen.fillRect(0, 0, pad.width, pad.height);
  notify(null);
  show();
}

async function open(file) {
  if (!file) return;
  clear();
  const turn = asked;
  try {
    const png = await call("preview", file);
    if (turn !== asked) return;
    URL.revokeObjectURL(scan.src);
    scan.src = URL.createObjectURL(png);
    await scan.decode();
    [pad.hidden, scan.hidden, image] = [true, false, file];
    await read();
  } catch (error) {
    notify(`${file.name}: ${error.message}`);
  }
}

function place({ offsetX, offsetY }) {
  return [(offsetX * pad.width) / pad.clientWidth, (offsetY * pad.height) / pad.clientHeight];
}

pad.onpointerdown = (down) => {
  clearTimeout(timer);
  pad.setPointerCapture(down.pointerId);
  let last = place(down);
  pad.onpointermove = (move) => {
    pen.beginPath();
    pen.moveTo(last[0] - 0.01, last[1]); // a dot is a stroke too
    pen.lineTo(...(last = place(move)));
    pen.stroke();
  };
  pad.onpointermove(down);
};
pad.onlostpointercapture = () => {
  pad.onpointermove = null;
  // What is written on the pad is no whole page.
  if (subject.value === "document=true") subject.selectedIndex = 1;
  timer = setTimeout(() => pad.toBlob((png) => read((image = png))), PAUSE);
};

byId("choose").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => open(target.files[0]).then(() => (target.value = ""));
byId("clear").onclick = clear;
subject.onchange = byId("rotate").onchange = byId("keep").onchange = read;
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  open(event.dataTransfer.files[0]);
};
document.onpaste = (event) => open(event.clipboardData.files[0]);

translate(() => {
  listSubjects();
  show();
});
clear();
try {
  model = await call("model");
  byId("keeping").hidden = !model.queue;
  listSubjects();
} catch (error) {
  notify(error.message);
}
