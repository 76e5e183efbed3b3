// From the reader's choices to everything that the pictures show.

import { cellOf, endsOf, strength, sumEdges, summarize } from "./numbers.js";
import { hertz } from "./words.js";

/** Return the band of some columns: a named one, if it has just these. */
export function bandOf(layer, first, last) {
  const named = layer.bands.find((band) => band.first === first && band.last === last);
  return named ?? { name: hertz(layer.freqs[first], layer.freqs[last]), first, last };
}

/** Return the band of a layer that best continues a band of the layer before. */
function continueBand(layer, before, band) {
  const firstWord = ({ name }) => name.split(" (")[0];
  const named = layer.bands.find((own) => firstWord(own) === firstWord(band));
  if (named) return named;
  if (layer.freqs && before.freqs) {
    const first = layer.freqs.findIndex((freq) => freq >= before.freqs[band.first]);
    const last = layer.freqs.findLastIndex((freq) => freq <= before.freqs[band.last]);
    if (first >= 0 && first <= last) return bandOf(layer, first, last);
  }
  return layer.bands[layer.firstBand];
}

export function firstChoices(layer) {
  return {
    layer,
    band: layer.bands[layer.firstBand],
    seed: null, // a region
    edge: null, // a cell
    flow: "from",
    threshold: null,
    onlySignificant: null, // until the reader chooses, wherever that leaves anything
  };
}

/** Return the choices for another layer. Regions are matched by name. */
export function switchLayer(choices, layer) {
  const before = choices.layer;
  const match = (region) => layer.atlas.names.indexOf(before.atlas.names[region]);
  const seed = choices.seed === null ? -1 : match(choices.seed);
  const ends = choices.edge === null ? [-1] : endsOf(before, choices.edge).map(match);
  return {
    layer,
    band: continueBand(layer, before, choices.band),
    seed: seed < 0 ? null : seed,
    edge: ends.includes(-1) || layer.regional ? null : cellOf(layer, ...ends),
    // Another measure has another unit.
    threshold: layer.measure === before.measure ? choices.threshold : null,
  };
}

/** Return one value per region, and the `cells` that hold them unless they are sums. */
function regionMap({ layer, seed, flow, values, isShown }) {
  if (seed === null && !layer.regional) {
    const sums = sumEdges(layer, values, isShown);
    const signed = layer.summary === "net" || sums.some((sum) => sum < 0);
    return { values: sums, label: layer.summaryLabel, signed, cells: null };
  }
  const cells = layer.atlas.names.map((_, region) => {
    if (layer.regional) return cellOf(layer, region, region);
    return flow === "to" ? cellOf(layer, region, seed) : cellOf(layer, seed, region);
  });
  const shown = cells.map((cell) => (isShown(cell) ? values[cell] : NaN));
  if (!layer.regional) shown[seed] = NaN;
  return { values: shown, label: layer.label, signed: layer.signed, cells };
}

function touchesSeed({ layer, seed, flow }, cell) {
  if (seed === null || layer.regional) return true;
  const [from, to] = endsOf(layer, cell);
  return (from === seed && flow !== "to") || (to === seed && flow !== "from");
}

/**
 * Return the choices, with the band's `values`, `pvalues` and `significant` cells, the
 * `edges` that pass (the strongest first), and the `map` of the regions.
 */
export function makeScene(choices, before) {
  const { layer, band, threshold } = choices;
  const isSameBand = before?.layer === layer && before.band === band;
  const summary = isSameBand ? before.summary : summarize(layer, band);
  const onlySignificant =
    Boolean(layer.test) && (choices.onlySignificant ?? summary.significant.includes(1));
  const isShown = (cell) =>
    strength(layer, summary.values[cell]) >= (threshold ?? -Infinity) &&
    (!onlySignificant || summary.significant[cell] === 1);
  // Only where each direction has a value of its own is there one to choose.
  const hasFlow = layer.directed && layer.symmetry === "general";
  const flow = hasFlow ? choices.flow : null;
  const scene = { ...choices, ...summary, summary, onlySignificant, isShown, flow };
  scene.edges = summary.ranked.filter((cell) => isShown(cell) && touchesSeed(scene, cell));
  scene.map = regionMap(scene);
  return scene;
}
