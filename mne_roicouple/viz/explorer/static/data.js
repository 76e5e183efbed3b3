// Read the results that page.py has put into the page.

const ARRAY_TYPES = { float32: Float32Array, int16: Int16Array, uint8: Uint8Array };

/** Undo `_pack` of page.py. */
async function unpack({ dtype, packed }) {
  const text = atob(packed);
  const deflated = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) deflated[k] = text.charCodeAt(k);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = ARRAY_TYPES[dtype].BYTES_PER_ELEMENT;
  const count = planes.length / size;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < size; plane++) {
    for (let k = 0; k < count; k++) bytes[k * size + plane] = planes[plane * count + k];
  }
  return new ARRAY_TYPES[dtype](bytes.buffer);
}

async function unpackAll(record) {
  for (const [key, value] of Object.entries(record)) {
    if (value?.packed) record[key] = await unpack(value);
    else if (value && typeof value === "object") await unpackAll(value);
  }
}

/**
 * Return the colour tables and the layers. A layer is one result, with the fields of
 * `Layer` in layers.py, and its `atlas` has those of `Atlas` in atlas.py.
 */
export async function readData(json) {
  const data = JSON.parse(json);
  await unpackAll(data);
  for (const atlas of data.atlases) {
    atlas.order = atlas.sectors.flatMap((sector) => sector.members);
    atlas.places = [];
    atlas.order.forEach((region, place) => {
      atlas.places[region] = place;
    });
  }
  for (const layer of data.layers) {
    layer.atlas = data.atlases[layer.atlas];
    layer.size = layer.atlas.names.length;
    layer.nColumns = layer.values.length / layer.seeds.length;
  }
  return data;
}
