// The menus, fields and buttons above the pictures.

import { strength } from "./numbers.js";
import { switchLayer } from "./scene.js";

const byId = (id) => document.getElementById(id);

/** Fill a menu, which is hidden if it offers no choice. */
function fillMenu(menu, texts, chosen) {
  const isFilled =
    menu.length === texts.length && texts.every((text, k) => menu[k].textContent === text);
  if (!isFilled) menu.replaceChildren(...texts.map((text) => new Option(text)));
  menu.selectedIndex = chosen;
  menu.parentElement.hidden = texts.length < 2;
}

/** Return the strengths of the band's weakest and strongest edge. */
function strengthRange({ layer, values, ranked }) {
  return [ranked.at(-1), ranked[0]].map((cell) => strength(layer, values[cell] ?? 0));
}

/** Return the region of a name, or else the first one whose name holds the text. */
function findRegion({ names, order }, text) {
  if (names.includes(text)) return names.indexOf(text);
  const wanted = text.trim().toLowerCase();
  const lower = (region) => names[region].toLowerCase();
  return (
    order.find((region) => lower(region) === wanted) ??
    order.find((region) => lower(region).startsWith(wanted)) ??
    order.find((region) => lower(region).includes(wanted))
  );
}

export class Controls {
  constructor(layers, app) {
    this.layers = layers;
    this.measures = [...new Set(layers.map((layer) => layer.measure))];
    this.app = app;
    this.atlas = null; // whose names the search suggests
    const on = (id, type, act) => byId(id).addEventListener(type, (event) => act(event.target));
    on("measure", "change", (menu) => this.chooseMeasure(this.measures[menu.selectedIndex]));
    on("condition", "change", (menu) => {
      this.chooseLayer(this.layersOf(app.scene.layer.measure)[menu.selectedIndex]);
    });
    on("band", "change", (menu) => app.choose({ band: this.bands[menu.selectedIndex] }));
    on("flow", "change", (menu) => app.choose({ flow: menu.value }));
    on("significant", "change", (box) => app.choose({ onlySignificant: box.checked }));
    on("threshold", "input", (field) => {
      app.choose({ threshold: field.value === "" ? null : field.valueAsNumber });
    });
    on("slider", "input", (slider) => this.slide(slider.value / slider.max));
    on("find", "input", (field) => field.setCustomValidity(""));
    on("find", "change", (field) => this.find(field));
    on("clear", "click", () => app.clear());
  }

  layersOf(measure) {
    return this.layers.filter((layer) => layer.measure === measure);
  }

  chooseLayer(layer) {
    this.app.choose(switchLayer(this.app.scene, layer));
  }

  chooseMeasure(measure) {
    const layers = this.layersOf(measure);
    const { condition } = this.app.scene.layer;
    this.chooseLayer(layers.find((layer) => layer.condition === condition) ?? layers[0]);
  }

  slide(share) {
    const [low, high] = strengthRange(this.app.scene);
    const threshold = Number((low + share * (high - low)).toPrecision(3));
    this.app.choose({ threshold: share === 0 ? null : threshold });
  }

  find(field) {
    const seed = field.value.trim() ? findRegion(this.app.scene.layer.atlas, field.value) : null;
    if (seed !== undefined) return this.app.choose({ seed });
    field.setCustomValidity("No region has this in its name.");
    field.reportValidity();
  }

  showThreshold(scene) {
    const { layer, threshold } = scene;
    byId("threshold-name").textContent = layer.twoSided ? "Least magnitude" : "Least value";
    // The control that is in use keeps what the reader is entering.
    if (document.activeElement !== byId("threshold")) byId("threshold").value = threshold ?? "";
    const slider = byId("slider");
    if (document.activeElement === slider) return;
    const [low, high] = strengthRange(scene);
    slider.value = threshold === null ? 0 : (slider.max * (threshold - low)) / (high - low);
  }

  showSeed({ layer, seed, edge, flow }) {
    const { names, order } = layer.atlas;
    if (this.atlas !== layer.atlas) {
      this.atlas = layer.atlas;
      byId("regions").replaceChildren(...order.map((region) => new Option("", names[region])));
    }
    byId("find").value = seed === null ? "" : names[seed];
    byId("find").setCustomValidity("");
    byId("flow").parentElement.hidden = flow === null;
    byId("flow").disabled = seed === null;
    byId("clear").disabled = seed === null && edge === null;
  }

  show(scene) {
    const { layer, band } = scene;
    fillMenu(byId("measure"), this.measures, this.measures.indexOf(layer.measure));
    const siblings = this.layersOf(layer.measure);
    const conditions = siblings.map(({ condition }) => condition || "(unnamed)");
    fillMenu(byId("condition"), conditions, siblings.indexOf(layer));
    this.bands = layer.bands.includes(band) ? layer.bands : [...layer.bands, band];
    const bandNames = this.bands.map(({ name }) => name);
    fillMenu(byId("band"), bandNames, this.bands.indexOf(band));
    byId("significant").parentElement.hidden = !layer.test;
    byId("significant").checked = scene.onlySignificant;
    this.showThreshold(scene);
    this.showSeed(scene);
  }
}
