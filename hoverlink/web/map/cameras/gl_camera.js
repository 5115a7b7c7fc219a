// MapLibre: its camera, and the base map that it draws.

import { LAND } from '../looks.js';
import { DEEPEST_FIT, DEEPEST_ZOOM, paddingPx } from './flat_camera.js';

/** @import { Basemap, Box } from '../../plan/types.js' */
/** @import { Camera, CameraEvents } from './camera.js' */

const [TILT_DEG, TURN_DEG] = [62, -20];

/** Answer for the tiles that a report carries. @param {Record<string, string>} tiles */
function serveInside(tiles) {
  maplibregl.addProtocol('inside', async ({ url }) => {
    const text = tiles[url.replace('inside://', '')];
    // After an error, MapLibre draws a coarser tile there. An empty answer would leave a hole.
    if (!text) throw new Error('the report does not have this tile');
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return { data: bytes.buffer };
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'));
    return { data: await new Response(stream).arrayBuffer() };
  });
}

/** @param {Basemap | null} basemap @returns {maplibregl.StyleSpecification} */
function styleOf(basemap) {
  const { sources, layers } = structuredClone(basemap?.style ?? { sources: {}, layers: [] });
  for (const source of Object.values(sources)) {
    // A worker fetches them, and it has no page to start a relative address from.
    if ('tiles' in source)
      source.tiles = source.tiles?.map((url) => (url.includes('://') ? url : new URL('.', location.href) + url));
  }
  return {
    version: 8,
    sources,
    layers: [{ id: 'land', type: 'background', paint: { 'background-color': LAND } }, ...layers],
    light: { anchor: 'map', intensity: 0.25, position: [1.2, 210, 35] },
    transition: { duration: 0 },
  };
}

/** @implements {Camera} */
export class GlCamera {
  /** @type {number[] | null} */
  #matrix = null;

  /**
   * Null without WebGL.
   * @param {HTMLElement} holder @param {Basemap | null} basemap @param {boolean} inPage @param {CameraEvents} events
   */
  static make(holder, basemap, inPage, events) {
    const probe = document.createElement('canvas').getContext('webgl2');
    if (!probe) return null;
    probe.getExtension('WEBGL_lose_context')?.loseContext();
    if (basemap?.tiles) serveInside(basemap.tiles);
    /** @type {maplibregl.MapOptions} */
    const options = {
      container: holder,
      style: styleOf(basemap),
      center: { lon: 0, lat: 30 },
      zoom: 1,
      maxZoom: DEEPEST_ZOOM,
      maxPitch: 80,
      attributionControl: false,
      cooperativeGestures: inPage,
      fadeDuration: 0,
    };
    try {
      return new GlCamera(new maplibregl.Map(options), events);
    } catch (error) {
      // A graphics card may refuse what MapLibre asks of it.
      console.warn(error);
      holder.replaceChildren();
      return null;
    }
  }

  /** @param {maplibregl.Map} gl @param {CameraEvents} events */
  constructor(gl, events) {
    this.gl = gl;
    /** @type {Promise<void>} */
    this.ready = new Promise((resolve) => gl.once('style.load', () => resolve()));
    // A custom layer is MapLibre's public way to its matrix.
    const watch = () => {
      if (gl.getLayer('camera')) return;
      gl.addLayer({
        id: 'camera',
        type: 'custom',
        renderingMode: '3d',
        render: (_, { defaultProjectionData }) => {
          this.#matrix = Array.from(defaultProjectionData.mainMatrix);
        },
      });
    };
    gl.on('style.load', watch);
    gl.on('render', events.draw);
    gl.on('click', ({ point }) => events.click(point.x, point.y));
  }

  matrix = () => this.#matrix;
  zoom = () => this.gl.getZoom();
  bearing = () => this.gl.getBearing();
  isTilted = () => this.gl.getPitch() > 1;
  remove = () => this.gl.remove();

  centre() {
    const { lat, lng } = this.gl.getCenter();
    return { lat, lon: lng };
  }

  /** @param {number} x @param {number} y */
  placeAt(x, y) {
    const { lat, lng } = this.gl.unproject([x, y]).wrap();
    return { lat, lon: lng };
  }

  /** @param {number} lat @param {number} lon @param {number} zoom */
  moveTo(lat, lon, zoom) {
    this.gl.jumpTo({ center: [lon, lat], zoom });
  }

  /** @param {Box} bounds */
  fit([west, south, east, north]) {
    const options = { padding: paddingPx(this.gl.getContainer()), maxZoom: DEEPEST_FIT, bearing: this.bearing() };
    this.gl.resize().fitBounds([west, south, east, north], { ...options, animate: false });
  }

  /** @param {number} steps */
  zoomBy(steps) {
    this.gl.zoomTo(this.zoom() + steps, { duration: 200 });
  }

  /** @param {boolean} isOn */
  tilt(isOn) {
    this.gl.easeTo({ pitch: isOn ? TILT_DEG : 0, bearing: isOn ? this.bearing() || TURN_DEG : 0, duration: 500 });
  }
}
