// The one map, of the report and of the app. MapLibre draws the base map and the ground. The rest is drawn on a canvas
// above it, so that it can stand at its height, never flickers, and is still there without WebGL.

import { element } from '../plan/dom.js';
import { boxAround, frameAt, grown, inFrame, least, most, onGlobe, overlap, wrapped } from '../plan/geometry.js';
import { Scene } from '../plan/scene.js';
import { FlatCamera } from './cameras/flat_camera.js';
import { GlCamera } from './cameras/gl_camera.js';
import { Controls } from './controls.js';
import { GlGround } from './gl_ground.js';
import { FlatGround } from './ground.js';
import { layersOf } from './key.js';
import { ACCENT, FONT, INK, LAND, WRONG } from './looks.js';
import { paintGrid, paintMarks, paintScale, paintTracks } from './overlays.js';
import { Painting } from './painting.js';
import { Pen } from './pen.js';
import { nearest, targetsOf, tipOf } from './pointing.js';

/** @import { Basemap, Box, Finding, Mark, Place, PlanData, Point, Selection, Track } from '../plan/types.js' */
/** @import { Camera } from './cameras/camera.js' */
/** @import { PlacedMark, PlacedTrack } from './overlays.js' */

/**
 * @typedef {object} Events
 * @property {{ lat: number, lon: number, hit: Selection | null }} click
 * @property {Selection | null} select
 * @property {Scene | null} plan
 * @property {null} layers
 * @property {null} tracks
 * @property {number | null} time
 * @property {string} base
 * @property {boolean} tilt
 */

/**
 * @typedef {object} MapOptions
 * @property {Basemap | null} [basemap]
 * @property {boolean} [inPage] The map lies in a page that scrolls, so one finger and the bare wheel are the page's.
 */

const [PLACE_ZOOM, ROOM_M, PATIENCE_MS, DIMMED] = [17, 15, 6000, 0.4];

/** @param {HTMLElement} holder @param {MapOptions} [options] */
export const createMap = (holder, options) => new MapView(holder, options);

export class MapView {
  /** @type {Scene | null} */
  scene = null;
  /** @type {Selection | null} */
  selection = null;
  /** On the fleet's clock. Null shows the whole plan at once. @type {number | null} */
  time = null;
  /** @type {ReturnType<typeof layersOf>} */
  layers = {};
  base = 'loading';
  picking = true;

  /** @type {Map<string, Set<(value: never) => void>>} */
  #listeners = new Map();
  /** @type {Map<string, boolean>} */
  #switched = new Map();
  /** @type {Map<string, { given: Mark[], placed: PlacedMark[] }>} */
  #marks = new Map();
  /** @type {Map<string, { given: Track[], placed: PlacedTrack[] }>} */
  #tracks = new Map();
  /** @type {GlGround | FlatGround | null} */
  #ground = null;
  /** Of the finding that was last gone to. @type {Place | null} */
  #place = null;
  #frame = frameAt(0, 0);
  #floorAltM = 0;
  #tiles = 'awaited';
  #wasTilted = false;
  #isDimmed = false;
  #request = 0;
  #holder;
  #pen;
  #controls;
  #sizes;

  /** @param {HTMLElement} holder @param {MapOptions} options */
  constructor(holder, { basemap = null, inPage = false } = {}) {
    const [stage, canvas] = [element('div', { className: 'hl-stage' }), element('canvas', { className: 'hl-drawing' })];
    holder.classList.add('hl-map');
    holder.append(stage);
    const events = {
      draw: () => (this.gl ? this.#paint() : this.#repaint()),
      click: (/** @type {number} */ x, /** @type {number} */ y) => this.#click(x, y),
    };
    const glCamera = GlCamera.make(stage, basemap, inPage, events);
    /** @type {Camera} */
    this.camera = glCamera ?? new FlatCamera(stage, inPage, events);
    this.gl = glCamera?.gl ?? null;
    this.basemap = basemap;
    this.inPage = inPage;
    this.#holder = holder;
    this.#pen = new Pen(canvas);
    const surface = this.gl?.getCanvas() ?? stage;
    surface.after(canvas);
    Object.assign(surface, {
      role: 'application',
      ariaLabel: 'Map. The arrow keys move it, and plus and minus zoom it',
    });
    surface.addEventListener('pointermove', (event) => this.#hover(/** @type {PointerEvent} */ (event)));
    surface.addEventListener('pointerleave', () => this.#controls.showTip(null));
    this.#controls = new Controls(this, holder);
    this.#sizes = new ResizeObserver(() => this.#repaint());
    this.#sizes.observe(holder);
    this.#watchTiles();
    /** Resolves once layers may be added to `gl`. @type {Promise<void>} */
    this.ready = (glCamera?.ready ?? Promise.resolve()).then(() => {
      if (this.gl) this.#ground = new GlGround(this.gl);
      this.#showGround();
    });
  }

  /** @template {keyof Events} Name @param {Name} name @param {(value: Events[Name]) => void} listener */
  on(name, listener) {
    const listeners = this.#listeners.get(name) ?? new Set();
    this.#listeners.set(name, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  /** @template {keyof Events} Name @param {Name} name @param {Events[Name]} value */
  #emit(name, value) {
    for (const listener of [...(this.#listeners.get(name) ?? [])]) listener(/** @type {never} */ (value));
    this.#repaint();
  }

  /** Show a plan in place of the last, or none. The camera stays, and so does a selection that it has too.
   * @param {PlanData | null} data */
  show(data) {
    this.scene = data && new Scene(data);
    this.layers = this.scene ? layersOf(this.scene) : {};
    this.#place = null;
    this.#placeAll();
    this.#showGround();
    const isGone = this.selection && !this.choice;
    if (isGone) this.selection = null;
    this.#emit('plan', this.scene);
    this.#emit('layers', null);
    if (isGone) this.#emit('select', null);
    if (!this.span && this.time !== null) this.setTime(null);
  }

  /** @param {boolean} isOn */
  dim(isOn) {
    this.#isDimmed = isOn;
    this.#repaint();
  }

  /** @param {string} layer */
  shows = (layer) => layer in this.layers && (this.#switched.get(layer) ?? !this.layers[layer].off);

  /** @param {string} layer @param {boolean} isOn */
  setLayer(layer, isOn) {
    this.#switched.set(layer, isOn);
    this.#arrangeGround();
    this.#emit('layers', null);
  }

  /** @param {number | null} seconds */
  setTime(seconds) {
    this.time = seconds;
    this.#emit('time', seconds);
  }

  /** The first and last time of the plan's flights and of all tracks, or null with neither. */
  get span() {
    const flown = [...(this.scene?.flownBy.values() ?? [])].map(({ track }) => track);
    const tracks = [...(this.scene?.tracks ?? []), ...flown, ...this.#placedTracks.map(({ points }) => points)];
    const times = tracks.flatMap((track) => (track.length ? [track[0][3], track[track.length - 1][3]] : []));
    return times.length ? [least(times), most(times)] : null;
  }

  /** The selection as the scene's rows. */
  get choice() {
    return this.scene?.choiceOf(this.selection) ?? null;
  }

  /** @param {Selection | null} selection With `reveal`, the map goes to it unless it is in plain view. */
  select(selection, { reveal = false } = {}) {
    const choice = this.scene?.choiceOf(selection);
    this.selection = (choice && this.scene?.selectionOf(choice)) ?? null;
    this.#place = null;
    this.#emit('select', this.selection);
    if (!reveal || !choice || !this.scene) return;
    const pixels = this.scene.pointsOf(choice).map((point) => this.#pen.at(point, -20));
    if (pixels.includes(null) || this.camera.zoom() < PLACE_ZOOM - 2) this.fitSelection();
  }

  fitSelection() {
    const { scene, choice } = this;
    if (scene && choice) this.#fitPoints(scene.pointsOf(choice), 2 * ROOM_M);
  }

  /** @param {Box} [bounds] In degrees. Without, the plan and the tracks, or else the marks. */
  fit(bounds) {
    const extent = this.scene?.data.site.extent;
    const points = [
      ...(extent ? [extent.slice(0, 2), extent.slice(2)] : []),
      ...this.#placedTracks.flatMap((track) => track.points),
    ];
    if (bounds) this.camera.fit(bounds);
    else this.#fitPoints(points.length ? points : this.#placedMarks.map(({ point }) => point), ROOM_M / 3);
  }

  /** @param {Point[]} points @param {number} roomM */
  #fitPoints(points, roomM) {
    const box = grown(boxAround(points), roomM);
    if (points.length)
      this.camera.fit([...onGlobe(this.#frame, box.slice(0, 2)), ...onGlobe(this.#frame, box.slice(2))]);
  }

  /** @param {Place} place */
  goTo({ lat, lon }, zoom = Math.max(this.camera.zoom(), PLACE_ZOOM)) {
    this.camera.moveTo(lat, lon, zoom);
  }

  /** @param {Omit<Finding, 'code' | 'text'>} finding */
  goToFinding({ subject, place, time_s: timeS }) {
    const isPlaced = place && this.scene?.data.is_placed !== false;
    this.select(subject?.ids.length ? { kind: subject.kind, id: subject.ids[0] } : null, { reveal: !isPlaced });
    if (this.span) this.setTime(timeS ?? null);
    if (!isPlaced) return;
    this.#place = place;
    this.goTo(place);
  }

  /** @param {boolean} isOn */
  tilt(isOn) {
    if (this.camera instanceof GlCamera) this.camera.tilt(isOn);
  }

  stations() {
    const { poses, stations } = this.scene?.data ?? {};
    if (!poses || !stations) return [];
    return stations.mast.map((mast, row) => {
      const [lat, lon, heights] = [
        poses.lat[row],
        poses.lon[row],
        { alt_m: poses.z[row], height_agl_m: poses.height_agl_m[row] },
      ];
      return { id: row + 1, lat, lon, ...heights, mast, pinned: stations.name[row] !== '' };
    });
  }

  /** @param {Selection} selection */
  placeOf(selection) {
    const choice = this.scene?.choiceOf(selection);
    if (!choice || !this.scene) return null;
    const [point] = this.scene.pointsOf(choice);
    const [lon, lat] = onGlobe(this.#frame, point);
    return { lat, lon: wrapped(lon), alt_m: point[2] };
  }

  /** Where a place is drawn, from the map's top left corner; null if it is out of view. @param {Place} place */
  pixelOf(place) {
    return this.#pen.at(this.#pointOf(place), 0);
  }

  /** A page's own named set of marks, which replaces any of that name. @param {string} name @param {Mark[]} marks */
  setMarks(name, marks) {
    this.#marks.set(name, { given: marks, placed: this.#placed(marks) });
    if (!this.scene) this.#placeAll();
    this.#repaint();
  }

  /** The same for tracks, which are flown as the time is set. @param {string} name @param {Track[]} tracks */
  setTracks(name, tracks) {
    this.#tracks.set(name, { given: tracks, placed: [] });
    this.#placeAll();
    this.#emit('tracks', null);
  }

  get #placedMarks() {
    return [...this.#marks.values()].flatMap(({ placed }) => placed);
  }

  get #placedTracks() {
    return [...this.#tracks.values()].flatMap(({ placed }) => placed);
  }

  /** @param {Place} place */
  #pointOf({ lat, lon, alt_m: altM }) {
    const [x, y] = inFrame(this.#frame, lat, lon);
    return [x, y, altM ?? this.scene?.groundAltM(x, y) ?? this.#floorAltM];
  }

  /** @param {Mark[]} marks */
  #placed(marks) {
    return marks.map((mark) => ({ ...mark, point: this.#pointOf(mark) }));
  }

  /** With no plan, the ground is at the lowest that anything has been. */
  #placeAll() {
    const flown = [...this.#tracks.values()].flatMap(({ given }) => given.flatMap(({ points }) => points));
    const marks = [...this.#marks.values()].flatMap(({ given }) => given);
    const [lat, lon] = flown[0]?.slice(1) ?? [marks[0]?.lat ?? 0, marks[0]?.lon ?? 0];
    const heights = [...flown.map((point) => point[3]), ...marks.flatMap((mark) => mark.alt_m ?? [])];
    this.#frame = this.scene?.data.frame ?? frameAt(Math.round(lat), Math.round(lon));
    this.#floorAltM = this.scene?.baseAltM ?? (heights.length ? least(heights) : 0);
    for (const set of this.#marks.values()) set.placed = this.#placed(set.given);
    for (const set of this.#tracks.values()) {
      set.placed = set.given.map(({ label, colour = ACCENT, points }) => ({
        label,
        colour,
        points: points.map(([timeS, north, east, altM]) => [...inFrame(this.#frame, north, east), altM, timeS]),
      }));
    }
  }

  #showGround() {
    if (this.#ground instanceof GlGround) this.#ground.show(this.scene);
    else if (!this.gl) this.#ground = this.scene && new FlatGround(this.scene);
    this.#arrangeGround();
  }

  #arrangeGround() {
    if (this.#ground instanceof GlGround) this.#ground.arrange(this.shows, this.camera.isTilted());
  }

  /** The base map counts as there once a tile has come, and as missing after an error or a long silence before that. */
  #watchTiles() {
    const settle = (/** @type {string} */ state) => {
      if (this.#tiles !== 'loaded') this.#tiles = state;
      this.gl?.triggerRepaint(); // after a source's error, MapLibre would otherwise never become idle
      this.#repaint();
    };
    this.gl?.on(
      'sourcedata',
      ({ sourceId, tile }) => sourceId === 'base' && tile?.state === 'loaded' && settle('loaded'),
    );
    this.gl?.on('error', (event) =>
      'sourceId' in event && event.sourceId === 'base' ? settle('missing') : console.error(event.error),
    );
    setTimeout(() => settle('missing'), PATIENCE_MS);
    this.#controls.showBase();
    this.#judgeBase();
  }

  #judgeBase() {
    const { basemap, gl } = this;
    const seen = gl?.getBounds().toArray().flat() ?? [];
    const covers = (/** @type {Box} */ bounds) =>
      [-360, 0, 360].some((turn) =>
        overlap(
          bounds,
          seen.map((edge, k) => edge + (k % 2 ? 0 : turn)),
        ),
      );
    const source = basemap?.style?.sources.base;
    // MapLibre counts a source's zooms by tiles of 512 pixels, and rounds those of pictures.
    const finer = source?.type === 'raster' ? Math.log2(512 / (source.tileSize ?? 512)) + 0.5 : 0;
    const isTooFar = source && 'minzoom' in source && this.camera.zoom() + finer < (source.minzoom ?? 0);
    const isPlain =
      !gl || !basemap?.style || this.#tiles === 'missing' || isTooFar || (basemap.bounds && !covers(basemap.bounds));
    const base = isPlain ? 'plain' : this.#tiles === 'loaded' ? basemap.kind : 'loading';
    if (base === this.base) return;
    this.base = base;
    this.#emit('base', base);
  }

  #repaint() {
    this.#request ||= requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    cancelAnimationFrame(this.#request);
    this.#request = 0;
    const [{ camera, scene, shows, time: timeS }, pen] = [this, this.#pen];
    const [matrix, isTilted] = [camera.matrix(), camera.isTilted()];
    if (!matrix || !this.#holder.clientWidth) return;
    if (isTilted !== this.#wasTilted) {
      this.#wasTilted = isTilted;
      queueMicrotask(() => this.#arrangeGround());
      this.#emit('tilt', isTilted);
    }
    this.#judgeBase();
    pen.begin(camera, matrix, this.#frame, this.#floorAltM);
    if (this.base === 'plain' && !(isTilted && scene?.surface)) paintGrid(pen, camera, this.#frame, this.#floorAltM);
    if (this.#ground instanceof FlatGround) this.#ground.paint(pen, shows);
    const painting = scene && new Painting(pen, scene, { shows, choice: this.choice, timeS, isTilted });
    painting?.paint();
    if (this.#isDimmed) pen.fade(DIMMED);
    paintTracks(pen, this.#placedTracks, timeS);
    for (const { placed } of this.#marks.values()) paintMarks(pen, placed);
    if (this.#place) paintMarks(pen, this.#placed([{ ...this.#place, shape: 'ring', colour: WRONG, size: 38 }]));
    paintScale(pen, camera);
    this.#controls.showCautions(painting?.leftOut ?? []);
  }

  /** A page's own marks come before the plan's things. @param {number} x @param {number} y */
  #under(x, y) {
    const marks = this.#placedMarks.flatMap(({ point, ref }) => (ref === undefined ? [] : [{ point, ref }]));
    return nearest(this.#pen, [...marks, ...(this.scene ? targetsOf(this.scene, this.shows) : [])], x, y);
  }

  /** @param {number} x @param {number} y */
  #click(x, y) {
    const target = this.#under(x, y);
    const thing = (target && 'choice' in target && this.scene?.selectionOf(target.choice)) || null;
    const mark = target && 'ref' in target ? { kind: 'mark', id: target.ref } : null;
    if (this.picking && !mark) this.select(thing);
    this.#emit('click', { ...this.camera.placeAt(x, y), hit: mark ?? thing });
  }

  /** @param {PointerEvent} event */
  #hover({ offsetX, offsetY, buttons, pointerType }) {
    const target = this.picking && !buttons && pointerType !== 'touch' ? this.#under(offsetX, offsetY) : null;
    this.#holder.classList.toggle('hl-pointing', target !== null);
    this.#controls.showTip(
      target && 'choice' in target && this.scene ? tipOf(this.scene, target.choice) : null,
      offsetX,
      offsetY,
    );
  }

  /** Resolves once the tiles in view have come and all is drawn. */
  async idle() {
    await this.ready;
    const { gl } = this;
    gl?.triggerRepaint();
    // A network that neither answers nor refuses must not hold the page up.
    const silence = new Promise((resolve) => this.basemap?.kind === 'online' && setTimeout(resolve, 3 * PATIENCE_MS));
    await Promise.race([gl?.once('idle'), silence]);
    this.#paint();
  }

  /** The map as it stands, with its notes and its credit. It is made at once, as a page that is being printed needs. */
  snapshot() {
    this.gl?.redraw();
    this.#paint();
    const { canvas: drawing } = this.#pen.context;
    const canvas = element('canvas', { width: drawing.width, height: drawing.height });
    const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
    Object.assign(context, { fillStyle: LAND }).fillRect(0, 0, canvas.width, canvas.height);
    for (const layer of [this.gl?.getCanvas(), drawing])
      if (layer?.width) context.drawImage(layer, 0, 0, canvas.width, canvas.height);
    context.scale(devicePixelRatio, devicePixelRatio);
    const { width, height } = this.#pen;
    const words = this.#controls.words.filter(Boolean).join('  ·  ');
    Object.assign(context, { fillStyle: '#ffffffd9' }).fillRect(0, height - 16, words ? width : 0, 16);
    Object.assign(context, { fillStyle: INK, font: `11px ${FONT}`, textAlign: 'right' }).fillText(
      words,
      width - 5,
      height - 4,
      width - 10,
    );
    return canvas;
  }

  /** A PNG's data URL. */
  async picture() {
    await this.idle();
    return this.snapshot().toDataURL();
  }

  remove() {
    cancelAnimationFrame(this.#request);
    this.#sizes.disconnect();
    this.#listeners.clear();
    if (this.#ground instanceof GlGround) this.#ground.remove();
    this.#request = -1; // so that no other is made
    this.camera.remove();
    this.#holder.replaceChildren();
  }
}
