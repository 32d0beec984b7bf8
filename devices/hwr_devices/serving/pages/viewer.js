// Shows the review page's scan, at any zoom, and each of a document's two fields enlarged.

import { byId, drawBoxes, element, named, say } from "./common.js";
import { PAIRS } from "./words.js";

const [STEP, MOST_ZOOM] = [1.5, 12];
const SHORTEST_SIDE = 160; // pixels to which a small crop is enlarged
const FIELD_HEIGHT = 110; // pixels to which a field is enlarged, if it fits
const MARGIN = 0.3; // of a field's height, so that a stroke which its box missed is seen

const [view, scan] = ["view", "scan"].map(byId);
let item;
let zoom = 1;

/** Show an item whole. Returns a promise that is fulfilled once it can be seen. */
export function showScan(next) {
  [item, zoom] = [next, 1];
  byId("readings").replaceChildren();
  byId("boxes").replaceChildren();
  if (!item) return Promise.resolve();
  scan.src = `data:image/png;base64,${item.png}`;
  return scan.decode().then(() => item === next && drawScan(), () => {});
}

export function drawScan() {
  if (!item || !scan.complete) return;
  zoomBy(1);
  drawBoxes(item.pair.length ? item.result : null, scan.naturalWidth, scan.naturalHeight);
  const fields = item.pair.map((name, place) => ({ ...item.result.fields?.[name], title: PAIRS[item.kind][place] }));
  fields.sort((one, other) => (one.confidence ?? 0) - (other.confidence ?? 0)); // the doubtful one first
  byId("readings").replaceChildren(...fields.map(reading));
}

function reading({ title, label, box }) {
  const read = label ? named({ label }, item.kind) : [say("nothingRead")];
  const caption = element("figcaption", "row", element("span", "quiet", say("readAsValue", say(title))), ...read);
  return element("figure", "", caption, ...(box ? [enlarged(box)] : []));
}

function enlarged([left, top, right, bottom]) {
  const margin = Math.ceil(MARGIN * (bottom - top));
  const [x, y] = [Math.max(left - margin, 0), Math.max(top - margin, 0)];
  const width = Math.min(right + margin, scan.naturalWidth) - x;
  const height = Math.min(bottom + margin, scan.naturalHeight) - y;
  const canvas = Object.assign(element("canvas", ""), { width, height });
  canvas.getContext("2d").drawImage(scan, -x, -y);
  const scale = Math.max(FIELD_HEIGHT / height, (STEP * fittedWidth()) / scan.naturalWidth);
  canvas.style.width = `${width * scale}px`;
  return canvas;
}

/** The width at which the whole scan is in view. */
function fittedWidth() {
  const { naturalWidth: width, naturalHeight: height } = scan;
  const room = [view.offsetWidth - 2, view.offsetHeight - 2]; // within the border
  return Math.floor(width * Math.min(room[0] / width, room[1] / height, Math.max(SHORTEST_SIDE / height, 1)));
}

/** Zoom about a point of the window, by default the middle of the view. */
export function zoomBy(factor, point) {
  const [frame, before] = [view.getBoundingClientRect(), scan.getBoundingClientRect()];
  const [x, y] = point ?? [frame.x + frame.width / 2, frame.y + frame.height / 2];
  zoom = Math.min(Math.max(zoom * factor, 1), MOST_ZOOM);
  scan.style.width = `${zoom * fittedWidth()}px`;
  view.classList.toggle("zoomed", zoom > 1);
  const after = scan.getBoundingClientRect();
  const across = after.x + ((x - before.x) / (before.width || 1)) * after.width - x;
  view.scrollBy(across, after.y + ((y - before.y) / (before.height || 1)) * after.height - y);
}

export const zoomIn = () => zoomBy(STEP);
export const zoomOut = () => zoomBy(1 / STEP);

for (const [id, act] of Object.entries({ "zoom-in": zoomIn, "zoom-out": zoomOut, "zoom-fit": () => zoomBy(0) })) {
  byId(id).onclick = act;
  byId(id).onmousedown = (event) => event.preventDefault(); // the box keeps the focus
}
view.onwheel = (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  zoomBy(STEP ** -Math.max(-1, Math.min(event.deltaY / 100, 1)), [event.clientX, event.clientY]);
};
view.onmousedown = (event) => event.target !== view && event.preventDefault();
view.onmousemove = ({ buttons, target, movementX, movementY }) => {
  if (buttons === 1 && target !== view) view.scrollBy(-movementX, -movementY);
};
window.addEventListener("resize", drawScan);
