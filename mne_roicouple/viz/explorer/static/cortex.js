// One value per region on four views of the cortex.
//
// Each picture has `isPossible(layer)`, `caption(scene)` and `layOut(pen, scene, width)`.
// The layout has a `height` and `draw(pen)`. Its `hit(x, y)` returns what lies at a point,
// as `{ region }` or `{ cell }`, and `locate(target)` returns the point of such a target.

import { BAR_HEIGHT, colorScale, drawColorbar, drawPixels, drawText, MUTED } from "./paint.js";

const BACKGROUND = -2; // as in viz/surface.py, where -1 is cortex outside all regions
const BARE_RGB = [226, 226, 226];

/** Return the pixels of regions whose colours are listed from the bare cortex on. */
function shadePixels({ regions, brightness, width }, colors) {
  const image = new ImageData(width, regions.length / width);
  // Whole numbers in plain arrays, because this loop is most of the work of a click
  const bytes = new Uint8Array(image.data.buffer);
  const table = Uint8Array.from(colors.flat());
  for (let pixel = 0; pixel < regions.length; pixel++) {
    if (regions[pixel] === BACKGROUND) continue;
    const entry = 3 * (regions[pixel] + 1);
    const light = brightness[pixel];
    bytes[4 * pixel] = (light * table[entry]) >> 8;
    bytes[4 * pixel + 1] = (light * table[entry + 1]) >> 8;
    bytes[4 * pixel + 2] = (light * table[entry + 2]) >> 8;
    bytes[4 * pixel + 3] = 255;
  }
  return image;
}

function outlineRegion(image, { regions, width }, region) {
  const steps = [-2, 2, -2 * width, 2 * width];
  regions.forEach((own, pixel) => {
    if (own === region && steps.some((step) => regions[pixel + step] !== region)) {
      image.data.set([0, 0, 0], 4 * pixel);
    }
  });
}

function paintCortex({ layer, seed, map }, scale) {
  const colors = Array.from(map.values, (value) =>
    Number.isNaN(value) ? BARE_RGB : scale.rgb(value),
  );
  // A seed has no value of its own, and gets a colour that the scale does not hold.
  if (seed !== null && !layer.regional) colors[seed] = map.signed ? [40, 40, 40] : [230, 30, 30];
  const image = shadePixels(layer.atlas.cortex, [BARE_RGB, ...colors]);
  if (seed !== null && layer.regional) outlineRegion(image, layer.atlas.cortex, seed);
  return image;
}

export const cortexPicture = {
  isPossible: (layer) => layer.atlas.cortex !== null,

  caption({ layer, seed, flow, map }) {
    const { names, cortex } = layer.atlas;
    let text = `${map.label} over each region's edges`;
    if (layer.regional) text = map.label;
    else if (seed !== null) {
      const link = flow ?? (layer.ordered ? "from" : "with");
      text = `${map.label} ${link} ${names[seed]} (${map.signed ? "black" : "red"})`;
    }
    if (cortex.nMissing === 0) return text;
    return `${text}; ${cortex.nMissing} of ${names.length} regions do not lie on the cortex`;
  },

  layOut(_pen, scene, width) {
    const { cortex } = scene.layer.atlas;
    const zoom = width / cortex.width;
    const bottom = (zoom * cortex.regions.length) / cortex.width;
    return {
      height: bottom + BAR_HEIGHT,
      draw(pen) {
        const scale = colorScale(scene.map.values, scene.map.signed);
        drawPixels(pen, paintCortex(scene, scale), [0, 0, width, bottom], true);
        drawText(pen, "Left", 2, 8, { align: "left", color: MUTED });
        drawText(pen, "Right", width - 2, 8, { align: "right", color: MUTED });
        if (scene.map.values.every(Number.isNaN)) return;
        drawColorbar(pen, scale, scene.map.label, width, bottom);
      },
      hit(x, y) {
        const region = cortex.regions[Math.floor(y / zoom) * cortex.width + Math.floor(x / zoom)];
        return region >= 0 ? { region } : null;
      },
      locate({ region }) {
        const pixel = cortex.middles[region];
        if (pixel === null) return [width / 2, bottom / 2];
        return [zoom * (pixel % cortex.width), zoom * Math.floor(pixel / cortex.width)];
      },
    };
  },
};
