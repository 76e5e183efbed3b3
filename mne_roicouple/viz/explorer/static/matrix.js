// All pairs, from row to column. cortex.js describes the parts of a picture.

import { cellOf, endsOf } from "./numbers.js";
import {
  BAR_HEIGHT,
  colorScale,
  drawBox,
  drawColorbar,
  drawPixels,
  drawText,
  EDGE_COLOR,
  INK,
  MUTED,
  widestText,
} from "./paint.js";

// In pixels
const AXIS_LABEL = 16;
const STRIP = 9; // the room for the sectors' colours
const LEAST_NAMED_ROW = 6;
const LEAST_NAMED_COLUMN = 12;
const LEAST_OUTLINED = 3;
const LARGEST_CELL = 56;

const BLANK_RGB = [232, 234, 237];
const PALE = 80; // the opacity, of 255, of a cell that is not significant

/** Return the names along one side: of each region, or else of each sector or every few. */
function sideNames(atlas, step, leastNamed) {
  const ofRegions = atlas.order.map((region, place) => ({
    text: atlas.labels[region],
    middle: place + 0.5,
    region,
  }));
  if (step >= leastNamed) return { names: ofRegions, size: Math.min(11, step + 0.5) };
  const ofSectors = atlas.sectors.map(({ label, members }) => ({
    text: label,
    middle: atlas.places[members[0]] + members.length / 2,
  }));
  const names = [];
  for (const name of atlas.sectors.length >= 4 ? ofSectors : ofRegions) {
    if (!names.length || (name.middle - names.at(-1).middle) * step >= 10) names.push(name);
  }
  return { names, size: 10 };
}

function matrixGeometry(pen, { atlas, size }, width) {
  const roomOf = ({ names, size }) => {
    const texts = names.map(({ text }) => text);
    return Math.min(widestText(pen, texts, size) + 2, 0.2 * width);
  };
  const stepBeside = (room) =>
    Math.min((width - AXIS_LABEL - room - STRIP - 2) / size, LARGEST_CELL);
  const rows = sideNames(atlas, stepBeside(0.16 * width), LEAST_NAMED_ROW);
  rows.room = roomOf(rows);
  const step = stepBeside(rows.room);
  const columns = sideNames(atlas, step, LEAST_NAMED_COLUMN);
  columns.room = roomOf(columns);
  const side = step * size;
  const margin = AXIS_LABEL + rows.room + STRIP;
  return { rows, columns, step, side, top: 2, left: margin + (width - margin - side - 2) / 2 };
}

function paintCells({ layer, values, significant, isShown }, scale) {
  const image = new ImageData(layer.size, layer.size);
  const bytes = image.data;
  let byte = 0;
  for (const seed of layer.atlas.order) {
    for (const target of layer.atlas.order) {
      const cell = cellOf(layer, seed, target);
      const shown = isShown(cell);
      const color = shown ? scale.rgb(values[cell]) : BLANK_RGB;
      bytes[byte++] = color[0];
      bytes[byte++] = color[1];
      bytes[byte++] = color[2];
      bytes[byte++] = shown && layer.test && !significant[cell] ? PALE : 255;
    }
  }
  return image;
}

/** Draw a line around each patch of significant cells, which leaves their colours free. */
function outlineSignificant(pen, { layer, significant, isShown }, { left, top, step }) {
  const { order } = layer.atlas;
  const passes = (row, column) => {
    const cell = cellOf(layer, order[row], order[column]); // NaN outside the matrix
    return significant[cell] === 1 && isShown(cell);
  };
  for (let row = 0; row <= layer.size; row++) {
    for (let column = 0; column <= layer.size; column++) {
      const x = left + column * step;
      const y = top + row * step;
      const own = passes(row, column);
      if (own !== passes(row - 1, column)) drawBox(pen, INK, x, y - 0.4, step, 0.8);
      if (own !== passes(row, column - 1)) drawBox(pen, INK, x - 0.4, y, 0.8, step);
    }
  }
}

function drawSectors(pen, { sectors, places }, { left, top, step, side }) {
  if (sectors.length < 2) return;
  sectors.forEach(({ members, color, hemi }, number) => {
    const start = places[members[0]] * step;
    drawBox(pen, color, left - 6, top + start, 4, members.length * step);
    drawBox(pen, color, left + start, top + side + 2, members.length * step, 4);
    if (number === 0) return;
    const cut = hemi === sectors[number - 1].hemi ? 0.6 : 2;
    drawBox(pen, "white", left, top + start - cut / 2, side, cut);
    drawBox(pen, "white", left + start - cut / 2, top, cut, side);
  });
}

function drawSideNames(pen, { layer, seed }, { rows, columns, left, top, step, side }) {
  const upwards = -Math.PI / 2;
  const styleOf = ({ size, room }, region) => ({
    size,
    room,
    align: "right",
    color: region === seed ? EDGE_COLOR : INK,
  });
  for (const { text, middle, region } of rows.names) {
    drawText(pen, text, left - STRIP, top + middle * step, styleOf(rows, region));
  }
  const below = top + side + STRIP;
  for (const { text, middle, region } of columns.names) {
    const style = { ...styleOf(columns, region), angle: upwards };
    drawText(pen, text, left + middle * step, below, style);
  }
  const [rowsAre, columnsAre] = layer.axes;
  const beside = left - STRIP - rows.room - AXIS_LABEL / 2;
  drawText(pen, rowsAre, beside, top + side / 2, { angle: upwards, color: MUTED });
  drawText(pen, columnsAre, left + side / 2, below + columns.room + 10, { color: MUTED });
}

function drawSelection(pen, { layer, seed, edge, flow }, { left, top, step, side }) {
  const { places } = layer.atlas;
  const frame = (color, ...box) => {
    pen.lineWidth = 3;
    pen.strokeStyle = "white";
    pen.strokeRect(...box);
    pen.lineWidth = 1.5;
    pen.strokeStyle = color;
    pen.strokeRect(...box);
  };
  if (seed !== null) {
    const start = places[seed] * step - 1;
    if (flow === "to") frame(INK, left + start, top, step + 2, side);
    else frame(INK, left, top + start, side, step + 2);
  }
  if (edge !== null) {
    const [row, column] = endsOf(layer, edge).map((region) => places[region] * step - 2);
    frame(EDGE_COLOR, left + column, top + row, step + 4, step + 4);
  }
}

export const matrixPicture = {
  isPossible: (layer) => !layer.regional,

  caption({ layer, onlySignificant }) {
    const text = layer.ordered ? "All pairs, from row to column" : "All pairs";
    return layer.test && !onlySignificant ? `${text}; pale cells are not significant` : text;
  },

  layOut(measuringPen, scene, width) {
    const { layer } = scene;
    const { order, places } = layer.atlas;
    const geometry = matrixGeometry(measuringPen, layer, width);
    const { left, top, step, side } = geometry;
    const bottom = top + side + STRIP + geometry.columns.room + AXIS_LABEL;
    return {
      height: bottom + BAR_HEIGHT,
      draw(pen) {
        const scale = colorScale(scene.values, layer.signed);
        drawPixels(pen, paintCells(scene, scale), [left, top, side, side], false);
        drawSectors(pen, layer.atlas, geometry);
        if (layer.test && !scene.onlySignificant && step >= LEAST_OUTLINED) {
          outlineSignificant(pen, scene, geometry);
        }
        drawSideNames(pen, scene, geometry);
        drawSelection(pen, scene, geometry);
        drawColorbar(pen, scale, layer.label, width, bottom);
      },
      hit(x, y) {
        const seed = order[Math.floor((y - top) / step)];
        const target = order[Math.floor((x - left) / step)];
        if (seed !== undefined && target !== undefined) {
          return { cell: cellOf(layer, seed, target) };
        }
        if (seed !== undefined && x < left) return { region: seed };
        return target !== undefined && y > top && y < bottom ? { region: target } : null;
      },
      locate({ cell }) {
        const [row, column] = endsOf(layer, cell).map((region) => places[region] + 0.5);
        return [left + column * step, top + row * step];
      },
    };
  },
};
