// Words for values, edges and what is shown.

import { endsOf } from "./numbers.js";

export function numberText(value) {
  if (Number.isNaN(value)) return "no value";
  const rounded = Number(value.toPrecision(3));
  const size = Math.abs(rounded);
  const isExtreme = size !== 0 && (size < 1e-4 || size >= 1e6);
  return (isExtreme ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

export function hertz(low, high) {
  const ends = new Set([low, high].map((freq) => Number(freq.toFixed(2))));
  return `${[...ends].join("–")} Hz`;
}

/** Name an edge, with an arrow if the order of its ends matters. */
export function edgeText(layer, cell) {
  const [seed, target] = endsOf(layer, cell).map((region) => layer.atlas.names[region]);
  if (layer.regional) return seed;
  if (seed === target) return `Within ${seed}`;
  return `${seed} ${layer.ordered ? "→" : "–"} ${target}`;
}

export function pvalueName({ layer, band }) {
  const isOneTest = band.first === band.last && !layer.test.severalBins;
  return isOneTest ? layer.test.name : `smallest ${layer.test.name}`;
}

export function headingText({ layer, band }) {
  return [layer.measure, layer.condition, band.name, ...layer.details].filter(Boolean).join(", ");
}

/** Say what is left out, how to read the direction, and what to beware of. */
export function notesText(scene) {
  const { layer, band, threshold } = scene;
  const notes = [];
  if (band.last > band.first) notes.push("Values are means over the band.");
  if (layer.test) {
    if (!scene.significant.includes(1)) notes.unshift("Nothing is significant here.");
    const where = pvalueName(scene) === layer.test.name ? "" : " at any bin";
    const lead = scene.onlySignificant ? "Only what is significant is shown:" : "Significant means";
    notes.push(`${lead} ${layer.test.criterion}${where}.`);
  }
  if (threshold !== null) {
    notes.push(`${layer.twoSided ? "Magnitudes" : "Values"} below ${threshold} are hidden.`);
  }
  return [...notes, ...layer.notes].join(" ");
}

/** Say how many of the shown edges a picture or a list holds. */
export function countText(scene, count, total) {
  const { layer, seed } = scene;
  const noun = (layer.regional ? "region" : "edge") + (total > 1 ? "s" : "");
  let text = `${total || "No"} ${scene.onlySignificant ? "significant " : ""}${noun}`;
  if (count < total) text = `The ${count} strongest of ${text}`;
  if (seed === null || layer.regional) return text;
  return `${text} ${scene.flow ?? "of"} ${layer.atlas.names[seed]}`;
}

export function describeEdge(scene, cell) {
  const { layer, values, pvalues, significant } = scene;
  const lines = [edgeText(layer, cell), `${layer.label}: ${numberText(values[cell])}`];
  if (!Number.isNaN(pvalues[cell])) {
    const verdict = significant[cell] ? "significant" : "not significant";
    lines.push(`${pvalueName(scene)} = ${numberText(pvalues[cell])} (${verdict})`);
  }
  return lines.join("\n");
}

export function describeRegion(scene, region) {
  const { layer, map } = scene;
  const name = layer.atlas.names[region];
  if (region === scene.seed && !layer.regional) return `${name}\nThe seed`;
  if (map.cells) return describeEdge(scene, map.cells[region]);
  return `${name}\n${map.label}: ${numberText(map.values[region])}`;
}
