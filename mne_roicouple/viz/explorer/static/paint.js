// What the pictures share: colours, text, lines and colour bars.

import { extent } from "./numbers.js";
import { numberText } from "./words.js";

export const INK = "#222222";
export const MUTED = "#5f6670";
export const SEED_COLOR = "#0072b2";
export const EDGE_COLOR = "#d55e00";
export const BAR_HEIGHT = 50; // of a colour bar with its numbers and its label

const palettes = {};

/** Take the package's colour maps, each a list of red, green and blue bytes. */
export function setPalettes(tables) {
  Object.assign(palettes, tables);
}

/** Return the colours of values. Those of a signed measure diverge from zero. */
export function colorScale(values, signed, sequential = "sequential") {
  let [low, high] = extent(values);
  if (signed) {
    high = Math.max(-low, high) || 1;
    low = -high;
  } else if (low === high) {
    low = Math.min(low, 0);
    high = Math.max(high, 0) || (low === 0 ? 1 : 0);
  }
  const table = palettes[signed ? "diverging" : sequential];
  const steps = table.length / 3;
  const colors = Array.from({ length: steps }, (_, k) => [...table.slice(3 * k, 3 * k + 3)]);
  const rgb = (value) => {
    const step = Math.floor((steps * (value - low)) / (high - low));
    return colors[clamp(step, 0, steps - 1)];
  };
  return { low, high, rgb, css: (value) => `rgb(${rgb(value)})` };
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

export function setFont(pen, size, bold = false) {
  pen.font = `${bold ? 600 : 400} ${size}px system-ui, sans-serif`;
}

/** Cut a text in the middle until it fits; the end of a name tells its hemisphere. */
function fitted(pen, text, room) {
  let shown = text;
  for (let keep = text.length - 2; keep > 1 && pen.measureText(shown).width > room; keep--) {
    shown = `${text.slice(0, Math.floor(keep / 2))}…${text.slice(-Math.ceil(keep / 2))}`;
  }
  return shown;
}

export function widestText(pen, texts, size) {
  setFont(pen, size);
  return Math.max(0, ...texts.map((text) => pen.measureText(text).width));
}

export function drawText(pen, text, x, y, style = {}) {
  const { size = 11, align = "center", angle = 0, color = INK, room = Infinity, bold } = style;
  pen.save();
  pen.translate(x, y);
  pen.rotate(angle);
  setFont(pen, size, bold);
  pen.textAlign = align;
  pen.textBaseline = "middle";
  pen.fillStyle = color;
  pen.fillText(fitted(pen, text, room), 0, 0);
  pen.restore();
}

/** Draw a line through points; one whose y is NaN leaves a gap. */
export function drawLine(pen, points, color, width = 1) {
  pen.beginPath();
  let isBroken = true;
  for (const [x, y] of points) {
    if (isBroken) pen.moveTo(x, y);
    else pen.lineTo(x, y);
    isBroken = Number.isNaN(y);
  }
  pen.strokeStyle = color;
  pen.lineWidth = width;
  pen.stroke();
}

export function drawBox(pen, color, x, y, width, height) {
  pen.fillStyle = color;
  pen.fillRect(x, y, width, height);
}

export function drawPixels(pen, image, box, smooth) {
  const source = new OffscreenCanvas(image.width, image.height);
  source.getContext("2d").putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = smooth;
  pen.imageSmoothingQuality = "medium";
  pen.drawImage(source, ...box);
}

/** Return round numbers between two ends, at most about `most` of them. */
export function roundTicks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step);
  return ticks;
}

export function drawColorbar(pen, scale, label, width, top) {
  const length = Math.min(260, 0.7 * width);
  const left = (width - length) / 2;
  const range = scale.high - scale.low;
  for (let x = 0; x < length; x++) {
    drawBox(pen, scale.css(scale.low + (range * x) / length), left + x, top + 8, 2, 9);
  }
  for (const tick of roundTicks(scale.low, scale.high, 5)) {
    const x = left + (length * (tick - scale.low)) / range;
    drawBox(pen, MUTED, x, top + 17, 1, 3);
    drawText(pen, numberText(tick), x, top + 27, { size: 10, color: MUTED });
  }
  drawText(pen, label, width / 2, top + 42, { room: width });
}
