// The numbers behind the pictures. They follow `View` in results/view.py and
// `sum_edges` in results/regions.py, so that the page agrees with the fixed figures.
//
// The edge from region i to region j is the cell i * size + j. A value that belongs to
// one region, such as its power, lies on the diagonal.

export function cellOf(layer, seed, target) {
  return seed * layer.size + target;
}

export function endsOf(layer, cell) {
  return [Math.floor(cell / layer.size), cell % layer.size];
}

/** Return what ranks a value, and what a threshold applies to. */
export function strength(layer, value) {
  return layer.twoSided ? Math.abs(value) : value;
}

/** Return the least and the greatest of the values that are not NaN. */
export function extent(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 0];
}

function meanOf(values) {
  let sum = 0;
  let count = 0;
  for (const value of values) {
    if (Number.isNaN(value)) continue;
    sum += value;
    count++;
  }
  return sum / count;
}

/** Return whether a cell is the one that stands for its edge in a list. */
function standsForEdge(layer, values, seed, target) {
  const value = values[cellOf(layer, seed, target)];
  if (Number.isNaN(value)) return false;
  if (seed === target) return true;
  if (value === 0) return false;
  if (layer.symmetry === "antisymmetric") return value > 0;
  if (layer.symmetry === "symmetric") return seed < target;
  if (layer.directed) return true;
  const back = Math.abs(values[cellOf(layer, target, seed)]) || 0;
  return Math.abs(value) > back || (Math.abs(value) === back && seed < target);
}

function rank(layer, values) {
  const cells = [];
  for (let seed = 0; seed < layer.size; seed++) {
    for (let target = 0; target < layer.size; target++) {
      if (standsForEdge(layer, values, seed, target)) cells.push(cellOf(layer, seed, target));
    }
  }
  const strengths = values.map((value) => strength(layer, value));
  return cells.sort((a, b) => strengths[b] - strengths[a]);
}

/**
 * Return the matrices of a band: the mean value, the smallest p-value, and whether any
 * frequency is significant. `ranked` lists each edge once, the strongest first.
 */
export function summarize(layer, { first, last }) {
  const values = new Float64Array(layer.size ** 2).fill(NaN);
  const pvalues = values.slice();
  const significant = new Uint8Array(values.length);
  for (let row = 0; row < layer.seeds.length; row++) {
    const start = row * layer.nColumns + first;
    const end = row * layer.nColumns + last + 1;
    const cell = cellOf(layer, layer.seeds[row], layer.targets[row]);
    values[cell] = meanOf(layer.values.subarray(start, end));
    for (let k = start; layer.test && k < end; k++) {
      const pvalue = layer.test.pvalues[k];
      if (pvalue < pvalues[cell] || Number.isNaN(pvalues[cell])) pvalues[cell] = pvalue;
      significant[cell] |= layer.test.significant[k];
    }
    const back = cellOf(layer, layer.targets[row], layer.seeds[row]);
    if (layer.symmetry !== "general" && back !== cell) {
      values[back] = layer.symmetry === "antisymmetric" ? -values[cell] : values[cell];
      pvalues[back] = pvalues[cell];
      significant[back] = significant[cell];
    }
  }
  return { values, pvalues, significant, ranked: rank(layer, values) };
}

/** Return each region's sum over the edges that are shown: its total, or its net outflow. */
export function sumEdges(layer, values, isShown) {
  const sums = new Float64Array(layer.size).fill(NaN);
  const isNet = layer.symmetry === "antisymmetric";
  let shareOfTarget = layer.directed || isNet ? 1 : 0;
  if (layer.summary === "net") shareOfTarget = -1;
  for (let seed = 0; seed < layer.size; seed++) {
    for (let target = 0; target < layer.size; target++) {
      const cell = cellOf(layer, seed, target);
      if (seed === target || !isShown(cell)) continue;
      const flow = isNet ? Math.max(values[cell], 0) : values[cell];
      sums[seed] = (sums[seed] || 0) + flow;
      sums[target] = (sums[target] || 0) + shareOfTarget * flow;
    }
  }
  return sums;
}

/** Return the row that holds an edge, and the sign that turns it to this direction. */
function findRow(layer, seed, target) {
  if (!layer.rows) {
    layer.rows = new Int32Array(layer.size ** 2).fill(-1);
    layer.seeds.forEach((from, row) => {
      layer.rows[cellOf(layer, from, layer.targets[row])] = row;
    });
  }
  const row = layer.rows[cellOf(layer, seed, target)];
  if (row >= 0 || layer.symmetry === "general") return { row, sign: 1 };
  const sign = layer.symmetry === "antisymmetric" ? -1 : 1;
  return { row: layer.rows[cellOf(layer, target, seed)], sign };
}

/** Return an edge's values at all frequencies, or null if it was not computed. */
export function spectrumOf(layer, cell) {
  const { row, sign } = findRow(layer, ...endsOf(layer, cell));
  if (row < 0) return null;
  const part = (array) => array.subarray(row * layer.nColumns, (row + 1) * layer.nColumns);
  return {
    values: part(layer.values).map((value) => sign * value),
    significant: layer.test && part(layer.test.significant),
  };
}

/** Return the mean spectrum of some edges. */
export function meanSpectrum(layer, cells) {
  const spectra = cells.map((cell) => spectrumOf(layer, cell)).filter(Boolean);
  return Array.from({ length: layer.nColumns }, (_, column) =>
    meanOf(spectra.map((spectrum) => spectrum.values[column])),
  );
}

/** Return the mean spectrum of all edges; of their magnitudes if the order gives the sign. */
export function overallSpectrum(layer) {
  const isNet = layer.symmetry === "antisymmetric";
  layer.overall ??= Array.from({ length: layer.nColumns }, (_, column) => {
    const values = new Float64Array(layer.seeds.length).map(
      (_, row) => layer.values[row * layer.nColumns + column],
    );
    return meanOf(isNet ? values.map(Math.abs) : values);
  });
  return layer.overall;
}
