// A picture on the page: its canvas, and what the pointer and the keys do on it.

import { cellOf, endsOf } from "./numbers.js";
import { clamp } from "./paint.js";
import { bandOf } from "./scene.js";
import { curvesOf } from "./spectrum.js";
import { describeEdge, describeRegion, numberText } from "./words.js";

// The rows and the columns by which a key moves
const ARROWS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const TIP_OFFSET = 14;

export function hideTip() {
  document.getElementById("tip").hidden = true;
  document.getElementById("cursor").hidden = true;
}

class Panel {
  constructor(id, picture, app) {
    this.figure = document.getElementById(id);
    this.canvas = this.figure.querySelector("canvas");
    this.picture = picture;
    this.app = app;
    this.canvas.addEventListener("pointerleave", (event) => {
      // A finger leaves as soon as it is lifted, and its owner has yet to read the tip.
      if (event.pointerType !== "touch") hideTip();
    });
    this.canvas.addEventListener("blur", hideTip);
  }

  /** Hide or show the picture, and return its width. */
  place(layer) {
    this.figure.hidden = !this.picture.isPossible(layer);
    return this.canvas.clientWidth;
  }

  show(scene, width) {
    if (width === 0) return; // hidden, or in a folded section of a report
    this.figure.querySelector("figcaption").textContent = this.picture.caption(scene);
    const pen = this.canvas.getContext("2d");
    this.layout = this.picture.layOut(pen, scene, width);
    this.canvas.width = Math.round(width * devicePixelRatio);
    this.canvas.height = Math.round(this.layout.height * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.layout.draw(pen);
  }

  pointOf(event) {
    const box = this.canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  /** Show a text beside a point of the canvas, and for the keyboard a ring around it. */
  showTip(text, [x, y], withCursor = false) {
    const box = this.canvas.getBoundingClientRect();
    const left = scrollX + box.left + x;
    const top = scrollY + box.top + y;
    const cursor = document.getElementById("cursor");
    cursor.hidden = !withCursor;
    Object.assign(cursor.style, { left: `${left}px`, top: `${top}px` });
    const tip = document.getElementById("tip");
    tip.textContent = text;
    tip.hidden = false;
    const furthest = document.documentElement.clientWidth - tip.offsetWidth - 2;
    tip.style.left = `${clamp(left + TIP_OFFSET, 0, furthest)}px`;
    tip.style.top = `${top + TIP_OFFSET}px`;
  }
}

/** A picture in which regions or cells can be pointed at and selected. */
export class RegionPanel extends Panel {
  constructor(id, picture, app) {
    super(id, picture, app);
    this.cursor = null; // where the keys have moved to: { layer, target }
    this.canvas.addEventListener("pointermove", (event) => this.point(event));
    this.canvas.addEventListener("click", (event) => {
      const target = this.layout.hit(...this.pointOf(event));
      if (!target) return;
      this.cursor = null;
      app.select(target);
      this.point(event);
    });
    this.canvas.addEventListener("keydown", (event) => this.press(event));
  }

  describe({ region, cell }) {
    const { scene } = this.app;
    return cell === undefined ? describeRegion(scene, region) : describeEdge(scene, cell);
  }

  point(event) {
    const point = this.pointOf(event);
    const target = this.layout.hit(...point);
    this.canvas.style.cursor = target ? "pointer" : "";
    if (target) this.showTip(this.describe(target), point);
    else hideTip();
  }

  firstTarget({ layer, seed }) {
    return { region: seed ?? layer.atlas.order[0] };
  }

  moved({ atlas, size }, { region }, [rows, columns]) {
    return { region: atlas.order[(atlas.places[region] + rows + columns + size) % size] };
  }

  press(event) {
    const selects = event.key === "Enter" || event.key === " ";
    if (!selects && !ARROWS[event.key]) return;
    event.preventDefault();
    const { scene } = this.app;
    if (this.cursor?.layer !== scene.layer) {
      this.cursor = { layer: scene.layer, target: this.firstTarget(scene) };
    } else if (!selects) {
      this.cursor.target = this.moved(scene.layer, this.cursor.target, ARROWS[event.key]);
    }
    const { target } = this.cursor;
    if (selects) this.app.select(target);
    this.showTip(this.describe(target), this.layout.locate(target), true);
  }
}

/** The matrix, in which the keys move from cell to cell. */
export class MatrixPanel extends RegionPanel {
  firstTarget({ layer, seed, edge }) {
    const [first] = layer.atlas.order;
    return { cell: edge ?? cellOf(layer, seed ?? first, first) };
  }

  moved(layer, { cell }, steps) {
    const { order, places } = layer.atlas;
    const ends = endsOf(layer, cell).map(
      (region, side) => order[clamp(places[region] + steps[side], 0, layer.size - 1)],
    );
    return { cell: cellOf(layer, ...ends) };
  }
}

/** The spectrum, on which a band is dragged. */
export class SpectrumPanel extends Panel {
  constructor(id, picture, app) {
    super(id, picture, app);
    this.anchor = null; // the column at which a drag began
    this.canvas.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.canvas.setPointerCapture(event.pointerId);
      this.anchor = this.layout.columnAt(this.pointOf(event)[0]);
      // A finger may be about to scroll the page.
      if (event.pointerType !== "touch") this.point(event);
    });
    this.canvas.addEventListener("pointermove", (event) => this.point(event));
    this.canvas.addEventListener("pointerup", (event) => this.point(event));
    this.canvas.addEventListener("lostpointercapture", () => {
      this.anchor = null;
    });
    this.canvas.addEventListener("keydown", (event) => this.press(event));
  }

  chooseColumns(from, to) {
    const { layer, band } = this.app.scene;
    // Columns that are bands already are chosen one at a time.
    const first = layer.freqs ? Math.min(from, to) : to;
    const last = layer.freqs ? Math.max(from, to) : to;
    if (first === band.first && last === band.last) return;
    this.app.choose({ band: bandOf(layer, first, last) });
  }

  point(event) {
    const point = this.pointOf(event);
    const column = this.layout.columnAt(point[0]);
    if (this.anchor !== null) this.chooseColumns(this.anchor, column);
    const { scene } = this.app;
    const lines = curvesOf(scene).map(
      ({ name, values }) => `${name}: ${numberText(values[column])}`,
    );
    this.showTip([bandOf(scene.layer, column, column).name, ...lines].join("\n"), point);
  }

  press(event) {
    const step = ARROWS[event.key]?.[1];
    if (!step) return;
    event.preventDefault();
    const { layer, band } = this.app.scene;
    const first = event.shiftKey ? band.first : band.first + step;
    const last = band.last + step;
    if (first >= 0 && first <= last && last < layer.nColumns) this.chooseColumns(first, last);
  }
}
