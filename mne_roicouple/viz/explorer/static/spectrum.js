// Values at each frequency, and the chosen band. cortex.js describes the parts of a picture;
// this one has `columnAt(x)` in place of `hit` and `locate`.

import { extent, meanSpectrum, overallSpectrum, spectrumOf } from "./numbers.js";
import { drawBox, drawLine, drawText, EDGE_COLOR, MUTED, roundTicks, SEED_COLOR } from "./paint.js";
import { edgeText, numberText } from "./words.js";

// In pixels
const PLOT_HEIGHT = 140;
const PLOT_LEFT = 54;
const LEGEND_LINE = 15;
const N_LEGEND_LINES = 3; // always, so that a click does not move the page

/** Return the mean of all, and the curves of the seed and of the chosen edge. */
export function curvesOf({ layer, seed, edge, flow, map }) {
  const mean = layer.symmetry === "antisymmetric" ? "Mean magnitude" : "Mean";
  const name = `${mean} of all ${layer.regional ? "regions" : "edges"}`;
  const curves = [{ name, color: "#8a9099", values: overallSpectrum(layer) }];
  if (seed !== null && !layer.regional) {
    const link = flow ?? (layer.ordered ? "from" : "of");
    const cells = map.cells.filter((_, region) => region !== seed);
    curves.push({
      name: `Mean of all edges ${link} ${layer.atlas.names[seed]}`,
      color: SEED_COLOR,
      values: meanSpectrum(layer, cells),
    });
  }
  const cell = layer.regional && seed !== null ? map.cells[seed] : edge;
  const own = cell === null ? null : spectrumOf(layer, cell);
  if (own) {
    const marks = own.significant?.includes(1) ? " (dots are significant)" : "";
    curves.push({ ...own, name: edgeText(layer, cell) + marks, color: EDGE_COLOR });
  }
  return curves;
}

/** Return where the columns lie: at their frequencies, or evenly if they are bands. */
function frequencyAxis(layer, width) {
  const places = layer.freqs ?? layer.bands.map((_, column) => column);
  const low = places[0] - (places[1] - places[0]) / 2;
  const high = places.at(-1) + (places.at(-1) - places.at(-2)) / 2;
  const toX = (place) => PLOT_LEFT + ((width - PLOT_LEFT - 8) * (place - low)) / (high - low);
  const xs = places.map(toX);
  const borders = [toX(low), ...xs.slice(1).map((x, k) => (x + xs[k]) / 2), toX(high)];
  return { xs, borders, toX, low, high };
}

function drawFrequencies(pen, layer, axis, bottom) {
  if (!layer.freqs) {
    const room = axis.borders[1] - axis.borders[0] - 2;
    layer.bands.forEach(({ name }, column) => {
      name.split(/ (?=\()/).forEach((line, number) => {
        drawText(pen, line, axis.xs[column], bottom + 12 + 13 * number, { room, size: 10 });
      });
    });
    return;
  }
  for (const tick of roundTicks(axis.low, axis.high, 10)) {
    drawBox(pen, MUTED, axis.toX(tick), bottom, 1, 3);
    drawText(pen, numberText(tick), axis.toX(tick), bottom + 11, { size: 10, color: MUTED });
  }
  const middle = axis.toX((axis.low + axis.high) / 2);
  drawText(pen, "Frequency (Hz)", middle, bottom + 26, { color: MUTED });
}

function drawCurve(pen, { values, color, significant }, xs, toY, inBands) {
  const points = xs.map((x, column) => [x, toY(values[column])]);
  drawLine(pen, points, color, inBands ? 1 : 1.8);
  pen.fillStyle = color;
  points.forEach(([x, y], column) => {
    if (significant?.[column]) {
      pen.beginPath();
      pen.arc(x, y, 4, 0, 2 * Math.PI);
      pen.fill();
    } else if (inBands) pen.fillRect(x - 7, y - 1, 14, 2);
  });
}

export const spectrumPicture = {
  isPossible: (layer) => layer.nColumns > 1,

  caption: ({ layer }) => `${layer.label} ${layer.freqs ? "at each frequency" : "in each band"}`,

  layOut(_pen, scene, width) {
    const { layer, band } = scene;
    const axis = frequencyAxis(layer, width);
    const top = 6;
    const bottom = top + PLOT_HEIGHT;
    const legendTop = bottom + 42;
    return {
      height: legendTop + (N_LEGEND_LINES - 0.5) * LEGEND_LINE,
      draw(pen) {
        const curves = curvesOf(scene);
        const [least, most] = extent(curves.flatMap(({ values }) => [...values]));
        const margin = 0.06 * (most - least || Math.abs(most) || 1);
        const low = least - margin;
        const high = most + margin;
        const toY = (value) => bottom - (PLOT_HEIGHT * (value - low)) / (high - low);
        const start = axis.borders[band.first];
        drawBox(pen, "#e1eef7", start, top, axis.borders[band.last + 1] - start, PLOT_HEIGHT);
        const length = axis.borders.at(-1) - PLOT_LEFT;
        for (const tick of roundTicks(low, high, 5)) {
          drawBox(pen, tick === 0 ? MUTED : "#00000014", PLOT_LEFT, toY(tick), length, 1);
          const style = { size: 10, align: "right", color: MUTED };
          drawText(pen, numberText(tick), PLOT_LEFT - 5, toY(tick), style);
        }
        drawBox(pen, MUTED, PLOT_LEFT, bottom, length, 1);
        drawFrequencies(pen, layer, axis, bottom);
        curves.forEach((curve, number) => {
          drawCurve(pen, curve, axis.xs, toY, !layer.freqs);
          const y = legendTop + number * LEGEND_LINE;
          drawBox(pen, curve.color, 4, y - 1, 16, 2.5);
          drawText(pen, curve.name, 26, y, { align: "left", room: width - 26 });
        });
      },
      columnAt(x) {
        const column = axis.borders.slice(1).findIndex((border) => x < border);
        return column < 0 ? layer.nColumns - 1 : column;
      },
    };
  },
};
