// The try page's pad, which is written on with the mouse or a finger. It fills its box.

import { byId } from "./common.js";

const PAUSE = 500; // milliseconds after a stroke before the pad counts as written
const HEIGHT = 360; // pixels of its image

export const pad = byId("pad");
const pen = pad.getContext("2d");
let timer;
let hasInk = false;

export function clearPad() {
  clearTimeout(timer);
  hasInk = false;
  [pad.width, pad.height] = [Math.round((HEIGHT * pad.clientWidth) / (pad.clientHeight || 1)) || HEIGHT, HEIGHT];
  Object.assign(pen, { fillStyle: "white", strokeStyle: "black", lineWidth: 5, lineCap: "round" });
  pen.fillRect(0, 0, pad.width, pad.height);
}

function place({ offsetX, offsetY }) {
  return [(offsetX * pad.width) / pad.clientWidth, (offsetY * pad.height) / pad.clientHeight];
}

/** Call `onStroke` as each stroke begins, and `onPause` with a PNG file when the writer pauses. */
export function watchPad(onStroke, onPause) {
  pad.onpointerdown = (down) => {
    clearTimeout(timer);
    hasInk = true;
    onStroke();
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
    timer = setTimeout(() => pad.toBlob((png) => hasInk && onPause(png)), PAUSE);
  };
  new ResizeObserver(() => hasInk || clearPad()).observe(pad);
}
