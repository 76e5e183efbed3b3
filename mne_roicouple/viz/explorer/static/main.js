// Hold the reader's choices, and redraw the page when one changes.

import { circlePicture } from "./circle.js";
import { Controls } from "./controls.js";
import { cortexPicture } from "./cortex.js";
import { readData } from "./data.js";
import { showList } from "./list.js";
import { matrixPicture } from "./matrix.js";
import { setPalettes } from "./paint.js";
import { hideTip, MatrixPanel, RegionPanel, SpectrumPanel } from "./panel.js";
import { savePicture, saveTable } from "./save.js";
import { firstChoices, makeScene } from "./scene.js";
import { spectrumPicture } from "./spectrum.js";
import { headingText, notesText } from "./words.js";

class App {
  constructor(layers) {
    this.choices = firstChoices(layers[0]);
    this.controls = new Controls(layers, this);
    this.panels = [
      new RegionPanel("cortex", cortexPicture, this),
      new MatrixPanel("matrix", matrixPicture, this),
      new RegionPanel("circle", circlePicture, this),
      new SpectrumPanel("spectrum", spectrumPicture, this),
    ];
    const pictures = this.panels.map((panel) => panel.picture);
    document.getElementById("save-picture").onclick = () => savePicture(this.scene, pictures);
    document.getElementById("save-table").onclick = () => saveTable(this.scene);
    document.addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.clear();
    });
  }

  choose(changes) {
    Object.assign(this.choices, changes);
    this.scene = makeScene(this.choices, this.scene);
    this.show();
  }

  /** Select a region or a cell, or let go of it if it is selected. */
  select({ region, cell }) {
    if (cell === undefined) this.choose({ seed: region === this.choices.seed ? null : region });
    else this.choose({ edge: cell === this.choices.edge ? null : cell });
  }

  clear() {
    hideTip();
    this.choose({ seed: null, edge: null });
  }

  show() {
    const { scene } = this;
    document.getElementById("heading").textContent = headingText(scene);
    document.getElementById("notes").textContent = notesText(scene);
    document.getElementById("of-edges").hidden = scene.layer.regional;
    // All are measured before any is drawn, or the browser would lay the page out each time.
    const widths = this.panels.map((panel) => panel.place(scene.layer));
    this.controls.show(scene);
    showList(document.getElementById("list"), scene, (target) => this.select(target));
    for (const [k, panel] of this.panels.entries()) panel.show(scene, widths[k]);
  }
}

/** Redraw when the width changes, and make the frame in a report as high as the page. */
function followSize(app) {
  let width = document.body.clientWidth;
  const fit = () => {
    if (document.body.clientWidth !== width) app.show();
    width = document.body.clientWidth;
    if (frameElement && width) frameElement.style.height = `${document.body.offsetHeight + 2}px`;
  };
  // Not at once, because a size that changes while it is being observed is an error.
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(document.body);
}

const problem = document.getElementById("problem");
problem.textContent = "Loading…";
try {
  const { layers, palettes: tables } = await readData(document.getElementById("data").textContent);
  setPalettes(tables);
  document.body.classList.toggle("framed", self !== top);
  document.querySelector("main").hidden = false;
  const app = new App(layers);
  app.choose({});
  followSize(app);
  problem.hidden = true;
} catch (error) {
  problem.textContent = `The explorer needs a browser of 2023 or later, and stopped: ${error}`;
  throw error;
}
