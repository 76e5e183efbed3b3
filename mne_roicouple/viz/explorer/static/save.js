// Save the present view as a picture and as a table.

import { endsOf } from "./numbers.js";
import { drawBox, drawText, MUTED, setFont } from "./paint.js";
import { headingText, notesText, pvalueName } from "./words.js";

// In pixels of the screen, of which each becomes several in the file
const SAVED_PANEL = 680;
const SAVED_MARGIN = 24;
const SAVED_LINE = 19;
const SAVED_ZOOM = 2.5;
const STORED_DIGITS = 7; // the page holds numbers in single precision

function download(blob, scene, extension) {
  const stem = headingText(scene).replace(/[^\p{L}\p{N}]+/gu, "_");
  const link = document.createElement("a");
  link.download = `${stem.slice(0, 80).replace(/^_|_$/g, "")}.${extension}`;
  link.href = URL.createObjectURL(blob);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function wrapLines(pen, text, size, room) {
  setFont(pen, size);
  const lines = [];
  for (const word of text.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && pen.measureText(longer).width <= room) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** Save the pictures in two columns, under the heading and the notes. */
export function savePicture(scene, pictures) {
  const canvas = document.createElement("canvas");
  const pen = canvas.getContext("2d");
  const room = 2 * SAVED_PANEL + SAVED_MARGIN;
  const notes = wrapLines(pen, notesText(scene), 13, room);
  const top = 2 * SAVED_MARGIN + SAVED_LINE * (notes.length + 1);
  const bottoms = [top, top];
  const panels = pictures
    .filter((picture) => picture.isPossible(scene.layer))
    .map((picture) => {
      const layout = picture.layOut(pen, scene, SAVED_PANEL);
      const column = bottoms[0] <= bottoms[1] ? 0 : 1;
      const y = bottoms[column];
      bottoms[column] += SAVED_LINE + layout.height + SAVED_MARGIN;
      return { picture, layout, x: SAVED_MARGIN + column * (SAVED_PANEL + SAVED_MARGIN), y };
    });
  canvas.width = SAVED_ZOOM * (room + 2 * SAVED_MARGIN);
  canvas.height = SAVED_ZOOM * Math.max(...bottoms);
  drawBox(pen, "white", 0, 0, canvas.width, canvas.height);
  pen.scale(SAVED_ZOOM, SAVED_ZOOM);
  const bold = { align: "left", bold: true };
  drawText(pen, headingText(scene), SAVED_MARGIN, SAVED_MARGIN, { ...bold, size: 17, room });
  notes.forEach((line, number) => {
    const y = SAVED_MARGIN + 4 + SAVED_LINE * (number + 1);
    drawText(pen, line, SAVED_MARGIN, y, { size: 13, align: "left", color: MUTED });
  });
  for (const { picture, layout, x, y } of panels) {
    drawText(pen, picture.caption(scene), x, y, { ...bold, size: 13, room: SAVED_PANEL });
    pen.save();
    pen.translate(x, y + SAVED_LINE);
    layout.draw(pen);
    pen.restore();
  }
  canvas.toBlob((blob) => download(blob, scene, "png"));
}

/** Write a cell so that no spreadsheet takes a text for a formula, as `write_csv` does. */
function csvCell(value) {
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "number") {
    return Number.isNaN(value) ? "" : Number(value.toPrecision(STORED_DIGITS));
  }
  const text = /^([\t\r\n]|\s*[=+\-@])/.test(value) ? `'${value}` : value;
  return `"${text.replaceAll('"', '""')}"`;
}

/** Save all edges that pass the present choices, the strongest first. */
export function saveTable(scene) {
  const { layer, band } = scene;
  const ends = layer.regional ? ["region"] : ["seed", "target"];
  const tested = layer.test ? [pvalueName(scene).replaceAll(" ", "_"), "significant"] : [];
  const rows = scene.edges.map((cell) => [
    layer.measure,
    layer.condition,
    band.name,
    ...endsOf(layer, cell)
      .slice(0, ends.length)
      .map((region) => layer.atlas.names[region]),
    scene.values[cell],
    ...(layer.test ? [scene.pvalues[cell], scene.significant[cell] === 1] : []),
  ]);
  const headings = ["measure", "condition", "band", ...ends, "value", ...tested];
  const lines = [headings, ...rows].map((row) => `${row.map(csvCell).join(",")}\r\n`);
  // The mark at the start tells Excel that the text is UTF-8.
  download(new Blob(["\ufeff", lines.join("")], { type: "text/csv" }), scene, "csv");
}
