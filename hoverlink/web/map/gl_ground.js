// The ground of a plan as MapLibre's layers, which it drapes over the terrain and raises into buildings.

import { mercator, onGlobe, pointsIn } from '../plan/geometry.js';
import { PICTURES, patchesOf, picturesOf } from './ground.js';
import { GROUND } from './looks.js';

/** @import { Scene } from '../plan/scene.js' */
/** @import { Frame } from '../plan/types.js' */
/** @import { Patch, Picture } from './ground.js' */

const TILE_PX = 128;
const LAST_LON = 180 - 1e-7;
let grounds = 0;

/** A tile of heights above the scene's base, in Terrarium's colours. @param {Scene} scene @param {number[]} tile */
function heightTile(scene, [zoom, column, row]) {
  const { frame } = scene.data;
  const [across, down] = mercator(frame.lat, frame.lon);
  const image = new ImageData(TILE_PX, TILE_PX);
  for (let j = 0; j < TILE_PX; j += 1) {
    for (let i = 0; i < TILE_PX; i += 1) {
      const [right, below] = [(column + i / TILE_PX) / 2 ** zoom - across, (row + j / TILE_PX) / 2 ** zoom - down];
      const altM = scene.groundAltM((right - Math.round(right)) * frame.width_m, -below * frame.height_m);
      const code = Math.round(256 * (altM - scene.baseAltM + 32768));
      image.data.set([code >> 16, (code >> 8) & 255, code & 255, 255], 4 * (j * TILE_PX + i));
    }
  }
  return createImageBitmap(image);
}

/** @param {string} name @param {Patch[]} patches @param {Frame} frame @returns {GeoJSON.FeatureCollection} */
function featuresOf(name, patches, frame) {
  const type = name === 'contours' ? 'MultiLineString' : 'Polygon';
  return {
    type: 'FeatureCollection',
    features: patches.map(({ polygon, heightM = 0 }) => ({
      type: 'Feature',
      properties: { height_m: heightM },
      geometry: { type, coordinates: polygon.map((ring) => pointsIn(ring).map((point) => onGlobe(frame, point))) },
    })),
  };
}

/**
 * What a picture has within so many turns round the world, as MapLibre takes none that crosses the 180th meridian.
 * @param {Picture | null | undefined} picture @param {Frame} frame @param {number} turn
 */
function partOf(picture, frame, turn) {
  if (!picture) return null;
  const [[west, south], [east, north]] = pointsIn(picture.box).map((corner) =>
    onGlobe({ ...frame, lon: frame.lon - 360 * turn }, corner),
  );
  const [left, right] = [Math.max(west, -LAST_LON), Math.min(east, LAST_LON)];
  if (left >= right) return null;
  const { width, height } = picture.canvas;
  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  canvas
    .getContext('2d')
    ?.drawImage(
      picture.canvas,
      (width * (west - left)) / (right - left),
      0,
      (width * (east - west)) / (right - left),
      height,
    );
  /** @type {maplibregl.Coordinates} */
  const coordinates = [
    [left, north],
    [right, north],
    [right, south],
    [left, south],
  ];
  return { canvas, coordinates };
}

export class GlGround {
  /** What each source was last given. One that is given the same again is left alone. @type {Map<string, string>} */
  #given = new Map();
  /** The switch of each of the layers. @type {Map<string, string>} */
  #switches = new Map();
  #protocol = `heights${grounds++}`;

  /** @param {maplibregl.Map} gl Its style must have loaded. */
  constructor(gl) {
    this.gl = gl;
    for (const [name, { layer, fill, stroke, width = 1, dashes }] of Object.entries(GROUND)) {
      const source = `plan-${name}`;
      gl.addSource(source, { type: 'geojson', data: { type: 'FeatureCollection', features: [] }, maxzoom: 20 });
      if (fill) this.#add(layer, { id: `${source}-fill`, source, type: 'fill', paint: { 'fill-color': fill } });
      const dashing = dashes && { 'line-dasharray': dashes.map((px) => px / width) };
      const paint = { 'line-color': stroke, 'line-width': width, ...dashing };
      if (stroke) this.#add(layer, { id: `${source}-line`, source, type: 'line', paint });
    }
    // These come last, as any other layer between two draped ones would make MapLibre drape twice.
    gl.moveLayer('camera');
    for (const [name, { layer, fill }] of Object.entries(GROUND)) {
      if (layer !== 'buildings') continue;
      this.#add('raised', {
        id: `plan-${name}-raised`,
        source: `plan-${name}`,
        type: 'fill-extrusion',
        paint: {
          'fill-extrusion-color': fill,
          'fill-extrusion-height': ['get', 'height_m'],
          'fill-extrusion-opacity': 0.6,
        },
      });
    }
  }

  /** @param {string} switchName @param {maplibregl.LayerSpecification} layer @param {string} [under] */
  #add(switchName, layer, under) {
    this.gl.addLayer(layer, under);
    this.#switches.set(layer.id, switchName);
  }

  /** @param {string} name @param {unknown} content */
  #isNew(name, content) {
    const [old, text] = [this.#given.get(name), JSON.stringify(content) ?? ''];
    this.#given.set(name, text);
    return text !== old;
  }

  /** @param {Scene | null} scene */
  show(scene) {
    const { frame, site, areas } = scene?.data ?? {};
    const patches = scene && patchesOf(scene);
    for (const name of Object.keys(GROUND)) {
      if (!this.#isNew(name, [frame, patches?.[name]])) continue;
      const source = /** @type {maplibregl.GeoJSONSource} */ (this.gl.getSource(`plan-${name}`));
      source.setData(
        patches && frame ? featuresOf(name, patches[name], frame) : { type: 'FeatureCollection', features: [] },
      );
    }
    if (this.#isNew('pictures', [frame, site?.terrain, areas?.picture])) {
      const pictures = scene && picturesOf(scene);
      for (const [name, layer] of Object.entries(PICTURES))
        for (const turn of [-1, 0, 1])
          this.#showPicture(`plan-${name}-${turn}`, layer, frame && partOf(pictures?.[name], frame, turn));
    }
    if (this.#isNew('heights', [frame, site?.terrain, scene?.baseAltM])) this.#showHeights(scene);
  }

  /** @param {string} id @param {string} layer @param {ReturnType<typeof partOf>} [picture] */
  #showPicture(id, layer, picture) {
    const { gl } = this;
    const source = /** @type {maplibregl.CanvasSource | undefined} */ (gl.getSource(id));
    if (!picture) {
      if (source) gl.removeLayer(id).removeSource(id);
      this.#switches.delete(id);
      return;
    }
    const { coordinates } = picture;
    if (source) {
      const canvas = Object.assign(source.getCanvas(), { width: picture.canvas.width, height: picture.canvas.height });
      canvas.getContext('2d')?.drawImage(picture.canvas, 0, 0);
      source.setCoordinates(coordinates).play();
      source.pause();
      return;
    }
    gl.addSource(id, { type: 'canvas', canvas: picture.canvas, coordinates, animate: false });
    this.#add(layer, { id, source: id, type: 'raster', paint: { 'raster-fade-duration': 0 } }, 'plan-contours-line');
  }

  /** @param {Scene | null} scene */
  #showHeights(scene) {
    const { gl } = this;
    if (gl.getSource('plan-heights')) gl.setTerrain(null).removeSource('plan-heights');
    if (!scene?.surface) return;
    maplibregl.addProtocol(this.#protocol, async ({ url }) => ({
      data: await heightTile(scene, url.split('/').slice(-3).map(Number)),
    }));
    const { box, values } = scene.surface;
    const stepM = (box[2] - box[0]) / values[0].length;
    const maxzoom = Math.ceil(Math.log2(scene.data.frame.width_m / (TILE_PX * stepM)));
    const tiles = [`${this.#protocol}://{z}/{x}/{y}`];
    gl.addSource('plan-heights', { type: 'raster-dem', tiles, encoding: 'terrarium', tileSize: 256, maxzoom });
  }

  /** @param {(layer: string) => boolean} shows @param {boolean} isTilted */
  arrange(shows, isTilted) {
    const { gl } = this;
    for (const [id, layer] of this.#switches) {
      const isOn = layer === 'raised' ? isTilted && shows('buildings') : shows(layer);
      gl.setLayoutProperty(id, 'visibility', isOn ? 'visible' : 'none');
    }
    const hasTerrain = isTilted && Boolean(gl.getSource('plan-heights'));
    if (hasTerrain !== Boolean(gl.getTerrain())) gl.setTerrain(hasTerrain ? { source: 'plan-heights' } : null);
  }

  remove() {
    maplibregl.removeProtocol(this.#protocol);
  }
}
