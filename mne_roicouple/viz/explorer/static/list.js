// The strongest edges as a table, whose rows select them.

import { endsOf } from "./numbers.js";
import { countText, edgeText, numberText, pvalueName } from "./words.js";

const MOST_ROWS = 20;

function addRow(table, tag, contents) {
  const row = table.insertRow();
  for (const content of contents) row.appendChild(document.createElement(tag)).append(content);
}

export function showList(figure, scene, select) {
  const { layer } = scene;
  const cells = scene.edges.slice(0, MOST_ROWS);
  figure.querySelector("figcaption").textContent = countText(
    scene,
    cells.length,
    scene.edges.length,
  );
  const table = figure.querySelector("table");
  const focused = [...table.querySelectorAll("button")].indexOf(document.activeElement);
  table.replaceChildren();
  if (!cells.length) return;
  const headings = [layer.regional ? "Region" : "Edge", layer.label];
  addRow(table, "th", layer.test ? [...headings, pvalueName(scene)] : headings);
  for (const cell of cells) {
    const [region] = endsOf(layer, cell);
    const button = document.createElement("button");
    button.textContent = edgeText(layer, cell);
    const isChosen = layer.regional ? region === scene.seed : cell === scene.edge;
    button.setAttribute("aria-pressed", isChosen);
    button.addEventListener("click", () => select(layer.regional ? { region } : { cell }));
    const numbers = layer.test ? [scene.values[cell], scene.pvalues[cell]] : [scene.values[cell]];
    addRow(table, "td", [button, ...numbers.map(numberText)]);
  }
  table.querySelectorAll("button")[focused]?.focus();
}
