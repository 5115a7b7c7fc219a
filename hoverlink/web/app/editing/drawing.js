// Drawing new things and reshaping old ones. Terra Draw does the lines and outlines.

import { edit, save } from '../session.js';
import { selectedThing, state, things, turnTo, update, watch } from '../state.js';
import { freshName, geometryOf, LOOKS, pointAt } from './kinds.js';

/** @import { Geometry, Kind, Place, Values } from '../protocol.js' */

/** From farther out, a pixel is tens of metres. */
const LEAST_ZOOM = 12;
const REACH_PX = 18;
const PAN_PX = { plain: 40, shifted: 4 };
const ORANGE = '#e07b00';

/** @type {Record<string, [number, number]>} */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @type {InstanceType<typeof terraDraw.TerraDraw> | undefined} */
let draw;

export const isTooFar = () => (state.view.gl?.getZoom() ?? LEAST_ZOOM) < LEAST_ZOOM;

/**
 * Adds things as one step of undo, and opens a single one's properties unless more of its kind are likely to follow.
 * @param {Kind} kind
 * @param {{geometry: Geometry, properties?: Values}[]} added
 */
export async function add(kind, added) {
  const { tool } = state;
  const refusal = await save(added.map((each) => ({ op: 'add', kind, properties: freshName(kind), ...each })));
  if (refusal) return refusal;
  update({ found: null });
  if (LOOKS[kind].many || state.tool !== tool) return null;
  const opens = added.length === 1 && kind !== 'home';
  turnTo({ selected: (opens && things(kind).at(-1)?.properties.ref) || null });
  return null;
}

/** @param {Geometry} geometry */
async function addDrawn(geometry) {
  if (!state.tool) return;
  if (isTooFar()) update({ message: 'Zoom in to your site before you draw, or type its coordinates.' });
  else update({ message: (await add(state.tool.kind, [{ geometry }])) ?? '' });
}

/** The corners that have been set so far, without the one that follows the pointer. @returns {Place[]} */
function cornersSoFar() {
  const geometry = draw?.getSnapshot().find(({ properties }) => properties.currentlyDrawing)?.geometry;
  const ring = geometry?.type === 'Polygon' ? geometry.coordinates[0].slice(0, -1) : geometry?.coordinates;
  const set = geometry ? /** @type {number[][]} */ (ring).slice(0, -1) : [];
  return set.map(([lon, lat]) => ({ lat, lon }));
}

/** An unfinished zone looks like a zone, so what would drop it has to wait. @param {() => unknown} action */
export const onceDrawn = (action) => () =>
  state.tool && cornersSoFar().length > 1
    ? update({ message: 'The shape is not yet in the job. Finish it or cancel it first.' })
    : action();

/** Ends a line or an outline at its last corner, and puts any other tool away. */
export async function finish() {
  const { tool } = state;
  if (!tool || tool.shape === 'Point') return turnTo();
  const corners = cornersSoFar();
  const least = tool.shape === 'Polygon' ? 3 : 2;
  if (corners.length < least) return update({ message: `Set at least ${least} corners first.` });
  await addDrawn(geometryOf(tool.shape, corners));
}

export const undoCorner = () => draw?.canUndo() && draw.undo();

/** Terra Draw listens only to a pointer, so the crosshair acts as one. @param {HTMLElement} canvas @param {string[]} types */
function pointAtCrosshair(canvas, ...types) {
  const { left, top, width, height } = canvas.getBoundingClientRect();
  const at = { clientX: left + width / 2, clientY: top + height / 2, isPrimary: true };
  for (const type of types) canvas.dispatchEvent(new PointerEvent(type, at));
}

/** @param {maplibregl.Map} gl @param {KeyboardEvent} event */
function drawByKey(gl, event) {
  const { tool } = state;
  if (!tool || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key in ARROWS) {
    const [across, down] = ARROWS[event.key];
    const step = event.shiftKey ? PAN_PX.shifted : PAN_PX.plain;
    gl.panBy([across * step, down * step], { animate: false });
    pointAtCrosshair(gl.getCanvas(), 'pointermove');
  } else if (event.key === ' ' && tool.shape === 'Point') {
    const { lat, lng } = gl.getCenter().wrap();
    if (!event.repeat) addDrawn(pointAt({ lat, lon: lng }));
  } else if (event.key === ' ') pointAtCrosshair(gl.getCanvas(), 'pointermove', 'pointerdown', 'pointerup');
  else if (event.key === 'Enter') finish();
  else if (event.key === 'Backspace') undoCorner();
  else return;
  event.preventDefault();
  event.stopPropagation();
}

/** @param {maplibregl.Map} map */
function createDraw(map) {
  const common = { pointerDistance: REACH_PX, keyEvents: null };
  const corners = { showCoordinatePoints: true };
  const points = /** @type {const} */ ({
    coordinatePointColor: ORANGE,
    closingPointColor: ORANGE,
    closingPointWidth: 6,
  });
  const coordinates = { draggable: true, deletable: true, midpoints: { draggable: true } };
  const flags = { feature: { draggable: true, coordinates } };
  return new terraDraw.TerraDraw({
    adapter: new terraDrawMaplibreGlAdapter.TerraDrawMapLibreGLAdapter({ map }),
    undoRedo: { modeLevel: new terraDraw.TerraDrawModeUndoRedo() },
    modes: [
      new terraDraw.TerraDrawPolygonMode({
        ...common,
        ...corners,
        styles: { ...points, fillColor: ORANGE, fillOpacity: 0.15, outlineColor: ORANGE, outlineWidth: 2.5 },
      }),
      new terraDraw.TerraDrawLineStringMode({
        ...common,
        ...corners,
        styles: { ...points, lineStringColor: ORANGE, lineStringWidth: 3 },
      }),
      new terraDraw.TerraDrawSelectMode({
        ...common,
        allowManualDeselection: false,
        flags: { polygon: flags, linestring: flags },
        styles: {
          selectedPolygonColor: ORANGE,
          selectedPolygonFillOpacity: 0.1,
          selectedPolygonOutlineColor: ORANGE,
          selectedLineStringColor: ORANGE,
          selectionPointColor: ORANGE,
          selectionPointWidth: 7,
          midPointColor: ORANGE,
          midPointOpacity: 0.55,
        },
      }),
    ],
  });
}

/** Gives Terra Draw the tool that is in hand, or the shape that is selected. */
function handOver() {
  if (!draw) return;
  draw.setMode('static');
  draw.clear();
  const geometry = selectedThing()?.geometry;
  if (state.tool && state.tool.shape !== 'Point') draw.setMode(state.tool.shape.toLowerCase());
  if (state.tool || !geometry || geometry.type === 'Point') return;
  // It takes no holes, and no more decimals than it writes itself.
  const outline =
    geometry.type === 'Polygon' ? { ...geometry, coordinates: geometry.coordinates.slice(0, 1) } : geometry;
  const rounded = JSON.stringify(outline, (_, value) => (typeof value === 'number' ? Number(value.toFixed(9)) : value));
  const properties = { mode: geometry.type.toLowerCase() };
  const [{ id, valid }] = draw.addFeatures([{ type: 'Feature', geometry: JSON.parse(rounded), properties }]);
  if (valid && id) draw.selectFeature(id);
}

/** @param {string | number} id */
async function onFinish(id) {
  const geometry = draw?.getSnapshotFeature(id)?.geometry;
  const thing = selectedThing();
  if (!geometry) return;
  if (state.tool) await addDrawn(geometry);
  else if (thing) {
    if (geometry.type === 'Polygon' && thing.geometry.type === 'Polygon') {
      geometry.coordinates.push(...thing.geometry.coordinates.slice(1));
    }
    await edit([{ op: 'change', ref: thing.properties.ref, geometry }]);
  }
  if (!state.unsaved) handOver(); // A shape that was refused must not stay on the map.
}

export function enableDrawing() {
  const { view } = state;
  const { gl } = view;
  view.on('click', (place) => state.tool?.shape === 'Point' && addDrawn(pointAt(place)));
  watch(
    () => {
      view.picking = !state.tool;
      document.body.classList.toggle('drawing', Boolean(state.tool));
      if (state.tool) view.tilt(false);
    },
    () => [state.tool],
  );
  if (!gl) return;

  draw = createDraw(gl);
  draw.start();
  draw.on('finish', onFinish);
  gl.getContainer().addEventListener(
    'keydown',
    (event) => event.target === gl.getCanvas() && drawByKey(gl, event),
    true,
  );
  gl.on('zoomend', () => update());
  watch(handOver, () => [state.tool, state.selected, JSON.stringify(selectedThing()?.geometry)]);
  watch(
    () => {
      // Two quick taps are two things.
      if (state.tool) gl.doubleClickZoom.disable();
      else gl.doubleClickZoom.enable();
      if (state.tool) gl.getCanvas().focus();
    },
    () => [state.tool],
  );
}
