// The strongest edges within a ring of regions. cortex.js describes the parts of a picture.

import { endsOf, extent } from "./numbers.js";
import {
  BAR_HEIGHT,
  colorScale,
  drawColorbar,
  drawText,
  EDGE_COLOR,
  INK,
  MUTED,
  widestText,
} from "./paint.js";
import { countText } from "./words.js";

const MOST_EDGES = 40;
const MOST_EDGES_OF_SEED = 20;
const GAP = 0.05; // between the hemispheres, in radians
// In pixels
const RING = 7;
const NAME_SIZE = 10;

/** Return each region's angle: the left hemisphere on the left, and the front at the top. */
function ringAngles({ sectors, order }) {
  const membersOn = (hemi) =>
    sectors.filter((sector) => sector.hemi === hemi).flatMap((sector) => sector.members);
  // Downwards on the right, across the bottom, and upwards on the left
  const groups = [membersOn("rh"), membersOn(null), membersOn("lh").reverse()];
  const clockwise = groups.filter((group) => group.length);
  const slice = (2 * Math.PI - GAP * clockwise.length) / order.length;
  const angles = [];
  let angle = -Math.PI / 2 + GAP / 2;
  for (const group of clockwise) {
    for (const region of group) {
      angles[region] = angle + slice / 2;
      angle += slice;
    }
    angle += GAP;
  }
  return { angles, slice };
}

function angleBetween(a, b) {
  return Math.abs(Math.atan2(Math.sin(a - b), Math.cos(a - b)));
}

function pointOn({ middle }, angle, radius) {
  return [middle + radius * Math.cos(angle), middle + radius * Math.sin(angle)];
}

function drawnEdges({ layer, edges, seed }) {
  const between = edges.filter((cell) => cell % (layer.size + 1) !== 0); // off the diagonal
  const most = seed === null ? MOST_EDGES : MOST_EDGES_OF_SEED;
  return { cells: between.slice(0, most), total: between.length };
}

function drawEdge(pen, ring, [from, to], { color, width, arrow }) {
  const start = pointOn(ring, from, ring.radius - RING);
  const tip = pointOn(ring, to, ring.radius - RING);
  // Edges between neighbours stay near the ring, and long ones pass near the middle.
  const reach = 0.75 * ring.radius * (1 - angleBetween(from, to) / Math.PI) ** 2;
  const headLength = arrow ? 7 + 1.5 * width : 0;
  const end = pointOn(ring, to, ring.radius - RING - headLength);
  pen.beginPath();
  pen.moveTo(...start);
  pen.bezierCurveTo(...pointOn(ring, from, reach), ...pointOn(ring, to, reach), ...end);
  pen.strokeStyle = color;
  pen.lineWidth = width;
  pen.stroke();
  if (!arrow) return;
  const [acrossX, acrossY] = [-Math.sin(to), Math.cos(to)].map((part) => part * (2.5 + width));
  pen.beginPath();
  pen.moveTo(...tip);
  pen.lineTo(end[0] + acrossX, end[1] + acrossY);
  pen.lineTo(end[0] - acrossX, end[1] - acrossY);
  pen.fillStyle = color;
  pen.fill();
}

function drawRing(pen, { atlas }, ring) {
  const half = ring.slice * (atlas.order.length > 150 ? 0.5 : 0.45);
  pen.lineWidth = RING;
  for (const { members, color } of atlas.sectors) {
    pen.strokeStyle = color;
    for (const region of members) {
      const angle = ring.angles[region];
      pen.beginPath();
      pen.arc(ring.middle, ring.middle, ring.radius - RING / 2 + 1, angle - half, angle + half);
      pen.stroke();
    }
  }
}

/** Name the seed, then the ends of the edges, then other regions, as far as there is room. */
function drawRingNames(pen, { layer, seed }, ring, cells) {
  const ends = new Set(cells.flatMap((cell) => endsOf(layer, cell)));
  const least = NAME_SIZE / (ring.radius + RING);
  const others = ring.slice >= least ? layer.atlas.order : [];
  const taken = [];
  for (const region of new Set([...(seed === null ? [] : [seed]), ...ends, ...others])) {
    const angle = ring.angles[region];
    if (taken.some((other) => angleBetween(angle, other) < least)) continue;
    taken.push(angle);
    const isLeft = Math.cos(angle) < 0;
    const plain = ends.has(region) ? INK : "#8a9099";
    drawText(pen, layer.atlas.labels[region], ...pointOn(ring, angle, ring.radius + 5), {
      size: NAME_SIZE,
      align: isLeft ? "right" : "left",
      angle: isLeft ? angle + Math.PI : angle,
      color: region === seed ? EDGE_COLOR : plain,
      bold: region === seed,
      room: ring.middle - ring.radius - 5,
    });
  }
}

export const circlePicture = {
  isPossible: (layer) => !layer.regional,

  caption(scene) {
    const { cells, total } = drawnEdges(scene);
    return countText(scene, cells.length, total);
  },

  layOut(measuringPen, scene, width) {
    const { layer } = scene;
    const room = Math.min(widestText(measuringPen, layer.atlas.labels, NAME_SIZE), 0.19 * width);
    const ring = { ...ringAngles(layer.atlas), middle: width / 2, radius: width / 2 - room - 8 };
    return {
      height: width + BAR_HEIGHT,
      draw(pen) {
        const { cells } = drawnEdges(scene);
        const values = cells.map((cell) => scene.values[cell]);
        const signed = values.some((value) => value < 0);
        const scale = colorScale(values, signed, "lines");
        const [weakest, strongest] = extent(values.map(Math.abs));
        for (const cell of cells.toReversed()) {
          const value = scene.values[cell];
          const share = (Math.abs(value) - weakest) / (strongest - weakest || 1);
          const angles = endsOf(layer, cell).map((region) => ring.angles[region]);
          const style = { color: scale.css(value), width: 1 + 2 * share, arrow: layer.directed };
          drawEdge(pen, ring, angles, style);
        }
        drawRing(pen, layer, ring);
        drawRingNames(pen, scene, ring, cells);
        if (layer.atlas.sectors.some(({ hemi }) => hemi === "lh")) {
          drawText(pen, "Left", 2, 8, { align: "left", color: MUTED });
          drawText(pen, "Right", width - 2, 8, { align: "right", color: MUTED });
        }
        if (cells.length) drawColorbar(pen, scale, layer.label, width, width);
      },
      hit(x, y) {
        const distance = Math.hypot(x - ring.middle, y - ring.middle);
        if (distance < ring.radius - 2 * RING || distance > ring.middle) return null;
        const angle = Math.atan2(y - ring.middle, x - ring.middle);
        const region = ring.angles.findIndex((own) => angleBetween(own, angle) <= ring.slice / 2);
        return region < 0 ? null : { region };
      },
      locate: ({ region }) => pointOn(ring, ring.angles[region], ring.radius - RING / 2),
    };
  },
};
